"""A table as a CSV download, written as it is read."""

from collections.abc import AsyncIterator
from typing import Any

from starlette.responses import Response, StreamingResponse

from osgp_ws.console.shared.page_view import PageView
from osgp_ws.imports.csv_export import CsvExport
from osgp_ws.imports.spreadsheets import sheets
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.paging import walk_pages_async

# It tells Excel that the file is UTF-8.
_BYTE_ORDER_MARK = "\ufeff"


async def download(view: PageView, name: str, export: CsvExport[Any]) -> Response:
    """Streams the export as a file called after `name`, and records that in the activity."""
    pages = walk_pages_async(lambda cursor: view.read(export.read_rows, cursor))
    # Before the answer begins, while a wrong filter can still be refused.
    first_rows = await anext(pages)
    await view.write(activity.record, f"exported {name}", view.query_string[:500])

    async def chunks() -> AsyncIterator[str]:
        yield _BYTE_ORDER_MARK + sheets.write(first_rows)
        async for rows in pages:
            if rows:
                yield sheets.write(rows)

    disposition = f'attachment; filename="{name.replace(" ", "-")}.csv"'
    return StreamingResponse(chunks(), media_type="text/csv", headers={"Content-Disposition": disposition})
