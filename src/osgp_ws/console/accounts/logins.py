"""Logging in and out."""

import asyncio
import secrets
from concurrent.futures import ThreadPoolExecutor

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError, VerifyMismatchError
from starlette.responses import Response

from osgp_ws.accounts import operators
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem, StoreUnavailable

# One at a time: each takes 64 MB.
_HASHING = ThreadPoolExecutor(1, thread_name_prefix="password")


async def form(view: PageView, problem: str | None = None, status: int = 200) -> Response:
    """Shows the login form, with the problem of the last attempt if there was one."""
    # A cookie already, so that this form has a CSRF token too. Logging in replaces it.
    view.token = view.token or secrets.token_urlsafe(32)
    view.login = None
    has_accounts = bool(await view.store.read(operators.every))
    next_url = view.form.get("next") or view.query.get("next", "")
    page = await view.page("login", status, problem=problem, has_accounts=has_accounts, next_url=next_url)
    return view.with_cookie(page, view.token)


async def log_in(view: PageView) -> Response:
    """Checks the form's name and password, within the limit on attempts, and sets the login's cookie."""
    name = view.form.get("name", "").strip()[:100]
    client = view.exchange.client[:100]
    try:
        password_hash = await view.store.write(operators.begin_attempt, name, client)
    except StoreUnavailable:
        raise
    except Problem as throttled:
        return await form(view, str(throttled), 429)
    checking = _HASHING.submit(_password_matches, password_hash, view.form.get("password", ""))
    if not await asyncio.wrap_future(checking):
        log.warning("console login failed", name=name, client=client)
        return await form(view, "That name and password do not match.", 401)
    token = await view.store.write(operators.log_in, name, client)
    return view.with_cookie(view.redirect(view.form.get("next")), token)


def _password_matches(password_hash: str | None, password: str) -> bool:
    if password_hash is None:
        # As slow as a real check, so that the time does not tell which names exist.
        PasswordHasher().hash(password)
        return False
    try:
        return PasswordHasher().verify(password_hash, password)
    except VerifyMismatchError:
        return False
    except (VerificationError, InvalidHashError) as error:
        log.error(
            "a stored password is damaged: set it anew with `osgp-ws operator password`", cause=repr(error)
        )
        return False


async def follow_link(view: PageView) -> Response:
    """Logs in by the token in a link. Only the demo makes such links."""
    link = await view.store.read(operators.find_login, view.query.get("token", ""), is_link=True)
    if link is None:
        return await form(view, "This link is no longer valid.", 401)
    token = await view.store.write(operators.log_in, link.name, view.exchange.client[:100])
    return view.with_cookie(view.redirect(None), token)


async def log_out(view: PageView) -> Response:
    await view.store.write(operators.log_out, view.operator)
    return view.redirect(view.url("login"))
