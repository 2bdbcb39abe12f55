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
_TEMPLATES.filters |= {
    "iso": clock.iso,
    "moment": jinja2.pass_context(lambda context, millis: wording.moment(millis, context["view"].zone)),
    "hours": wording.hours,
    "duration": wording.duration,
    "millis": clock.to_millis,
}
_TEMPLATES.filters |= {"number": "{:,}".format, "words": re.compile("(?=[A-Z])").split}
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
    def __init__(self, backend: Backend, request: Request) -> None:
        self.backend = backend
        self.store = backend.store
        self.request = request
        self.exchange = Exchange(backend.settings, request.scope, request.receive, _unused)
        self.root = f"{urlsplit(backend.settings.public_url or '').path}/console"
        self.zone = backend.settings.device_time_zone
        self.token = request.cookies.get(COOKIE, "")
        self.query = self.form = _values("")
        self.files: dict[str, uploads.Upload] = {}
        self.query_string: str = request.scope["query_string"].decode("latin-1")
        self.login: Login | None = None

    @property
    def operator(self) -> Login:
        assert self.login
        return self.login

    @property
    def csrf(self) -> str:
        """Only a page that was served to this cookie can know it."""
        return hmac.new(self.token.encode(errors="replace"), b"csrf", hashlib.sha256).hexdigest()

    def read_query(self) -> None:
        self.query = _values(self.query_string)

    def query_number(self, name: str) -> int | None:
        text = self.query.get(name, "")
        return int(text[:18]) if text.isdecimal() else None

    def filters(self, *names: str) -> dict[str, str]:
        return {name: self.query.get(name, "").strip() for name in names}

    def time(self, typed: str, zone: str = "local") -> clock.Millis | None:
        """Routes that programs call with UTC pass on their `zone` field, which our forms set."""
        if zone not in ("", "local"):
            raise Problem("zone is local, or left out for UTC.")
        return clock.parse(typed, self.zone if zone else UTC) if typed else None

    @property
    def today(self) -> date:
        return datetime.now(self.zone).date()

    async def organisations(self) -> list[str]:
        return [one.identification for one in await self.store.read(organisations.every)]

    async def read_form(self) -> bool:
        """Returns whether it came from a page of ours."""
        body = await self.exchange.body()
        content_type = self.exchange.header("content-type")
        # Only for someone who has logged in, since it is the costlier to read.
        if self.login and content_type.lower().startswith("multipart/form-data"):
            fields, self.files = uploads.parse(content_type, body)
            self.form = _values(urlencode(fields))
        else:
            self.form = _values(body.decode(errors="replace"))
        is_foreign = self.exchange.header("sec-fetch-site") in ("cross-site", "same-site")
        return (
            bool(self.token)
            and not is_foreign
            and hmac.compare_digest(self.form.get("csrf", "").encode(), self.csrf.encode())
        )

    def url(self, path: str, /, **query: object) -> str:
        given = urlencode({name: value for name, value in query.items() if value not in (None, "")})
        return f"{self.root}/{path}{'?' if given else ''}{given}"

    @property
    def here(self) -> str:
        path = self.request.scope["path"].removeprefix("/console")
        return f"{self.root}{path}{'?' if self.query_string else ''}{self.query_string}"

    async def page(self, template: str, status: int = 200, **values: Any) -> Response:
        # A refresh in the background must not use the notice up.
        notice = self.login.notice if self.login and not self.exchange.header("x-live") else None
        if notice:
            await self.store.write(operators.set_notice, self.operator.id, None)
        can_act = self.login is not None and self.login.role == "operator"
        common = {"view": self, "url": self.url, "now": clock.now(), "notice": notice, "can_act": can_act}
        return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(common | values), status)

    def within(self, target: str | None) -> str:
        """Only ever within the console, whatever a form says."""
        is_ours = target and target.startswith(f"{self.root}/") and re.fullmatch("[!-~]+", target)
        return target if target and is_ours else self.url("")

    def redirect(self, target: str | None) -> Response:
        return RedirectResponse(self.within(target), 303)

    async def done(self, notice: str, target: str | None) -> Response:
        await self.store.write(operators.set_notice, self.operator.id, notice)
        return self.redirect(target)

    def with_cookie(self, response: Response, token: str) -> Response:
        is_https = self.exchange.base_url.startswith("https:")
        response.set_cookie(COOKIE, token, path=self.root, httponly=True, samesite="lax", secure=is_https)
        return response


async def _unused(_: object) -> None:
    raise RuntimeError("Starlette sends the console's responses")


def _values(encoded: str) -> MultiDict:
    try:
        pairs = parse_qsl(encoded, keep_blank_values=True, max_num_fields=1000)
    except ValueError:
        raise Problem("The form has too many fields.") from None
    # PostgreSQL cannot even compare a text with a zero in it.
    return MultiDict([(name, value.replace("\0", "\ufffd")) for name, value in pairs])
