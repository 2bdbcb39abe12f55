"""A sheet's layout, in the same form for every format. Rows and columns count from 0."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple


class UnreadableWorkbook(Exception):
    """Raised for a workbook that we cannot read. Its message is the cause, such as "it has a password"."""


class Area(NamedTuple):
    rows: range
    columns: range


@dataclass(slots=True)
class CellLayout:
    # Excel's code, such as 00000.
    number_format: str | None = None
    # Its value as it was last shown, which only .ods keeps.
    shown: str | None = None
    error: str | None = None
    is_formula: bool = False
    lacks_result: bool = False


@dataclass
class Layout:
    # By row and column. Plain cells are left out.
    cells: defaultdict[int, dict[int, CellLayout]] = field(default_factory=lambda: defaultdict(dict))
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[Area] = field(default_factory=list)
    # Whether a spreadsheet has worked out the formulas' results. None if the file does not tell.
    is_calculated: bool | None = None
