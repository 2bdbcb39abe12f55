"""Begins and ends alarms. Whoever does either locks the device first."""

from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, Connection, bindparam, case, func, insert, select, text, update

from osgp_ws.alarms import tables
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.alarms.tables import alarm
from osgp_ws.model.clock import Millis
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared

IS_LIVE = text(tables.IS_LIVE)
_LIVE = Prepared(
    select(*alarm.c["id", "device_id", "kind", "since", "last_at", "detail", "faults"]).where(
        among(alarm.c.device_id, "ids"), IS_LIVE
    )
)
_ADD = Prepared(insert(alarm).inline())
_CHANGE = update(alarm).where(alarm.c.id == bindparam("row_id"))


def live(connection: Connection, device_ids: Collection[int]) -> dict[tuple[int, str], AnyRow]:
    """Returns the alarms whose cause has not ended, by device id and kind."""
    return {(row.device_id, row.kind): row for row in _LIVE.rows(connection, ids=device_ids)}


def begin(transaction: Transaction, causes: Sequence[Cause]) -> None:
    """Opens an alarm for each cause. If the device has a live alarm of that kind, it updates that one instead."""
    if not causes:
        return
    live_alarms = live(transaction.connection, {cause.device_id for cause in causes})
    newest_causes = {(cause.device_id, cause.kind): cause for cause in causes}
    added = []
    changed = []
    for key, cause in newest_causes.items():
        row = live_alarms.get(key)
        if row is None:
            added.append(_new_row(transaction, cause))
            continue
        values = {
            "since": min(row.since, cause.since),
            "last_at": max(row.last_at, cause.last_at or 0),
            "detail": cause.detail,
            "faults": cause.faults or row.faults,
        }
        if any(value != getattr(row, name) for name, value in values.items()):
            changed.append(values | {"row_id": row.id})
    _ADD.write(transaction.connection, added)
    if changed:
        transaction.execute(_CHANGE, changed)


def note_faults(transaction: Transaction, alarm_id: int, faults: dict[int, Millis]) -> None:
    transaction.execute(_CHANGE, {"row_id": alarm_id, "faults": faults})


def add_ended(transaction: Transaction, cause: Cause, ended_at: Millis) -> None:
    """Adds an alarm that has ended already, for a fault that was over when we learnt of it."""
    row = _new_row(transaction, cause) | {"closed_at": ended_at, "ended_at": ended_at}
    _ADD.write(transaction.connection, [row])


def _new_row(transaction: Transaction, cause: Cause) -> dict[str, object]:
    return {
        "device_id": cause.device_id,
        "kind": cause.kind.value,
        "detail": cause.detail,
        "since": cause.since,
        "last_at": cause.last_at or cause.since,
        "faults": cause.faults,
        "opened_at": transaction.now,
        "news_at": transaction.now,
    }


def end(transaction: Transaction, which: ColumnElement[bool], at: Millis | None = None) -> None:
    """Ends the live alarms that match. Subscribers hear of it, unless an operator's closing has told them already."""
    ended = transaction.now if at is None else at
    news_at = case((alarm.c.closed_at.is_(None), transaction.now), else_=alarm.c.news_at)
    values = {"ended_at": ended, "closed_at": func.coalesce(alarm.c.closed_at, ended), "news_at": news_at}
    transaction.execute(update(alarm).where(which, IS_LIVE).values(values))


def end_of(transaction: Transaction, device_id: int, kind: AlarmKind) -> None:
    end(transaction, (alarm.c.device_id == device_id) & (alarm.c.kind == kind))
