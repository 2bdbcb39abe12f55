"""The moments at which a schedule switches one relay."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from osgp_ws.model.lighting import schedules
from osgp_ws.model.messages.light_schedules import ActionTimeType, Schedule, TriggerType, WeekDayType
from osgp_ws.schedules.sun import Place, Span

_NAMES = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
WEEKDAY_NUMBERS = {name: {number} for number, name in enumerate(_NAMES)} | {
    "WEEKDAY": {0, 1, 2, 3, 4},
    "WEEKEND": {5, 6},
    "ALL": set(range(7)),
}


@dataclass(slots=True)
class Moment:
    """One time at which an entry of a schedule switches a relay on or off."""

    at: datetime
    on: bool
    # The number of its entry in the schedule, from 1.
    position: int
    # The span within which a light sensor decides, if one does.
    window: Span | None
    # The entry's minimumLightsOn.
    shortest_burn: timedelta
    # Why it has no effect. Empty if it has.
    overruled: str = ""

    @property
    def earliest(self) -> datetime:
        """When a sensor can make it switch at the earliest."""
        if not self.window:
            return self.at
        opens, _ = self.window
        return opens

    @property
    def latest(self) -> datetime:
        """When it switches if no sensor has made it do so before."""
        if not self.window:
            return self.at
        _, closes = self.window
        return closes


@dataclass(frozen=True)
class Timing:
    """All that decides when a device switches: its schedule's entries, its place and its sun offsets."""

    entries: Sequence[Schedule]
    place: Place
    # In minutes.
    sunrise_offset: float = 0
    sunset_offset: float = 0
    # Without a light sensor, an entry that waits for one switches at the end of its window.
    has_sensor: bool = True

    def relays(self) -> list[int]:
        """Returns the indexes of the relays that the entries name. 0 stands for all relays, or all others."""
        return sorted({value.index or 0 for entry in self.entries for value in entry.light_value})

    def moments(self, relay: int, days: Sequence[date]) -> list[Moment]:
        """Returns the moments at which the entries switch this relay on these days, in order of time.

        Those that have no effect are included, and marked as overruled.
        """
        moments: list[Moment] = []
        for position, entry in enumerate(self.entries, 1):
            if entry.is_enabled is False:
                continue
            shortest_burn = timedelta(seconds=entry.minimum_lights_on or 0)
            for value in entry.light_value:
                if (value.index or 0) in (0, relay):
                    moments += [
                        Moment(at, value.on, position, _sensor_window(entry, at), shortest_burn)
                        for at in self._times(entry, days)
                    ]
        moments.sort(key=lambda moment: moment.at)
        _mark_short_burns(moments)
        _mark_contradicted(moments)
        return moments

    def _times(self, entry: Schedule, days: Sequence[date]) -> list[datetime]:
        """Returns when an entry switches on these days. One that follows the sun skips a day without that event."""
        its_days = _days_of(entry, days)
        if schedules.is_fixed(entry):
            local_time = schedules.time_of(entry.time)
            if local_time is None:
                return []
            return [self.place.at(day, local_time) for day in its_days]
        sun_time_on = self.place.sunrise if entry.action_time is ActionTimeType.SUNRISE else self.place.sunset
        offset = timedelta(minutes=self._minutes_after_sun(entry))
        return [sun_time + offset for sun_time in map(sun_time_on, its_days) if sun_time]

    def _minutes_after_sun(self, entry: Schedule) -> float:
        """Returns how long after sunrise or sunset an entry switches. A sensor is taken to switch exactly then."""
        if not self.has_sensor and schedules.is_by_sensor(entry) and entry.trigger_window:
            return entry.trigger_window.minutes_after
        if entry.trigger_type is TriggerType.LIGHT_TRIGGER:
            return 0
        return self.sunrise_offset if entry.action_time is ActionTimeType.SUNRISE else self.sunset_offset


def _mark_short_burns(moments: list[Moment]) -> None:
    """Marks those of one relay's sorted moments that would switch it on for less than their minimumLightsOn."""
    offs = [moment for moment in moments if not moment.on]
    off_times = [moment.at for moment in offs]
    for moment in moments:
        if moment.on:
            index = bisect_left(off_times, moment.at)
            next_off = offs[index] if index < len(offs) else None
            if next_off and next_off.at - moment.at < moment.shortest_burn:
                moment.overruled = f"its minimumLightsOn, since entry {next_off.position} follows too soon"


def _mark_contradicted(moments: list[Moment]) -> None:
    """Marks those of one relay's sorted moments that a later entry contradicts at the same time.

    A moment that is already overruled contradicts nothing, since the device skips it.
    """
    deciding: Moment | None = None
    for moment in reversed(moments):
        if deciding and deciding.at == moment.at:
            if deciding.on != moment.on:
                moment.overruled = f"entry {deciding.position} at the same time"
        elif not moment.overruled:
            deciding = moment


def _days_of(entry: Schedule, days: Sequence[date]) -> list[date]:
    """Returns those of the days on which the entry counts.

    The day of an ABSOLUTEDAY entry may also lie before them, since a relay stays as it was switched then.
    """
    first = entry.start_day or date.min
    last = entry.end_day or date.max
    if entry.week_day is WeekDayType.ABSOLUTEDAY:
        return [first] if date(1970, 1, 1) <= first <= days[-1] else []
    return [day for day in days if first <= day <= last and day.weekday() in WEEKDAY_NUMBERS[entry.week_day]]


def _sensor_window(entry: Schedule, at: datetime) -> Span | None:
    """Returns the span around `at` within which a light sensor decides, or None if the entry has no sensor."""
    window = entry.trigger_window
    if not (window and schedules.is_by_sensor(entry)):
        return None
    return at - timedelta(minutes=window.minutes_before), at + timedelta(minutes=window.minutes_after)
