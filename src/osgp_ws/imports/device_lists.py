"""Lists of devices: one on each line, or a table with a column of them."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator

from osgp_ws.imports import identifications
from osgp_ws.imports.spreadsheets import sheets, sources
from osgp_ws.imports.spreadsheets.sources import Source
from osgp_ws.imports.spreadsheets.worksheets import Row
from osgp_ws.model.errors import Problem

_HEADINGS = ("device_identification", "identification", "device")
# Not a spreadsheet's #N/A or #REF!, which stands where a device was meant.
_COMMENT = re.compile(r"(?:^|\s)#(?!(?:N/A|[A-Z/0]+[!?])\s*$).*")


def read(found: list[Source], check: Callable[[str], str] = identifications.checked) -> list[str]:
    """In their order, each once."""
    names: dict[str, None] = {}
    for row in _rows(found) if found else ():
        try:
            names[_checked_name(row, check)] = None
        except Problem as problem:
            raise Problem(f"line {row.line} of the device list: {problem}") from None
    return list(filter(None, names))


def _checked_name(row: Row, check: Callable[[str], str]) -> str:
    for problem in row.problems.values():
        raise Problem(problem)
    name = "".join(row.cells)
    return name and check(name)


def _rows(found: list[Source]) -> Iterator[Row]:
    """Each with its device as the only cell."""
    try:
        sheet = sheets.find(found, lambda columns: any(name in columns for name in _HEADINGS))
    except sheets.NoHeader:
        return (row._replace(cells=[_bare_name(row.cells)]) for row in _bare_rows(sources.only_one(found)))
    column = next(sheet.columns.index(name) for name in _HEADINGS if name in sheet.columns)
    return (row._replace(cells=row.cells[column : column + 1]) for row in sheet.rows([column]))


def _bare_rows(source: Source) -> Iterable[Row]:
    if source.worksheet is None:
        return (Row(number, [line], {}) for number, line in enumerate(source.lines(), 1))
    rows = (Row(number, cells, {}) for number, cells in enumerate(csv.reader(source.lines()), 1))
    return sheets.as_seen(source, rows, 0, source.worksheet.filled_columns)


def _bare_name(cells: list[str]) -> str:
    """A # starts a comment."""
    return _COMMENT.sub("", " ".join(cells)).strip(f"{sheets.PADDING},;\x1a").strip('"')
