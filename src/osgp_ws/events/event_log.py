"""Events as operators page through them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select, tuple_

from osgp_ws.model.clock import Millis
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.paging import KeysetPage, keyset_page
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.selection import has_right
from osgp_ws.store.tables.fleet import device, event

# No index serves the filter on an organisation, so a page looks through at most this many events.
SCAN_LIMIT = 5000
_SORT_KEY = tuple_(event.c.at, event.c.id)
_DEVICE = select(device.c.identification).where(device.c.id == event.c.device_id).scalar_subquery()


class Cursor(NamedTuple):
    at: Millis
    id: int


class LoggedEvent(NamedTuple):
    at: Millis
    id: int
    device: str
    type: str
    relay: int
    description: str
    received_at: Millis


@dataclass(frozen=True)
class Filter:
    device: str = ""
    type: str = ""
    organisation: str = ""
    since: Millis | None = None
    until: Millis | None = None


def page(
    connection: Connection, event_filter: Filter, size: int, before: Cursor | None
) -> KeysetPage[LoggedEvent, Cursor]:
    """Returns a page of the matching events, the latest first.

    With a filter on an organisation the scan is limited, so a short or empty page need not be the last.
    """
    query = (
        select(event.c.at, event.c.id)
        .where(*_indexed_conditions(connection, event_filter, before))
        .order_by(event.c.at.desc(), event.c.id.desc())
    )
    end_of_scan = None
    if event_filter.organisation:
        organisation = organisations.get(connection, event_filter.organisation)
        last_scanned = connection.execute(query.offset(SCAN_LIMIT - 1).limit(1)).first()
        if last_scanned:
            end_of_scan = Cursor(last_scanned.at, last_scanned.id)
            query = query.where(tuple_(*end_of_scan) <= _SORT_KEY)
        # "+ 0" keeps the planner off the events' index by device.
        query = query.where(has_right(organisation.id, event.c.device_id + 0))
    whole_events = query.add_columns(_DEVICE, *event.c["type", "relay_index", "description", "received_at"])

    def fetch(limit: int) -> list[LoggedEvent]:
        return [LoggedEvent(*row) for row in connection.execute(whole_events.limit(limit))]

    events, next_cursor = keyset_page(fetch, size, lambda last: Cursor(last.at, last.id))
    return KeysetPage(events, next_cursor or end_of_scan)


def _indexed_conditions(
    connection: Connection, event_filter: Filter, before: Cursor | None
) -> list[ColumnElement[bool]]:
    """Returns the conditions that an index can serve: all but the one on the organisation."""
    conditions = []
    type_column: Any = event.c.type
    if event_filter.device:
        conditions.append(event.c.device_id == devices.get(connection, event_filter.device).id)
        # Through a function, so that the index on the device is used, and not the one on the type.
        type_column = func.trim(type_column)
    if event_filter.type:
        conditions.append(type_column == event_filter.type)
    if event_filter.since is not None:
        conditions.append(event.c.at >= event_filter.since)
    if before:
        conditions.append(tuple_(*before) > _SORT_KEY)
    # One upper bound only, or SQLite may start from the wrong one.
    if event_filter.until is not None and (before is None or before.at >= event_filter.until):
        conditions.append(event.c.at < event_filter.until)
    return conditions
