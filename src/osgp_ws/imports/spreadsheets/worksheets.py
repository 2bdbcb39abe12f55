"""A worksheet as a person sees it, which the workbook's reader process hands over, and the rows read from it."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from osgp_ws.model.errors import Problem

# Stands for a line break within a cell.
LINE_BREAK = "\u2028"
_NAMED_AT_MOST = 5

# What to do with hidden rows and columns.
Hidden = Literal["include", "skip"]


class HiddenCells(Problem):
    """Raised if a sheet has hidden rows or columns, and the operator has not said what to do with them."""

    def __init__(self, finding: str) -> None:
        super().__init__(
            f"{finding}. Give --hidden include to take all, or --hidden skip for only the visible ones"
        )
        self.finding = finding


class CellNote(NamedTuple):
    """What must be known of a cell besides its text."""

    # Its number without the format, for a column of numbers.
    number: str | None = None
    # Why its text cannot be taken.
    problem: str | None = None
    # The line of the merged cell that its text comes from.
    merged_from: int | None = None


class Row(NamedTuple):
    line: int
    cells: list[str]
    # By column, for the cells that cannot be read.
    problems: dict[int, str]


@dataclass
class Worksheet:
    """A sheet's text and notes. Lines count from 1 and are the sheet's row numbers. Columns count from 0."""

    # CSV, with one line for each row.
    text: str = ""
    filled_columns: list[int] = field(default_factory=list)
    # Only those that hold something.
    hidden_lines: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    # By line and column.
    notes: dict[int, dict[int, CellNote]] = field(default_factory=dict)

    def refuse_hidden(self, name: str, header_line: int, columns: Container[int]) -> None:
        """Raises HiddenCells if a row below the header, or one of these columns, is hidden."""
        lines = [str(line) for line in self.hidden_lines if line > header_line]
        letters = [column_letters(column) for column in self.hidden_columns if column in columns]
        hidden_parts = []
        if lines:
            hidden_parts.append(f"rows ({_list_first_few(lines)})")
        if letters:
            hidden_parts.append(f"columns ({_list_first_few(letters)})")
        if hidden_parts:
            raise HiddenCells(f"{name} has hidden {' and '.join(hidden_parts)}")

    def without_hidden(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yields the visible rows, with the cells of hidden columns emptied."""
        hidden_lines = set(self.hidden_lines)
        hidden_columns = set(self.hidden_columns)
        for row in rows:
            if row.line not in hidden_lines:
                cells = ["" if column in hidden_columns else cell for column, cell in enumerate(row.cells)]
                problems = {
                    column: problem
                    for column, problem in row.problems.items()
                    if column not in hidden_columns
                }
                yield Row(row.line, cells, problems)

    def with_notes(self, row: Row, header_line: int, columns: Container[int], numeric: Container[int]) -> Row:
        """Returns the row with its cells' notes applied: line breaks, unformatted numbers and problems.

        `columns` are those that will be read, and `numeric` those of them that hold numbers.
        """
        cells = [cell.replace(LINE_BREAK, "\n") for cell in row.cells]
        problems = {}
        for column, note in self.notes.get(row.line, {}).items():
            if column >= len(cells):
                continue
            if note.merged_from is not None and note.merged_from <= header_line:
                # A heading that is two rows high.
                cells[column] = ""
            elif note.number is not None and column in numeric:
                cells[column] = note.number
            elif note.problem and column in columns:
                problems[column] = f"cell {column_letters(column)}{row.line}: {note.problem}"
        return Row(row.line, cells, problems)


def column_letters(column: int) -> str:
    """Returns a column's name in a spreadsheet: 0 is A, and 26 is AA."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def _list_first_few(names: list[str]) -> str:
    """Returns the first few names, and how many more there are."""
    more = len(names) - _NAMED_AT_MOST
    return ", ".join(names[:_NAMED_AT_MOST]) + (f" and {more:,} more" if more > 0 else "")
