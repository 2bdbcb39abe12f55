"""Console accounts and their logins."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, delete, insert, select, text, update

from osgp_ws.accounts.tables import login, login_attempt, operator
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.accounts.activity import record
from osgp_ws.store.database.connections import Transaction, is_sqlite, read_clock

Role = Literal["viewer", "operator"]

LOGIN_LIFETIME = 12 * clock.HOUR
THROTTLE_WINDOW = 5 * clock.MINUTE
# Low for one name from one address; higher for either alone, so that a stranger cannot easily lock someone out.
FAILURES_PER_PAIR = 5
FAILURES_PER_NAME_OR_CLIENT = 30


@dataclass(slots=True)
class Operator:
    name: str
    role: Role
    created_at: Millis


@dataclass(slots=True)
class Login:
    id: int
    name: str
    role: Role
    # What the last action came to, to be shown once.
    notice: str | None


def every(connection: Connection) -> list[Operator]:
    rows = connection.execute(select(*operator.c["name", "role", "created_at"]).order_by(operator.c.name))
    return [Operator(*row) for row in rows]


def _operator_id(connection: Connection, name: str) -> int:
    """Returns the id of the operator with this name, or raises NotFound."""
    operator_id = connection.scalar(select(operator.c.id).where(operator.c.name == name))
    if operator_id is None:
        raise NotFound(f"there is no operator {name!r}")
    return int(operator_id)


def add(transaction: Transaction, name: str, role: Role, password_hash: str) -> None:
    if any(existing.name == name for existing in every(transaction.connection)):
        raise Problem(f"operator {name!r} exists already")
    transaction.execute(
        insert(operator).values(name=name, role=role, password_hash=password_hash, created_at=transaction.now)
    )


def change(transaction: Transaction, name: str, **values: str) -> None:
    """Sets columns of an account. That logs the operator out everywhere, and forgets their failed attempts."""
    operator_id = _operator_id(transaction.connection, name)
    transaction.execute(update(operator).where(operator.c.id == operator_id).values(values))
    transaction.execute(delete(login).where(login.c.operator_id == operator_id))
    transaction.execute(delete(login_attempt).where(login_attempt.c.name == name))


def remove(transaction: Transaction, name: str) -> None:
    transaction.execute(delete(operator).where(operator.c.id == _operator_id(transaction.connection, name)))


def begin_attempt(transaction: Transaction, name: str, client: str) -> str | None:
    """Records an attempt to log in, and returns the password's hash, or None if there is no such operator.

    The attempt counts as failed until `log_in` clears it, so guessing in parallel gains nothing.
    """
    if not is_sqlite(transaction.connection):
        transaction.execute(text("LOCK TABLE login_attempt IN SHARE ROW EXCLUSIVE MODE"))
    _check_not_throttled(transaction, name, client)
    transaction.execute(insert(login_attempt).values(at=transaction.now, name=name, client=client))
    password_hash: str | None = transaction.connection.scalar(
        select(operator.c.password_hash).where(operator.c.name == name)
    )
    return password_hash


def _check_not_throttled(transaction: Transaction, name: str, client: str) -> None:
    """Raises Problem if this name, this client or the two together have failed too often lately."""
    related = (login_attempt.c.name == name) | (login_attempt.c.client == client)
    recent = transaction.execute(
        select(login_attempt).where(related, login_attempt.c.at > transaction.now - THROTTLE_WINDOW)
    ).all()
    for_name = [attempt for attempt in recent if attempt.name == name]
    from_client = [attempt for attempt in recent if attempt.client == client]
    for_pair = [attempt for attempt in for_name if attempt.client == client]
    if (
        len(for_pair) >= FAILURES_PER_PAIR
        or len(for_name) >= FAILURES_PER_NAME_OR_CLIENT
        or len(from_client) >= FAILURES_PER_NAME_OR_CLIENT
    ):
        raise Problem("Too many attempts. Try again in five minutes.")


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def log_in(transaction: Transaction, name: str, client: str, *, as_link: bool = False) -> str:
    """Stores a login, and returns its token: for the cookie, or with `as_link` for a link that logs in."""
    token = secrets.token_urlsafe(32)
    values = {
        "token_hash": _hashed(token),
        "is_link": as_link,
        "expires_at": transaction.now + LOGIN_LIFETIME,
    }
    transaction.execute(
        insert(login).values(operator_id=_operator_id(transaction.connection, name), **values)
    )
    if not as_link:
        transaction.execute(delete(login_attempt).filter_by(name=name, client=client))
        record(transaction, name, "logged in", client)
    return token


def find_login(connection: Connection, token: str, *, is_link: bool = False) -> Login | None:
    """Returns the unexpired login that has this token, if any. A link's token is no good as a cookie's."""
    query = select(login.c.id, operator.c.name, operator.c.role, login.c.notice).join(operator)
    conditions = (
        login.c.token_hash == _hashed(token),
        login.c.is_link == is_link,
        login.c.expires_at > read_clock(connection),
    )
    row = connection.execute(query.where(*conditions)).first()
    return Login(*row) if row else None


def set_notice(transaction: Transaction, login_id: int, notice: str | None) -> None:
    """Sets the message that this login's next page shows, or clears it."""
    transaction.execute(update(login).where(login.c.id == login_id).values(notice=notice))


def log_out(transaction: Transaction, who: Login) -> None:
    transaction.execute(delete(login).where(login.c.id == who.id))
    record(transaction, who.name, "logged out", "")
