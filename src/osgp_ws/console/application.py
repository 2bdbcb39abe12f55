"""The console's routes, and the guard before them all."""

from collections.abc import Awaitable, Callable
from enum import Enum, auto
from functools import partial
from urllib.parse import urlsplit

from starlette.middleware.exceptions import ExceptionMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route, Router
from starlette.staticfiles import StaticFiles
from starlette.types import Message, Receive, Scope, Send

from osgp_ws.accounts import operators
from osgp_ws.console import activity, alarms, drift, events, logins, new_rollout, rollouts, schedules
from osgp_ws.console.fleet import devices
from osgp_ws.console.lighting import fleet_map, switching
from osgp_ws.console.queue import actions, requests
from osgp_ws.console.reports import hours, overview
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import Backend, PageView
from osgp_ws.logs import log
from osgp_ws.model.errors import NotFound, Problem, StoreUnavailable

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'{}; connect-src 'self';"
    " form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)
_FILES = {"static": ("osgp_ws.console", "static"), "leaflet": ("xstatic.pkg.leaflet", "data")}
_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]

Page = Callable[[PageView], Awaitable[Response]]


class _Access(Enum):
    """Who has access to a page. An operator may do all that a viewer may."""

    ANYONE = auto()
    VIEWERS = auto()
    OPERATORS = auto()


async def _home(view: PageView) -> Response:
    return view.redirect(None)


async def _not_found(view: PageView) -> Response:
    return await view.page("problem", 404, problem="There is no such page.")


_PAGES: list[tuple[str, str, _Access, Page]] = [
    ("GET", "", _Access.ANYONE, _home),
    ("GET", "/login", _Access.ANYONE, logins.form),
    ("POST", "/login", _Access.ANYONE, logins.log_in),
    ("GET", "/enter", _Access.ANYONE, logins.follow_link),
    ("POST", "/logout", _Access.VIEWERS, logins.log_out),
    ("GET", "/", _Access.VIEWERS, overview.overview),
    ("GET", "/activity", _Access.VIEWERS, activity.table),
    ("GET", "/requests", _Access.VIEWERS, requests.table),
    ("GET", "/requests.csv", _Access.VIEWERS, requests.export),
    ("GET", "/request", _Access.VIEWERS, requests.detail),
    ("POST", "/requests", _Access.OPERATORS, actions.act),
    ("GET", "/matches", _Access.OPERATORS, actions.confirm),
    ("POST", "/matches", _Access.OPERATORS, actions.act_on_matches),
    ("GET", "/devices", _Access.VIEWERS, devices.table),
    ("GET", "/device", _Access.VIEWERS, devices.detail),
    ("POST", "/device", _Access.OPERATORS, switching.ask_one),
    ("GET", "/map", _Access.VIEWERS, fleet_map.page),
    ("GET", "/map.json", _Access.VIEWERS, fleet_map.points),
    ("POST", "/selection", _Access.OPERATORS, switching.ask_many),
    ("GET", "/events", _Access.VIEWERS, events.table),
    ("GET", "/events.csv", _Access.VIEWERS, events.export),
    ("GET", "/hours", _Access.VIEWERS, hours.table),
    ("GET", "/hours.csv", _Access.VIEWERS, hours.export),
    ("GET", "/rollouts", _Access.VIEWERS, rollouts.table),
    ("GET", "/rollouts/new", _Access.OPERATORS, new_rollout.form),
    ("POST", "/rollouts/new", _Access.OPERATORS, new_rollout.submit),
    ("GET", "/rollout", _Access.VIEWERS, rollouts.detail),
    ("POST", "/rollout", _Access.OPERATORS, rollouts.act),
    ("GET", "/schedule", _Access.VIEWERS, schedules.of_device),
    ("GET", "/schedule/preview", _Access.VIEWERS, schedules.preview),
    ("POST", "/schedule/preview", _Access.VIEWERS, schedules.preview),
    ("GET", "/alarms", _Access.VIEWERS, alarms.table),
    ("POST", "/alarms", _Access.OPERATORS, alarms.act),
    ("GET", "/drift", _Access.VIEWERS, drift.table),
    ("POST", "/drift", _Access.OPERATORS, drift.read_fleet),
    ("GET", "/{rest:path}", _Access.VIEWERS, _not_found),
]


class Console:
    """The console as an ASGI application. It adds the security headers to every response."""

    def __init__(self, backend: Backend) -> None:
        tiles = urlsplit(backend.settings.map_tiles or "")
        # Leaflet stops a tile from loading by giving it an empty picture as data.
        policy = _POLICY.format(f" data: {tiles.scheme}://{tiles.netloc}" if tiles.netloc else "")
        self._headers = [(b"content-security-policy", policy.encode()), *_HEADERS]
        files = [
            Mount(f"/console/{name}", ExceptionMiddleware(StaticFiles(packages=[folder])))
            for name, folder in _FILES.items()
        ]
        routes = [
            Route(f"/console{path}", partial(_guarded, backend, access, page), methods=[method])
            for method, path, access, page in _PAGES
        ]
        self._router = Router([*files, *routes], redirect_slashes=False)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *self._headers]
            elif scope["method"] == "HEAD":
                message["body"] = b""
            await send(message)

        await self._router(scope, receive, send_with_headers)


async def _guarded(backend: Backend, access: _Access, page: Page, request: Request) -> Response:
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


async def _admit(view: PageView, access: _Access, page: Page) -> Response:
    """Runs the page if the visitor may: checks their login, a form's CSRF token, and their role."""
    is_post = view.request.method == "POST"
    view.read_query()
    view.login = await view.store.read(operators.find_login, view.token)
    if view.login is None and access is not _Access.ANYONE:
        return view.redirect(view.url("login", next=None if is_post else view.here))
    if is_post and not await view.read_form():
        return await view.page(
            "problem", 403, problem="This form has expired, or is not ours. Reload the page and try again."
        )
    if access is _Access.OPERATORS and view.operator.role != "operator":
        return await view.page("problem", 403, problem="A viewer can look, but not act.")
    return await page(view)
