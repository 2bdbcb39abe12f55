"""Stores one staged batch of a move from GXF. Its events are history: they raise no alarm and notify nobody."""

import json
import struct
from collections import Counter
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.dialects import postgresql, sqlite

from osgp_ws.imports.storing import last_import, merging
from osgp_ws.imports.storing.gxf_items import Item, ids_by_name
from osgp_ws.model.messages.devices import EventType
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import event

# GXF stores an event's type as a position in this list. In 6.7.0 its order is the contract's, as a test checks.
EVENT_TYPES = [event_type.value for event_type in EventType]

# By dialect. Prepared, since that makes an import with many events about a fifth cheaper.
_ADD_EVENT = {
    name: Prepared(module.insert(event).inline().on_conflict_do_nothing())
    for name, module in (("sqlite", sqlite), ("postgresql", postgresql))
}
# The key under which the event mark is remembered.
_MARK_KIND = "event"
_MARK_NAME = "newest"


def event_mark(connection: Connection) -> list[Any]:
    """Returns the id, device and time of GXF's newest event at the last import. Empty if there was none."""
    remembered = last_import.recall(connection, _MARK_KIND, [_MARK_NAME])
    return list(remembered.get(_MARK_NAME, []))


def store(transaction: Transaction, batch: str, counts: Counter[str]) -> int:
    """Stores a batch of items, a batch of events or the event mark, and returns its number of rows."""
    kind, rows = json.loads(batch)
    if kind == "items":
        items = [Item(*row) for row in rows]
        outcomes = merging.Merger(transaction).merge(items)
        counts.update(f"{item.kind} {outcome}" for item, outcome in zip(items, outcomes, strict=True))
    elif kind == "events":
        _add_events(transaction, rows)
        counts["events read"] += len(rows)
    else:
        last_import.remember(transaction.connection, _MARK_KIND, {_MARK_NAME: rows})
    return len(rows)


def _add_events(transaction: Transaction, rows: list[Any]) -> None:
    """Inserts GXF's events, but for those that are here already and those of devices that are not."""
    names = {name for name, *_ in rows}
    connection = transaction.connection
    devices.lock(transaction, names=names)
    device_ids = ids_by_name(connection, "device", names)
    values = [
        {
            "device_id": device_ids[name],
            "at": at,
            "type": EVENT_TYPES[type_position],
            "description": description or "",
            "relay_index": index or 0,
            "fingerprint": struct.pack(">qq", gxf_id, at),
            # Retention goes by this, and must not delete at once what has just been moved.
            "received_at": transaction.now,
        }
        for name, gxf_id, at, type_position, index, description in rows
        if name in device_ids
    ]
    _ADD_EVENT[connection.dialect.name].write(connection, values)
