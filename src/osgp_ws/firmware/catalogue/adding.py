"""Adds a file to the catalogue. A path never gets other bytes while its record is there."""

import hashlib
import secrets
from dataclasses import dataclass, replace

from sqlalchemy import Connection, delete, insert, select, update

from osgp_ws.firmware.catalogue import content, entries, files, models
from osgp_ws.firmware.catalogue.entries import Declined, Firmware
from osgp_ws.firmware.tables import firmware, firmware_path
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.fleet.firmware import path_key
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Database, Transaction

_DESCRIPTIVE = ("description", "modules")
_FLAGS = ("push_to_new_devices", "active")


@dataclass(slots=True)
class _Plan:
    # With the filename and content of its existing record, where those apply.
    file: Firmware
    # The records that are this file already.
    existing: list[Firmware]
    # Each model's id, by the file's path for it.
    model_ids_by_path: dict[str, int]


def add(
    database: Database, actor: Actor, file: Firmware, data: bytes | None, *, is_keyed: bool = False
) -> Firmware:
    """Adds the file, or updates its description if it is there already. Only in that case can `data` be None.

    Empty `data` gives a new file a record without content, which is not served until a later call brings some.
    The file is recognised by its paths, or if `is_keyed` by its identification. The record is written last
    and in one transaction, so nobody sees a file in part.
    """
    if is_keyed or file.identification:
        entries.check_name("Identification", file.identification)
    entries.check_name("Filename", file.filename)
    files.check_texts(file.description, file.modules)
    if data:
        file = replace(file, sha256=hashlib.sha256(data).hexdigest(), size=len(data))
    must_exist = data is None
    # Once beforehand, so that a refused file is not stored at all.
    existing = database.read(_plan, file, is_keyed, must_exist).existing
    has_content_already = bool(existing) and all(record.sha256 for record in existing)
    if data and not has_content_already:
        content.write(database, file.sha256, data)
    return database.write(_write_record, actor, file, is_keyed, must_exist)


def _plan(connection: Connection, file: Firmware, is_keyed: bool, must_exist: bool) -> _Plan:
    """Finds the file's existing records and its paths. Raises if it cannot be added."""
    if not file.models:
        raise models.not_found(models.UNKNOWN_MANUFACTURER, "Manufacturer", "")
    with_same_key = (
        files.where(connection, firmware.c.identification == file.identification) if is_keyed else []
    )
    if with_same_key:
        file = replace(file, filename=with_same_key[0].filename)
    model_ids_by_path = {
        path_key(model.manufacturer, model.code, file.filename): models.id_of(connection, model)
        for model in file.models
    }
    at_its_paths = files.where(connection, files.has_path(firmware_path.c.path.in_(model_ids_by_path)))
    existing = with_same_key if is_keyed else at_its_paths
    if must_exist and not existing:
        # GXF's words, although it is the file that is missing.
        raise models.not_found(files.UNKNOWN_FIRMWARE, "DeviceModel", file.filename)
    if existing and not file.sha256:
        file = replace(file, sha256=existing[0].sha256, size=existing[0].size)
    if not at_its_paths:
        for path in file.paths:
            entries.check_fetchable(path)
    _check_no_other_file(file, existing, at_its_paths)
    return _Plan(file, existing, model_ids_by_path)


def _check_no_other_file(file: Firmware, existing: list[Firmware], at_its_paths: list[Firmware]) -> None:
    """Declines the file if one of its records has other bytes, or if another file's record has one of its paths."""
    own_ids = {record.id for record in existing}
    for record in existing + at_its_paths:
        # A record without content takes the first that it is given.
        has_other_content = record.sha256 not in ("", file.sha256)
        if has_other_content or record.id not in own_ids:
            reason = f"{record.paths[0]} exists already as another file: remove it, or choose another name"
            raise Declined("EXISTING_FIRMWARE", reason)


def _write_record(
    transaction: Transaction, actor: Actor, file: Firmware, is_keyed: bool, must_exist: bool
) -> Firmware:
    """Inserts or updates the file's record and paths, and returns the record as it is stored."""
    models.lock(transaction)
    plan = _plan(transaction.connection, file, is_keyed, must_exist)
    ids = [record.id for record in plan.existing]
    if not ids:
        ids.append(_insert_record(transaction, plan.file, is_keyed))
    _update_records(transaction, plan, ids, is_keyed)
    if is_keyed:
        # Its models are replaced, and not added to.
        transaction.execute(delete(firmware_path).where(firmware_path.c.firmware_id.in_(ids)))
    elif file.push_to_new_devices:
        _stop_pushing_other_files(transaction, plan, ids)
    _add_missing_paths(transaction, plan, ids)
    written = files.get(transaction.connection, ids[0])
    activity.record(
        transaction, actor, "changed firmware" if plan.existing else "added firmware", *written.paths
    )
    return written


def _update_records(transaction: Transaction, plan: _Plan, ids: list[int], is_keyed: bool) -> None:
    """Gives the records the file's description, versions and flags, and its content if one has none yet."""
    field_names = _DESCRIPTIVE if is_keyed else _DESCRIPTIVE + _FLAGS
    values = {name: getattr(plan.file, name) for name in field_names}
    if not all(record.sha256 for record in plan.existing):
        content.check_whole(transaction.connection, plan.file.sha256, plan.file.size)
        values |= {"sha256": plan.file.sha256, "size": plan.file.size}
    transaction.execute(update(firmware).where(firmware.c.id.in_(ids)).values(values))


def _stop_pushing_other_files(transaction: Transaction, plan: _Plan, own_ids: list[int]) -> None:
    """Clears `push_to_new_devices` on the other files for the same models."""
    is_for_same_model = files.has_path(firmware_path.c.model_id.in_(plan.model_ids_by_path.values()))
    others = update(firmware).where(is_for_same_model, firmware.c.id.not_in(own_ids))
    transaction.execute(others.values(push_to_new_devices=False))


def _add_missing_paths(transaction: Transaction, plan: _Plan, ids: list[int]) -> None:
    """Gives the first of the records those planned paths that none of them has."""
    query = select(firmware_path.c.path).where(firmware_path.c.firmware_id.in_(ids))
    stored_paths = set(transaction.connection.scalars(query))
    for path, model_id in plan.model_ids_by_path.items():
        if path not in stored_paths:
            transaction.execute(
                insert(firmware_path), {"firmware_id": ids[0], "model_id": model_id, "path": path}
            )


def _insert_record(transaction: Transaction, file: Firmware, is_keyed: bool) -> int:
    """Inserts a record for a file whose content, if it has any, is stored, and returns its id."""
    content.check_whole(transaction.connection, file.sha256, file.size)
    row = {name: getattr(file, name) for name in ("filename", "sha256", "size", *_FLAGS)}
    row["identification"] = file.identification if is_keyed else secrets.token_hex(16)
    statement = insert(firmware).values(created_at=transaction.now, **row).returning(firmware.c.id)
    return int(transaction.execute(statement).scalar_one())
