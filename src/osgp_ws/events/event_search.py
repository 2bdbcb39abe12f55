"""Finds events."""

from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    exists,
    or_,
    select,
)

from osgp_ws.model import clock
from osgp_ws.model.messages import devices as messages
from osgp_ws.model.messages.common import Page
from osgp_ws.operations.devices import FIND_EVENTS
from osgp_ws.store.accounts.organisations import known_caller
from osgp_ws.store.database.paging import count, one_page, paging
from osgp_ws.store.database.patterns import matches
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device, device_right, event

_DEVICE = select(device.c.identification).where(device.c.id == event.c.device_id).label("identification")
_NEWEST_FIRST = select(event, _DEVICE).order_by(event.c.at.desc(), event.c.id.desc())


def find_events(
    connection: Connection, caller: str, asked: messages.FindEventsRequest
) -> tuple[list[messages.Event], Page]:
    conditions: list[ColumnElement[bool]]
    if asked.device_identification:
        device_id = devices.authorise(connection, FIND_EVENTS, caller, asked.device_identification)
        conditions = [event.c.device_id == device_id]
    else:
        is_callers = device_right.c.organisation_id == known_caller(connection, caller).id
        allows = device_right.c.function_group.in_(FIND_EVENTS.granted_by)
        conditions = [exists().where(device_right.c.device_id == event.c.device_id, is_callers, allows)]
    page = paging(asked.page_size, asked.page)
    if asked.from_value:
        conditions.append(event.c.at >= clock.to_millis(asked.from_value))
    if asked.until:
        conditions.append(event.c.at <= clock.to_millis(asked.until))
    if asked.event_types:
        conditions.append(event.c.type.in_(set(asked.event_types)))
    descriptions = [event.c.description == asked.description] if asked.description else []
    prefix = asked.description_starts_with
    if prefix:
        descriptions.append(matches(connection, event.c.description, f"{prefix}*", ignore_case=False))
    if descriptions:
        conditions.append(or_(*descriptions))
    query = one_page(_NEWEST_FIRST.where(*conditions), page, count(connection, event, conditions))
    return _events(connection, query), page


def latest_events(connection: Connection, device_id: int, limit: int) -> list[messages.Event]:
    return _events(connection, _NEWEST_FIRST.where(event.c.device_id == device_id).limit(limit))


def _events(connection: Connection, query: Select[Any]) -> list[messages.Event]:
    return [
        messages.Event(
            device_identification=row.identification,
            timestamp=clock.to_datetime(row.at),
            event_type=messages.EventType(row.type),
            description=row.description,
            index=row.relay_index,
        )
        for row in connection.execute(query)
    ]
