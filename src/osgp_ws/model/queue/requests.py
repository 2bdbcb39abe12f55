"""A request on its way in, and as it stands in the table."""

import re
from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache
from typing import Protocol

from osgp_ws.model import clock
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.queue.intents import Intent
from osgp_ws.model.queue.states import FailureKind, State

DEFAULT_PRIORITY = 4
# For our own requests, so that clients' go first when not every device can be called at once.
LOWEST_PRIORITY = 0


_UID_IN_TEXT = re.compile(r"(?<!\S)(?P<bracket>\(?)(?P<uid>[^\s|]+\|{3}[^\s|]+\|{3}[0-9]+)")


def correlation_uid(organisation: str, device: str, stamp: Millis) -> str:
    return f"{organisation}|||{device}|||{_digits(stamp // clock.SECOND)}{stamp % clock.SECOND:03}"


def organisation_of(uid: str) -> str:
    return uid.partition("|||")[0]


def without_foreign_uids(text: str, scope: Scope) -> str:
    """Returns the text with words in place of each UID that is outside the scope, such as that of what won."""

    def shown(found: re.Match[str]) -> str:
        is_own = scope.includes(organisation_of(found["uid"]))
        return found[0] if is_own else f"{found['bracket']}another organisation's request"

    return _UID_IN_TEXT.sub(shown, text) if "|||" in text else text


@lru_cache(maxsize=8)
def _digits(second: int) -> str:
    return f"{clock.to_datetime(second * clock.SECOND):%Y%m%d%H%M%S}"


class Command(Protocol):
    """The request element of an operation that concerns one device."""

    device_identification: str


@dataclass(slots=True)
class Caller:
    organisation: str
    user: str
    application: str
    # Of a SOAP client.
    address: str = ""

    @property
    def actor(self) -> Actor:
        """The caller as the activity names it, beside our own operators."""
        return Actor(f"{self.user} of {self.organisation} (SOAP)", self.address, Scope.of(self.organisation))


@dataclass(slots=True)
class Submission:
    caller: Caller
    command: Command
    priority: int = DEFAULT_PRIORITY
    time_to_live: Millis | None = None
    idempotency_key: str | None = None
    retry_of: str | None = None
    # For a command that has no scheduled_time of its own.
    not_before: Millis | None = None
    # For one that carries out an earlier decision, as a retry does. Any other is a new intent.
    intent: Intent | None = None


class Direction(StrEnum):
    SENT = "sent"
    RECEIVED = "received"
    REMARK = "remark"


@dataclass(slots=True)
class Trace:
    """One thing that happened during an attempt. With a protocol, `text` is its message in base64."""

    direction: Direction
    text: str
    protocol: str | None = None


@dataclass(slots=True)
class Step:
    """One row of a request's timeline."""

    at: Millis
    state: State
    attempt: int
    note: str
    traces: list[Trace] = field(default_factory=list)


@dataclass(slots=True, kw_only=True)
class Request:
    id: int
    correlation_uid: str
    organisation: str
    device: str
    operation: str
    state: State
    user_name: str
    application: str
    priority: int
    attempts: int
    accepted_at: Millis
    due_at: Millis
    wake_at: Millis | None
    expires_at: Millis
    finished_at: Millis | None
    failure: FailureKind | None
    fault: FaultDetail | None
    # For operators: why the last attempt failed, or what went less than well in a success.
    explanation: str | None
    retry_of: str | None
    payload: str
    result: str | None


@dataclass(slots=True)
class Progress:
    """What a poll needs to know of a request."""

    id: int
    state: State
    attempts: int
    due_at: Millis
    wake_at: Millis | None
    fault: FaultDetail | None
    explanation: str | None
    result: str | None
    # The request at the head of the device's queue, if that is another; "" if it is not the caller's.
    behind: str | None
    # The organisation takes notifications, and has not read this result yet.
    awaits_collection: bool


def why_waiting(
    state: State, attempts: int, due_at: Millis, wake_at: Millis | None, behind: str | None
) -> str:
    """Says why a request has no result yet, for the client who polls it."""
    if state is State.SCHEDULED:
        return f"Scheduled for {clock.iso(due_at)}"
    if state is State.RUNNING:
        return f"Running, attempt {attempts}"
    if behind is not None:
        return f"Queued behind {behind or 'a request of another organisation'}"
    if wake_at is not None:
        return f"Queued, attempt {attempts + 1} follows by {clock.iso(wake_at)}"
    return "Queued, next for its device"
