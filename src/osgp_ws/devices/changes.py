"""Each change with its record in the activity. Whether `who` may make it is for the caller to check."""

from osgp_ws.accounts.changes import Values, record_change
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices


def add_device(transaction: Transaction, who: str, identification: str, owner: str, values: Values) -> None:
    devices.add(transaction, identification, owner, **values)
    given = {name: value for name, value in values.items() if value}
    record_change(transaction, who, "added device", identification, {"owner": owner} | given)


def change_device(transaction: Transaction, who: str, identification: str, values: Values) -> None:
    devices.lock(transaction, names=[identification])
    before = devices.get(transaction.connection, identification)
    devices.change(transaction, identification, values)
    new = {name: value for name, value in values.items() if value != getattr(before, name, None)}
    if new:
        record_change(transaction, who, "changed device", identification, new)


def grant(transaction: Transaction, who: str, identification: str, holder: str, group: Group) -> None:
    if devices.grant(transaction, identification, holder, group):
        activity.record(transaction, who, "granted", f"{identification}: {group} to {holder}")


def revoke(transaction: Transaction, who: str, identification: str, holder: str, group: Group) -> bool:
    """Takes a right away and records that. Returns whether it was held."""
    was_held = devices.revoke(transaction, identification, holder, group)
    if was_held:
        activity.record(transaction, who, "revoked", f"{identification}: {group} from {holder}")
    return was_held


def set_owner(transaction: Transaction, who: str, identification: str, owner: str) -> None:
    """Makes an organisation the device's only owner. The device must be locked."""
    connection = transaction.connection
    (found,) = devices.with_rights(connection, [devices.get(connection, identification)])
    for right in found.rights:
        if right.group is Group.OWNER and right.organisation != owner:
            revoke(transaction, who, identification, right.organisation, Group.OWNER)
    grant(transaction, who, identification, owner, Group.OWNER)
