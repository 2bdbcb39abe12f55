"""The schedules that each device last confirmed. OSLP cannot read one back, so this is all that is known."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, select

from osgp_ws.model.lighting.schedules import ConfirmedSchedule, ScheduleKind, ScheduleReading
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device


def kept(connection: Connection, device_id: int) -> dict[ScheduleKind, ConfirmedSchedule]:
    found = {}
    for kind in ScheduleKind:
        query = select(*device.c[f"{kind}_schedule", f"{kind}_schedule_at", kind.doubt])
        entries, confirmed_at, is_in_doubt = connection.execute(query.where(device.c.id == device_id)).one()
        found[kind] = ConfirmedSchedule(entries, confirmed_at, bool(is_in_doubt))
    return found


def entries_of(connection: Connection, device_ids: Collection[int], kind: ScheduleKind) -> dict[int, Any]:
    query = select(*device.c["id", f"{kind}_schedule"]).where(among(device.c.id, "ids"))
    return dict(connection.execute(query, {"ids": list(device_ids)}).all())


def having_one(connection: Connection, device_ids: Collection[int], kind: ScheduleKind) -> set[int]:
    query = select(device.c.id).where(among(device.c.id, "ids"), device.c[f"{kind}_schedule"].is_not(None))
    return set(connection.scalars(query, {"ids": list(device_ids)}))


def record_reading(transaction: Transaction, identification: str, reading: ScheduleReading) -> None:
    known = devices.find(transaction.connection, identification)
    if known is None:
        return
    changes: dict[str, Any] = {
        "sunrise_offset": reading.sunrise_offset,
        "sunset_offset": reading.sunset_offset,
    }
    if (
        reading.slots is not None
        and definition_of(known.protocol).can_read_schedule
        and (entries := kept(transaction.connection, known.id)[reading.kind].entries)
    ):
        sent = reading.kind.request(entries)
        is_held = definition_of(known.protocol).holds_schedule(reading, sent, assumed_relays(known))
        changes[reading.kind.doubt] = not is_held
    devices.save(transaction, known.id, changes)
