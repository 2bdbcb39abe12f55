"""Records the firmware versions that devices report, and follows each update until its outcome is known."""

from collections.abc import Sequence

from sqlalchemy import Connection, insert, select, update

from osgp_ws.alarms import lifecycle
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.firmware.lookup import (
    FileSummary,
    files_in_folder,
    is_of_other_model,
    model_folder,
    ordered_file,
)
from osgp_ws.firmware.tables import firmware, installed_firmware
from osgp_ws.model import clock
from osgp_ws.model.fleet.devices import Device, DeviceEvent
from osgp_ws.model.fleet.firmware import Modules, Update, UpdateStatus
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

# GXF's words, which clients may compare.
BY_REPORT = "Inserted to match the version reported by the device."
# A firmware_check_at that never comes: only a registration brings the next check.
CHECK_ON_REGISTRATION = 2**62
# How long after the order a device is still asked for its version.
FOLLOWED_FOR = clock.DAY
_CHECK_AFTER_EVENT = clock.MINUTE


def is_for_other_model(connection: Connection, identification: str, path: str) -> bool:
    """Returns whether the file at this path is only for other models than this device's."""
    return is_of_other_model(connection, devices.get(connection, identification), path)


def record_versions(transaction: Transaction, identification: str, reported: Modules) -> None:
    """Stores the versions that a device has reported, and brings its last update and its history up to date."""
    reporter = devices.find(transaction.connection, identification)
    if reporter is None:
        return
    changes: dict[str, object] = {
        f"firmware_{module.lower()}": version or None for module, version in reported.items()
    }
    update_file = None
    # Also after a success, since a device can fall back to its old image.
    last_update = reporter.firmware_update
    if last_update:
        update_file = ordered_file(transaction.connection, reporter, last_update.path or "")
        changes |= _follow_update(transaction, reporter, last_update, reported, update_file)
    devices.save(transaction, reporter.id, changes)
    _extend_history(transaction, reporter, reported, update_file)


def _follow_update(
    transaction: Transaction,
    reporter: Device,
    before: Update,
    reported: Modules,
    update_file: FileSummary | None,
) -> dict[str, object]:
    """Compares the reported versions with the device's last update, and raises or ends its alarm.

    Returns the changes to the device's row: the update's new status, and when to ask the device again.
    """
    now = transaction.now
    has_registered_since = (reporter.registered_at or 0) > before.ordered_at
    # Whether the device should run the new version by this time.
    is_due = before.is_settled or has_registered_since or now >= before.due_at
    after = before.after_reading(reported, update_file.modules if update_file else {}, is_due)
    if after != before:
        if after.stage is UpdateStatus.WRONG_VERSION:
            lifecycle.begin(transaction, [Cause(reporter.id, AlarmKind.FIRMWARE_FAILED, now, after.note)])
        elif after.is_settled:
            lifecycle.end_of(transaction, reporter.id, AlarmKind.FIRMWARE_FAILED)

    changes: dict[str, object] = {"firmware_update": after}
    if after.is_settled or now > after.ordered_at + FOLLOWED_FOR:
        changes["firmware_check_at"] = None
    elif is_due:
        changes["firmware_check_at"] = CHECK_ON_REGISTRATION
    return changes


def _extend_history(
    transaction: Transaction, reporter: Device, reported: Modules, update_file: FileSummary | None
) -> None:
    """Adds to the device's history the file that each newly reported version must have come from.

    The file of its last update is tried first, then the catalogue's files for its model.
    """
    explained = _versions_by_history(transaction.connection, reporter.id)
    candidates = files_in_folder(transaction.connection, model_folder(reporter))
    if update_file:
        candidates.insert(0, update_file)
    # A file fits unless the device reports another version for one of its modules.
    fitting = [
        file
        for file in candidates
        if all(reported[module] == version for module, version in file.modules.items() if module in reported)
    ]
    for module, version in reported.items():
        if explained.get(module) == version:
            continue
        installed = next((file for file in fitting if module in file.modules), None)
        if installed:
            row = {"device_id": reporter.id, "firmware_id": installed.id, "installed_at": transaction.now}
            transaction.execute(insert(installed_firmware), row | {"installed_by": BY_REPORT})
            explained |= installed.modules


def _versions_by_history(connection: Connection, device_id: int) -> Modules:
    """Returns the version of each module that the device runs according to its history."""
    history = (
        select(firmware.c.modules)
        .join(installed_firmware)
        .where(installed_firmware.c.device_id == device_id)
        .order_by(installed_firmware.c.installed_at, installed_firmware.c.id)
    )
    versions: Modules = {}
    for modules in connection.scalars(history):
        versions |= modules or {}
    return versions


def follow_events(transaction: Transaction, sender: Device, events: Sequence[DeviceEvent]) -> None:
    """Applies a device's events to its last update. If that changes, the next version check is brought forward."""
    before = sender.firmware_update
    if not before:
        return
    after = before.after_events((event.at, event.type, event.description) for event in events)
    if after == before:
        return
    devices.save(transaction, sender.id, {"firmware_update": after})
    # Also for a device that will not register, such as a controller with a fixed address.
    soon = transaction.now + _CHECK_AFTER_EVENT
    is_checked_later = (device.c.id == sender.id) & (device.c.firmware_check_at > soon)
    transaction.execute(update(device).where(is_checked_later).values(firmware_check_at=soon))
