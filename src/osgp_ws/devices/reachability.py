"""A device's protocol, key and address, as SOAP clients change them.

Each leaves the others alone, with the UID and the sequence number, so that the device need not register again.
"""

import ipaddress
from collections.abc import Sequence

from osgp_ws.accounts.changes import Values
from osgp_ws.devices import changes, checks
from osgp_ws.model import errors, network
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.network import Network
from osgp_ws.model.queue.requests import Caller
from osgp_ws.protocols import WITH_KEYS, DeviceProtocol
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices

_FOR_KEYS = owner_or(Group.MANAGEMENT, checks=Check.KNOWN_ORGANISATION)


def set_protocol(
    transaction: Transaction, caller: Caller, identification: str, protocol: DeviceProtocol | None
) -> None:
    """Changes a device's protocol, for an ADMIN. None stands for a name that we do not know."""
    organisations.check_admin(transaction.connection, caller.organisation)
    checks.lock_existing(transaction, identification)
    if protocol is None:
        raise errors.unknown_protocol_name()
    changes.change_device(transaction, caller.actor, identification, {"protocol": protocol})


def set_key(
    transaction: Transaction, caller: Caller, identification: str, key: str, protocol: DeviceProtocol | None
) -> None:
    """Stores a device's public key, for an ADMIN.

    An unknown device is created, and only then does the protocol count.
    """
    organisations.check_admin(transaction.connection, caller.organisation)
    known = checks.lock_and_find(transaction, identification)
    if known:
        _store_key(transaction, caller, known, key, "UPDATE_KEY")
    elif protocol is None:
        raise errors.mistake("No protocol has this ProtocolInfoId: take one from GetProtocolInfos.")
    else:
        _check_has_keys(protocol, "UPDATE_KEY")
        values = {"protocol": protocol, "public_key": key}
        changes.add_device(transaction, caller.actor, identification, caller.organisation, values)


def revoke_key(transaction: Transaction, caller: Caller, identification: str) -> None:
    known = checks.lock_existing(transaction, identification)
    organisations.check_admin(transaction.connection, caller.organisation)
    _store_key(transaction, caller, known, None, "REVOKE_KEY")


def _store_key(transaction: Transaction, caller: Caller, known: Device, key: str | None, action: str) -> None:
    devices.authorise(transaction.connection, _FOR_KEYS, caller.organisation, known.identification)
    _check_has_keys(known.protocol, action)
    changes.change_device(transaction, caller.actor, known.identification, {"public_key": key})


def _check_has_keys(protocol: str, action: str) -> None:
    if protocol not in WITH_KEYS:
        raise errors.unsupported_action(action, f"PROTOCOL_{protocol.upper()}")


def set_network(
    transaction: Transaction, caller: Caller, identification: str, given: Values, networks: Sequence[Network]
) -> Device:
    """Stores the values that are not None, and returns the device as it then is."""
    devices.lock(transaction, names=[identification])
    devices.authorise(transaction.connection, checks.AS_OWNER, caller.organisation, identification)
    values = {name: value for name, value in given.items() if value is not None}
    if "network_address" in values:
        values |= {"network_address": _dialable(values["network_address"], networks), "overrides_host": True}
    changes.change_device(transaction, caller.actor, identification, values)
    return devices.get(transaction.connection, identification)


def _dialable(text: str, networks: Sequence[Network]) -> str:
    address = network.unmapped(text.strip())
    # A zone would choose one of our own interfaces.
    if "%" in text or not network.may_be_dialled(address, networks or network.LOOPBACK):
        unset = "" if networks else ", which is not set"
        raise errors.invalid(f"IpAddress must be an IP address inside OSGP_WS_DEVICE_NETWORKS{unset}.")
    return str(ipaddress.ip_address(address))
