"""Which group has which schedule on which nights, and which of several assignments wins."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import takewhile

from sqlalchemy import Connection, select

from osgp_ws.calendar import named_schedules
from osgp_ws.calendar.named_schedules import NamedSchedule
from osgp_ws.calendar.periods import Period, nights_from
from osgp_ws.calendar.tables import assignment
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.model.fleet.devices import NO_PROTOCOL, is_switching
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.operations.schedules import SETTING
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.fleet import groups
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.groups import DeviceGroup


# Compared and hashed by identity, since one is read once and then looked up for every device.
@dataclass(frozen=True, slots=True, eq=False)
class Assignment:
    # Its number. The higher is the newer.
    id: int
    group: DeviceGroup
    schedule: NamedSchedule
    # None for a usual schedule.
    period: Period | None
    allows_dark: bool
    created_at: Millis
    created_by: str

    @property
    def organisation(self) -> str:
        return self.group.organisation

    @property
    def kind(self) -> ScheduleKind:
        return self.schedule.kind

    @property
    def in_words(self) -> str:
        """Says why its schedule holds on a night."""
        if self.period is None:
            return f"the usual schedule of {self.group.name}"
        return f"an exception for {self.group.name} {self.period}"

    def has_ended(self, night: date) -> bool:
        return self.period is not None and self.period.next_from(night) is None


# The assignments of one kind that cover a device, oldest first.
Covering = tuple[Assignment, ...]


def every(connection: Connection, scope: Scope, organisation: str | None = None) -> list[Assignment]:
    """Returns the scope's assignments, or those of one organisation, oldest first."""
    groups_by_id = {group.id: group for group in groups.every(connection, scope, organisation)}
    query = select(assignment).where(is_among(assignment.c.group_id, groups_by_id))
    rows = connection.execute(query.order_by(assignment.c.id)).all()
    schedules_by_id = {one.id: one for one in named_schedules.every(connection, scope, organisation)}
    return [
        Assignment(
            id=row.id,
            group=groups_by_id[row.group_id],
            schedule=schedules_by_id[row.schedule_id],
            period=Period(row.first_night, row.last_night, row.is_yearly) if row.first_night else None,
            allows_dark=row.allows_dark,
            created_at=row.created_at,
            created_by=row.created_by,
        )
        for row in rows
        # It may have been removed, and its schedule too, between these readings.
        if row.schedule_id in schedules_by_id
    ]


def get(connection: Connection, scope: Scope, number: int, organisation: str | None = None) -> Assignment:
    for one in every(connection, scope, organisation):
        if one.id == number:
            return one
    raise NotFound(f"there is no assignment {number}")


def winner(covering: Iterable[Assignment], night: date) -> Assignment | None:
    """Returns the assignment that holds on a night: the one with the shortest period, and then the newest."""
    contenders = [one for one in covering if _length_around(one.period, night)]
    return min(contenders, key=lambda one: (_length_around(one.period, night), -one.id), default=None)


def last_night_alike(covering: Covering, night: date, at_most: int) -> date:
    """Returns until which night the same assignment wins as on this one. It looks no more than so many nights ahead."""
    holding = winner(covering, night)
    alike = takewhile(lambda one: winner(covering, one) is holding, nights_from(night, at_most))
    return max(alike)


@lru_cache(maxsize=100_000)
def _length_around(period: Period | None, night: date) -> float:
    """Returns for how many nights on end a period holds around this one. That is 0 if it does not cover it."""
    if period is None:
        return math.inf
    run = period.occurrence(night)
    return run.night_count if run else 0


def has_way_back(covering: Covering, own: ScheduleContent | None) -> bool:
    """Returns whether a device has a schedule for after an exception: a usual one, or one of its own."""
    return own is not None or any(one.period is None for one in covering)


def why_not_covered(entry: DeviceWithRights, organisation: str, kind: ScheduleKind) -> str:
    """Returns why this organisation's schedules of this kind pass a device by, or "" if they do not."""
    device = entry.device
    granting = SETTING[kind].permission.granted_by
    if not any(right.organisation == organisation and right.group in granting for right in entry.rights):
        return f"{organisation} has no right to set their {kind} schedule"
    if not is_switching(device.device_type) or device.protocol == NO_PROTOCOL:
        return "they switch nothing, or have no protocol yet"
    if kind is ScheduleKind.TARIFF and device.device_type == "PSLD":
        return "they have no tariff relay"
    return ""


class Calendar:
    """Some assignments, arranged to find those that cover a device."""

    def __init__(self, assignments: Sequence[Assignment]) -> None:
        self.assignments = assignments
        self.groups = list({one.group.id: one.group for one in assignments}.values())
        self._by_group: dict[tuple[int, ScheduleKind], list[Assignment]] = {}
        for one in assignments:
            self._by_group.setdefault((one.group.id, one.kind), []).append(one)

    def covering(self, entry: DeviceWithRights, group_ids: Collection[int], kind: ScheduleKind) -> Covering:
        """Returns the assignments of this kind that cover a device which is a member of these groups."""
        of_its_groups = [one for group_id in group_ids for one in self._by_group.get((group_id, kind), ())]
        holders = {one.organisation for one in of_its_groups}
        entitled = {holder for holder in holders if not why_not_covered(entry, holder, kind)}
        return tuple(
            sorted((one for one in of_its_groups if one.organisation in entitled), key=lambda one: one.id)
        )


def in_force(connection: Connection) -> Calendar:
    """Returns the calendar that the server carries out: that of every organisation which is enabled."""
    enabled = Scope.of(*(one.identification for one in organisations.every(connection) if one.enabled))
    return Calendar(every(connection, enabled))
