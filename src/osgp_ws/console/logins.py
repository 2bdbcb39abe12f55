"""Logging in and out."""

import asyncio
import secrets
from concurrent.futures import ThreadPoolExecutor

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from starlette.responses import Response

from osgp_ws.console.visit import Visit
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.store import operators

# One at a time: each takes 64 MB.
_HASHING = ThreadPoolExecutor(1, thread_name_prefix="password")


async def form(visit: Visit, problem: str | None = None, status: int = 200) -> Response:
    # A cookie already, so that this form has a CSRF token too. Logging in replaces it.
    visit.token, visit.login = visit.token or secrets.token_urlsafe(32), None
    has_accounts = bool(await visit.store.read(operators.every))
    following = visit.form.get("next") or visit.query.get("next", "")
    page = await visit.page("login", status, problem=problem, has_accounts=has_accounts, following=following)
    return visit.with_cookie(page, visit.token)


async def log_in(visit: Visit) -> Response:
    name, client = visit.form.get("name", "").strip()[:100], visit.exchange.client[:100]
    try:
        password_hash = await visit.store.write(operators.begin_attempt, name, client)
    except StoreUnavailable:
        raise
    except Problem as throttled:
        return await form(visit, str(throttled), 429)
    if not await asyncio.wrap_future(
        _HASHING.submit(_is_right, password_hash, visit.form.get("password", ""))
    ):
        log.warning("console login failed", name=name, client=client)
        return await form(visit, "That name and password do not match.", 401)
    token = await visit.store.write(operators.log_in, name, client)
    return visit.with_cookie(visit.redirect(visit.form.get("next")), token)


def _is_right(password_hash: str | None, password: str) -> bool:
    if password_hash is None:
        # As slow as a real check, so that the time does not tell which names exist.
        PasswordHasher().hash(password)
        return False
    try:
        return PasswordHasher().verify(password_hash, password)
    except (VerificationError, InvalidHashError):
        return False


async def follow_link(visit: Visit) -> Response:
    """Only the demo makes such links."""
    link = await visit.store.read(operators.find_login, visit.query.get("token", ""), is_link=True)
    if link is None:
        return await form(visit, "This link is no longer valid.", 401)
    token = await visit.store.write(operators.log_in, link.name, visit.exchange.client[:100])
    return visit.with_cookie(visit.redirect(None), token)


async def log_out(visit: Visit) -> Response:
    await visit.store.write(operators.log_out, visit.operator)
    return visit.redirect(visit.url("login"))
