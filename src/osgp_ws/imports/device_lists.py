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


def read(sheet_sources: list[Source], check: Callable[[str], str] = identifications.checked) -> list[str]:
    """Returns the identifications in a list, in their order and each once. `check` refuses an invalid one."""
    if not sheet_sources:
        return []
    names = []
    for row in _device_rows(sheet_sources):
        try:
            names.append(_checked_name(row, check))
        except Problem as problem:
            raise Problem(f"line {row.line} of the device list: {problem}") from None
    return [name for name in dict.fromkeys(names) if name]


def _checked_name(row: Row, check: Callable[[str], str]) -> str:
    """Returns the row's identification, or "" for a blank row. Raises a Problem for one that cannot be used."""
    if row.problems:
        first_problem = next(iter(row.problems.values()))
        raise Problem(first_problem)
    name = "".join(row.cells)
    return check(name) if name else ""


def _device_rows(sheet_sources: list[Source]) -> Iterator[Row]:
    """Returns the list's rows, each with the device's identification as its only cell."""
    try:
        sheet = sheets.find(sheet_sources, lambda columns: any(name in columns for name in _HEADINGS))
    except sheets.NoHeader:
        return (
            row._replace(cells=[_headerless_name(row.cells)])
            for row in _headerless_rows(sources.only_one(sheet_sources))
        )
    column = next(sheet.columns.index(name) for name in _HEADINGS if name in sheet.columns)
    return (row._replace(cells=row.cells[column : column + 1]) for row in sheet.rows([column]))


def _headerless_rows(source: Source) -> Iterable[Row]:
    """Returns the rows of a list that has no header: a text file's lines, or a worksheet's rows."""
    if source.worksheet is None:
        return (Row(number, [line], {}) for number, line in enumerate(source.lines(), 1))
    rows = (Row(number, cells, {}) for number, cells in enumerate(csv.reader(source.lines()), 1))
    return sheets.visible_rows(source, rows, 0, source.worksheet.filled_columns)


def _headerless_name(cells: list[str]) -> str:
    """Returns the identification in a row without a header: without quotes, separators or a # comment."""
    return _COMMENT.sub("", " ".join(cells)).strip(f"{sheets.PADDING},;\x1a").strip('"')
