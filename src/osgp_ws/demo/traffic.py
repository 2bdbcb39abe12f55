"""Brings the town to life, so that the demo's console has something to show."""

import asyncio
import random
from datetime import UTC, datetime, timedelta

from osgp_ws.demo import streets, town_year
from osgp_ws.model import clock
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages import configuration as soap
from osgp_ws.model.messages import light_schedules, lighting
from osgp_ws.model.queue.requests import Caller, Command, Submission
from osgp_ws.requests.accepting import new_intake
from osgp_ws.schedules import confirmed as schedules
from osgp_ws.settings import Settings
from osgp_ws.simulator.oslp import OslpFleet
from osgp_ws.store.database.connections import Database
from osgp_ws.store.fleet import devices

_PAUSE_SECONDS = 3
# A request would end a power cut, and a reboot would free a relay that is stuck, so only these get any.
_BUSY = [*(lamp.name for lamp in streets.LAMPS[:10]), streets.REFUSING, streets.CONTROLLER]


async def keep_busy(settings: Settings, database: Database, fleet: OslpFleet) -> None:
    """Gives the town its past week, its schedules, its calendar and its faults, and then sends it requests for ever."""
    intake = new_intake(settings)
    caller = Caller(streets.ORGANISATION, "demo", "NightPlanner")
    simulated = {device.identification: device for device in fleet.devices.values()}

    def submit(*commands: Command, time_to_live: clock.Millis | None = None) -> None:
        database.write(
            intake, [Submission(caller, command, time_to_live=time_to_live) for command in commands]
        )

    async def tell_history(lamp: streets.Lamp) -> None:
        device = simulated[lamp.name]
        for at, on in streets.history(lamp, datetime.now(UTC), settings.device_time_zone):
            device.relays.update({2: on, 3: on})
            await fleet.report(device, f"LIGHT_EVENTS_LIGHT_{'ON' if on else 'OFF'}", at=at)

    await asyncio.gather(*map(tell_history, streets.LAMPS))
    submit(
        _harmless_change(streets.OFFLINE),
        *(
            light_schedules.SetScheduleRequest(device_identification=name, schedules=entries)
            for name, entries in streets.SCHEDULES.items()
        ),
    )
    await _backdate_schedules(database)
    await asyncio.to_thread(town_year.furnish, database, intake)
    for name, event, description in streets.MISHAPS:
        await fleet.report(simulated[name], event, description)
    submit(
        *map(_harmless_change, _BUSY),
        *(soap.GetConfigurationRequest(device_identification=name) for name in _BUSY),
    )
    submit(_harmless_change(_BUSY[0], datetime.now(UTC) + timedelta(hours=6)))
    submit(_harmless_change(streets.OFFLINE), time_to_live=10 * clock.MINUTE)
    while True:
        submit(lighting.GetStatusRequest(device_identification=random.choice(_BUSY)))
        await asyncio.sleep(_PAUSE_SECONDS)
        submit(_harmless_change(random.choice(_BUSY)))


async def _backdate_schedules(database: Database) -> None:
    """Waits until the schedules are confirmed, and backdates them so that the past week is held against them."""
    ids = {database.read(devices.get, name).id for name in streets.SCHEDULES}
    for _ in range(60):
        confirmed = database.read(schedules.ids_with_schedule, ids, ScheduleKind.LIGHT)
        if confirmed == ids:
            break
        await asyncio.sleep(0.5)
    with database.transaction() as transaction:
        then = transaction.now - streets.PAST.days * clock.DAY
        for device_id in confirmed:
            devices.save(
                transaction, device_id, {"light_schedule_at": then, "lights_check_at": transaction.now}
            )


def _harmless_change(name: str, at: datetime | None = None) -> soap.SetConfigurationRequest:
    """Returns a harmless SetConfiguration for the device, scheduled for `at` if that is given."""
    configuration = soap.Configuration(time_sync_frequency=random.choice([6, 12, 24]) * 3600)
    return soap.SetConfigurationRequest(
        device_identification=name, configuration=configuration, scheduled_time=at
    )
