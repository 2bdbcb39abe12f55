"""How an attempt ended, and all that is stored of that."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import bindparam, case, func, or_, select, update

from osgp_ws.alarms import from_silence
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.dispatch import findings
from osgp_ws.dispatch.claims import Claim
from osgp_ws.drift import configurations
from osgp_ws.lighting import relays
from osgp_ws.model import steady_time, stored
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import BACKGROUND_ERROR, FaultDetail
from osgp_ws.model.events import event_order
from osgp_ws.model.lighting.relays import Status, Switching
from osgp_ws.model.protocols.device_values import ConfigurationReading, DeviceValues
from osgp_ws.model.protocols.link import LeaseLost, Target
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Purpose, Subject
from osgp_ws.model.queue.requests import Direction, Trace
from osgp_ws.model.queue.shares import Liveness
from osgp_ws.model.queue.states import FailureKind, State
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import AtOnce, Prepared
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.queue import leases, precedence, transitions, urgency
from osgp_ws.store.queue.transitions import Move
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

# Its times are read again, since the platform may have followed a step of the clock during the attempt.
_STILL_HELD = Prepared(
    select(
        *transitions.QUEUE_COLUMNS,
        request.c.dispatcher,
        *precedence.INTENT,
        *device.c["registrations", "rebooting_until", "purposes"],
    )
    .join(device)
    .where(among(request.c.id, "ids"))
    .with_for_update(of=request, key_share=True)
)

_counter = device.c.sequence_number
_new_counter = bindparam("counter", type_=device.c.sequence_number.type)
_THIS_DEVICE = update(device).where(device.c.id == bindparam("device"))
_CONTACT = AtOnce(
    _THIS_DEVICE.values(
        sequence_number=case(
            (device.c.registrations != bindparam("registrations_then"), _counter),
            # An event may have moved the counter on meanwhile; then the one that is ahead stays.
            (
                or_(_counter == bindparam("counter_then"), (_new_counter - _counter + 65536) % 65536 < 32768),
                _new_counter,
            ),
            else_=_counter,
        ),
        last_contact_at=func.coalesce(
            bindparam("contact", type_=device.c.created_at.type), device.c.last_contact_at
        ),
        answered_at=func.coalesce(bindparam("answer", type_=device.c.created_at.type), device.c.answered_at),
        silent_at=func.coalesce(bindparam("silence", type_=device.c.created_at.type), device.c.silent_at),
        unanswered=case(
            (device.c.registrations != bindparam("registrations_then"), device.c.unanswered),
            else_=bindparam("unanswered_now", type_=device.c.unanswered.type),
        ),
        rebooting_until=bindparam("rebooting", type_=device.c.rebooting_until.type),
        purposes=func.coalesce(bindparam("purposes_now", type_=device.c.purposes.type), device.c.purposes),
        has_been_in_contact=device.c.has_been_in_contact
        | bindparam("answered", type_=device.c.is_activated.type),
    )
)
_CHANGE_REQUEST = Prepared(update(request).where(request.c.id == bindparam("request")))


@dataclass(slots=True, kw_only=True, eq=False)
class AttemptOutcome:
    """How an attempt ended. The state `queued` means that another follows."""

    claim: Claim
    state: State
    note: str
    device: Target | None = None
    traces: list[Trace] = field(default_factory=list)
    failure: FailureKind | None = None
    fault: FaultDetail | None = None
    explanation: str | None = None
    asked: DeviceValues = field(default_factory=dict)
    result: object = None
    # What the device has confirmed that it set, and the lights that it may have switched.
    subjects: tuple[Subject, ...] = ()
    switched: Switching = field(default_factory=list)
    checkpoint: str | None = None
    maybe_sent: bool = False
    retry_in: Millis = 0
    costs_attempt: bool = True
    was_answered: bool = False
    # The device was called, and nothing came.
    met_silence: bool = False
    reboot_grace: Millis = 0
    # To our record of the device.
    changes: Mapping[str, Any] = field(default_factory=dict)

    def bare(self) -> "AttemptOutcome":
        """Returns a failure with nothing in it that came from the device, for when this outcome cannot be stored."""
        note = f"The attempt ended as {self.state}, but that could not be stored; the log has the details."
        failure = FailureKind.OUTCOME_UNKNOWN
        fault = BACKGROUND_ERROR
        return AttemptOutcome(
            claim=self.claim, state=State.FAILED, note=note, failure=failure, fault=fault, explanation=note
        )


def store_checkpoints(transaction: Transaction, under_way: list[AttemptOutcome]) -> list[LeaseLost | None]:
    """Stores the checkpoints of attempts that go on, with what they have learnt of their devices."""
    names = {outcome.claim.dispatcher for outcome in under_way}
    alive = {name for name in names if leases.is_held(transaction, name)}
    held = _still_held(transaction, [outcome for outcome in under_way if outcome.claim.dispatcher in alive])
    rows = []
    contacts = []
    for outcome, row in held.items():
        assert outcome.device
        rows.append({"request": row.id, "checkpoint": outcome.checkpoint, "checkpoint_at": transaction.now})
        contacts.append(_contact(transaction, outcome, outcome.device, row))
    _save_changes(transaction, held)
    _CHANGE_REQUEST.write(transaction.connection, rows)
    _CONTACT.write(transaction.connection, contacts)
    return [None if outcome in held else LeaseLost() for outcome in under_way]


def _still_held(transaction: Transaction, outcomes: Sequence[AttemptOutcome]) -> dict[AttemptOutcome, AnyRow]:
    """Locks the requests and their devices, and returns the row of each request that its dispatcher still holds.

    After a commit whose answer was lost, some outcomes are recorded already, and those are left out.
    """
    devices.lock(transaction, {outcome.claim.request.device_id for outcome in outcomes})
    rows = _STILL_HELD.rows(transaction.connection, ids=[outcome.claim.request.id for outcome in outcomes])
    by_id = {row.id: row for row in rows}
    held = {}
    for outcome in outcomes:
        row = by_id.get(outcome.claim.request.id)
        if row and row.dispatcher == outcome.claim.dispatcher:
            held[outcome] = row
    return held


def _has_registered(outcome: AttemptOutcome, row: AnyRow) -> bool:
    """Whether the device has registered since the attempt began."""
    return bool(row.registrations != outcome.claim.device_row.registrations)


def record(transaction: Transaction, outcomes: Sequence[AttemptOutcome]) -> None:
    """Stores how attempts ended: what they showed of their devices, and each request's new state."""
    held = _still_held(transaction, outcomes)
    _save_changes(transaction, held)
    _record_what_devices_showed(transaction, held)
    from_silence.record_silence(transaction, _unreachable(held, transaction.now))
    checkpoints = [
        {"request": row.id, "checkpoint": outcome.checkpoint}
        for outcome, row in held.items()
        if outcome.checkpoint
    ]
    _CHANGE_REQUEST.write(transaction.connection, checkpoints)
    transitions.move(transaction, [_move(outcome, row, transaction.now) for outcome, row in held.items()])
    requeued = [row.device_id for outcome, row in held.items() if outcome.state is State.QUEUED]
    urgency.let_urgent_requests_ahead(transaction, requeued)


def _record_what_devices_showed(transaction: Transaction, held: Mapping[AttemptOutcome, AnyRow]) -> None:
    """Passes each outcome to the features that learn from it: contacts, firmware, schedules, relays and drift."""
    contacts = []
    observations = []
    configuration_changes = []
    for outcome, row in held.items():
        target = outcome.device
        if target is None:
            continue
        contacts.append(_contact(transaction, outcome, target, row))
        findings.record(outcome.result, transaction, target.identification)
        observations.append(_relay_observation(outcome, target, transaction.now))
        reading = outcome.result if isinstance(outcome.result, ConfigurationReading) else None
        configuration_changes.append(
            configurations.ConfigurationUpdate(row.device_id, target.protocol, outcome.asked, reading)
        )
    _CONTACT.write(transaction.connection, contacts)
    relays.record(transaction, observations)
    configurations.record(transaction, configuration_changes)


def _unreachable(held: Mapping[AttemptOutcome, AnyRow], now: Millis) -> list[Cause]:
    """Returns an alarm's cause for each device that left a last attempt unanswered, and has not registered since."""
    return [
        Cause(row.device_id, AlarmKind.UNREACHABLE, now, outcome.note)
        for outcome, row in held.items()
        if outcome.met_silence and outcome.state is State.FAILED and not _has_registered(outcome, row)
    ]


def _move(outcome: AttemptOutcome, row: AnyRow, now: Millis) -> Move:
    """Builds the request's change of state. One that is queued again also gets the time of its next attempt."""
    result = None if outcome.result is None else stored.dump(outcome.result)
    values = transitions.result_columns(outcome.failure, outcome.fault, outcome.explanation, result)
    values["maybe_sent"] = outcome.maybe_sent
    if outcome.state is State.QUEUED:
        has_registered = _has_registered(outcome, row)
        # A device that has registered meanwhile is there, so it is tried again at once.
        must_wait = outcome.retry_in and not has_registered
        values["wake_at"] = now + outcome.retry_in if must_wait else None
        values["attempts"] = row.attempts if outcome.costs_attempt else row.attempts - 1
        values["dispatcher"] = None
        values["liveness"] = _liveness_after(outcome, has_registered)
    return Move(row, outcome.state, outcome.note, values, outcome.traces)


def _liveness_after(outcome: AttemptOutcome, has_registered: bool) -> int:
    if has_registered or outcome.was_answered:
        return Liveness.LIVE.value
    return Liveness.SILENT.value if outcome.met_silence else outcome.claim.line.liveness


def _relay_observation(outcome: AttemptOutcome, after: Target, now: Millis) -> relays.RelayObservation:
    read = outcome.result.relays if isinstance(outcome.result, Status) else []
    # An attempt that pauses does so for a restart.
    restart_takes = outcome.retry_in if outcome.checkpoint else outcome.reboot_grace
    has_gap = _has_counted_more(outcome, after)
    # The clock may have gone back since.
    began_at = min(outcome.claim.at, now)
    return relays.RelayObservation(after.id, began_at, read, outcome.switched, restart_takes, has_gap)


def _has_counted_more(outcome: AttemptOutcome, after: Target) -> bool:
    """Whether the device's counter has gone further than our messages explain: it sent some that were lost."""
    before = outcome.claim.device_row
    if before.sequence_number is None or after.sequence_number is None:
        return False
    ours = before.unanswered + sum(trace.direction is Direction.SENT for trace in outcome.traces)
    return bool(event_order.numbers_ahead(after.sequence_number, before.sequence_number) > ours)


def _purposes_after(outcome: AttemptOutcome, row: AnyRow) -> list[Purpose] | None:
    """Returns the device's list of what was last set, with this request in it. None if it set nothing."""
    if not outcome.subjects:
        return None
    newest = Purpose(precedence.intent_of(row), outcome.subjects, row.correlation_uid)
    return intents.after_success(row.purposes or [], newest)


def _contact(transaction: Transaction, outcome: AttemptOutcome, after: Target, row: AnyRow) -> dict[str, Any]:
    """Returns the parameters of _CONTACT: what the attempt showed of the device's counter and its presence."""
    before = outcome.claim.device_row
    has_registered = _has_registered(outcome, row)
    succeeded = outcome.state is State.SUCCEEDED
    if has_registered:
        rebooting = None
    elif outcome.reboot_grace:
        rebooting = transaction.now + outcome.reboot_grace
    else:
        rebooting = row.rebooting_until if outcome.state is State.QUEUED else None
    return {
        "device": after.id,
        "registrations_then": before.registrations,
        "counter_then": before.sequence_number,
        "counter": after.sequence_number,
        "contact": transaction.now if succeeded else None,
        "answer": transaction.now if outcome.was_answered else None,
        "silence": transaction.now if outcome.met_silence and not has_registered else None,
        "unanswered_now": after.unanswered,
        "rebooting": rebooting,
        "purposes_now": _purposes_after(outcome, row),
        "answered": succeeded or after.sequence_number != before.sequence_number,
    }


def _save_changes(transaction: Transaction, outcomes: Iterable[AttemptOutcome]) -> None:
    changes = {
        outcome.device.id: _changes(transaction, outcome, outcome.device)
        for outcome in outcomes
        if outcome.device
    }
    devices.save_all(transaction, {device_id: values for device_id, values in changes.items() if values})


def _changes(transaction: Transaction, outcome: AttemptOutcome, after: Target) -> dict[str, Any]:
    """Returns the new values for the device's row. One that is a function is called with the device as it now is."""
    changes = _on_present_clock(outcome.changes, step=transaction.now - after.now())
    for name, value in outcome.changes.items():
        if callable(value):
            # A device that has been removed meanwhile keeps nothing.
            present = devices.find(transaction.connection, after.identification)
            changes[name] = value(present) if present and present.id == after.id else None
    if after.trust != keys.trust(outcome.claim.device_row, outcome.claim.ring):
        changes |= keys.columns(after.trust)
    return changes


def _on_present_clock(changes: Mapping[str, Any], step: Millis) -> dict[str, Any]:
    """Moves the times among these changes back, if the clock has gone back since the attempt began."""
    if step > -steady_time.TOLERANCE:
        return dict(changes)
    times = {name: value + step for name, value in changes.items() if name.endswith("_at") and value}
    return {**changes, **times}
