"""A process that turns the workbook on standard input into JSON: each visible sheet, or a problem.

calamine lays a sheet out whole, empty cells too, and aborts its process when memory runs out.
"""

import io
import json
import re
import resource
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, repeat

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from osgp_ws.imports.spreadsheets import appearance
from osgp_ws.imports.spreadsheets.layouts import ods, xls, xlsx
from osgp_ws.imports.spreadsheets.layouts.layout import Layout, UnreadableWorkbook
from osgp_ws.imports.spreadsheets.worksheets import Worksheet

MAX_CELLS = 20_000_000
_LIMITS = {resource.RLIMIT_AS: 1 << 30, resource.RLIMIT_CPU: 180, resource.RLIMIT_CORE: 0}
_MAX_CHARACTERS = 200_000_000
_ERROR_MARK = re.compile(rb' t="e"(?=[^<>]*>)')


def _with_errors_as_text(content: bytes) -> io.BytesIO:
    """Returns the workbook with each error cell of an .xlsx file turned into a text cell.

    calamine refuses a whole sheet for an error that it does not know, such as #SPILL!.
    """
    if not content.startswith(b"PK"):
        return io.BytesIO(content)
    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(mended, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name.endswith(".xml"):
                part = _ERROR_MARK.sub(b' t="str"', part)
            target.writestr(name, part, zipfile.ZIP_DEFLATED, compresslevel=1)
    return io.BytesIO(mended.getvalue())


def _layout_finder(content: bytes, sheet_names: list[str]) -> Callable[[str], Layout]:
    """Returns a function that gives a sheet's layout by the sheet's name."""
    if not content.startswith(b"PK"):
        return dict(zip(sheet_names, xls.layouts(content), strict=True)).__getitem__
    archive = zipfile.ZipFile(io.BytesIO(content))
    if xlsx.WORKBOOK_PART in archive.namelist():
        return partial(xlsx.layout, archive)
    if "content.xml" in archive.namelist():
        return ods.layouts(archive).__getitem__
    raise UnreadableWorkbook("it is not .xlsx, .xls or .ods, so we cannot see what is hidden in it")


def _rows(sheet: CalamineSheet, height: int, width: int) -> Iterator[Sequence[object]]:
    """Yields a sheet's values from cell A1, as `height` rows of `width` cells each.

    calamine gives the empty rows before the first value, but not the empty columns.
    """
    _, first_column = sheet.start or (0, 0)
    left_padding = [""] * first_column
    stored: Iterator[Sequence[object]] = chain(sheet.iter_rows() if sheet.end else (), repeat([]))
    for values in islice(stored, height):
        row = [*left_padding, *values][:width]
        yield row + [""] * (width - len(row))


def _values(sheet: CalamineSheet, layout: Layout) -> appearance.Values:
    """Returns a function that yields the sheet's rows. Raises MemoryError if it has too many cells.

    calamine leaves out a cell with only a formula or an error, so the layout may extend the sheet.
    """
    last_row, last_column = sheet.end or (-1, -1)
    for row, cells in layout.cells.items():
        for column, cell in cells.items():
            if cell.is_formula or cell.error:
                last_row = max(last_row, row)
                last_column = max(last_column, column)
    if (last_row + 1) * (last_column + 1) > MAX_CELLS:
        raise MemoryError
    return partial(_rows, sheet, last_row + 1, last_column + 1)


def _sheets(content: bytes) -> dict[str, Worksheet]:
    """Returns the workbook's visible worksheets that are not empty, by name."""
    workbook = CalamineWorkbook.from_filelike(_with_errors_as_text(content))
    layout_of = _layout_finder(content, workbook.sheet_names)
    worksheets = {}
    characters_left = _MAX_CHARACTERS
    for metadata in workbook.sheets_metadata:
        if metadata.visible != SheetVisibleEnum.Visible or metadata.typ != SheetTypeEnum.WorkSheet:
            continue
        layout = layout_of(metadata.name)
        values = _values(workbook.get_sheet_by_name(metadata.name), layout)
        sheet = appearance.worksheet(values, layout, characters_left)
        characters_left -= len(sheet.text)
        if sheet.text:
            worksheets[metadata.name] = sheet
    return worksheets


def _limit_resources() -> None:
    """Limits this process's memory and time and forbids a core dump, but raises no existing hard limit."""
    for kind, our_limit in _LIMITS.items():
        _, hard_limit = resource.getrlimit(kind)
        limit = our_limit if hard_limit == resource.RLIM_INFINITY else min(our_limit, hard_limit)
        resource.setrlimit(kind, (limit, limit))


def main() -> None:
    """Reads a workbook from standard input, and writes JSON: its sheets, or a text that says why it cannot."""
    _limit_resources()
    answer: dict[str, Worksheet] | str
    try:
        answer = _sheets(sys.stdin.buffer.read())
    except UnreadableWorkbook as error:
        answer = str(error)
    except PasswordError:
        answer = "it has a password"
    except (CalamineError, zipfile.BadZipFile) as error:
        if "limit exceeded" in str(error):
            raise MemoryError from None
        # For an .ods file, calamine does not say which.
        answer = f"it is damaged, too large, or no workbook ({error})"
    sys.stdout.write(json.dumps(answer, default=vars))


if __name__ == "__main__":
    main()
