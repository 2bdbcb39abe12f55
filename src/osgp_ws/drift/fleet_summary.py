"""Which schedules and firmware the fleet has, and the devices whose firmware update has gone wrong."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import islice

from sqlalchemy import Connection, Text, func, or_, select, type_coerce

from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.fleet.firmware import GONE_WRONG
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.store.fleet.devices import IS_PRESENT
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.fleet.visibility import is_visible
from osgp_ws.store.tables.fleet import device

_LARGEST_GROUPS = 30


class Subject(StrEnum):
    CONFIGURATION = "configuration"
    SCHEDULES = "schedules"
    FIRMWARE = "firmware"


@dataclass(slots=True)
class DeviatingDevice:
    """A device that may not have the schedule or firmware that it was given."""

    device: str
    protocol: str
    problem: str


@dataclass(slots=True)
class DeviceGroup:
    """Devices that hold the same schedule, or the same firmware."""

    # A kind of schedule, or a model.
    of: str
    # The firmware versions. Empty for a schedule, which is too long to name, and None if it is not known.
    holds: str | None
    devices: int
    example: str


def with_failed_update(
    connection: Connection, scope: Scope, selection: Selection, limit: int | None, after: str
) -> list[DeviatingDevice]:
    """Returns a page of the devices whose last firmware update has gone wrong."""
    # A rough filter on the JSON text, so that not every device's update has to be decoded.
    update_text = type_coerce(device.c.firmware_update, Text)
    may_have_gone_wrong = or_(*(update_text.contains(f'"{status}"') for status in GONE_WRONG))
    query = select(*device.c["identification", "protocol", "firmware_update"]).where(
        may_have_gone_wrong, device.c.identification > after, *selection.conditions(connection, scope)
    )
    rows = connection.execute(query.order_by(device.c.identification))
    deviating = (
        DeviatingDevice(name, protocol, update.note)
        for name, protocol, update in rows
        if update and update.has_gone_wrong
    )
    return list(islice(deviating, limit))


def _schedule_groups(connection: Connection, scope: Scope) -> list[DeviceGroup]:
    """Returns the largest groups of devices with the same schedule, for each kind of schedule."""
    groups = []
    for kind in ScheduleKind:
        entries = type_coerce(device.c[f"{kind}_schedule"], Text)
        query = select(func.count(entries), func.count(), func.min(device.c.identification)).where(
            IS_PRESENT, is_visible(scope, device.c.id)
        )
        rows = connection.execute(
            query.group_by(entries).order_by(func.count().desc()).limit(_LARGEST_GROUPS)
        )
        for count_with_schedule, count, example in rows:
            holds = "" if count_with_schedule else None
            groups.append(DeviceGroup(of=kind, holds=holds, devices=count, example=example))
    return groups


def _firmware_groups(connection: Connection, scope: Scope) -> list[DeviceGroup]:
    """Returns the largest groups of devices with the same model and firmware versions."""
    keys = device.c["manufacturer_code", "model_code", "firmware_functional", "firmware_security"]
    example = func.min(device.c.identification).label("example")
    query = (
        select(*keys, func.count().label("total"), example)
        .where(IS_PRESENT, is_visible(scope, device.c.id))
        .group_by(*keys)
    )
    rows = connection.execute(query.order_by(func.count().desc()).limit(_LARGEST_GROUPS))
    groups = []
    for row in rows:
        model = " ".join(code for code in (row.manufacturer_code, row.model_code) if code)
        versions = ", ".join(
            version for version in (row.firmware_functional, row.firmware_security) if version
        )
        groups.append(DeviceGroup(of=model, holds=versions or None, devices=row.total, example=row.example))
    return groups


GROUPS = {Subject.SCHEDULES: _schedule_groups, Subject.FIRMWARE: _firmware_groups}
