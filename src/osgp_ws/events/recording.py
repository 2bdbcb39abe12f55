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


def record(transaction: Transaction, messages: list[EventMessage]) -> list[None]:
    """Stores the events that we do not have yet. Group commit wants a result for each message, which is None."""
    devices.lock(transaction, {message.source.id for message in messages})
    with_news = _without_repeats(transaction, messages)
    if with_news:
        batch = _Batch(transaction, with_news)
        for message in with_news:
            batch.add(message.source, message.events)
        batch.store()
    return [None] * len(messages)


def _without_repeats(transaction: Transaction, messages: list[EventMessage]) -> list[EventMessage]:
    """Takes out the events that are stored already or come twice, and then the messages that have none left."""
    with_news = []
    taken = set()
    for message in messages:
        device_id = message.source.id
        unseen = []
        for reported in message.events:
            key = (device_id, reported.fingerprint)
            if key not in taken and not _IS_SEEN.rows(
                transaction.connection, device=device_id, mark=reported.fingerprint
            ):
                taken.add(key)
                unseen.append(reported)
        if unseen:
            with_news.append(message._replace(events=unseen))
    return with_news


class _Batch:
    """Collects what a batch of messages adds to the records, so that each table is written once."""

    def __init__(self, transaction: Transaction, messages: list[EventMessage]) -> None:
        connection = transaction.connection
        self._transaction = transaction
        self._receiver = messages[0].receiver
        # All by device id.
        self._devices = devices.records(connection, {message.source.id for message in messages})
        self._knowledge = relays.of_devices(connection, self._devices)
        self._counters = {row.id: row for row in _COUNTERS.rows(connection, ids=self._devices)}
        self._sequence_numbers = {row.id: row.sequence_number for row in self._counters.values()}
        self._events: dict[int, list[DeviceEvent]] = defaultdict(list)
        self._alarm_events: dict[int, list[AlarmEvent]] = defaultdict(list)

        self._limiter = EventLimiter(transaction, self._counters, messages[0].per_hour)
        self._event_rows: list[dict[str, Any]] = []
        self._contact_rows: list[dict[str, Any]] = []

    def add(self, source: Target, events: Sequence[DeviceEvent]) -> None:
        """Takes in the events of one message, unless its device has been removed meanwhile."""
        if source.id not in self._devices:
            return
        now = self._transaction.now
        arrival = _arrival(source, self._counters[source.id], self._sequence_numbers[source.id], now)
        self._sequence_numbers[source.id] = source.sequence_number
        before = self._knowledge[source.id]
        evidence, times = learning.after_message(
            before.evidence, before.contacts, before.relays, events, arrival
        )
        self._knowledge[source.id] = replace(
            before, evidence=evidence, contacts=replace(before.contacts, heard_at=now)
        )
        self._events[source.id] += events
        for reported, placed_at in zip(events, times, strict=True):
            is_admitted = self._limiter.admits(source.id, reported.type)
            if is_admitted:
                self._event_rows.append(_row(source.id, reported, placed_at, now))
            # A dropped event still tells how things stand, so it ends an alarm as it switches a relay.
            if is_admitted or reported.type in CLOSED_BY:
                self._alarm_events[source.id].append(
                    AlarmEvent.of_new(reported, placed_at, arrival, before.contacts)
                )
        self._contact_rows.append(
            {
                "device": source.id,
                "registrations_then": source.registrations,
                "counter": source.sequence_number,
                "heard_at": now,
                "event_rates": self._limiter.rates[source.id],
            }
        )

    def store(self) -> None:
        """Writes the events, and all that follows from them for relays, firmware updates and alarms."""
        transaction = self._transaction
        _ADD.write(transaction.connection, self._event_rows)
        _HEARD.write(transaction.connection, self._contact_rows)
        relays.save(transaction, self._knowledge)
        for device_id, events in self._events.items():
            updates.follow_events(transaction, self._devices[device_id], events)
        self._store_relay_statuses()
        from_events.update_alarms(transaction, self._alarm_events)
        self._limiter.close()

    def _store_relay_statuses(self) -> None:
        """Updates the statuses that SOAP shows, and sends a notification for each device whose relays changed."""
        changes = {}
        for device_id, events in self._events.items():
            statuses = statuses_after(self._devices[device_id], events)
            if statuses != self._devices[device_id].relay_statuses:
                changes[device_id] = {"relay_statuses": statuses}
        devices.save_all(self._transaction, changes)
        switched = [
            self._devices[device_id] for device_id in changes if device_id not in self._limiter.flooding
        ]
        notifications.add_relay_changes(self._transaction, self._receiver, switched)


def _arrival(source: Target, row: AnyRow, last_number: int | None, now: Millis) -> Arrival:
    """Works out from its sequence number whether a message is late, or follows one that was lost."""
    if source.sequence_number is None or last_number is None:
        return Arrival(now, not_before=row.visited_at or 0)
    if source.registrations != row.registrations:
        return Arrival(now, source.registrations, source.sequence_number, is_overtaken=True)
    ahead = event_order.numbers_ahead(source.sequence_number, last_number)
    return Arrival(
        now,
        source.registrations,
        source.sequence_number,
        is_overtaken=ahead < 0,
        follows_gap=ahead > 1 + row.unanswered,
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
