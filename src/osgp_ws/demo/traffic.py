"""Brings the town to life, so that the demo's console has something to show."""

import asyncio
import random
from datetime import UTC, datetime, timedelta

from osgp_ws.demo import streets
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
    intake = new_intake(settings)
    caller = Caller(streets.ORGANISATION, "demo", "NightPlanner")
    simulated = {device.identification: device for device in fleet.devices.values()}

    def submit(*commands: Command, time_to_live: clock.Millis | None = None) -> None:
        database.write(intake, [Submission(caller, one, time_to_live=time_to_live) for one in commands])

    async def tell_history(lamp: streets.Lamp) -> None:
        device = simulated[lamp.name]
        for at, on in streets.history(lamp, datetime.now(UTC), settings.device_time_zone):
            device.relays.update({2: on, 3: on})
            await fleet.report(device, f"LIGHT_EVENTS_LIGHT_{'ON' if on else 'OFF'}", at=at)

    await asyncio.gather(*map(tell_history, streets.LAMPS))
    submit(
        _change(streets.OFFLINE),
        *(
            light_schedules.SetScheduleRequest(device_identification=name, schedules=entries)
            for name, entries in streets.SCHEDULES.items()
        ),
    )
    await _backdate_schedules(database)
    for name, event, description in streets.MISHAPS:
        await fleet.report(simulated[name], event, description)
    submit(*map(_change, _BUSY), *(soap.GetConfigurationRequest(device_identification=one) for one in _BUSY))
    submit(_change(_BUSY[0], datetime.now(UTC) + timedelta(hours=6)))
    submit(_change(streets.OFFLINE), time_to_live=10 * clock.MINUTE)
    while True:
        submit(lighting.GetStatusRequest(device_identification=random.choice(_BUSY)))
        await asyncio.sleep(_PAUSE_SECONDS)
        submit(_change(random.choice(_BUSY)))


async def _backdate_schedules(database: Database) -> None:
    """Once they are confirmed, so that the past week can be held against them."""
    ids = {database.read(devices.get, name).id for name in streets.SCHEDULES}
    for _ in range(60):
        confirmed = database.read(schedules.having_one, ids, ScheduleKind.LIGHT)
        if confirmed == ids:
            break
        await asyncio.sleep(0.5)
    with database.transaction() as transaction:
        then = transaction.now - streets.PAST.days * clock.DAY
        for one in confirmed:
            devices.save(transaction, one, {"light_schedule_at": then, "lights_check_at": transaction.now})


def _change(name: str, at: datetime | None = None) -> soap.SetConfigurationRequest:
    wanted = soap.Configuration(time_sync_frequency=random.choice([6, 12, 24]) * 3600)
    return soap.SetConfigurationRequest(device_identification=name, configuration=wanted, scheduled_time=at)
