"""The passwords in a form: checking one that is given, and hashing one that is new."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from osgp_ws.accounts import logins, passwords, throttle
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem

# One at a time: each takes 64 MB.
_HASHING = ThreadPoolExecutor(1, thread_name_prefix="password")


async def matching_hash(view: PageView, name: str) -> str | None:
    """Returns the account's hash if the form's password matches it, and else records the failure.

    Raises Throttled after too many wrong ones.
    """
    store = view.unscoped_store
    client = view.browser.client
    password_hash = await store.write(logins.begin_attempt, name, client)
    checking = _HASHING.submit(passwords.matches, password_hash, view.form.get("password", ""))
    if await asyncio.wrap_future(checking):
        return password_hash
    log.warning("console login failed", name=name, client=client)
    await store.write(logins.record_failure, name, client, "wrong name or password")
    return None


async def confirm_own(view: PageView) -> None:
    """Raises Problem unless the form has the person's present password: a desk may have been left unlocked."""
    if await matching_hash(view, view.account.name) is None:
        raise Problem("your present password is not right")
    await view.unscoped_store.write(throttle.forget, view.account.name, view.browser.client)


async def new_hash(view: PageView, name: str) -> str:
    """Returns the hash of the form's new password for the account of this name. Raises Problem for a weak one."""
    password = view.form.get("new_password", "")
    weakness = await asyncio.to_thread(passwords.weakness, password, name)
    if weakness:
        raise Problem(weakness)
    if view.form.get("repeated_password") != password:
        raise Problem("the two new passwords differ")
    return await asyncio.wrap_future(_HASHING.submit(passwords.hashed, password))
