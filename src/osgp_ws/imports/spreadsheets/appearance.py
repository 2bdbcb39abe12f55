"""Combines a sheet's stored values and its layout into what a person sees in it."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from osgp_ws.imports.spreadsheets import number_formats
from osgp_ws.imports.spreadsheets.layouts.layout import Area, CellLayout, Layout
from osgp_ws.imports.spreadsheets.worksheets import LINE_BREAK, CellNote, Worksheet, column_letters

# Gives a sheet's rows from the first, each from column A, as often as it is called.
Values = Callable[[], Iterable[Sequence[object]]]
# The text that is shown, and its note. A plain tuple, since a sheet can have millions.
_Cell = tuple[str, CellNote]

_NO_NOTE = CellNote()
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
    """Returns the sheet as CSV text with notes. Raises MemoryError if that exceeds `max_characters`."""
    sheet = Worksheet()
    text = io.StringIO()
    writer = csv.writer(text)
    filled_columns: set[int] = set()
    rows = _with_merged(_shown_rows(values, layout), layout.merged)
    for row, cells in enumerate(rows):
        filled = [column for column, cell in enumerate(cells) if _is_filled(cell)]
        filled_columns.update(filled)
        if filled and row in layout.hidden_rows:
            sheet.hidden_lines.append(row + 1)
        notes = {column: note for column, (_, note) in enumerate(cells) if note != _NO_NOTE}
        if notes:
            sheet.notes[row + 1] = notes
        writer.writerow(shown for shown, _ in cells)
        if text.tell() > max_characters:
            raise MemoryError
    sheet.text = text.getvalue() if filled_columns else ""
    sheet.filled_columns = sorted(filled_columns)
    sheet.hidden_columns = sorted(layout.hidden_columns & filled_columns)
    return sheet


def _shown_rows(values: Values, layout: Layout) -> Iterator[list[_Cell]]:
    """Yields each row's cells as they are shown, apart from merging."""
    is_calculated = _has_results(values, layout) if layout.is_calculated is None else layout.is_calculated
    for row, stored in enumerate(values()):
        cells = [(_plain_text(value), _NO_NOTE) for value in stored]
        for column, cell in layout.cells.get(row, {}).items():
            if column < len(cells):
                cells[column] = _shown_cell(stored[column], cell, is_calculated)
        yield cells


def _has_results(values: Values, layout: Layout) -> bool:
    """Returns whether any formula has a real result, and not a placeholder that a program has saved."""
    return any(
        cell.is_formula and (cell.error or stored[column] not in _PLACEHOLDERS)
        for row, stored in enumerate(values())
        for column, cell in layout.cells.get(row, {}).items()
        if column < len(stored)
    )


def _shown_cell(value: object, cell: CellLayout, is_calculated: bool) -> _Cell:
    """Returns a cell as it is shown, with a problem in its note if it has an error or lacks its result."""
    if cell.error:
        return cell.error, CellNote(problem=f"{cell.error!r} is a spreadsheet's error, in place of a value")
    if cell.lacks_result or (cell.is_formula and not is_calculated and value in _PLACEHOLDERS):
        return "", CellNote(problem=_NOT_CALCULATED)
    if isinstance(value, str) and cell.shown is not None:
        return _plain_text(cell.shown), _NO_NOTE
    if isinstance(value, str) and value and cell.number_format:
        return _plain_text(number_formats.show_text(value, cell.number_format)), _NO_NOTE
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _FIRST_ROUNDED_NUMBER:
        return _shown_number(value, cell)
    return _plain_text(value), _NO_NOTE


def _shown_number(value: float, cell: CellLayout) -> _Cell:
    """Returns a number as its format shows it. Where that differs, the note has the plain number."""
    number = _plain_text(value)
    shown = number if cell.shown is None else cell.shown
    if cell.number_format:
        try:
            shown = number_formats.show_number(Decimal(number), cell.number_format)
        except number_formats.UnsupportedFormat:
            problem = f"we cannot show {number} in the format {cell.number_format}. Enter it as text"
            return number, CellNote(number=number, problem=problem)
    # A number that its format leaves blank is blank in every column.
    note = _NO_NOTE if shown.strip() in (number, "") else CellNote(number=number)
    return _plain_text(shown), note


def _plain_text(value: object) -> str:
    """Returns a value as text without a format.

    It is one line, so that line numbers are the sheet's row numbers.
    """
    if isinstance(value, str):
        return value if value.isprintable() else value.replace("\r\n", "\n").translate(_ON_ONE_LINE)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and abs(value) >= _FIRST_ROUNDED_NUMBER:
        # With an exponent, as a spreadsheet shows it, so that the loss of digits is noticed.
        return f"{value:.5E}"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _with_merged(rows: Iterable[list[_Cell]], merged: list[Area]) -> Iterator[list[_Cell]]:
    """Yields the rows, with each merged cell repeated in those of its rows that hold something of their own."""
    by_first_row = defaultdict(list)
    for area in merged:
        by_first_row[area.rows.start].append(area)
    # The merged areas that cover this row, each with its top left cell.
    covering: list[tuple[Area, _Cell]] = []
    for row, cells in enumerate(rows):
        starting = [area for area in by_first_row.get(row, ()) if area.columns.start < len(cells)]
        covering = [(area, top_left) for area, top_left in covering if row in area.rows]
        covering += [(area, cells[area.columns.start]) for area in starting]
        for area, _ in covering:
            # A covered cell may still hold a value, which nobody sees.
            for column in _covered_columns(area, cells):
                cells[column] = _EMPTY
        if starting or (covering and any(map(_is_filled, cells))):
            for area, top_left in covering:
                _fill_merged_area(top_left, area, cells)
        yield cells


def _fill_merged_area(top_left: _Cell, area: Area, cells: list[_Cell]) -> None:
    """Puts a merged area's value in its first column of this row, and a problem in its other columns.

    A value across several columns is ambiguous: it may be meant for the first, for each, or as a title.
    """
    if not _is_filled(top_left):
        return
    shown, note = top_left
    line = area.rows.start + 1
    cells[area.columns.start] = (shown, note._replace(merged_from=line))
    cell_name = f"{column_letters(area.columns.start)}{line}"
    problem = f"it is merged with {cell_name}, which is in another column. Give each column a cell of its own"
    for column in _covered_columns(area, cells)[1:]:
        cells[column] = ("", CellNote(problem=problem, merged_from=line))


def _covered_columns(area: Area, cells: list[_Cell]) -> range:
    """Returns the area's columns, as far as this row has cells."""
    return range(area.columns.start, min(area.columns.stop, len(cells)))


def _is_filled(cell: _Cell) -> bool:
    """Returns whether a cell shows something, or would if its formula had been calculated."""
    shown, note = cell
    return bool(shown.strip()) or note.problem == _NOT_CALCULATED
