"""Chooses devices for an action on many: by a list, or by a filter."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Text, cast, exists, func, select

from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.organisations import Group, Organisation, Right
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import NO_PROTOCOL, NO_PROTOCOL_NAME
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.lists import among, is_among
from osgp_ws.store.database.patterns import matches
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device, device_right

FILTER_FIELDS = (
    *("identification", "alias", "protocol", "device_type", "mast_segment", "batch_number"),
    *("container_city", "container_street", "container_postal_code", "container_municipality"),
    *("manufacturer", "model_code", "firmware_functional", "firmware_communication", "firmware_security"),
)


@dataclass(frozen=True)
class Selection:
    """Says which devices an operator means. A device must meet every part that is given."""

    names: Sequence[str] | None = None
    # By field. All must match.
    patterns: Mapping[str, str] = field(default_factory=dict)
    # Only those that are linked to this light sensor.
    sensor: str | None = None
    # A pattern for the identification or the alias.
    search: str | None = None
    # Only those on which this organisation has a right.
    holder: str | None = None
    protocol: str | None = None

    @classmethod
    def of(cls, names: Sequence[str] | None, conditions: Sequence[str]) -> "Selection":
        """A condition is FIELD=PATTERN."""
        if names is not None and conditions:
            raise Problem("choose the devices by a list or by a filter, not by both")
        patterns = {}
        for condition in conditions:
            name, _, pattern = (part.strip() for part in condition.partition("="))
            if name not in FILTER_FIELDS or not pattern:
                fields = ", ".join(FILTER_FIELDS)
                raise Problem(f"{condition[:60]!r} is no filter: write FIELD=PATTERN, with one of {fields}")
            if name in patterns:
                raise Problem(f"the filter names {name} twice")
            patterns[name] = pattern
        return cls(names, patterns)

    def conditions(self, connection: Connection) -> list[ColumnElement[bool]]:
        """Returns the selection as conditions on the device table."""
        found = []
        if self.names is not None:
            found.append(is_among(device.c.identification, self.names))
        if self.holder:
            found.append(is_held_by(organisations.get(connection, self.holder)))
        if self.sensor is not None:
            found.append(device.c.light_sensor == self.sensor)
        if self.search:
            found.append(
                matches(connection, device.c.identification, self.search)
                | matches(connection, device.c.alias, self.search)
            )
        if self.protocol:
            found.append(PROTOCOL_NAME.in_([self.protocol]))
        for name, pattern in self.patterns.items():
            column = PROTOCOL_NAME if name == "protocol" else device.c[name]
            found.append(matches(connection, cast(column, Text), pattern))
        return found


def query_for(connection: Connection, wanted: Selection, acting: Organisation | None) -> Select[Any]:
    """Builds the query for the selected devices, in the order of their identifications.

    A filter sees only the devices on which the acting organisation has a right. A list is taken as it is,
    so that each device that the organisation may not touch can be refused by name.
    """
    query = devices.RECORDS.where(*wanted.conditions(connection)).order_by(device.c.identification)
    if acting and wanted.names is None:
        return query.where(is_held_by(acting))
    return query


def select_devices(
    connection: Connection, wanted: Selection, holder: Organisation | None
) -> list[DeviceWithRights]:
    rows = connection.execute(query_for(connection, wanted, holder)).all()
    return devices.with_rights(connection, list(map(devices.record, rows)))


def by_holder(
    connection: Connection, names: Sequence[str], permission: rights.Permission
) -> dict[str, list[str]]:
    """Each under an organisation that has the permission, the owner by preference. The others are left out."""
    query = select(
        device.c.identification,
        organisation.c.identification,
        organisation.c.name,
        device_right.c.function_group,
    )
    query = query.select_from(device_right.join(device).join(organisation)).order_by(device_right.c.id)
    held = defaultdict(list)
    found = defaultdict(list)
    for name, identification, title, group in connection.execute(
        query.where(among(device.c.identification, "names")), {"names": names}
    ):
        held[name].append(Right(identification, title, Group(group)))
    for name in names:
        holder = rights.holder(permission, held[name])
        if holder:
            found[holder].append(name)
    return dict(found)


PROTOCOL_NAME = func.coalesce(func.nullif(device.c.protocol, NO_PROTOCOL), NO_PROTOCOL_NAME)


def is_held_by(holder: Organisation) -> ColumnElement[bool]:
    return exists().where(
        device_right.c.device_id == device.c.id, device_right.c.organisation_id == holder.id
    )
