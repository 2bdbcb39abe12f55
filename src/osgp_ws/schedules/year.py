"""A year of nights, each from noon to noon."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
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
# The first night's state follows from these. A polar night is half a year at most.
_DAYS_BEFORE = 190
# So that "on" is the high tariff.
_AS_REVERSED = [RelayMap(index=1, address=1, relay_type=RelayType.TARIFF_REVERSED)]


@dataclass(frozen=True, slots=True)
class Night:
    date: date
    whole: Span
    sunset: datetime | None
    sunrise: datetime | None
    darkness: Span | None


class Relay:
    def __init__(self, moments: list[Moment]) -> None:
        self.moments = moments
        # Those that change its state, and the first.
        self.changes: list[Moment] = []
        self._spans: list[Span] = []
        since = None
        for moment in moments:
            if moment.overruled or (self.changes and moment.on == self.changes[-1].on):
                continue
            self.changes.append(moment)
            self._spans += [(since, moment.at)] if since else []
            since = moment.at if moment.on else None
        self._spans += [(since, _FOREVER)] if since else []

    def on_during(self, span: Span | None) -> list[Span]:
        found: list[Span] = []
        if span is None:
            return found
        for index in range(bisect_right(self._spans, span[0], key=lambda one: one[1]), len(self._spans)):
            begins, ends = self._spans[index]
            if begins >= span[1]:
                break
            found.append((max(begins, span[0]), min(ends, span[1])))
        return found

    def dark_minutes(self, night: Night) -> int:
        darkness = [night.darkness] if night.darkness else []
        return round((_length(darkness) - _length(self.on_during(night.darkness))) / timedelta(minutes=1))


def _length(spans: Iterable[Span]) -> timedelta:
    return sum((ends - begins for begins, ends in spans), timedelta())


class Year:
    def __init__(self, kind: ScheduleKind, timing: Timing, first: date, count: int = 365) -> None:
        self.kind = kind
        self.timing = timing
        self.place = timing.place
        days = [first + n * DAY for n in range(-_DAYS_BEFORE, count + 3)]
        self.nights = [_night(self.place, day) for day in days[_DAYS_BEFORE:-3]]
        self.span = (self.nights[0].whole[0], self.nights[-1].whole[1])
        self.relays = {index: Relay(timing.moments(index, days)) for index in timing.relays()}

    @classmethod
    def of(cls, request: SetSchedule, place: Place, number: int) -> "Year":
        if number not in YEARS:
            raise Problem(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
        first = date(number, 1, 1)
        (sunrise, sunset) = schedules.offsets(request)
        timing = Timing(entries_of(request), place, sunrise or 0, sunset or 0)
        return cls(ScheduleKind.of(request), timing, first, (date(number + 1, 1, 1) - first).days)

    def relay(self, index: int) -> Relay | None:
        """None if the schedule never switches it."""
        return self.relays.get(index) or self.relays.get(0)

    def burning_hours(self) -> dict[int, float]:
        return {
            index: round(_length(relay.on_during(self.span)) / timedelta(hours=1), 1)
            for index, relay in self.relays.items()
        }

    def unlit_nights(self) -> list[Night]:
        """Those in which the sun is down, and no relay is on at all while it is."""
        return [
            night
            for night in self.nights
            if night.darkness and not any(relay.on_during(night.darkness) for relay in self.relays.values())
        ]

    def as_json(self, warnings: Sequence[str]) -> dict[str, Any]:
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
    return schedules.entries(request, _AS_REVERSED)


def _night(place: Place, day: date) -> Night:
    darkness = place.darkness(day)
    sun = (place.sunset(day), place.sunrise(day + DAY)) if darkness else (None, None)
    return Night(day, (place.noon(day), place.noon(day + DAY)), *sun, darkness)
