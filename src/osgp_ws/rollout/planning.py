"""Turns what an operator asks for into a plan, which a dry run shows and a start stores."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from osgp_ws.model import clock, stored
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.batches import batched
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device
from osgp_ws.rollout import rollouts, window
from osgp_ws.rollout.choosing import as_member, chosen_devices
from osgp_ws.rollout.kinds.kind import Change, Forecast, PlanningContext, RolloutKind, Survey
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
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import visibility
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue.intake import Intake

GENTLE_RATE = 60.0
_READS_AT_ONCE = 100
_DEVICES_AT_A_TIME = 1000
_UNKNOWN_PROTOCOL = "This release does not know its protocol."


@dataclass(frozen=True, kw_only=True)
class RolloutOptions:
    """What an operator asks for."""

    organisation: str
    change: Change
    selection: Selection
    waves: str = DEFAULT_WAVES
    halt_at: str = DEFAULT_HALT_AT
    at_once: int | None = None
    # Devices a minute.
    rate: float | None = None
    start_at: Millis | None = None
    # How many seconds a changed device is waited for.
    register_within: float | None = None
    # The daily window, as `window.parse` takes it.
    only_between: str | None = None
    allows_dark: bool = False


def plan_change(
    connection: Connection,
    scope: Scope,
    intake: Intake,
    options: RolloutOptions,
    operator: str,
    *,
    with_forecasts: bool = False,
) -> Plan:
    """Plans a rollout of a change, and stores nothing. Raises a Problem if it is unsafe, or cannot be meant."""
    _check_numbers(options.rate, options.at_once, options.register_within)
    change = options.change
    caller = organisations.get_within(connection, scope, options.organisation)
    if not caller.enabled:
        raise Problem(f"organisation {caller.identification!r} is disabled")
    chosen = chosen_devices(connection, scope, options.selection, caller)
    devices_by_name = {name: entry.device for name, entry in chosen.items() if entry}
    context = _planning_context(connection, intake, options, devices_by_name.values())
    change.prepare(context, len(chosen))

    members = [as_member(name, entry, caller, change.operations) for name, entry in chosen.items()]
    _skip_unsuitable(context, change, members, devices_by_name)
    taking_part = [member for member in members if member.state is MemberState.PENDING]
    devices = [devices_by_name[member.device] for member in taking_part]
    rollout = _rollout_of_change(options, devices, intake.settings, operator)
    _assign_waves(taking_part, rollout.waves)

    plan = Plan(rollout, members, never_read_remark=change.never_read_remark)
    plan.year = change.year(devices[0]) if devices else None
    plan.dropped = _dropped_by_protocol(context, change)
    plan.warnings = [
        *change.warnings(context, devices),
        *_warn_of_reboots(context, change, devices),
        *_warn_of_unprovable_values(context, change, taking_part),
        *_warn_of_untried_protocols(taking_part),
        *_warn_of_other_rollouts(connection, scope, taking_part),
    ]
    for batch in batched(devices, _DEVICES_AT_A_TIME):
        for name, reason in change.no_way_back(context, batch).items():
            plan.no_way_back.setdefault(reason, []).append(name)
        if with_forecasts:
            _add_forecasts(plan, batch, change.forecasts(context, batch))
    return plan


def plan_members(
    kind: RolloutKind, members: list[Member], organisation: str, settings: Settings, operator: str
) -> Plan:
    """Plans the usual waves for members that the caller has chosen, and has found fit."""
    taking_part = [member for member in members if member.state is MemberState.PENDING]
    waves = plan_waves(len(taking_part), DEFAULT_WAVES, DEFAULT_HALT_AT, at_once=None)
    _assign_waves(taking_part, waves)
    rollout = _new_rollout(
        kind, waves, organisation=organisation, rate=None, start_at=None, operator=operator
    )
    rollout.register_within = clock.from_seconds(settings.reboot_grace)
    return Plan(rollout, members)


def preview(
    connection: Connection, scope: Scope, intake: Intake, options: RolloutOptions, operator: str
) -> Plan:
    """Plans a rollout for a dry run: with what would change on each device, as far as our records tell."""
    return plan_change(connection, scope, intake, options, operator, with_forecasts=True)


def plan_reading(
    connection: Connection,
    scope: Scope,
    kind: Survey,
    selection: Selection,
    organisation: str | None,
    rate: float,
    operator: str,
) -> Plan:
    """Plans a rollout that only reads, in one wave that never halts.

    Each device is read on behalf of the given organisation, or else of one that has the right to.
    """
    _check_numbers(rate, at_once=None, register_within=None)
    organisations_by_name = {entry.identification: entry for entry in organisations.every(connection)}
    given_reader = organisations.get_within(connection, scope, organisation) if organisation else None
    members = []
    for name, entry in chosen_devices(connection, scope, selection, given_reader).items():
        reader = given_reader
        if reader is None and entry:
            permitted = scope.holder(kind.operations[0].permission, entry.rights)
            reader = organisations_by_name.get(permitted or "")
        members.append(as_member(name, entry, reader, kind.operations))
    taking_part = [member for member in members if member.state is MemberState.PENDING]
    waves = [Wave(size=len(taking_part), failures_to_halt=None, at_once=_READS_AT_ONCE)]
    _assign_waves(taking_part, waves)
    rollout = _new_rollout(
        kind, waves, organisation=organisation, rate=rate, start_at=None, operator=operator
    )
    return Plan(rollout, members)


def plan_readings_of_fleet(
    connection: Connection, scope: Scope, kind: Survey, rate: float, operator: str
) -> list[Plan]:
    """Plans the reading of all the scope's devices: one rollout for the platform, or one for each organisation.

    An organisation that has no device to read is left out, unless that leaves none.
    """
    if not scope.is_confined:
        return [plan_reading(connection, scope, kind, Selection(), None, rate, operator)]
    holders = [name for name in scope.names if visibility.has_devices(connection, Scope.of(name))]
    plans = [
        plan_reading(connection, scope, kind, Selection(), name, rate, operator)
        for name in holders or scope.names
    ]
    return [plan for plan in plans if plan.taking_part] or plans[:1]


def _check_numbers(rate: float | None, at_once: int | None, register_within: float | None) -> None:
    """Raises a Problem if one of these is given and out of range."""
    for name, value, lowest, highest in (
        ("the rate, in devices a minute,", rate, 0.01, 1_000_000),
        ("the number of devices at once", at_once, 1, MOST_AT_ONCE),
        ("the seconds to wait for a registration", register_within, 0.1, 86_400),
    ):
        if value is not None and not lowest <= value <= highest:
            raise Problem(f"{name} must be from {lowest} to {highest:,}")


def _planning_context(
    connection: Connection, intake: Intake, options: RolloutOptions, devices: Iterable[Device]
) -> PlanningContext:
    """Returns what the change is planned against, with a translation for each of these devices' protocols."""
    protocols = {device.protocol for device in devices}
    translations = {
        protocol: translation
        for protocol, translation in sorted(intake.translations.items())
        if protocol in protocols
    }
    start_at = max(_requested_start(options) or 0, clock.now())
    return PlanningContext(
        connection=connection,
        settings=intake.settings,
        translations=translations,
        has_window=bool(options.only_between),
        allows_dark=options.allows_dark,
        first_night=guard.first_night(start_at, intake.settings),
    )


def _requested_start(options: RolloutOptions) -> Millis | None:
    """Returns the start that the operator has named, or else the scheduled time in the request, if any."""
    return options.start_at or options.change.start_at


def _skip_unsuitable(
    context: PlanningContext, change: Change, members: Sequence[Member], devices_by_name: Mapping[str, Device]
) -> None:
    """Marks as skipped, with the reason, each pending member whose device cannot take this change."""
    for member in members:
        if member.state is not MemberState.PENDING:
            continue
        if member.protocol in context.translations:
            member.note = change.reason_to_skip(context, devices_by_name[member.device])
        else:
            member.note = _UNKNOWN_PROTOCOL
        if member.note:
            member.state = MemberState.SKIPPED


def _rollout_of_change(
    options: RolloutOptions, devices: Sequence[Device], settings: Settings, operator: str
) -> Rollout:
    """Returns the rollout that the options ask for, with waves and a daily window for these devices."""
    change = options.change
    waves = plan_waves(len(devices), options.waves, options.halt_at, options.at_once, change.most_at_once)
    rollout = _new_rollout(
        change,
        waves,
        organisation=options.organisation,
        rate=options.rate,
        start_at=_requested_start(options),
        operator=operator,
    )
    rollout.allows_dark = options.allows_dark
    rollout.register_within = clock.from_seconds(
        options.register_within or change.default_wait_seconds(settings)
    )
    if options.only_between:
        rollout.window = window.parse(
            options.only_between, [place_of(device, settings) for device in devices]
        )
    return rollout


def _new_rollout(
    kind: RolloutKind,
    waves: list[Wave],
    *,
    organisation: str | None,
    rate: float | None,
    start_at: Millis | None,
    operator: str,
) -> Rollout:
    """Returns a rollout that is scheduled if `start_at` is in the future, and running otherwise."""
    now = clock.now()
    start_at = max(start_at or 0, now)
    return Rollout(
        state=RolloutState.SCHEDULED if start_at > now else RolloutState.RUNNING,
        organisation=organisation,
        kind=kind.name,
        content=None if kind.content is None else stored.dump(kind.content),
        waves=waves,
        rate=rate,
        register_within=0,
        start_at=start_at,
        created_by=operator,
        created_at=now,
    )


def _assign_waves(members: Sequence[Member], waves: Sequence[Wave]) -> None:
    """Gives the members their wave numbers, filling the waves in order."""
    wave_numbers = (number for number, wave in enumerate(waves, 1) for _ in range(wave.size))
    for member, number in zip(members, wave_numbers, strict=True):
        member.wave = number


def _dropped_by_protocol(context: PlanningContext, change: Change) -> dict[str, list[str]]:
    """Returns the parts of the change that each protocol cannot carry. A protocol that carries all is left out."""
    dropped = {
        protocol: change.dropped_elements(translation, protocol)
        for protocol, translation in context.translations.items()
    }
    return {protocol: elements for protocol, elements in dropped.items() if elements}


def _add_forecasts(plan: Plan, devices: Sequence[Device], forecasts: Sequence[Forecast]) -> None:
    for device, forecast in zip(devices, forecasts, strict=True):
        plan.changes[device.identification] = forecast.changes
        if not forecast.is_known:
            plan.never_read.append(device.identification)


def _warn_of_reboots(context: PlanningContext, change: Change, devices: Sequence[Device]) -> Iterator[str]:
    rebooting = [device for device in devices if change.reboots(context, device)]
    if rebooting:
        yield f"It reboots {len(rebooting):,} device(s), which may put their lights out for a moment."


def _warn_of_unprovable_values(
    context: PlanningContext, change: Change, members: Sequence[Member]
) -> Iterator[str]:
    """Yields a warning for each protocol on which reading back cannot show that the change is right."""
    for protocol, count in Counter(member.protocol or "" for member in members).items():
        if change.unprovable_values(context.translations[protocol]):
            yield (
                f"Cannot verify a new {change.unprovable_subject} on the {count:,} {protocol} device(s), which do not"
                " register after a change. If it may be new to them, the rollout pauses after the canary."
            )


def _warn_of_untried_protocols(members: Sequence[Member]) -> Iterator[str]:
    protocols = {member.protocol or "" for member in members}
    untried = protocols - {member.protocol for member in members if member.wave == 1}
    if untried:
        yield f"The canary wave has no {' or '.join(sorted(untried))} device."


def _warn_of_other_rollouts(connection: Connection, scope: Scope, members: Sequence[Member]) -> Iterator[str]:
    rollout_by_device_id = rollouts.unfinished_elsewhere(connection, scope)
    counts = Counter(rollout_by_device_id.get(member.device_id or 0) for member in members)
    for number, count in counts.items():
        if number:
            yield f"Rollout {number} has yet to finish on {count:,} of these devices."
