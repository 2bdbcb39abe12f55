"""Which of many groups each of many devices is in. A query for each group would read the fleet as many times."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache

from sqlalchemy import Connection, select

from osgp_ws.store.database import patterns
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.fleet.groups import DeviceGroup
from osgp_ws.store.fleet.selection import filtered_text
from osgp_ws.store.tables.fleet import device, device_right, group_member


def group_ids_by_device(
    connection: Connection, groups: Collection[DeviceGroup], device_ids: Collection[int]
) -> defaultdict[int, set[int]]:
    """Returns the ids of those of the groups that each device is a member of, as `selection.is_member` has it."""
    holders = _holders(connection, device_ids)
    holder_of_group = {group.id: group.organisation_id for group in groups}
    ruled = [group for group in groups if group.rule]
    found: defaultdict[int, set[int]] = defaultdict(set)
    for device_id, group_id in [*_listed(connection, device_ids), *_matching(connection, ruled, device_ids)]:
        if holder_of_group.get(group_id) in holders[device_id]:
            found[device_id].add(group_id)
    return found


def _holders(connection: Connection, device_ids: Collection[int]) -> defaultdict[int, set[int]]:
    """Returns the ids of the organisations that hold a right on each device."""
    query = select(*device_right.c["device_id", "organisation_id"])
    holders = defaultdict(set)
    for device_id, holder in connection.execute(query.where(is_among(device_right.c.device_id, device_ids))):
        holders[device_id].add(holder)
    return holders


def _listed(connection: Connection, device_ids: Collection[int]) -> list[tuple[int, int]]:
    """Returns each pair of a device's id and that of a group which lists it."""
    query = select(*group_member.c["device_id", "group_id"])
    rows = connection.execute(query.where(is_among(group_member.c.device_id, device_ids)))
    return [(device_id, group_id) for device_id, group_id in rows]


def _matching(
    connection: Connection, ruled: Sequence[DeviceGroup], device_ids: Collection[int]
) -> list[tuple[int, int]]:
    """Returns each pair of a device's id and that of a group whose rule it meets."""
    fields = sorted({field for group in ruled for field in group.rule or ()})
    if not fields:
        return []

    # Many devices share a street or a district, so each text is tried once.
    @cache
    def groups_that_pass(field: str, text: str | None) -> frozenset[int]:
        return frozenset(group.id for group in ruled if _passes(group, field, text))

    query = select(device.c.id, *map(filtered_text, fields)).where(is_among(device.c.id, device_ids))
    return [
        (device_id, group_id)
        for device_id, *texts in connection.execute(query)
        for group_id in frozenset.intersection(*map(groups_that_pass, fields, texts))
    ]


def _passes(group: DeviceGroup, field: str, text: str | None) -> bool:
    """Returns whether a group's rule lets a device in that has this text in this field."""
    assert group.rule
    if field not in group.rule:
        return True
    return text is not None and any(patterns.compiled(pattern).match(text) for pattern in group.rule[field])
