"""Stores events, many devices' to a commit: at dusk, or in a power cut, the whole fleet reports at once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import LargeBinary, bindparam, case, insert, select, update

from osgp_ws.alarms import from_events
from osgp_ws.alarms.from_events import AlarmEvent
from osgp_ws.alarms.model import CLOSED_BY
from osgp_ws.events.floods import EventLimiter
from osgp_ws.firmware import updates
from osgp_ws.lighting import relays
from osgp_ws.lighting.statuses import statuses_after
from osgp_ws.model.clock import Millis
from osgp_ws.model.events import event_order
from osgp_ws.model.events.event_order import Arrival
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.lighting import learning
from osgp_ws.model.protocols.link import Target
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue import notifications
from osgp_ws.store.tables.fleet import device, event

_IS_SEEN = Prepared(
    select(event.c.id).where(
        event.c.device_id == bindparam("device"), event.c.fingerprint == bindparam("mark", type_=LargeBinary)
    )
)
_ADD = Prepared(insert(event).inline())
_COUNTERS = Prepared(
    select(
        *device.c["id", "identification", "registrations", "sequence_number", "unanswered"],
        *device.c["visited_at", "event_rates"],
    ).where(among(device.c.id, "ids"))
)
# A counter from before a registration must not overwrite the new one.
_is_current = device.c.registrations == bindparam("registrations_then")
_HEARD = Prepared(
    update(device)
    .where(device.c.id == bindparam("device"))
    .values(
        sequence_number=case(
            (_is_current, bindparam("counter", type_=device.c.sequence_number.type)),
            else_=device.c.sequence_number,
        ),
        unanswered=case((_is_current, 0), else_=device.c.unanswered),
        has_been_in_contact=True,
    )
)


class EventMessage(NamedTuple):
    # With the sequence number of this very message.
    source: Target
    events: Sequence[DeviceEvent]
    # The organisation that is told of relay changes.
    receiver: str
    # The most events of one type that a device may add in an hour.
    per_hour: int


def record(transaction: Transaction, deliveries: list[EventMessage]) -> list[None]:
    devices.lock(transaction, {one.source.id for one in deliveries})
    fresh = _without_repeats(transaction, deliveries)
    if fresh:
        _record(transaction, fresh)
    return [None] * len(deliveries)


def _without_repeats(transaction: Transaction, deliveries: list[EventMessage]) -> list[EventMessage]:
    fresh = []
    taken = set()
    for delivery in deliveries:
        device_id = delivery.source.id
        unseen = []
        for one in delivery.events:
            key = (device_id, one.fingerprint)
            if key not in taken and not _IS_SEEN.rows(transaction.connection, device=device_id, mark=key[1]):
                taken.add(key)
                unseen.append(one)
        if unseen:
            fresh.append(delivery._replace(events=unseen))
    return fresh


def _record(transaction: Transaction, deliveries: list[EventMessage]) -> None:
    connection = transaction.connection
    now = transaction.now
    known = devices.records(connection, {one.source.id for one in deliveries})
    learnt = relays.of_devices(connection, known)
    counters = {row.id: row for row in _COUNTERS.rows(connection, ids=known)}
    events: dict[int, list[DeviceEvent]] = defaultdict(list)
    signs: dict[int, list[AlarmEvent]] = defaultdict(list)
    gate = EventLimiter(transaction, counters, deliveries[0].per_hour)
    rows = []
    heard = []
    for source, some, *_ in deliveries:
        if source.id not in known:
            continue
        before = learnt[source.id]
        arrival = _arrival(source, counters[source.id], now)
        evidence, times = learning.after_message(
            before.evidence, before.contacts, before.relays, some, arrival
        )
        learnt[source.id] = replace(
            before, evidence=evidence, contacts=replace(before.contacts, heard_at=now)
        )
        counters[source.id] = counters[source.id]._replace(sequence_number=source.sequence_number)
        events[source.id] += some
        for one, placed_at in zip(some, times, strict=True):
            is_admitted = gate.admits(source.id, one.type)
            if is_admitted:
                rows.append(_row(source.id, one, placed_at, now))
            # A dropped event still tells how things stand, so it ends an alarm as it switches a relay.
            if is_admitted or one.type in CLOSED_BY:
                signs[source.id].append(AlarmEvent.of_new(one, placed_at, arrival, before.contacts))
        heard.append(
            {
                "device": source.id,
                "registrations_then": source.registrations,
                "counter": source.sequence_number,
                "heard_at": now,
                "event_rates": gate.rates[source.id],
            }
        )
    _ADD.write(connection, rows)
    _HEARD.write(connection, heard)
    relays.save(transaction, learnt)
    changes = {}
    for device_id, its_events in events.items():
        updates.follow_events(transaction, known[device_id], its_events)
        statuses = statuses_after(known[device_id], its_events)
        if statuses != known[device_id].relay_statuses:
            changes[device_id] = {"relay_statuses": statuses}
    devices.save_all(transaction, changes)
    switched = [known[one] for one in changes if one not in gate.flooding]
    notifications.add_relay_changes(transaction, deliveries[0].receiver, switched)
    from_events.judge(transaction, signs)
    gate.close()


def _arrival(source: Target, counter: AnyRow, now: Millis) -> Arrival:
    """Holds the message's sequence number against the last that we had of its device."""
    if source.sequence_number is None or counter.sequence_number is None:
        return Arrival(now, not_before=counter.visited_at or 0)
    if source.registrations != counter.registrations:
        return Arrival(now, source.registrations, source.sequence_number, is_overtaken=True)
    ahead = event_order.numbers_ahead(source.sequence_number, counter.sequence_number)
    return Arrival(
        now,
        source.registrations,
        source.sequence_number,
        is_overtaken=ahead < 0,
        follows_gap=ahead > 1 + counter.unanswered,
    )


def _row(device_id: int, one: DeviceEvent, placed_at: Millis, now: Millis) -> dict[str, Any]:
    return {
        "device_id": device_id,
        "at": one.at,
        "type": one.type.value,
        "description": one.description,
        "relay_index": one.index,
        "fingerprint": one.fingerprint,
        "received_at": now,
        "placed_at": placed_at,
    }
