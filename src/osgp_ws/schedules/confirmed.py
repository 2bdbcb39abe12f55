"""The schedules that each device last confirmed. OSLP cannot read one back, so this is all that is known."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, Text, select, type_coerce

from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.schedules import ConfirmedSchedule, ScheduleKind, ScheduleReading
from osgp_ws.model.messages.light_schedules import SetScheduleRequest
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.json_columns import Expendable

AS_STORED = [
    type_coerce(device.c[f"{kind}_schedule"], Text).label(f"{kind}_schedule") for kind in ScheduleKind
]


def of_device(connection: Connection, device_id: int) -> dict[ScheduleKind, ConfirmedSchedule]:
    """Returns our record of a device's light schedule and of its tariff schedule."""
    by_kind = {}
    for kind in ScheduleKind:
        query = select(*device.c[f"{kind}_schedule", f"{kind}_schedule_at", kind.doubt])
        entries, confirmed_at, is_in_doubt = connection.execute(query.where(device.c.id == device_id)).one()
        by_kind[kind] = ConfirmedSchedule(entries, confirmed_at, bool(is_in_doubt))
    return by_kind


def content(subject: Device, kind: ScheduleKind, entries: Any) -> ScheduleContent:
    """Returns what a device does with these entries, given the sun offsets that it has."""
    return _content(kind, entries, subject.protocol, subject.sunrise_offset, subject.sunset_offset)


def stored_content(subject: Device, kind: ScheduleKind, text: str | None) -> ScheduleContent | None:
    """Returns the same from a column of AS_STORED, or None if that is empty. A fleet has few different ones."""
    return _stored_content(kind, text, subject.protocol, subject.sunrise_offset, subject.sunset_offset)


@lru_cache(maxsize=4096)
def _stored_content(
    kind: ScheduleKind, text: str | None, protocol: str, sunrise_offset: int | None, sunset_offset: int | None
) -> ScheduleContent | None:
    column_type = device.c[f"{kind}_schedule"].type
    assert isinstance(column_type, Expendable)
    entries = column_type.read(text)
    return _content(kind, entries, protocol, sunrise_offset, sunset_offset) if entries else None


def _content(
    kind: ScheduleKind, entries: Any, protocol: str, sunrise_offset: int | None, sunset_offset: int | None
) -> ScheduleContent:
    request = kind.request(entries)
    if isinstance(request, SetScheduleRequest):
        request.astronomical_sunrise_offset = sunrise_offset
        request.astronomical_sunset_offset = sunset_offset
    return ScheduleContent.of(request, definition_of(protocol))


def entries_of(connection: Connection, device_ids: Collection[int], kind: ScheduleKind) -> dict[int, Any]:
    """Returns the entries of each device's confirmed schedule of this kind, by device id.

    None if it has none.
    """
    query = select(*device.c["id", f"{kind}_schedule"]).where(among(device.c.id, "ids"))
    return dict(connection.execute(query, {"ids": list(device_ids)}).all())


def ids_with_schedule(connection: Connection, device_ids: Collection[int], kind: ScheduleKind) -> set[int]:
    """Returns the ids of those of the devices that have a confirmed schedule of this kind."""
    query = select(device.c.id).where(among(device.c.id, "ids"), device.c[f"{kind}_schedule"].is_not(None))
    return set(connection.scalars(query, {"ids": list(device_ids)}))


def record_reading(transaction: Transaction, identification: str, reading: ScheduleReading) -> None:
    """Stores the sun offsets that were read, and whether the device still holds its confirmed schedule."""
    subject = devices.find(transaction.connection, identification)
    if subject is None:
        return
    changes: dict[str, Any] = {
        "sunrise_offset": reading.sunrise_offset,
        "sunset_offset": reading.sunset_offset,
    }
    if reading.slots is not None and definition_of(subject.protocol).can_read_schedule:
        entries = of_device(transaction.connection, subject.id)[reading.kind].entries
        if entries:
            sent = reading.kind.request(entries)
            is_held = definition_of(subject.protocol).holds_schedule(reading, sent, assumed_relays(subject))
            changes[reading.kind.doubt] = not is_held
    devices.save(transaction, subject.id, changes)
