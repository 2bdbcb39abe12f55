"""A table that is exported page by page, so that its size does not matter: for downloads and for commands."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from osgp_ws.model.accounts.scope import Scope
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import KeysetPage

Item = TypeVar("Item")
CsvRow = Sequence[object]


@dataclass(frozen=True)
class CsvExport(Generic[Item]):
    """A CSV export: its header, how to read a page of items, and how an item becomes rows."""

    header: Sequence[str]
    # Takes a connection, a scope and a cursor, which is None for the first page.
    read_page: Callable[[Connection, Scope, Any], KeysetPage[Item, Any]]
    # An item may give any number of rows.
    rows_of: Callable[[Item], Iterable[CsvRow]]

    def read_rows(self, connection: Connection, scope: Scope, cursor: Any) -> KeysetPage[CsvRow, Any]:
        """Returns one page of the export as rows. The first page begins with the header."""
        page = self.read_page(connection, scope, cursor)
        rows: list[CsvRow] = [self.header] if cursor is None else []
        for item in page.items:
            rows.extend(self.rows_of(item))
        return KeysetPage(rows, page.next_cursor)
