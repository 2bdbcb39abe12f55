"""Looks for the alarms that no event announces, and for those that have ended."""

from datetime import datetime, timedelta

from osgp_ws.alarms import from_lights, from_silence
from osgp_ws.model import clock
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.schedules.forecast import ScheduleForecast
from osgp_ws.settings import Settings
from osgp_ws.store.database.group_commit import Store

_LOOK_EVERY_SECONDS = 1.0
# Between batches, so that requests and events go first.
_PAUSE_SECONDS = 0.05
_SILENCE_EVERY_SECONDS = 60


async def monitor_recoveries(store: Store) -> None:
    """Ends the alarms that a sign of life, or time alone, has ended."""

    async def end_some() -> float | None:
        device_ids = await store.read(from_silence.recovered)
        if not device_ids:
            return None
        await store.write(from_silence.end_alarms, device_ids)
        return _PAUSE_SECONDS

    await keep_polling("watching contacts", end_some, every=_LOOK_EVERY_SECONDS)


async def monitor_silence(store: Store, settings: Settings) -> None:
    """Opens an alarm for each device that has been silent too long. It reads the whole fleet, so it looks seldom."""
    allowed_silence = clock.from_seconds(settings.alarm_silence)

    async def open_some() -> float | None:
        device_ids = await store.read(from_silence.silent, allowed_silence)
        if not device_ids:
            return None
        await store.write(from_silence.begin_alarms, device_ids, allowed_silence)
        return _PAUSE_SECONDS

    interval = min(_SILENCE_EVERY_SECONDS, settings.alarm_silence / 4)
    await keep_polling("watching contacts", open_some, every=max(interval, _LOOK_EVERY_SECONDS))


async def monitor_lights(store: Store, settings: Settings) -> None:
    """Compares the lights with their schedules, and opens and ends the alarms that follow from that."""
    allowed_mismatch = clock.from_seconds(settings.alarm_mismatch)
    forecast = ScheduleForecast(settings)

    async def check_some() -> float | None:
        nonlocal forecast
        yesterday = datetime.now(settings.device_time_zone).date() - timedelta(days=1)
        if forecast.first != yesterday:
            forecast = ScheduleForecast(settings, yesterday, nights=3)
        due = await store.read(from_lights.find_due, forecast)
        if due:
            await store.write(from_lights.check, due, allowed_mismatch)
        return _PAUSE_SECONDS if len(due) == from_lights.AT_ONCE else None

    await keep_polling("watching the lights", check_some, every=_LOOK_EVERY_SECONDS)
