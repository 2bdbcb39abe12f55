"""The events of all devices, and their export."""

import re
from collections.abc import Iterator

from starlette.responses import Response

from osgp_ws.console.shared import exports
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.events import event_log
from osgp_ws.events.event_log import Cursor, LoggedEvent
from osgp_ws.imports.csv_export import CsvExport, CsvRow
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.devices import EventType
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import KeysetPage

PAGE_SIZE = 50
_EXPORTED_AT_ONCE = 1000
_FILTERS = ("device", "type", "organisation", "since", "until")
_HEADER = ("at", "device", "type", "relay", "description", "received_at")


def _read_filter(view: PageView) -> event_log.Filter:
    texts = view.filters(*_FILTERS)
    if texts["type"] not in ("", *EventType):
        raise Problem(f"there is no type of event called {texts['type'][:60]}")
    return event_log.Filter(
        device=texts["device"],
        type=texts["type"],
        organisation=texts["organisation"],
        since=view.parse_time(texts["since"]),
        until=view.parse_time(texts["until"]),
        groups=view.several("group"),
    )


def _parse_cursor(text: str) -> Cursor | None:
    # A device's clock can be before 1970.
    match = re.fullmatch("(?P<at>-?[0-9]{1,18})_(?P<id>[0-9]{1,18})", text)
    return Cursor(int(match["at"]), int(match["id"])) if match else None


async def table(view: PageView) -> Response:
    """Shows a page of the events that match the query, the latest first."""
    cursor = _parse_cursor(view.query.get("before", ""))
    events, older = await view.read(event_log.page, _read_filter(view), PAGE_SIZE, cursor)
    return await view.page(
        "events",
        events=events,
        older=f"{older.at}_{older.id}" if older else None,
        is_first_page=cursor is None,
        filters=view.filters(*_FILTERS) | {"group": view.several("group")},
        group_names=await view.group_names(),
        types=sorted(EventType),
        organisations=await view.organisations(),
    )


async def export(view: PageView) -> Response:
    """Downloads all events that match the query, as CSV."""
    event_filter = _read_filter(view)

    def read_page(
        connection: Connection, scope: Scope, before: Cursor | None
    ) -> KeysetPage[LoggedEvent, Cursor]:
        return event_log.page(connection, scope, event_filter, _EXPORTED_AT_ONCE, before)

    return await exports.download(view, "events", CsvExport(_HEADER, read_page, _csv_rows))


def _csv_rows(event: LoggedEvent) -> Iterator[CsvRow]:
    yield [
        clock.iso(event.at),
        event.device,
        event.type,
        event.relay,
        event.description,
        clock.iso(event.received_at),
    ]
