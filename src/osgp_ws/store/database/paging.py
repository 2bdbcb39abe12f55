"""What all searches share: who is asking, and pages."""

from typing import Any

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


def paging(size: int | None, number: int | None) -> Page:
    if size is not None and size < 1:
        raise errors.invalid("PageSize must be at least 1.")
    if number is not None and number < 0:
        raise errors.invalid("Page must not be negative.")
    return Page(
        total_pages=0, page_size=min(size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE), current_page=number or 0
    )


def count(connection: Connection, table: Any, conditions: list[ColumnElement[bool]]) -> int:
    return connection.execute(select(func.count()).select_from(table).where(*conditions)).scalar_one()


def one_page(query: Select[Any], page: Page, total: int) -> Select[Any]:
    page.total_pages = -(-total // page.page_size)
    return query.limit(page.page_size).offset(min(page.current_page * page.page_size, total))
