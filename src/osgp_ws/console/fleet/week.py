"""A device's last week, as strips: what its lights did, what its schedule said, and its alarms."""

from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import NamedTuple

from osgp_ws.alarms import queries
from osgp_ws.alarms.model import Alarm
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.schedules import ConfirmedSchedule, ScheduleKind
from osgp_ws.reports import burning
from osgp_ws.schedules.forecast import ScheduleForecast, place_of
from osgp_ws.schedules.year import Relay
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection


class Bar(NamedTuple):
    look: str
    since: Millis
    until: Millis
    title: str


@dataclass(frozen=True)
class Week:
    # Seven, and today.
    days: list[date]
    since: Millis
    until: Millis
    # By their names. What no bar covers is unknown, and a later bar covers an earlier one.
    strips: dict[str, list[Bar]]
    open_alarms: list[Alarm]


def of(
    connection: Connection, settings: Settings, device: Device, schedule: ConfirmedSchedule, today: date
) -> Week:
    days = [today + timedelta(days=n) for n in range(-7, 2)]
    place = place_of(device, settings)
    since, until = (clock.to_millis(place.at(day, time())) for day in (days[0], days[-1]))
    now = clock.now()
    strips = {}
    planned = {}
    if schedule.entries and not schedule.may_be_incomplete:
        forecast = ScheduleForecast(settings, days[0] - timedelta(days=1), len(days))
        planned = forecast.year(ScheduleKind.LIGHT.request(schedule.entries), device).relays
    # In whole minutes, so that the live page does not change with every look.
    minute = now // clock.MINUTE * clock.MINUTE
    for one in burning.of_devices(connection, [device], since, minute, settings.keep_events_days):
        bars = [_light(*stretch) for stretch in one.known]
        strips[f"Relay {one.relay}"] = [*bars, Bar("future", minute, until, "")]
        relay = planned.get(one.relay) or planned.get(0)
        if relay:
            # Which schedule it had before this one is not kept.
            strips[f"Expected of {one.relay}"] = _expected(
                relay, max(since, schedule.confirmed_at or 0), until
            )
    alarms = queries.alarms_since(connection, device.id, since)
    strips["Alarms"] = [
        Bar("future", since, until, ""),
        *(Bar("alarm", max(one.since, since), one.closed_at or minute, one.kind.in_words) for one in alarms),
    ]
    return Week(days[:-1], since, until, strips, [one for one in alarms if not one.closed_at])


def _light(since: Millis, until: Millis, is_on: bool) -> Bar:
    return Bar("on" if is_on else "off", since, until, "on" if is_on else "off")


def _expected(relay: Relay, since: Millis, until: Millis) -> list[Bar]:
    spans = relay.on_during((clock.to_datetime(since), clock.to_datetime(until)))
    lit = (_light(clock.to_millis(begins), clock.to_millis(ends), True) for begins, ends in spans)
    return [Bar("off", since, until, ""), *lit]
