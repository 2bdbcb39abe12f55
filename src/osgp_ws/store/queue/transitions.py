"""Moves requests through each device's queue. Every change of state goes through here.

Locks are taken in one order: devices, then their requests, then organisations, and last their feeds.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import BindParameter, bindparam, exists, insert, select, text, update

from osgp_ws.model import errors
from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.queue.requests import Trace
from osgp_ws.model.queue.shares import Liveness
from osgp_ws.model.queue.states import FINAL, TRANSITIONS, FailureKind, State
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import AtOnce, Prepared
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.liveness import liveness_at
from osgp_ws.store.queue import counting, feed, notifications
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import IS_BEHIND, IS_HEAD, request, step

# What `move` needs to know of a request.
QUEUE_COLUMNS = (
    request.c.id,
    request.c.correlation_uid,
    request.c.organisation_id,
    request.c.device_id,
    request.c.operation,
    request.c.state,
    request.c.attempts,
    request.c.maybe_sent,
    request.c.due_at,
    request.c.is_head,
)

_DEVICE: BindParameter[Any] = bindparam("device")
_UPDATE = AtOnce(update(request).where(request.c.id == bindparam("request")))
_LOG = AtOnce(insert(step))
_BACKLOG = Prepared(
    update(organisation)
    .where(organisation.c.id == bindparam("organisation"))
    .values(backlog=organisation.c.backlog + bindparam("change"))
)
_NOW = bindparam("now", type_=request.c.due_at.type)
_LIVENESS = select(liveness_at(_NOW)).where(device.c.id == _DEVICE).scalar_subquery()
_others = request.alias("others")
_ADVANCE = Prepared(
    update(request)
    .where(
        request.c.id
        == select(_others.c.id)
        .where(_others.c.device_id == _DEVICE, text(IS_BEHIND))
        .order_by(_others.c.due_at, _others.c.id)
        .limit(1)
        .scalar_subquery(),
        ~exists().where(_others.c.device_id == _DEVICE, text(IS_HEAD)),
    )
    .values(
        is_head=True,
        liveness=_LIVENESS,
        wake_at=select(device.c.busy_until)
        .where(device.c.id == _DEVICE, device.c.busy_until > _NOW)
        .scalar_subquery(),
    )
)
_WITH_QUEUE = Prepared(
    select(device.c.id).where(
        among(device.c.id, "ids"), exists().where(request.c.device_id == device.c.id, text(IS_BEHIND))
    )
)
_HELD_BACK_HEAD = Prepared(
    select(request.c.id).where(
        request.c.device_id == _DEVICE,
        text(IS_HEAD),
        request.c.dispatcher.is_(None),
        request.c.wake_at.is_not(None) | (request.c.liveness != Liveness.LIVE.value),
    )
)
_WAKE = update(request).where(request.c.id == bindparam("head")).values(liveness=_LIVENESS)


@dataclass(slots=True)
class Move:
    request_row: AnyRow
    to: State
    note: str
    # Further columns to set; the same ones for all moves to one state.
    values: dict[str, Any] = field(default_factory=dict)
    traces: list[Trace] = field(default_factory=list)


def result_columns(
    failure: FailureKind | None = None,
    fault: FaultDetail | None = None,
    explanation: str | None = None,
    result: str | None = None,
) -> dict[str, Any]:
    return {"failure": failure, "fault": fault, "explanation": explanation, "result": result}


def failure_while_waiting(request_row: AnyRow) -> FailureKind:
    """Returns the kind of failure for a request that ends while it waits. An earlier attempt may have arrived."""
    return FailureKind.OUTCOME_UNKNOWN if request_row.maybe_sent else FailureKind.NEVER_SENT


def add_to_timeline(
    transaction: Transaction, steps: Iterable[tuple[int, State, int, str, list[Trace]]]
) -> None:
    """Writes steps, each given as the request's id, its state, the attempt, a note and the traces."""
    now = transaction.now
    rows = [
        {
            "request_id": request_id,
            "at": now,
            "state": state,
            "attempt": attempt,
            "note": note,
            "traces": traces,
        }
        for request_id, state, attempt, note, traces in steps
    ]
    _LOG.write(transaction.connection, rows)


def move(transaction: Transaction, moves: Sequence[Move]) -> None:
    """Changes the requests' states and writes their timelines. For those that finish, it does all that follows."""
    finishing = {"is_head": False, "wake_at": None, "dispatcher": None, "finished_at": transaction.now}
    rows_by_state: dict[State, list[dict[str, Any]]] = {}
    for change in moves:
        if change.to not in TRANSITIONS[change.request_row.state]:
            raise ValueError(f"a request cannot go from {change.request_row.state} to {change.to}")
        row = {"request": change.request_row.id, "state": change.to} | change.values
        if change.to in FINAL:
            row |= finishing
        rows_by_state.setdefault(change.to, []).append(row)
    for rows in rows_by_state.values():
        _UPDATE.write(transaction.connection, rows)
    add_to_timeline(
        transaction, ((one.request_row.id, one.to, _attempt(one), one.note, one.traces) for one in moves)
    )
    finished = [one for one in moves if one.to in FINAL]
    if finished:
        _after_finishing(transaction, finished)


def _after_finishing(transaction: Transaction, finished: Sequence[Move]) -> None:
    """Lets the next request of each device go, updates backlogs and counts, and tells those who wait for a result."""
    rows = [one.request_row for one in finished]
    promote_next(transaction, {row.device_id for row in rows if row.is_head})
    per_organisation = Counter(row.organisation_id for row in rows)
    count_backlog(
        transaction, {organisation_id: -count for organisation_id, count in per_organisation.items()}
    )
    notifications.add_results(transaction, [(one.request_row, one.values["fault"]) for one in finished])
    counting.count_finished(
        transaction,
        [(one.request_row, one.to, one.values["failure"], one.values["fault"]) for one in finished],
    )
    feed.add_finished(transaction, rows)


def _attempt(one: Move) -> int:
    """Returns the number of the attempt that a move belongs to. A move to `running` begins the next."""
    so_far = int(one.request_row.attempts)
    return so_far + 1 if one.to is State.RUNNING else so_far


def promote_next(transaction: Transaction, device_ids: Collection[int]) -> None:
    """Gives each of these devices a head, if it has none and a request is waiting."""
    waiting = _WITH_QUEUE.rows(transaction.connection, ids=device_ids) if device_ids else []
    _ADVANCE.write(transaction.connection, [{"device": id_, "now": transaction.now} for (id_,) in waiting])


def wake_head(transaction: Transaction, device_id: int) -> None:
    """Lets a device's first request go at once, after news of the device, in the line for its new liveness."""
    for head in _HELD_BACK_HEAD.rows(transaction.connection, device=device_id):
        woken = {"head": head.id, "device": device_id, "now": transaction.now, "wake_at": None}
        transaction.execute(_WAKE, woken)
        transaction.signal(Channel.WORK)


def count_backlog(transaction: Transaction, changes: Mapping[int, int]) -> None:
    """Adds these numbers to the backlogs, by organisation id, just before the commit."""
    rows = [{"organisation": id_, "change": change} for id_, change in sorted(changes.items()) if change]
    if rows:
        transaction.before_commit.append(lambda: _BACKLOG.write(transaction.connection, rows))


def lock_request(transaction: Transaction, request_id: int) -> AnyRow:
    """Locks a request and its device, and returns the request's QUEUE_COLUMNS as they then are."""
    device_id = transaction.execute(
        select(request.c.device_id).where(request.c.id == request_id)
    ).scalar_one()
    devices.lock(transaction, [device_id])
    query = select(*QUEUE_COLUMNS).where(request.c.id == request_id).with_for_update(key_share=True)
    return transaction.execute(query).one()


def cancel_waiting(
    transaction: Transaction, request_rows: Sequence[AnyRow], note: str, fault: FaultDetail = errors.CANCELLED
) -> None:
    """Cancels requests, with this note. They must be waiting. The caller has locked them and their devices."""
    moves = []
    for request_row in request_rows:
        failure = failure_while_waiting(request_row)
        moves.append(
            Move(
                request_row,
                State.CANCELLED,
                note,
                result_columns(failure, fault, note),
            )
        )
    move(transaction, moves)
    # The requests behind these may start now.
    transaction.signal(Channel.WORK)
