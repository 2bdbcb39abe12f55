"""All that a device was last asked to hold, which is what a restoration gives it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select

from osgp_ws.drift.tables import drift, replacement
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.devices import EventNotificationType
from osgp_ws.model.protocols.device_values import DeviceValues
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.database.lists import among
from osgp_ws.store.tables.fleet import device

_IS_IN_ITS_TERMS = (drift.c.device_id == device.c.id) & (drift.c.protocol == device.c.protocol)
_ASKED = (
    select(
        *device.c["id", "event_mask", "light_schedule", "tariff_schedule"],
        drift.c.asked,
        *(replacement.c[f"{kind}_schedule"].label(f"former_{kind}_schedule") for kind in ScheduleKind),
    )
    .select_from(device.outerjoin(drift, _IS_IN_ITS_TERMS).outerjoin(replacement))
    .where(among(device.c.id, "ids"))
)


@dataclass(frozen=True, slots=True)
class Asked:
    # In its protocol's own terms.
    configuration: DeviceValues
    # None if it never confirmed one.
    event_mask: list[EventNotificationType] | None
    # The entries that it last confirmed, or that the board before it did.
    schedules: dict[ScheduleKind, Any]


def of_devices(connection: Connection, device_ids: Collection[int]) -> dict[int, Asked]:
    return {row.id: _from_row(row) for row in connection.execute(_ASKED, {"ids": device_ids})}


def _from_row(row: AnyRow) -> Asked:
    event_mask = None
    if row.event_mask is not None:
        event_mask = [EventNotificationType(name) for name in row.event_mask.split(",") if name]
    entries = {
        kind: getattr(row, f"{kind}_schedule") or getattr(row, f"former_{kind}_schedule")
        for kind in ScheduleKind
    }
    return Asked(row.asked or {}, event_mask, {kind: some for kind, some in entries.items() if some})
