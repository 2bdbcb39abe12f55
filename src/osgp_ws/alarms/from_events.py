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

# A late event is held against this many of its device's others at either end of the time since, and no more.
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
_FIRST_SINCE = Prepared(_since.order_by(event.c.at, event.c.id))
_LAST_SINCE = Prepared(_since.order_by(event.c.at.desc(), event.c.id.desc()))


@dataclass(frozen=True, slots=True)
class AlarmEvent:
    """An event that opens or closes an alarm."""

    type: EventType
    # By our clock. It may have been as late as the second.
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
        cls, one: DeviceEvent, placed_at: Millis, arrival: Arrival, contacts: Contacts
    ) -> "AlarmEvent":
        # Devices give whole seconds, on a clock that may be a little slow.
        latest = arrival.at if arrival.is_fresh(one.at) else min(placed_at + clock.SECOND - 1, arrival.at)
        sign = cls(one.type, placed_at, latest, one.index, one.description, one.fingerprint, is_new=True)
        if one.type is EventType.HARDWARE_FAILURE_RTC_NOT_SET:
            # A device that says that it has no time cannot say when.
            return replace(sign, at=arrival.at, latest=arrival.at)
        if one.type is not EventType.MONITOR_EVENTS_LOSS_OF_POWER:
            return sign
        if learning.is_old_gasp(one, arrival, contacts):
            is_registered_since = contacts.registered_at > placed_at
            return replace(sign, over_at=contacts.registered_at if is_registered_since else arrival.at)
        # It spoke until now, whatever its clock says, so only a later sign of life ends this.
        return replace(sign, latest=arrival.at)

    def __str__(self) -> str:
        if self.in_words:
            return self.in_words
        remarks = ", ".join(filter(None, (f"relay {self.relay}" if self.relay else "", self.description)))
        return f"{self.type}: {remarks}" if remarks else self.type


@dataclass(slots=True)
class _FaultPeriod:
    """One stretch of a fault: the events that reported it, and when it ended, if it has."""

    openings: list[AlarmEvent] = field(default_factory=list)
    ended_at: Millis | None = None
    # By relay, when the fault that still stands on it was last reported. 0 is the device as a whole.
    faults: dict[int, Millis] = field(default_factory=dict)


def judge(transaction: Transaction, fresh: Mapping[int, Sequence[AlarmEvent]]) -> None:
    """By device id. Their events are stored already. The cost does not grow with a device's past."""
    connection = transaction.connection
    live = lifecycle.live(connection, fresh)
    touched: dict[tuple[int, AlarmKind], list[AlarmEvent]] = defaultdict(list)
    for device_id, signs in fresh.items():
        opened = {OPENED_BY[sign.type] for sign in signs if sign.type in OPENED_BY}
        for sign in signs:
            kind = OPENED_BY.get(sign.type) or CLOSED_BY.get(sign.type)
            if kind and (kind in opened or (device_id, kind) in live):
                touched[device_id, kind].append(sign)
    causes = []
    for key, signs in touched.items():
        for spell in _spells_with_news(transaction, *key, signs, live.get(key)):
            if spell.ended_at is not None:
                _keep_in_history(transaction, *key, spell.openings, spell.ended_at)
                continue
            # What an operator has closed stays closed, if an older event of it comes late.
            last_ended = _last_ending(connection, *key)
            standing = [sign for sign in spell.openings if sign.latest >= last_ended]
            if standing:
                causes.append(
                    Cause(*key, standing[0].at, str(standing[-1]), standing[-1].latest, spell.faults)
                )
    lifecycle.begin(transaction, causes)


def _last_ending(connection: Connection, device_id: int, kind: AlarmKind) -> Millis:
    rows = _LAST_ENDING.rows(connection, device=device_id, kind=kind.value)
    return rows[0].ended_at if rows else 0


def _spells_with_news(
    transaction: Transaction, device_id: int, kind: AlarmKind, new: list[AlarmEvent], live: AnyRow | None
) -> list[_FaultPeriod]:
    """Also brings the live alarm up to date with what these events have closed."""
    if kind not in CLOSED_BY.values():
        return [_FaultPeriod([sign], sign.over_at) for sign in new if sign.over_at] + [
            _FaultPeriod(sorted((sign for sign in new if not sign.over_at), key=lambda sign: sign.at))
        ]
    signs = _standing_faults(kind, live) + _stored_since(transaction.connection, device_id, kind, new) + new
    spells = _spells(kind, sorted(signs, key=lambda sign: sign.at))
    if live:
        its_own = [spell for spell in spells if not all(sign.is_new for sign in spell.openings)][-1]
        if its_own.ended_at is not None:
            lifecycle.end(transaction, alarm.c.id == live.id, its_own.ended_at)
            spells.remove(its_own)
        elif its_own.faults != live.faults:
            lifecycle.note_faults(transaction, live.id, its_own.faults)
    return [spell for spell in spells if any(sign.is_new for sign in spell.openings)]


def _standing_faults(kind: AlarmKind, live: AnyRow | None) -> list[AlarmEvent]:
    """These stand in for all the events that the live alarm has had."""
    if live is None:
        return []
    opening = next(name for name, its_kind in OPENED_BY.items() if its_kind is kind)
    faults = live.faults or {0: live.since}
    return [
        AlarmEvent(opening, at, live.last_at, relay, in_words=live.detail) for relay, at in faults.items()
    ]


def _stored_since(
    connection: Connection, device_id: int, kind: AlarmKind, new: list[AlarmEvent]
) -> list[AlarmEvent]:
    """The events of this kind that happened after the first of the new ones, in the order of their arrival."""
    since = min(sign.at for sign in new)
    new_ones = {sign.fingerprint for sign in new}
    wanted = {"device": device_id, "since": since - CLOCK_SLACK, "limit": _NEIGHBOURS + len(new)}
    rows = {row.id: row for row in _LAST_SINCE.rows(connection, **wanted)}
    if len(rows) == wanted["limit"]:
        # Only closings: what closed an opening among these may lie in the part that we leave out.
        rows |= {row.id: row for row in _FIRST_SINCE.rows(connection, **wanted) if row.type in CLOSED_BY}
    stored = []
    for _, row in sorted(rows.items()):
        at = row.placed_at or min(row.at, row.received_at)
        is_of_kind = kind in (OPENED_BY.get(row.type), CLOSED_BY.get(row.type))
        if is_of_kind and row.fingerprint not in new_ones and at >= since:
            latest = min(at + clock.SECOND - 1, row.received_at)
            stored.append(AlarmEvent(EventType(row.type), at, latest, row.relay_index, row.description))
    return stored


def _spells(kind: AlarmKind, signs: Sequence[AlarmEvent]) -> list[_FaultPeriod]:
    spells: list[_FaultPeriod] = []
    for sign in signs:
        is_standing = bool(spells and spells[-1].faults)
        if sign.type in OPENED_BY:
            if not is_standing:
                spells.append(_FaultPeriod())
            spells[-1].openings.append(sign)
            spells[-1].faults[sign.relay] = sign.at
        elif is_standing:
            _close(spells[-1], sign, is_by_relay=kind is AlarmKind.RELAY_FAULT and bool(sign.relay))
    return spells


def _close(spell: _FaultPeriod, sign: AlarmEvent, *, is_by_relay: bool) -> None:
    for relay in (0, sign.relay) if is_by_relay else list(spell.faults):
        spell.faults.pop(relay, None)
    if not spell.faults:
        spell.ended_at = sign.at


def _keep_in_history(
    transaction: Transaction, device_id: int, kind: AlarmKind, openings: list[AlarmEvent], ended_at: Millis
) -> None:
    """A fault that was over when we learnt of it, unless it has an alarm already."""
    first = next(sign for sign in openings if sign.is_new)
    has_alarm = exists().where(
        alarm.c.device_id == device_id,
        alarm.c.kind == kind,
        alarm.c.since <= first.at,
        alarm.c.ended_at > first.at,
    )
    if not transaction.connection.scalar(select(has_alarm)):
        cause = Cause(device_id, kind, first.at, str(openings[-1]), openings[-1].latest)
        lifecycle.add_ended(transaction, cause, ended_at)
