"""What devices tell us of their own accord: registrations and events. Any node may take any step."""

import base64
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, text, update

from osgp_ws.logs import log
from osgp_ws.model import clock, edits, network
from osgp_ws.model.clock import Millis
from osgp_ws.model.devices import DeviceEvent
from osgp_ws.model.errors import Problem
from osgp_ws.model.keys import PlatformKey
from osgp_ws.model.link import Offer, Registration, Target, Visit
from osgp_ws.model.messages.devices import DeviceLifecycleStatus
from osgp_ws.model.states import State
from osgp_ws.settings import Settings
from osgp_ws.store import devices, keys, line, notifications, tables
from osgp_ws.store.database import Transaction, read_clock
from osgp_ws.store.store import Store
from osgp_ws.store.tables import device, event, registration, request

OFFER_LIFETIME = 10 * clock.MINUTE
_VISIT_POSTPONEMENT = 5 * clock.SECOND


@dataclass(frozen=True)
class StoreRegistry:
    """Implements `model.link.Registry`."""

    store: Store
    settings: Settings

    async def named(self, identification: str) -> Target | None:
        return await self.store.look_up(_targets, device.c.identification == identification)

    async def with_uid(self, uid: bytes) -> Target | None:
        return await self.store.look_up(_targets, device.c.device_uid == _text(uid))

    async def offer(self, registration: Registration) -> int:
        return await self.store.write(_offer, registration)

    async def find_offer(self, uid: bytes, random_device: int, random_platform: int) -> Offer | None:
        return await self.store.read(_find_offer, uid, random_device, random_platform)

    async def register(self, registration: Registration, key: PlatformKey | None = None) -> None:
        await self.store.write(_register, self.settings, registration, key)

    async def record_events(self, device: Target, events: Sequence[DeviceEvent]) -> None:
        receiver = self.settings.relay_notification_organisation or self.settings.net_management_organisation
        await self.store.write(_record_events, device, events, receiver)

    async def propose_key(self, device: Target, public_key: str) -> PlatformKey | None:
        return await self.store.write(_propose_key, device, public_key)

    async def begin_visits(self, protocol: str, limit: int, every: Millis, longest: Millis) -> list[Visit]:
        return await self.store.write(_begin_visits, protocol, limit, every, longest)

    async def end_visit(self, visit: Visit, succeeded: bool) -> None:
        await self.store.write(_end_visit, visit, succeeded)


def _text(uid: bytes | None) -> str | None:
    return base64.b64encode(uid).decode() if uid else None


def _targets(connection: Connection, conditions: list[ColumnElement[bool]]) -> list[Target | None]:
    rows = [connection.execute(select(*devices.TARGET_COLUMNS).where(one)).first() for one in conditions]
    ring = keys.ring(connection)
    return [devices.target(row, ring, clock.now()) if row else None for row in rows]


def _check_uid_is_free(transaction: Transaction, claimed: Registration) -> None:
    holder = select(device.c.identification).where(
        device.c.device_uid == _text(claimed.uid), device.c.id != claimed.device_id
    )
    if claimed.uid and (name := transaction.connection.scalar(holder)):
        raise Problem(f"its UID {_text(claimed.uid)} belongs to device {name}")


def _offer(transaction: Transaction, claimed: Registration) -> int:
    devices.lock(transaction, [claimed.device_id])
    _check_uid_is_free(transaction, claimed)
    values = {
        "device_id": claimed.device_id,
        "device_uid": _text(claimed.uid),
        "random_device": claimed.random_device,
        "sequence_number": claimed.sequence_number,
        "address": claimed.address,
        "device_type": claimed.device_type,
    }
    query = select(registration).filter_by(device_id=claimed.device_id, random_device=claimed.random_device)
    used = set()
    for earlier in transaction.execute(query).all():
        # A repeat gets the same answer, so replaying a request neither piles up rows nor disturbs another.
        if earlier.confirmed_at is None and values.items() <= earlier._asdict().items():
            this = update(registration).where(registration.c.id == earlier.id)
            transaction.execute(this.values(offered_at=transaction.now))
            return int(earlier.random_platform)
        used.add(earlier.random_platform)
    if len(used) >= 60_000:
        raise Problem("it has used the same random number too often")
    while (random_platform := secrets.randbelow(65536)) in used:
        pass
    transaction.execute(
        insert(registration), values | {"random_platform": random_platform, "offered_at": transaction.now}
    )
    return random_platform


def _find_offer(connection: Connection, uid: bytes, random_device: int, random_platform: int) -> Offer | None:
    randoms = {"random_device": random_device, "random_platform": random_platform}
    row = connection.execute(
        select(registration)
        .filter_by(device_uid=_text(uid), **randoms)
        .add_columns(device.c.registered_at)
        .join(device)
    ).first()
    if row is None or row.offered_at < read_clock(connection) - OFFER_LIFETIME:
        return None
    if row.confirmed_at not in (None, row.registered_at):
        return None
    (known,) = _targets(connection, [device.c.id == row.device_id])
    assert known
    claimed = Registration(row.device_id, row.address, row.device_type, uid, row.sequence_number, **randoms)
    return Offer(claimed, known, row.confirmed_at is not None)


def _register(
    transaction: Transaction, settings: Settings, claimed: Registration, key: PlatformKey | None
) -> None:
    is_shared = network.within(claimed.address, (*network.LOOPBACK, *settings.shared_networks))
    squatters = select(device.c.id).where(
        device.c.network_address == claimed.address, device.c.id != claimed.device_id
    )
    losing = [] if is_shared else list(transaction.connection.scalars(squatters))
    devices.lock(transaction, [claimed.device_id, *losing])
    now = transaction.now
    values: dict[str, Any] = {"network_address": claimed.address, "device_type": claimed.device_type}
    if claimed.uid:
        _check_uid_is_free(transaction, claimed)
        if not _confirm(transaction, claimed):
            return
        values |= {"device_uid": _text(claimed.uid), "sequence_number": claimed.sequence_number}
    if key:
        values["platform_key_id"] = func.coalesce(device.c.platform_key_id, key.id)
    status = select(device.c.device_lifecycle_status).where(device.c.id == claimed.device_id)
    if transaction.connection.scalar(status) != DeviceLifecycleStatus.DESTROYED:
        values |= {"is_activated": True, "device_lifecycle_status": DeviceLifecycleStatus.IN_USE}
    values |= {
        "registered_at": now,
        "last_contact_at": now,
        "visit_at": now,
        "rebooting_until": None,
        "has_been_in_contact": True,
    }
    devices.save(transaction, claimed.device_id, values | {"registrations": device.c.registrations + 1})
    for device_id in losing:
        devices.save(transaction, device_id, {"network_address": None})
    line.wake_head(transaction, claimed.device_id)


def _confirm(transaction: Transaction, claimed: Registration) -> bool:
    pending = (registration.c.device_id == claimed.device_id) & registration.c.confirmed_at.is_(None)
    this = (registration.c.random_device == claimed.random_device) & (
        registration.c.random_platform == claimed.random_platform
    )
    confirmed = transaction.execute(
        update(registration).where(pending, this).values(confirmed_at=transaction.now)
    )
    if confirmed.rowcount:
        # An older handshake that was held back must not be able to rewind this one.
        transaction.execute(delete(registration).where(pending))
    return bool(confirmed.rowcount)


def _record_events(
    transaction: Transaction, source: Target, events: Sequence[DeviceEvent], receiver: str
) -> None:
    devices.lock(transaction, [source.id])
    by_fingerprint = {one.fingerprint: one for one in events}
    stored = select(event.c.fingerprint).where(
        event.c.device_id == source.id, event.c.fingerprint.in_(by_fingerprint)
    )
    seen = set(transaction.connection.scalars(stored))
    fresh = [one for fingerprint, one in by_fingerprint.items() if fingerprint not in seen]
    if not fresh:
        return
    transaction.execute(
        insert(event).values(device_id=source.id, received_at=transaction.now),
        [
            {
                "at": e.at,
                "type": e.type,
                "description": e.description,
                "relay_index": e.index,
                "fingerprint": e.fingerprint,
            }
            for e in fresh
        ],
    )
    known = devices.get(transaction.connection, source.identification)
    if known.registrations == source.registrations:
        transaction.execute(
            update(device)
            .where(device.c.id == known.id)
            .values(sequence_number=source.sequence_number, has_been_in_contact=True)
        )
    if (statuses := edits.relay_statuses_after(known, fresh)) != known.relay_statuses:
        devices.save(transaction, known.id, {"relay_statuses": statuses})
        notifications.add_relay_change(transaction, receiver, known.id, known.identification)


def _propose_key(transaction: Transaction, known: Target, public_key: str) -> PlatformKey | None:
    if key := keys.holding(transaction.connection, public_key):
        # The present key is pinned too: activating another meanwhile must not lose it.
        devices.save(
            transaction, known.id, {"candidate_key_id": key.id, "platform_key_id": known.platform_key.id}
        )
    return key


def _begin_visits(
    transaction: Transaction, protocol: str, limit: int, every: Millis, longest: Millis
) -> list[Visit]:
    now, visits = transaction.now, []
    due = (
        select(*devices.TARGET_COLUMNS, *device.c["registered_at", "visited_at", "created_at", "busy_until"])
        .where(device.c.protocol == protocol, device.c.visit_at <= now)
        .order_by(device.c.visit_at)
        .limit(limit)
        .with_for_update(skip_locked=True, key_share=True)
    )
    for row in transaction.execute(due).all():
        this = update(device).where(device.c.id == row.id)
        heads = (request.c.device_id == row.id, text(tables.IS_HEAD))
        query = select(request.c.state, request.c.wake_at).where(*heads).with_for_update(key_share=True)
        head = transaction.execute(query).first()
        is_in_use = row.is_activated and row.device_lifecycle_status == DeviceLifecycleStatus.IN_USE
        is_new = row.registered_at is None and now < row.created_at + every
        if is_new or row.in_maintenance or not is_in_use or not (row.host or row.network_address):
            transaction.execute(this.values(visit_at=row.created_at + every if is_new else now + every))
        elif (row.busy_until or 0) > now or (head and (head.state == State.RUNNING or head.wake_at is None)):
            transaction.execute(this.values(visit_at=now + _VISIT_POSTPONEMENT))
        else:
            try:
                known = devices.target(row, keys.ring(transaction.connection), now)
            except ValueError:
                log.exception("a device's row cannot be read", device=row.identification)
                transaction.execute(this.values(visit_at=now + every))
                continue
            until = now + longest
            transaction.execute(this.values(visit_at=now + every, busy_until=until))
            transaction.execute(
                update(request).where(*heads, request.c.wake_at < until).values(wake_at=until)
            )
            visits.append(Visit(known, (row.registered_at or 0) > (row.visited_at or 0), now))
    return visits


def _end_visit(transaction: Transaction, visit: Visit, succeeded: bool) -> None:
    values = {"busy_until": None} | ({"visited_at": visit.began_at} if succeeded else {})
    transaction.execute(update(device).where(device.c.id == visit.device.id).values(values))
    line.wake_head(transaction, visit.device.id)
