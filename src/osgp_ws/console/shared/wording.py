"""Times, values and outcomes in plain words."""

import dataclasses
import json
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import Any, TypeVar

from osgp_ws.lighting import relay_words
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.relays import RelayState
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.device_values import plain_text
from osgp_ws.model.queue.requests import Request
from osgp_ws.model.queue.states import FailureKind, State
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
_ADVICE = {
    FailureKind.NEVER_SENT: "Nothing reached the device. Check its power, link and address, then retry.",
    FailureKind.OUTCOME_UNKNOWN: "The device may or may not have acted. Read it before you retry.",
    FailureKind.REFUSED: "A retry will probably be refused too. Check that this device supports these values.",
}
_ADVICE_BY_CODE = {
    104: "Enable the organisation with osgp-ws org enable, then retry.",
    202: "Give the device its public key with osgp-ws device update, then retry.",
    203: "Send it a light schedule. If it has one already, use osgp-ws device update --set has_schedule=true.",
    207: "The device must be activated and IN_USE. Retry when it is.",
    301: "The organisation has lost its right on this device. Grant it with osgp-ws device grant, then retry.",
    304: "Someone may be working on the device. Retry when its maintenance is over.",
    401: "The sender must correct the values.",
    402: "A device of type PSLD has no tariff relay, so a retry would fail too.",
    407: "This device's protocol has no such operation, so a retry would fail too.",
}


def sentence(problem: Problem) -> str:
    text = str(problem)
    return f"{text[0].upper()}{text[1:].rstrip('.')}."


def number(text: str, kind: Callable[[str], Number]) -> Number | None:
    try:
        return kind(text) if text.strip() else None
    except ValueError:
        raise Problem(f"{text[:40]!r} is not a {'whole ' if kind is int else ''}number") from None


def moment(millis: Millis, zone: tzinfo) -> str:
    try:
        return f"{clock.to_datetime(millis).astimezone(zone):%Y-%m-%d %H:%M:%S}"
    except OverflowError:
        # At the very end of the calendar, or its start.
        return clock.iso(millis)


def hours(millis: Millis) -> str:
    return f"{millis / clock.HOUR:,.2f}"


def duration(millis: Millis) -> str:
    for unit, name in ((clock.DAY, "d"), (clock.HOUR, "h"), (clock.MINUTE, "min")):
        if millis >= unit:
            return f"{millis // unit} {name}"
    return (
        f"{millis / 1000:.1f}".removesuffix(".0") + " s" if millis >= clock.SECOND else f"{max(millis, 0)} ms"
    )


def context(request: Request, behind: str | None, has_dispatcher: bool, zone: tzinfo) -> tuple[str, str]:
    """Why the request is as it is, and what to do about it."""
    if request.state is State.SUCCEEDED:
        return request.explanation or "It was carried out.", ""
    if request.state is State.CANCELLED:
        was_sent = request.failure is FailureKind.OUTCOME_UNKNOWN
        effect = (
            "An earlier attempt may have reached the device." if was_sent else "Nothing reached the device."
        )
        return f"{request.explanation}. {effect}", "A retry makes it again, under a new UID."
    if request.state is State.FAILED:
        by_code = _ADVICE_BY_CODE.get(request.fault.code or 0) if request.fault else None
        return request.explanation or "It failed.", by_code or _ADVICE[
            request.failure or FailureKind.OUTCOME_UNKNOWN
        ]
    if not has_dispatcher:
        return (
            "No dispatcher is running, so nothing is being sent.",
            "Start osgp-ws serve with the role all or dispatcher.",
        )
    return _why_it_waits(request, behind, zone)


def _why_it_waits(request: Request, behind: str | None, zone: tzinfo) -> tuple[str, str]:
    if request.state is State.SCHEDULED:
        return (
            f"The sender asked for it to start at {moment(request.due_at, zone)}.",
            "It starts by itself, unless you cancel it.",
        )
    if request.state is State.RUNNING:
        return f"We are talking to the device now, in attempt {request.attempts}.", ""
    if behind:
        return (
            "The device takes one request at a time, and an earlier one has not finished.",
            "Wait, or cancel the one ahead.",
        )
    if request.wake_at:
        cause = request.explanation or "The device is busy handing over its events."
        advice = f"The next attempt is at {moment(request.wake_at, zone)}, or when the device registers."
        return cause, f"{advice} It expires at {moment(request.expires_at, zone)}."
    return "It is next for its device, and starts as soon as a dispatcher has room.", ""


def values_of(message: Any) -> list[tuple[str, list[str]]]:
    """A message's given fields, by their SOAP names, with a line for each value."""
    rows = []
    for field in dataclasses.fields(message):
        value = getattr(message, field.name)
        if field.name == "configuration" and value:
            rows += values_of(value)
        elif value not in (None, []) and field.name != "device_identification":
            items = getattr(value, "relay_map", value)
            rows.append(
                (
                    str(field.metadata.get("name") or field.name.title().replace("_", "")),
                    [_text(one) for one in (items if isinstance(items, list) else [items])],
                )
            )
    return rows


def _joined(lines: list[str]) -> str:
    """Brackets show where a value with parts of its own ends."""
    return " and ".join(f"({line})" if ", " in line else line for line in lines)


def _text(value: Any) -> str:
    if isinstance(value, RelayMap):
        return f"{value.index}: {value.relay_type} at address {value.address}" + (
            f" ({value.alias})" if value.alias else ""
        )
    if isinstance(value, RelayState):
        return relay_words.reported(value)
    if dataclasses.is_dataclass(value):
        return ", ".join(f"{name} {_joined(lines)}" for name, lines in values_of(value) if any(lines))
    if isinstance(value, datetime):
        return clock.format_datetime(value)
    if isinstance(value, dict):
        return json.dumps(value)
    return plain_text(value)
