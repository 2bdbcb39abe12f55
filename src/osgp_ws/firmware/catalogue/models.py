"""Manufacturers and their models. Codes are matched by `code_key`."""

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from osgp_ws.firmware.catalogue import entries
from osgp_ws.firmware.catalogue.entries import Declined, Manufacturer, Model
from osgp_ws.firmware.tables import device_model, firmware_path, manufacturer
from osgp_ws.model import errors
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import Problem, Refusal
from osgp_ws.model.fleet.firmware import code_key
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import AnyRow, Transaction, is_sqlite
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

COLUMNS = (manufacturer.c.code, device_model.c.code, device_model.c.description)
UNKNOWN_MANUFACTURER = (501, "UNKNOWN_MANUFACTURER")
UNKNOWN_MODEL = (601, "UNKNOWN_DEVICEMODEL")

_LOCK = int.from_bytes(b"osgpfirm")


def lock(transaction: Transaction) -> None:
    """Takes the lock on the whole catalogue, until the transaction ends.

    Changes are rare, so they simply take turns. SQLite has one writer anyway.
    """
    if not is_sqlite(transaction.connection):
        transaction.execute(select(func.pg_advisory_xact_lock(_LOCK)))


def not_found(fault: tuple[int, str], entity: str, name: object) -> Refusal:
    """Returns GXF's fault for an unknown entity. `fault` is its code and its name."""
    return errors.functional(
        *fault, "UnknownEntityException", f'{entity} with id "{name}" could not be found.'
    )


def _not_there_to_change(fault: tuple[int, str], code: str) -> Refusal:
    """Returns GXF's fault for changing a manufacturer or model that does not exist."""
    # The text is false, but it is GXF's.
    return errors.functional(
        *fault, "ExistingEntityException", f"Manufacturer with id {code} already exists."
    )


def manufacturers(connection: Connection) -> list[Manufacturer]:
    query = select(*manufacturer.c["code", "name", "use_prefix", "id"]).order_by(manufacturer.c.id)
    return [Manufacturer(*row) for row in connection.execute(query)]


def all_models(connection: Connection) -> list[Model]:
    """Returns all models, oldest first."""
    query = select(*COLUMNS).join_from(device_model, manufacturer).order_by(device_model.c.id)
    return [Model(*row) for row in connection.execute(query)]


def find_manufacturer(connection: Connection, code: str) -> AnyRow | None:
    return connection.execute(select(manufacturer).where(manufacturer.c.code_key == code_key(code))).first()


def find(connection: Connection, model: Model) -> AnyRow | None:
    """Returns a model's row, if there is one."""
    query = select(device_model).join(manufacturer).where(device_model.c.code_key == code_key(model.code))
    return connection.execute(query.where(manufacturer.c.code_key == code_key(model.manufacturer))).first()


def _manufacturer_id(connection: Connection, code: str) -> int:
    row = find_manufacturer(connection, code)
    if row:
        return int(row.id)
    raise not_found(UNKNOWN_MANUFACTURER, "Manufacturer", code)


def id_of(connection: Connection, model: Model) -> int:
    """Returns a model's id. Raises GXF's fault for an unknown manufacturer, or else for an unknown model."""
    row = find(connection, model)
    if row:
        return int(row.id)
    # Raises if it is the manufacturer that is unknown.
    _manufacturer_id(connection, model.manufacturer)
    raise not_found(UNKNOWN_MODEL, "DeviceModel", model.code)


def _checked_manufacturer_values(entry: Manufacturer) -> dict[str, object]:
    """Checks a manufacturer's code and name, and returns its values for the table."""
    entries.check_name("The manufacturer's code", entry.code, entries.MAX_MANUFACTURER_CODE)
    entries.check_text("The manufacturer's name", entry.name, entries.MAX_MANUFACTURER_NAME)
    return {"code": entry.code, "name": entry.name, "use_prefix": entry.use_prefix}


def add_manufacturer(transaction: Transaction, actor: Actor, entry: Manufacturer) -> None:
    lock(transaction)
    if find_manufacturer(transaction.connection, entry.code):
        raise Declined("EXISTING_MANUFACTURER", f"manufacturer {entry.code} exists already")
    transaction.execute(
        insert(manufacturer), _checked_manufacturer_values(entry) | {"code_key": code_key(entry.code)}
    )
    activity.record(transaction, actor, "added manufacturer", entry.code)


def _lock_manufacturer(transaction: Transaction, code: str) -> int:
    """Locks the catalogue, and returns the id of a manufacturer that must exist."""
    lock(transaction)
    row = find_manufacturer(transaction.connection, code)
    if row:
        return int(row.id)
    raise _not_there_to_change(UNKNOWN_MANUFACTURER, code)


def change_manufacturer(transaction: Transaction, actor: Actor, entry: Manufacturer) -> None:
    """Changes a manufacturer. The caller must run `device_copies.refresh` afterwards."""
    manufacturer_id = _lock_manufacturer(transaction, entry.code)
    transaction.execute(
        update(manufacturer).filter_by(id=manufacturer_id).values(_checked_manufacturer_values(entry))
    )
    activity.record(transaction, actor, "changed manufacturer", entry.code)


def remove_manufacturer(transaction: Transaction, actor: Actor, code: str) -> None:
    """Removes a manufacturer, unless it still has models."""
    manufacturer_id = _lock_manufacturer(transaction, code)
    if transaction.execute(
        select(device_model.c.id).filter_by(manufacturer_id=manufacturer_id).limit(1)
    ).first():
        key = "feedback.message.manufacturer.removalnotpermitted.devicemodel"
        raise Declined(key, f"manufacturer {code} still has models")
    transaction.execute(delete(manufacturer).filter_by(id=manufacturer_id))
    activity.record(transaction, actor, "removed manufacturer", code)


def add(transaction: Transaction, actor: Actor, model: Model) -> None:
    """Adds a model of a manufacturer that exists."""
    lock(transaction)
    row = {"manufacturer_id": _manufacturer_id(transaction.connection, model.manufacturer)}
    entries.check_name("ModelCode", model.code)
    entries.check_text("Description", model.description)
    if find(transaction.connection, model):
        raise Declined("EXISTING_DEVICEMODEL", f"model {model} exists already")
    texts = {"code": model.code, "code_key": code_key(model.code), "description": model.description}
    transaction.execute(insert(device_model), row | texts)
    activity.record(transaction, actor, "added model", str(model))


def add_with_manufacturer(transaction: Transaction, actor: Actor, model: Model, name: str | None) -> None:
    """Adds a model, and first its manufacturer if that is new. `name` is the manufacturer's."""
    lock(transaction)
    existing = find_manufacturer(transaction.connection, model.manufacturer)
    if existing is None:
        add_manufacturer(transaction, actor, Manufacturer(model.manufacturer, name or model.manufacturer))
    elif name not in (None, existing.name):
        raise Problem(f"manufacturer {existing.code} exists already, as {existing.name!r}")
    add(transaction, actor, model)


def _lock_model(transaction: Transaction, model: Model) -> int:
    """Locks the catalogue, and returns the id of a model that must exist."""
    lock(transaction)
    row = find(transaction.connection, model)
    if row:
        return int(row.id)
    raise _not_there_to_change(UNKNOWN_MODEL, model.code)


def change(transaction: Transaction, actor: Actor, model: Model) -> None:
    """Changes a model's description. The caller must run `device_copies.refresh` afterwards."""
    model_id = _lock_model(transaction, model)
    transaction.execute(update(device_model).filter_by(id=model_id).values(description=model.description))
    activity.record(transaction, actor, "changed model", str(model))


def remove(transaction: Transaction, actor: Actor, model: Model) -> None:
    """Removes a model, unless it still has devices or firmware."""
    model_id = _lock_model(transaction, model)
    key = "feedback.message.devicemodel.removalnotpermitted"
    if device_ids(transaction.connection, model.manufacturer, model.code):
        raise Declined(f"{key}.device", f"there are still devices of model {model}")
    if transaction.execute(select(firmware_path.c.id).filter_by(model_id=model_id).limit(1)).first():
        raise Declined(f"{key}.firmware", f"model {model} still has firmware")
    transaction.execute(delete(device_model).filter_by(id=model_id))
    activity.record(transaction, actor, "removed model", str(model))


def device_ids(
    connection: Connection, manufacturer_code: str, model_code: str | None, *conditions: ColumnElement[bool]
) -> list[int]:
    """Returns the ids of a model's devices, or without `model_code` of all devices of a manufacturer.

    Devices can spell a code in different ways, so it looks for each spelling in use that has the same `code_key`.
    """
    spellings_in_use = select(*device.c["manufacturer_code", "model_code"]).where(*conditions).distinct()
    query = select(device.c.id).where(devices.IS_PRESENT, *conditions)
    ids: list[int] = []
    for spelling in connection.execute(spellings_in_use).all():
        is_manufacturer = code_key(spelling.manufacturer_code or "") == code_key(manufacturer_code)
        is_model = model_code is None or code_key(spelling.model_code or "") == code_key(model_code)
        if is_manufacturer and is_model:
            with_spelling = query.where(
                device.c.manufacturer_code == spelling.manufacturer_code,
                device.c.model_code == spelling.model_code,
            )
            ids.extend(connection.scalars(with_spelling))
    return ids
