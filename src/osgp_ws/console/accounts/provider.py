"""Signing in through the OpenID provider."""

import re
from dataclasses import asdict
from functools import cache
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, urlencode

from starlette.responses import RedirectResponse, Response

from osgp_ws.accounts import claims, logins
from osgp_ws.accounts.sign_in import Attempt, ProviderUnavailable, SignInRefused
from osgp_ws.console.accounts.logins import form
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.logs import log
from osgp_ws.model.errors import NotFound
from osgp_ws.settings import Settings

if TYPE_CHECKING:
    from osgp_ws.accounts.openid import Provider

# Followed by the attempt's state, so that each tab has a cookie of its own.
_COOKIE = "osgp_ws_oidc_"
_SECONDS_TO_SIGN_IN = 900
# A browser drops a cookie of more than 4,096 bytes.
_LONGEST_NEXT_URL = 1000


@cache
def _provider(settings: Settings) -> "Provider":
    if not settings.oidc_issuer:
        raise NotFound("there is no such page")
    # Late, since a server without a provider should not load Authlib at every start.
    from osgp_ws.accounts.openid import Provider

    return Provider(settings)


def _redirect_uri(view: PageView) -> str:
    return f"{view.exchange.base_url}/console/oidc/callback"


async def begin(view: PageView) -> Response:
    """Sends the browser to the provider, with a cookie by which we will know it when it comes back."""
    attempt = Attempt()
    try:
        url = await _provider(view.settings).authorization_url(attempt, _redirect_uri(view))
    except ProviderUnavailable as problem:
        return await _unavailable(view, problem, view.query.get("next", ""))
    next_url = view.query.get("next", "")
    kept = asdict(attempt) | {"next": next_url if len(next_url) <= _LONGEST_NEXT_URL else ""}
    return view.with_cookie(
        RedirectResponse(url, 303), urlencode(kept), _COOKIE + attempt.state, _SECONDS_TO_SIGN_IN
    )


async def finish(view: PageView) -> Response:
    """Takes the provider's answer, and logs the person in if it holds. An attempt's cookie serves once."""
    provider = _provider(view.settings)
    state = view.query.get("state", "")
    is_well_formed = re.fullmatch("[A-Za-z0-9_-]{1,64}", state)
    kept = dict(parse_qsl(view.request.cookies.get(_COOKIE + state, ""))) if is_well_formed else {}
    if not {"nonce", "code_verifier"} <= kept.keys():
        return await _refuse(
            view, SignInRefused("this sign-in was not begun in this browser, or is over"), ""
        )
    attempt = Attempt(state, kept["nonce"], kept["code_verifier"])
    response = await _sign_in(view, provider, attempt, kept.get("next", ""))
    return view.with_cookie(response, "", _COOKIE + state, seconds=0)


async def _sign_in(view: PageView, provider: "Provider", attempt: Attempt, next_url: str) -> Response:
    if "error" in view.query:
        return await _refuse(view, SignInRefused(f"the provider says {view.query['error'][:60]}"), next_url)
    try:
        person = await provider.claims_for(view.query.get("code", ""), attempt, _redirect_uri(view))
    except SignInRefused as problem:
        return await _refuse(view, problem, next_url)
    except ProviderUnavailable as problem:
        return await _unavailable(view, problem, next_url)
    token = await view.unscoped_store.write(claims.log_in, person, view.settings, view.browser)
    if token is None:
        _log_claims(view.settings, person)
        refusal = "The provider knows you, but gives you no role or no organisation here. Ask your admin."
        return await form(view, refusal, 403, next_url)
    return view.with_cookie(view.redirect(next_url), token)


def _log_claims(settings: Settings, person: claims.Claims) -> None:
    """Logs what the provider said of someone whom it gives no place here, for whoever sets up the mapping."""
    log.warning(
        "a sign-in's claims map to nothing",
        subject=person["sub"],
        claims=sorted(person),
        roles=claims.values_of(person, settings.oidc_role_claim),
        organisations=claims.values_of(person, settings.oidc_organisation_claim),
    )


async def _refuse(view: PageView, problem: SignInRefused, next_url: str) -> Response:
    log.warning("a sign-in was refused", cause=str(problem), client=view.browser.client)
    await view.unscoped_store.write(logins.record_failure, None, view.browser.client, str(problem))
    return await form(view, f"You are not signed in. {wording.sentence(problem)}", 401, next_url)


async def _unavailable(view: PageView, problem: ProviderUnavailable, next_url: str) -> Response:
    # Only the log has the cause, which may name hosts.
    log.error("the OpenID provider cannot be used", cause=str(problem))
    return await form(view, "The sign-in provider cannot be reached. Try again shortly.", 502, next_url)
