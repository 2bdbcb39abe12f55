"""What stands before every page: the login, the form's CSRF token, the second factor and the role."""

from collections.abc import Awaitable, Callable
from enum import Enum, auto

from starlette.requests import Request
from starlette.responses import Response

from osgp_ws.accounts import logins
from osgp_ws.accounts.logins import Login, Method
from osgp_ws.console.accounts import interrupted_forms
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import Backend, PageView
from osgp_ws.logs import log
from osgp_ws.model.errors import NotFound, Problem, StoreUnavailable
from osgp_ws.settings import Settings

Page = Callable[[PageView], Awaitable[Response]]


class Access(Enum):
    """Who has access to a page. Each role may do all that the one before it may."""

    ANYONE = auto()
    # Also someone who has yet to set up a second factor that is demanded.
    LOGGED_IN = auto()
    VIEWERS = auto()
    OPERATORS = auto()
    ADMINS = auto()


async def serve(backend: Backend, access: Access, page: Page, request: Request) -> Response:
    """Serves one page, and answers a problem or a database outage with an error page."""
    view = PageView(backend, request)
    try:
        return await _admit(view, access, page)
    except StoreUnavailable as error:
        log.error("page refused", cause=str(error))
        view.login = None
        return await view.page("problem", 503, problem="The database is unavailable. Try again shortly.")
    except Problem as problem:
        status = 404 if isinstance(problem, NotFound) else 400
        return await view.page("problem", status, problem=wording.sentence(problem))


async def _admit(view: PageView, access: Access, page: Page) -> Response:
    """Runs the page if the visitor may."""
    is_post = view.request.method == "POST"
    view.read_query()
    view.known_login = await view.unscoped_store.read(logins.find, view.token)
    if view.known_login and _lets_in(view.known_login, view.settings):
        view.login = view.known_login
    if view.login is None and access is not Access.ANYONE:
        back_to = await interrupted_forms.keep(view) if is_post and not view.is_refresh else view.here
        return view.redirect(view.url("login", next=back_to))
    if is_post and not await view.read_form():
        return await view.page(
            "problem", 403, problem="This form has expired, or is not ours. Reload the page and try again."
        )
    if access in (Access.ANYONE, Access.LOGGED_IN):
        return await page(view)
    if _lacks_second_factor(view):
        return view.redirect(view.url("account/totp"))
    refusal = _refusal(view, access)
    if refusal:
        return await view.page("problem", 403, problem=refusal)
    if not is_post:
        await interrupted_forms.restore(view)
    return await page(view)


def _lets_in(login: Login, settings: Settings) -> bool:
    is_allowed = settings.password_login or login.method is not Method.PASSWORD
    return is_allowed and not login.is_over and not login.awaits_code


def _lacks_second_factor(view: PageView) -> bool:
    is_demanded = view.settings.require_totp and view.current_login.method is Method.PASSWORD
    return is_demanded and not view.account.has_totp


def _refusal(view: PageView, access: Access) -> str | None:
    """Returns why this login may not have a page, if it may not."""
    if view.scope.is_confined and not view.scope.names:
        return "Your organisation has been disabled."
    if access is Access.OPERATORS and not view.has_role("operator"):
        return "A viewer can look, but not act."
    if access is Access.ADMINS and not view.has_role("admin"):
        return "Only an admin can manage accounts."
    return None
