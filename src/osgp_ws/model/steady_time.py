"""The platform's time: the system clock's, but for a step of that clock which has not lasted yet.

A dispatcher notes the time every few seconds. Any process can count on from that note by its machine's
uptime, which nobody sets, and so see a step and leave it out.
"""

from dataclasses import dataclass

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis

NOTE_EVERY = 2 * clock.SECOND
# A smaller step is simply taken.
TOLERANCE = 5 * clock.SECOND
# An older note says nothing: no dispatcher is keeping the time.
_NOTE_HOLDS_FOR = 30 * clock.SECOND
# A leap ahead would start and expire all that is scheduled, so it has to last longer.
_LEAP = 7 * clock.DAY
_STEP_LASTS_AFTER = 10 * clock.SECOND
_LEAP_LASTS_AFTER = 5 * clock.MINUTE


@dataclass(frozen=True, slots=True)
class ClockReading:
    """The platform's time, and what the system clock said at that moment."""

    now: Millis
    system: Millis

    @property
    def step(self) -> Millis:
        """How far the system clock has gone ahead; negative if it has gone back."""
        return self.system - self.now


def steady(system: Millis, noted: Millis, counted: Millis) -> ClockReading:
    """Takes the system clock's time, unless it has stepped away from a dispatcher's recent note.

    `counted` is what the time must be by the machine's uptime.
    """
    is_kept = -TOLERANCE <= counted - noted <= _NOTE_HOLDS_FOR
    has_stepped = min(abs(system - noted), abs(system - counted)) > TOLERANCE
    return ClockReading(counted if is_kept and has_stepped else system, system)


def has_lasted(reading: ClockReading, stepped_at: Millis) -> bool:
    """Whether the step is to be taken for a correction, and followed."""
    must_last = _LEAP_LASTS_AFTER if reading.step > _LEAP else _STEP_LASTS_AFTER
    return reading.now - stepped_at >= must_last


def retention_time(before: Millis, noted: Millis, now: Millis) -> Millis:
    """Moves on the time that retention goes by.

    After a gap, be it a stop or a step, retention catches up at twice the speed of time.
    """
    watched = min(max(now - noted, 0), _NOTE_HOLDS_FOR)
    return min(before + 2 * watched, now)
