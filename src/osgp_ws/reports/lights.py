"""The state of the fleet's lights, for the overview and the map."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, Text, case, cast, func, select, text

from osgp_ws.alarms import queries
from osgp_ws.alarms.model import AlarmKind
from osgp_ws.alarms.tables import IS_LIVE, alarm
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.fleet.devices import is_switching
from osgp_ws.store.database.connections import is_sqlite
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.fleet.devices import IS_PRESENT
from osgp_ws.store.fleet.selection import EVERY_DEVICE, Selection
from osgp_ws.store.fleet.visibility import is_visible
from osgp_ws.store.tables.fleet import device


class MapStatus(StrEnum):
    """A device's status on the map. It has the first that applies."""

    ALARM = "alarm"
    UNREACHABLE = "unreachable"
    LIT = "lit"
    DARK = "dark"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class LightCounts:
    # By whether they should be on, and whether they are. None is unknown.
    counts: Counter[tuple[bool | None, bool | None]]
    # The mean latitude and longitude, if any device has a position.
    centre: tuple[float, float] | None


def _map_status(scope: Scope) -> ColumnElement[str]:
    def has_alarm(*conditions: Any) -> ColumnElement[bool]:
        alarms = select(alarm.c.device_id).where(*conditions, is_visible(scope, alarm.c.device_id))
        return device.c.id.in_(alarms)

    is_unreachable = alarm.c.kind == AlarmKind.UNREACHABLE
    return case(
        (has_alarm(queries.IS_OPEN, ~is_unreachable), MapStatus.ALARM.value),
        (has_alarm(text(IS_LIVE), is_unreachable), MapStatus.UNREACHABLE.value),
        (device.c.lights_on, MapStatus.LIT.value),
        (~device.c.lights_on, MapStatus.DARK.value),
        else_=MapStatus.UNKNOWN.value,
    )


def count_lights(connection: Connection, scope: Scope, selection: Selection = EVERY_DEVICE) -> LightCounts:
    """Counts the selected switching devices in use by their expected and actual state, and finds the scope's centre."""
    in_use = (
        select(*device.c["device_type", "lights_expected", "lights_on"])
        .where(
            IS_PRESENT, device.c.device_lifecycle_status == "IN_USE", *selection.conditions(connection, scope)
        )
        .subquery()
    )
    groups = connection.execute(select(in_use, func.count()).group_by(*in_use.c))
    counts = Counter[tuple[bool | None, bool | None]]()
    for device_type, expected, is_on, count in groups:
        if is_switching(device_type):
            counts[expected, is_on] += count
    return LightCounts(counts, mean_position(connection, scope))


def mean_position(connection: Connection, scope: Scope) -> tuple[float, float] | None:
    """Returns the mean latitude and longitude of the devices that have a position, or None if none has."""
    has_position = (device.c.gps_latitude != 0) | (device.c.gps_longitude != 0)
    means = select(func.avg(device.c.gps_latitude), func.avg(device.c.gps_longitude))
    placed = means.where(IS_PRESENT, has_position, is_visible(scope, device.c.id))
    latitude, longitude = connection.execute(placed).one()
    if latitude is None or longitude is None:
        return None
    return latitude, longitude


def statuses(connection: Connection, scope: Scope, device_ids: Collection[int]) -> dict[int, MapStatus]:
    query = select(device.c.id, _map_status(scope)).where(is_among(device.c.id, device_ids))
    return {device_id: MapStatus(status) for device_id, status in connection.execute(query)}


def points(connection: Connection, scope: Scope, selection: Selection) -> str:
    """Returns the scope's selected devices as a JSON array of [identification, alias, latitude, longitude, status].

    The database writes the JSON, which is much faster.
    """
    columns = (*device.c["identification", "alias", "gps_latitude", "gps_longitude"], _map_status(scope))
    if is_sqlite(connection):
        rows = func.json_group_array(func.json_array(*columns))
    else:
        rows = func.json_agg(func.json_build_array(*columns))
    query = select(cast(rows, Text)).where(IS_PRESENT, *selection.conditions(connection, scope))
    return connection.scalar(query) or "[]"
