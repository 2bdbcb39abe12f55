"""An account's second factor: codes from an authenticator app (TOTP, RFC 6238), and recovery codes."""

import hmac
import math
import re
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

import pyotp
from sqlalchemy import Connection, delete, func, insert, select

from osgp_ws.accounts import operators
from osgp_ws.accounts.operators import Operator
from osgp_ws.accounts.passwords import digest
from osgp_ws.accounts.tables import operator, recovery_code
from osgp_ws.accounts.throttle import Throttled
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.encryption import EncryptionProblem
from osgp_ws.model.errors import Problem
from osgp_ws.store.database import stored_secrets
from osgp_ws.store.database.connections import AnyRow, Transaction

_STEP = 30 * clock.SECOND
_SECRET = re.compile("[A-Z2-7]{32}")
_RECOVERY_CODES = 10
# Without the characters that look alike. Sixteen of them are too many to guess from a stolen hash.
_RECOVERY_ALPHABET = "abcdefghjkmnpqrstuvwxyz23456789"
# The limit is the account's, from whatever address: whoever comes this far has the password.
_FREE_GUESSES = 5
_FIRST_WAIT = 5 * clock.MINUTE
_LONGEST_WAIT = clock.DAY


def new_secret() -> str:
    return pyotp.random_base32()


def is_secret(text: str) -> bool:
    return _SECRET.fullmatch(text) is not None


def label(account_id: int) -> str:
    """Returns the label with which an account's secret is encrypted. Stored values depend on its exact words."""
    return f"second factor of account {account_id}"


def address_for_app(secret: str, name: str, host: str) -> str:
    """Returns the otpauth: address that an authenticator app reads from a QR code."""
    # A colon parts the issuer from the name.
    issuer = f"osgp-ws at {host}".replace(":", " ")
    return pyotp.TOTP(secret).provisioning_uri(name=name.replace(":", " "), issuer_name=issuer)


def turn_on(transaction: Transaction, actor: Actor, secret: str, typed: str, login_id: int) -> list[str]:
    """Gives the actor's account this secret, if the typed code fits it. Returns new recovery codes.

    Its other logins end, since they began without it.
    """
    stored_secrets.lock(transaction)
    account = operators.lock(transaction, actor.scope, actor.name)
    step = _step_of(secret, _plain(typed), transaction.now) if is_secret(secret) else None
    if step is None:
        raise Problem(
            "that code is not right: type the one that the app shows now, and check the phone's clock"
        )
    with _explained("this server cannot store a second factor now: tell its administrator"):
        stored = stored_secrets.for_storing(transaction, secret.encode(), label(account.id))
    operators.save(transaction, account, totp_secret=stored, totp_step=step, code_failures=0)
    operators.end_logins(transaction, account, spared_login=login_id)
    operators.record(transaction, actor, "set up the second factor of", account)
    return _replace_recovery_codes(transaction, account)


def turn_off(transaction: Transaction, actor: Actor, name: str, *, spared_login: int | None = None) -> None:
    """Takes an account's second factor away, and ends its logins: one of them may be on the lost phone."""
    account = operators.lock(transaction, actor.scope, name)
    operators.save(transaction, account, totp_secret=None, totp_step=None, code_failures=0)
    transaction.execute(delete(recovery_code).filter_by(operator_id=account.id))
    operators.end_logins(transaction, account, spared_login)
    operators.record(transaction, actor, "removed the second factor of", account)


def renew_recovery_codes(transaction: Transaction, actor: Actor) -> list[str]:
    account = operators.lock(transaction, actor.scope, actor.name)
    if not account.has_totp:
        raise Problem("set up a second factor first")
    operators.record(transaction, actor, "made new recovery codes for", account)
    return _replace_recovery_codes(transaction, account)


def recovery_codes_left(connection: Connection, scope: Scope, name: str) -> int:
    is_own = recovery_code.c.operator_id == operators.get(connection, scope, name).id
    return connection.execute(select(func.count()).where(is_own)).scalar_one()


def use_code(transaction: Transaction, account: Operator, typed: str) -> str | None:
    """Uses up a code of the locked account, and returns its kind in words. None if it is wrong, or used already.

    Raises Throttled while the account must wait after too many wrong ones.
    """
    row = transaction.execute(select(operator).where(operator.c.id == account.id)).one()
    _check_may_guess(row, transaction.now)
    code = _plain(typed)
    used = delete(recovery_code).filter_by(operator_id=account.id, code_hash=digest(code))
    if transaction.execute(used).rowcount:
        operators.save(transaction, account, code_failures=0)
        return "recovery code"
    step = (
        _step_of(_secret_in(transaction.connection, row), code, transaction.now) if row.totp_secret else None
    )
    if step is not None and step > row.totp_step:
        operators.save(transaction, account, totp_step=step, code_failures=0)
        return "code"
    operators.save(transaction, account, code_failures=row.code_failures + 1, code_failed_at=transaction.now)
    return None


def _secret_in(connection: Connection, row: AnyRow) -> str:
    with _explained("this server cannot check codes now: use a recovery code, and tell its administrator"):
        return stored_secrets.key_file_of(connection).decrypt(row.totp_secret, label(row.id)).decode()


@contextmanager
def _explained(advice: str) -> Iterator[None]:
    """Logs trouble with the encryption key, and raises the advice in its place: a visitor is told of no files."""
    try:
        yield
    except EncryptionProblem as problem:
        log.error("a second factor cannot be used", cause=str(problem))
        raise Problem(advice) from None


def _check_may_guess(row: AnyRow, now: Millis) -> None:
    """Raises Throttled during the wait after a wrong code. Past the free guesses, each doubles that wait."""
    if row.code_failures < _FREE_GUESSES:
        return
    wait = min(_FIRST_WAIT * 2 ** (row.code_failures - _FREE_GUESSES), _LONGEST_WAIT)
    left = row.code_failed_at + wait - now
    if left > 0:
        minutes = math.ceil(left / clock.MINUTE)
        raise Throttled(
            f"Too many wrong codes. Try again in {minutes} min, or ask an admin for a new password."
        )


def _step_of(secret: str, code: str, now: Millis) -> int | None:
    """Returns the time step of which this is the code. A step early or late will do, as phones and people are."""
    present = now // _STEP
    for step in (present + 1, present, present - 1):
        if hmac.compare_digest(pyotp.HOTP(secret).at(step).encode(), code.encode(errors="replace")):
            return step
    return None


def _plain(typed: str) -> str:
    """Returns a code without the spaces, dashes and capitals that it may be typed or pasted with."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", typed[:100]))).lower()


def _replace_recovery_codes(transaction: Transaction, account: Operator) -> list[str]:
    codes = [_new_recovery_code() for _ in range(_RECOVERY_CODES)]
    transaction.execute(delete(recovery_code).filter_by(operator_id=account.id))
    rows = [{"operator_id": account.id, "code_hash": digest(_plain(code))} for code in codes]
    transaction.execute(insert(recovery_code), rows)
    return codes


def _new_recovery_code() -> str:
    groups = ("".join(secrets.choice(_RECOVERY_ALPHABET) for _ in range(4)) for _ in range(4))
    return "-".join(groups)
