"""What an ADMIN may do to organisations, with GXF's checks in GXF's order."""

from sqlalchemy import exists, select

from osgp_ws.accounts.changes import Values, add_organisation, change_organisation
from osgp_ws.model import errors
from osgp_ws.model.messages.devices import PlatformFunctionGroup
from osgp_ws.model.queue.requests import Caller
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device_right


def create(transaction: Transaction, caller: Caller, identification: str, values: Values) -> None:
    """Adds an organisation, if the caller is an ADMIN and the identification is free."""
    organisations.check_admin(transaction.connection, caller.organisation)
    if organisations.find(transaction.connection, identification):
        raise errors.mistake(f"Organisation with id {identification} already exists.")
    add_organisation(transaction, caller.actor, identification, values)


def change(transaction: Transaction, caller: Caller, identification: str, values: Values) -> None:
    """Changes an organisation, if the caller is an ADMIN. The last enabled ADMIN cannot lose that role."""
    organisations.check_admin(transaction.connection, caller.organisation)
    organisations.addressed(transaction.connection, identification)
    if values["function_group"] is not PlatformFunctionGroup.ADMIN:
        _check_an_admin_remains(transaction, identification)
    change_organisation(transaction, caller.actor, identification, values)


def set_enabled(transaction: Transaction, caller: Caller, identification: str, enabled: bool) -> None:
    """Enables or disables an organisation. One that has rights on devices, or is the last ADMIN, stays enabled."""
    connection = transaction.connection
    organisations.known_caller(connection, caller.organisation)
    target = organisations.addressed(connection, identification)
    organisations.check_admin(connection, caller.organisation)
    if not enabled:
        if connection.scalar(select(exists().where(device_right.c.organisation_id == target.id))):
            raise errors.existing_authorisations(identification)
        _check_an_admin_remains(transaction, identification)
    change_organisation(transaction, caller.actor, identification, {"enabled": enabled})


def _check_an_admin_remains(transaction: Transaction, leaving: str) -> None:
    """Raises a refusal if the organisation `leaving` is the only enabled ADMIN."""
    admins = select(organisation.c.identification).filter_by(
        function_group=PlatformFunctionGroup.ADMIN, enabled=True
    )
    # Locked, or two could each leave because the other is still there.
    locked = admins.order_by(organisation.c.id).with_for_update(key_share=True)
    if list(transaction.connection.scalars(locked)) == [leaving]:
        raise errors.invalid(f"{leaving} is the last enabled ADMIN: make another first.")
