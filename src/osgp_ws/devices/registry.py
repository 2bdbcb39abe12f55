"""What devices tell us of their own accord: registrations and events. Any node may take any step."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from sqlalchemy import Connection, bindparam, select

from osgp_ws.devices import event_polls, registrations
from osgp_ws.events.recording import EventMessage, record
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.fleet.keys import PlatformKey
from osgp_ws.model.protocols.link import EventPoll, EventPollOutcome, Offer, Registration, Target
from osgp_ws.model.queue.shares import Line
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.tables.fleet import device

_NAMED = Prepared(select(*devices.TARGET_COLUMNS).where(device.c.identification == bindparam("value")))
_WITH_UID = Prepared(select(*devices.TARGET_COLUMNS).where(device.c.device_uid == bindparam("value")))


@dataclass(frozen=True)
class StoreRegistry:
    """Implements `model.link.Registry`."""

    store: Store
    settings: Settings
    # Awaited before events are stored, so that they can be made to give way.
    make_way: Callable[[], Awaitable[None]] | None = None

    async def named(self, identification: str) -> Target | None:
        return await self.store.look_up(_targets, (_NAMED, identification))

    async def with_uid(self, uid: bytes) -> Target | None:
        return await self.store.look_up(_targets, (_WITH_UID, registrations.uid_text(uid)))

    async def offer(self, registration: Registration) -> int:
        return await self.store.write_batched(registrations.offer, registration)

    async def find_offer(self, uid: bytes, random_device: int, random_platform: int) -> Offer | None:
        return await self.store.look_up(registrations.find_offers, (uid, random_device, random_platform))

    async def register(self, registration: Registration) -> None:
        confirmation = registrations.Confirmation(
            registration,
            self.settings.shared_networks,
            clock.from_seconds(self.settings.firmware_check_delay),
        )
        await self.store.write_batched(registrations.register, confirmation)

    async def record_events(self, device: Target, events: Sequence[DeviceEvent]) -> None:
        receiver = self.settings.relay_notification_organisation or self.settings.net_management_organisation
        delivery = EventMessage(device, events, receiver, self.settings.max_events_per_hour)
        if self.make_way:
            await self.make_way()
        await self.store.write_batched(record, delivery)

    async def propose_key(self, device: Target, public_key: str) -> PlatformKey | None:
        return await self.store.write(_propose_key, device, public_key)

    async def due_event_polls(self, protocol: str, most: int) -> Mapping[Line, Sequence[int]]:
        return await self.store.read(event_polls.due, protocol, most)

    async def begin_event_polls(
        self, device_ids: Sequence[int], every: Millis, hold: Millis
    ) -> list[EventPoll]:
        return await self.store.write(event_polls.begin, device_ids, every, hold)

    async def extend_event_polls(self, under_way: Sequence[EventPoll], hold: Millis) -> list[EventPoll]:
        return await self.store.write(event_polls.extend, under_way, hold)

    async def end_event_poll(self, poll: EventPoll, again_in: Millis, outcome: EventPollOutcome) -> None:
        await self.store.write(event_polls.end, poll, again_in, outcome)


def _targets(connection: Connection, wanted: list[tuple[Prepared, str | None]]) -> list[Target | None]:
    ring = keys.ring(connection)
    found = [query.rows(connection, value=value) for query, value in wanted]
    now = read_clock(connection)
    return [devices.target(rows[0], ring, now) if rows else None for rows in found]


def _propose_key(transaction: Transaction, known: Target, public_key: str) -> PlatformKey | None:
    key = keys.with_public_key(transaction.connection, public_key)
    if key:
        either = replace(known.trust, is_proven=False, candidate=key, offered=key)
        devices.save(transaction, known.id, keys.columns(either))
    return key
