"""Events as operators page through them, and the alarms that a device has had."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, exists, func, select, tuple_

from osgp_ws.model.clock import Millis
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device, device_right, event

# No index serves the filter on an organisation, so a page looks through this many.
STRETCH = 5000
_PLACE = tuple_(event.c.at, event.c.id)
_DEVICE = select(device.c.identification).where(device.c.id == event.c.device_id).scalar_subquery()

Cursor = tuple[Millis, int]


class Entry(NamedTuple):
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
    connection: Connection, wanted: Filter, size: int, before: Cursor | None
) -> tuple[list[Entry], Cursor | None]:
    """The latest first, and where the next page begins."""
    places = select(event.c.at, event.c.id).order_by(event.c.at.desc(), event.c.id.desc())
    places = places.where(*_indexed(connection, wanted, before))
    last = None
    if wanted.organisation:
        holder = organisations.get(connection, wanted.organisation)
        row = connection.execute(places.offset(STRETCH - 1).limit(1)).first()
        if row:
            last = (row.at, row.id)
            places = places.where(tuple_(*last) <= _PLACE)
        places = places.where(
            exists().where(
                device_right.c.device_id == event.c.device_id + 0, device_right.c.organisation_id == holder.id
            )
        )
    query = places.add_columns(_DEVICE, *event.c["type", "relay_index", "description", "received_at"])
    found = [Entry(*row) for row in connection.execute(query.limit(size + 1))]
    return found[:size], (found[size - 1].at, found[size - 1].id) if found[size:] else last


def _indexed(connection: Connection, wanted: Filter, before: Cursor | None) -> list[ColumnElement[bool]]:
    conditions = []
    kind: Any = event.c.type
    if wanted.device:
        conditions.append(event.c.device_id == devices.get(connection, wanted.device).id)
        # Through a function, so that the index on the device is used, and not the one on the type.
        kind = func.trim(kind)
    if wanted.type:
        conditions.append(kind == wanted.type)
    if wanted.since is not None:
        conditions.append(event.c.at >= wanted.since)
    if before:
        conditions.append(tuple_(*before) > _PLACE)
    # One upper bound only, or SQLite may start from the wrong one.
    if wanted.until is not None and not (before and before[0] < wanted.until):
        conditions.append(event.c.at < wanted.until)
    return conditions
