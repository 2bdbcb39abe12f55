"""The records of firmware files: finding, changing and removing them."""

from sqlalchemy import ColumnElement, Connection, delete, select, update

from osgp_ws.firmware.catalogue import entries, models
from osgp_ws.firmware.catalogue.entries import Declined, Firmware, Model
from osgp_ws.firmware.tables import device_model, firmware, firmware_path, installed_firmware, manufacturer
from osgp_ws.model.errors import NotFound
from osgp_ws.model.fleet.firmware import Modules, code_key, path_key
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction

UNKNOWN_FIRMWARE = (701, "UNKNOWN_FIRMWARE")

_PATHS = firmware_path.join(device_model).join(manufacturer)


def where(connection: Connection, *conditions: ColumnElement[bool]) -> list[Firmware]:
    """Oldest first, each with all its models. One statement, so that no change is seen halfway."""
    query = select(*models.COLUMNS, firmware).select_from(_PATHS.join(firmware)).where(*conditions)
    found: dict[int, Firmware] = {}
    for row in connection.execute(query.order_by(firmware.c.id, firmware_path.c.id)):
        values = dict(zip(firmware.c.keys(), row[3:], strict=True))
        record = Firmware(models=[], modules=values.pop("modules") or {}, **values)
        found.setdefault(record.id, record).models.append(Model(*row[:3]))
    return list(found.values())


def has_path(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    owners = select(firmware_path.c.firmware_id).select_from(_PATHS).where(*conditions)
    return firmware.c.id.in_(owners.correlate(None))


def of_model(connection: Connection, maker: str | None, code: str) -> list[Firmware]:
    """Without a manufacturer, the code must be exact."""
    if not maker:
        return where(connection, has_path(device_model.c.code == code))
    is_model = (manufacturer.c.code_key == code_key(maker)) & (device_model.c.code_key == code_key(code))
    return where(connection, has_path(is_model))


def at(connection: Connection, path: str) -> Firmware | None:
    """By <manufacturer code>/<model code>/<Filename>."""
    names = path.split("/")
    if len(names) != 3 or not all(map(entries.is_name, names)):
        return None
    return next(iter(where(connection, has_path(firmware_path.c.path == path_key(*names)))), None)


def get(connection: Connection, number: int) -> Firmware:
    found = where(connection, firmware.c.id == number)
    if found:
        return found[0]
    raise models.not_found(UNKNOWN_FIRMWARE, "FirmwareFile", number)


def named(connection: Connection, name: str) -> Firmware:
    """By its number or a path, as an operator gives them."""
    if name.isdecimal() and len(name) < 10:
        return get(connection, int(name))
    found = at(connection, name)
    if found:
        return found
    raise NotFound(f"there is no firmware {name!r}: see `osgp-ws firmware list`")


def check_texts(description: str | None, modules: Modules) -> None:
    entries.check_text("Description", description)
    for version in modules.values():
        entries.check_text("A module's version", version)


def change(
    transaction: Transaction,
    who: str,
    number: int,
    modules: Modules,
    description: str | None,
    **flags: bool | None,
) -> None:
    """An empty description, or a flag that is None, stays as it is."""
    models.lock(transaction)
    known = get(transaction.connection, number)
    check_texts(description, modules)
    values = {"modules": modules, "description": description or known.description}
    given = {name: flag for name, flag in flags.items() if flag is not None}
    transaction.execute(update(firmware).filter_by(id=number).values(values | given))
    activity.record(transaction, who, "changed firmware", *known.paths)


def remove(transaction: Transaction, who: str, number: int) -> None:
    """Retention deletes the content, unless another record has the same."""
    models.lock(transaction)
    # A device's report, which takes no turn, must not enter the file in a history meanwhile.
    transaction.execute(select(firmware.c.id).filter_by(id=number).with_for_update())
    known = get(transaction.connection, number)
    if transaction.execute(select(installed_firmware.c.id).filter_by(firmware_id=number).limit(1)).first():
        key = "feedback.message.firmware.removalnotpermitted.device"
        raise Declined(key, f"{known.paths[0]} is in the history of a device")
    transaction.execute(delete(firmware_path).filter_by(firmware_id=number))
    transaction.execute(delete(firmware).filter_by(id=number))
    activity.record(transaction, who, "removed firmware", *known.paths)
