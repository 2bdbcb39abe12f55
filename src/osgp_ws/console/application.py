"""The console's routes."""

from functools import partial
from urllib.parse import urlsplit

from starlette.middleware.exceptions import ExceptionMiddleware
from starlette.responses import Response
from starlette.routing import Mount, Route, Router
from starlette.staticfiles import StaticFiles
from starlette.types import Message, Receive, Scope, Send

from osgp_ws.console import alarms, drift, events, guard, new_rollout, rollouts, schedules
from osgp_ws.console.accounts import activity, logins, own_account, people, provider
from osgp_ws.console.calendar import assigning, group_form, groups, schedule_form, year
from osgp_ws.console.calendar import schedules as named_schedules
from osgp_ws.console.fleet import devices, restoring
from osgp_ws.console.guard import Access, Page
from osgp_ws.console.lighting import fleet_map, switching
from osgp_ws.console.queue import actions, requests
from osgp_ws.console.reports import hours, overview
from osgp_ws.console.shared.page_view import Backend, PageView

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


async def _home(view: PageView) -> Response:
    return view.redirect(None)


async def _not_found(view: PageView) -> Response:
    return await view.page("problem", 404, problem="There is no such page.")


_PAGES: list[tuple[str, str, Access, Page]] = [
    ("GET", "", Access.ANYONE, _home),
    ("GET", "/login", Access.ANYONE, logins.form),
    ("POST", "/login", Access.ANYONE, logins.log_in),
    ("GET", "/enter", Access.ANYONE, logins.follow_link),
    ("GET", "/login/code", Access.ANYONE, logins.code_form),
    ("POST", "/login/code", Access.ANYONE, logins.give_code),
    ("GET", "/oidc/login", Access.ANYONE, provider.begin),
    ("GET", "/oidc/callback", Access.ANYONE, provider.finish),
    ("POST", "/logout", Access.ANYONE, logins.log_out),
    ("GET", "/account", Access.VIEWERS, own_account.page),
    ("POST", "/account", Access.VIEWERS, own_account.act),
    ("GET", "/account/totp", Access.LOGGED_IN, own_account.totp_form),
    ("POST", "/account/totp", Access.LOGGED_IN, own_account.turn_on_totp),
    ("GET", "/people", Access.ADMINS, people.table),
    ("POST", "/people", Access.ADMINS, people.add),
    ("GET", "/person", Access.ADMINS, people.detail),
    ("POST", "/person", Access.ADMINS, people.act),
    ("GET", "/", Access.VIEWERS, overview.overview),
    ("GET", "/activity", Access.VIEWERS, activity.table),
    ("GET", "/activity.csv", Access.VIEWERS, activity.export),
    ("GET", "/requests", Access.VIEWERS, requests.table),
    ("GET", "/requests.csv", Access.VIEWERS, requests.export),
    ("GET", "/request", Access.VIEWERS, requests.detail),
    ("POST", "/requests", Access.OPERATORS, actions.act),
    ("GET", "/matches", Access.OPERATORS, actions.confirm),
    ("POST", "/matches", Access.OPERATORS, actions.act_on_matches),
    ("GET", "/devices", Access.VIEWERS, devices.table),
    ("GET", "/device", Access.VIEWERS, devices.detail),
    ("POST", "/device", Access.OPERATORS, switching.ask_one),
    ("GET", "/device/replace", Access.OPERATORS, restoring.replacement_form),
    ("POST", "/device/replace", Access.OPERATORS, restoring.replace_board),
    ("GET", "/groups", Access.VIEWERS, groups.table),
    ("GET", "/group", Access.VIEWERS, groups.detail),
    ("GET", "/groups/edit", Access.OPERATORS, group_form.show),
    ("POST", "/groups/edit", Access.OPERATORS, group_form.submit),
    ("GET", "/schedules", Access.VIEWERS, named_schedules.table),
    ("GET", "/schedules/show", Access.VIEWERS, named_schedules.detail),
    ("GET", "/schedules/edit", Access.OPERATORS, schedule_form.show),
    ("POST", "/schedules/edit", Access.OPERATORS, schedule_form.submit),
    ("GET", "/calendar", Access.VIEWERS, year.page),
    ("GET", "/assign", Access.OPERATORS, assigning.form),
    ("POST", "/assign", Access.OPERATORS, assigning.submit),
    ("POST", "/unassign", Access.OPERATORS, assigning.unassign),
    ("GET", "/map", Access.VIEWERS, fleet_map.page),
    ("GET", "/map.json", Access.VIEWERS, fleet_map.points),
    ("GET", "/selection", Access.OPERATORS, switching.confirm_many),
    ("POST", "/selection", Access.OPERATORS, switching.ask_many),
    ("GET", "/events", Access.VIEWERS, events.table),
    ("GET", "/events.csv", Access.VIEWERS, events.export),
    ("GET", "/hours", Access.VIEWERS, hours.table),
    ("GET", "/hours.csv", Access.VIEWERS, hours.export),
    ("GET", "/rollouts", Access.VIEWERS, rollouts.table),
    ("GET", "/rollouts/new", Access.OPERATORS, new_rollout.prepare),
    ("POST", "/rollouts/new", Access.OPERATORS, new_rollout.submit),
    ("GET", "/rollout", Access.VIEWERS, rollouts.detail),
    ("POST", "/rollout", Access.OPERATORS, rollouts.act),
    ("GET", "/schedule", Access.VIEWERS, schedules.of_device),
    ("GET", "/schedule/preview", Access.VIEWERS, schedules.preview),
    ("POST", "/schedule/preview", Access.VIEWERS, schedules.preview),
    ("GET", "/alarms", Access.VIEWERS, alarms.table),
    ("POST", "/alarms", Access.OPERATORS, alarms.act),
    ("GET", "/drift", Access.VIEWERS, drift.table),
    ("POST", "/drift", Access.OPERATORS, drift.read_fleet),
    ("GET", "/restore", Access.OPERATORS, restoring.restore),
    ("POST", "/restore", Access.OPERATORS, restoring.restore),
    ("GET", "/{rest:path}", Access.VIEWERS, _not_found),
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
            Route(f"/console{path}", partial(guard.serve, backend, access, page), methods=[method])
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
