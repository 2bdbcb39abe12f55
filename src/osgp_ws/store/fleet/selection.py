"""Chooses devices for an action on many: by a list, by a filter, or by group."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Text, and_, cast, exists, func, or_, select

from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.organisations import Group, Organisation, Right
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import NO_PROTOCOL, NO_PROTOCOL_NAME
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.lists import among, is_among
from osgp_ws.store.database.patterns import matches
from osgp_ws.store.fleet import devices, groups
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.groups import DeviceGroup, Rule
from osgp_ws.store.fleet.visibility import is_visible
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device, device_right, group_member

FILTER_FIELDS = (
    "identification",
    "alias",
    "protocol",
    "device_type",
    "mast_segment",
    "batch_number",
    "container_city",
    "container_street",
    "container_postal_code",
    "container_municipality",
    "district",
    "manufacturer",
    "model_code",
    "firmware_functional",
    "firmware_communication",
    "firmware_security",
)
_SHORT_NAMES = {name.removeprefix("container_"): name for name in FILTER_FIELDS}
_MOST_PATTERNS = 200
# A device's protocol as operators name it, also for a device that has none yet.
PROTOCOL_NAME = func.coalesce(func.nullif(device.c.protocol, NO_PROTOCOL), NO_PROTOCOL_NAME)


@dataclass(frozen=True)
class Selection:
    """Says which devices an operator means. A device must meet every part that is given."""

    names: Sequence[str] | None = None
    # By field. In each, one of the patterns must match.
    patterns: Rule = field(default_factory=dict)
    # Only the members of these groups: those of `holder`, or else of any organisation in the scope.
    groups: Sequence[str] = ()
    # Only those that are linked to this light sensor.
    sensor: str | None = None
    # A pattern for the identification or the alias.
    search: str | None = None
    # Only those on which this organisation has a right.
    holder: str | None = None
    protocols: Sequence[str] = ()

    @classmethod
    def of(cls, names: Sequence[str] | None, conditions: Sequence[str]) -> "Selection":
        """Builds a selection from a list of names, or from conditions of the form FIELD=PATTERN."""
        if names is not None and conditions:
            raise Problem("choose the devices by a list or by a filter, not by both")
        return cls(names, parse_rule(conditions))

    def conditions(self, connection: Connection, scope: Scope) -> list[ColumnElement[bool]]:
        """Returns the selection, among the scope's devices, as conditions on the device table."""
        return [is_visible(scope, device.c.id), *self.narrowing(connection, scope)]

    def narrowing(self, connection: Connection, scope: Scope) -> list[ColumnElement[bool]]:
        """Returns the conditions for a query that is confined to the scope already."""
        conditions = []
        if self.names is not None:
            conditions.append(is_among(device.c.identification, self.names))
        if self.holder:
            conditions.append(is_held_by(organisations.get_within(connection, scope, self.holder)))
        if self.sensor is not None:
            conditions.append(device.c.light_sensor == self.sensor)
        if self.search:
            conditions.append(
                matches(connection, device.c.identification, self.search)
                | matches(connection, device.c.alias, self.search)
            )
        if self.protocols:
            conditions.append(PROTOCOL_NAME.in_(self.protocols))
        if self.groups:
            conditions.append(_is_in_any_group(connection, scope, self.groups, self.holder))
        return conditions + _meets_rule(connection, self.patterns)


EVERY_DEVICE = Selection()


def parse_rule(conditions: Sequence[str]) -> dict[str, list[str]]:
    """Reads conditions of the form FIELD=PATTERN. A field that is named again may match either pattern."""
    if len(conditions) > _MOST_PATTERNS:
        raise Problem(f"a filter has at most {_MOST_PATTERNS} conditions")
    rule: dict[str, list[str]] = {}
    for condition in conditions:
        name, _, pattern = map(str.strip, condition.partition("="))
        name = _SHORT_NAMES.get(name, name)
        if name not in FILTER_FIELDS or not pattern:
            fields = ", ".join(FILTER_FIELDS)
            raise Problem(f"{condition[:60]!r} is no filter: write FIELD=PATTERN, with one of {fields}")
        rule.setdefault(name, []).append(pattern)
    return rule


def filtered_text(name: str) -> ColumnElement[str]:
    """Returns the text of a device that a filter on this field is matched against."""
    return cast(PROTOCOL_NAME if name == "protocol" else device.c[name], Text)


def _meets_rule(connection: Connection, rule: Rule) -> list[ColumnElement[bool]]:
    return [
        or_(*(matches(connection, filtered_text(name), pattern) for pattern in patterns))
        for name, patterns in rule.items()
    ]


def is_member(connection: Connection, group: DeviceGroup) -> ColumnElement[bool]:
    """Returns the condition, on the device table, that the device is a member of the group."""
    if group.rule:
        is_chosen = and_(*_meets_rule(connection, group.rule))
    else:
        is_chosen = device.c.id.in_(
            select(group_member.c.device_id).where(group_member.c.group_id == group.id)
        )
    return is_chosen & is_visible(Scope.of(group.organisation), device.c.id)


def _is_in_any_group(
    connection: Connection, scope: Scope, names: Sequence[str], holder: str | None
) -> ColumnElement[bool]:
    if len(names) > _MOST_PATTERNS:
        raise Problem(f"a filter has at most {_MOST_PATTERNS} groups")
    named_groups = [group for name in names for group in groups.with_name(connection, scope, name, holder)]
    return or_(*(is_member(connection, group) for group in named_groups))


def ids_in_groups(
    connection: Connection, scope: Scope, names: Sequence[str], holder: str | None
) -> Select[int]:
    """Returns the query for the members of these groups, to narrow a list of what belongs to devices."""
    return select(device.c.id).where(_is_in_any_group(connection, scope, names, holder)).correlate(None)


def member_ids(
    connection: Connection, scope: Scope, names: Sequence[str], holder: str | None
) -> tuple[int, ...]:
    return tuple(connection.scalars(ids_in_groups(connection, scope, names, holder)))


def query_for(
    connection: Connection, scope: Scope, selection: Selection, acting: Organisation | None
) -> Select[Any]:
    """Builds the query for the selected devices, in the order of their identifications.

    A filter sees only the devices on which the acting organisation has a right. A list sees the whole
    scope, so that each device that the organisation may not touch can be refused by name.
    """
    query = devices.RECORDS.where(*selection.conditions(connection, scope)).order_by(device.c.identification)
    if acting and selection.names is None:
        return query.where(is_held_by(acting))
    return query


def select_devices(
    connection: Connection, scope: Scope, selection: Selection, acting: Organisation | None
) -> list[DeviceWithRights]:
    """Returns the devices that `query_for` selects, each with the rights on it."""
    rows = connection.execute(query_for(connection, scope, selection, acting)).all()
    return devices.with_rights(connection, list(map(devices.record, rows)))


def group_by_acting_organisation(
    connection: Connection, scope: Scope, names: Sequence[str], permission: rights.Permission
) -> dict[str, list[str]]:
    """Groups device names under an organisation of the scope that has the permission on them.

    That is the owner by preference. A device on which none has the permission is left out.
    """
    held = rights_by_device(connection, names)
    names_by_organisation = defaultdict(list)
    for name in names:
        acting = scope.holder(permission, held[name])
        if acting:
            names_by_organisation[acting].append(name)
    return dict(names_by_organisation)


def rights_by_device(connection: Connection, names: Sequence[str]) -> defaultdict[str, list[Right]]:
    query = (
        select(
            device.c.identification,
            organisation.c.identification,
            organisation.c.name,
            device_right.c.function_group,
        )
        .select_from(device_right.join(device).join(organisation))
        .where(among(device.c.identification, "names"))
        .order_by(device_right.c.id)
    )
    held = defaultdict(list)
    for device_name, organisation_identification, organisation_name, group in connection.execute(
        query, {"names": names}
    ):
        held[device_name].append(Right(organisation_identification, organisation_name, Group(group)))
    return held


def owners(connection: Connection, names: Sequence[str]) -> dict[str, list[str]]:
    """Returns the organisations that own each of these devices, by its identification. Mostly that is one."""
    held = rights_by_device(connection, names)
    return {
        name: [right.organisation for right in held[name] if right.group is Group.OWNER] for name in names
    }


def is_held_by(holder: Organisation) -> ColumnElement[bool]:
    """Returns the condition, on the device table, that the organisation has a right on the device."""
    return has_right(holder.id, device.c.id)


def has_right(
    organisation_id: int | ColumnElement[int], device_id: ColumnElement[int]
) -> ColumnElement[bool]:
    """Returns the condition that the organisation has any right on the device whose id is in that column."""
    return exists().where(
        device_right.c.device_id == device_id, device_right.c.organisation_id == organisation_id
    )
