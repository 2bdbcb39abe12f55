"""Writes the values that are taken from GXF: an item's own row, and the rows that hold its lists."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, bindparam, delete, insert, select, update

from osgp_ws.firmware.catalogue import content
from osgp_ws.firmware.tables import device_model, firmware, firmware_path, installed_firmware, manufacturer
from osgp_ws.imports.storing.gxf_items import OUR_TABLES, Item, Values, ids_by_name, unserved_path
from osgp_ws.imports.storing.loading import write_rows
from osgp_ws.model import stored
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device, device_right
from osgp_ws.store.tables.json_columns import Json


class _ListTable(NamedTuple):
    """The table that has a row for each element of one of a device's lists."""

    table: Table
    # First the device's id, then the id of the item that the element names, then the element's other values.
    columns: tuple[str, ...]
    # The kind of the item that an element names with its first value.
    named_kind: str


_LIST_TABLES = {
    "rights": _ListTable(device_right, ("device_id", "organisation_id", "function_group"), "organisation"),
    "history": _ListTable(
        installed_firmware, ("device_id", "firmware_id", "installed_at", "installed_by"), "firmware_file"
    ),
}
# Values for the `columns` of a _ListTable.
_ListRow = tuple[Any, ...]


class _ListChange(NamedTuple):
    """One list of one item: as GXF had it at the last import, and as it has it in this one."""

    item_name: str
    item_id: int
    before: list[Any]
    after: list[Any]


def write_items(
    transaction: Transaction, kind: str, values_by_name: Mapping[str, Values], existing_ids: Mapping[str, int]
) -> None:
    """Updates the rows of the items that are in `existing_ids`, and inserts rows for the others."""
    table = OUR_TABLES[kind]
    added = []
    updated = []
    for name, values in values_by_name.items():
        row = _as_columns(table, values)
        if "sha256" in row and not content.is_whole(transaction.connection, row["sha256"], row["size"]):
            row |= {"sha256": "", "size": 0}
        if name not in existing_ids:
            initial_values = _initial_values(transaction, table, name)
            if initial_values is not None:
                added.append(initial_values | row)
        elif row:
            updated.append(row | {"row_id": existing_ids[name]})
    write_rows(transaction, insert(table), added)
    write_rows(transaction, update(table).where(table.c.id == bindparam("row_id")), updated)
    ids_with_new_protocol = [row["row_id"] for row in updated if "protocol" in row]
    if table is device and ids_with_new_protocol:
        devices.follow_protocol(transaction, ids_with_new_protocol)


def _as_columns(table: Table, values: Values) -> Values:
    """Returns the values that the table has columns for. Those for JSON columns get the column's own type."""
    row = {}
    for name, value in values.items():
        if name not in table.c:
            continue
        column_type = table.c[name].type
        row[name] = (
            stored.load(column_type.kind, json.dumps(value)) if isinstance(column_type, Json) else value
        )
    return row


def _initial_values(transaction: Transaction, table: Table, name: str) -> Values | None:
    """Returns the key and the defaults of a new row, or None for a model whose manufacturer we do not have."""
    if table is manufacturer:
        return {"code_key": name}
    if table is device_model:
        manufacturer_key, _, model_key = name.partition("/")
        manufacturer_id = _id_of(transaction.connection, "manufacturer", manufacturer_key)
        return {"manufacturer_id": manufacturer_id, "code_key": model_key} if manufacturer_id else None
    if table is device:
        # Silence and the first visit are reckoned from its creation here, not in GXF.
        return {"identification": name, "created_at": transaction.now, "visit_at": transaction.now}
    if table is firmware:
        return {"identification": name, "sha256": "", "size": 0}
    return {"identification": name}


def _id_of(connection: Connection, kind: str, name: str) -> int | None:
    return ids_by_name(connection, kind, [name]).get(name)


def write_lists(
    transaction: Transaction, kind: str, items: list[Item], last_values: Mapping[str, Values]
) -> None:
    """Applies what GXF has changed since the last import in the items' paths, rights and firmware history."""
    item_ids = ids_by_name(transaction.connection, kind, [item.name for item in items])
    for change in _list_changes("paths", items, item_ids, last_values):
        _write_paths(transaction, change)
    for field, list_table in _LIST_TABLES.items():
        changes = _list_changes(field, items, item_ids, last_values)
        if changes:
            _write_list_rows(transaction, list_table, changes)


def _list_changes(
    field: str, items: list[Item], item_ids: Mapping[str, int], last_values: Mapping[str, Values]
) -> list[_ListChange]:
    """Returns a change for each item whose list in this field differs from that of the last import."""
    changes = {}
    for _, name, values in items:
        before = last_values.get(name, {}).get(field, [])
        if field in values and values[field] != before:
            changes[name] = _ListChange(name, item_ids[name], before, after=values[field])
    return list(changes.values())


def _write_list_rows(transaction: Transaction, list_table: _ListTable, changes: list[_ListChange]) -> None:
    """Inserts the elements that GXF has added to these lists, and deletes those that it has deleted."""
    names = {name for change in changes for name, *_ in change.before + change.after}
    named_ids = ids_by_name(transaction.connection, list_table.named_kind, names)
    stored_ids = _stored_list_rows(transaction.connection, list_table, [change.item_id for change in changes])
    added: list[_ListRow] = []
    deleted_ids: list[int] = []
    for change in changes:
        before = _as_list_rows(change.item_id, change.before, named_ids)
        after = _as_list_rows(change.item_id, change.after, named_ids)
        added += [row for row in after if row not in before and row not in stored_ids]
        deleted_ids += [row_id for row in before if row not in after for row_id in stored_ids[row]]
    table = list_table.table
    write_rows(transaction, insert(table), (dict(zip(list_table.columns, row, strict=True)) for row in added))
    transaction.execute(delete(table).where(table.c.id.in_(deleted_ids)))


def _stored_list_rows(
    connection: Connection, list_table: _ListTable, device_ids: Collection[int]
) -> defaultdict[_ListRow, list[int]]:
    """Returns the ids of the rows that these devices have in the table, by the rows' values."""
    table = list_table.table
    query = select(table.c.id, *table.c[list_table.columns]).where(table.c.device_id.in_(device_ids))
    row_ids = defaultdict(list)
    for row_id, *values in connection.execute(query):
        row_ids[tuple(values)].append(row_id)
    return row_ids


def _as_list_rows(device_id: int, elements: list[Any], named_ids: Mapping[str, int]) -> list[_ListRow]:
    """Returns a list's elements as table rows, without those that name an item that we do not have."""
    return [(device_id, named_ids[name], *rest) for name, *rest in elements if name in named_ids]


def _write_paths(transaction: Transaction, change: _ListChange) -> None:
    """Inserts the paths that GXF has added to a firmware file, and deletes those that it has deleted."""
    firmware_id = change.item_id
    deleted = [path for path in change.before if path not in change.after]
    deleted += [unserved_path(path, change.item_name) for path in deleted]
    transaction.execute(
        delete(firmware_path).where(
            firmware_path.c.firmware_id == firmware_id, firmware_path.c.path.in_(deleted)
        )
    )
    for path in change.after:
        if path not in change.before:
            _add_path(transaction, firmware_id, change.item_name, path)
    is_new_file = not change.before
    its_paths = select(firmware_path.c.id).filter_by(firmware_id=firmware_id)
    if is_new_file and not transaction.connection.scalar(its_paths):
        # Its models have been removed here, and a file must be for at least one.
        transaction.execute(delete(firmware).filter_by(id=firmware_id))


def _add_path(transaction: Transaction, firmware_id: int, identification: str, path: str) -> None:
    """Gives a firmware file this path, or its unserved form if another file has it. It needs the path's model."""
    manufacturer_and_model = "/".join(path.split("/")[:2])
    model_id = _id_of(transaction.connection, "device_model", manufacturer_and_model)
    if not model_id:
        return
    for candidate in (path, unserved_path(path, identification)):
        holder_id = transaction.connection.scalar(
            select(firmware_path.c.firmware_id).filter_by(path=candidate)
        )
        if holder_id == firmware_id:
            return
        if holder_id is None:
            row = {"firmware_id": firmware_id, "model_id": model_id, "path": candidate}
            transaction.execute(insert(firmware_path), row)
            return
