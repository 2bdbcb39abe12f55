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
    """calamine refuses a whole .xlsx sheet for an error that it does not know, such as #SPILL!."""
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


def _layouts(content: bytes, sheet_names: list[str]) -> Callable[[str], Layout]:
    """Gives a sheet's layout by its name."""
    if not content.startswith(b"PK"):
        return dict(zip(sheet_names, xls.layouts(content), strict=True)).__getitem__
    archive = zipfile.ZipFile(io.BytesIO(content))
    if xlsx.WORKBOOK_PART in archive.namelist():
        return partial(xlsx.layout, archive)
    if "content.xml" in archive.namelist():
        return ods.layouts(archive).__getitem__
    raise UnreadableWorkbook("it is not .xlsx, .xls or .ods, so we cannot see what is hidden in it")


def _rows(sheet: CalamineSheet, height: int, width: int) -> Iterator[Sequence[object]]:
    """From A1. calamine gives the empty rows before the first value, but not the empty columns."""
    before = [""] * (sheet.start[1] if sheet.start else 0)
    stored: Iterator[Sequence[object]] = chain(sheet.iter_rows() if sheet.end else (), repeat([]))
    for values in islice(stored, height):
        row = [*before, *values][:width]
        yield row + [""] * (width - len(row))


def _values(sheet: CalamineSheet, layout: Layout) -> appearance.Values:
    """calamine leaves out a cell with only a formula or an error, so those may lie beyond its last."""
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
    workbook = CalamineWorkbook.from_filelike(_with_errors_as_text(content))
    layout_of = _layouts(content, workbook.sheet_names)
    found = {}
    room = _MAX_CHARACTERS
    for one in workbook.sheets_metadata:
        if one.visible != SheetVisibleEnum.Visible or one.typ != SheetTypeEnum.WorkSheet:
            continue
        layout = layout_of(one.name)
        sheet = appearance.worksheet(_values(workbook.get_sheet_by_name(one.name), layout), layout, room)
        room -= len(sheet.text)
        if sheet.text:
            found[one.name] = sheet
    return found


def _limit_resources() -> None:
    for kind, wanted in _LIMITS.items():
        _, allowed = resource.getrlimit(kind)
        limit = wanted if allowed == resource.RLIM_INFINITY else min(wanted, allowed)
        resource.setrlimit(kind, (limit, limit))


def main() -> None:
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
