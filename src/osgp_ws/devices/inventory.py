"""Devices as SOAP clients add, describe and remove them."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection, exists, select

from osgp_ws.accounts.changes import Values
from osgp_ws.devices import changes, checks, removal
from osgp_ws.firmware.catalogue import models
from osgp_ws.firmware.catalogue.entries import Model
from osgp_ws.firmware.tables import device_model, manufacturer
from osgp_ws.model import errors, fields
from osgp_ws.model.accounts.organisations import Group, Organisation
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, NO_PROTOCOL, Device, is_switching
from osgp_ws.model.fleet.firmware import code_key
from osgp_ws.model.messages.devices import PlatformFunctionGroup
from osgp_ws.model.queue.requests import Caller
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.queue import notifications
from osgp_ws.store.tables.fleet import device, device_right

_TO_UPDATE = owner_or(checks=Check.NOTHING_MORE)
_TO_REMOVE = owner_or(Group.MANAGEMENT, checks=Check.KNOWN_ORGANISATION)
# What a device keeps of its model.
_COPIES = {
    "manufacturer_code": manufacturer.c.code,
    "model_code": device_model.c.code,
    "manufacturer": manufacturer.c.name,
    "manufacturer_uses_prefix": manufacturer.c.use_prefix,
    "model_description": device_model.c.description,
}
_NO_MODEL = dict.fromkeys(_COPIES) | {"manufacturer_uses_prefix": False}


def _copies(transaction: Transaction, model: Model) -> dict[str, Any] | None:
    """Returns the values that a device keeps of its model, or None if there is no such model.

    The codes must be exact, as in GXF. The model cannot be removed or changed before the commit.
    """
    models.lock(transaction)
    query = select(*_COPIES.values()).join_from(device_model, manufacturer)
    is_it = (
        manufacturer.c.code_key == code_key(model.manufacturer),
        device_model.c.code_key == code_key(model.code),
    )
    row = transaction.execute(query.where(*is_it)).first()
    return (
        dict(zip(_COPIES, row, strict=True)) if row and row[:2] == (model.manufacturer, model.code) else None
    )


def add_controller(
    transaction: Transaction, caller: Caller, name: str, owner: str, model: Model, values: Values
) -> None:
    copies = _copies(transaction, model)
    if copies is None:
        codes = f'Model code "{model.code}" and Manufacturer "{model.manufacturer}"'
        raise errors.mistake(f"{codes} do not identify an existing device model.", "java.lang.AssertionError")
    _add(transaction, caller, name, owner, {**values, **copies})


def add_sensor(
    transaction: Transaction, caller: Caller, name: str, owner: str, model: Model, values: Values
) -> None:
    copies = _copies(transaction, model) or _NO_MODEL
    _add(transaction, caller, name, owner, {**values, **copies, "device_type": LIGHT_SENSOR})


def _add(transaction: Transaction, caller: Caller, name: str, owner: str, values: Values) -> None:
    """Adds a device. One that exists but has not been in use is described anew, if the caller may do that."""
    connection = transaction.connection
    fields.check_identification(owner)
    fields.check_identification(name)
    adder = organisations.known_caller(connection, caller.organisation)
    known = checks.lock_and_find(transaction, name)
    is_sensor = values.get("device_type") == LIGHT_SENSOR
    if known and not (
        _is_replaceable(known, by_sensor=is_sensor) and _may_add_again(connection, adder, known)
    ):
        raise errors.existing_device(name)
    organisations.addressed(connection, owner)
    if known:
        changes.change_device(transaction, caller.actor, name, values)
        changes.set_owner(transaction, caller.actor, name, owner)
    else:
        changes.add_device(transaction, caller.actor, name, owner, {**values, "protocol": NO_PROTOCOL})


def _is_replaceable(known: Device, *, by_sensor: bool) -> bool:
    """Returns whether a device is still only a description, which adding it again may replace."""
    if known.device_type == LIGHT_SENSOR:
        # A controller gets its type by registering, but a sensor has it from the start.
        return by_sensor and not known.is_activated and known.last_contact_at is None
    return not known.device_type


def _may_add_again(connection: Connection, adder: Organisation, known: Device) -> bool:
    held = devices.groups(connection, [known.id])[known.id, adder.id]
    return adder.function_group is PlatformFunctionGroup.ADMIN or Group.OWNER in held


def update_controller(transaction: Transaction, caller: Caller, name: str, values: Values) -> None:
    _update(transaction, caller, name, values, is_switching)


def update_sensor(transaction: Transaction, caller: Caller, name: str, model: Model, values: Values) -> None:
    copies = _copies(transaction, model) or _NO_MODEL
    _update(transaction, caller, name, {**values, **copies}, lambda kind: kind == LIGHT_SENSOR)


def _update(
    transaction: Transaction,
    caller: Caller,
    name: str,
    values: Values,
    is_of_kind: Callable[[str | None], bool],
) -> None:
    """Changes a device of the right kind for its owner, and notifies the caller."""
    devices.lock(transaction, names=[name])
    device_id = devices.authorise(transaction.connection, _TO_UPDATE, caller.organisation, name, is_of_kind)
    changes.change_device(transaction, caller.actor, name, values)
    notifications.add_updates(transaction, caller.organisation, [device_id])


def remove(transaction: Transaction, caller: Caller, name: str) -> None:
    devices.lock(transaction, names=[name])
    devices.authorise(transaction.connection, _TO_REMOVE, caller.organisation, name)
    removal.remove(transaction, [name], caller.actor)


def modified_since(connection: Connection, caller: str, since: Millis) -> list[DeviceWithRights]:
    """Lists the devices that have changed since then, of those that the caller owns or installs."""
    is_held = exists().where(
        device_right.c.device_id == device.c.id,
        device_right.c.organisation_id == organisations.known_caller(connection, caller).id,
        device_right.c.function_group.in_([Group.OWNER, Group.INSTALLATION]),
    )
    query = devices.RECORDS.where(is_held, device.c.modified_at >= since).order_by(device.c.id)
    return devices.with_rights(connection, list(map(devices.record, connection.execute(query))))
