"""A dispatcher's turn: record the attempts that have ended, and claim what is ready."""

from collections.abc import Sequence

from osgp_ws.dispatch import timers
from osgp_ws.dispatch.claims import Claim, claim
from osgp_ws.dispatch.outcomes import AttemptOutcome, record
from osgp_ws.model.clock import Millis
from osgp_ws.model.protocols.link import LeaseLost
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.queue import leases, lines


def turn(
    transaction: Transaction,
    dispatcher: str,
    ended: Sequence[AttemptOutcome],
    divide: lines.Division | None = None,
) -> tuple[list[Claim], Millis | None]:
    """Returns the new claims, and the time until the next timer. Without `divide` it claims nothing."""
    # The fence: a dispatcher whose work was taken over records nothing, and gets nothing.
    if not leases.is_held(transaction, dispatcher):
        raise LeaseLost
    if ended:
        record(transaction, ended)
    next_timer = timers.time_to_next(transaction)
    ready = lines.take(transaction, divide) if divide else []
    if ready and next_timer == 0:
        ready = _without_due_timers(transaction, ready)
    return claim(transaction, dispatcher, ready) if ready else [], next_timer


def _without_due_timers(transaction: Transaction, ready: list[AnyRow]) -> list[AnyRow]:
    """Leaves out what has expired, and what a scheduled request that is due may belong ahead of."""
    overdue = timers.with_overdue_scheduled_request(transaction, [row.device_id for row in ready])
    return [row for row in ready if row.expires_at > transaction.now and row.device_id not in overdue]
