"""A schedule as people think of it: rows, each of which switches one relay at one time of the day."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.light_schedules import ActionTimeType, WeekDayType
from osgp_ws.schedules.moments import WEEKDAY_NUMBERS

HIGHEST_RELAY = 6
MINUTES_IN_A_DAY = 1440
# In minutes before and after the sun's time. A controller takes this if it is given none.
USUAL_WINDOW = (30, 30)
_LONGEST_BURN = 2**32 - 1
_HOUR = 3600


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    # 0 for all relays of the schedule's kind.
    relay: int
    # In a tariff schedule, whether the tariff is high.
    on: bool
    dim: int | None = None
    trigger: ActionTimeType
    # For a fixed trigger. OSLP allows none, and then the row never switches.
    time: datetime.time | None = None
    # In seconds after sunrise or sunset.
    offset: int = 0
    is_by_sensor: bool = False
    window: tuple[int, int] | None = None
    days: WeekDayType = WeekDayType.ALL
    # With ABSOLUTEDAY, the first day is the only one.
    first_day: datetime.date | None = None
    last_day: datetime.date | None = None
    # In seconds: its minimumLightsOn.
    shortest_burn: int = 0
    is_enabled: bool = True

    @property
    def is_fixed(self) -> bool:
        return self.trigger is ActionTimeType.ABSOLUTETIME

    @property
    def is_astronomical(self) -> bool:
        return not self.is_fixed and not self.is_by_sensor

    @property
    def calendar(self) -> tuple[object, ...]:
        """All that says on which days it counts."""
        return self.days, self.first_day, self.last_day, self.is_enabled

    @property
    def timing(self) -> tuple[object, ...]:
        """All that says when it switches."""
        return *self.calendar, self.trigger, self.time, self.is_by_sensor, self.window

    def with_usual_window(self) -> "Row":
        return replace(self, window=USUAL_WINDOW) if self.is_by_sensor and not self.window else self

    def violations(self, kind: ScheduleKind) -> Iterator[str]:
        """Says why no device could follow this row in a schedule of this kind."""
        if not 0 <= self.relay <= HIGHEST_RELAY:
            yield f"a relay has a number from 1 to {HIGHEST_RELAY}"
        if self.dim is not None and not (self.on and 1 <= self.dim <= 100):
            yield "a light that is on can be dimmed to between 1 and 100%"
        if abs(self.offset) > MINUTES_IN_A_DAY * 60:
            yield f"an offset is at most {MINUTES_IN_A_DAY:,} minutes"
        if not all(0 <= minutes <= MINUTES_IN_A_DAY for minutes in self.window or ()):
            yield f"a sensor's window is from 0 to {MINUTES_IN_A_DAY:,} minutes each way"
        if not 0 <= self.shortest_burn <= _LONGEST_BURN:
            yield "the shortest time to burn is out of range"
        if self.shortest_burn and not may_switch_on(kind, self.on):
            yield "only a light that goes on has a shortest time to burn"
        if self.first_day and self.last_day and self.last_day < self.first_day:
            yield f"it ends on {self.last_day}, before it starts on {self.first_day}"
        if kind is ScheduleKind.TARIFF and (self.dim or not self.is_fixed):
            yield "a tariff changes at a fixed time, and is not dimmed"


def may_switch_on(kind: ScheduleKind, on: bool) -> bool:
    """Returns whether a row with this value can close a relay. A tariff relay may be reversed, so both tariffs can."""
    return on or kind is ScheduleKind.TARIFF


def order_matters(one: Row, other: Row) -> bool:
    """Returns whether two rows may switch one relay differently at the same moment, when the later one wins."""
    shares_a_relay = one.relay == other.relay or 0 in (one.relay, other.relay)
    differs = (one.on, one.dim) != (other.on, other.dim)
    shares_a_day = not _weekdays(one).isdisjoint(_weekdays(other))
    return shares_a_relay and differs and shares_a_day and _may_coincide(one, other)


def _weekdays(row: Row) -> set[int]:
    if not row.is_enabled:
        return set()
    if row.days is WeekDayType.ABSOLUTEDAY:
        return {row.first_day.weekday()} if row.first_day else set()
    return WEEKDAY_NUMBERS[row.days]


def _may_coincide(one: Row, other: Row) -> bool:
    if one.is_fixed != other.is_fixed:
        return True
    if not one.is_fixed:
        return one.trigger is other.trigger
    if one.time is None or other.time is None:
        return False
    # A time that the clocks skip in spring comes an hour later.
    return abs(_seconds(one.time) - _seconds(other.time)) in (0, _HOUR)


def _seconds(time: datetime.time) -> int:
    return time.hour * _HOUR + time.minute * 60 + time.second


def gathered(rows: Iterable[Row], belongs: Callable[[Sequence[Row], Row], bool]) -> list[list[Row]]:
    """Gathers rows into bundles, such as lines or entries, without changing how they switch.

    A row joins a bundle to which it `belongs` if it can move up to that, or if the bundle can move down to it.
    """
    bundles: list[list[Row]] = []
    for row in rows:
        place = max((place for place, bundle in enumerate(bundles) if belongs(bundle, row)), default=None)
        if place is None:
            bundles.append([row])
            continue
        between = [passed for bundle in bundles[place + 1 :] for passed in bundle]
        if can_swap([row], between):
            bundles[place].append(row)
        elif can_swap(bundles[place], between):
            bundles.append([*bundles.pop(place), row])
        else:
            bundles.append([row])
    return bundles


def can_swap(some: Sequence[Row], others: Sequence[Row]) -> bool:
    """Returns whether it makes no difference which of these two runs of rows comes first."""
    return not any(order_matters(one, other) for one in some for other in others)
