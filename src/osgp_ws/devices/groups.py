"""Makes, changes and removes groups. A change of members is an edit of the calendar too."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from sqlalchemy import ColumnElement, Connection, and_, delete, insert, literal, select, update

from osgp_ws.calendar import assignments, coverage, editing, reviewing
from osgp_ws.calendar.assignments import Assignment
from osgp_ws.calendar.editing import Edit
from osgp_ws.calendar.impact import Assessment, Move
from osgp_ws.model import names
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.accounts import activity, named, organisations
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.fleet import devices, groups, membership, selection, visibility
from osgp_ws.store.fleet.groups import DeviceGroup
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.tables.fleet import device, device_group, group_member


def member_names(connection: Connection, group: DeviceGroup) -> list[str]:
    return _names(connection, selection.is_member(connection, group))


def _names(connection: Connection, which: ColumnElement[bool]) -> list[str]:
    query = select(device.c.identification).where(devices.IS_PRESENT, which)
    return list(connection.scalars(query.order_by(device.c.identification)))


def sizes(connection: Connection, some: Sequence[DeviceGroup]) -> Counter[int]:
    """Counts the members of each of these groups, by its id."""
    holders = Scope.of(*(group.organisation for group in some))
    ids = set(connection.scalars(visibility.held_device_ids(holders)))
    return Counter(
        group_id for its in membership.group_ids_by_device(connection, some, ids).values() for group_id in its
    )


def as_fixed_list(connection: Connection, scope: Scope, organisation: str, chosen: Selection) -> Selection:
    """Returns the organisation's devices that a selection means at this moment, as a list."""
    return Selection(_names(connection, _is_chosen(connection, scope, organisation, chosen)))


def _is_chosen(
    connection: Connection, scope: Scope, organisation: str, chosen: Selection
) -> ColumnElement[bool]:
    """Returns the condition for the members that a selection gives a group. Raises Problem for a wrong name in it."""
    is_chosen = and_(*replace(chosen, holder=organisation).conditions(connection, scope))
    if chosen.names is not None:
        found = set(_names(connection, is_chosen))
        missing = [name for name in chosen.names if name not in found]
        if missing:
            others = f" (nor {len(missing) - 1:,} more of those named)" if missing[1:] else ""
            raise NotFound(f"{organisation} has no device {missing[0]!r}{others}")
    return is_chosen


def _is_rule(chosen: Selection) -> bool:
    """A selection that has more than patterns is taken as it is at this moment."""
    return bool(chosen.patterns) and chosen == Selection(patterns=chosen.patterns)


def add(
    transaction: Transaction, actor: Actor, organisation: str, name: str, chosen: Selection
) -> DeviceGroup:
    """Stores a new group: a rule if the selection is only patterns, and otherwise a fixed list."""
    holder = organisations.get_within(transaction.connection, actor.scope, organisation)
    values = named.name_columns(transaction, device_group, groups.NOUN, holder.id, name)
    transaction.execute(insert(device_group).values(organisation_id=holder.id, **values))
    group = _set_members(
        transaction, actor, groups.get(transaction.connection, actor.scope, name, organisation), chosen
    )
    _record(transaction, actor, "added group", group)
    return group


def _set_members(
    transaction: Transaction, actor: Actor, group: DeviceGroup, chosen: Selection
) -> DeviceGroup:
    connection = transaction.connection
    is_chosen = _is_chosen(connection, actor.scope, group.organisation, chosen)
    # Read first, since the selection may be this group itself. For a rule it shows that the patterns can be used.
    ids = connection.scalars(select(device.c.id).where(devices.IS_PRESENT, is_chosen)).all()
    rule = chosen.patterns if _is_rule(chosen) else None
    if not ids and not rule:
        raise Problem("a group with a fixed list needs at least one device")
    transaction.execute(update(device_group).where(device_group.c.id == group.id).values(rule=rule))
    transaction.execute(delete(group_member).where(group_member.c.group_id == group.id))
    if not rule:
        listed = select(literal(group.id), device.c.id).where(is_among(device.c.id, ids))
        transaction.execute(insert(group_member).from_select(["group_id", "device_id"], listed))
    return replace(group, rule=rule)


def plan_changing(
    connection: Connection,
    scope: Scope,
    intake: Intake,
    group: DeviceGroup,
    name: str,
    chosen: Selection | None,
) -> Edit[DeviceGroup]:
    """Plans a group's new name, and its new members unless `chosen` is None. Saving returns the group as it then is.

    Raises a Problem if a device that joins cannot follow the group's calendar.
    """
    names.checked(name)
    was_member = selection.is_member(connection, group)
    is_member = was_member if chosen is None else _is_chosen(connection, scope, group.organisation, chosen)
    member_ids = set(connection.scalars(select(device.c.id).where(is_member)))
    calendar = assignments.in_force(connection)
    moves = [
        Move(
            covered,
            replace(
                covered, group_ids=_with(covered.group_ids, group.id, covered.entry.device.id in member_ids)
            ),
        )
        for covered in coverage.of_devices(connection, calendar, was_member | is_member)
    ]
    now = read_clock(connection)
    today = editing.today(now, intake.settings)
    assessment = Assessment(intake, now, calendar, calendar, moves)
    assessment.check(today)
    return Edit(
        assessment.impact(today, assignments_of(connection, scope, group)),
        partial(_change, group, name, chosen),
    )


def _with(group_ids: Collection[int], group_id: int, is_member: bool) -> set[int]:
    return {*group_ids, group_id} if is_member else set(group_ids) - {group_id}


def _change(
    group: DeviceGroup,
    name: str,
    chosen: Selection | None,
    transaction: Transaction,
    actor: Actor,
    is_hurried: bool,
) -> DeviceGroup:
    connection = transaction.connection
    values = named.name_columns(transaction, device_group, groups.NOUN, group.organisation_id, name, group.id)
    group = groups.get(connection, actor.scope, group.name, group.organisation)
    if chosen is not None:
        former_ids = connection.scalars(
            select(device.c.id).where(selection.is_member(connection, group))
        ).all()
        group = _set_members(transaction, actor, group, chosen)
        _record(transaction, actor, "changed group", group)
        if assignments_of(connection, actor.scope, group):
            concerned = is_among(device.c.id, former_ids) | selection.is_member(connection, group)
            reviewing.ask_for_review(transaction, concerned, is_hurried=is_hurried)
    if values["name"] != group.name:
        transaction.execute(update(device_group).where(device_group.c.id == group.id).values(values))
        renaming = f"{group.name} to {values['name']}"
        activity.record(transaction, actor, "renamed group", renaming, organisations=[group.organisation])
    return replace(group, name=values["name"])


def remove(transaction: Transaction, actor: Actor, name: str, organisation: str | None) -> None:
    """Removes a group, and leaves its devices as they are. Raises a Problem if the calendar has it."""
    connection = transaction.connection
    group = groups.get(connection, actor.scope, name, organisation)
    named.lock_holder(transaction, group.organisation_id)
    editing.refuse_if_in_use(f"group {group.name!r}", assignments_of(connection, actor.scope, group))
    transaction.execute(delete(group_member).where(group_member.c.group_id == group.id))
    transaction.execute(delete(device_group).where(device_group.c.id == group.id))
    activity.record(transaction, actor, "removed group", group.name, organisations=[group.organisation])


def assignments_of(connection: Connection, scope: Scope, group: DeviceGroup) -> list[Assignment]:
    return [
        one for one in assignments.every(connection, scope, group.organisation) if one.group.id == group.id
    ]


def _record(transaction: Transaction, actor: Actor, action: str, group: DeviceGroup) -> None:
    members = (
        ", ".join(group.conditions)
        or f"a list of {len(member_names(transaction.connection, group)):,} device(s)"
    )
    activity.record(
        transaction, actor, action, f"{group.name}: {members}", organisations=[group.organisation]
    )
