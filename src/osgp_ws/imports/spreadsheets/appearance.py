"""Puts a sheet's stored values and its layout together into what a person sees in it."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from osgp_ws.imports.spreadsheets import number_formats
from osgp_ws.imports.spreadsheets.layouts.layout import Area, CellLayout, Layout
from osgp_ws.imports.spreadsheets.worksheets import LINE_BREAK, Note, Worksheet, column_letters

# Gives a sheet's rows from the first, each from column A, as often as it is called.
Values = Callable[[], Iterable[Sequence[object]]]
_Cell = tuple[str, Note]

_NO_NOTE = Note()
_EMPTY = ("", _NO_NOTE)
_ON_ONE_LINE = str.maketrans("\r\n", LINE_BREAK * 2)
# A spreadsheet keeps 15 digits.
_FIRST_ROUNDED_NUMBER = 1e15
# What programs save as the result of a formula that they have not worked out.
_PLACEHOLDERS = (0, "", "0")
_NOT_CALCULATED = (
    "its formula has no saved result, or only a 0 that may stand in for one. Recalculate the workbook in a"
    " spreadsheet and save it, or replace the formula with its value"
)


def worksheet(values: Values, layout: Layout, max_characters: int) -> Worksheet:
    found = Worksheet()
    text = io.StringIO()
    writer = csv.writer(text)
    filled_columns: set[int] = set()
    for row, cells in enumerate(_with_merged(_shown_rows(values, layout), layout.merged)):
        filled = [column for column, cell in enumerate(cells) if _is_filled(cell)]
        filled_columns.update(filled)
        if filled and row in layout.hidden_rows:
            found.hidden_lines.append(row + 1)
        notes = {column: note for column, (_, note) in enumerate(cells) if note != _NO_NOTE}
        if notes:
            found.notes[row + 1] = notes
        writer.writerow(shown for shown, _ in cells)
        if text.tell() > max_characters:
            raise MemoryError
    found.text = text.getvalue() if filled_columns else ""
    found.filled_columns = sorted(filled_columns)
    found.hidden_columns = sorted(layout.hidden_columns & filled_columns)
    return found


def _shown_rows(values: Values, layout: Layout) -> Iterator[list[_Cell]]:
    is_calculated = _has_results(values, layout) if layout.is_calculated is None else layout.is_calculated
    for row, stored in enumerate(values()):
        cells = [(_plain(value), _NO_NOTE) for value in stored]
        for column, cell in layout.cells.get(row, {}).items():
            if column < len(cells):
                cells[column] = _shown(stored[column], cell, is_calculated)
        yield cells


def _has_results(values: Values, layout: Layout) -> bool:
    """Whether any formula has a result that a program would not have made up."""
    return any(
        cell.is_formula and (cell.error or stored[column] not in _PLACEHOLDERS)
        for row, stored in enumerate(values())
        for column, cell in layout.cells.get(row, {}).items()
        if column < len(stored)
    )


def _shown(value: object, cell: CellLayout, is_calculated: bool) -> _Cell:
    if cell.error:
        return cell.error, Note(problem=f"{cell.error!r} is a spreadsheet's error, in place of a value")
    if cell.lacks_result or (cell.is_formula and not is_calculated and value in _PLACEHOLDERS):
        return "", Note(problem=_NOT_CALCULATED)
    if isinstance(value, str) and cell.shown is not None:
        return _plain(cell.shown), _NO_NOTE
    if isinstance(value, str) and value and cell.number_format:
        return _plain(number_formats.show_text(value, cell.number_format)), _NO_NOTE
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _FIRST_ROUNDED_NUMBER:
        return _shown_number(value, cell)
    return _plain(value), _NO_NOTE


def _shown_number(value: float, cell: CellLayout) -> _Cell:
    number = _plain(value)
    shown = number if cell.shown is None else cell.shown
    if cell.number_format:
        try:
            shown = number_formats.show_number(Decimal(number), cell.number_format)
        except number_formats.UnsupportedFormat:
            problem = f"we cannot show {number} in the format {cell.number_format}. Enter it as text"
            return number, Note(number, problem)
    # A number that its format leaves blank is blank in every column.
    return _plain(shown), _NO_NOTE if shown.strip() in (number, "") else Note(number)


def _plain(value: object) -> str:
    """Without a format. On one line, so that line numbers are the sheet's row numbers."""
    if isinstance(value, str):
        return value if value.isprintable() else value.replace("\r\n", "\n").translate(_ON_ONE_LINE)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and abs(value) >= _FIRST_ROUNDED_NUMBER:
        # Written as a spreadsheet shows it, the loss of digits is noticed.
        return f"{value:.5E}"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _with_merged(rows: Iterable[list[_Cell]], merged: list[Area]) -> Iterator[list[_Cell]]:
    """Repeats a merged cell in each of its rows that holds something of its own."""
    by_first_row = defaultdict(list)
    for area in merged:
        by_first_row[area.rows.start].append(area)
    current: list[tuple[Area, _Cell]] = []
    for row, cells in enumerate(rows):
        starting = [area for area in by_first_row.get(row, ()) if area.columns.start < len(cells)]
        current = [(area, first) for area, first in current if row in area.rows]
        current += [(area, cells[area.columns.start]) for area in starting]
        for area, _ in current:
            # A covered cell may still hold a value, which nobody sees.
            for column in _columns(area, cells):
                cells[column] = _EMPTY
        if starting or (current and any(map(_is_filled, cells))):
            for area, first in current:
                _spread(first, area, cells)
        yield cells


def _spread(first: _Cell, area: Area, cells: list[_Cell]) -> None:
    """Into one row. A value across several columns may be meant for the first, for each, or as a title."""
    if not _is_filled(first):
        return
    shown, note = first
    line = area.rows.start + 1
    cells[area.columns.start] = (shown, note._replace(merged_from=line))
    name = f"{column_letters(area.columns.start)}{line}"
    problem = f"it is merged with {name}, which is in another column. Give each column a cell of its own"
    for column in _columns(area, cells)[1:]:
        cells[column] = ("", Note(problem=problem, merged_from=line))


def _columns(area: Area, cells: list[_Cell]) -> range:
    return range(area.columns.start, min(area.columns.stop, len(cells)))


def _is_filled(cell: _Cell) -> bool:
    shown, note = cell
    return bool(shown.strip()) or note.problem == _NOT_CALCULATED
