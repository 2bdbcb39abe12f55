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
        """A failure with nothing in it that came from the device, for when this outcome cannot be stored."""
        note = f"The attempt ended as {self.state}, but that could not be stored; the log has the details."
        failure = FailureKind.OUTCOME_UNKNOWN
        fault = BACKGROUND_ERROR
        return AttemptOutcome(
            claim=self.claim, state=State.FAILED, note=note, failure=failure, fault=fault, explanation=note
        )


def store_checkpoints(transaction: Transaction, so_far: list[AttemptOutcome]) -> list[LeaseLost | None]:
    """Stores the checkpoints of attempts that go on, with what they have learnt of their devices."""
    names = {one.claim.dispatcher for one in so_far}
    alive = {name for name in names if leases.is_held(transaction, name)}
    held = _still_held(transaction, [one for one in so_far if one.claim.dispatcher in alive])
    rows = []
    contacts = []
    for one, place in held.items():
        assert one.device
        rows.append({"request": place.id, "checkpoint": one.checkpoint, "checkpoint_at": transaction.now})
        contacts.append(_contact(transaction, one, one.device, place))
    _save_changes(transaction, held)
    _CHANGE_REQUEST.write(transaction.connection, rows)
    _CONTACT.write(transaction.connection, contacts)
    return [None if one in held else LeaseLost() for one in so_far]


def _still_held(transaction: Transaction, outcomes: Sequence[AttemptOutcome]) -> dict[AttemptOutcome, AnyRow]:
    """Locked, with their devices. After a commit whose answer was lost, some are recorded already."""
    devices.lock(transaction, {outcome.claim.request.device_id for outcome in outcomes})
    rows = _STILL_HELD.rows(transaction.connection, ids=[outcome.claim.request.id for outcome in outcomes])
    held = {(row.id, row.dispatcher): row for row in rows}
    return {one: row for one in outcomes if (row := held.get((one.claim.request.id, one.claim.dispatcher)))}


def _has_registered(outcome: AttemptOutcome, place: AnyRow) -> bool:
    return bool(place.registrations != outcome.claim.device_row.registrations)


def record(transaction: Transaction, outcomes: Sequence[AttemptOutcome]) -> None:
    moves = []
    contacts = []
    news = []
    relay_news = []
    unreachable = []
    _save_changes(transaction, held := _still_held(transaction, outcomes))
    for outcome, place in held.items():
        has_registered = _has_registered(outcome, place)
        result = None if outcome.result is None else stored.dump(outcome.result)
        values = transitions.outcome(outcome.failure, outcome.fault, outcome.explanation, result)
        values["maybe_sent"] = outcome.maybe_sent
        if outcome.state is State.QUEUED:
            rests = outcome.retry_in and not has_registered
            values["wake_at"] = transaction.now + outcome.retry_in if rests else None
            values["attempts"] = place.attempts - (not outcome.costs_attempt)
            values["dispatcher"] = None
            values["liveness"] = _liveness_after(outcome, has_registered)
        if outcome.checkpoint:
            _CHANGE_REQUEST.write(
                transaction.connection, [{"request": place.id, "checkpoint": outcome.checkpoint}]
            )
        moves.append(Move(place, outcome.state, outcome.note, values, outcome.traces))
        if outcome.met_silence and outcome.state is State.FAILED and not has_registered:
            unreachable.append(Cause(place.device_id, AlarmKind.UNREACHABLE, transaction.now, outcome.note))
        if outcome.device:
            contacts.append(_contact(transaction, outcome, outcome.device, place))
            findings.record(outcome.result, transaction, outcome.device.identification)
            reading = outcome.result if isinstance(outcome.result, ConfigurationReading) else None
            news.append(
                configurations.ConfigurationChange(
                    place.device_id, outcome.device.protocol, outcome.asked, reading
                )
            )
            relay_news.append(_relay_news(outcome, outcome.device, transaction.now))
    _CONTACT.write(transaction.connection, contacts)
    relays.record(transaction, relay_news)
    from_silence.record_silence(transaction, unreachable)
    configurations.record(transaction, news)
    transitions.move(transaction, moves)
    urgency.let_through(transaction, [one.place.device_id for one in moves if one.to is State.QUEUED])


def _liveness_after(outcome: AttemptOutcome, has_registered: bool) -> int:
    if has_registered or outcome.was_answered:
        return Liveness.LIVE.value
    return Liveness.SILENT.value if outcome.met_silence else outcome.claim.line.liveness


def _relay_news(outcome: AttemptOutcome, after: Target, now: Millis) -> relays.RelayObservation:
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


def _purposes_after(outcome: AttemptOutcome, place: AnyRow) -> list[Purpose] | None:
    """None if they stay as they are."""
    if not outcome.subjects:
        return None
    newest = Purpose(precedence.intent_of(place), outcome.subjects, place.correlation_uid)
    return intents.after_success(place.purposes or [], newest)


def _contact(
    transaction: Transaction, outcome: AttemptOutcome, after: Target, place: AnyRow
) -> dict[str, Any]:
    before = outcome.claim.device_row
    has_registered = _has_registered(outcome, place)
    succeeded = outcome.state is State.SUCCEEDED
    if has_registered:
        rebooting = None
    elif outcome.reboot_grace:
        rebooting = transaction.now + outcome.reboot_grace
    else:
        rebooting = place.rebooting_until if outcome.state is State.QUEUED else None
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
        "purposes_now": _purposes_after(outcome, place),
        "answered": succeeded or after.sequence_number != before.sequence_number,
    }


def _save_changes(transaction: Transaction, outcomes: Iterable[AttemptOutcome]) -> None:
    changes = {one.device.id: _changes(transaction, one, one.device) for one in outcomes if one.device}
    devices.save_all(transaction, {device_id: values for device_id, values in changes.items() if values})


def _changes(transaction: Transaction, outcome: AttemptOutcome, after: Target) -> dict[str, Any]:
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
