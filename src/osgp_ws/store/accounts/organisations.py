"""Organisations, and the client certificates that stand for them."""

from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection, Select, insert, select, update

from osgp_ws.model import errors
from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.organisations import Organisation
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.model.messages.devices import PlatformDomain, PlatformFunctionGroup
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.tables.accounts import certificate, organisation

_REVOKED = Prepared(
    select(certificate.c.serial).where(
        among(certificate.c.serial, "serials"), certificate.c.revoked_at.is_not(None)
    )
)


@dataclass(slots=True)
class Certificate:
    serial: str
    organisation: str | None
    expires_at: Millis | None
    revoked_at: Millis | None = None


def _record(row: AnyRow) -> Organisation:
    return Organisation(**row._asdict() | {"function_group": PlatformFunctionGroup(row.function_group)})


def every(connection: Connection) -> list[Organisation]:
    return sorted(map(_record, connection.execute(select(organisation))), key=lambda one: one.identification)


def find(connection: Connection, identification: str) -> Organisation | None:
    row = connection.execute(
        select(organisation).where(organisation.c.identification == identification)
    ).first()
    return _record(row) if row else None


def get(connection: Connection, identification: str) -> Organisation:
    found = find(connection, identification)
    if found:
        return found
    raise NotFound(f"there is no organisation {identification!r}: add it with `osgp-ws org add`")


def names_within(connection: Connection, scope: Scope) -> list[str]:
    """Returns the identifications of the scope's organisations, in order."""
    if scope.is_confined:
        return scope.names
    return sorted(connection.scalars(select(organisation.c.identification)))


def get_within(connection: Connection, scope: Scope, identification: str) -> Organisation:
    """Returns an organisation of the scope. Raises NotFound alike for an unknown one and one outside it."""
    if not scope.includes(identification):
        raise NotFound(f"there is no organisation {identification!r}")
    return get(connection, identification)


def ids_within(scope: Scope) -> Select[int]:
    """Returns the query for the ids of a confined scope's organisations."""
    named = organisation.alias()
    return select(named.c.id).where(named.c.identification.in_(scope.names))


def known_caller(connection: Connection, identification: str) -> Organisation:
    """Returns the calling organisation, or raises GXF's fault if it is unknown or disabled."""
    known = find(connection, identification)
    rights.check_organisation(identification, known.enabled if known else None)
    assert known
    return known


def check_admin(connection: Connection, identification: str) -> None:
    if known_caller(connection, identification).function_group is not PlatformFunctionGroup.ADMIN:
        raise errors.unauthorised(identification)


def add(transaction: Transaction, identification: str, **values: Any) -> None:
    """Adds an organisation, with defaults for the values that are not given."""
    if find(transaction.connection, identification):
        raise Problem(f"organisation {identification!r} exists already")
    defaults = {
        "name": identification,
        "prefix": identification[:3].upper()[:3],
        "function_group": PlatformFunctionGroup.USER,
        "enabled": True,
        "domains": list(PlatformDomain),
    }
    transaction.execute(insert(organisation), defaults | values | {"identification": identification})


def change(transaction: Transaction, identification: str, **values: Any) -> None:
    known = get(transaction.connection, identification)
    if values:
        transaction.execute(update(organisation).where(organisation.c.id == known.id).values(values))


def certificates(connection: Connection) -> list[Certificate]:
    rows = connection.execute(
        select(certificate).order_by(certificate.c.organisation, certificate.c.expires_at)
    )
    return [Certificate(*row) for row in rows]


def add_certificate(transaction: Transaction, issued: Certificate) -> None:
    transaction.execute(insert(certificate), asdict(issued))


def revoke_certificate(transaction: Transaction, lost: Certificate) -> bool:
    """Marks a certificate as revoked, also one that another CA issued. Returns False if it was already."""
    is_it = certificate.c.serial == lost.serial
    if transaction.execute(select(certificate.c.serial).where(is_it)).first() is None:
        add_certificate(transaction, lost)
    still_valid = certificate.c.revoked_at.is_(None)
    revoking = update(certificate).where(is_it, still_valid).values(revoked_at=transaction.now)
    return transaction.execute(revoking).rowcount > 0


def are_revoked(connection: Connection, serials: list[str]) -> list[bool]:
    revoked = {row.serial for row in _REVOKED.rows(connection, serials=serials)}
    return [serial in revoked for serial in serials]


def addressed(connection: Connection, identification: str) -> Organisation:
    """Returns the organisation that a request is about, which may be disabled, or raises GXF's fault."""
    found = find(connection, identification)
    if found:
        return found
    raise errors.unknown_organisation(identification)


def visible_organisations(connection: Connection, caller: str, net_management: str) -> list[Organisation]:
    """Returns all organisations to the net manager, and only itself to any other."""
    known = known_caller(connection, caller)
    return every(connection) if caller == net_management else [known]
