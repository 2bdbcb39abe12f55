"""What time does to requests: leases that run out, timers that fire, and requests that expire."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, insert, select, text, update

from osgp_ws.model import errors
from osgp_ws.model.alarms import AlarmKind, Cause
from osgp_ws.model.clock import Millis
from osgp_ws.model.states import State
from osgp_ws.store.database import tables
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.database.tables import dispatcher, request
from osgp_ws.store.fleet import devices, relays
from osgp_ws.store.queue import transitions, urgency
from osgp_ws.store.queue.transitions import Move

_BATCH = 500

_is_waking = request.c.wake_at.is_not(None)
_NEXT_TIMERS = Prepared(
    select(
        select(func.min(request.c.wake_at)).where(_is_waking).label("wake_at"),
        select(func.min(request.c.expires_at)).where(text(tables.IS_WAITING)).label("expires_at"),
    )
)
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
    """False if another dispatcher has taken this one's work over. Running late alone does no harm."""
    until = {"lease_until": transaction.now + lease}
    if transaction.execute(_RENEW, {"who": name} | until).rowcount:
        return True
    if is_first:
        transaction.execute(insert(dispatcher), {"name": name, "started_at": transaction.now} | until)
    return is_first


def is_held(transaction: Transaction, name: str) -> bool:
    """If so, nobody can take it before this transaction ends."""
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
    """They stay at the head of their queues, and it costs them no attempt."""
    # No device lock: the order of the queue does not change.
    held = select(*transitions.PLACE).where(request.c.dispatcher == name).order_by(request.c.id)
    places = [
        place for place in transaction.execute(held.with_for_update(key_share=True)) if place.id not in keep
    ]
    note = f"{reason}; the device may have the request already"
    transitions.move(
        transaction,
        [
            Move(
                place,
                State.QUEUED,
                note,
                {"dispatcher": None, "maybe_sent": True, "attempts": place.attempts - 1},
            )
            for place in places
        ],
    )
    if places:
        transaction.signal(Channel.WORK)
    return len(places)


def next_timer(transaction: Transaction) -> Millis | None:
    """The time until `fire_timers` has something to do."""
    moments = [moment for moment in _NEXT_TIMERS.rows(transaction.connection)[0] if moment is not None]
    return max(0, min(moments) - transaction.now) if moments else None


def fire_timers(transaction: Transaction) -> bool:
    """Returns whether there may be more."""
    now = transaction.now
    is_due = _is_waking & (request.c.wake_at <= now)
    is_expired = (request.c.expires_at <= now) & text(tables.IS_WAITING)
    concerned = {
        id_: device_id
        for condition, order in ((is_due, request.c.wake_at), (is_expired, request.c.expires_at))
        for id_, device_id in transaction.execute(
            select(request.c.id, request.c.device_id).where(condition).order_by(order).limit(_BATCH)
        )
    }
    devices.lock(transaction, set(concerned.values()))
    is_concerned = request.c.id.in_(concerned)
    _wake(transaction, is_concerned & is_due)
    _expire(transaction, is_concerned & is_expired)
    return len(concerned) >= _BATCH


def _wake(transaction: Transaction, condition: ColumnElement[bool]) -> None:
    places = transaction.execute(
        select(*transitions.PLACE).where(condition).with_for_update(key_share=True)
    ).all()
    transaction.execute(
        update(request).where(request.c.id.in_([place.id for place in places])).values(wake_at=None)
    )
    scheduled = [place for place in places if place.state == State.SCHEDULED]
    transitions.move(transaction, [Move(place, State.QUEUED, "Its time has come") for place in scheduled])
    # A head that has not started steps back, in case it became due later than one of these.
    device_ids = {place.device_id for place in scheduled}
    unstarted = request.c.dispatcher.is_(None) & (request.c.attempts == 0) & ~request.c.maybe_sent
    heads = update(request).where(request.c.device_id.in_(device_ids), text(tables.IS_HEAD), unstarted)
    transaction.execute(heads.values(is_head=False, wake_at=None))
    transitions.advance(transaction, device_ids)
    urgency.let_through(transaction, device_ids)


def _expire(transaction: Transaction, condition: ColumnElement[bool]) -> None:
    query = select(*transitions.PLACE, request.c.explanation).where(condition).with_for_update(key_share=True)
    moves, unreachable = [], []
    for place in transaction.execute(query).all():
        failure = transitions.unsent_or_unknown(place)
        last_attempt = f"Last attempt: {place.explanation}" if place.explanation else "Its turn never came."
        note = f"Expired. {last_attempt}"
        moves.append(Move(place, State.FAILED, note, transitions.outcome(failure, errors.EXPIRED, note)))
        if place.attempts and place.explanation:
            unreachable.append(
                Cause(place.device_id, AlarmKind.UNREACHABLE, transaction.now, place.explanation)
            )
    relays.record_silence(transaction, unreachable)
    transitions.move(transaction, moves)
