"""One request to the console: who makes it, what it carries, and how it is answered."""

import hashlib
import hmac
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import jinja2
from starlette.datastructures import MultiDict
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from osgp_ws.accounts import operators
from osgp_ws.accounts.operators import Login
from osgp_ws.console.shared import uploads, wording
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.model.queue.states import CANCELLABLE, FINAL, RETRYABLE
from osgp_ws.runtime.asgi import Exchange
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.queue.intake import Intake

COOKIE = "osgp_ws_login"

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
    finalize=lambda value: "" if value is None else value,
)


@jinja2.pass_context
def _local_time(context: jinja2.runtime.Context, millis: clock.Millis) -> str:
    return wording.moment(millis, context["view"].zone)


_TEMPLATES.filters |= {
    "iso": clock.iso,
    "moment": _local_time,
    "hours": wording.hours,
    "duration": wording.duration,
    "millis": clock.to_millis,
    "number": "{:,}".format,
    # Splits a CamelCase name, so that a line can break within it.
    "words": re.compile("(?=[A-Z])").split,
}
_TEMPLATES.globals |= {
    "CANCELLABLE": CANCELLABLE,
    "RETRYABLE": RETRYABLE,
    "FINAL": FINAL,
    "FAILURES": wording.FAILURES,
    "STAGES": wording.STAGES,
}


@dataclass(frozen=True)
class Backend:
    settings: Settings
    store: Store
    intake: Intake


class PageView:
    """A page view: one HTTP request to the console, with its login, query and form, and ways to answer it."""

    def __init__(self, backend: Backend, request: Request) -> None:
        self.backend = backend
        self.store = backend.store
        self.request = request
        self.exchange = Exchange(backend.settings, request.scope, request.receive, _never_send)
        self.root = f"{urlsplit(backend.settings.public_url or '').path}/console"
        self.zone = backend.settings.device_time_zone
        self.token = request.cookies.get(COOKIE, "")
        self.query = MultiDict()
        self.form = MultiDict()
        self.files: dict[str, uploads.Upload] = {}
        self.query_string: str = request.scope["query_string"].decode("latin-1")
        self.login: Login | None = None

    @property
    def operator(self) -> Login:
        assert self.login
        return self.login

    @property
    def csrf(self) -> str:
        """Returns the token that our forms carry. Only a page that was served to this cookie can know it."""
        return hmac.new(self.token.encode(errors="replace"), b"csrf", hashlib.sha256).hexdigest()

    def read_query(self) -> None:
        self.query = _parse_fields(self.query_string)

    def query_number(self, name: str) -> int | None:
        """Returns a query parameter as a whole number of at most 18 digits, or None if it is not a number."""
        text = self.query.get(name, "")
        return int(text[:18]) if text.isdecimal() else None

    def filters(self, *names: str) -> dict[str, str]:
        """Returns these query parameters, stripped. One that is missing is empty."""
        return {name: self.query.get(name, "").strip() for name in names}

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
        return [organisation.identification for organisation in await self.store.read(organisations.every)]

    async def read_form(self) -> bool:
        """Reads the body into `form` and `files`. Returns whether the form came from a page of ours."""
        body = await self.exchange.body()
        content_type = self.exchange.header("content-type")
        # Only for someone who has logged in, since it is the costlier to read.
        if self.login and content_type.lower().startswith("multipart/form-data"):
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
        encoded = urlencode({name: value for name, value in query.items() if value not in (None, "")})
        return f"{self.root}/{path}?{encoded}" if encoded else f"{self.root}/{path}"

    @property
    def here(self) -> str:
        """Returns the URL of this page, with its query."""
        path: str = self.root + self.request.scope["path"].removeprefix("/console")
        return f"{path}?{self.query_string}" if self.query_string else path

    async def page(self, template: str, status: int = 200, **values: Any) -> Response:
        """Renders a template as the response. It shows the login's pending notice, and clears that."""
        # A refresh in the background must not use the notice up.
        notice = self.login.notice if self.login and not self.exchange.header("x-live") else None
        if notice:
            await self.store.write(operators.set_notice, self.operator.id, None)
        can_act = self.login is not None and self.login.role == "operator"
        common = {"view": self, "url": self.url, "now": clock.now(), "notice": notice, "can_act": can_act}
        return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(common | values), status)

    def safe_target(self, target: str | None) -> str:
        """Returns the target if it is a URL within the console, and else the overview's: a form may say anything."""
        if target and target.startswith(f"{self.root}/") and re.fullmatch("[!-~]+", target):
            return target
        return self.url("")

    def redirect(self, target: str | None) -> Response:
        return RedirectResponse(self.safe_target(target), 303)

    async def done(self, notice: str, target: str | None) -> Response:
        """Ends an action: redirects to the target, whose page will show the notice."""
        await self.store.write(operators.set_notice, self.operator.id, notice)
        return self.redirect(target)

    def with_cookie(self, response: Response, token: str) -> Response:
        is_https = self.exchange.base_url.startswith("https:")
        response.set_cookie(COOKIE, token, path=self.root, httponly=True, samesite="lax", secure=is_https)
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
