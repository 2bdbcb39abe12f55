"""Reads alarms as operators see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    case,
    func,
    or_,
    select,
    text,
)

from osgp_ws.alarms.model import Alarm, AlarmKind, Note
from osgp_ws.alarms.tables import IS_OPEN_ALARM, alarm, alarm_note
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.model.fleet.devices import place
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.database.lists import among
from osgp_ws.store.fleet import visibility
from osgp_ws.store.fleet.selection import has_right, ids_in_groups
from osgp_ws.store.fleet.visibility import is_visible
from osgp_ws.store.tables.fleet import device, device_right

IS_OPEN = text(IS_OPEN_ALARM)
# Why the device's alarms are muted, or NULL if they are not.
MUTED = case(
    (device.c.in_maintenance, "in maintenance"),
    (~device.c.is_activated | (device.c.device_lifecycle_status != "IN_USE"), "out of use"),
)
_ADDRESS_COLUMNS = ("container_street", "container_number", "container_city")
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
    *device.c[_ADDRESS_COLUMNS],
    MUTED.label("muted"),
).join(device)


@dataclass(frozen=True, kw_only=True)
class Filter:
    kind: AlarmKind | None = None
    device: str | None = None
    organisation: str | None = None
    is_closed: bool = False
    groups: Sequence[str] = ()


def alarm_from_row(row: AnyRow) -> Alarm:
    """Builds an alarm, without its notes, from a row of `ALARMS`."""
    values = row._asdict() | {"kind": AlarmKind(row.kind)}
    street, number, city = (values.pop(column) for column in _ADDRESS_COLUMNS)
    return Alarm(place=place(street, number, city), **values)


def is_visible_to(organisation_id: Any) -> ColumnElement[bool]:
    """Returns the condition that the organisation has a right on the alarm's device."""
    return has_right(organisation_id, alarm.c.device_id)


def _matching(connection: Connection, scope: Scope, query: Any, alarm_filter: Filter) -> Any:
    """Returns the query, narrowed to the scope's alarms that pass the filter."""
    query = query.where(alarm.c.closed_at.is_not(None) if alarm_filter.is_closed else IS_OPEN)
    query = query.where(is_visible(scope, alarm.c.device_id))
    if alarm_filter.kind:
        query = query.where(alarm.c.kind == alarm_filter.kind)
    if alarm_filter.device:
        query = query.where(
            alarm.c.device_id == visibility.get(connection, scope, alarm_filter.device).device.id
        )
    if alarm_filter.organisation:
        holder = organisations.get_within(connection, scope, alarm_filter.organisation)
        query = query.where(is_visible_to(holder.id))
    if alarm_filter.groups:
        members = ids_in_groups(connection, scope, alarm_filter.groups, alarm_filter.organisation)
        query = query.where(alarm.c.device_id.in_(members))
    return query


def listed(
    connection: Connection,
    scope: Scope,
    alarm_filter: Filter,
    limit: int | None = None,
    before: int | None = None,
) -> list[Alarm]:
    """Returns the matching alarms with their notes, the last opened first. `before` is an alarm's number."""
    query = _matching(connection, scope, ALARMS, alarm_filter).order_by(alarm.c.id.desc()).limit(limit)
    if before:
        query = query.where(alarm.c.id < before)
    alarms = [alarm_from_row(row) for row in connection.execute(query)]
    _load_notes(connection, alarms)
    return alarms


def _load_notes(connection: Connection, alarms: list[Alarm]) -> None:
    """Fills in each alarm's `notes`, oldest first."""
    annotated = {each.id: each for each in alarms if each.note}
    if not annotated:
        return
    query = select(alarm_note).where(among(alarm_note.c.alarm_id, "ids")).order_by(alarm_note.c.id)
    for row in connection.execute(query, {"ids": list(annotated)}):
        annotated[row.alarm_id].notes.append(Note(row.at, row.author, row.text))


def counts(connection: Connection, scope: Scope, alarm_filter: Filter | None = None) -> dict[AlarmKind, int]:
    """Counts the matching alarms by kind, the gravest kind first. Without a filter it counts the open ones."""
    by_kind = select(alarm.c.kind, func.count()).group_by(alarm.c.kind)
    query = _matching(connection, scope, by_kind, alarm_filter or Filter())
    count_by_kind: dict[str, int] = dict(connection.execute(query).all())
    return {kind: count_by_kind.get(kind, 0) for kind in AlarmKind}


def get(connection: Connection, scope: Scope, number: int) -> Alarm:
    """Returns the alarm with its notes, or raises NotFound: also for one on a device outside the scope."""
    # A number that someone typed may not fit the column.
    alarm_id = min(max(number, 0), 2**62)
    query = ALARMS.where(alarm.c.id == alarm_id)
    if scope.is_confined:
        its_right = visibility.held_device_ids(scope).where(device_right.c.device_id == alarm.c.device_id)
        query = query.where(its_right.correlate(alarm).exists())
    row = connection.execute(query).first()
    if row is None:
        raise NotFound(f"there is no alarm {number}")
    numbered_alarm = alarm_from_row(row)
    _load_notes(connection, [numbered_alarm])
    return numbered_alarm


def alarms_since(connection: Connection, device_id: int, since: Millis) -> list[Alarm]:
    """Returns the device's open alarms and those that closed after `since`, the last opened first."""
    query = ALARMS.where(alarm.c.device_id == device_id, or_(IS_OPEN, alarm.c.closed_at > since))
    return [alarm_from_row(row) for row in connection.execute(query.order_by(alarm.c.id.desc()))]
