"""What an operator can do to a rollout."""

from enum import StrEnum

from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import Problem
from osgp_ws.rollout import member_queue, member_requests, rollouts
from osgp_ws.rollout.kinds.restoration import Restoration
from osgp_ws.rollout.model import ACTIVE, ENDED, STOPPED, Rollout, RolloutState
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.signals import Channel


class Action(StrEnum):
    PAUSE = "pause"
    RESUME = "resume"
    RETRY = "retry"
    ABORT = "abort"
    UNDO = "undo"
    # Removes the daily window.
    LIFT = "lift"


_PAST_PARTICIPLES = {
    Action.PAUSE: "paused",
    Action.RESUME: "resumed",
    Action.RETRY: "retried",
    Action.ABORT: "aborted",
    Action.UNDO: "undone",
    Action.LIFT: "lifted",
}
_ACTIVITY_WORDS = _PAST_PARTICIPLES | {Action.UNDO: "undid", Action.LIFT: "lifted the window of"}


def can_be_undone(rollout: Rollout) -> bool:
    """Returns whether its kind has a way back. One that only reads needs none, and a restoration is one itself."""
    return rollout.content is not None and rollout.kind != Restoration.name


def possible(rollout: Rollout) -> list[Action]:
    """Returns the actions that the rollout allows in its present state."""
    state = rollout.state
    is_possible = {
        Action.PAUSE: state in ACTIVE,
        Action.RESUME: state in STOPPED,
        Action.RETRY: not rollout.is_undoing and state not in (RolloutState.SCHEDULED, RolloutState.ABORTED),
        Action.ABORT: state not in ENDED,
        Action.UNDO: can_be_undone(rollout) and state not in (RolloutState.SCHEDULED, RolloutState.UNDOING),
        Action.LIFT: rollout.window is not None,
    }
    return [action for action in Action if is_possible[action]]


def apply(transaction: Transaction, actor: Actor, number: int, action: Action) -> Rollout:
    """Carries out an operator's action, and returns the changed rollout.

    Raises a Problem if it is not possible.
    """
    rollout = rollouts.get(transaction.connection, actor.scope, number, lock=True)
    if action is Action.LIFT and rollout.window is None:
        raise Problem(f"rollout {number} has no daily window")
    if action is Action.UNDO and rollout.kind == Restoration.name:
        raise Problem(
            f"rollout {number} puts back what the devices were asked to hold, so it cannot be undone"
        )
    if action not in possible(rollout):
        only_reads = " and only reads" if rollout.content is None else ""
        raise Problem(
            f"rollout {number} is {rollout.state}{only_reads}, so it cannot be {_PAST_PARTICIPLES[action]}"
        )
    match action:
        case Action.PAUSE:
            stop(transaction, rollout, RolloutState.PAUSED, f"Paused by {actor.name}.")
        case Action.ABORT:
            stop(transaction, rollout, RolloutState.ABORTED, f"Aborted by {actor.name}.")
        case Action.RESUME:
            _resume(transaction, rollout)
        case Action.RETRY:
            _retry(transaction, rollout)
        case Action.UNDO:
            _undo(transaction, rollout)
        case Action.LIFT:
            rollout.window = None
    rollouts.save(transaction, rollout)
    rollouts.record(transaction, actor, _ACTIVITY_WORDS[action], rollout)
    transaction.signal(Channel.ROLLOUTS)
    return rollout


def stop(transaction: Transaction, rollout: Rollout, state: RolloutState, note: str) -> None:
    """Puts the rollout in a state in which it sends nothing, and withdraws the changes that have not left yet."""
    rollout.become(state, note, transaction.now)
    member_requests.withdraw_unsent(transaction, rollout, is_undoing=rollout.is_undoing)


def _resume(transaction: Transaction, rollout: Rollout) -> None:
    """Lets a stopped rollout go on. That accepts the failures that halted it, and gives any consent it awaits."""
    if rollout.state is RolloutState.HALTED:
        rollout.tolerated = member_queue.count_failures(transaction.connection, rollout)
    if rollout.awaits_consent:
        rollout.has_consent = True
    if rollout.is_undoing:
        _activate(transaction, rollout, RolloutState.UNDOING)
    elif rollout.start_at > transaction.now:
        _activate(transaction, rollout, RolloutState.SCHEDULED)
    else:
        _activate(transaction, rollout, RolloutState.RUNNING)


def _retry(transaction: Transaction, rollout: Rollout) -> None:
    """Makes the failed devices pending again, and goes back to the earliest wave that has one."""
    waves = member_queue.queue_failed(transaction, rollout.id)
    if not waves:
        raise Problem(f"no device has failed in rollout {rollout.id}")
    rollout.wave = min(waves)
    rollout.tolerated = 0
    # A pause is someone's decision, which retrying does not overrule.
    if rollout.state is not RolloutState.PAUSED:
        _activate(transaction, rollout, RolloutState.RUNNING)


def _undo(transaction: Transaction, rollout: Rollout) -> None:
    """Turns the rollout round: it withdraws its unsent changes, and queues the changed devices to be restored."""
    rollout.is_undoing = True
    rollout.start_at = min(rollout.start_at, transaction.now)
    _activate(transaction, rollout, RolloutState.UNDOING)
    member_requests.withdraw_unsent(transaction, rollout, is_undoing=False)
    member_queue.queue_for_undo(transaction, rollout.id)


def _activate(transaction: Transaction, rollout: Rollout, state: RolloutState) -> None:
    """Puts the rollout in an active state, with no note and no consent awaited."""
    rollout.awaits_consent = False
    rollout.become(state, "", transaction.now)
