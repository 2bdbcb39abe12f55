"""What GXF held of each item at the last import. It tells a change made here from one made in GXF."""

import json
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, select

from osgp_ws.imports.tables import gxf_memory
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.database.upserts import insert_for
from osgp_ws.store.tables.fleet import device


def recall(connection: Connection, kind: str, names: list[str]) -> dict[str, Any]:
    """Returns what GXF held of these items, by name. Those that were never imported are left out."""
    query = select(*gxf_memory.c["name", "content"]).where(
        gxf_memory.c.kind == kind, is_among(gxf_memory.c.name, names)
    )
    return {name: json.loads(text) for name, text in connection.execute(query)}


def remember(connection: Connection, kind: str, by_name: Mapping[str, object]) -> None:
    """Stores what GXF holds of these items, for the next import to compare with."""
    rows = [{"kind": kind, "name": name, "content": json.dumps(values)} for name, values in by_name.items()]
    if not rows:
        return
    insert = insert_for(connection.dialect.name, gxf_memory)
    upsert = insert.on_conflict_do_update(
        index_elements=["kind", "name"], set_={"content": insert.excluded.content}
    )
    connection.execute(upsert, rows)


def imported_devices(connection: Connection) -> list[str]:
    """Returns the identifications of the devices that came from GXF and are still here."""
    query = select(gxf_memory.c.name).join(device, device.c.identification == gxf_memory.c.name)
    return sorted(connection.scalars(query.where(gxf_memory.c.kind == "device")))
