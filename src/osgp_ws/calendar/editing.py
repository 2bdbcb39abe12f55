"""Edits of the calendar. Each is first planned, which checks it and finds its impact, and can then be saved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, Connection, delete, false, insert, or_, update

from osgp_ws.calendar import assignments, coverage, named_schedules, reviewing
from osgp_ws.calendar.assignments import Assignment, Calendar
from osgp_ws.calendar.impact import Assessment, Impact, Move
from osgp_ws.calendar.named_schedules import NamedSchedule
from osgp_ws.calendar.periods import Period
from osgp_ws.calendar.tables import assignment
from osgp_ws.model import clock, names, stored
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity, named, organisations
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.fleet import groups, selection
from osgp_ws.store.queue.intake import Intake

Saved = TypeVar("Saved")
# Stands for an assignment that is not stored yet, and so is the newest.
_NEXT_NUMBER = 2**62


@dataclass(frozen=True)
class Edit(Generic[Saved]):
    impact: Impact
    # Takes a transaction, an actor, and whether the devices are changed without waiting for daylight.
    save: Callable[[Transaction, Actor, bool], Saved]


@dataclass(frozen=True, kw_only=True)
class NewAssignment:
    schedule: str
    group: str
    organisation: str | None
    period: Period | None
    allows_dark: bool


def today(now: Millis, settings: Settings) -> date:
    return clock.to_datetime(now).astimezone(settings.device_time_zone).date()


def plan_assigning(connection: Connection, scope: Scope, intake: Intake, asked: NewAssignment) -> Edit[int]:
    """Plans to give a group a schedule. Saving returns the assignment's number."""
    group = groups.get(connection, scope, asked.group, asked.organisation)
    if not organisations.get(connection, group.organisation).enabled:
        raise Problem(f"organisation {group.organisation!r} is disabled")
    schedule = named_schedules.get(connection, scope, asked.schedule, group.organisation)
    new = Assignment(
        _NEXT_NUMBER, group, schedule, asked.period, asked.allows_dark, created_at=0, created_by=""
    )
    before = assignments.in_force(connection)
    impact = _assess(connection, intake, before, [*before.assignments, new], [new], asked.period)
    return Edit(impact, partial(_assign, replace(asked, organisation=group.organisation)))


def _assign(asked: NewAssignment, transaction: Transaction, actor: Actor, is_hurried: bool) -> int:
    connection = transaction.connection
    _lock(transaction, actor, asked.organisation or "")
    group = groups.get(connection, actor.scope, asked.group, asked.organisation)
    schedule = named_schedules.get(connection, actor.scope, asked.schedule, asked.organisation)
    period = asked.period
    identity = {
        "group_id": group.id,
        "schedule_id": schedule.id,
        "first_night": period.first if period else None,
        "last_night": period.last if period else None,
        "is_yearly": period is not None and period.is_yearly,
    }
    # The same again, as after a double click, only becomes the newest.
    transaction.execute(delete(assignment).filter_by(**identity))
    made = {"allows_dark": asked.allows_dark, "created_at": transaction.now, "created_by": actor.name}
    number: int = transaction.execute(
        insert(assignment).returning(assignment.c.id), identity | made
    ).scalar_one()
    added = assignments.get(connection, actor.scope, number, group.organisation)
    _record(transaction, actor, "assigned schedule", added)
    reviewing.ask_for_review(transaction, _members(connection, [added]), is_hurried=is_hurried)
    return number


def plan_unassigning(
    connection: Connection, scope: Scope, intake: Intake, number: int, organisation: str | None = None
) -> Edit[None]:
    """Plans to take an assignment out of the calendar. A device that is left with none keeps the schedule it has."""
    going = assignments.get(connection, scope, number, organisation)
    before = assignments.in_force(connection)
    after = [one for one in before.assignments if one.id != number]
    return Edit(_assess(connection, intake, before, after, [going], going.period), partial(_unassign, going))


def _unassign(going: Assignment, transaction: Transaction, actor: Actor, is_hurried: bool) -> None:
    _lock(transaction, actor, going.organisation)
    going = assignments.get(transaction.connection, actor.scope, going.id, going.organisation)
    transaction.execute(delete(assignment).where(assignment.c.id == going.id))
    _record(transaction, actor, "unassigned schedule", going)
    reviewing.ask_for_review(transaction, _members(transaction.connection, [going]), is_hurried=is_hurried)


@dataclass(frozen=True, kw_only=True)
class Revision:
    name: str
    content: ScheduleContent
    allows_dark: bool


def plan_revising(
    connection: Connection, scope: Scope, intake: Intake, schedule: NamedSchedule, revision: Revision
) -> Edit[NamedSchedule]:
    """Plans a schedule's next version, or a new name. Saving returns the schedule as it then is."""
    names.checked(revision.name)
    if revision.content.kind is not schedule.kind:
        raise Problem(
            f"{schedule.name!r} is a {schedule.kind} schedule, and this is one for {revision.content.kind}s"
        )
    before = assignments.in_force(connection)
    text = stored.dump(revision.content)
    revised = replace(schedule, version=replace(schedule.version, text=text))
    edited = {
        one: replace(one, schedule=revised, allows_dark=revision.allows_dark)
        for one in before.assignments
        if one.schedule.id == schedule.id and text != schedule.version.text
    }
    after = [edited.get(one, one) for one in before.assignments]
    impact = _assess(connection, intake, before, after, list(edited), period=None)
    return Edit(impact, partial(_revise, schedule, revision))


def _revise(
    as_planned: NamedSchedule, revision: Revision, transaction: Transaction, actor: Actor, is_hurried: bool
) -> NamedSchedule:
    connection = transaction.connection
    _lock(transaction, actor, as_planned.organisation)
    schedule = named_schedules.get(connection, actor.scope, as_planned.name, as_planned.organisation)
    check_not_overtaken(schedule, as_planned.version.number, revision.content)
    named_schedules.revise(transaction, actor, schedule, revision.name, revision.content)
    if stored.dump(revision.content) != schedule.version.text:
        # Dark nights were allowed for the schedule as it was then.
        its_own = update(assignment).where(assignment.c.schedule_id == schedule.id)
        transaction.execute(its_own.values(allows_dark=revision.allows_dark))
    in_use = assignments_of(connection, actor.scope, schedule)
    reviewing.ask_for_review(transaction, _members(connection, in_use), is_hurried=is_hurried)
    return named_schedules.get(connection, actor.scope, revision.name, schedule.organisation)


def check_not_overtaken(schedule: NamedSchedule, based_on: int, content: ScheduleContent) -> None:
    """Raises a Problem if someone has saved something else since the version from which an edit began."""
    version = schedule.version
    if version.number != based_on and stored.dump(content) != version.text:
        raise Problem(
            f"{version.created_by} has saved version {version.number} of {schedule.name!r} meanwhile"
        )


def remove_schedule(transaction: Transaction, actor: Actor, name: str, organisation: str | None) -> None:
    """Removes a schedule with its versions. Raises a Problem if it is in use."""
    connection = transaction.connection
    holder = named_schedules.get(connection, actor.scope, name, organisation).organisation
    _lock(transaction, actor, holder)
    schedule = named_schedules.get(connection, actor.scope, name, holder)
    refuse_if_in_use(f"schedule {schedule.name!r}", assignments_of(connection, actor.scope, schedule))
    named_schedules.delete_with_versions(transaction, actor, schedule)


def assignments_of(connection: Connection, scope: Scope, schedule: NamedSchedule) -> list[Assignment]:
    return [
        one
        for one in assignments.every(connection, scope, schedule.organisation)
        if one.schedule.id == schedule.id
    ]


def refuse_if_in_use(what: str, uses: Sequence[Assignment]) -> None:
    if uses:
        numbers = ", ".join(str(one.id) for one in uses[:10])
        example = f"{uses[0].schedule.name} is {uses[0].in_words}"
        raise Problem(f"{what} is in use ({example}): first remove assignment {numbers}")


def _assess(
    connection: Connection,
    intake: Intake,
    before: Calendar,
    after: Sequence[Assignment],
    edited: Sequence[Assignment],
    period: Period | None,
) -> Impact:
    """Checks an edit of these assignments, and returns its impact: from the period's next night, or else from today."""
    after_edit = Calendar(after)
    with_all_groups = Calendar([*before.assignments, *after])
    members = coverage.of_devices(connection, with_all_groups, _members(connection, edited))
    now = read_clock(connection)
    assessment = Assessment(intake, now, before, after_edit, [Move(member, member) for member in members])
    first = today(now, intake.settings)
    assessment.check(first)
    coming = period.next_from(first) if period else None
    return assessment.impact(max(first, coming.first) if coming else first, edited)


def _members(connection: Connection, some: Sequence[Assignment]) -> ColumnElement[bool]:
    """Returns the condition, on the device table, that the device is in the group of one of these assignments."""
    return or_(false(), *(selection.is_member(connection, group) for group in Calendar(some).groups))


def _lock(transaction: Transaction, actor: Actor, organisation: str) -> None:
    named.lock_holder(
        transaction, organisations.get_within(transaction.connection, actor.scope, organisation).id
    )


def _record(transaction: Transaction, actor: Actor, action: str, subject: Assignment) -> None:
    dark = ", with dark nights allowed" if subject.allows_dark else ""
    words = f"{subject.schedule.name} as {subject.in_words}{dark} (assignment {subject.id})"
    activity.record(transaction, actor, action, words, organisations=[subject.organisation])
