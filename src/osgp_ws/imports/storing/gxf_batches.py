"""Stores one staged batch of a move from GXF. Its events are old news, so they raise and tell nothing."""

import json
import struct
from collections import Counter
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.dialects import postgresql, sqlite

from osgp_ws.imports.storing import merging
from osgp_ws.model.messages.devices import EventType
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import event

# GXF stores the position. In 6.7.0 its order is the contract's, which a test holds it to.
EVENT_TYPES = [one.value for one in EventType]

_ADD_EVENT = {
    name: Prepared(module.insert(event).inline().on_conflict_do_nothing())
    for name, module in (("sqlite", sqlite), ("postgresql", postgresql))
}
_MARK = ("event", "newest")


def event_mark(connection: Connection) -> list[Any]:
    """GXF's newest event at the last import."""
    return list(merging.recall(connection, _MARK[0], [_MARK[1]]).get(_MARK[1], []))


def store(transaction: Transaction, batch: str, counts: Counter[str]) -> int:
    """Returns its number of rows."""
    kind, rows = json.loads(batch)
    if kind == "items":
        items = [merging.Item(*row) for row in rows]
        outcomes = merging.Merger(transaction).merge(items)
        counts.update(f"{item.kind} {outcome}" for item, outcome in zip(items, outcomes, strict=True))
    elif kind == "events":
        _add_events(transaction, rows)
        counts["events read"] += len(rows)
    else:
        merging.remember(transaction.connection, _MARK[0], {_MARK[1]: rows})
    return len(rows)


def _add_events(transaction: Transaction, rows: list[Any]) -> None:
    names = {row[0] for row in rows}
    connection = transaction.connection
    devices.lock(transaction, names=names)
    ids = merging.ids(connection, "device", names)
    values = [
        {
            "device_id": ids[name],
            "at": at,
            "type": EVENT_TYPES[code],
            "description": description or "",
            "relay_index": index or 0,
            "fingerprint": struct.pack(">qq", number, at),
            # Retention goes by this, and must not delete at once what has just been moved.
            "received_at": transaction.now,
        }
        for name, number, at, code, index, description in rows
        if name in ids
    ]
    _ADD_EVENT[connection.dialect.name].write(connection, values)
