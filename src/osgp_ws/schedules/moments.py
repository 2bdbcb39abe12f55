"""The moments at which a schedule switches one relay."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from osgp_ws.model.lighting import schedules
from osgp_ws.model.messages.light_schedules import ActionTimeType, Schedule, TriggerType, WeekDayType
from osgp_ws.schedules.sun import Place, Span

_NAMES = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
_WEEKDAYS = {name: {number} for number, name in enumerate(_NAMES)} | {
    "WEEKDAY": {0, 1, 2, 3, 4},
    "WEEKEND": {5, 6},
    "ALL": set(range(7)),
}


@dataclass(slots=True)
class Moment:
    at: datetime
    on: bool
    # Of its entry in the schedule, from 1.
    position: int
    # Within which a light sensor decides.
    window: Span | None
    shortest_burn: timedelta
    # Why it has no effect.
    overruled: str = ""

    @property
    def earliest(self) -> datetime:
        return self.window[0] if self.window else self.at

    @property
    def latest(self) -> datetime:
        """When it switches if no sensor has said so."""
        return self.window[1] if self.window else self.at


@dataclass(frozen=True)
class Timing:
    entries: Sequence[Schedule]
    place: Place
    # In minutes.
    sunrise_offset: float = 0
    sunset_offset: float = 0
    # Without one, an entry that waits for it switches at the end of its window.
    has_sensor: bool = True

    def relays(self) -> list[int]:
        """0 stands for all of them, or for all others."""
        return sorted({value.index or 0 for entry in self.entries for value in entry.light_value})

    def moments(self, relay: int, days: Sequence[date]) -> list[Moment]:
        """By time. Of two at one time, the later entry wins."""
        found = sorted(
            (
                Moment(
                    at,
                    value.on,
                    position,
                    _window(entry, at),
                    timedelta(seconds=entry.minimum_lights_on or 0),
                )
                for position, entry in enumerate(self.entries, 1)
                for value in entry.light_value
                if (value.index or 0) in (0, relay) and entry.is_enabled is not False
                for at in self._times(entry, days)
            ),
            key=lambda moment: moment.at,
        )
        offs = [moment for moment in found if not moment.on]
        for moment, following in zip(found, [*found[1:], None], strict=False):
            next_off = offs[(index := bisect_left(offs, moment.at, key=lambda one: one.at)) : index + 1]
            if following and following.at == moment.at and following.on != moment.on:
                moment.overruled = f"entry {following.position} at the same time"
            elif moment.on and next_off and next_off[0].at - moment.at < moment.shortest_burn:
                moment.overruled = f"its minimumLightsOn, since entry {next_off[0].position} follows too soon"
        return found

    def _times(self, entry: Schedule, days: Sequence[date]) -> Iterator[datetime]:
        is_sunrise = entry.action_time is ActionTimeType.SUNRISE
        minutes = self.sunrise_offset if is_sunrise else self.sunset_offset
        offset = timedelta(minutes=0 if entry.trigger_type is TriggerType.LIGHT_TRIGGER else minutes)
        if not self.has_sensor and schedules.is_by_sensor(entry) and entry.trigger_window:
            offset = timedelta(minutes=entry.trigger_window.minutes_after)
        is_fixed = schedules.is_fixed(entry)
        local = schedules.time_of(entry.time) if is_fixed else None
        for day in _days_of(entry, days):
            if local is not None:
                yield self.place.at(day, local)
            elif not is_fixed and (at := self.place.sunrise(day) if is_sunrise else self.place.sunset(day)):
                yield at + offset


def _days_of(entry: Schedule, days: Sequence[date]) -> list[date]:
    first = entry.start_day or date.min
    last = entry.end_day or date.max
    if entry.week_day is WeekDayType.ABSOLUTEDAY:
        return [first] if date(1970, 1, 1) <= first <= days[-1] else []
    return [day for day in days if first <= day <= last and day.weekday() in _WEEKDAYS[entry.week_day]]


def _window(entry: Schedule, at: datetime) -> Span | None:
    window = entry.trigger_window
    if not (window and schedules.is_by_sensor(entry)):
        return None
    return at - timedelta(minutes=window.minutes_before), at + timedelta(minutes=window.minutes_after)
