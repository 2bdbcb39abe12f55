"""Brings what GXF holds into our tables. A value is taken only if GXF has changed it, and we have not."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import select

from osgp_ws.firmware.catalogue import models
from osgp_ws.firmware.tables import firmware, firmware_path
from osgp_ws.imports.storing import gxf_conflicts, gxf_writing, last_import
from osgp_ws.imports.storing.gxf_items import OUR_TABLES, Item, Values, ids_by_name
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

# The outcomes of merging an item.
ADDED = "added"
# It was here before its first import.
MATCHED = "matched"
UPDATED = "updated"
UNCHANGED = "unchanged"
# It was imported before, and has been removed here since.
REMOVED = "removed"
FIRST_TIME = (ADDED, MATCHED)


class Remark(NamedTuple):
    item: Item
    reason: str
    detail: str


class Merger:
    """Merges GXF's items into our tables. With `only_checks` it gives the same outcomes, but writes nothing."""

    def __init__(self, transaction: Transaction, *, only_checks: bool = False) -> None:
        self._transaction = transaction
        self._connection = transaction.connection
        self._only_checks = only_checks
        self.remarks: list[Remark] = []

    def merge(self, items: list[Item]) -> list[str]:
        """Merges the items, and returns the outcome of each. What an item refers to must come before it."""
        outcomes = []
        for kind, same_kind in groupby(items, lambda item: item.kind):
            outcomes += self._merge_kind(kind, list(same_kind))
        return outcomes

    def _merge_kind(self, kind: str, items: list[Item]) -> list[str]:
        """Merges items that are all of this kind, and returns the outcome of each."""
        names = [item.name for item in items]
        if not self._only_checks:
            models.lock(self._transaction)
            devices.lock(self._transaction, names=names if kind == "device" else ())
        last_values = last_import.recall(self._connection, kind, names)
        existing_ids = ids_by_name(self._connection, kind, names)
        # A value that was not read this time is remembered from before.
        gxf_values = {item.name: last_values.get(item.name, {}) | item.values for item in items}
        outcomes = {
            name: _outcome(name in existing_ids, last_values.get(name), gxf_values[name]) for name in names
        }
        changed = [item for item in items if outcomes[item.name] not in (UNCHANGED, REMOVED)]
        if not changed:
            return list(outcomes.values())

        taken = self._values_to_take(kind, changed, existing_ids, last_values)
        if kind == "device":
            self._resolve_uid_conflicts(changed, taken)
        elif kind == "firmware_file":
            self._remark_on_occupied_paths(changed)
        if not self._only_checks:
            gxf_writing.write_items(self._transaction, kind, taken, existing_ids)
            gxf_writing.write_lists(self._transaction, kind, changed, last_values)
            last_import.remember(self._connection, kind, {name: gxf_values[name] for name in taken})
        return list(outcomes.values())

    def _values_to_take(
        self, kind: str, items: list[Item], existing_ids: Mapping[str, int], last_values: Mapping[str, Values]
    ) -> dict[str, Values]:
        """Returns the values to write for each item, by name, and remarks on conflicts with our own."""
        table = OUR_TABLES[kind]
        ids = [existing_ids[item.name] for item in items if item.name in existing_ids]
        our_rows = {row.id: row for row in self._connection.execute(select(table).where(table.c.id.in_(ids)))}
        taken = {}
        for item in items:
            if item.name not in existing_ids:
                taken[item.name] = dict(item.values)
                continue
            our_row = our_rows[existing_ids[item.name]]
            resolution = gxf_conflicts.resolve(item, our_row, last_values.get(item.name))
            taken[item.name] = resolution.taken
            if resolution.kept_fields:
                reason = "changed both here and in GXF: ours is kept"
                self.remarks.append(Remark(item, reason, ", ".join(resolution.kept_fields)))
            if resolution.overwritten_fields:
                reason = "it was here before its first import: GXF's values win"
                self.remarks.append(Remark(item, reason, ", ".join(resolution.overwritten_fields)))
        return taken

    def _resolve_uid_conflicts(self, items: list[Item], taken: Mapping[str, Values]) -> None:
        """Keeps UIDs unique, where GXF gives a device the UID that another device has here.

        That other device loses it if it came from GXF and has not been in contact with us. Otherwise the UID is
        removed from `taken`.
        """
        items_by_uid = {
            taken[item.name]["device_uid"]: item for item in items if taken[item.name].get("device_uid")
        }
        query = select(*device.c["id", "identification", "device_uid", "has_been_in_contact"])
        for uid_holder in self._connection.execute(query.where(device.c.device_uid.in_(items_by_uid))).all():
            item = items_by_uid[uid_holder.device_uid]
            holder_name = uid_holder.identification
            if holder_name == item.name:
                continue
            if uid_holder.has_been_in_contact or not last_import.recall(
                self._connection, "device", [holder_name]
            ):
                del taken[item.name]["device_uid"]
                reason = "another device here has its UID, so it must register"
                self.remarks.append(Remark(item, reason, holder_name))
            elif not self._only_checks:
                devices.save(self._transaction, uid_holder.id, {"device_uid": None})

    def _remark_on_occupied_paths(self, items: list[Item]) -> None:
        """Remarks on each firmware file whose path belongs to a file that did not come from GXF."""
        query = select(firmware.c.identification).join(firmware_path)
        for item in items:
            is_at_its_paths = firmware_path.c.path.in_(item.values["paths"])
            files_at_its_paths = list(self._connection.scalars(query.where(is_at_its_paths)))
            from_gxf = last_import.recall(self._connection, item.kind, files_at_its_paths)
            if any(name != item.name and name not in from_gxf for name in files_at_its_paths):
                reason = "a file that was added here has its path, and is the one that is served"
                self.remarks.append(Remark(item, reason, item.values["filename"]))


def _outcome(exists_here: bool, last_values: Values | None, gxf_values: Values) -> str:
    """Returns what merging does to an item. `last_values` is None if it was never imported."""
    if last_values is None:
        return MATCHED if exists_here else ADDED
    if not exists_here:
        return REMOVED
    return UNCHANGED if gxf_values == last_values else UPDATED
