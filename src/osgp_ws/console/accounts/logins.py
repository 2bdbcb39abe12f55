"""Logging in by password and code or by a link, and logging out."""

import secrets

from starlette.responses import Response

from osgp_ws.accounts import logins, operators
from osgp_ws.accounts.throttle import Throttled
from osgp_ws.console.accounts import password_forms
from osgp_ws.console.shared.page_view import PageView


def _next_url(view: PageView) -> str:
    return str(view.form.get("next") or view.query.get("next", ""))


async def form(view: PageView, problem: str | None = None, status: int = 200, next_url: str = "") -> Response:
    """Shows the login form, with the problem of the last attempt if there was one."""
    # A cookie already, so that this form has a CSRF token too. Logging in replaces it.
    view.token = view.token or secrets.token_urlsafe(32)
    view.login = None
    page = await view.page(
        "accounts/login",
        status,
        problem=problem,
        has_accounts=await view.unscoped_store.read(operators.any_exist),
        next_url=next_url or _next_url(view),
    )
    return view.with_cookie(page, view.token)


async def log_in(view: PageView) -> Response:
    """Checks the form's name and password, within the limit on attempts, and sets the login's cookie."""
    if not view.settings.password_login:
        return await form(view, "Logging in by password is switched off.", 403)
    store = view.unscoped_store
    name = view.form.get("name", "").strip()[: operators.MAX_NAME_LENGTH]
    try:
        password_hash = await password_forms.matching_hash(view, name)
    except Throttled as throttled:
        return await form(view, str(throttled), 429)
    token = password_hash and await store.write(logins.log_in_by_password, name, password_hash, view.browser)
    login = await store.read(logins.find, token) if token else None
    if not token or login is None:
        return await form(view, "That name and password do not match.", 401)
    target = view.url("login/code", next=_next_url(view)) if login.awaits_code else _next_url(view)
    return view.with_cookie(view.redirect(target), token)


def _who_owes_a_code(view: PageView) -> str | None:
    login = view.known_login
    return login.account.name if login and login.awaits_code and not login.is_over else None


async def code_form(view: PageView, problem: str | None = None, status: int = 200) -> Response:
    """Asks for the second factor, of someone whose password was right."""
    if _who_owes_a_code(view) is None:
        return view.redirect(_next_url(view) if view.login else view.url("login", next=_next_url(view)))
    return await view.page("accounts/code", status, problem=problem, next_url=_next_url(view))


async def give_code(view: PageView) -> Response:
    name = _who_owes_a_code(view)
    if name is None:
        return await code_form(view)
    try:
        is_in = await view.unscoped_store.write(
            logins.give_code, name, view.form.get("code", ""), view.browser
        )
    except Throttled as throttled:
        return await code_form(view, str(throttled), 429)
    if not is_in:
        return await code_form(
            view, "That code is not right, or was used already. Wait for the next one.", 401
        )
    return view.redirect(_next_url(view))


async def follow_link(view: PageView) -> Response:
    """Logs in by the token in a link, from the demo or from `osgp-ws operator link`."""
    token = await view.unscoped_store.write(logins.follow_link, view.query.get("token", ""), view.browser)
    if token is None:
        return await form(view, "This link is no longer valid.", 401)
    return view.with_cookie(view.redirect(None), token)


async def log_out(view: PageView) -> Response:
    if view.login:
        await view.write(logins.log_out, view.login.id)
    return view.redirect(view.url("login"))
