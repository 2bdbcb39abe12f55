"""The audit trail, and its export."""

from collections.abc import Iterator

from starlette.responses import Response

from osgp_ws.console.shared import exports
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.housekeeping import abandoned_jobs
from osgp_ws.imports.csv_export import CsvExport, CsvRow
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.store.accounts import activity
from osgp_ws.store.accounts.activity import Activity
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import KeysetPage

PAGE_SIZE = 100
_EXPORTED_AT_ONCE = 1000
_FILTERS = ("operator", "q", "organisation", "since", "until")
_HEADER = ("at", "operator", "origin", "organisations", "action", "subject")


def _read_filter(view: PageView) -> activity.Filter:
    texts = view.filters(*_FILTERS)
    return activity.Filter(
        organisation=texts["organisation"],
        operator=texts["operator"],
        text=texts["q"][:200],
        since=view.parse_time(texts["since"]),
        until=view.parse_time(texts["until"]),
    )


async def table(view: PageView) -> Response:
    """Shows a page of the matching activity, newest first, and the progress of the bulk jobs that are under way."""
    before = view.query_number("before")
    page = await view.read(activity.page, _read_filter(view), PAGE_SIZE, before)
    return await view.page(
        "activity",
        activities=page.items,
        older=page.next_cursor,
        is_first_page=before is None,
        under_way=await view.read(abandoned_jobs.so_far),
        filters=view.filters(*_FILTERS),
        organisations=await view.organisations(),
    )


async def export(view: PageView) -> Response:
    """Downloads all matching activity, as CSV."""
    activity_filter = _read_filter(view)

    def read_page(connection: Connection, scope: Scope, before: int | None) -> KeysetPage[Activity, int]:
        return activity.page(connection, scope, activity_filter, _EXPORTED_AT_ONCE, before)

    def csv_rows(done: Activity) -> Iterator[CsvRow]:
        yield [
            clock.iso(done.at),
            done.operator,
            done.origin,
            " ".join(done.organisations),
            done.action,
            done.subject,
        ]

    return await exports.download(view, "activity", CsvExport(_HEADER, read_page, csv_rows))
