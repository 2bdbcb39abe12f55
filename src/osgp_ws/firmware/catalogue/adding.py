"""Entering a file in the catalogue. A path never gets other bytes while its record is there."""

import hashlib
import secrets
from dataclasses import dataclass, replace

from sqlalchemy import Connection, delete, insert, select, update

from osgp_ws.firmware.catalogue import content, entries, files, models
from osgp_ws.firmware.catalogue.entries import Declined, Firmware
from osgp_ws.firmware.tables import firmware, firmware_path
from osgp_ws.model.fleet.firmware import path_key
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Database, Transaction

_DESCRIPTIVE = ("description", "modules")
_FLAGS = ("push_to_new_devices", "active")


@dataclass(slots=True)
class _Plan:
    wanted: Firmware
    # The records that are this file already.
    known: list[Firmware]
    # Each model's id, by the file's path for it.
    paths: dict[str, int]


def add(
    database: Database, who: str, wanted: Firmware, data: bytes | None, *, is_keyed: bool = False
) -> Firmware:
    """Adds the file, or describes it anew if it is there; only then can `data` be None.

    It is known by its paths, or if `is_keyed` by its identification. The record comes last and in one
    transaction, so nobody sees a file in part.
    """
    if is_keyed or wanted.identification:
        entries.check_name("Identification", wanted.identification)
    entries.check_name("Filename", wanted.filename)
    files.check_texts(wanted.description, wanted.modules)
    if data:
        wanted = replace(wanted, sha256=hashlib.sha256(data).hexdigest(), size=len(data))
    # Once beforehand, so that a refused file is not stored at all.
    known = database.read(_plan, wanted, is_keyed).known
    if data and not (known and all(one.sha256 for one in known)):
        content.write(database, wanted.sha256, data)
    return database.write(_enter, who, wanted, is_keyed)


def _plan(connection: Connection, wanted: Firmware, is_keyed: bool) -> _Plan:
    if not wanted.models:
        raise models.not_found(models.UNKNOWN_MANUFACTURER, "Manufacturer", "")
    keyed = files.where(connection, firmware.c.identification == wanted.identification) if is_keyed else []
    filename = keyed[0].filename if keyed else wanted.filename
    paths = {
        path_key(one.manufacturer, one.code, filename): models.id_of(connection, one) for one in wanted.models
    }
    holders = files.where(connection, files.has_path(firmware_path.c.path.in_(paths)))
    known = keyed if is_keyed else holders
    if not wanted.sha256:
        if not known:
            # GXF's words, although it is the file that is missing.
            raise models.not_found(files.UNKNOWN_FIRMWARE, "DeviceModel", filename)
        wanted = replace(wanted, sha256=known[0].sha256, size=known[0].size)
    if not holders:
        for path in replace(wanted, filename=filename).paths:
            entries.check_fetchable(path)
    for one in known + holders:
        # A record from GXF may have come without its content, and takes the first that it is given.
        if one.sha256 not in ("", wanted.sha256) or one.id not in {same.id for same in known}:
            reason = f"{one.paths[0]} exists already as another file: remove it, or choose another name"
            raise Declined("EXISTING_FIRMWARE", reason)
    return _Plan(replace(wanted, filename=filename), known, paths)


def _enter(transaction: Transaction, who: str, wanted: Firmware, is_keyed: bool) -> Firmware:
    models.lock(transaction)
    plan = _plan(transaction.connection, wanted, is_keyed)
    ids = [one.id for one in plan.known] or [_insert(transaction, plan.wanted, is_keyed)]
    values = {name: getattr(wanted, name) for name in _DESCRIPTIVE + (() if is_keyed else _FLAGS)}
    if not all(one.sha256 for one in plan.known):
        content.check_whole(transaction.connection, plan.wanted.sha256, plan.wanted.size)
        values |= {"sha256": plan.wanted.sha256, "size": plan.wanted.size}
    transaction.execute(update(firmware).where(firmware.c.id.in_(ids)).values(values))
    is_its = firmware_path.c.firmware_id.in_(ids)
    if is_keyed:
        transaction.execute(delete(firmware_path).where(is_its))
    elif wanted.push_to_new_devices:
        is_sibling = files.has_path(firmware_path.c.model_id.in_(plan.paths.values())) & firmware.c.id.not_in(
            ids
        )
        transaction.execute(update(firmware).where(is_sibling).values(push_to_new_devices=False))
    present = set(transaction.connection.scalars(select(firmware_path.c.path).where(is_its)))
    for path, model_id in plan.paths.items():
        if path not in present:
            transaction.execute(
                insert(firmware_path), {"firmware_id": ids[0], "model_id": model_id, "path": path}
            )
    entered = files.get(transaction.connection, ids[0])
    activity.record(transaction, who, "changed firmware" if plan.known else "added firmware", *entered.paths)
    return entered


def _insert(transaction: Transaction, wanted: Firmware, is_keyed: bool) -> int:
    content.check_whole(transaction.connection, wanted.sha256, wanted.size)
    row = {name: getattr(wanted, name) for name in ("filename", "sha256", "size", *_FLAGS)}
    row["identification"] = wanted.identification if is_keyed else secrets.token_hex(16)
    added = insert(firmware).values(created_at=transaction.now, **row).returning(firmware.c.id)
    return int(transaction.execute(added).scalar_one())
