"""Finds events: for FindEvents, and the latest of one device."""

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
from osgp_ws.store.database.paging import count, limit_to_page, numbered_page
from osgp_ws.store.database.patterns import matches
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device, device_right, event

_DEVICE = select(device.c.identification).where(device.c.id == event.c.device_id).label("identification")
_NEWEST_FIRST = select(event, _DEVICE).order_by(event.c.at.desc(), event.c.id.desc())


def find_events(
    connection: Connection, caller: str, request: messages.FindEventsRequest
) -> tuple[list[messages.Event], Page]:
    """Answers FindEvents: returns one numbered page of the matching events, newest first."""
    is_visible = _visible_to_caller(connection, caller, request.device_identification)
    page = numbered_page(request.page_size, request.page)
    conditions = [is_visible, *_filter_conditions(connection, request)]
    total = count(connection, event, conditions)
    query = limit_to_page(_NEWEST_FIRST.where(*conditions), page, total)
    return _events(connection, query), page


def _visible_to_caller(
    connection: Connection, caller: str, identification: str | None
) -> ColumnElement[bool]:
    """Returns the condition for the events of the named device, or else of all that the caller may search."""
    if identification:
        return event.c.device_id == devices.authorise(connection, FIND_EVENTS, caller, identification)
    return exists().where(
        device_right.c.device_id == event.c.device_id,
        device_right.c.organisation_id == known_caller(connection, caller).id,
        device_right.c.function_group.in_(FIND_EVENTS.granted_by),
    )


def _filter_conditions(
    connection: Connection, request: messages.FindEventsRequest
) -> list[ColumnElement[bool]]:
    """Returns the conditions on time, type and description. Of a description and a prefix, either may match."""
    conditions = []
    if request.from_value:
        conditions.append(event.c.at >= clock.to_millis(request.from_value))
    if request.until:
        conditions.append(event.c.at <= clock.to_millis(request.until))
    if request.event_types:
        conditions.append(event.c.type.in_(set(request.event_types)))
    descriptions = []
    if request.description:
        descriptions.append(event.c.description == request.description)
    if request.description_starts_with:
        pattern = f"{request.description_starts_with}*"
        descriptions.append(matches(connection, event.c.description, pattern, ignore_case=False))
    if descriptions:
        conditions.append(or_(*descriptions))
    return conditions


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
