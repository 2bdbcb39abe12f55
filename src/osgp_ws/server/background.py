"""Everything in the dispatcher's process."""

import asyncio
import socket
from collections.abc import Callable, Coroutine, Mapping
from contextlib import closing

from osgp_ws import protocols
from osgp_ws.alarms.certificates.reminders import remind_of_certificates
from osgp_ws.alarms.delivery import deliver_alarm_messages
from osgp_ws.alarms.monitor import monitor_lights, monitor_recoveries, monitor_silence
from osgp_ws.calendar.keeper import keep_calendar
from osgp_ws.devices.new_boards import restore_new_boards
from osgp_ws.devices.registry import StoreRegistry
from osgp_ws.dispatch.attempt import Attempts
from osgp_ws.dispatch.dispatcher import Dispatcher
from osgp_ws.dispatch.notifier import deliver_notifications
from osgp_ws.dispatch.pace import Pace
from osgp_ws.firmware.checks import check_updated_devices
from osgp_ws.housekeeping.abandoned_jobs import finish_abandoned_jobs
from osgp_ws.housekeeping.cleaner import purge_old_rows
from osgp_ws.lighting.questions import ask_when_in_doubt
from osgp_ws.requests.accepting import new_intake
from osgp_ws.rollout.progress import run_rollouts
from osgp_ws.server.sockets import raise_file_limit
from osgp_ws.settings import Settings
from osgp_ws.soap.queue.notifications import NotificationSender
from osgp_ws.store.database.group_commit import Store


async def run(
    settings: Settings,
    sockets: Mapping[str, socket.socket],
    pass_on_stops: Callable[[Dispatcher], Coroutine[None, None, None]],
) -> None:
    """Runs the dispatcher and all background work, until the dispatcher is stopped.

    If any part fails, all stop, and the master starts a new process.
    """
    with closing(Store(settings)) as store:
        pace = Pace()
        registry = StoreRegistry(store, settings, pace.await_next_ration)
        intake = new_intake(settings)
        attempts = Attempts(settings, intake.translations, protocols.drivers(settings, registry), store)
        # The other half of the open files is for the devices that call us.
        dispatcher = Dispatcher(store, attempts, min(settings.max_exchanges, raise_file_limit() // 2), pace)
        services = (
            pass_on_stops(dispatcher),
            *protocols.background_tasks(settings, registry, sockets),
            deliver_notifications(store, settings, NotificationSender(settings)),
            run_rollouts(store, intake),
            keep_calendar(store, intake),
            restore_new_boards(store, intake),
            check_updated_devices(store, intake),
            monitor_recoveries(store),
            monitor_silence(store, settings),
            monitor_lights(store, settings),
            ask_when_in_doubt(store, intake),
            remind_of_certificates(store, settings),
            deliver_alarm_messages(store, settings),
            finish_abandoned_jobs(store, intake),
            purge_old_rows(store, settings),
        )
        async with asyncio.TaskGroup() as group:
            others = [group.create_task(service) for service in services]
            await dispatcher.run()
            for task in others:
                task.cancel()
