"""Which schedules and firmware the fleet has, and the devices that may not have what they were given."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import compress, islice

from sqlalchemy import Connection, Text, func, or_, select, type_coerce

from osgp_ws.model.fleet.firmware import GONE_WRONG
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.store.fleet.devices import IS_PRESENT
from osgp_ws.store.tables.fleet import device

_LARGEST_GROUPS = 30


class Subject(StrEnum):
    CONFIGURATION = "configuration"
    SCHEDULES = "schedules"
    FIRMWARE = "firmware"


@dataclass(slots=True)
class DeviatingDevice:
    device: str
    protocol: str
    problem: str


@dataclass(slots=True)
class DeviceGroup:
    """Devices that hold the same."""

    # A kind of schedule, or a model.
    of: str
    # Empty for a schedule, which is too long to name.
    holds: str | None
    devices: int
    example: str


def _with_doubtful_schedule(connection: Connection, limit: int | None, after: str) -> list[DeviatingDevice]:
    doubts = [device.c[kind.doubt] for kind in ScheduleKind]
    query = select(*device.c["identification", "protocol"], *doubts).where(
        or_(*doubts), device.c.identification > after
    )
    found = []
    for name, protocol, *in_doubt in connection.execute(query.order_by(device.c.identification).limit(limit)):
        kinds = " and ".join(compress(ScheduleKind, in_doubt))
        found.append(
            DeviatingDevice(name, protocol, f"Its {kinds} schedule may not be the one last confirmed.")
        )
    return found


def _with_failed_update(connection: Connection, limit: int | None, after: str) -> list[DeviatingDevice]:
    # Only a sieve, so that not every device's update has to be read.
    may_have = or_(
        *(type_coerce(device.c.firmware_update, Text).contains(f'"{stage}"') for stage in GONE_WRONG)
    )
    query = select(*device.c["identification", "protocol", "firmware_update"]).where(
        may_have, device.c.identification > after
    )
    rows = connection.execute(query.order_by(device.c.identification))
    return list(
        islice(
            (
                DeviatingDevice(name, protocol, last.note)
                for name, protocol, last in rows
                if last and last.has_gone_wrong
            ),
            limit,
        )
    )


def _schedule_groups(connection: Connection) -> list[DeviceGroup]:
    found = []
    for kind in ScheduleKind:
        entries = type_coerce(device.c[f"{kind}_schedule"], Text)
        query = select(func.count(entries), func.count(), func.min(device.c.identification)).where(IS_PRESENT)
        rows = connection.execute(
            query.group_by(entries).order_by(func.count().desc()).limit(_LARGEST_GROUPS)
        )
        found += [DeviceGroup(kind, "" if known else None, count, example) for known, count, example in rows]
    return found


def _firmware_groups(connection: Connection) -> list[DeviceGroup]:
    keys = device.c["manufacturer_code", "model_code", "firmware_functional", "firmware_security"]
    query = select(*keys, func.count(), func.min(device.c.identification)).where(IS_PRESENT).group_by(*keys)
    return [
        DeviceGroup(
            " ".join(filter(None, row[:2])), ", ".join(filter(None, row[2:4])) or None, row[4], row[5]
        )
        for row in connection.execute(query.order_by(func.count().desc()).limit(_LARGEST_GROUPS))
    ]


FIND_DEVIATING = {
    Subject.SCHEDULES: _with_doubtful_schedule,
    Subject.FIRMWARE: _with_failed_update,
}
GROUPS = {Subject.SCHEDULES: _schedule_groups, Subject.FIRMWARE: _firmware_groups}
