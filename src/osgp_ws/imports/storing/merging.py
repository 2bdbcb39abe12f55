"""Brings what GXF holds into our tables. A value is taken only if GXF has changed it, and we have not."""

import json
from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, Table, bindparam, delete, insert, select, update

from osgp_ws.firmware.catalogue import content, models
from osgp_ws.firmware.tables import device_model, firmware, firmware_path, installed_firmware, manufacturer
from osgp_ws.imports.storing.loading import LIVE_FIELDS, write_rows
from osgp_ws.imports.tables import gxf_memory
from osgp_ws.model import stored
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared, Upsert
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device, device_right
from osgp_ws.store.tables.json_columns import Json

ADDED = "added"
MATCHED = "matched"
UPDATED = "updated"
UNCHANGED = "unchanged"
REMOVED = "removed"
FIRST_TIME = (ADDED, MATCHED)

Values = dict[str, Any]

_MAKER = select(manufacturer.c.code_key).where(manufacturer.c.id == device_model.c.manufacturer_id)
# By GXF's table: ours, and what an item's name is there.
_KINDS: dict[str, tuple[Table, Any]] = {
    "organisation": (organisation, organisation.c.identification),
    "manufacturer": (manufacturer, manufacturer.c.code_key),
    "device_model": (device_model, _MAKER.scalar_subquery() + "/" + device_model.c.code_key),
    "firmware_file": (firmware, firmware.c.identification),
    "device": (device, device.c.identification),
}
# An item's lists that are rows of their own here. The second column names an item of the given kind.
_LISTS = {
    "rights": (device_right.c["device_id", "organisation_id", "function_group"], "organisation"),
    "history": (
        installed_firmware.c["device_id", "firmware_id", "installed_at", "installed_by"],
        "firmware_file",
    ),
}
_LIVE = (*LIVE_FIELDS, "relay_statuses")
_EMPTY: tuple[object, ...] = (None, "", [], {})
_RECALL = Prepared(
    select(*gxf_memory.c["name", "content"]).where(
        gxf_memory.c.kind == bindparam("kind"), among(gxf_memory.c.name, "names")
    )
)
_REMEMBER = Upsert(gxf_memory)


class Item(NamedTuple):
    # GXF's table.
    kind: str
    name: str
    # As JSON has them. One that is absent is not known, and so left alone.
    values: Values


def unserved(path: str, identification: str) -> str:
    """For a file whose path another has. With a fourth step, it is tied to its model but never found."""
    return f"{path}/{identification}"


def recall(connection: Connection, kind: str, names: list[str]) -> dict[str, Any]:
    return {name: json.loads(text) for name, text in _RECALL.rows(connection, kind=kind, names=names)}


def remember(connection: Connection, kind: str, by_name: Mapping[str, object]) -> None:
    rows = [{"kind": kind, "name": name, "content": json.dumps(held)} for name, held in by_name.items()]
    _REMEMBER.write(connection, rows)


def imported_devices(connection: Connection) -> list[str]:
    """Those that are still here."""
    query = select(gxf_memory.c.name).join(device, device.c.identification == gxf_memory.c.name)
    return sorted(connection.scalars(query.where(gxf_memory.c.kind == "device")))


def ids(connection: Connection, kind: str, names: Any) -> dict[str, int]:
    table, key = _KINDS[kind]
    return dict(
        connection.execute(select(key, table.c.id).where(among(key, "names")), {"names": names}).all()
    )


def _columns(table: Table, values: Values) -> Values:
    return {
        name: stored.load(kind.kind, json.dumps(value)) if isinstance(kind, Json) else value
        for name, value in values.items()
        if name in table.c and (kind := table.c[name].type)
    }


class Merger:
    def __init__(self, transaction: Transaction, *, only_checks: bool = False) -> None:
        self._transaction = transaction
        self._connection = transaction.connection
        self._only_checks = only_checks
        # Each with its reason and its detail.
        self.remarks: list[tuple[Item, str, str]] = []

    def merge(self, items: list[Item]) -> list[str]:
        """Returns each one's outcome. What an item refers to must come before it."""
        by_kind = groupby(items, lambda item: item.kind)
        return [outcome for kind, same in by_kind for outcome in self._merge(kind, list(same))]

    def _merge(self, kind: str, items: list[Item]) -> list[str]:
        table = _KINDS[kind][0]
        names = [item.name for item in items]
        if not self._only_checks:
            models.lock(self._transaction)
            devices.lock(self._transaction, names=names if table is device else ())
        last = recall(self._connection, kind, names)
        present = ids(self._connection, kind, names)
        # What is not known this time is remembered from before.
        now = {name: last.get(name, {}) | values for _, name, values in items}
        outcomes = {name: _outcome(name in present, last.get(name), now[name]) for name in names}
        changed = [item for item in items if outcomes[item.name] not in (UNCHANGED, REMOVED)]
        query = select(table).where(table.c.id.in_([present.get(item.name, 0) for item in changed]))
        rows = {row.id: row for row in self._connection.execute(query)} if changed else {}
        taken = {
            item.name: self._takeable(item, rows[present[item.name]], last.get(item.name))
            if item.name in present
            else dict(item.values)
            for item in changed
        }
        if table is device:
            self._settle_uids(changed, taken)
        elif table is firmware:
            self._check_paths(changed)
        if changed and not self._only_checks:
            self._write(kind, taken, present)
            self._write_lists(kind, changed, last)
            remember(self._connection, kind, {name: now[name] for name in taken})
        return list(outcomes.values())

    def _takeable(self, item: Item, row: AnyRow, last: Values | None) -> Values:
        theirs = {name: value for name, value in item.values.items() if name in row._fields}
        ours = {name: to_jsonable_python(getattr(row, name)) for name in theirs}
        base = {name: value for name, value in (last or {}).items() if name in theirs}
        news = {
            name: value
            for name, value in theirs.items()
            if (value != base[name] if name in base else value not in _EMPTY) and value != ours[name]
        }
        # At the first meeting GXF wins. A UID that is gone may have been taken away by _settle_uids.
        taken = {
            name: value
            for name, value in news.items()
            if last is None
            or (ours[name] == base[name] if name in base else ours[name] in _EMPTY)
            or (name == "device_uid" and ours[name] is None)
        }
        if item.kind == "firmware_file" and row.sha256:
            taken = {name: value for name, value in taken.items() if name not in ("sha256", "size")}
        elif item.kind == "firmware_file":
            taken |= {name: theirs[name] for name in ("sha256", "size") if name in theirs}
        elif item.kind == "device":
            taken = _with_live_values(taken, theirs, row)
        kept = sorted(news.keys() - taken.keys())
        if kept:
            self.remarks.append((item, "changed both here and in GXF: ours is kept", ", ".join(kept)))
        if last is None and (
            lost := sorted(
                name for name in news.keys() & taken.keys() if ours[name] and name != "modified_at"
            )
        ):
            self.remarks.append(
                (item, "it was here before its first import: GXF's values win", ", ".join(lost))
            )
        return taken

    def _settle_uids(self, items: list[Item], taken: Mapping[str, Values]) -> None:
        """A UID is unique. GXF may have given it to another device, unless its holder has used it with us."""
        wanted = {uid: item for item in items if (uid := taken[item.name].get("device_uid"))}
        query = select(*device.c["id", "identification", "device_uid", "has_been_in_contact"])
        for holder in self._connection.execute(query.where(device.c.device_uid.in_(wanted))).all():
            item = wanted[holder.device_uid]
            name = holder.identification
            if name == item.name:
                continue
            if holder.has_been_in_contact or not recall(self._connection, "device", [name]):
                del taken[item.name]["device_uid"]
                self.remarks.append((item, "another device here has its UID, so it must register", name))
            elif not self._only_checks:
                devices.save(self._transaction, holder.id, {"device_uid": None})

    def _check_paths(self, items: list[Item]) -> None:
        query = select(firmware.c.identification).join(firmware_path)
        for item in items:
            holders = list(
                self._connection.scalars(query.where(firmware_path.c.path.in_(item.values["paths"])))
            )
            if set(holders) - {item.name} - recall(self._connection, item.kind, holders).keys():
                reason = "a file that was added here has its path, and is the one that is served"
                self.remarks.append((item, reason, item.values["filename"]))

    def _write(self, kind: str, taken: Mapping[str, Values], present: Mapping[str, int]) -> None:
        table = _KINDS[kind][0]
        added = []
        updated = []
        for name, values in taken.items():
            row = _columns(table, values)
            if "sha256" in row and not content.is_whole(self._connection, row["sha256"], row["size"]):
                row |= {"sha256": "", "size": 0}
            if name in present:
                updated += [row | {"this": present[name]}] if row else []
            elif (key := self._new_row(table, name)) is not None:
                added.append(key | row)
        write_rows(self._transaction, insert(table), added)
        write_rows(self._transaction, update(table).where(table.c.id == bindparam("this")), updated)
        if table is device and (converted := [row["this"] for row in updated if "protocol" in row]):
            devices.follow_protocol(self._transaction, converted)

    def _new_row(self, table: Table, name: str) -> Values | None:
        if table is manufacturer:
            return {"code_key": name}
        if table is device_model:
            maker, _, code = name.partition("/")
            maker_id = ids(self._connection, "manufacturer", [maker]).get(maker)
            return {"manufacturer_id": maker_id, "code_key": code} if maker_id else None
        # Its creation here, from which silence and the first visit are reckoned.
        times = dict.fromkeys(("created_at", "visit_at"), self._transaction.now)
        own: dict[Table, Values] = {device: times, firmware: {"sha256": "", "size": 0}}
        return {"identification": name} | own.get(table, {})

    def _write_lists(self, kind: str, items: list[Item], last: Mapping[str, Values]) -> None:
        own = ids(self._connection, kind, [item.name for item in items])
        for field in ("paths", *_LISTS):
            changes = {
                (name, own[name]): (before, values[field])
                for _, name, values in items
                if field in values and (before := last.get(name, {}).get(field, [])) != values[field]
            }
            if changes and field == "paths":
                for (name, number), (before, after) in changes.items():
                    self._write_paths(name, number, before, after)
            elif changes:
                self._write_list(field, {number: change for (_, number), change in changes.items()})

    def _write_list(self, field: str, changes: Mapping[int, tuple[list[Any], list[Any]]]) -> None:
        """Adds what GXF has added, and deletes what it has deleted."""
        columns, kind = _LISTS[field]
        names = {one[0] for before, after in changes.values() for one in before + after}
        others = ids(self._connection, kind, names)
        table = columns[0].table
        held = defaultdict(list)
        for number, *row in self._connection.execute(
            select(table.c.id, *columns).where(columns[0].in_(changes))
        ):
            held[tuple(row)].append(number)
        added = []
        gone = []
        for number, change in changes.items():
            before, after = (
                [(number, others[one[0]], *one[1:]) for one in side if one[0] in others] for side in change
            )
            added += [row for row in after if row not in before and row not in held]
            gone += [row_id for row in before if row not in after for row_id in held[row]]
        write_rows(
            self._transaction, insert(table), (dict(zip(columns.keys(), row, strict=True)) for row in added)
        )
        self._transaction.execute(delete(table).where(table.c.id.in_(gone)))

    def _write_paths(self, name: str, number: int, before: list[str], after: list[str]) -> None:
        gone = [one for path in before if path not in after for one in (path, unserved(path, name))]
        self._transaction.execute(
            delete(firmware_path).where(firmware_path.c.firmware_id == number, firmware_path.c.path.in_(gone))
        )
        for path in (path for path in after if path not in before):
            model = "/".join(path.split("/")[:2])
            model_id = ids(self._connection, "device_model", [model]).get(model)
            for one in (path, unserved(path, name)) if model_id else ():
                holder = self._connection.scalar(select(firmware_path.c.firmware_id).filter_by(path=one))
                if holder is None:
                    row = {"firmware_id": number, "model_id": model_id, "path": one}
                    self._transaction.execute(insert(firmware_path), row)
                if holder in (None, number):
                    break
        if not before and not self._connection.scalar(
            select(firmware_path.c.id).filter_by(firmware_id=number)
        ):
            # Its models have been removed here, and no record can do without.
            self._transaction.execute(delete(firmware).filter_by(id=number))


def _outcome(is_present: bool, last: Values | None, now: Values) -> str:
    if last is None:
        return MATCHED if is_present else ADDED
    return REMOVED if not is_present else UNCHANGED if now == last else UPDATED


def _with_live_values(taken: Values, theirs: Values, row: AnyRow) -> Values:
    """A device's number, UID and address go together, and the platform that heard it last has the true ones."""
    if row.has_been_in_contact:
        taken = {name: value for name, value in taken.items() if name not in _LIVE}
        heard = max(
            one or 0 for one in (row.last_contact_at, row.answered_at, row.heard_at, row.registered_at)
        )
        if (theirs.get("last_contact_at") or 0) > heard:
            live = {name: theirs[name] for name in _LIVE if theirs.get(name) not in _EMPTY}
            taken |= live | ({"network_address": row.network_address} if row.overrides_host else {})
    if "sequence_number" in taken:
        taken |= {"unanswered": 0, "registrations": row.registrations + 1}
    return taken | {"modified_at": max(row.modified_at, theirs["modified_at"]), "lights_check_at": 0}
