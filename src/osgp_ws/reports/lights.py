"""How the fleet's lights stand, for the overview and the map."""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, Text, case, cast, func, select

from osgp_ws.alarms import queries
from osgp_ws.alarms.model import AlarmKind
from osgp_ws.alarms.tables import alarm
from osgp_ws.model.fleet.devices import is_switching
from osgp_ws.store.database.connections import is_sqlite
from osgp_ws.store.fleet.devices import IS_PRESENT
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.tables.fleet import device


class Condition(StrEnum):
    """A device has the first that applies."""

    ALARM = "alarm"
    UNREACHABLE = "unreachable"
    LIT = "lit"
    DARK = "dark"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Census:
    # By whether they should be on, and whether they are. None is unknown.
    counts: Counter[tuple[bool | None, bool | None]]
    # The mean latitude and longitude, if any device has a position.
    centre: tuple[float, float] | None


def _has_alarm(*conditions: Any) -> ColumnElement[bool]:
    return device.c.id.in_(select(alarm.c.device_id).where(*conditions))


_CONDITION = case(
    (_has_alarm(queries.IS_OPEN, alarm.c.kind != AlarmKind.UNREACHABLE), Condition.ALARM.value),
    (
        _has_alarm(alarm.c.ended_at.is_(None), alarm.c.kind == AlarmKind.UNREACHABLE),
        Condition.UNREACHABLE.value,
    ),
    (device.c.lights_on, Condition.LIT.value),
    (~device.c.lights_on, Condition.DARK.value),
    else_=Condition.UNKNOWN.value,
)


def census(connection: Connection) -> Census:
    """Of the devices in use that switch."""
    each = (
        select(*device.c["device_type", "lights_expected", "lights_on"])
        .where(IS_PRESENT, device.c.device_lifecycle_status == "IN_USE")
        .subquery()
    )
    counts = Counter[tuple[bool | None, bool | None]]()
    for device_type, expected, is_on, count in connection.execute(
        select(each, func.count()).group_by(*each.c)
    ):
        if is_switching(device_type):
            counts[expected, is_on] += count
    has_position = (device.c.gps_latitude != 0) | (device.c.gps_longitude != 0)
    means = select(func.avg(device.c.gps_latitude), func.avg(device.c.gps_longitude)).where(
        IS_PRESENT, has_position
    )
    latitude, longitude = connection.execute(means).one()
    return Census(counts, None if latitude is None or longitude is None else (latitude, longitude))


def points(connection: Connection, wanted: Selection) -> str:
    """As JSON, which the database writes much faster: identification, alias, latitude, longitude, condition."""
    columns = (*device.c["identification", "alias", "gps_latitude", "gps_longitude"], _CONDITION)
    if is_sqlite(connection):
        rows = func.json_group_array(func.json_array(*columns))
    else:
        rows = func.json_agg(func.json_build_array(*columns))
    return (
        connection.scalar(select(cast(rows, Text)).where(IS_PRESENT, *wanted.conditions(connection))) or "[]"
    )
