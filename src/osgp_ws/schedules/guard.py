"""Finds the nights that a light schedule leaves dark on one device: with its own relays, offsets and place."""

from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from enum import Enum, auto
from itertools import groupby

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.relays import light_indexes
from osgp_ws.model.lighting.schedules import ScheduleKind, SetSchedule
from osgp_ws.model.messages.light_schedules import Schedule, WeekDayType
from osgp_ws.protocols import assumed_relays
from osgp_ws.schedules import warnings
from osgp_ws.schedules.forecast import likeness, timing_of
from osgp_ws.schedules.moments import Moment, Timing
from osgp_ws.schedules.sun import DAY, Span
from osgp_ws.schedules.year import YEARS, Night, Year
from osgp_ws.settings import Settings

# A night with less light than this is dark. An evening that ends at 23:00 has more, even in June.
LEAST_LIGHT = timedelta(minutes=30)
# Offsets fit the lights to the twilight, so they have no reason to take more than this from a night.
MOST_LOST_TO_OFFSETS = timedelta(hours=2)
_NIGHTS = 365
# From a day on which the entries change: every season, and the week that straddles the year's end.
_NIGHTS_AFTER_A_CHANGE = 372


class Fault(Enum):
    """The gravest first."""

    NO_LIGHT = auto()
    TOO_LITTLE_LIGHT = auto()
    LARGE_OFFSETS = auto()


@dataclass(frozen=True, slots=True)
class DarkNight:
    night: Night
    fault: Fault


def in_words(dark: Sequence[DarkNight], device: Device) -> str:
    """Of the gravest fault among these."""
    fault = min((one.fault for one in dark), key=lambda one: one.value)
    nights = warnings.some_nights([one.night for one in dark if one.fault is fault])
    name = device.identification
    if fault is Fault.NO_LIGHT:
        lights = " and ".join(map(str, light_indexes(assumed_relays(device)))) or "none"
        return f"no light of {name} is on at all {nights} (its light relays: {lights})"
    if fault is Fault.TOO_LITTLE_LIGHT:
        minutes = LEAST_LIGHT // timedelta(minutes=1)
        return f"the lights of {name} burn by day instead, or for less than {minutes} minutes, {nights}"
    hours = MOST_LOST_TO_OFFSETS // timedelta(hours=1)
    return f"the sun offsets keep the lights of {name} off for over {hours} hours of darkness {nights}"


def first_night(start_at: Millis, settings: Settings) -> date:
    """The date of the evening on which a change that starts then first counts."""
    start = clock.to_datetime(start_at)
    # Further ahead we cannot tell the sun's times, and they are much the same.
    if start.year >= YEARS[-2]:
        return date(YEARS[-2], 1, 1)
    return start.astimezone(settings.device_time_zone).date()


class Guard:
    """Devices that are alike and near each other are judged once."""

    def __init__(self, settings: Settings, first: date) -> None:
        self._settings = settings
        self._first = first
        self._dark: dict[Hashable, list[DarkNight]] = {}

    def dark_nights(self, request: SetSchedule, device: Device) -> list[DarkNight]:
        """In the coming year. Only what the schedule switches from now on counts."""
        key = (likeness(request, device, self._settings), *light_indexes(assumed_relays(device)))
        if key not in self._dark:
            timing = timing_of(request, device, self._settings)
            self._dark[key] = self._judge(timing, device, self._first, _NIGHTS)
        return self._dark[key]

    def later_warnings(self, request: SetSchedule, devices: Sequence[Device]) -> Iterator[str]:
        """Of the nights after that year, until the last entry has expired."""
        entries = [entry for entry in schedules.entries(request, []) if entry.is_enabled is not False]
        last_days = list(map(_last_day, entries))
        if entries and max(last_days) < date.max:
            yield f"Its last entry ends on {max(last_days)}. After that, nothing switches the lights."
        unlike = {
            (one.protocol, one.sunrise_offset, one.sunset_offset, *light_indexes(assumed_relays(one))): one
            for one in reversed(devices)
        }
        for device in unlike.values():
            timing = timing_of(request, device, self._settings)
            for first, count in _periods_of_change(entries, self._first + _NIGHTS * DAY):
                dark = self._judge(timing, device, first, count)
                if dark:
                    name = device.identification
                    night = dark[0].night.date
                    yield f"Beyond the coming year, it leaves {name} dark in the night of {night}."
                    return

    def _judge(self, timing: Timing, device: Device, first: date, count: int) -> list[DarkNight]:
        """A sensor may decide at about the sun's time, or fail and leave it to the end of its window."""
        lights = light_indexes(assumed_relays(device)) if assumed_relays(device) else timing.relays()
        begins = timing.place.noon(self._first)
        dark = list(_dark_nights(timing, lights, begins, first, count))
        if not dark and any(map(schedules.is_by_sensor, timing.entries)):
            return list(_dark_nights(replace(timing, has_sensor=False), lights, begins, first, count))
        return dark


def _last_day(entry: Schedule) -> date:
    if entry.week_day is WeekDayType.ABSOLUTEDAY:
        return entry.start_day or date.min
    return entry.end_day or date.max


def _periods_of_change(entries: Sequence[Schedule], since: date) -> Iterator[tuple[date, int]]:
    """First nights and counts. Beyond a year after each change, the nights only repeat themselves."""
    limit = date(YEARS[-2], 1, 1)
    days = {day for entry in entries for day in (entry.start_day, entry.end_day) if day and day < limit}
    judged_until = since
    for day in sorted(days):
        first = max(day - DAY, judged_until)
        ends = day + _NIGHTS_AFTER_A_CHANGE * DAY
        if first < ends:
            # Never less than a year, so that many changes close together are judged in one go.
            count = max((ends - first).days, _NIGHTS)
            yield first, count
            judged_until = first + count * DAY


def _dark_nights(
    timing: Timing, lights: list[int], begins: datetime, first: date, count: int
) -> Iterator[DarkNight]:
    year = Year(ScheduleKind.LIGHT, timing, first, count)
    burns = _burns_by_light(year, lights, begins)
    plain_burns = None
    if timedelta(minutes=abs(timing.sunrise_offset) + abs(timing.sunset_offset)) > MOST_LOST_TO_OFFSETS:
        plain = Year(ScheduleKind.LIGHT, replace(timing, sunrise_offset=0, sunset_offset=0), first, count)
        plain_burns = _burns_by_light(plain, lights, begins)
    for night in year.nights:
        if night.darkness is None or night.sunset is None:
            continue
        darkness = night.darkness
        light = _light(burns, night)
        if not any(_during(some, darkness) for some in burns):
            yield DarkNight(night, Fault.NO_LIGHT)
        elif light < min(LEAST_LIGHT, (darkness[1] - darkness[0]) / 2):
            yield DarkNight(night, Fault.TOO_LITTLE_LIGHT)
        elif plain_burns and _light(plain_burns, night) - light > MOST_LOST_TO_OFFSETS:
            yield DarkNight(night, Fault.LARGE_OFFSETS)


def _burns_by_light(year: Year, lights: list[int], begins: datetime) -> list[list[Span]]:
    relays = {relay for index in lights if (relay := year.relay(index))}
    return [_burns(relay.moments, begins, year.span[1] + DAY) for relay in relays]


def _burns(moments: list[Moment], begins: datetime, ends: datetime) -> list[Span]:
    """From each moment that switches on, to the next moment of either kind."""
    counting = (moment for moment in moments if moment.at >= begins and not moment.overruled)
    # Of those at one time, the last decides.
    deciding = [list(alike)[-1] for _, alike in groupby(counting, lambda moment: moment.at)]
    following = [*(moment.at for moment in deciding[1:]), ends]
    return [(moment.at, until) for moment, until in zip(deciding, following, strict=False) if moment.on]


def _during(burns: list[Span], span: Span) -> list[Span]:
    """Those that overlap it, whole."""
    found = []
    for index in range(bisect_right(burns, span[0], key=lambda burn: burn[1]), len(burns)):
        if burns[index][0] >= span[1]:
            break
        found.append(burns[index])
    return found


def _light(burns_by_light: list[list[Span]], night: Night) -> timedelta:
    """How long the best-lit relay burns in the darkness, other than as the fringe of a burn by day."""
    assert night.darkness
    dusk, dawn = night.darkness
    middle = dusk + (dawn - dusk) / 2
    longest = timedelta()
    for burns in burns_by_light:
        lit = timedelta()
        for on, off in _during(burns, night.darkness):
            is_by_day = any(on <= noon < off for noon in night.whole)
            if on <= middle < off or not is_by_day:
                lit += min(off, dawn) - max(on, dusk)
        longest = max(longest, lit)
    return longest
