"""What a move read, took and left out. It keeps counts, and passes each detail on."""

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
class Tally:
    read: int = 0
    left_out: int = 0
    # By outcome and reason.
    reasons: Counter[tuple[str, str]] = field(default_factory=Counter)


class Report:
    def __init__(self, write_detail: Callable[[list[Any]], object]) -> None:
        self._write_detail = write_detail
        self.tables: dict[str, Tally] = defaultdict(Tally)
        # What it means for this installation, such as "device added".
        self.changes = Counter[str]()
        self.tasks: list[dict[str, Any]] = []
        self.warnings: list[str] = []

    def leave_out(self, table: str, about: object, reason: str, detail: object = "", rows: int = 1) -> None:
        self.tables[table].left_out += rows
        self.note(table, about, ROW_LEFT_OUT, reason, detail, rows)

    def note(
        self, table: str, about: object, outcome: str, reason: str, detail: object = "", rows: int = 1
    ) -> None:
        self.tables[table].reasons[outcome, reason] += rows
        self._write_detail([table, about, outcome, reason, str(detail)])

    def valid(self, table: str, about: str, kind: type[Fields], given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the values that we can hold."""
        values, problems = kind.salvage(given)
        for name, message in problems:
            self.note(table, about, VALUE_LEFT_OUT, f"{name} is not valid", message)
        return values
