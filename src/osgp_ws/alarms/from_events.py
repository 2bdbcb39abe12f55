"""Alarms from events, which count in the order in which they happened, whatever the order of arrival."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection, bindparam, exists, select

from osgp_ws.alarms import lifecycle
from osgp_ws.alarms.model import CLOSED_BY, OPENED_BY, AlarmKind, Cause
from osgp_ws.alarms.tables import alarm
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.events.event_order import CLOCK_SLACK, Arrival
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.lighting import learning
from osgp_ws.model.lighting.evidence import Contacts
from osgp_ws.model.messages.devices import EventType
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.tables.fleet import event

# A late event is compared with this many stored events from just after it, and this many of the newest.
_NEIGHBOURS = 25

_LAST_ENDING = Prepared(
    select(alarm.c.ended_at)
    .where(alarm.c.device_id == bindparam("device"), alarm.c.kind == bindparam("kind"))
    .where(alarm.c.ended_at.is_not(None))
    .order_by(alarm.c.ended_at.desc())
    .limit(1)
)
_since = (
    select(
        *event.c["id", "type", "at", "placed_at", "received_at", "relay_index", "description", "fingerprint"]
    )
    .where(event.c.device_id == bindparam("device"), event.c.at >= bindparam("since"))
    .limit(bindparam("limit"))
)
_FIRST_SINCE = _since.order_by(event.c.at, event.c.id)
_LAST_SINCE = _since.order_by(event.c.at.desc(), event.c.id.desc())


@dataclass(frozen=True, slots=True)
class AlarmEvent:
    """An event that opens or closes an alarm."""

    type: EventType
    # By our clock: when it most likely happened, and the latest that it can have happened.
    at: Millis
    latest: Millis
    relay: int = 0
    description: str = ""
    fingerprint: bytes = b""
    # Whether it has only just arrived.
    is_new: bool = False
    # For a fault that no event closes, and that is known to be over.
    over_at: Millis | None = None
    # For one that stands in for an earlier event: what its alarm says of that.
    in_words: str = ""

    @classmethod
    def of_new(
        cls, reported: DeviceEvent, placed_at: Millis, arrival: Arrival, contacts: Contacts
    ) -> "AlarmEvent":
        """Builds it from an event that has just arrived. `placed_at` is the event's time by our clock."""
        # Devices give whole seconds, on a clock that may be a little slow.
        latest = (
            arrival.at if arrival.is_fresh(reported.at) else min(placed_at + clock.SECOND - 1, arrival.at)
        )
        new = cls(
            reported.type,
            placed_at,
            latest,
            reported.index,
            reported.description,
            reported.fingerprint,
            is_new=True,
        )
        if reported.type is EventType.HARDWARE_FAILURE_RTC_NOT_SET:
            # A device that says that it has no time cannot say when.
            return replace(new, at=arrival.at, latest=arrival.at)
        if reported.type is not EventType.MONITOR_EVENTS_LOSS_OF_POWER:
            return new
        if learning.is_old_gasp(reported, arrival, contacts):
            has_registered_since = contacts.registered_at > placed_at
            return replace(new, over_at=contacts.registered_at if has_registered_since else arrival.at)
        # It spoke until now, whatever its clock says, so only a later sign of life ends this.
        return replace(new, latest=arrival.at)

    def __str__(self) -> str:
        if self.in_words:
            return self.in_words
        remarks = []
        if self.relay:
            remarks.append(f"relay {self.relay}")
        if self.description:
            remarks.append(self.description)
        return f"{self.type}: {', '.join(remarks)}" if remarks else self.type


@dataclass(slots=True)
class _FaultPeriod:
    """One stretch of a fault: the events that reported it, and when it ended, if it has."""

    openings: list[AlarmEvent] = field(default_factory=list)
    ended_at: Millis | None = None
    # By relay, when the fault that is still on it was last reported. 0 is the device as a whole.
    faults: dict[int, Millis] = field(default_factory=dict)

    def clear(self, closing: AlarmEvent, kind: AlarmKind) -> None:
        """Takes off the faults that this event clears. With the last of them, the period ends."""
        if kind is AlarmKind.RELAY_FAULT and closing.relay:
            self.faults.pop(closing.relay, None)
            self.faults.pop(0, None)
        else:
            self.faults.clear()
        if not self.faults:
            self.ended_at = closing.at


def update_alarms(transaction: Transaction, new_by_device: Mapping[int, Sequence[AlarmEvent]]) -> None:
    """Opens, updates and ends alarms for events that have just been stored.

    The cost does not grow with the number of events that a device has had.
    """
    live_alarms = lifecycle.live(transaction.connection, new_by_device)
    causes = []
    for device_id, its_events in new_by_device.items():
        for kind, new in _by_kind(its_events).items():
            live = live_alarms.get((device_id, kind))
            if live or any(one.type in OPENED_BY for one in new):
                causes += _apply(transaction, device_id, kind, new, live)
    lifecycle.begin(transaction, causes)


def _by_kind(events: Sequence[AlarmEvent]) -> dict[AlarmKind, list[AlarmEvent]]:
    """Groups events by the kind of alarm that they open or close."""
    by_kind = defaultdict(list)
    for reported in events:
        kind = OPENED_BY.get(reported.type) or CLOSED_BY.get(reported.type)
        if kind:
            by_kind[kind].append(reported)
    return by_kind


def _apply(
    transaction: Transaction, device_id: int, kind: AlarmKind, new: list[AlarmEvent], live: AnyRow | None
) -> list[Cause]:
    """Stores what new events say of faults that are over, and returns a cause for each fault that goes on."""
    if kind in CLOSED_BY.values():
        periods = _replay_with_history(transaction, device_id, kind, new, live)
    else:
        periods = _periods_without_closings(new)
    causes = []
    for period in periods:
        if period.ended_at is not None:
            _keep_in_history(transaction, device_id, kind, period.openings, period.ended_at)
            continue
        # What an operator has closed stays closed, if an older event of it comes late.
        last_ended_at = _last_ending(transaction.connection, device_id, kind)
        current = [opening for opening in period.openings if opening.latest >= last_ended_at]
        if current:
            newest = current[-1]
            causes.append(
                Cause(
                    device_id,
                    kind,
                    since=current[0].at,
                    detail=str(newest),
                    last_at=newest.latest,
                    faults=period.faults,
                )
            )
    return causes


def _last_ending(connection: Connection, device_id: int, kind: AlarmKind) -> Millis:
    """Returns when the device's last alarm of this kind ended, or 0 if none has."""
    rows = _LAST_ENDING.rows(connection, device=device_id, kind=kind.value)
    return rows[0].ended_at if rows else 0


def _periods_without_closings(new: list[AlarmEvent]) -> list[_FaultPeriod]:
    """Returns a period for each fault that is known to be over, and one that holds all the others."""
    over = [_FaultPeriod([one], one.over_at) for one in new if one.over_at]
    ongoing = sorted((one for one in new if not one.over_at), key=lambda one: one.at)
    return [*over, _FaultPeriod(ongoing)]


def _replay_with_history(
    transaction: Transaction, device_id: int, kind: AlarmKind, new: list[AlarmEvent], live: AnyRow | None
) -> list[_FaultPeriod]:
    """Puts the new events in order among the stored ones, and returns the periods that they open or add to.

    It also ends the live alarm, or updates its faults, if these events have cleared any.
    """
    events = [*_stand_ins(kind, live), *_stored_since(transaction.connection, device_id, kind, new), *new]
    periods = _periods(kind, sorted(events, key=lambda one: one.at))
    if live:
        known_before = [period for period in periods if not all(one.is_new for one in period.openings)]
        live_period = known_before[-1]
        if live_period.ended_at is not None:
            lifecycle.end(transaction, alarm.c.id == live.id, live_period.ended_at)
            periods.remove(live_period)
        elif live_period.faults != live.faults:
            lifecycle.note_faults(transaction, live.id, live_period.faults)
    return [period for period in periods if any(one.is_new for one in period.openings)]


def _stand_ins(kind: AlarmKind, live: AnyRow | None) -> list[AlarmEvent]:
    """Makes one opening event for each fault of the live alarm, in place of all the events that it has had."""
    if live is None:
        return []
    opening_type = next(event_type for event_type, opened in OPENED_BY.items() if opened is kind)
    faults = live.faults or {0: live.since}
    return [
        AlarmEvent(opening_type, at, live.last_at, relay, in_words=live.detail)
        for relay, at in faults.items()
    ]


def _stored_since(
    connection: Connection, device_id: int, kind: AlarmKind, new: list[AlarmEvent]
) -> list[AlarmEvent]:
    """Reads the events of this kind that happened after the first of the new ones, in the order of their arrival."""
    since = min(one.at for one in new)
    limit = _NEIGHBOURS + len(new)
    parameters = {"device": device_id, "since": since - CLOCK_SLACK, "limit": limit}
    rows = {row.id: row for row in connection.execute(_LAST_SINCE, parameters)}
    if len(rows) == limit:
        # Only closings: what closed an opening among these may lie in the part that we leave out.
        rows |= {row.id: row for row in connection.execute(_FIRST_SINCE, parameters) if row.type in CLOSED_BY}
    new_fingerprints = {one.fingerprint for one in new}
    stored = []
    for _, row in sorted(rows.items()):
        at = row.placed_at or min(row.at, row.received_at)
        is_of_kind = kind in (OPENED_BY.get(row.type), CLOSED_BY.get(row.type))
        if is_of_kind and row.fingerprint not in new_fingerprints and at >= since:
            latest = min(at + clock.SECOND - 1, row.received_at)
            stored.append(AlarmEvent(EventType(row.type), at, latest, row.relay_index, row.description))
    return stored


def _periods(kind: AlarmKind, in_order: Sequence[AlarmEvent]) -> list[_FaultPeriod]:
    """Divides events into periods, each from an opening event until all its faults are cleared."""
    periods: list[_FaultPeriod] = []
    for reported in in_order:
        has_fault = bool(periods and periods[-1].faults)
        if reported.type in OPENED_BY:
            if not has_fault:
                periods.append(_FaultPeriod())
            periods[-1].openings.append(reported)
            periods[-1].faults[reported.relay] = reported.at
        elif has_fault:
            periods[-1].clear(reported, kind)
    return periods


def _keep_in_history(
    transaction: Transaction, device_id: int, kind: AlarmKind, openings: list[AlarmEvent], ended_at: Millis
) -> None:
    """Adds an ended alarm for a fault that was over when we learnt of it, unless an alarm covers it already."""
    first = next(one for one in openings if one.is_new)
    has_alarm = exists().where(
        alarm.c.device_id == device_id,
        alarm.c.kind == kind,
        alarm.c.since <= first.at,
        alarm.c.ended_at > first.at,
    )
    if not transaction.connection.scalar(select(has_alarm)):
        cause = Cause(device_id, kind, since=first.at, detail=str(openings[-1]), last_at=openings[-1].latest)
        lifecycle.add_ended(transaction, cause, ended_at)
