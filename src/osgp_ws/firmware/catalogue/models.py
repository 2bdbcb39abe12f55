"""Manufacturers and their models. Codes are matched by `code_key`."""

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from osgp_ws.firmware.catalogue import entries
from osgp_ws.firmware.catalogue.entries import Declined, Manufacturer, Model
from osgp_ws.firmware.tables import device_model, firmware_path, manufacturer
from osgp_ws.model import errors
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
    """Changes are rare, so they simply take turns. SQLite has one writer anyway."""
    if not is_sqlite(transaction.connection):
        transaction.execute(select(func.pg_advisory_xact_lock(_LOCK)))


def not_found(fault: tuple[int, str], entity: str, name: object) -> Refusal:
    return errors.functional(
        *fault, "UnknownEntityException", f'{entity} with id "{name}" could not be found.'
    )


def _not_there_to_change(fault: tuple[int, str], code: str) -> Refusal:
    # The text is false, but it is GXF's.
    return errors.functional(
        *fault, "ExistingEntityException", f"Manufacturer with id {code} already exists."
    )


def manufacturers(connection: Connection) -> list[Manufacturer]:
    query = select(*manufacturer.c["code", "name", "use_prefix", "id"]).order_by(manufacturer.c.id)
    return [Manufacturer(*row) for row in connection.execute(query)]


def every(connection: Connection) -> list[Model]:
    query = select(*COLUMNS).join_from(device_model, manufacturer).order_by(device_model.c.id)
    return [Model(*row) for row in connection.execute(query)]


def find_manufacturer(connection: Connection, code: str) -> AnyRow | None:
    return connection.execute(select(manufacturer).where(manufacturer.c.code_key == code_key(code))).first()


def find(connection: Connection, model: Model) -> AnyRow | None:
    query = select(device_model).join(manufacturer).where(device_model.c.code_key == code_key(model.code))
    return connection.execute(query.where(manufacturer.c.code_key == code_key(model.manufacturer))).first()


def _manufacturer_id(connection: Connection, code: str) -> int:
    found = find_manufacturer(connection, code)
    if found:
        return int(found.id)
    raise not_found(UNKNOWN_MANUFACTURER, "Manufacturer", code)


def id_of(connection: Connection, model: Model) -> int:
    found = find(connection, model)
    if found:
        return int(found.id)
    _manufacturer_id(connection, model.manufacturer)
    raise not_found(UNKNOWN_MODEL, "DeviceModel", model.code)


def _columns(given: Manufacturer) -> dict[str, object]:
    entries.check_name("The manufacturer's code", given.code, entries.MAX_MANUFACTURER_CODE)
    entries.check_text("The manufacturer's name", given.name, entries.MAX_MANUFACTURER_NAME)
    return {"code": given.code, "name": given.name, "use_prefix": given.use_prefix}


def add_manufacturer(transaction: Transaction, who: str, given: Manufacturer) -> None:
    lock(transaction)
    if find_manufacturer(transaction.connection, given.code):
        raise Declined("EXISTING_MANUFACTURER", f"manufacturer {given.code} exists already")
    transaction.execute(insert(manufacturer), _columns(given) | {"code_key": code_key(given.code)})
    activity.record(transaction, who, "added manufacturer", given.code)


def _manufacturer_to_change(transaction: Transaction, code: str) -> int:
    lock(transaction)
    found = find_manufacturer(transaction.connection, code)
    if found:
        return int(found.id)
    raise _not_there_to_change(UNKNOWN_MANUFACTURER, code)


def change_manufacturer(transaction: Transaction, who: str, given: Manufacturer) -> None:
    """Follow it with `device_copies.refresh`."""
    is_it = manufacturer.c.id == _manufacturer_to_change(transaction, given.code)
    transaction.execute(update(manufacturer).where(is_it).values(_columns(given)))
    activity.record(transaction, who, "changed manufacturer", given.code)


def remove_manufacturer(transaction: Transaction, who: str, code: str) -> None:
    number = _manufacturer_to_change(transaction, code)
    if transaction.execute(select(device_model.c.id).filter_by(manufacturer_id=number).limit(1)).first():
        key = "feedback.message.manufacturer.removalnotpermitted.devicemodel"
        raise Declined(key, f"manufacturer {code} still has models")
    transaction.execute(delete(manufacturer).filter_by(id=number))
    activity.record(transaction, who, "removed manufacturer", code)


def add(transaction: Transaction, who: str, model: Model) -> None:
    lock(transaction)
    row = {"manufacturer_id": _manufacturer_id(transaction.connection, model.manufacturer)}
    entries.check_name("ModelCode", model.code)
    entries.check_text("Description", model.description)
    if find(transaction.connection, model):
        raise Declined("EXISTING_DEVICEMODEL", f"model {model} exists already")
    texts = {"code": model.code, "code_key": code_key(model.code), "description": model.description}
    transaction.execute(insert(device_model), row | texts)
    activity.record(transaction, who, "added model", str(model))


def add_with_manufacturer(transaction: Transaction, who: str, model: Model, name: str | None) -> None:
    lock(transaction)
    known = find_manufacturer(transaction.connection, model.manufacturer)
    if known is None:
        add_manufacturer(transaction, who, Manufacturer(model.manufacturer, name or model.manufacturer))
    elif name not in (None, known.name):
        raise Problem(f"manufacturer {known.code} exists already, as {known.name!r}")
    add(transaction, who, model)


def _to_change(transaction: Transaction, model: Model) -> int:
    lock(transaction)
    found = find(transaction.connection, model)
    if found:
        return int(found.id)
    raise _not_there_to_change(UNKNOWN_MODEL, model.code)


def change(transaction: Transaction, who: str, model: Model) -> None:
    """Follow it with `device_copies.refresh`."""
    is_it = device_model.c.id == _to_change(transaction, model)
    transaction.execute(update(device_model).where(is_it).values(description=model.description))
    activity.record(transaction, who, "changed model", str(model))


def remove(transaction: Transaction, who: str, model: Model) -> None:
    number = _to_change(transaction, model)
    key = "feedback.message.devicemodel.removalnotpermitted"
    if device_ids(transaction.connection, model.manufacturer, model.code):
        raise Declined(f"{key}.device", f"there are still devices of model {model}")
    if transaction.execute(select(firmware_path.c.id).filter_by(model_id=number).limit(1)).first():
        raise Declined(f"{key}.firmware", f"model {model} still has firmware")
    transaction.execute(delete(device_model).filter_by(id=number))
    activity.record(transaction, who, "removed model", str(model))


def device_ids(
    connection: Connection, maker: str, code: str | None, *among: ColumnElement[bool]
) -> list[int]:
    """The devices of a model, or without `code` of a manufacturer, however they spell it."""
    codes = device.c["manufacturer_code", "model_code"]
    spellings = [
        (device.c.manufacturer_code == its_maker) & (device.c.model_code == its_code)
        for its_maker, its_code in connection.execute(select(*codes).where(*among).distinct())
        if code_key(its_maker or "") == code_key(maker)
        and (code is None or code_key(its_code or "") == code_key(code))
    ]
    query = select(device.c.id).where(devices.IS_PRESENT, *among)
    return [number for spelling in spellings for number in connection.scalars(query.where(spelling))]
