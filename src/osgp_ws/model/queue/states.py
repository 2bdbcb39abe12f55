"""The life of a request: its states, the moves between them, and the ways to fail."""

from enum import StrEnum


class State(StrEnum):
    SCHEDULED = "scheduled"
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


class FailureKind(StrEnum):
    NEVER_SENT = "never_sent"
    OUTCOME_UNKNOWN = "outcome_unknown"
    REFUSED = "refused"


# None stands for a request that is being accepted. One that needs no device succeeds there and then.
TRANSITIONS: dict[State | None, tuple[State, ...]] = {
    None: (State.SCHEDULED, State.QUEUED, State.SUCCEEDED),
    State.SCHEDULED: (State.QUEUED, State.CANCELLED),
    State.QUEUED: (State.RUNNING, State.FAILED, State.CANCELLED),
    State.RUNNING: (State.QUEUED, State.SUCCEEDED, State.FAILED),
    State.SUCCEEDED: (),
    State.FAILED: (),
    State.CANCELLED: (),
}

FINAL = frozenset(state for state in State if not TRANSITIONS[state])
CANCELLABLE = frozenset(state for state in State if State.CANCELLED in TRANSITIONS[state])
RETRYABLE = FINAL - {State.SUCCEEDED}
