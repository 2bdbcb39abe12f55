"""Devices' place in the calendar, as their pages show it: its groups, tonight's schedules, and a new board."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import ColumnElement, Connection, func, select

from osgp_ws.calendar import assignments, standings
from osgp_ws.calendar.assignments import Assignment
from osgp_ws.calendar.standings import Standing, Status
from osgp_ws.calendar.tables import calendar_standing
from osgp_ws.drift.tables import replacement
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.fleet import groups, membership
from osgp_ws.store.fleet.groups import DeviceGroup
from osgp_ws.store.tables.fleet import device


@dataclass(frozen=True, slots=True)
class CalendarLine:
    """What the calendar wants of a device in one kind of schedule, and how that stands."""

    kind: ScheduleKind
    status: Status
    why: str
    # Both are None while the device goes back to its own schedule, and for another organisation's.
    schedule: str | None = None
    organisation: str | None = None
    note: str = ""
    rollout: int | None = None

    def __str__(self) -> str:
        name = f"{self.schedule}, " if self.schedule else ""
        return f"{self.kind.title()}: {name}{self.why}: {self.status.in_words}. {self.note}".strip()


@dataclass(frozen=True, slots=True)
class Placing:
    groups: list[DeviceGroup]
    lines: list[CalendarLine]
    replaced_at: Millis | None
    awaits_new_board: bool
    is_restoring_new_board: bool

    @property
    def replacement_in_words(self) -> str:
        if self.awaits_new_board:
            return "The new one has yet to answer. It is then given what the old one was asked to hold."
        if self.is_restoring_new_board:
            return "The new one is being given what the old one was asked to hold."
        return "What is shown as confirmed comes from the new one."


def of_device(connection: Connection, scope: Scope, device_id: int) -> Placing:
    in_scope = groups.every(connection, scope)
    group_ids = (
        membership.group_ids_by_device(connection, in_scope, [device_id])[device_id] if in_scope else ()
    )
    its_standings = sorted(standings.of_devices(connection, [device_id]).values(), key=lambda one: one.kind)
    its_assignments = assignments.every(connection, scope) if its_standings else []
    replaced = connection.execute(select(replacement).where(replacement.c.device_id == device_id)).first()
    return Placing(
        groups=[group for group in in_scope if group.id in group_ids],
        lines=[_line_with_details(scope, its_assignments, standing) for standing in its_standings],
        replaced_at=replaced.replaced_at if replaced else None,
        awaits_new_board=replaced is not None and replaced.waits_since is not None,
        is_restoring_new_board=replaced is not None and replaced.rollout_id is not None,
    )


def of_devices(
    connection: Connection, scope: Scope, which: ColumnElement[bool]
) -> list[tuple[CalendarLine, int]]:
    """Returns how the calendar stands with the devices that meet a condition: each line, with its number of them."""
    keys = calendar_standing.c["kind", "organisation", "assignment_id", "version_id", "status"]
    query = select(*keys, func.count().label("total")).join_from(calendar_standing, device).where(which)
    rows = connection.execute(query.group_by(*keys).order_by(*keys)).all()
    in_scope = assignments.every(connection, scope) if rows else []
    counts = Counter[CalendarLine]()
    for row in rows:
        counts[_line(scope, in_scope, row)] += row.total
    return list(counts.items())


def _line(scope: Scope, in_scope: Sequence[Assignment], standing: Standing | AnyRow) -> CalendarLine:
    line = CalendarLine(
        ScheduleKind(standing.kind), Status(standing.status), why="its own schedule, after an exception"
    )
    if not scope.includes(standing.organisation):
        return replace(line, why="another organisation's calendar")
    if standing.assignment_id is None:
        return line
    for holding in in_scope:
        if holding.id == standing.assignment_id and holding.schedule.version.id == standing.version_id:
            return replace(
                line, schedule=holding.schedule.name, organisation=holding.organisation, why=holding.in_words
            )
    return replace(line, why="the calendar has just been changed", status=Status.DUE)


def _line_with_details(scope: Scope, in_scope: Sequence[Assignment], standing: Standing) -> CalendarLine:
    line = _line(scope, in_scope, standing)
    is_its_own = scope.includes(standing.organisation) and line.status is standing.status
    return replace(line, note=standing.note, rollout=standing.rollout_id) if is_its_own else line
