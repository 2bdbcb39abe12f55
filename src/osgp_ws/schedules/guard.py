"""Finds the nights that a light schedule leaves dark on one device: with its own relays, offsets and place."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from enum import Enum, auto

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.relays import light_indexes
from osgp_ws.model.lighting.schedules import ScheduleKind, SetSchedule
from osgp_ws.model.messages.light_schedules import Schedule, WeekDayType
from osgp_ws.protocols import assumed_relays
from osgp_ws.schedules import warnings
from osgp_ws.schedules.forecast import timing_key, timing_of
from osgp_ws.schedules.moments import Moment, Timing
from osgp_ws.schedules.sun import DAY, Span
from osgp_ws.schedules.year import YEARS, Night, Year, overlapping
from osgp_ws.settings import Settings

# A night with less light than this is dark. An evening that ends at 23:00 has more, even in June.
LEAST_LIGHT = timedelta(minutes=30)
# Offsets fit the lights to the twilight, so they have no reason to take more than this from a night.
MOST_LOST_TO_OFFSETS = timedelta(hours=2)
_NIGHTS = 365
# From a day on which the entries change: every season, and the week that straddles the year's end.
_NIGHTS_AFTER_A_CHANGE = 372


class DarkCause(Enum):
    """Why a night counts as dark. The gravest comes first."""

    NO_LIGHT = auto()
    TOO_LITTLE_LIGHT = auto()
    LARGE_OFFSETS = auto()


@dataclass(frozen=True, slots=True)
class DarkNight:
    night: Night
    cause: DarkCause


def describe_dark_nights(dark_nights: Sequence[DarkNight], device: Device | None) -> str:
    """Returns words for the gravest cause among these dark nights, and for the nights that have it."""
    cause = min((dark_night.cause for dark_night in dark_nights), key=lambda cause: cause.value)
    nights = warnings.some_nights(
        [dark_night.night for dark_night in dark_nights if dark_night.cause is cause]
    )
    name = device.identification if device else "a device"
    if cause is DarkCause.NO_LIGHT and device is None:
        return f"no light is on at all {nights}"
    if cause is DarkCause.NO_LIGHT and device:
        lights = " and ".join(map(str, light_indexes(assumed_relays(device)))) or "none"
        return f"no light of {name} is on at all {nights} (its light relays: {lights})"
    if cause is DarkCause.TOO_LITTLE_LIGHT:
        minutes = LEAST_LIGHT // timedelta(minutes=1)
        return f"the lights of {name} burn by day instead, or for less than {minutes} minutes, {nights}"
    hours = MOST_LOST_TO_OFFSETS // timedelta(hours=1)
    return f"the sun offsets keep the lights of {name} off for over {hours} hours of darkness {nights}"


def first_night(start_at: Millis, settings: Settings) -> date:
    """Returns the date of the first evening on which a change counts that starts at this time."""
    start = clock.to_datetime(start_at)
    # Further ahead we cannot tell the sun's times, and they are much the same.
    if start.year >= YEARS[-2]:
        return date(YEARS[-2], 1, 1)
    return start.astimezone(settings.device_time_zone).date()


class Guard:
    """Finds the dark nights of devices.

    It works them out once for devices that are alike and near each other.
    """

    def __init__(self, settings: Settings, first: date, last: date | None = None) -> None:
        """`last` is for a schedule that another will follow after that night. Otherwise it looks a year ahead."""
        self._settings = settings
        self._first_night = first
        self._night_count = min(max((last - first).days + 1, 1), _NIGHTS) if last else _NIGHTS
        self._cache: dict[Hashable, list[DarkNight]] = {}

    def dark_nights(self, request: SetSchedule, device: Device) -> list[DarkNight]:
        """Returns the nights of the coming year that the schedule leaves dark on this device.

        Only what the schedule switches from its first night on counts.
        """
        key = (timing_key(request, device, self._settings), *light_indexes(assumed_relays(device)))
        if key not in self._cache:
            timing = timing_of(request, device, self._settings)
            self._cache[key] = self._find_dark_nights(timing, device, self._first_night, self._night_count)
        return self._cache[key]

    def dark_nights_anywhere(self, timing: Timing) -> list[DarkNight]:
        """Returns the same for no device in particular: one that has the relays which the schedule names."""
        return self._find_dark_nights(timing, None, self._first_night, self._night_count)

    def later_warnings(self, request: SetSchedule, devices: Sequence[Device]) -> Iterator[str]:
        """Yields warnings about the time after the coming year: the schedule ends, or leaves a night dark."""
        entries = [entry for entry in schedules.entries(request, []) if entry.is_enabled is not False]
        last_days = list(map(_last_day, entries))
        if entries and max(last_days) < date.max:
            yield f"Its last entry ends on {max(last_days)}. After that, nothing switches the lights."
        # Reversed, so that the first of the devices that are alike stands for them all.
        representatives = {_lighting_setup(device): device for device in reversed(devices)}
        for device in representatives.values():
            timing = timing_of(request, device, self._settings)
            for first, count in _periods_of_change(entries, self._first_night + _NIGHTS * DAY):
                dark = self._find_dark_nights(timing, device, first, count)
                if dark:
                    name = device.identification
                    night = dark[0].night.date
                    yield f"Beyond the coming year, it leaves {name} dark in the night of {night}."
                    return

    def _find_dark_nights(
        self, timing: Timing, device: Device | None, first: date, count: int
    ) -> list[DarkNight]:
        """Returns the dark ones of `count` nights from `first`: with a working sensor, or else without.

        A sensor may decide at about the sun's time, or fail and leave it to the end of its window.
        """
        relays = assumed_relays(device) if device else []
        lights = light_indexes(relays) if relays else timing.relays()
        begins = timing.place.noon(self._first_night)
        dark = list(_dark_nights(timing, lights, begins, first, count))
        if not dark and any(map(schedules.is_by_sensor, timing.entries)):
            return list(_dark_nights(replace(timing, has_sensor=False), lights, begins, first, count))
        return dark


def _lighting_setup(device: Device) -> Hashable:
    """Returns what decides how a device follows a schedule, apart from its place."""
    lights = light_indexes(assumed_relays(device))
    return (device.protocol, device.sunrise_offset, device.sunset_offset, *lights)


def _last_day(entry: Schedule) -> date:
    """Returns the last day on which an entry counts, which is `date.max` if it has no end."""
    if entry.week_day is WeekDayType.ABSOLUTEDAY:
        return entry.start_day or date.min
    return entry.end_day or date.max


def _periods_of_change(entries: Sequence[Schedule], since: date) -> Iterator[tuple[date, int]]:
    """Yields the periods from `since` that need checking, each as a first night and a number of nights.

    They cover a year from each day on which an entry starts or ends. Beyond that, the nights only repeat
    themselves.
    """
    limit = date(YEARS[-2], 1, 1)
    days_of_change = {
        day for entry in entries for day in (entry.start_day, entry.end_day) if day and day < limit
    }
    covered_until = since
    for day in sorted(days_of_change):
        first = max(day - DAY, covered_until)
        ends = day + _NIGHTS_AFTER_A_CHANGE * DAY
        if first < ends:
            # Never less than a year, so that many changes close together are checked in one go.
            count = max((ends - first).days, _NIGHTS)
            yield first, count
            covered_until = first + count * DAY


def _dark_nights(
    timing: Timing, lights: list[int], begins: datetime, first: date, count: int
) -> Iterator[DarkNight]:
    """Yields the dark ones of `count` nights from `first`. Only what is switched after `begins` counts."""
    year = Year(ScheduleKind.LIGHT, timing, first, count)
    burns = _burns_by_light(year, lights, begins)
    burns_without_offsets = None
    if timedelta(minutes=abs(timing.sunrise_offset) + abs(timing.sunset_offset)) > MOST_LOST_TO_OFFSETS:
        year_without_offsets = Year(
            ScheduleKind.LIGHT, replace(timing, sunrise_offset=0, sunset_offset=0), first, count
        )
        burns_without_offsets = _burns_by_light(year_without_offsets, lights, begins)
    for night in year.nights:
        if night.darkness is None or night.sunset is None:
            continue
        dusk, dawn = night.darkness
        lit_time = _longest_lit_time(burns, night)
        if not any(overlapping(relay_burns, night.darkness) for relay_burns in burns):
            yield DarkNight(night, DarkCause.NO_LIGHT)
        elif lit_time < min(LEAST_LIGHT, (dawn - dusk) / 2):
            yield DarkNight(night, DarkCause.TOO_LITTLE_LIGHT)
        elif (
            burns_without_offsets
            and _longest_lit_time(burns_without_offsets, night) - lit_time > MOST_LOST_TO_OFFSETS
        ):
            yield DarkNight(night, DarkCause.LARGE_OFFSETS)


def _burns_by_light(year: Year, lights: list[int], begins: datetime) -> list[list[Span]]:
    """Returns the spans in which it burns for each of these light relays that the schedule switches."""
    _, last_noon = year.span
    # A set, since relays that the schedule only switches with index 0 are one and the same.
    relays = {year.relay(index) for index in lights}
    return [_burns(relay.moments, begins, last_noon + DAY) for relay in relays if relay]


def _burns(moments: list[Moment], begins: datetime, ends: datetime) -> list[Span]:
    """Returns the spans from each moment after `begins` that switches on, to the next moment of either kind."""
    effective = [moment for moment in moments if moment.at >= begins and not moment.overruled]
    next_times = [*(moment.at for moment in effective[1:]), ends]
    return [(moment.at, until) for moment, until in zip(effective, next_times, strict=False) if moment.on]


def _longest_lit_time(burns_by_light: list[list[Span]], night: Night) -> timedelta:
    """Returns how long the best-lit relay burns in the night's darkness.

    The fringe of a burn by day does not count: one that spans a noon must also span the middle of the night.
    """
    assert night.darkness
    dusk, dawn = night.darkness
    middle = dusk + (dawn - dusk) / 2
    longest = timedelta()
    for burns in burns_by_light:
        lit = timedelta()
        for on, off in overlapping(burns, night.darkness):
            spans_a_noon = any(on <= noon < off for noon in night.whole)
            if on <= middle < off or not spans_a_noon:
                lit += min(off, dawn) - max(on, dusk)
        longest = max(longest, lit)
    return longest
