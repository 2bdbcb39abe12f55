"""What the checks on a SOAP client share."""

from osgp_ws.model import errors
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.fleet.devices import Device
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices

AS_OWNER = owner_or(checks=Check.KNOWN_ORGANISATION)


def lock_and_find(transaction: Transaction, identification: str) -> Device | None:
    """Locks a device and returns it, if it exists, so that its rights stay as they were checked."""
    devices.lock(transaction, names=[identification])
    return devices.find(transaction.connection, identification)


def lock_existing(transaction: Transaction, identification: str) -> Device:
    found = lock_and_find(transaction, identification)
    if found:
        return found
    raise errors.unknown_device(identification).from_component("DOMAIN_CORE")
