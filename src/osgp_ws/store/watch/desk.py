"""Alarms as operators see and handle them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, exists, func, insert, select, text, update

from osgp_ws.model.alarms import CONDITIONS, Alarm, AlarmKind, Note
from osgp_ws.model.devices import place
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.accounts import operators, organisations
from osgp_ws.store.database import tables
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.prepared import among
from osgp_ws.store.database.tables import alarm, alarm_note, device, device_right
from osgp_ws.store.fleet import devices

MAX_NOTE_LENGTH = 1000
IS_OPEN = text(tables.IS_OPEN_ALARM)
MUTED = case(
    (device.c.in_maintenance, "in maintenance"),
    (~device.c.is_activated | (device.c.device_lifecycle_status != "IN_USE"), "out of use"),
)
_PLACE = ("container_street", "container_number", "container_city")
ALARMS = select(
    *alarm.c[
        "id",
        "kind",
        "since",
        "detail",
        "acknowledged_at",
        "acknowledged_by",
        "note",
        "closed_at",
        "closed_by",
    ],
    device.c.identification.label("device"),
    *device.c[_PLACE],
    MUTED.label("muted"),
).join(device)


@dataclass(frozen=True, kw_only=True)
class Filter:
    kind: AlarmKind | None = None
    device: str | None = None
    organisation: str | None = None
    is_closed: bool = False


def record(row: AnyRow) -> Alarm:
    values = row._asdict() | {"kind": AlarmKind(row.kind)}
    return Alarm(place=place(*map(values.pop, _PLACE)), **values)


def is_of(organisation_id: Any) -> ColumnElement[bool]:
    return exists().where(
        device_right.c.device_id == alarm.c.device_id, device_right.c.organisation_id == organisation_id
    )


def _matching(connection: Connection, query: Any, wanted: Filter) -> Any:
    query = query.where(alarm.c.closed_at.is_not(None) if wanted.is_closed else IS_OPEN)
    if wanted.kind:
        query = query.where(alarm.c.kind == wanted.kind)
    if wanted.device:
        query = query.where(alarm.c.device_id == devices.get(connection, wanted.device).id)
    if wanted.organisation:
        query = query.where(is_of(organisations.get(connection, wanted.organisation).id))
    return query


def listed(
    connection: Connection, wanted: Filter, limit: int | None = None, before: int | None = None
) -> list[Alarm]:
    """The last to be opened come first."""
    query = _matching(connection, ALARMS, wanted).order_by(alarm.c.id.desc()).limit(limit)
    rows = connection.execute(query.where(alarm.c.id < before) if before else query)
    return _with_notes(connection, list(map(record, rows)))


def _with_notes(connection: Connection, found: list[Alarm]) -> list[Alarm]:
    annotated = {one.id: one for one in found if one.note}
    if annotated:
        query = select(alarm_note).where(among(alarm_note.c.alarm_id, "ids")).order_by(alarm_note.c.id)
        for row in connection.execute(query, {"ids": list(annotated)}):
            annotated[row.alarm_id].notes.append(Note(row.at, row.author, row.text))
    return found


def counts(connection: Connection, wanted: Filter | None = None) -> dict[AlarmKind, int]:
    """Of the open ones, the gravest first."""
    query = _matching(
        connection, select(alarm.c.kind, func.count()).group_by(alarm.c.kind), wanted or Filter()
    )
    found: dict[str, int] = dict(connection.execute(query).all())
    return {kind: found.get(kind, 0) for kind in AlarmKind}


def get(connection: Connection, number: int) -> Alarm:
    if row := connection.execute(ALARMS.where(alarm.c.id == min(max(number, 0), 2**62))).first():
        return _with_notes(connection, [record(row)])[0]
    raise NotFound(f"there is no alarm {number}")


def handle(
    transaction: Transaction, numbers: Sequence[int], who: str, note: str | None, *, closes: bool
) -> None:
    """Acknowledges them, or closes them. A note is added to those that they have."""
    if note and (len(note) > MAX_NOTE_LENGTH or "\0" in note):
        raise Problem(f"a note is text of at most {MAX_NOTE_LENGTH} characters")
    found, now = [get(transaction.connection, number) for number in dict.fromkeys(numbers)], transaction.now
    devices.lock(transaction, names={one.device for one in found})
    these = update(alarm).where(alarm.c.id.in_([one.id for one in found]))
    transaction.execute(
        these.where(alarm.c.acknowledged_at.is_(None)).values(acknowledged_at=now, acknowledged_by=who)
    )
    if note:
        _add_note(transaction, [one.id for one in found], who, note)
    if closes:
        ended_at = case((alarm.c.kind.in_(CONDITIONS), alarm.c.ended_at), else_=now)
        transaction.execute(
            these.where(IS_OPEN).values(closed_at=now, closed_by=who, ended_at=ended_at, news_at=now)
        )
    if found:
        subjects = (f"alarm {one.id}, {one.kind.in_words} on {one.device}" for one in found)
        operators.record(transaction, who, "closed" if closes else "acknowledged", *subjects)


def _add_note(transaction: Transaction, numbers: list[int], author: str, note: str) -> None:
    """Not twice in a row, as a second click would."""
    query = select(alarm_note).where(alarm_note.c.alarm_id.in_(numbers)).order_by(alarm_note.c.id)
    newest = {row.alarm_id: (row.author, row.text) for row in transaction.execute(query)}
    rows = [
        {"alarm_id": number, "at": transaction.now, "author": author, "text": note}
        for number in numbers
        if newest.get(number) != (author, note)
    ]
    if rows:
        transaction.execute(insert(alarm_note), rows)
    transaction.execute(update(alarm).where(alarm.c.id.in_(numbers)).values(note=note))
