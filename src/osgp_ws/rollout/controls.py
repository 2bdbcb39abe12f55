"""What an operator can do to a rollout."""

from enum import StrEnum

from osgp_ws.model.errors import Problem
from osgp_ws.rollout import rollouts
from osgp_ws.rollout.model import ACTIVE, ENDED, STOPPED, Rollout, RolloutState
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.signals import Channel


class Action(StrEnum):
    PAUSE = "pause"
    RESUME = "resume"
    RETRY = "retry"
    ABORT = "abort"
    UNDO = "undo"
    LIFT = "lift"


_PAST = dict(zip(Action, ("paused", "resumed", "retried", "aborted", "undone", "lifted"), strict=True))


def possible(rollout: Rollout) -> list[Action]:
    state = rollout.state
    is_possible = {
        Action.PAUSE: state in ACTIVE,
        Action.RESUME: state in STOPPED,
        Action.RETRY: not rollout.is_undoing and state not in (RolloutState.SCHEDULED, RolloutState.ABORTED),
        Action.ABORT: state not in ENDED,
        Action.UNDO: rollout.content is not None
        and state not in (RolloutState.SCHEDULED, RolloutState.UNDOING),
        Action.LIFT: rollout.window is not None,
    }
    return [action for action in Action if is_possible[action]]


def apply(transaction: Transaction, number: int, action: Action, operator: str) -> Rollout:
    rollout = rollouts.get(transaction.connection, number, lock=True)
    if action is Action.LIFT and rollout.window is None:
        raise Problem(f"rollout {number} has no daily window")
    if action not in possible(rollout):
        only_reads = " and only reads" if rollout.content is None else ""
        raise Problem(f"rollout {number} is {rollout.state}{only_reads}, so it cannot be {_PAST[action]}")
    match action:
        case Action.PAUSE:
            stop(transaction, rollout, RolloutState.PAUSED, f"Paused by {operator}.")
        case Action.ABORT:
            stop(transaction, rollout, RolloutState.ABORTED, f"Aborted by {operator}.")
        case Action.RESUME:
            _resume(transaction, rollout)
        case Action.RETRY:
            _retry(transaction, rollout)
        case Action.UNDO:
            _undo(transaction, rollout)
        case Action.LIFT:
            rollout.window = None
    rollouts.save(transaction, rollout)
    done = {Action.UNDO: "undid", Action.LIFT: "lifted the window of"}.get(action, _PAST[action])
    activity.record(transaction, operator, done, f"rollout {number}")
    transaction.signal(Channel.ROLLOUTS)
    return rollout


def stop(transaction: Transaction, rollout: Rollout, state: RolloutState, note: str) -> None:
    """Also withdraws the changes that have not left yet."""
    rollout.become(state, note, transaction.now)
    rollouts.withdraw_unsent(transaction, rollout, is_undoing=rollout.is_undoing)


def _resume(transaction: Transaction, rollout: Rollout) -> None:
    if rollout.state is RolloutState.HALTED:
        rollout.tolerated = rollouts.failures(transaction.connection, rollout)
    rollout.has_consent |= rollout.awaits_consent
    going = RolloutState.SCHEDULED if rollout.start_at > transaction.now else RolloutState.RUNNING
    _go_on(transaction, rollout, RolloutState.UNDOING if rollout.is_undoing else going)


def _retry(transaction: Transaction, rollout: Rollout) -> None:
    waves = rollouts.queue_failed(transaction, rollout.id)
    if not waves:
        raise Problem(f"no device has failed in rollout {rollout.id}")
    rollout.wave = min(waves)
    rollout.tolerated = 0
    # A pause is someone's decision, which retrying does not overrule.
    if rollout.state is not RolloutState.PAUSED:
        _go_on(transaction, rollout, RolloutState.RUNNING)


def _undo(transaction: Transaction, rollout: Rollout) -> None:
    rollout.is_undoing, rollout.start_at = True, min(rollout.start_at, transaction.now)
    _go_on(transaction, rollout, RolloutState.UNDOING)
    rollouts.withdraw_unsent(transaction, rollout, is_undoing=False)
    rollouts.queue_for_undo(transaction, rollout.id)


def _go_on(transaction: Transaction, rollout: Rollout, state: RolloutState) -> None:
    rollout.awaits_consent = False
    rollout.become(state, "", transaction.now)
