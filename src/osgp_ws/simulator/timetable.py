"""When a device's schedule switches, whichever protocol brought it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from astral import Observer, sun

EVERY_DAY = range(1, 8)
WEEKDAYS = range(1, 6)
WEEKEND = range(6, 8)

_EUROPE = ZoneInfo("Europe/Amsterdam")
_HOUR = timedelta(hours=1)
# So that yesterday's dusk does not count as today's.
_SENSOR_MEMORY = timedelta(hours=12)


class Sun(Enum):
    RISE = auto()
    SET = auto()


class Cause(Enum):
    """Numbered as IEC 61850's trgType."""

    SENSOR = 1
    COMMAND = 2
    FIXED_TIME = 3
    SUN = 4


class Transition(NamedTuple):
    at: datetime
    to: Sun


@dataclass(frozen=True, slots=True)
class Rule:
    relay: int
    on: bool
    # One date, or days of the week with Monday as 1.
    days: date | Sequence[int]
    # A time of the local day, or the sun's.
    at: timedelta | Sun
    # Before and after the sun's time. With it, the sensor decides.
    window: tuple[timedelta, timedelta] | None = None
    shortest_burn: timedelta = timedelta()
    dim: int | None = None
    # The first and the last day, for days of the week.
    period: tuple[date, date] = (date.min, date.max)

    @property
    def cause(self) -> Cause:
        if isinstance(self.at, timedelta):
            return Cause.FIXED_TIME
        return Cause.SENSOR if self.window else Cause.SUN

    def holds_on(self, day: date) -> bool:
        if isinstance(self.days, date):
            return day == self.days
        return day.isoweekday() in self.days and self.period[0] <= day <= self.period[1]


class Moment(NamedTuple):
    at: datetime
    rule: Rule


@dataclass(frozen=True, slots=True)
class Place:
    latitude: float = 52.132635
    longitude: float = 5.291266
    standard_offset: timedelta = _HOUR
    has_summer_time: bool = True
    sunrise_offset: timedelta = timedelta()
    sunset_offset: timedelta = timedelta()

    def instant(self, day: date, local_time: timedelta) -> datetime:
        in_winter = datetime.combine(day, time(), UTC) + local_time - self.standard_offset
        is_summer = self.has_summer_time and (in_winter - _HOUR).astimezone(_EUROPE).dst()
        return in_winter - _HOUR if is_summer else in_winter


def day_from(digits: str) -> date | Sequence[int]:
    """yyyyMMdd. What is no date holds on no day."""
    try:
        return date.fromisoformat(digits)
    except ValueError:
        return ()


def window(minutes_before: int, minutes_after: int) -> tuple[timedelta, timedelta]:
    """A day at most, either way."""
    return timedelta(minutes=min(minutes_before, 1440)), timedelta(minutes=min(minutes_after, 1440))


def moments(
    rules: Sequence[Rule], place: Place, sensed: Sequence[Transition], days: Sequence[date]
) -> list[Moment]:
    """By time, and at one time in the order of the rules."""
    found = [
        Moment(at, rule)
        for rule in rules
        for day in days
        if rule.holds_on(day) and (at := _when(rule, day, place, sensed))
    ]
    found.sort(key=lambda moment: moment.at)
    offs = [moment for moment in found if not moment.rule.on]
    return [moment for moment in found if not _is_too_short(moment, offs)]


def _is_too_short(moment: Moment, offs: list[Moment]) -> bool:
    at, rule = moment
    return bool(rule.on and rule.shortest_burn) and any(
        off.rule.relay == rule.relay and timedelta() <= off.at - at < rule.shortest_burn for off in offs
    )


def _when(rule: Rule, day: date, place: Place, sensed: Sequence[Transition]) -> datetime | None:
    if isinstance(rule.at, timedelta):
        return place.instant(day, rule.at)
    computed = _sun_time(rule.at, day, place.latitude, place.longitude)
    if computed is None:
        return None
    if rule.window is None:
        return computed + (place.sunrise_offset if rule.at is Sun.RISE else place.sunset_offset)
    opens = computed - rule.window[0]
    closes = computed + rule.window[1]
    standing = [one for one in sensed if opens - _SENSOR_MEMORY < one.at < opens][-1:]
    during = [one for one in sensed if opens <= one.at < closes]
    return next((max(one.at, opens) for one in standing + during if one.to is rule.at), closes)


@lru_cache(maxsize=4096)
def _sun_time(event: Sun, day: date, latitude: float, longitude: float) -> datetime | None:
    """None in a polar day or night."""
    solar_zone = timezone(timedelta(hours=round(longitude / 15)))
    try:
        found = (sun.sunrise if event is Sun.RISE else sun.sunset)(
            Observer(latitude, longitude), day, solar_zone
        )
    except ValueError:
        return None
    return found.astimezone(UTC).replace(microsecond=0)
