"""Alarms as operators see and handle them."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    case,
    exists,
    func,
    or_,
    select,
    text,
)

from osgp_ws.alarms import queries
from osgp_ws.alarms.model import Alarm, AlarmKind, Note
from osgp_ws.alarms.tables import IS_OPEN_ALARM, alarm, alarm_note
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.model.fleet.devices import place
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.database.lists import among
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device, device_right

IS_OPEN = text(IS_OPEN_ALARM)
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
    row = connection.execute(ALARMS.where(alarm.c.id == min(max(number, 0), 2**62))).first()
    if row:
        return _with_notes(connection, [record(row)])[0]
    raise NotFound(f"there is no alarm {number}")


def alarms_since(connection: Connection, device_id: int, since: Millis) -> list[Alarm]:
    """Those that are open, and those that closed after then."""
    query = queries.ALARMS.where(
        alarm.c.device_id == device_id, or_(queries.IS_OPEN, alarm.c.closed_at > since)
    )
    return list(map(queries.record, connection.execute(query.order_by(alarm.c.id.desc()))))
