"""The platform's key ring. It lives in the database, so that all nodes and every backup have it."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, insert, select, true, update

from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.model.fleet import keys
from osgp_ws.model.fleet.keys import PlatformKey, Trust
from osgp_ws.protocols import SIGNED_PROTOCOLS, WITH_KEYS
from osgp_ws.store.database import stored_secrets
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.tables.fleet import device, platform_key

_ALL = Prepared(select(platform_key).order_by(platform_key.c.id))
_is_signed = device.c.protocol.in_(SIGNED_PROTOCOLS)

# By id; the active key is under None as well.
Ring = dict[int | None, PlatformKey]


@dataclass(slots=True)
class KeySummary:
    id: int
    fingerprint: str
    public_key: str
    is_active: bool
    created_at: Millis
    # The OSLP devices that we sign for with it, and how many of them have yet to show that they trust it.
    devices: int
    unproven: int


def ring(connection: Connection) -> Ring:
    """Reads all platform keys, and decrypts none."""
    decrypt = stored_secrets.key_file_of(connection).decrypt
    found: Ring = {}
    for row in _ALL.rows(connection):
        found[row.id] = PlatformKey(row.id, row.public_key, row.private_der, decrypt)
        if row.is_active:
            found[None] = found[row.id]
    return found


def trust(row: AnyRow, keys: Ring) -> Trust:
    """Reads from a device's row which of our keys it trusts."""
    return Trust(
        keys[row.platform_key_id],
        bool(row.is_key_proven),
        keys[row.candidate_key_id] if row.candidate_key_id else None,
        keys[row.offered_key_id] if row.offered_key_id else None,
        (keys[None], *reversed(keys.values())),
    )


def columns(trust: Trust) -> dict[str, Any]:
    """Returns the columns in which a device's row keeps its trust."""
    return {
        "platform_key_id": trust.key.id,
        "is_key_proven": trust.is_proven,
        "candidate_key_id": trust.candidate and trust.candidate.id,
        "offered_key_id": trust.offered and trust.offered.id,
    }


def with_public_key(connection: Connection, public_key: str) -> PlatformKey | None:
    return next((key for key in ring(connection).values() if key.public_key == public_key), None)


def any_exist(connection: Connection) -> bool:
    return connection.scalar(select(platform_key.c.id).limit(1)) is not None


def every(connection: Connection) -> list[KeySummary]:
    """Lists the platform keys, each with how many devices we sign for with it."""
    active = ring(connection).get(None)
    served = Counter[tuple[int, bool]]()
    key_and_proof = (device.c.platform_key_id, device.c.is_key_proven)
    for key_id, is_proven, count in connection.execute(
        select(*key_and_proof, func.count())
        .where(_is_signed, device.c.removed_at.is_(None))
        .group_by(*key_and_proof)
    ):
        served[key_id or (active.id if active else 0), is_proven] += count
    return [
        KeySummary(
            row.id,
            keys.fingerprint(row.public_key),
            row.public_key,
            bool(row.is_active),
            row.created_at,
            served[row.id, True] + served[row.id, False],
            served[row.id, False],
        )
        for row in _ALL.rows(connection)
    ]


def find(connection: Connection, name: str | None) -> KeySummary:
    """Finds a key by number, fingerprint or public key. None finds the active key."""
    for key in every(connection):
        if key.is_active if name is None else name in (str(key.id), key.fingerprint, key.public_key):
            return key
    raise NotFound(f"there is no platform key {name}: see `osgp-ws key list`")


def add(transaction: Transaction, key: keys.PrivateKey, *, activate: bool = False) -> KeySummary:
    """Stores a key unless it is there already, encrypted if the database's secrets are."""
    public_key = keys.public_text(key.public_key())
    stored_secrets.lock(transaction)
    if with_public_key(transaction.connection, public_key) is None:
        stored = stored_secrets.for_storing(transaction, keys.private_der(key), keys.label(public_key))
        values = {"public_key": public_key, "private_der": stored, "is_active": False}
        transaction.execute(insert(platform_key), values | {"created_at": transaction.now})
    return make_active(transaction, public_key) if activate else find(transaction.connection, public_key)


def make_active(transaction: Transaction, name: str) -> KeySummary:
    """Makes this the key for the devices that are added from now on. The others keep theirs."""
    # A rotation updates the same rows, in another order.
    stored_secrets.lock(transaction)
    chosen = find(transaction.connection, name)
    if not chosen.is_active:
        pin_active(transaction)
    transaction.execute(update(platform_key).values(is_active=False))
    transaction.execute(update(platform_key).where(platform_key.c.id == chosen.id).values(is_active=True))
    return find(transaction.connection, name)


def devices_with_keys(connection: Connection) -> list[int]:
    return list(connection.scalars(select(device.c.id).where(device.c.protocol.in_(WITH_KEYS))))


def pin_active(transaction: Transaction, device_ids: list[int] | None = None) -> None:
    """Writes the active key in for those that have it by default, which another would otherwise become."""
    active = ring(transaction.connection).get(None)
    if active:
        which = true() if device_ids is None else device.c.id.in_(device_ids)
        _update_devices(transaction, which & device.c.platform_key_id.is_(None), platform_key_id=active.id)


def give(transaction: Transaction, key_id: int, device_ids: list[int]) -> None:
    """Makes this the key that we sign with for these devices.

    The key that a device had stays its candidate, until an exchange shows which it holds.
    """
    present = device.c.platform_key_id
    _update_devices(
        transaction,
        device.c.id.in_(device_ids) & (present != key_id),
        platform_key_id=key_id,
        candidate_key_id=present,
        is_key_proven=False,
    )


def _update_devices(transaction: Transaction, condition: ColumnElement[bool], **values: Any) -> None:
    # In the order in which every writer locks devices.
    locked = select(device.c.id).where(device.c.protocol.in_(WITH_KEYS), condition).order_by(device.c.id)
    is_locked = device.c.id.in_(locked.with_for_update(key_share=True).correlate(None))
    transaction.execute(update(device).where(is_locked).values(values))
