"""Alarms from events, which count in the order in which they happened, whatever the order of arrival."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection, exists, func, select

from osgp_ws.model import clock, learning
from osgp_ws.model.alarms import CLOSED_BY, OPENED_BY, AlarmKind, Cause
from osgp_ws.model.clock import Millis
from osgp_ws.model.devices import DeviceEvent
from osgp_ws.model.event_order import CLOCK_SLACK, Arrival
from osgp_ws.model.evidence import Contacts
from osgp_ws.model.messages.devices import EventType
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.prepared import Prepared, among
from osgp_ws.store.database.tables import alarm, event
from osgp_ws.store.fleet import alarms

_ENDINGS = Prepared(
    select(alarm.c.device_id, alarm.c.kind, func.max(alarm.c.ended_at).label("at"))
    .where(among(alarm.c.device_id, "ids"))
    .group_by(alarm.c.device_id, alarm.c.kind)
)


@dataclass(frozen=True, slots=True)
class Sign:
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

    @classmethod
    def of_new(cls, one: DeviceEvent, placed_at: Millis, arrival: Arrival, contacts: Contacts) -> "Sign":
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
        remarks = ", ".join(filter(None, (f"relay {self.relay}" if self.relay else "", self.description)))
        return f"{self.type}: {remarks}" if remarks else self.type


@dataclass(slots=True)
class _Spell:
    """One stretch of a fault: the events that reported it, and when it ended, if it has."""

    openings: list[Sign] = field(default_factory=list)
    ended_at: Millis | None = None


def judge(transaction: Transaction, fresh: Mapping[int, Sequence[Sign]]) -> None:
    """By device id. Their events are stored already."""
    connection = transaction.connection
    live = alarms.live(connection, fresh)
    touched: dict[tuple[int, AlarmKind], list[Sign]] = defaultdict(list)
    for device_id, signs in fresh.items():
        opened = {OPENED_BY[sign.type] for sign in signs if sign.type in OPENED_BY}
        for sign in signs:
            kind = OPENED_BY.get(sign.type) or CLOSED_BY.get(sign.type)
            if kind and (kind in opened or (device_id, kind) in live):
                touched[device_id, kind].append(sign)
    if not touched:
        return
    endings = _ENDINGS.rows(connection, ids={device_id for device_id, _ in touched})
    last_ended = {(row.device_id, row.kind): row.at or 0 for row in endings}
    causes = []
    for key, signs in touched.items():
        for spell in _spells_with_news(transaction, *key, signs, live.get(key)):
            if spell.ended_at is not None:
                _keep_in_history(transaction, *key, spell.openings, spell.ended_at)
                continue
            # What an operator has closed stays closed, if an older event of it comes late.
            standing = [sign for sign in spell.openings if sign.latest >= last_ended.get(key, 0)]
            if standing:
                causes.append(Cause(*key, standing[0].at, str(standing[-1]), standing[-1].latest))
    alarms.begin(transaction, causes)


def _spells_with_news(
    transaction: Transaction, device_id: int, kind: AlarmKind, new: list[Sign], live: AnyRow | None
) -> list[_Spell]:
    """Also ends the live alarm, if these events have ended its spell."""
    if kind not in CLOSED_BY.values():
        return [_Spell([sign], sign.over_at) for sign in new if sign.over_at] + [
            _Spell(sorted((sign for sign in new if not sign.over_at), key=lambda sign: sign.at))
        ]
    since = min(sign.at for sign in new)
    signs = _with_stored(
        transaction.connection, device_id, kind, new, min(since, live.since) if live else since
    )
    if live and all(sign.is_new or sign.type not in OPENED_BY for sign in signs):
        # The event that opened it is older than events are kept.
        opening = next(name for name, its_kind in OPENED_BY.items() if its_kind is kind)
        signs.insert(0, Sign(opening, live.since, live.last_at))
    spells = _spells(kind, sorted(signs, key=lambda sign: sign.at))
    if live:
        its_own = [spell for spell in spells if not all(sign.is_new for sign in spell.openings)][-1]
        if its_own.ended_at is not None:
            alarms.end(transaction, alarm.c.id == live.id, its_own.ended_at)
            spells.remove(its_own)
    return [spell for spell in spells if any(sign.is_new for sign in spell.openings)]


def _with_stored(
    connection: Connection, device_id: int, kind: AlarmKind, new: list[Sign], since: Millis
) -> list[Sign]:
    """All of this kind from then on, in the order of their arrival."""
    types = [name for rule in (OPENED_BY, CLOSED_BY) for name, its_kind in rule.items() if its_kind is kind]
    query = select(event).where(
        event.c.device_id == device_id, event.c.at >= since - CLOCK_SLACK, event.c.type.in_(types)
    )
    new_ones = {sign.fingerprint for sign in new}
    earlier = []
    for row in connection.execute(query.order_by(event.c.id)):
        at = row.placed_at or min(row.at, row.received_at)
        if row.fingerprint not in new_ones and at >= since:
            latest = min(at + clock.SECOND - 1, row.received_at)
            earlier.append(Sign(EventType(row.type), at, latest, row.relay_index, row.description))
    return earlier + new


def _spells(kind: AlarmKind, signs: Sequence[Sign]) -> list[_Spell]:
    spells: list[_Spell] = []
    # Those on which the fault stands. 0 is the device as a whole.
    faulty: set[int] = set()
    for sign in signs:
        if sign.type in OPENED_BY:
            if not faulty:
                spells.append(_Spell())
            spells[-1].openings.append(sign)
            faulty.add(sign.relay)
        elif faulty:
            is_by_relay = kind is AlarmKind.RELAY_FAULT and sign.relay
            faulty = faulty - {0, sign.relay} if is_by_relay else set()
            if not faulty:
                spells[-1].ended_at = sign.at
    return spells


def _keep_in_history(
    transaction: Transaction, device_id: int, kind: AlarmKind, openings: list[Sign], ended_at: Millis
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
        alarms.add_ended(transaction, cause, ended_at)
