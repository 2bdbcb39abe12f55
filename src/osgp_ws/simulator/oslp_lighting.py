"""The relays and schedules of a simulated OSLP device, and the five messages that concern them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

from osgp_ws.oslp.dialect import Fields, Message
from osgp_ws.oslp.proto import common_pb2 as oslp
from osgp_ws.simulator import oslp_limits, timetable
from osgp_ws.simulator.clocks import Clock
from osgp_ws.simulator.switchgear import Switchgear
from osgp_ws.simulator.timetable import Cause, Place, Rule, Sun, Transition

MESSAGES = ("setLightRequest", "resumeScheduleRequest", "setTransitionRequest", "setScheduleRequest")

_FACTORY_RELAYS = {1: "TARIFF", 2: "LIGHT", 3: "LIGHT"}
_FACTORY_PLACE = Place()
_DAYS = {oslp.ALL: timetable.EVERY_DAY, oslp.WEEKDAY: timetable.WEEKDAYS, oslp.WEEKEND: timetable.WEEKEND}
_SUN = {oslp.SUNRISE: Sun.RISE, oslp.SUNSET: Sun.SET}


class Event(NamedTuple):
    name: str
    description: str
    relay: int
    at: datetime


class Lighting:
    __slots__ = (
        "_clock",
        "_configuration",
        "_dims",
        "_gear",
        "_pages",
        "_place",
        "_states",
        "report",
        "schedules",
    )

    def __init__(self, configuration: Callable[[], Message], clock: Clock) -> None:
        self.schedules: dict[str, list[Message]] = {"LIGHT": [], "TARIFF": []}
        # May be called on any thread.
        self.report: Callable[[Event], None] = lambda _: None
        self._configuration = configuration
        self._clock = clock
        self._place = _FACTORY_PLACE
        self._states: dict[int, bool] = {}
        self._dims: dict[int, int | None] = {}
        self._pages: list[Message] = []
        self._gear = Switchgear(self, clock)

    @property
    def relays(self) -> dict[int, bool]:
        """Whether each is on, by index."""
        with self._clock.lock:
            for index in self._kinds():
                self._states.setdefault(index, False)
        return self._states

    def values(self) -> list[Fields]:
        states = self.relays
        return [
            {"index": bytes([n]), "on": states[n], "dimValue": bytes([dim]) if dim else None}
            for n in self._kinds()
            for dim in [self._dims.get(n)]
        ]

    def act(self, name: str, request: Message) -> bool:
        """Whether it takes the message."""
        if name == "setScheduleRequest":
            return self._take_page(request)
        if name == "setTransitionRequest":
            return self._take_transition(request)
        if name == "resumeScheduleRequest":
            self._gear.resume(_named(request.index, "LIGHT", self._kinds()), at_once=request.immediate)
            return True
        kinds = self._kinds()
        wanted: dict[int, Message] = {}
        for value in request.values:
            wanted |= dict.fromkeys(_named(value.index, "LIGHT", kinds), value)
            index = int.from_bytes(value.index)
            if kinds.get(index) == "TARIFF":
                self.report(Event("LIGHT_FAILURE_TARIFF_SWITCH_ATTEMPT", "", index, self._clock.now()))
        for index, value in wanted.items():
            self._gear.switch(index, value.on, int.from_bytes(value.dimValue) or None, hold=True)
        return True

    def test(self, on: bool) -> None:
        for index in _named(b"", "LIGHT", self._kinds()):
            self._gear.switch(index, on)

    def restart(self) -> None:
        """It forgets what was switched by hand."""
        self._gear.resume(list(self._kinds()), at_once=True)

    def settle_at(self, location: Message) -> None:
        """From the platform's answer to a registration."""
        if location.HasField("latitude"):
            place = Place(
                location.latitude / 1e6, location.longitude / 1e6, timedelta(minutes=location.timeOffset)
            )
            self._place = _FACTORY_PLACE if place == _FACTORY_PLACE else place
        self.replan()

    def replan(self) -> None:
        self._gear.replan()

    def _take_page(self, request: Message) -> bool:
        page = request.pageInfo
        pages = [*(self._pages if page.currentPage > 1 else ()), request]
        entries = [entry for one in pages for entry in one.schedules]
        self._pages = []
        if (
            len(pages) != (page.currentPage or 1)
            or len(entries) > oslp_limits.SCHEDULE_ENTRIES
            or {one.scheduleType for one in pages} not in ({oslp.LIGHT}, {oslp.TARIFF})
        ):
            return False
        if page.currentPage < page.totalPages:
            self._pages = pages
        else:
            self.schedules[oslp.RelayType.Name(request.scheduleType)] = entries
            self.replan()
        return True

    def _take_transition(self, request: Message) -> bool:
        at = now = self._clock.now()
        if request.time:
            time = _time_of_day(request.time)
            if time is None:
                return False
            at = max(now, now.replace(hour=0, minute=0, second=0, microsecond=0) + time)
        self._gear.sense(Transition(at, Sun.SET if request.transitionType == oslp.DAY_NIGHT else Sun.RISE))
        return True

    def _kinds(self) -> dict[int, str]:
        mapped = self._configuration().relayConfiguration.addressMap
        kinds = {
            int.from_bytes(one.index): "TARIFF" if one.relayType == oslp.TARIFF else "LIGHT" for one in mapped
        }
        return kinds or _FACTORY_RELAYS

    def rules(self) -> list[Rule]:
        if not any(self.schedules.values()):
            return []
        kinds = self._kinds()
        return [
            Rule(
                index,
                value.on,
                _days(entry),
                at,
                _window(entry),
                timedelta(seconds=entry.minimumLightsOn),
                int.from_bytes(value.dimValue) or None,
                _period(entry),
            )
            for kind, entries in self.schedules.items()
            for entry in entries
            if entry.isEnabled or not entry.HasField("isEnabled")
            if (at := _SUN.get(entry.actionTime) or _time_of_day(entry.time)) is not None
            for value in entry.value
            for index in _named(value.index, kind, kinds)
        ]

    def place(self) -> Place:
        held = self._configuration()
        return replace(
            self._place,
            has_summer_time=held.isAutomaticSummerTimingEnabled,
            sunrise_offset=timedelta(seconds=held.astroGateSunRiseOffset),
            sunset_offset=timedelta(seconds=held.astroGateSunSetOffset),
        )

    def move(self, relay: int, on: bool, dim: int | None, cause: Cause) -> None:
        was_on = self._states.get(relay, False)
        self._states[relay] = on
        self._dims[relay] = dim if on else None
        if on != was_on:
            kind = self._kinds().get(relay, "LIGHT")
            why = cause.name.lower().replace("_", " ")
            self.report(Event(f"{kind}_EVENTS_{kind}_{'ON' if on else 'OFF'}", why, relay, self._clock.now()))


def _named(index: bytes, kind: str, kinds: dict[int, str]) -> list[int]:
    return [n for n, one in kinds.items() if one == kind and int.from_bytes(index) in (0, n)]


def _days(entry: Message) -> date | Sequence[int]:
    if entry.weekday == oslp.ABSOLUTEDAY:
        return timetable.day_from(str(entry.startDay))
    return _DAYS.get(entry.weekday, (entry.weekday,))


def _period(entry: Message) -> tuple[date, date]:
    first = timetable.day_from(str(entry.startDay))
    last = timetable.day_from(str(entry.endDay))
    return first if isinstance(first, date) else date.min, last if isinstance(last, date) else date.max


def _window(entry: Message) -> tuple[timedelta, timedelta] | None:
    if entry.triggerType != oslp.LIGHT_TRIGGER:
        return None
    return timetable.window(entry.window.minutesBefore, entry.window.minutesAfter)


def _time_of_day(text: object) -> timedelta | None:
    parts = re.fullmatch("([01][0-9]|2[0-3])([0-5][0-9])([0-5][0-9])", str(text))
    if parts is None:
        return None
    return timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=int(parts[3]))
