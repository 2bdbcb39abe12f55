"""Each change with its record in the activity. Whether the actor may make it is for the caller to check."""

from osgp_ws.accounts.changes import Values
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.store.accounts import activity
from osgp_ws.store.accounts.field_changes import record_change
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices, selection


def add_device(
    transaction: Transaction, actor: Actor, identification: str, owner: str, values: Values
) -> None:
    devices.add(transaction, identification, owner, **values)
    given = {name: value for name, value in values.items() if value}
    record_change(transaction, actor, "added device", identification, {"owner": owner} | given, [owner])


def change_device(transaction: Transaction, actor: Actor, identification: str, values: Values) -> None:
    devices.lock(transaction, names=[identification])
    before = devices.get(transaction.connection, identification)
    devices.change(transaction, identification, values)
    new = {name: value for name, value in values.items() if value != getattr(before, name, None)}
    if new:
        owners = selection.owners(transaction.connection, [identification])[identification]
        record_change(transaction, actor, "changed device", identification, new, owners)


def grant(transaction: Transaction, actor: Actor, identification: str, holder: str, group: Group) -> None:
    if devices.grant(transaction, identification, holder, group):
        _record_right(transaction, actor, "granted", identification, f"{group} to {holder}", holder)


def revoke(transaction: Transaction, actor: Actor, identification: str, holder: str, group: Group) -> bool:
    """Takes a right away and records that. Returns whether it was held."""
    was_held = devices.revoke(transaction, identification, holder, group)
    if was_held:
        _record_right(transaction, actor, "revoked", identification, f"{group} from {holder}", holder)
    return was_held


def _record_right(
    transaction: Transaction, actor: Actor, action: str, identification: str, right: str, holder: str
) -> None:
    """Records a change of a right for the device's owner, or for the holder if that has left it without one."""
    owners = selection.owners(transaction.connection, [identification])[identification]
    activity.record(
        transaction, actor, action, f"{identification}: {right}", organisations=owners or [holder]
    )


def set_owner(transaction: Transaction, actor: Actor, identification: str, owner: str) -> None:
    """Makes an organisation the device's only owner. The device must be locked."""
    connection = transaction.connection
    (found,) = devices.with_rights(connection, [devices.get(connection, identification)])
    for right in found.rights:
        if right.group is Group.OWNER and right.organisation != owner:
            revoke(transaction, actor, identification, right.organisation, Group.OWNER)
    grant(transaction, actor, identification, owner, Group.OWNER)
