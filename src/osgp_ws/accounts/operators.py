"""Console accounts. Each change is recorded, and reaches only accounts and organisations in its actor's scope."""

from dataclasses import dataclass, replace
from itertools import groupby

from sqlalchemy import ColumnElement, Connection, delete, insert, select, true, update

from osgp_ws.accounts.tables import login, login_attempt, operator, operator_organisation
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.roles import Role
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.tables.accounts import organisation

MAX_NAME_LENGTH = 100


@dataclass(frozen=True, slots=True)
class Operator:
    id: int
    name: str
    role: Role
    created_at: Millis
    scope: Scope
    # Those of its organisations that are disabled.
    disabled: frozenset[str]
    has_password: bool
    has_totp: bool
    # The OpenID provider decides its role and organisations, and it has no password here.
    is_from_provider: bool

    @property
    def present_scope(self) -> Scope:
        """What its logins reach: a disabled organisation is shut out of the console as it is out of SOAP."""
        return Scope.of(*set(self.scope.names) - self.disabled) if self.scope.is_confined else self.scope


def every(connection: Connection, scope: Scope) -> list[Operator]:
    """Lists the accounts that reach no further than the scope, by name."""
    members = select(operator_organisation.c.operator_id).where(
        operator_organisation.c.organisation_id.in_(organisations.ids_within(scope))
    )
    candidates = matching(connection, operator.c.id.in_(members) if scope.is_confined else true())
    return [account for account in candidates if scope.covers(account.scope)]


def any_exist(connection: Connection) -> bool:
    return connection.scalar(select(operator.c.id).limit(1)) is not None


def matching(connection: Connection, condition: ColumnElement[bool]) -> list[Operator]:
    """Returns the accounts that meet a condition on their table, whatever their scope."""
    query = (
        select(operator, organisation.c.identification, organisation.c.enabled)
        .select_from(operator.outerjoin(operator_organisation).outerjoin(organisation))
        .where(condition)
        .order_by(operator.c.name)
    )
    rows = connection.execute(query)
    return [_operator(list(its_rows)) for _name, its_rows in groupby(rows, lambda row: row.name)]


def _operator(rows: list[AnyRow]) -> Operator:
    """Builds an account from its rows, which differ only in their organisation."""
    row = rows[0]
    memberships = [membership for membership in rows if membership.identification is not None]
    names = [membership.identification for membership in memberships]
    return Operator(
        id=row.id,
        name=row.name,
        role=row.role,
        created_at=row.created_at,
        scope=Scope.of(*names) if row.is_confined else WHOLE_PLATFORM,
        disabled=frozenset(membership.identification for membership in memberships if not membership.enabled),
        has_password=bool(row.password_hash),
        has_totp=row.totp_secret is not None,
        is_from_provider=row.provider_identity is not None,
    )


def find(connection: Connection, name: str) -> Operator | None:
    return next(iter(matching(connection, operator.c.name == name)), None)


def get(connection: Connection, scope: Scope, name: str) -> Operator:
    """Returns an account. Raises NotFound alike for an unknown one and one that reaches beyond the scope."""
    account = find(connection, name)
    if account is None or not scope.covers(account.scope):
        raise NotFound(f"there is no operator {name!r}")
    return account


def lock(transaction: Transaction, scope: Scope, name: str) -> Operator:
    """Returns an account as `get` does, and keeps others from changing it or logging it in until the commit."""
    transaction.execute(select(operator.c.id).where(operator.c.name == name).with_for_update())
    return get(transaction.connection, scope, name)


def record(transaction: Transaction, actor: Actor, action: str, account: Operator) -> None:
    """Records what was done to an account, for those who may see that account."""
    activity.record(transaction, actor, action, account.name, organisations=account.scope.names)


def check_name(name: str) -> None:
    if not (1 <= len(name) <= MAX_NAME_LENGTH and name.isprintable()) or name != name.strip():
        raise Problem(f"a name has 1 to {MAX_NAME_LENGTH} printable characters, with no space at either end")
    if name.endswith((activity.COMMAND_LINE, " (SOAP)")):
        raise Problem("that name would pass for a command or a SOAP client in the activity")


def add(
    transaction: Transaction, actor: Actor, name: str, role: Role, scope: Scope, password_hash: str
) -> Operator:
    check_name(name)
    organisation_ids = _grantable(transaction.connection, actor, scope)
    if find(transaction.connection, name):
        raise Problem(f"operator {name!r} exists already")
    values = {"name": name, "role": role, "password_hash": password_hash, "created_at": transaction.now}
    operator_id = transaction.execute(insert(operator).returning(operator.c.id), values).scalar_one()
    _confine(transaction, operator_id, organisation_ids)
    account = get(transaction.connection, WHOLE_PLATFORM, name)
    record(transaction, actor, f"added the {role}", account)
    return account


def change(
    transaction: Transaction, actor: Actor, name: str, role: Role | None, scope: Scope | None
) -> Operator:
    """Gives an account this role and scope, or leaves them where they are None. Open logins follow at once."""
    account = lock(transaction, actor.scope, name)
    _refuse_if_from_provider(account, "its role and organisations")
    return assign(transaction, actor, account, role or account.role, scope or account.scope)


def assign(transaction: Transaction, actor: Actor, account: Operator, role: Role, scope: Scope) -> Operator:
    """Stores a locked account's role and scope, and records that if they are new."""
    changed = replace(account, role=role, scope=scope)
    if changed == account:
        return account
    _confine(transaction, account.id, _grantable(transaction.connection, actor, scope))
    save(transaction, account, role=role)
    subject = f"{account.name}: from {account.role} of {account.scope} to {role} of {scope}"
    is_of_towns = account.scope.is_confined and scope.is_confined
    concerned = [*account.scope.names, *scope.names] if is_of_towns else []
    activity.record(transaction, actor, "changed the account", subject, organisations=concerned)
    return changed


def _grantable(connection: Connection, actor: Actor, scope: Scope) -> list[int] | None:
    """Returns the ids of a scope's organisations, or None for the whole platform, if the actor has that much."""
    if not scope.is_confined:
        if actor.scope.is_confined:
            raise Problem("only an admin of the whole platform can make an account for the whole platform")
        return None
    if not scope.names:
        raise Problem("choose at least one organisation")
    return [organisations.get_within(connection, actor.scope, name).id for name in scope.names]


def _confine(transaction: Transaction, operator_id: int, organisation_ids: list[int] | None) -> None:
    is_confined = organisation_ids is not None
    transaction.execute(update(operator).where(operator.c.id == operator_id).values(is_confined=is_confined))
    transaction.execute(delete(operator_organisation).filter_by(operator_id=operator_id))
    for organisation_id in organisation_ids or ():
        transaction.execute(
            insert(operator_organisation).values(operator_id=operator_id, organisation_id=organisation_id)
        )


def set_password(
    transaction: Transaction, actor: Actor, name: str, password_hash: str, *, spared_login: int | None = None
) -> None:
    """Sets an account's password. That ends its logins but for the spared one, and forgets its failed attempts."""
    account = lock(transaction, actor.scope, name)
    _refuse_if_from_provider(account, "its password")
    save(transaction, account, password_hash=password_hash, code_failures=0)
    end_logins(transaction, account, spared_login)
    transaction.execute(delete(login_attempt).where(login_attempt.c.name == name))
    record(transaction, actor, "set the password of", account)


def log_out_everywhere(
    transaction: Transaction, actor: Actor, name: str, *, spared_login: int | None = None
) -> None:
    account = lock(transaction, actor.scope, name)
    end_logins(transaction, account, spared_login)
    record(transaction, actor, "ended the logins of", account)


def remove(transaction: Transaction, actor: Actor, name: str) -> None:
    account = lock(transaction, actor.scope, name)
    transaction.execute(delete(operator).where(operator.c.id == account.id))
    record(transaction, actor, "removed the account", account)


def save(transaction: Transaction, account: Operator, **values: object) -> None:
    transaction.execute(update(operator).where(operator.c.id == account.id).values(values))


def end_logins(transaction: Transaction, account: Operator, spared_login: int | None = None) -> None:
    others = update(login).where(login.c.operator_id == account.id, login.c.id != (spared_login or 0))
    transaction.execute(others.values(is_ended=True))


def _refuse_if_from_provider(account: Operator, what: str) -> None:
    if account.is_from_provider:
        raise Problem(f"the account {account.name!r} comes from the OpenID provider: change {what} there")
