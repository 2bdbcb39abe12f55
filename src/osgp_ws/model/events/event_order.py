"""Where an event belongs among the others, and on our own clock, when the device's clock may be wrong."""

from dataclasses import dataclass
from enum import Enum, auto

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis

# An event that is dated this near to its arrival has just happened, on a clock that is right.
CLOCK_SLACK = 10 * clock.SECOND
_MODULUS = 65536
# Further back than this, a sequence number has gone round.
_MOST_OVERTAKEN = 64


@dataclass(frozen=True, slots=True)
class Arrival:
    """What we know of the message that brought some events."""

    at: Millis
    # Sequence numbers start afresh at each registration.
    registration: int = 0
    # None for events that we fetched.
    number: int | None = None
    # Something that the device sent later was here first.
    is_overtaken: bool = False
    # Its number shows that an earlier message has not come.
    follows_gap: bool = False
    # When we last fetched its events. These are newer.
    not_before: Millis = 0

    def is_fresh(self, dated: Millis) -> bool:
        return abs(self.at - dated) <= CLOCK_SLACK


@dataclass(frozen=True, slots=True)
class Position:
    """An event's place in its device's history."""

    # By our clock, as nearly as we can tell.
    at: Millis
    # A later event is not dated before this, unless the device's clock has been put back.
    dated: Millis
    registration: int = 0
    number: int | None = None


class RelativeOrder(Enum):
    LATER = auto()
    EARLIER = auto()
    # The sequence numbers say one thing, and the device's clock the other.
    DISPUTED = auto()


def numbers_ahead(number: int, of: int) -> int:
    """Returns how far one sequence number is ahead of another, or a negative number if it is behind."""
    return (number - of + _MOST_OVERTAKEN) % _MODULUS - _MOST_OVERTAKEN


def compare(dated: Millis, arrival: Arrival, previous: Position | None) -> RelativeOrder:
    """Says whether an event with this date came after the previous one, before it, or that this is disputed."""
    if previous is None:
        return RelativeOrder.LATER
    if _was_sent_before(arrival, previous):
        return RelativeOrder.DISPUTED if min(dated, arrival.at) > previous.at else RelativeOrder.EARLIER
    return RelativeOrder.DISPUTED if dated < previous.dated else RelativeOrder.LATER


def _was_sent_before(arrival: Arrival, previous: Position) -> bool:
    if arrival.number is None or previous.number is None or arrival.registration != previous.registration:
        return False
    return numbers_ahead(arrival.number, previous.number) < 0


def place(dated: Millis, arrival: Arrival, previous: Position | None) -> Millis:
    """Returns the event's time by our clock: never after its arrival, and on the right side of the previous one."""
    at = min(dated, arrival.at)
    order = compare(dated, arrival, previous)
    if previous is None or order is RelativeOrder.DISPUTED:
        return at
    return max(at, previous.at) if order is RelativeOrder.LATER else min(at, previous.at - 1)


def newest(dated: Millis, arrival: Arrival, previous: Position | None) -> Position:
    """Returns what the next event is compared with, after this one."""
    # A date in the future is wrong, so it must not make later events look old.
    credible = dated if dated <= arrival.at else arrival.at - CLOCK_SLACK
    at = place(dated, arrival, previous)
    if previous is None:
        return Position(at, credible, arrival.registration, arrival.number)
    number = previous.number if _was_sent_before(arrival, previous) else arrival.number
    return Position(max(at, previous.at), max(credible, previous.dated), arrival.registration, number)
