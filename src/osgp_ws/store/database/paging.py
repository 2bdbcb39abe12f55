"""Two ways to page: numbered pages, as GXF's searches have them, and keyset pages for everything else."""

import math
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    func,
    select,
)

from osgp_ws.model import errors
from osgp_ws.model.messages.common import Page

DEFAULT_PAGE_SIZE = 15
MAX_PAGE_SIZE = 500

Item = TypeVar("Item")
Cursor = TypeVar("Cursor")


class KeysetPage(NamedTuple, Generic[Item, Cursor]):
    """A keyset page: some items in sort order, and the sort key after which the next page begins."""

    items: list[Item]
    # None on the last page. A search that limits its scan can give a short or empty page that is not the last.
    next_cursor: Cursor | None


def keyset_page(
    fetch: Callable[[int], list[Item]], size: int, cursor_of: Callable[[Item], Cursor]
) -> KeysetPage[Item, Cursor]:
    """Returns a page of at most `size` items. `fetch` takes a limit, and returns the items in sort order.

    One item more than fits is fetched, to learn whether another page follows.
    """
    items = fetch(size + 1)
    if len(items) <= size:
        return KeysetPage(items, None)
    return KeysetPage(items[:size], cursor_of(items[size - 1]))


def walk_pages(read_page: Callable[[Cursor | None], KeysetPage[Item, Cursor]]) -> Iterator[list[Item]]:
    """Yields the items of each page in turn. `read_page` takes a cursor, which is None for the first page."""
    page = read_page(None)
    yield page.items
    while page.next_cursor is not None:
        page = read_page(page.next_cursor)
        yield page.items


async def walk_pages_async(
    read_page: Callable[[Cursor | None], Awaitable[KeysetPage[Item, Cursor]]],
) -> AsyncIterator[list[Item]]:
    """Does what `walk_pages` does, on an event loop."""
    page = await read_page(None)
    yield page.items
    while page.next_cursor is not None:
        page = await read_page(page.next_cursor)
        yield page.items


def numbered_page(size: int | None, number: int | None) -> Page:
    """Checks a SOAP search's PageSize and Page, and returns the numbered page that they ask for."""
    if size is not None and size < 1:
        raise errors.invalid("PageSize must be at least 1.")
    if number is not None and number < 0:
        raise errors.invalid("Page must not be negative.")
    return Page(
        total_pages=0, page_size=min(size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE), current_page=number or 0
    )


def count(connection: Connection, table: Any, conditions: list[ColumnElement[bool]]) -> int:
    return connection.execute(select(func.count()).select_from(table).where(*conditions)).scalar_one()


def limit_to_page(query: Select[Any], page: Page, total: int) -> Select[Any]:
    """Returns the query limited to the numbered page, and sets `page.total_pages` from the `total` of rows."""
    page.total_pages = math.ceil(total / page.page_size)
    offset = min(page.current_page * page.page_size, total)
    return query.limit(page.page_size).offset(offset)
