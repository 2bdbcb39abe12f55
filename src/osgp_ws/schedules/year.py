"""A year of nights, each from noon to noon."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import zip_longest
from operator import itemgetter
from typing import Any

from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind, SetSchedule
from osgp_ws.model.messages.configuration import RelayMap, RelayType
from osgp_ws.model.messages.light_schedules import Schedule
from osgp_ws.schedules.moments import Moment, Timing
from osgp_ws.schedules.sun import DAY, Place, Span

YEARS = range(1972, 2200)

_FOREVER = datetime.max.replace(tzinfo=UTC)
_SECOND = timedelta(seconds=1)
_START_OF_SPAN = itemgetter(0)
_END_OF_SPAN = itemgetter(1)
# The state in the first night follows from the days before it. A polar night is half a year at most.
_DAYS_BEFORE = 190
_DAYS_AFTER = 3
# A tariff schedule is read as for a reversed relay, so that "on" is the high tariff.
_AS_REVERSED = [RelayMap(index=1, address=1, relay_type=RelayType.TARIFF_REVERSED)]


@dataclass(frozen=True, slots=True)
class Night:
    # Of its evening.
    date: date
    # From noon to noon.
    whole: Span
    sunset: datetime | None
    sunrise: datetime | None
    darkness: Span | None


class Relay:
    """When one relay is on, given the moments at which a schedule switches it."""

    def __init__(self, moments: list[Moment]) -> None:
        self.moments = moments
        # The moments that change its state, and the first.
        self.changes: list[Moment] = []
        for moment in moments:
            if not moment.overruled and (not self.changes or moment.on != self.changes[-1].on):
                self.changes.append(moment)
        self._on_spans: list[Span] = [
            (change.at, following.at if following else _FOREVER)
            for change, following in zip_longest(self.changes, self.changes[1:])
            if change.on
        ]

    def on_during(self, span: Span | None) -> list[Span]:
        """Returns the parts of the span in which the relay is on."""
        if span is None:
            return []
        begins, ends = span
        return [(max(on, begins), min(off, ends)) for on, off in overlapping(self._on_spans, span)]

    def is_on_at(self, moment: datetime) -> bool:
        return bool(overlapping(self._on_spans, (moment, moment + _SECOND)))

    def hours_on(self, span: Span) -> float:
        return _total_length(self.on_during(span)) / timedelta(hours=1)

    def dark_minutes(self, night: Night) -> int:
        """Returns how many minutes of the night's darkness the relay is off."""
        darkness = [night.darkness] if night.darkness else []
        return round(
            (_total_length(darkness) - _total_length(self.on_during(night.darkness))) / timedelta(minutes=1)
        )


def overlapping(spans: list[Span], period: Span) -> list[Span]:
    """Returns those of the spans that overlap the period, uncut. They must be sorted and must not overlap."""
    begins, ends = period
    first = bisect_right(spans, begins, key=_END_OF_SPAN)
    stop = bisect_left(spans, ends, lo=first, key=_START_OF_SPAN)
    return spans[first:stop]


def whole_span(nights: Sequence[Night]) -> Span:
    """Returns the span from the noon before the first of these nights to the noon after the last."""
    begins, _ = nights[0].whole
    _, ends = nights[-1].whole
    return begins, ends


def _total_length(spans: Iterable[Span]) -> timedelta:
    return sum((ends - begins for begins, ends in spans), timedelta())


class Year:
    """What a schedule does to each relay in `count` nights, from the evening of `first`."""

    def __init__(self, kind: ScheduleKind, timing: Timing, first: date, count: int = 365) -> None:
        self.kind = kind
        self.timing = timing
        self.place = timing.place
        days = [first + n * DAY for n in range(-_DAYS_BEFORE, count + _DAYS_AFTER)]
        self.nights = [_night(self.place, day) for day in days[_DAYS_BEFORE:-_DAYS_AFTER]]
        self.span = whole_span(self.nights)
        self.relays = {index: Relay(timing.moments(index, days)) for index in timing.relays()}

    @classmethod
    def of(cls, request: SetSchedule, place: Place, number: int) -> "Year":
        """Returns a calendar year under this request's schedule and offsets, which are taken as minutes."""
        sunrise_offset, sunset_offset = schedules.offsets(request)
        timing = Timing(entries_of(request), place, sunrise_offset or 0, sunset_offset or 0)
        return cls.numbered(ScheduleKind.of(request), timing, number)

    @classmethod
    def numbered(cls, kind: ScheduleKind, timing: Timing, number: int) -> "Year":
        """Returns the calendar year with this number."""
        if number not in YEARS:
            raise Problem(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
        first = date(number, 1, 1)
        return cls(kind, timing, first, (date(number + 1, 1, 1) - first).days)

    def relay(self, index: int) -> Relay | None:
        """Returns the relay with this index, or else the one for all relays.

        None if the schedule has neither.
        """
        return self.relays.get(index) or self.relays.get(0)

    def burning_hours(self) -> dict[int, float]:
        """Returns how many hours each relay is on, by index."""
        return {index: round(relay.hours_on(self.span), 1) for index, relay in self.relays.items()}

    def unlit_nights(self) -> list[Night]:
        """Returns the nights in which the sun is down, and no relay is on at all while it is."""
        return [
            night
            for night in self.nights
            if night.darkness and not any(relay.on_during(night.darkness) for relay in self.relays.values())
        ]

    def as_json(self, warnings: Sequence[str]) -> dict[str, Any]:
        """Returns the nights, the burning hours and these warnings as JSON values, with local times."""

        def local(moment: datetime | None) -> str | None:
            return moment.astimezone(self.place.zone).isoformat() if moment else None

        def of_relay(relay: Relay, night: Night) -> dict[str, Any]:
            spans = [list(map(local, span)) for span in relay.on_during(night.whole)]
            return {"on": spans, "dark_minutes": relay.dark_minutes(night)}

        nights = [
            {
                "date": night.date.isoformat(),
                "sunset": local(night.sunset),
                "sunrise": local(night.sunrise),
                "relays": {str(index): of_relay(relay, night) for index, relay in self.relays.items()},
            }
            for night in self.nights
        ]
        hours = {str(index): hours for index, hours in self.burning_hours().items()}
        return {"nights": nights, "burning_hours": hours, "warnings": list(warnings)}


def entries_of(request: SetSchedule) -> list[Schedule]:
    """Returns a request's entries as those of a light schedule.

    For a tariff schedule, "on" is the high tariff.
    """
    return schedules.entries(request, _AS_REVERSED)


def _night(place: Place, day: date) -> Night:
    """Returns the night that begins on the evening of this day."""
    darkness = place.darkness(day)
    return Night(
        date=day,
        whole=(place.noon(day), place.noon(day + DAY)),
        sunset=place.sunset(day) if darkness else None,
        sunrise=place.sunrise(day + DAY) if darkness else None,
        darkness=darkness,
    )
