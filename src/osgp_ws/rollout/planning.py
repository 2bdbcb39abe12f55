"""From what an operator asks for to a plan, which a dry run shows and a start stores."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from osgp_ws.model import clock, stored
from osgp_ws.model.accounts import rights
from osgp_ws.model.batches import batched
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.protocols.link import Translation
from osgp_ws.rollout import rollouts, window
from osgp_ws.rollout.choosing import as_member, chosen_devices
from osgp_ws.rollout.kinds.kind import Change, PlanningContext, RolloutKind
from osgp_ws.rollout.model import (
    DEFAULT_HALT_AT,
    DEFAULT_WAVES,
    MOST_AT_ONCE,
    Member,
    MemberState,
    Rollout,
    RolloutState,
    Wave,
    plan_waves,
)
from osgp_ws.rollout.plan import Plan
from osgp_ws.schedules import guard
from osgp_ws.schedules.forecast import place_of
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue.intake import Intake

GENTLE_RATE = 60.0
_READS_AT_ONCE = 100
_DEVICES_AT_A_TIME = 1000
_UNKNOWN_PROTOCOL = "This release does not know its protocol."


@dataclass(frozen=True, kw_only=True)
class RolloutOptions:
    organisation: str
    change: Change
    selection: Selection
    waves: str = DEFAULT_WAVES
    halt_at: str = DEFAULT_HALT_AT
    at_once: int | None = None
    rate: float | None = None
    start_at: Millis | None = None
    register_within: float | None = None
    only_between: str | None = None
    allows_dark: bool = False


def plan_change(
    connection: Connection, intake: Intake, order: RolloutOptions, operator: str, *, foresees: bool = False
) -> Plan:
    """Reads only. Raises if the rollout is unsafe, or cannot be meant."""
    _check_numbers(order.rate, order.at_once, order.register_within)
    change = order.change
    settings = intake.settings
    caller = organisations.get(connection, order.organisation)
    if not caller.enabled:
        raise Problem(f"organisation {caller.identification!r} is disabled")
    chosen = chosen_devices(connection, order.selection, caller)
    known = {name: found.device for name, found in chosen.items() if found}
    protocols = {device.protocol for device in known.values()}
    translations = {name: one for name, one in sorted(intake.translations.items()) if name in protocols}
    start_at = order.start_at or change.start_at
    first_night = guard.first_night(max(start_at or 0, clock.now()), settings)
    context = PlanningContext(
        connection, settings, translations, bool(order.only_between), order.allows_dark, first_night
    )
    change.prepare(context, len(chosen))

    members = [as_member(name, found, caller, change.operations) for name, found in chosen.items()]
    for member in members:
        if member.state is MemberState.PENDING:
            is_known = member.protocol in translations
            member.note = change.objection(context, known[member.device]) if is_known else _UNKNOWN_PROTOCOL
            member.state = MemberState.SKIPPED if member.note else MemberState.PENDING
    taking_part = [member for member in members if member.state is MemberState.PENDING]
    devices = [known[member.device] for member in taking_part]
    waves = plan_waves(len(devices), order.waves, order.halt_at, order.at_once, change.most_at_once)
    rollout = _rollout(change, waves, taking_part, order.rate, start_at, operator)
    rollout.organisation = order.organisation
    rollout.allows_dark = order.allows_dark
    rollout.register_within = clock.from_seconds(
        order.register_within or change.default_wait_seconds(settings)
    )
    if order.only_between:
        rollout.window = window.parse(order.only_between, [place_of(device, settings) for device in devices])

    plan = Plan(rollout, members, never_read_remark=change.unknown)
    plan.year = change.year(devices[0]) if devices else None
    plan.dropped = {name: lost for name, one in translations.items() if (lost := change.dropped(one, name))}
    plan.warnings = [
        *change.warnings(context, devices),
        *_of_reboots(context, change, devices),
        *_warnings(connection, change, taking_part, translations),
    ]
    for some in batched(devices, _DEVICES_AT_A_TIME):
        for name, reason in change.no_way_back(context, some).items():
            plan.no_way_back.setdefault(reason, []).append(name)
        for device, forecast in zip(some, change.forecasts(context, some) if foresees else (), strict=False):
            plan.changes[device.identification] = forecast.changes
            plan.never_read += [] if forecast.is_known else [device.identification]
    return plan


def preview(connection: Connection, intake: Intake, order: RolloutOptions, operator: str) -> Plan:
    """With what would change, as far as our records tell."""
    return plan_change(connection, intake, order, operator, foresees=True)


def plan_reading(
    connection: Connection,
    kind: RolloutKind,
    wanted: Selection,
    holder: str | None,
    rate: float,
    operator: str,
) -> Plan:
    """Each device is read for the given organisation, or else for one that may."""
    _check_numbers(rate, None, None)
    known = {one.identification: one for one in organisations.every(connection)}
    given = organisations.get(connection, holder) if holder else None
    members = []
    for name, found in chosen_devices(connection, wanted, given).items():
        reader = given or known.get(
            (found and rights.holder(kind.operations[0].permission, found.rights)) or ""
        )
        members.append(as_member(name, found, reader, kind.operations))
    taking_part = [member for member in members if member.state is MemberState.PENDING]
    rollout = _rollout(
        kind, [Wave(len(taking_part), None, _READS_AT_ONCE)], taking_part, rate, None, operator
    )
    rollout.organisation = holder
    return Plan(rollout, members)


def _check_numbers(rate: float | None, at_once: int | None, register_within: float | None) -> None:
    for name, value, lowest, highest in (
        ("the rate, in devices a minute,", rate, 0.01, 1_000_000),
        ("the number of devices at once", at_once, 1, MOST_AT_ONCE),
        ("the seconds to wait for a registration", register_within, 0.1, 86_400),
    ):
        if value is not None and not lowest <= value <= highest:
            raise Problem(f"{name} must be from {lowest} to {highest:,}")


def _rollout(
    kind: RolloutKind,
    waves: list[Wave],
    taking_part: Sequence[Member],
    rate: float | None,
    start_at: Millis | None,
    operator: str,
) -> Rollout:
    numbers = (number for number, wave in enumerate(waves, 1) for _ in range(wave.size))
    for member, number in zip(taking_part, numbers, strict=True):
        member.wave = number
    now = clock.now()
    return Rollout(
        state=RolloutState.SCHEDULED if (start_at or 0) > now else RolloutState.RUNNING,
        organisation=None,
        kind=kind.name,
        content=None if kind.content is None else stored.dump(kind.content),
        waves=waves,
        rate=rate,
        register_within=0,
        start_at=max(start_at or 0, now),
        created_by=operator,
        created_at=now,
    )


def _of_reboots(context: PlanningContext, change: Change, devices: Sequence[Device]) -> Iterator[str]:
    rebooting = [device for device in devices if change.reboots(context, device)]
    if rebooting:
        yield f"It reboots {len(rebooting):,} device(s), which may put their lights out for a moment."


def _warnings(
    connection: Connection,
    change: Change,
    members: list[Member],
    translations: Mapping[str, Translation],
) -> Iterator[str]:
    protocols = Counter(member.protocol or "" for member in members)
    for name, count in protocols.items():
        if change.unprovable(translations[name]):
            yield (
                f"Cannot verify a new {change.doubt} on the {count:,} {name} device(s), which do not register"
                " after a change. If it may be new to them, the rollout pauses after the canary."
            )
    untried = protocols.keys() - {member.protocol for member in members if member.wave == 1}
    if untried:
        yield f"The canary wave has no {' or '.join(sorted(untried))} device."
    elsewhere = rollouts.unfinished_elsewhere(connection)
    for number, count in Counter(elsewhere.get(member.device_id or 0) for member in members).items():
        if number:
            yield f"Rollout {number} has yet to finish on {count:,} of these devices."
