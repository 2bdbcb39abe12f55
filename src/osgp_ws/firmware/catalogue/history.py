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
    """Returns a device's firmware history, oldest first."""
    query = select(installed_firmware).filter_by(device_id=device_id)
    rows = connection.execute(query.order_by(*installed_firmware.c["installed_at", "id"])).all()
    file_ids = {row.firmware_id for row in rows}
    by_id = {file.id: file for file in files.where(connection, firmware.c.id.in_(file_ids))}
    return [Installation(by_id[row.firmware_id], row.installed_at, row.installed_by) for row in rows]


def read(connection: Connection, caller: str, identification: str) -> tuple[Device, list[Installation]]:
    """Returns a device and its firmware history, oldest first.

    The caller must be an ADMIN or have a right on it.
    """
    is_admin = organisations.known_caller(connection, caller).function_group is PlatformFunctionGroup.ADMIN
    subject = devices.find(connection, identification)
    if subject is None:
        raise errors.unknown_device(identification).from_component("DOMAIN_CORE")
    if not is_admin:
        devices.authorise(connection, _READING, caller, identification)
    return subject, _installations(connection, subject.id)


def save(
    transaction: Transaction,
    caller: Caller,
    identification: str,
    firmware_id: int,
    at: Millis | None,
    by: str | None,
) -> None:
    """Adds an installation to a device's history, and updates the versions that no later installation has replaced."""
    models.lock(transaction)
    devices.lock(transaction, names=[identification])
    device_id = devices.authorise(transaction.connection, _SAVING, caller.organisation, identification)
    file = files.get(transaction.connection, firmware_id)
    if at is None:
        raise errors.invalid("InstallationDate is needed.")
    check_text("InstalledBy", by)
    history = _installations(transaction.connection, device_id)
    later_files = [installation.file for installation in history if installation.at > at]
    row = {"device_id": device_id, "firmware_id": firmware_id, "installed_at": at, "installed_by": by}
    transaction.execute(insert(installed_firmware), row)
    devices.save(transaction, device_id, _version_columns(file, later_files))
    activity.record(transaction, caller.actor, f"recorded firmware {file.filename} on", identification)


def _version_columns(file: Firmware, later_files: list[Firmware]) -> dict[str, str]:
    """Returns the file's versions as columns of the device table, but for modules that a later file has too."""
    columns = {}
    for module, version in file.modules.items():
        column = f"firmware_{module.lower()}"
        is_replaced = any(module in later_file.modules for later_file in later_files)
        if column in device.c and not is_replaced:
            columns[column] = version
    return columns
