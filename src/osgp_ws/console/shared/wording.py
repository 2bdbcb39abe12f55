"""Times, numbers and states in plain words."""

from collections.abc import Callable
from datetime import tzinfo
from typing import TypeVar

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.rollout.model import UNDER_WAY, MemberState

Number = TypeVar("Number", int, float)

# As a progress bar fills.
STAGES = (
    MemberState.VERIFIED,
    MemberState.CONFIRMED,
    MemberState.READ,
    MemberState.RESTORED,
    MemberState.FAILED,
    MemberState.UNRESTORED,
    *reversed(UNDER_WAY),
    MemberState.PENDING,
)
FAILURES = {
    FailureKind.NEVER_SENT: "Never sent",
    FailureKind.OUTCOME_UNKNOWN: "Outcome unknown",
    FailureKind.REFUSED: "Refused by the device",
}
# In this order, since each also names those that it descends from.
_BROWSERS = {"Edg/": "Edge", "Firefox/": "Firefox", "Chrome/": "Chrome", "Safari/": "Safari"}
_SYSTEMS = {
    "Android": "Android",
    "like Mac OS": "iOS",
    "Mac OS": "macOS",
    "Windows": "Windows",
    "Linux": "Linux",
}


def sentence(problem: Problem) -> str:
    """Returns the problem's message as a sentence, with a capital and a full stop."""
    text = str(problem)
    return f"{text[0].upper()}{text[1:].rstrip('.')}."


def number(text: str, kind: Callable[[str], Number]) -> Number | None:
    """Parses typed text as `int` or `float`. Returns None if it is blank, and raises Problem if it is no number."""
    try:
        return kind(text) if text.strip() else None
    except ValueError:
        raise Problem(f"{text[:40]!r} is not a {'whole ' if kind is int else ''}number") from None


def moment(millis: Millis, zone: tzinfo) -> str:
    """Returns the time as the console shows it, in this zone."""
    try:
        return f"{clock.to_datetime(millis).astimezone(zone):%Y-%m-%d %H:%M:%S}"
    except OverflowError:
        # At the very end of the calendar, or its start.
        return clock.iso(millis)


def hours(millis: Millis) -> str:
    return f"{millis / clock.HOUR:,.2f}"


def duration(millis: Millis) -> str:
    """Returns the duration in the largest unit that fits, such as "3 h" or "1.5 s"."""
    for unit, name in ((clock.DAY, "d"), (clock.HOUR, "h"), (clock.MINUTE, "min")):
        if millis >= unit:
            return f"{millis // unit} {name}"
    if millis >= clock.SECOND:
        seconds = f"{millis / 1000:.1f}".removesuffix(".0")
        return f"{seconds} s"
    return f"{max(millis, 0)} ms"


def browser(user_agent: str | None) -> str:
    """Returns enough of a User-Agent header to recognise a login by, such as "Firefox on Windows"."""
    header = user_agent or ""
    name = next((name for mark, name in _BROWSERS.items() if mark in header), header[:40] or "Not known")
    system = next((name for mark, name in _SYSTEMS.items() if mark in header), None)
    return f"{name} on {system}" if system else name
