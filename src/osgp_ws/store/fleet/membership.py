"""Which of many groups each of many devices is in. A query for each group would read the fleet as many times."""

import operator
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

from sqlalchemy import Connection, select

from osgp_ws.store.database import patterns
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.fleet.groups import DeviceGroup
from osgp_ws.store.fleet.selection import filtered_text
from osgp_ws.store.tables.fleet import device, device_right, group_member

# What a group's rule asks of one field. None lets every device in.
_Patterns = tuple[str, ...] | None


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

    sieves = [_sieve(tuple((group.id, _patterns(group, field)) for group in ruled)) for field in fields]
    query = select(device.c.id, *map(filtered_text, fields)).where(is_among(device.c.id, device_ids))
    return [
        (device_id, group_id)
        for device_id, *texts in connection.execute(query)
        for group_id in frozenset.intersection(*map(operator.call, sieves, texts))
    ]


def _patterns(group: DeviceGroup, field: str) -> _Patterns:
    return tuple(group.rule[field]) if group.rule and field in group.rule else None


@lru_cache(maxsize=32)
def _sieve(patterns_by_group: tuple[tuple[int, _Patterns], ...]) -> Callable[[str | None], frozenset[int]]:
    """Returns a function from a device's text in one field to the ids of the groups that let that text in.

    Many devices share a street or a district, so it remembers its answers.
    """

    @lru_cache(maxsize=2048)
    def groups_that_pass(text: str | None) -> frozenset[int]:
        return frozenset(group_id for group_id, its in patterns_by_group if _passes(its, text))

    return groups_that_pass


def _passes(some: _Patterns, text: str | None) -> bool:
    if some is None:
        return True
    return text is not None and any(patterns.compiled(pattern).match(text) for pattern in some)
