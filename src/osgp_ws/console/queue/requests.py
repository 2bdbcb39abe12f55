"""The request table, its export, and the page of one request."""

import re
from collections.abc import AsyncIterator, Mapping
from typing import Any

from starlette.responses import Response

from osgp_ws import operations
from osgp_ws.console.shared import exports, wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.logs import log
from osgp_ws.model import clock, stored
from osgp_ws.model.errors import Problem
from osgp_ws.model.protocols.device_values import ConfigurationReading
from osgp_ws.model.protocols.link import readable
from osgp_ws.model.queue.requests import Request
from osgp_ws.model.queue.states import State
from osgp_ws.requests import request_search
from osgp_ws.requests.request_search import Cursor, Filter
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.queue import leases, requests

PAGE_SIZE = 50
FILTERS = ("state", "organisation", "device", "operation", "uid", "since", "until", "zone")

_EXPORTED = (
    "correlation_uid",
    "organisation",
    "device",
    "operation",
    "state",
    "attempts",
    "failure",
    "explanation",
    "user_name",
    "application",
)
_EXPORTED_TIMES = ("accepted_at", "due_at", "finished_at")


def filter_texts(values: Mapping[str, str]) -> dict[str, str]:
    texts = {name: values.get(name, "").strip() for name in FILTERS}
    return texts if texts["since"] or texts["until"] else texts | {"zone": ""}


def read_filter(view: PageView, texts: Mapping[str, str]) -> Filter:
    if texts["state"] not in ("", *State):
        raise Problem(f"There is no state {texts['state']}.")
    state = State(texts["state"]) if texts["state"] else None
    since, until = (view.time(texts[name], texts["zone"]) for name in ("since", "until"))
    return Filter(
        state, texts["organisation"], texts["device"], texts["operation"], texts["uid"], since, until
    )


async def table(view: PageView) -> Response:
    texts = filter_texts(view.query)
    before = re.fullmatch(r"([0-9]{1,18})-([0-9]{1,18})", view.query.get("before", ""))
    cursor = Cursor(int(before[1]), int(before[2])) if before else None
    found = await view.store.read(request_search.page, read_filter(view, texts), PAGE_SIZE, cursor)
    return await view.page(
        "requests",
        requests=found.requests,
        older=found.older and f"{found.older.accepted_at}-{found.older.id}",
        is_first_page=cursor is None,
        filters=texts,
        states=list(State),
        operations=list(operations.BY_NAME),
        organisations=await view.organisations(),
    )


async def export(view: PageView) -> Response:
    async def batches() -> AsyncIterator[exports.Rows]:
        wanted = read_filter(view, filter_texts(view.query))
        before = None
        while True:
            found, before = await view.store.read(request_search.page, wanted, 500, before)
            yield list(map(_exported, found))
            if before is None:
                return

    return await exports.download(view, "requests", (*_EXPORTED, *_EXPORTED_TIMES), batches())


def _exported(request: Request) -> list[object]:
    times = (getattr(request, name) for name in _EXPORTED_TIMES)
    return [*(getattr(request, name) for name in _EXPORTED), *(time and clock.iso(time) for time in times)]


async def detail(view: PageView) -> Response:
    def gather(connection: Connection) -> dict[str, Any]:
        request = requests.get(connection, view.query.get("uid", "").strip())
        behind = requests.waits_behind(connection, request)
        why, advice = wording.context(request, behind, leases.any_alive(connection), view.zone)
        operation = operations.BY_NAME.get(request.operation)
        return {
            "request": request,
            "behind": behind,
            "why": why,
            "advice": advice,
            "asked": stored_values(operation.request if operation else None, request.payload),
            "reported": request.result
            and stored_values(operation.result if operation else None, request.result),
            "timeline": [
                (
                    step,
                    [
                        (trace.direction, readable(trace, view.backend.intake.translations))
                        for trace in step.traces
                    ],
                )
                for step in requests.timeline(connection, request.id)
            ],
        }

    return await view.page("request", **await view.store.read(gather))


def stored_values(kind: type | None, text: str) -> list[tuple[str, list[str]]]:
    """A damaged row is shown as it is: that is when an operator needs the page most."""
    try:
        message: Any = stored.load(kind or type(None), text)
        return wording.values_of(message.configuration if kind is ConfigurationReading else message)
    except (ValueError, TypeError) as error:
        log.warning("a stored value cannot be read", cause=str(error)[:300])
        return [("Unreadable", [text])]
