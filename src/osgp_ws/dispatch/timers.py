"""What time does to waiting requests: they wake, and they expire. Organisations take turns at both."""

from collections.abc import Collection

from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Select,
    TextClause,
    bindparam,
    func,
    select,
    text,
    update,
)

from osgp_ws.alarms import from_silence
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.model import errors
from osgp_ws.model.clock import Millis
from osgp_ws.model.queue.states import State
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue import transitions, urgency
from osgp_ws.store.queue.transitions import Move
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.queue import IS_HEAD, IS_WAITING, IS_WAKING, request

_AT_ONCE = 500
_IS_WAKING = text(IS_WAKING)
_IS_WAITING = text(IS_WAITING)


def _soonest(timer: Column[int], is_set: TextClause, holder: object) -> Select[int]:
    return select(timer).where(request.c.organisation_id == holder, is_set).order_by(timer)


def _due(timer: Column[int], is_set: TextClause) -> Select[int, int]:
    due = _soonest(timer, is_set, bindparam("holder")).where(timer <= bindparam("now"))
    return due.with_only_columns(request.c.id, request.c.device_id).limit(bindparam("limit"))


_NEXT_TIMERS = Prepared(
    select(
        organisation.c.id,
        _soonest(request.c.wake_at, _IS_WAKING, organisation.c.id).limit(1).label("wake_at"),
        _soonest(request.c.expires_at, _IS_WAITING, organisation.c.id).limit(1).label("expires_at"),
    )
)
_DUE = (_due(request.c.wake_at, _IS_WAKING), _due(request.c.expires_at, _IS_WAITING))
# Through a function and "+ 0", so that the index on the device is used.
_OVERDUE_SCHEDULED = select(request.c.device_id).where(
    among(request.c.device_id, "ids"),
    func.trim(request.c.state) == State.SCHEDULED.value,
    request.c.wake_at + 0 <= bindparam("now"),
)


def _next_moments(connection: Connection) -> dict[int, Millis]:
    """Returns, by organisation id, when its next timer is due."""
    found = {}
    for holder, *timers in _NEXT_TIMERS.rows(connection):
        moments = [moment for moment in timers if moment is not None]
        if moments:
            found[holder] = min(moments)
    return found


def time_to_next(transaction: Transaction) -> Millis | None:
    """Returns the time until `fire` has something to do."""
    moments = _next_moments(transaction.connection).values()
    return max(0, min(moments) - transaction.now) if moments else None


def fire(transaction: Transaction, most: int = _AT_ONCE) -> None:
    """Wakes the requests whose time has come, and fails those that have expired.

    Each organisation that has timers due gets an equal part of `most`.
    """
    connection = transaction.connection
    now = transaction.now
    holders = [holder for holder, moment in _next_moments(connection).items() if moment <= now]
    if not holders:
        return
    share = max(most // len(holders), 1)
    concerned = {
        row.id: row.device_id
        for holder in holders
        for query in _DUE
        for row in connection.execute(query, {"holder": holder, "now": now, "limit": share})
    }
    devices.lock(transaction, set(concerned.values()))
    is_concerned = request.c.id.in_(concerned)
    _wake(transaction, is_concerned & (request.c.wake_at <= now))
    _expire(transaction, is_concerned & (request.c.expires_at <= now) & _IS_WAITING)


def with_overdue_scheduled_request(transaction: Transaction, device_ids: Collection[int]) -> set[int]:
    """Returns those of these devices for which a scheduled request is due, and has yet to be woken."""
    rows = transaction.execute(_OVERDUE_SCHEDULED, {"ids": device_ids, "now": transaction.now})
    return {row.device_id for row in rows}


def _wake(transaction: Transaction, condition: ColumnElement[bool]) -> None:
    """Ends the wait of these requests, and puts the scheduled ones in their devices' queues."""
    request_rows = transaction.execute(
        select(*transitions.QUEUE_COLUMNS).where(condition).with_for_update(key_share=True)
    ).all()
    transaction.execute(
        update(request)
        .where(request.c.id.in_([request_row.id for request_row in request_rows]))
        .values(wake_at=None)
    )
    scheduled = [request_row for request_row in request_rows if request_row.state == State.SCHEDULED]
    transitions.move(
        transaction, [Move(request_row, State.QUEUED, "Its time has come") for request_row in scheduled]
    )
    # A head that has not started steps back, in case it became due later than one of these.
    device_ids = {request_row.device_id for request_row in scheduled}
    unstarted = request.c.dispatcher.is_(None) & (request.c.attempts == 0) & ~request.c.maybe_sent
    heads = update(request).where(request.c.device_id.in_(device_ids), text(IS_HEAD), unstarted)
    transaction.execute(heads.values(is_head=False, wake_at=None))
    transitions.promote_next(transaction, device_ids)
    urgency.let_urgent_requests_ahead(transaction, device_ids)


def _expire(transaction: Transaction, condition: ColumnElement[bool]) -> None:
    """Fails these requests as expired, and marks a device as unreachable if an attempt at it had failed."""
    query = (
        select(*transitions.QUEUE_COLUMNS, request.c.explanation)
        .where(condition)
        .with_for_update(key_share=True)
    )
    moves = []
    unreachable = []
    for request_row in transaction.execute(query).all():
        failure = transitions.failure_while_waiting(request_row)
        last_attempt = (
            f"Last attempt: {request_row.explanation}" if request_row.explanation else "Its turn never came."
        )
        note = f"Expired. {last_attempt}"
        moves.append(
            Move(request_row, State.FAILED, note, transitions.result_columns(failure, errors.EXPIRED, note))
        )
        if request_row.attempts and request_row.explanation:
            unreachable.append(
                Cause(request_row.device_id, AlarmKind.UNREACHABLE, transaction.now, request_row.explanation)
            )
    from_silence.record_silence(transaction, unreachable)
    transitions.move(transaction, moves)
