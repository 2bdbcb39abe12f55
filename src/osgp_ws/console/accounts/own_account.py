"""What everyone can do with their own account: its password, its second factor and its logins."""

from urllib.parse import urlsplit

import segno
from markupsafe import Markup
from starlette.responses import Response

from osgp_ws.accounts import logins, operators, second_factor
from osgp_ws.console.accounts import password_forms
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import NotFound, Problem, StoreUnavailable


async def page(view: PageView, problem: str | None = None, status: int = 200) -> Response:
    account = view.account
    # The account's own scope, which may have organisations that are disabled and so are not in the login's.
    store = view.unscoped_store
    return await view.page(
        "accounts/account",
        status,
        problem=problem,
        logins=await store.read(logins.open_logins, account.scope, account.name),
        codes_left=await store.read(second_factor.recovery_codes_left, account.scope, account.name),
    )


def _self(view: PageView) -> Actor:
    """Returns the person as the actor on their own account, which their scope must cover whole."""
    return Actor(view.account.name, view.browser.client, view.account.scope)


async def act(view: PageView) -> Response:
    """Carries out the form's action, or shows the page again with the reason why not."""
    action = _ACTIONS.get(view.form.get("action", ""))
    if action is None:
        raise Problem(f"the action must be one of {', '.join(_ACTIONS)}")
    try:
        return await action(view)
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await page(view, wording.sentence(problem), 404 if isinstance(problem, NotFound) else 400)


async def _change_password(view: PageView) -> Response:
    await password_forms.confirm_own(view)
    password_hash = await password_forms.new_hash(view, view.account.name)
    await view.unscoped_store.write(
        operators.set_password,
        _self(view),
        view.account.name,
        password_hash,
        spared_login=view.current_login.id,
    )
    return await view.done("Your password is changed, and your other logins have ended.", view.url("account"))


async def _end_login(view: PageView) -> Response:
    await view.unscoped_store.write(
        logins.end_own, _self(view), wording.number(view.form.get("login", ""), int) or 0
    )
    return await view.done("That login has ended.", view.url("account"))


async def _end_other_logins(view: PageView) -> Response:
    await view.unscoped_store.write(
        operators.log_out_everywhere, _self(view), view.account.name, spared_login=view.current_login.id
    )
    return await view.done("Your other logins have ended.", view.url("account"))


async def _renew_recovery_codes(view: PageView) -> Response:
    await password_forms.confirm_own(view)
    codes = await view.unscoped_store.write(second_factor.renew_recovery_codes, _self(view))
    return await view.page("accounts/recovery_codes", codes=codes)


async def _turn_off_totp(view: PageView) -> Response:
    if view.settings.require_totp:
        raise Problem("this platform demands a second factor")
    await password_forms.confirm_own(view)
    await view.unscoped_store.write(
        second_factor.turn_off, _self(view), view.account.name, spared_login=view.current_login.id
    )
    return await view.done("Your second factor is off.", view.url("account"))


_ACTIONS = {
    "password": _change_password,
    "end-login": _end_login,
    "end-others": _end_other_logins,
    "recovery-codes": _renew_recovery_codes,
    "totp-off": _turn_off_totp,
}


async def totp_form(view: PageView, problem: str | None = None, status: int = 200) -> Response:
    """Shows a secret as a QR code. It travels in the form, and is stored only once a code shows that it arrived."""
    if not view.account.has_password:
        raise Problem("a second factor goes with a password, and your account has none here")
    secret = view.form.get("secret", "")
    if not second_factor.is_secret(secret):
        secret = second_factor.new_secret()
    host = urlsplit(view.exchange.base_url).hostname or ""
    qr_code = segno.make_qr(second_factor.address_for_app(secret, view.account.name, host))
    picture = qr_code.svg_inline(omitsize=True, light="#fff", title="QR code for an authenticator app")
    return await view.page("accounts/totp", status, problem=problem, secret=secret, qr_code=Markup(picture))


async def turn_on_totp(view: PageView) -> Response:
    try:
        await password_forms.confirm_own(view)
        codes = await view.unscoped_store.write(
            second_factor.turn_on,
            _self(view),
            view.form.get("secret", ""),
            view.form.get("code", ""),
            view.current_login.id,
        )
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await totp_form(view, wording.sentence(problem), 400)
    return await view.page("accounts/recovery_codes", codes=codes)
