"""The record of who did what."""

from functools import partial

from starlette.responses import Response

from osgp_ws.console.shared.page_view import PageView
from osgp_ws.housekeeping import abandoned_jobs
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import KeysetPage, keyset_page

PAGE_SIZE = 100


async def table(view: PageView) -> Response:
    """Shows a page of the activity, newest first, and the progress of the bulk jobs that are under way."""
    page = await view.store.read(_activity_page, view.query_number("before"))
    under_way = await view.store.read(abandoned_jobs.so_far)
    return await view.page("activity", activities=page.items, older=page.next_cursor, under_way=under_way)


def _activity_page(connection: Connection, before: int | None) -> KeysetPage[activity.Activity, int]:
    return keyset_page(partial(activity.newest, connection, before=before), PAGE_SIZE, lambda last: last.id)
