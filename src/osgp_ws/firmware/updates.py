"""What each device runs and has run, and its last update, which is followed until the version is known."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, insert, select, update

from osgp_ws.alarms import lifecycle
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.firmware.tables import firmware, firmware_path, installed_firmware
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device, DeviceEvent
from osgp_ws.model.fleet.firmware import Modules, Update, UpdateStatus, code_key, path_key
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

# GXF's words, which clients may compare.
BY_REPORT = "Inserted to match the version reported by the device."
# As firmware_check_at: only a registration brings the next check.
_ON_REGISTRATION = 2**62
_FOLLOWED_FOR = clock.DAY
_CHECK_AFTER_EVENT = clock.MINUTE
_AT_ONCE = 200


@dataclass(frozen=True, slots=True)
class File:
    id: int
    filename: str
    modules: Modules


def _files(connection: Connection, condition: ColumnElement[bool]) -> list[File]:
    query = select(*firmware.c["id", "filename", "modules"]).join(firmware_path).where(condition)
    return [
        File(row.id, row.filename, row.modules or {})
        for row in connection.execute(query.order_by(firmware.c.id))
    ]


def file_at(connection: Connection, path: str) -> File | None:
    parts = path.strip("/").split("/")
    return (
        next(iter(_files(connection, firmware_path.c.path == path_key(*parts))), None)
        if len(parts) == 3
        else None
    )


def path_of_version(
    connection: Connection, manufacturer: str, model: str, module: str, version: str
) -> str | None:
    files = _in_folder(connection, path_key(manufacturer, model, ""))
    found = next((file for file in files if file.modules.get(module) == version), None)
    return f"{manufacturer}/{model}/{found.filename}".replace(" ", "_") if found else None


def _folder(known: Device) -> str:
    return path_key(known.manufacturer_code or "", known.model_code or "", "")


def _in_folder(connection: Connection, folder: str) -> list[File]:
    return _files(connection, firmware_path.c.path.istartswith(folder, autoescape=True))


def is_for_other_model(connection: Connection, identification: str, path: str) -> bool:
    return is_of_other_model(connection, devices.get(connection, identification), path)


def is_of_other_model(connection: Connection, known: Device, path: str) -> bool:
    """False where the file or the device's model is not known."""
    if not (known.manufacturer_code and known.model_code) or code_key(path).startswith(_folder(known)):
        return False
    found = file_at(connection, path)
    return found is not None and found not in _in_folder(connection, _folder(known))


def ordered_file(connection: Connection, known: Device, path: str) -> File | None:
    """Another web server may have other folders, so the name alone will do for the device's own model."""
    return file_at(connection, path) or file_at(connection, _folder(known) + path.rpartition("/")[2])


def record_versions(transaction: Transaction, identification: str, reported: Modules) -> None:
    known = devices.find(transaction.connection, identification)
    if known is None:
        return
    changes: dict[str, object] = {
        f"firmware_{name.lower()}": version or None for name, version in reported.items()
    }
    ordered = None
    now = transaction.now
    # Also after a success, since a device can fall back to its old image.
    last = known.firmware_update
    if last:
        ordered = ordered_file(transaction.connection, known, last.path or "")
        is_due = last.is_settled or (known.registered_at or 0) > last.ordered_at or now >= last.due_at
        changes["firmware_update"] = last = last.after_reading(
            reported, ordered.modules if ordered else {}, is_due
        )
        if last.stage is UpdateStatus.WRONG_VERSION and last != known.firmware_update:
            lifecycle.begin(transaction, [Cause(known.id, AlarmKind.FIRMWARE_FAILED, now, last.note)])
        elif last.is_settled and last != known.firmware_update:
            lifecycle.end_of(transaction, known.id, AlarmKind.FIRMWARE_FAILED)
        if last.is_settled or now > last.ordered_at + _FOLLOWED_FOR:
            changes["firmware_check_at"] = None
        elif is_due:
            changes["firmware_check_at"] = _ON_REGISTRATION
    devices.save(transaction, known.id, changes)
    _extend_history(transaction, known, reported, ordered)


def _extend_history(transaction: Transaction, known: Device, reported: Modules, ordered: File | None) -> None:
    history = (
        select(firmware.c.modules)
        .join(installed_firmware)
        .where(installed_firmware.c.device_id == known.id)
        .order_by(installed_firmware.c.installed_at, installed_firmware.c.id)
    )
    current: Modules = {}
    for modules in transaction.connection.scalars(history):
        current |= modules or {}
    # A file that names another version of a module than the one reported is not what the device runs.
    fitting = [
        file
        for file in ([ordered] if ordered else []) + _in_folder(transaction.connection, _folder(known))
        if all(reported.get(name, version) == version for name, version in file.modules.items())
    ]
    for name, version in reported.items():
        if current.get(name) != version and (
            file := next((one for one in fitting if name in one.modules), None)
        ):
            row = {"device_id": known.id, "firmware_id": file.id, "installed_at": transaction.now}
            transaction.execute(insert(installed_firmware), row | {"installed_by": BY_REPORT})
            current |= file.modules


def follow_events(transaction: Transaction, known: Device, events: Sequence[DeviceEvent]) -> None:
    last = known.firmware_update
    if last:
        after = last.after_events((one.at, one.type, one.description) for one in events)
        if after != last:
            devices.save(transaction, known.id, {"firmware_update": after})
            # Also for a device that will not register, such as a controller with a fixed address.
            soon = transaction.now + _CHECK_AFTER_EVENT
            is_later = (device.c.id == known.id) & (device.c.firmware_check_at > soon)
            transaction.execute(update(device).where(is_later).values(firmware_check_at=soon))


def are_checks_due(connection: Connection) -> bool:
    due = select(device.c.id).where(device.c.firmware_check_at <= read_clock(connection))
    return connection.scalar(due.limit(1)) is not None


def take_due_checks(transaction: Transaction, wait: Millis) -> dict[str, Update]:
    """By device. Each is due again after `wait`, unless it is answered by then."""
    due = select(*device.c["id", "identification", "firmware_update"]).where(
        device.c.firmware_check_at <= transaction.now
    )
    taken = {}
    for row in transaction.execute(
        due.limit(_AT_ONCE).with_for_update(key_share=True, skip_locked=True)
    ).all():
        values: dict[str, object] = {"firmware_check_at": None}
        last = row.firmware_update
        if last and not last.is_settled:
            taken[row.identification] = last
            values["firmware_update"] = last.after_silence(transaction.now)
            values["firmware_check_at"] = (
                transaction.now + wait
                if transaction.now < last.ordered_at + _FOLLOWED_FOR
                else _ON_REGISTRATION
            )
        transaction.execute(update(device).where(device.c.id == row.id).values(values))
    return taken
