"""Changes the platform key of a whole fleet, in transactions that are short enough for other writers."""

from collections.abc import Iterator

from osgp_ws.store.database import pacing
from osgp_ws.store.database.connections import Database
from osgp_ws.store.fleet import keys

_AT_ONCE = 1000


def pin_active_key(database: Database) -> None:
    """Does the long part of an activation ahead of it. By itself it changes no device's key."""
    for ids in _fleet_in_batches(database):
        database.write(keys.pin_active, ids)


def give_to_all(database: Database, key_id: int) -> None:
    """Makes this the key that we sign with for every device. It is safe to repeat after an interruption."""
    for ids in _fleet_in_batches(database):
        database.write(keys.give, key_id, ids)


def _fleet_in_batches(database: Database) -> Iterator[list[int]]:
    return pacing.in_batches(database.read(keys.devices_with_keys), _AT_ONCE)
