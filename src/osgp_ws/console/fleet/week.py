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
    """A bar in a strip: a span of time, drawn in one style."""

    # The end of its CSS class: on, off, alarm or future.
    style: str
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


def last_week(
    connection: Connection, settings: Settings, device: Device, schedule: ConfirmedSchedule, today: date
) -> Week:
    """Builds the strips for the last seven days and today.

    Each light relay has one for what it did, and one for what its schedule said. The last is for the alarms.
    """
    days = [today + timedelta(days=offset) for offset in range(-7, 1)]
    place = place_of(device, settings)
    since = clock.to_millis(place.at(days[0], time()))
    until = clock.to_millis(place.at(today + timedelta(days=1), time()))
    # In whole minutes, so that the live page does not change with every refresh.
    now = clock.now() // clock.MINUTE * clock.MINUTE
    planned = _planned_relays(settings, device, schedule, days)
    strips = {}
    for hours in burning.burning_hours(connection, [device], since, now, settings.keep_events_days):
        bars = [_light_bar(stretch.since, stretch.until, stretch.is_on) for stretch in hours.stretches]
        strips[f"Relay {hours.relay}"] = [*bars, Bar("future", now, until, "")]
        # Index 0 stands for all light relays.
        relay = planned.get(hours.relay) or planned.get(0)
        if relay:
            # Which schedule it had before this one is not kept.
            scheduled_since = max(since, schedule.confirmed_at or 0)
            strips[f"Expected of {hours.relay}"] = _expected_bars(relay, scheduled_since, until)
    alarms = queries.alarms_since(connection, device.id, since)
    alarm_bars = [
        Bar("alarm", max(alarm.since, since), alarm.closed_at or now, alarm.kind.in_words) for alarm in alarms
    ]
    strips["Alarms"] = [Bar("future", since, until, ""), *alarm_bars]
    return Week(days, since, until, strips, open_alarms=[alarm for alarm in alarms if not alarm.closed_at])


def _planned_relays(
    settings: Settings, device: Device, schedule: ConfirmedSchedule, days: list[date]
) -> dict[int, Relay]:
    """Returns, by index, what the schedule has each relay do on these days. Empty unless it is known in full."""
    if not schedule.entries or schedule.may_be_incomplete:
        return {}
    # From the day before, whose night runs into the first day.
    forecast = ScheduleForecast(settings, days[0] - timedelta(days=1), len(days) + 1)
    return forecast.year(ScheduleKind.LIGHT.request(schedule.entries), device).relays


def _light_bar(since: Millis, until: Millis, is_on: bool) -> Bar:
    state = "on" if is_on else "off"
    return Bar(style=state, since=since, until=until, title=state)


def _expected_bars(relay: Relay, since: Millis, until: Millis) -> list[Bar]:
    """Returns one "off" bar for the whole period, and over it an "on" bar for each time the schedule says on."""
    spans = relay.on_during((clock.to_datetime(since), clock.to_datetime(until)))
    lit = [_light_bar(clock.to_millis(begins), clock.to_millis(ends), is_on=True) for begins, ends in spans]
    return [Bar("off", since, until, ""), *lit]
