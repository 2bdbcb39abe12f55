"""A table as a CSV download, written as it is read."""

from collections.abc import AsyncIterator, Sequence

from starlette.responses import Response, StreamingResponse

from osgp_ws.console.shared.page_view import PageView
from osgp_ws.imports.spreadsheets import sheets
from osgp_ws.store.accounts import activity

Rows = Sequence[Sequence[object]]


async def download(
    view: PageView, name: str, header: Sequence[str], batches: AsyncIterator[Rows]
) -> Response:
    # Before the answer begins, while a wrong filter can still be refused.
    first = await anext(batches)
    await view.store.write(activity.record, view.operator.name, f"exported {name}", view.query_string[:500])

    async def lines() -> AsyncIterator[str]:
        yield "\ufeff" + sheets.write([header, *first])
        async for rows in batches:
            if rows:
                yield sheets.write(rows)

    disposition = f'attachment; filename="{name.replace(" ", "-")}.csv"'
    return StreamingResponse(lines(), media_type="text/csv", headers={"Content-Disposition": disposition})
