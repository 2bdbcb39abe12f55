"""Moves a device's relays: on command, and by its schedule as its clock goes."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Protocol

from osgp_ws.simulator import timetable
from osgp_ws.simulator.clocks import Clock
from osgp_ws.simulator.timetable import Cause, Moment, Place, Rule, Transition

_DAY = timedelta(days=1)
# A sensor window reaches a day either way, and a time zone further still.
_MARGIN_DAYS = 2
_TRANSITIONS_KEPT = 8


class Wiring(Protocol):
    """What a protocol's device gives its switchgear."""

    def rules(self) -> list[Rule]: ...

    def place(self) -> Place: ...

    def move(self, relay: int, on: bool, dim: int | None, cause: Cause) -> None: ...


class Switchgear:
    __slots__ = ("_alarm", "_clock", "_done_until", "_held", "_sensed", "_wiring")

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self._wiring = wiring
        self._clock = clock
        self._held: tuple[int, ...] = ()
        self._sensed: tuple[Transition, ...] = ()
        self._done_until = clock.now()
        self._alarm: datetime | None = None

    def switch(self, relay: int, on: bool, dim: int | None = None, *, hold: bool = False) -> None:
        """A held relay ignores its schedule until it is resumed; any other, until the next moment."""
        with self._clock.lock:
            self._held = tuple({*self._held, relay}) if hold else self._held
            self._wiring.move(relay, on, dim, Cause.COMMAND)

    def resume(self, relays: list[int], *, at_once: bool) -> None:
        with self._clock.lock:
            self._held = tuple(relay for relay in self._held if relay not in relays)
            if at_once:
                now = self._clock.now()
                past = [one for one in self._moments(now, whole_past=True) if one.at <= now]
                self._carry_out(one for one in past if one.rule.relay in relays)

    def sense(self, transition: Transition) -> None:
        with self._clock.lock:
            now = self._clock.now()
            before = self._moments(now)
            self._sensed = tuple(sorted((*self._sensed, transition), key=lambda one: one.at))[
                -_TRANSITIONS_KEPT:
            ]
            self._carry_out(one for one in self._moments(now) if one.at <= now and one not in before)
            self.replan()

    def replan(self) -> None:
        """After a change to the rules or the place. It counts from the next moment on."""
        with self._clock.lock:
            now = self._clock.now()
            # An alarm that is about to ring still has its moments to carry out.
            if self._alarm is None or self._alarm > now:
                self._done_until = now
                self._set_alarm(now, self._moments(now))

    def _ring(self) -> None:
        now = self._clock.now()
        if self._alarm is not None and self._alarm <= now:
            moments = self._moments(now)
            self._carry_out(one for one in moments if self._done_until < one.at <= now)
            self._done_until = now
            self._alarm = None
            self._set_alarm(now, moments)

    def _set_alarm(self, now: datetime, moments: list[Moment]) -> None:
        if moments or self._wiring.rules():
            due = min([now + _DAY, *(one.at for one in moments if one.at > now)])
            if self._alarm is None or due < self._alarm:
                self._alarm = due
                self._clock.call_at(due, self._ring)

    def _moments(self, now: datetime, *, whole_past: bool = False) -> list[Moment]:
        rules = self._wiring.rules()
        if not rules:
            return []
        days = {now.date() + n * _DAY for n in range(-_MARGIN_DAYS - 7 * whole_past, _MARGIN_DAYS + 1)}
        if whole_past:
            days |= {
                one.days for one in rules if isinstance(one.days, date) and 1970 < one.days.year <= now.year
            }
        return timetable.moments(rules, self._wiring.place(), self._sensed, sorted(days))

    def _carry_out(self, moments: Iterable[Moment]) -> None:
        for relay, rule in {one.rule.relay: one.rule for one in moments}.items():
            if relay not in self._held:
                self._wiring.move(relay, rule.on, rule.dim, rule.cause)
