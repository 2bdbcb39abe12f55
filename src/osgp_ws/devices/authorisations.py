"""Who holds which right on a device, as SOAP clients read and change it."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, exists

from osgp_ws.devices import changes, checks
from osgp_ws.model.accounts.organisations import Group, Right
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.queue.requests import Caller
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices, visibility
from osgp_ws.store.queue import notifications
from osgp_ws.store.tables.fleet import device, device_right

_TO_READ = owner_or(*set(Group) - {Group.METADATA_MANAGEMENT}, checks=Check.KNOWN_ORGANISATION)


class Entry(NamedTuple):
    device: str
    holder: str
    group: Group
    is_revoked: bool


def update(transaction: Transaction, caller: Caller, entries: Sequence[Entry], receiver: str) -> None:
    """Grants and revokes rights on the caller's own devices, all or none. `receiver` is notified of each device."""
    connection = transaction.connection
    ids = dict[str, int]()
    devices.lock(transaction, names=[entry.device for entry in entries])
    for name, holder, group, is_revoked in entries:
        organisations.addressed(connection, holder)
        if name not in ids:
            ids[name] = devices.authorise(connection, checks.AS_OWNER, caller.organisation, name)
        if not is_revoked:
            changes.grant(transaction, caller.actor, name, holder, group)
        elif (holder, group) != (caller.organisation, Group.OWNER):
            changes.revoke(transaction, caller.actor, name, holder, group)
    notifications.add_updates(transaction, receiver, ids.values(), application="WS_ADMIN")


def visible(connection: Connection, caller: str, identification: str) -> list[Right]:
    """Lists the rights on a device that the caller may see. An owner sees all, and others their own."""
    devices.authorise(connection, _TO_READ, caller, identification)
    (found,) = devices.with_rights(connection, [devices.get(connection, identification)])
    return visibility.rights_shown(Scope.of(caller), found.rights)


def set_owner(transaction: Transaction, caller: Caller, identification: str, owner: str) -> None:
    organisations.known_caller(transaction.connection, caller.organisation)
    checks.lock_existing(transaction, identification)
    organisations.check_admin(transaction.connection, caller.organisation)
    organisations.addressed(transaction.connection, owner)
    changes.set_owner(transaction, caller.actor, identification, owner)


def ownerless(connection: Connection, caller: str) -> list[Device]:
    organisations.check_admin(connection, caller)
    is_owned = exists().where(
        device_right.c.device_id == device.c.id, device_right.c.function_group == Group.OWNER
    )
    query = devices.RECORDS.where(~is_owned).order_by(device.c.id)
    return list(map(devices.record, connection.execute(query)))
