"""Plans the rollout that gives devices what they were last asked to hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from sqlalchemy import Connection

from osgp_ws.calendar import wishes
from osgp_ws.calendar.standings import Key
from osgp_ws.calendar.wishes import Wish
from osgp_ws.drift import asked
from osgp_ws.drift.asked import Asked
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.organisations import Organisation
from osgp_ws.model.accounts.rights import Permission
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.rollout import planning
from osgp_ws.rollout.choosing import as_member, chosen_devices
from osgp_ws.rollout.kinds.restoration import OPERATIONS, SCHEDULE_KINDS, Restoration, Restores
from osgp_ws.rollout.model import Holding, Member, MemberState, Part, Parts
from osgp_ws.rollout.plan import Plan
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import selection
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue.intake import Intake


class Restorable(StrEnum):
    """What a person can choose to put back."""

    CONFIGURATION = "configuration"
    SCHEDULES = "schedules"
    EVENTS = "events"

    @property
    def holdings(self) -> list[Holding]:
        if self is Restorable.SCHEDULES:
            return list(SCHEDULE_KINDS)
        return [Holding.CONFIGURATION if self is Restorable.CONFIGURATION else Holding.EVENT_MASK]


@dataclass(frozen=True, kw_only=True)
class RestoreOptions:
    organisation: str
    selection: Selection
    # None for everything.
    only: Restorable | None = None
    # Whether a schedule that a later request has put in place of the calendar's is the one to give.
    keeps_overruling: bool = False


class RestorationPlan(Plan):
    def start(self, transaction: Transaction, actor: Actor) -> int:
        number = super().start(transaction, actor)
        parts = [
            (member.device_id or 0, part)
            for member in self.members
            if member.parts
            for part in member.parts.every
        ]
        wishes.hand_over(
            transaction, {(id_, part.schedule.kind) for id_, part in parts if part.schedule}, number
        )
        return number


def plan(
    connection: Connection, scope: Scope, intake: Intake, options: RestoreOptions, operator: str
) -> Plan:
    """Plans a restoration, and stores nothing. Where the calendar covers a device, its schedule is the one asked."""
    caller = organisations.get_within(connection, scope, options.organisation)
    if not caller.enabled:
        raise Problem(f"organisation {caller.identification!r} is disabled")
    chosen = chosen_devices(connection, scope, options.selection, caller)
    ids = [entry.device.id for entry in chosen.values() if entry]
    on_record = asked.of_devices(connection, ids)
    wished = wishes.of_devices(connection, intake, ids)
    if options.keeps_overruling:
        wished = {key: wish for key, wish in wished.items() if not wish.is_overruled}
    holdings = options.only.holdings if options.only else list(Holding)
    members = []
    for name, entry in chosen.items():
        parts = _parts(entry.device.id, holdings, on_record[entry.device.id], wished) if entry else []
        members.append(_member(name, entry, caller, parts))
    kind = Restoration(Restores(holdings))
    planned = planning.plan_members(kind, members, caller.identification, intake.settings, operator)
    # It sends nothing new. The guard has seen the calendar's schedules, and someone has asked for the rest.
    return RestorationPlan(replace(planned.rollout, allows_dark=True), members)


def by_acting_organisation(
    connection: Connection, scope: Scope, names: Sequence[str], only: Restorable
) -> dict[str, list[str]]:
    """Groups devices under an organisation of the scope that may put this back. Other devices are left out."""
    operations = [OPERATIONS[holding][0] for holding in only.holdings]
    permission = Permission(frozenset().union(*(operation.permission.granted_by for operation in operations)))
    return selection.group_by_acting_organisation(connection, scope, names, permission)


def _parts(
    device_id: int, holdings: Collection[Holding], on_record: Asked, wished: Mapping[Key, Wish]
) -> list[Part]:
    """Returns a part for each of these holdings that the device has been asked for."""
    is_on_record = {
        Holding.CONFIGURATION: bool(on_record.configuration),
        Holding.EVENT_MASK: on_record.event_mask is not None,
        **{holding: kind in on_record.schedules for holding, kind in SCHEDULE_KINDS.items()},
    }
    by_calendar = {holding: wished.get((device_id, kind)) for holding, kind in SCHEDULE_KINDS.items()}
    parts = []
    for holding in holdings:
        wish = by_calendar.get(holding)
        if wish or is_on_record[holding]:
            parts.append(Part(holding, wish.content if wish else None))
    return parts


def _member(name: str, entry: DeviceWithRights | None, caller: Organisation, parts: list[Part]) -> Member:
    """Returns a device as a member with the parts that the caller may give it, or as skipped if there are none."""
    as_asked = {part.holding: as_member(name, entry, caller, OPERATIONS[part.holding]) for part in parts}
    allowed = [part for part in parts if as_asked[part.holding].state is MemberState.PENDING]
    if allowed:
        notes = [
            f"{holding.capitalize()}: {member.note}" for holding, member in as_asked.items() if member.note
        ]
        return replace(as_asked[allowed[0].holding], parts=Parts(allowed, notes=notes))
    if parts:
        return as_asked[parts[0].holding]
    member = as_member(name, entry, caller, operations=())
    return replace(
        member, state=MemberState.SKIPPED, note=member.note or "It has not been asked to hold any of this."
    )
