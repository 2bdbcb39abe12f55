"""Dispatchers' leases, and what becomes of the requests of one whose lease runs out."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from osgp_ws.model.clock import Millis
from osgp_ws.model.queue.states import State
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.queue import transitions
from osgp_ws.store.queue.transitions import Move
from osgp_ws.store.tables.queue import dispatcher, request

_is_named = dispatcher.c.name == bindparam("who")
_HELD = Prepared(select(dispatcher.c.name).where(_is_named).with_for_update(read=True, key_share=True))
_RENEW = update(dispatcher).where(_is_named)


@dataclass(slots=True)
class Dispatcher:
    name: str
    started_at: Millis
    lease_until: Millis
    is_alive: bool


def dispatchers(connection: Connection) -> list[Dispatcher]:
    now = read_clock(connection)
    rows = connection.execute(select(dispatcher).order_by(dispatcher.c.started_at))
    return [Dispatcher(row.name, row.started_at, row.lease_until, row.lease_until > now) for row in rows]


def any_alive(connection: Connection) -> bool:
    return any(one.is_alive for one in dispatchers(connection))


def renew(transaction: Transaction, name: str, lease: Millis, *, is_first: bool = False) -> bool:
    """Extends a lease, or returns False if another dispatcher has taken its work over.

    Running late alone does no harm.
    """
    until = _ending_at(transaction.now + lease)
    if transaction.execute(_RENEW, {"who": name} | until).rowcount:
        return True
    if is_first:
        transaction.execute(insert(dispatcher), {"name": name, "started_at": transaction.now} | until)
    return is_first


def end_all(transaction: Transaction) -> None:
    """Leaves every dispatcher's requests free to be taken over."""
    transaction.execute(update(dispatcher).values(_ending_at(0)))


def _ending_at(moment: Millis) -> dict[str, Millis]:
    return {"lease_until": moment, "confirmed_until": moment}


def is_held(transaction: Transaction, name: str) -> bool:
    """Whether the dispatcher still has its lease. If so, nobody can take it before this transaction ends."""
    return bool(_HELD.rows(transaction.connection, who=name))


def take_over(transaction: Transaction) -> int:
    """Puts back the requests of dispatchers whose lease ran out; returns how many."""
    lapsed = select(dispatcher.c.name).where(dispatcher.c.lease_until < transaction.now)
    names = transaction.connection.scalars(lapsed.with_for_update(skip_locked=True)).all()
    return sum(leave(transaction, name, f"{name} stopped answering") for name in names)


def leave(transaction: Transaction, name: str, reason: str) -> int:
    transaction.execute(delete(dispatcher).where(dispatcher.c.name == name))
    return put_back(transaction, name, reason)


def put_back(transaction: Transaction, name: str, reason: str, keep: Collection[int] = ()) -> int:
    """Queues a dispatcher's running requests again, except those in `keep`, and returns how many.

    They stay at the head of their queues, and it costs them no attempt.
    """
    # No device lock: the order of the queue does not change.
    held = select(*transitions.QUEUE_COLUMNS).where(request.c.dispatcher == name).order_by(request.c.id)
    request_rows = [
        request_row
        for request_row in transaction.execute(held.with_for_update(key_share=True))
        if request_row.id not in keep
    ]
    note = f"{reason}; the device may have the request already"
    transitions.move(
        transaction,
        [
            Move(
                request_row,
                State.QUEUED,
                note,
                {"dispatcher": None, "maybe_sent": True, "attempts": request_row.attempts - 1},
            )
            for request_row in request_rows
        ],
    )
    if request_rows:
        transaction.signal(Channel.WORK)
    return len(request_rows)
