"""Registrations, many to a commit: a fleet that is reconfigured reboots, and registers all at once."""

import base64
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import BigInteger, Connection, bindparam, case, delete, insert, select, update

from osgp_ws.devices.tables import registration
from osgp_ws.model import clock, network
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Network
from osgp_ws.model.protocols.link import Offer, Registration
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.queue import transitions
from osgp_ws.store.tables.fleet import device

OFFER_LIFETIME = 10 * clock.MINUTE

_is_pending = registration.c.confirmed_at.is_(None)
_of_device = registration.c.device_id == bindparam("device")
_same_random = registration.c.random_device == bindparam("random")
_is_other = device.c.id != bindparam("device")
_is_destroyed = device.c.device_lifecycle_status == "DESTROYED"

_UID_HOLDER = Prepared(
    select(device.c.identification).where(device.c.device_uid == bindparam("uid"), _is_other)
)
_ADDRESS_HOLDERS = Prepared(
    select(device.c.id).where(device.c.network_address == bindparam("address"), _is_other)
)
_EARLIER = Prepared(select(registration).where(_of_device, _same_random))
_ADD = Prepared(insert(registration).inline())
_CHANGE = Prepared(update(registration).where(registration.c.id == bindparam("row_id")))
_COUNT_TRY = Prepared(
    update(device).where(device.c.id == bindparam("device")).values(unconfirmed=device.c.unconfirmed + 1)
)
_FORGET_OLDER = Prepared(
    delete(registration).where(_of_device, _is_pending, registration.c.id < bindparam("row_id"))
)
_OFFERED = Prepared(
    select(
        *devices.TARGET_COLUMNS,
        *registration.c["address", "offered_at", "confirmed_at"],
        registration.c.device_type.label("offered_type"),
        registration.c.sequence_number.label("offered_number"),
        registration.c.platform_key_id.label("answered_with"),
    )
    .select_from(registration.join(device))
    .where(
        registration.c.device_uid == bindparam("uid"),
        _same_random,
        registration.c.random_platform == bindparam("ours"),
    )
)
_REGISTER = Prepared(
    update(device)
    .where(device.c.id == bindparam("device"))
    .values(
        is_activated=device.c.is_activated | ~_is_destroyed,
        device_lifecycle_status=case((_is_destroyed, device.c.device_lifecycle_status), else_="IN_USE"),
        registrations=device.c.registrations + 1,
        firmware_check_at=case(
            (device.c.firmware_check_at.is_not(None), bindparam("check_at", type_=BigInteger))
        ),
    )
)


@dataclass(frozen=True, slots=True)
class Confirmation:
    registration: Registration
    shared_networks: Sequence[Network]
    firmware_check_delay: clock.Millis = 0


def uid_text(uid: bytes | None) -> str | None:
    return base64.b64encode(uid).decode() if uid else None


def offer(transaction: Transaction, claims: list[Registration]) -> list[int]:
    """Stores the first half of each handshake, and returns the random number with which we answer it."""
    devices.lock(transaction, [claimed.device_id for claimed in claims])
    _COUNT_TRY.write(transaction.connection, [{"device": claimed.device_id} for claimed in claims])
    return [_offer(transaction, claimed) for claimed in claims]


def _offer(transaction: Transaction, claimed: Registration) -> int:
    """Stores one offer, with a random number that this device has not had with its own. Returns that number."""
    connection = transaction.connection
    used = set()
    _check_uid_is_free(connection, claimed)
    values = {
        "device_id": claimed.device_id,
        "device_uid": uid_text(claimed.uid),
        "random_device": claimed.random_device,
        "sequence_number": claimed.sequence_number,
        "address": claimed.address,
        "device_type": claimed.device_type,
        "platform_key_id": claimed.platform_key_id,
    }
    for earlier in _EARLIER.rows(connection, device=claimed.device_id, random=claimed.random_device):
        # A repeat gets the same answer, so replaying a request neither piles up rows nor disturbs another.
        if earlier.confirmed_at is None and values.items() <= earlier._asdict().items():
            _CHANGE.write(connection, [{"row_id": earlier.id, "offered_at": transaction.now}])
            return int(earlier.random_platform)
        used.add(earlier.random_platform)
    if len(used) >= 60_000:
        raise Problem("it has used the same random number too often")
    random_platform = secrets.randbelow(65536)
    while random_platform in used:
        random_platform = secrets.randbelow(65536)
    _ADD.write(connection, [values | {"random_platform": random_platform, "offered_at": transaction.now}])
    return random_platform


def _check_uid_is_free(connection: Connection, claimed: Registration) -> None:
    for holder in _UID_HOLDER.rows(connection, uid=uid_text(claimed.uid), device=claimed.device_id):
        raise Problem(f"its UID {uid_text(claimed.uid)} belongs to device {holder.identification}")


def find_offers(connection: Connection, wanted: list[tuple[bytes, int, int]]) -> list[Offer | None]:
    """Finds the first half of each handshake, by the device's UID, its random number and ours.

    An offer counts until it is too old. Of confirmed ones, only the device's latest still counts.
    """
    now = read_clock(connection)
    ring = keys.ring(connection)

    def find(uid: bytes, random_device: int, random_platform: int) -> Offer | None:
        for row in _OFFERED.rows(connection, uid=uid_text(uid), random=random_device, ours=random_platform):
            if row.offered_at >= now - OFFER_LIFETIME and row.confirmed_at in (None, row.registered_at):
                claimed = Registration(
                    device_id=row.id,
                    address=row.address,
                    device_type=row.offered_type,
                    uid=uid,
                    sequence_number=row.offered_number,
                    random_device=random_device,
                    random_platform=random_platform,
                    platform_key_id=row.answered_with,
                )
                return Offer(
                    claimed, devices.target(row, ring, now), is_confirmed=row.confirmed_at is not None
                )
        return None

    return [find(*handshake) for handshake in wanted]


def register(transaction: Transaction, confirmations: list[Confirmation]) -> list[Problem | None]:
    """Stores each registration, or gives the reason why its device must not be told that it is registered."""
    devices.lock(transaction, [one.registration.device_id for one in confirmations])
    return [_confirm(transaction, one) for one in confirmations]


def _confirm(transaction: Transaction, confirmation: Confirmation) -> Problem | None:
    """Completes a handshake and registers its device, or returns why not. A repeat changes nothing."""
    connection = transaction.connection
    claimed = confirmation.registration
    if claimed.uid is None:
        # IEC 61850 registers in one step.
        _register(transaction, confirmation)
        return None
    _check_uid_is_free(connection, claimed)
    offers = _EARLIER.rows(connection, device=claimed.device_id, random=claimed.random_device)
    offered = next((one for one in offers if one.random_platform == claimed.random_platform), None)
    if offered is None:
        return Problem("a later registration of the device has been confirmed meanwhile")
    if offered.confirmed_at is None:
        _CHANGE.write(connection, [{"row_id": offered.id, "confirmed_at": transaction.now}])
        # An older handshake that was held back must not rewind this one. A newer one must still count.
        _FORGET_OLDER.write(connection, [{"device": claimed.device_id, "row_id": offered.id}])
        _register(transaction, confirmation)
    return None


def _register(transaction: Transaction, confirmation: Confirmation) -> None:
    """Makes the device active at its new address, takes that address from any other, and wakes its queue."""
    claimed = confirmation.registration
    values: dict[str, object] = {
        "device": claimed.device_id,
        "network_address": claimed.address,
        "overrides_host": None,
        "device_type": claimed.device_type,
        "rebooting_until": None,
        "check_at": transaction.now + confirmation.firmware_check_delay,
        "has_been_in_contact": True,
        **dict.fromkeys(("registered_at", "last_contact_at", "visit_at", "modified_at"), transaction.now),
        "lights_check_at": transaction.now,
        "unanswered": 0,
        "unconfirmed": 0,
    }
    if claimed.uid:
        values |= {"device_uid": uid_text(claimed.uid), "sequence_number": claimed.sequence_number}
    if claimed.platform_key_id:
        values |= {
            "platform_key_id": claimed.platform_key_id,
            "is_key_proven": True,
            "candidate_key_id": None,
        }
    _REGISTER.write(transaction.connection, [values])
    if not network.within(claimed.address, (*network.LOOPBACK, *confirmation.shared_networks)):
        for earlier in _ADDRESS_HOLDERS.rows(
            transaction.connection, address=claimed.address, device=claimed.device_id
        ):
            devices.save(transaction, earlier.id, {"network_address": None})
    transitions.wake_head(transaction, claimed.device_id)
