"""Which files a device has had, as clients read it and add to it."""

from typing import NamedTuple

from sqlalchemy import Connection, insert, select

from osgp_ws.firmware.catalogue import files, models
from osgp_ws.firmware.catalogue.entries import Firmware, check_text
from osgp_ws.firmware.tables import firmware, installed_firmware
from osgp_ws.model import errors
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.messages.devices import PlatformFunctionGroup
from osgp_ws.model.queue.requests import Caller
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

_READING = owner_or(*Group, checks=Check.KNOWN_ORGANISATION)
_SAVING = owner_or(Group.FIRMWARE, checks=Check.KNOWN_ORGANISATION)


class Installation(NamedTuple):
    file: Firmware
    at: Millis
    by: str | None


def _installations(connection: Connection, device_id: int) -> list[Installation]:
    query = select(installed_firmware).filter_by(device_id=device_id)
    rows = connection.execute(query.order_by(*installed_firmware.c["installed_at", "id"])).all()
    by_id = {
        one.id: one for one in files.where(connection, firmware.c.id.in_({row.firmware_id for row in rows}))
    }
    return [Installation(by_id[row.firmware_id], row.installed_at, row.installed_by) for row in rows]


def read(connection: Connection, caller: str, identification: str) -> tuple[Device, list[Installation]]:
    """Oldest first. For an ADMIN, or whoever has any right on the device."""
    is_admin = organisations.known_caller(connection, caller).function_group is PlatformFunctionGroup.ADMIN
    known = devices.find(connection, identification)
    if known is None:
        raise errors.unknown_device(identification).from_component("DOMAIN_CORE")
    if not is_admin:
        devices.authorise(connection, _READING, caller, identification)
    return known, _installations(connection, known.id)


def save(
    transaction: Transaction,
    caller: Caller,
    identification: str,
    number: int,
    at: Millis | None,
    by: str | None,
) -> None:
    models.lock(transaction)
    devices.lock(transaction, names=[identification])
    device_id = devices.authorise(transaction.connection, _SAVING, caller.organisation, identification)
    file = files.get(transaction.connection, number)
    if at is None:
        raise errors.invalid("InstallationDate is needed.")
    check_text("InstalledBy", by)
    later = [one.file for one in _installations(transaction.connection, device_id) if one.at > at]
    row = {"device_id": device_id, "firmware_id": number, "installed_at": at, "installed_by": by}
    transaction.execute(insert(installed_firmware), row)
    current = {
        column: version
        for name, version in file.modules.items()
        if (column := f"firmware_{name.lower()}") in device.c
        and not any(name in one.modules for one in later)
    }
    devices.save(transaction, device_id, current)
    activity.record(transaction, caller.actor, f"recorded firmware {file.filename} on", identification)
