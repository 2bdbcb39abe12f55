"""The records of firmware files: finding, changing and removing them."""

from sqlalchemy import ColumnElement, Connection, delete, select, update

from osgp_ws.firmware.catalogue import entries, models
from osgp_ws.firmware.catalogue.entries import Declined, Firmware, Model
from osgp_ws.firmware.tables import device_model, firmware, firmware_path, installed_firmware, manufacturer
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import NotFound
from osgp_ws.model.fleet.firmware import Modules, code_key, path_key
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction

UNKNOWN_FIRMWARE = (701, "UNKNOWN_FIRMWARE")

_PATHS = firmware_path.join(device_model).join(manufacturer)


def where(connection: Connection, *conditions: ColumnElement[bool]) -> list[Firmware]:
    """Returns the files that meet the conditions, oldest first and each with all its models.

    It is one statement, so that no change is seen halfway.
    """
    query = select(*models.COLUMNS, firmware).select_from(_PATHS.join(firmware)).where(*conditions)
    files_by_id: dict[int, Firmware] = {}
    rows = connection.execute(query.order_by(firmware.c.id, firmware_path.c.id))
    for manufacturer_code, model_code, model_description, *file_columns in rows:
        values = dict(zip(firmware.c.keys(), file_columns, strict=True))
        modules = values.pop("modules") or {}
        file = files_by_id.setdefault(values["id"], Firmware(models=[], modules=modules, **values))
        file.models.append(Model(manufacturer_code, model_code, model_description))
    return list(files_by_id.values())


def has_path(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    """Returns the condition that a file has a path that, with its model and manufacturer, meets these."""
    file_ids = select(firmware_path.c.firmware_id).select_from(_PATHS).where(*conditions)
    return firmware.c.id.in_(file_ids.correlate(None))


def of_model(connection: Connection, manufacturer_code: str | None, model_code: str) -> list[Firmware]:
    """Returns the files for a model. Without a manufacturer, the model's code must be spelt exactly."""
    if not manufacturer_code:
        return where(connection, has_path(device_model.c.code == model_code))
    is_model = (manufacturer.c.code_key == code_key(manufacturer_code)) & (
        device_model.c.code_key == code_key(model_code)
    )
    return where(connection, has_path(is_model))


def at_path(connection: Connection, path: str) -> Firmware | None:
    """Returns the file at <manufacturer code>/<model code>/<Filename>, if there is one."""
    names = path.split("/")
    if len(names) != 3 or not all(map(entries.is_name, names)):
        return None
    matches = where(connection, has_path(firmware_path.c.path == path_key(*names)))
    return matches[0] if matches else None


def get(connection: Connection, firmware_id: int) -> Firmware:
    """Returns the file with this id, or raises GXF's fault for an unknown one."""
    matches = where(connection, firmware.c.id == firmware_id)
    if matches:
        return matches[0]
    raise models.not_found(UNKNOWN_FIRMWARE, "FirmwareFile", firmware_id)


def named(connection: Connection, name: str) -> Firmware:
    """Returns the file that an operator names by its id or by a path."""
    if name.isdecimal() and len(name) < 10:
        return get(connection, int(name))
    file = at_path(connection, name)
    if file:
        return file
    raise NotFound(f"there is no firmware {name!r}: see `osgp-ws firmware list`")


def check_texts(description: str | None, modules: Modules) -> None:
    entries.check_text("Description", description)
    for version in modules.values():
        entries.check_text("A module's version", version)


def change(
    transaction: Transaction,
    actor: Actor,
    firmware_id: int,
    modules: Modules,
    description: str | None,
    **flags: bool | None,
) -> None:
    """Changes a file's versions, description and flags.

    An empty description, or a flag that is None, stays.
    """
    models.lock(transaction)
    file = get(transaction.connection, firmware_id)
    check_texts(description, modules)
    values = {"modules": modules, "description": description or file.description}
    given_flags = {name: flag for name, flag in flags.items() if flag is not None}
    transaction.execute(update(firmware).filter_by(id=firmware_id).values(values | given_flags))
    activity.record(transaction, actor, "changed firmware", *file.paths)


def remove(transaction: Transaction, actor: Actor, firmware_id: int) -> None:
    """Removes a file's record, unless a device has it in its history.

    Retention deletes the content later, unless another record has the same.
    """
    models.lock(transaction)
    # A device's report does not take the catalogue's lock, and must not add the file to a history meanwhile.
    transaction.execute(select(firmware.c.id).filter_by(id=firmware_id).with_for_update())
    file = get(transaction.connection, firmware_id)
    if transaction.execute(
        select(installed_firmware.c.id).filter_by(firmware_id=firmware_id).limit(1)
    ).first():
        key = "feedback.message.firmware.removalnotpermitted.device"
        raise Declined(key, f"{file.paths[0]} is in the history of a device")
    transaction.execute(delete(firmware_path).filter_by(firmware_id=firmware_id))
    transaction.execute(delete(firmware).filter_by(id=firmware_id))
    activity.record(transaction, actor, "removed firmware", *file.paths)
