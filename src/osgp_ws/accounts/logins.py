"""Logins to the console: how they begin, what they allow, and how they end."""

import hashlib
import hmac
import secrets
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import Connection, func, insert, select, update

from osgp_ws.accounts import operators, second_factor, throttle
from osgp_ws.accounts.operators import Operator
from osgp_ws.accounts.passwords import digest
from osgp_ws.accounts.tables import login, operator
from osgp_ws.model import clock
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.tables.accounts import activity as activity_table

TIME_FOR_THE_CODE = 10 * clock.MINUTE
LINK_LIFETIME = 15 * clock.MINUTE
# A login that is over is still recognised this long, so that a form that was left open can be kept.
REMEMBERED = 7 * clock.DAY
# What was typed as a name is not recorded, since it may be a password.
_STRANGER = "someone unknown"
# From one address within the throttle's window. Anyone can fail to log in, and must not fill the disk by it.
_STRANGERS_RECORDED = 30


class Method(StrEnum):
    PASSWORD = "password"
    PROVIDER = "provider"
    # From `osgp-ws operator link`. It works once.
    LINK = "link"
    # The link that the demo prints. It works again and again.
    DEMO = "demo"


@dataclass(frozen=True, slots=True)
class Browser:
    """The browser that logs in, and for how long it may."""

    client: str
    user_agent: str
    # The cookie that it came with.
    token: str
    lifetime: Millis


@dataclass(frozen=True, slots=True)
class Login:
    id: int
    account: Operator
    method: Method
    is_over: bool
    awaits_code: bool
    # What the last action came to, to be shown once.
    notice: str | None
    # The CSRF token of its forms.
    form_token: str


@dataclass(frozen=True, slots=True)
class ListedLogin:
    id: int
    method: str
    created_at: Millis | None
    expires_at: Millis
    client: str | None
    browser: str | None


def form_token_for(token: str) -> str:
    """Returns a CSRF token that only a page which was served to this cookie can know."""
    return hmac.new(token.encode(errors="replace"), b"csrf", hashlib.sha256).hexdigest()


def find(connection: Connection, token: str, *, is_link: bool = False) -> Login | None:
    """Returns the login that has this token, also one that is over. A link's token is no good as a cookie's."""
    row = connection.execute(select(login).filter_by(token_hash=digest(token), is_link=is_link)).first()
    accounts = operators.matching(connection, operator.c.id == row.operator_id) if row else []
    if row is None or not accounts:
        return None
    return Login(
        id=row.id,
        account=accounts[0],
        method=Method(row.method),
        is_over=row.is_ended or row.expires_at <= read_clock(connection),
        awaits_code=row.awaits_code,
        notice=row.notice,
        form_token=row.form_token or form_token_for(token),
    )


def begin_attempt(transaction: Transaction, name: str, client: str) -> str | None:
    """Counts an attempt at a password, and returns the hash to check it against, if the account has one."""
    throttle.count_attempt(transaction, name, client)
    return _password_hash(transaction.connection, name)


def _password_hash(connection: Connection, name: str) -> str | None:
    return connection.scalar(select(operator.c.password_hash).where(operator.c.name == name)) or None


def record_failure(transaction: Transaction, name: str | None, client: str, cause: str) -> None:
    """Records a failed login: for the account's organisations, or for the platform if there is no such account."""
    account = operators.find(transaction.connection, name) if name else None
    if account:
        activity.record(transaction, Actor(account.name, client, account.scope), "failed to log in", cause)
    elif _recent_strangers(transaction, client) < _STRANGERS_RECORDED:
        activity.record(transaction, Actor(_STRANGER, client, WHOLE_PLATFORM), "failed to log in", cause)


def _recent_strangers(transaction: Transaction, client: str) -> int:
    is_recent = activity_table.c.at > transaction.now - throttle.WINDOW
    query = select(func.count()).select_from(activity_table).where(is_recent)
    return transaction.execute(query.filter_by(operator=_STRANGER, origin=client)).scalar_one()


def log_in_by_password(
    transaction: Transaction, name: str, checked_hash: str, browser: Browser
) -> str | None:
    """Begins a login after a right password, and returns its token. None if the password has changed meanwhile."""
    throttle.forget(transaction, name, browser.client)
    account = operators.lock(transaction, WHOLE_PLATFORM, name)
    if _password_hash(transaction.connection, name) != checked_hash:
        return None
    return log_in(transaction, account, browser, Method.PASSWORD)


def log_in(transaction: Transaction, account: Operator, browser: Browser, method: Method) -> str:
    """Stores a login in place of the browser's earlier one, and returns the token for its cookie.

    After a password, an account with a second factor is not let in until `give_code`.
    """
    awaits_code = method is Method.PASSWORD and account.has_totp
    earlier = find(transaction.connection, browser.token)
    if earlier:
        _change(transaction, earlier.id, is_ended=True)
    # So that the forms in this person's other tabs still work.
    is_same_person = earlier is not None and earlier.account.id == account.id
    token = _store(
        transaction,
        account,
        method,
        TIME_FOR_THE_CODE if awaits_code else browser.lifetime,
        is_link=False,
        awaits_code=awaits_code,
        client=browser.client,
        browser=browser.user_agent,
        form_token=earlier.form_token if earlier and is_same_person else None,
    )
    if not awaits_code:
        _record_login(transaction, account, browser, f"by {method}")
    return token


def _store(
    transaction: Transaction, account: Operator, method: Method, lifetime: Millis, **values: object
) -> str:
    token = secrets.token_urlsafe(32)
    times = {"created_at": transaction.now, "expires_at": transaction.now + lifetime}
    row = insert(login).values(operator_id=account.id, token_hash=digest(token), method=method, **times)
    transaction.execute(row.values(values))
    return token


def _record_login(transaction: Transaction, account: Operator, browser: Browser, how: str) -> None:
    activity.record(transaction, Actor(account.name, browser.client, account.scope), "logged in", how)


def give_code(transaction: Transaction, name: str, typed: str, browser: Browser) -> bool:
    """Completes the browser's login with its second factor, and returns whether it is now logged in.

    Raises Throttled after too many wrong codes.
    """
    account = operators.lock(transaction, WHOLE_PLATFORM, name)
    waiting = find(transaction.connection, browser.token)
    if waiting is None or waiting.is_over:
        return False
    if not waiting.awaits_code:
        # A second click.
        return True
    kind = second_factor.use_code(transaction, account, typed)
    if kind is None:
        record_failure(transaction, name, browser.client, "wrong code")
        return False
    _change(transaction, waiting.id, awaits_code=False, expires_at=transaction.now + browser.lifetime)
    _record_login(transaction, account, browser, f"by password and {kind}")
    return True


def make_link(
    transaction: Transaction,
    actor: Actor,
    name: str,
    method: Method = Method.LINK,
    lifetime: Millis = LINK_LIFETIME,
) -> str:
    """Returns the token of a link that logs the account in, without its password or second factor."""
    account = operators.lock(transaction, actor.scope, name)
    operators.record(transaction, actor, "made a login link for", account)
    return _store(transaction, account, method, lifetime, is_link=True)


def follow_link(transaction: Transaction, link_token: str, browser: Browser) -> str | None:
    """Logs in by a link, and returns the token for the cookie. None if the link is not valid."""
    transaction.execute(select(login.c.id).filter_by(token_hash=digest(link_token)).with_for_update())
    link = find(transaction.connection, link_token, is_link=True)
    if link is None or link.is_over:
        record_failure(transaction, None, browser.client, "the link is not valid")
        return None
    if link.method is not Method.DEMO:
        _change(transaction, link.id, is_ended=True)
    return log_in(transaction, link.account, browser, link.method)


def open_logins(connection: Connection, scope: Scope, name: str) -> list[ListedLogin]:
    """Lists an account's logins that are not over, the newest first."""
    query = select(*login.c["id", "method", "created_at", "expires_at", "client", "browser"]).where(
        login.c.operator_id == operators.get(connection, scope, name).id,
        login.c.expires_at > read_clock(connection),
        ~(login.c.is_ended | login.c.is_link | login.c.awaits_code),
    )
    return [ListedLogin(*row) for row in connection.execute(query.order_by(login.c.id.desc()))]


def end_own(transaction: Transaction, actor: Actor, login_id: int) -> None:
    """Ends one of the actor's own logins. Raises NotFound for any other."""
    for listed in open_logins(transaction.connection, actor.scope, actor.name):
        if listed.id == login_id:
            _change(transaction, login_id, is_ended=True)
            activity.record(
                transaction, actor, "ended a login", f"from {listed.client or 'an unknown address'}"
            )
            return
    raise NotFound("that login is over already")


def log_out(transaction: Transaction, actor: Actor, login_id: int) -> None:
    _change(transaction, login_id, is_ended=True)
    activity.record(transaction, actor, "logged out", "")


def set_notice(transaction: Transaction, login_id: int, notice: str | None) -> None:
    """Sets the message that this login's next page shows, or clears it."""
    _change(transaction, login_id, notice=notice)


def _change(transaction: Transaction, login_id: int, **values: object) -> None:
    transaction.execute(update(login).where(login.c.id == login_id).values(values))
