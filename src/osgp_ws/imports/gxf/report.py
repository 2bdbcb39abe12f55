"""The report of a move from GXF: what was read, taken and left out.

It keeps counts, and passes each detail on.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from osgp_ws.model.fields import Fields

DETAIL_COLUMNS = ("table", "about", "outcome", "reason", "detail")
ROW_LEFT_OUT = "row left out"
VALUE_LEFT_OUT = "value left out"
REMARK = "remark"
NO_DEVICE = "its device is gone, or was left out"


@dataclass
class TableCounts:
    read: int = 0
    left_out: int = 0
    # By outcome and reason.
    reasons: Counter[tuple[str, str]] = field(default_factory=Counter)


class GxfImportReport:
    def __init__(self, write_detail: Callable[[list[Any]], object]) -> None:
        self._write_detail = write_detail
        self.tables: dict[str, TableCounts] = defaultdict(TableCounts)
        # The number of items by kind and outcome, such as "device added".
        self.changes = Counter[str]()
        # GXF's scheduled tasks that it has not run yet.
        self.tasks: list[dict[str, Any]] = []
        self.warnings: list[str] = []

    def leave_out(self, table: str, about: object, reason: str, detail: object = "", rows: int = 1) -> None:
        """Records that rows of one of GXF's tables are not imported.

        `about` names their device or the like.
        """
        self.tables[table].left_out += rows
        self.note(table, about, ROW_LEFT_OUT, reason, detail, rows)

    def note(
        self, table: str, about: object, outcome: str, reason: str, detail: object = "", rows: int = 1
    ) -> None:
        """Counts the reason under its table, and writes one line of details."""
        self.tables[table].reasons[outcome, reason] += rows
        self._write_detail([table, about, outcome, reason, str(detail)])

    def keep_valid(
        self, table: str, about: str, field_class: type[Fields], given: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Returns those of the given values that are valid, and notes each of the others as left out."""
        values, problems = field_class.salvage(given)
        for name, message in problems:
            self.note(table, about, VALUE_LEFT_OUT, f"{name} is not valid", message)
        return values
