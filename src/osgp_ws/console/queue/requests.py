"""The request table, its export, and the page of one request."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from starlette.datastructures import MultiDict
from starlette.responses import Response

from osgp_ws import operations
from osgp_ws.console.queue import explanations
from osgp_ws.console.shared import exports, message_values
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.imports.csv_export import CsvExport, CsvRow
from osgp_ws.logs import log
from osgp_ws.model import clock, stored
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.model.protocols.device_values import ConfigurationReading
from osgp_ws.model.protocols.link import readable
from osgp_ws.model.queue.requests import Request, Step, without_foreign_uids
from osgp_ws.model.queue.states import State
from osgp_ws.requests import request_search
from osgp_ws.requests.request_search import Cursor, Filter
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import KeysetPage
from osgp_ws.store.fleet.selection import member_ids
from osgp_ws.store.queue import leases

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


def filter_texts(values: MultiDict) -> dict[str, Any]:
    """Returns the filters of a query or form as they were typed. The zone is kept only if there is a time."""
    texts = {name: values.get(name, "").strip() for name in FILTERS}
    if not texts["since"] and not texts["until"]:
        texts["zone"] = ""
    return texts | {"group": list(filter(None, values.getlist("group")))}


async def read_filter(view: PageView, texts: Mapping[str, Any]) -> Filter:
    """Builds the filter from its form's texts. Raises Problem for an unknown state or an unreadable time."""
    if texts["state"] and texts["state"] not in list(State):
        raise Problem(f"There is no state {texts['state']}.")
    return Filter(
        state=State(texts["state"]) if texts["state"] else None,
        organisation=texts["organisation"],
        device=texts["device"],
        operation=texts["operation"],
        correlation_uid=texts["uid"],
        since=view.parse_time(texts["since"], texts["zone"]),
        until=view.parse_time(texts["until"], texts["zone"]),
        device_ids=await view.read(member_ids, texts["group"], texts["organisation"])
        if texts["group"]
        else None,
    )


def _parse_cursor(text: str) -> Cursor | None:
    match = re.fullmatch("(?P<accepted_at>[0-9]{1,18})-(?P<id>[0-9]{1,18})", text)
    return Cursor(int(match["accepted_at"]), int(match["id"])) if match else None


async def table(view: PageView) -> Response:
    """Shows a page of the requests that match the query, newest first."""
    texts = filter_texts(view.query)
    cursor = _parse_cursor(view.query.get("before", ""))
    matches, older = await view.read(request_search.page, await read_filter(view, texts), PAGE_SIZE, cursor)
    return await view.page(
        "requests",
        requests=matches,
        older=f"{older.accepted_at}-{older.id}" if older else None,
        is_first_page=cursor is None,
        filters=texts,
        states=list(State),
        operations=list(operations.BY_NAME),
        organisations=await view.organisations(),
        group_names=await view.group_names(),
    )


async def export(view: PageView) -> Response:
    """Downloads all requests that match the query, as CSV."""
    request_filter = await read_filter(view, filter_texts(view.query))

    def read_page(connection: Connection, scope: Scope, before: Cursor | None) -> KeysetPage[Request, Cursor]:
        return request_search.page(
            connection, scope, request_filter, request_search.REQUESTS_READ_AT_ONCE, before
        )

    header = (*_EXPORTED, *_EXPORTED_TIMES)
    return await exports.download(
        view, "requests", CsvExport(header, read_page, partial(_csv_rows, view.scope))
    )


def _csv_rows(scope: Scope, request: Request) -> Iterator[CsvRow]:
    if request.explanation:
        request = replace(request, explanation=without_foreign_uids(request.explanation, scope))
    values = [getattr(request, name) for name in _EXPORTED]
    times = [getattr(request, name) for name in _EXPORTED_TIMES]
    yield values + [clock.iso(time) if time else time for time in times]


async def detail(view: PageView) -> Response:
    """Shows one request: why it is in its state, what it asked and got, and its timeline."""

    def readable_traces(step: Step) -> list[tuple[str, str]]:
        translations = view.intake.translations
        return [(trace.direction, readable(trace, translations)) for trace in step.traces]

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        request, timeline, behind = request_search.story(connection, scope, view.query.get("uid", "").strip())
        why, advice = explanations.explain(request, behind, leases.any_alive(connection), view.zone)
        operation = operations.BY_NAME.get(request.operation)
        request_type = operation.request if operation else None
        result_type = operation.result if operation else None
        return {
            "request": request,
            "behind": behind,
            "why": why,
            "advice": advice,
            "asked": _stored_values(request_type, request.payload),
            "reported": _stored_values(result_type, request.result) if request.result else None,
            "timeline": [(step, readable_traces(step)) for step in timeline],
        }

    return await view.page("request", **await view.read(gather))


def _stored_values(message_type: type | None, text: str) -> list[tuple[str, list[str]]]:
    """Returns the values in a stored payload or result.

    A damaged one is shown as it is: that is when an operator needs the page most.
    """
    try:
        message: Any = stored.load(message_type or type(None), text)
        return message_values.values_of(
            message.configuration if message_type is ConfigurationReading else message
        )
    except (ValueError, TypeError) as error:
        log.warning("a stored value cannot be read", cause=str(error)[:300])
        return [("Unreadable", [text])]
