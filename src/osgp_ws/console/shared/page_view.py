"""One request to the console: who makes it, what it carries, and how it is answered."""

import asyncio
import hmac
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Concatenate
from urllib.parse import parse_qsl, urlencode, urlsplit

from starlette.datastructures import MultiDict
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from osgp_ws.accounts import logins
from osgp_ws.accounts.logins import Browser, Login
from osgp_ws.accounts.operators import Operator
from osgp_ws.console.shared import templates, uploads
from osgp_ws.model import clock
from osgp_ws.model.accounts import roles
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.roles import Role
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.runtime.asgi import Exchange
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Connection, Database, P, Result, Transaction
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.fleet import groups
from osgp_ws.store.queue.intake import Intake

COOKIE = "osgp_ws_login"


@dataclass(frozen=True)
class Backend:
    settings: Settings
    store: Store
    intake: Intake


class PageView:
    """A page view: one HTTP request to the console, with its login, query and form, and ways to answer it.

    A page reaches the database through `read`, `write` and `on_thread`. Each hands over the login's scope, so a
    query that takes none is a type error.
    """

    def __init__(self, backend: Backend, request: Request) -> None:
        self.settings = backend.settings
        self.intake = backend.intake
        # For logging in, where there is no scope yet. A test holds which modules may use it.
        self.unscoped_store = backend.store
        self.request = request
        self.exchange = Exchange(backend.settings, request.scope, request.receive, _never_send)
        self.root = f"{urlsplit(backend.settings.public_url or '').path}/console"
        self.zone = backend.settings.device_time_zone
        self.token = request.cookies.get(COOKIE, "")
        self.query = MultiDict()
        self.form = MultiDict()
        self.files: dict[str, uploads.Upload] = {}
        self.query_string: str = request.scope["query_string"].decode("latin-1")
        # The login that the cookie names, even one that is over or half made.
        self.known_login: Login | None = None
        # The same, if it lets its person in.
        self.login: Login | None = None
        # Shown in place of the login's pending notice.
        self.notice: str | None = None

    @property
    def current_login(self) -> Login:
        assert self.login
        return self.login

    @property
    def account(self) -> Operator:
        return self.current_login.account

    @property
    def scope(self) -> Scope:
        return self.account.present_scope

    @property
    def actor(self) -> Actor:
        return Actor(self.account.name, self.browser.client, self.scope)

    @property
    def browser(self) -> Browser:
        lifetime = clock.from_seconds(self.settings.login_lifetime)
        return Browser(
            self.exchange.client[:100], self.exchange.header("user-agent")[:300], self.token, lifetime
        )

    def has_role(self, needed: Role) -> bool:
        return self.login is not None and roles.suffices(self.account.role, needed)

    async def read(
        self, query: Callable[Concatenate[Connection, Scope, P], Result], *args: P.args, **kwargs: P.kwargs
    ) -> Result:
        """Runs a query within the login's scope."""
        return await self.unscoped_store.read(query, self.scope, *args, **kwargs)

    async def write(
        self, change: Callable[Concatenate[Transaction, Actor, P], Result], *args: P.args, **kwargs: P.kwargs
    ) -> Result:
        """Makes a change as the person who is logged in, within their scope."""
        return await self.unscoped_store.write(change, self.actor, *args, **kwargs)

    async def on_thread(
        self, work: Callable[Concatenate[Database, Actor, P], Result], *args: P.args, **kwargs: P.kwargs
    ) -> Result:
        """Does work of many transactions as that person, on a thread, which a closed tab does not stop halfway."""
        return await asyncio.to_thread(work, self.unscoped_store.database, self.actor, *args, **kwargs)

    @property
    def csrf(self) -> str:
        """Returns the token that our forms carry. Only a page that was served to this browser can know it."""
        return self.known_login.form_token if self.known_login else logins.form_token_for(self.token)

    @property
    def is_refresh(self) -> bool:
        """Whether a live page asks in the background, so that nobody would see what is shown only once."""
        return bool(self.exchange.header("x-live"))

    def read_query(self) -> None:
        self.query = _parse_fields(self.query_string)

    def query_number(self, name: str) -> int | None:
        """Returns a query parameter as a whole number of at most 18 digits, or None if it is not a number."""
        text = self.query.get(name, "")
        return int(text[:18]) if text.isdecimal() else None

    def filters(self, *names: str) -> dict[str, str]:
        """Returns these query parameters, stripped. One that is missing is empty."""
        return {name: self.query.get(name, "").strip() for name in names}

    def several(self, name: str) -> list[str]:
        """Returns the values of a query parameter that may be repeated, each once."""
        return list(dict.fromkeys(filter(None, map(str.strip, self.query.getlist(name)))))

    def parse_time(self, typed: str, zone: str = "local") -> clock.Millis | None:
        """Parses a time that was typed: in the devices' time zone, or in UTC if `zone` is empty.

        Routes that programs call with UTC pass on their `zone` field, which our forms set to "local".
        """
        if zone not in ("", "local"):
            raise Problem("zone is local, or left out for UTC.")
        if not typed:
            return None
        return clock.parse(typed, self.zone if zone else UTC)

    @property
    def today(self) -> date:
        return datetime.now(self.zone).date()

    async def organisations(self) -> list[str]:
        return await self.read(organisations.names_within)

    async def group_names(self) -> list[str]:
        return await self.read(groups.names_within)

    async def read_form(self) -> bool:
        """Reads the body into `form` and `files`. Returns whether the form came from a page of ours."""
        body = await self.exchange.body()
        content_type = self.exchange.header("content-type")
        # Only for someone who has logged in at some time, since it is the costlier to read.
        if self.known_login and content_type.lower().startswith("multipart/form-data"):
            multipart = uploads.parse(content_type, body)
            self.files = multipart.files
            self.form = _parse_fields(urlencode(multipart.fields))
        else:
            self.form = _parse_fields(body.decode(errors="replace"))
        is_foreign = self.exchange.header("sec-fetch-site") in ("cross-site", "same-site")
        return (
            bool(self.token)
            and not is_foreign
            and hmac.compare_digest(self.form.get("csrf", "").encode(), self.csrf.encode())
        )

    def url(self, path: str, /, **query: object) -> str:
        """Returns the URL of a console page, with those query parameters that have a value."""
        encoded = urlencode(
            {name: value for name, value in query.items() if value not in (None, "")}, doseq=True
        )
        return f"{self.root}/{path}?{encoded}" if encoded else f"{self.root}/{path}"

    @property
    def here(self) -> str:
        """Returns the URL of this page, with its query."""
        path: str = self.root + self.request.scope["path"].removeprefix("/console")
        return f"{path}?{self.query_string}" if self.query_string else path

    async def page(self, template: str, status: int = 200, **values: Any) -> Response:
        """Renders a template as the response. It shows the login's pending notice, and clears that."""
        notice = self.notice
        if self.login and self.login.notice and not (notice or self.is_refresh):
            notice = self.login.notice
            await self.unscoped_store.write(logins.set_notice, self.login.id, None)
        can_act = self.has_role("operator")
        common = {"view": self, "url": self.url, "now": clock.now(), "notice": notice, "can_act": can_act}
        return HTMLResponse(templates.render(template, common | values), status)

    def safe_target(self, target: str | None) -> str:
        """Returns the target if it is a URL within the console, and else the overview's: a form may say anything."""
        if target and target.startswith(f"{self.root}/") and re.fullmatch("[!-~]+", target):
            return target
        return self.url("")

    def redirect(self, target: str | None) -> Response:
        return RedirectResponse(self.safe_target(target), 303)

    async def done(self, notice: str, target: str | None) -> Response:
        """Ends an action: redirects to the target, whose page will show the notice."""
        await self.unscoped_store.write(logins.set_notice, self.current_login.id, notice)
        return self.redirect(target)

    def with_cookie(
        self, response: Response, value: str, name: str = COOKIE, seconds: int | None = None
    ) -> Response:
        """Sets a cookie of the console: for these seconds, or else until the browser is closed."""
        is_https = self.exchange.base_url.startswith("https:")
        response.set_cookie(
            name, value, seconds, path=self.root, httponly=True, samesite="lax", secure=is_https
        )
        return response


async def _never_send(_: object) -> None:
    raise RuntimeError("Starlette sends the console's responses")


def _parse_fields(encoded: str) -> MultiDict:
    """Parses a query string or a form. Raises Problem for more than 1,000 fields."""
    try:
        pairs = parse_qsl(encoded, keep_blank_values=True, max_num_fields=1000)
    except ValueError:
        raise Problem("The form has too many fields.") from None
    # PostgreSQL cannot even compare a text with a zero in it.
    return MultiDict([(name, value.replace("\0", "\ufffd")) for name, value in pairs])
