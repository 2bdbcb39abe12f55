"""Printing for people and for programs: tables, JSON and progress bars."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain, starmap
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic_core import to_json, to_jsonable_python
from rich.cells import cell_len
from rich.console import Console
from rich.style import Style

from osgp_ws.cli.shared.terminal import escaped
from osgp_ws.model import clock
from osgp_ws.model.batches import batched

if TYPE_CHECKING:
    from rich.progress import Progress

_LINES_AT_ONCE = 1000
_COLOURS = {
    **dict.fromkeys(("succeeded", "completed", "verified", "confirmed"), "green"),
    **dict.fromkeys(("failed", "halted", "unrestored", "drifted"), "red"),
    **dict.fromkeys(("queued", "paused", "unread"), "yellow"),
    "running": "cyan",
    "cancelled": "dim",
}


def remark(text: str) -> None:
    """Prints on standard error, which leaves the output fit for programs."""
    print(printable(text), file=sys.stderr)


def plain(record: object) -> dict[str, Any]:
    """Returns a record as JSON values, with its times in ISO 8601."""
    return with_iso_times(to_jsonable_python(record))


def with_iso_times(values: dict[str, Any]) -> dict[str, Any]:
    """Returns the values with each time in ISO 8601. A time is known by its name."""
    return values | {
        name: clock.iso(values[name]) for name in _time_names(tuple(values)) if isinstance(values[name], int)
    }


@cache
def _time_names(names: tuple[str, ...]) -> list[str]:
    return [name for name in names if name == "at" or name.endswith(("_at", "_date", "_until"))]


def printable(value: object) -> str:
    """Returns a value as text for people, which cannot steer the terminal. None and an empty list are blank."""
    if isinstance(value, str):
        return escaped(str(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict | list):
        return escaped(json.dumps(value, ensure_ascii=False)) if value != [] else ""
    return "" if value is None else escaped(str(value))


class _Cell(NamedTuple):
    text: str
    # As rich names it; empty for plain text.
    style: str


def _print_columns(lines: Iterable[Sequence[_Cell]]) -> None:
    """Prints the lines in aligned columns, a batch at a time. A column widens when a later batch needs it.

    This is not rich's Table, which holds every row and takes 1 ms for each.
    """
    has_colours = bool(Console().color_system)
    widths: dict[int, int] = {}

    def padded(index: int, cell: _Cell) -> str:
        padding = " " * (widths[index] - _width(cell.text))
        if has_colours and cell.style:
            return Style.parse(cell.style).render(cell.text) + padding
        return cell.text + padding

    def joined(line: Sequence[_Cell]) -> str:
        return "  ".join(starmap(padded, enumerate(line))).rstrip()

    for batch in batched(lines, _LINES_AT_ONCE):
        for index, column in enumerate(zip(*batch, strict=True)):
            widest = max(_width(cell.text) for cell in column)
            widths[index] = max(widths.get(index, 0), widest)
        print("\n".join(map(joined, batch)))


def _width(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)


def _styled(value: object) -> _Cell:
    """Returns the value as a cell, in the colour of its state if it names one."""
    text = printable(value)
    return _Cell(text, _COLOURS.get(text, ""))


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def print_list(
    rows: Iterable[Mapping[str, Any]], columns: Sequence[str], as_json: bool, when_empty: str
) -> None:
    """Prints the rows as JSON, or their `columns` as a table. It prints as they come, and never holds a fleet."""
    rest = iter(rows)
    first = next(rest, None)
    if first is None:
        print("[]" if as_json else when_empty)
    elif as_json:
        _print_json_array(chain([first], rest))
    else:
        print_table(chain([first], rest), columns)


def print_table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> None:
    heading = [_Cell(name.replace("_", " ").upper(), "bold") for name in columns]
    lines = ([_styled(row[name]) for name in columns] for row in rows)
    _print_columns(chain([heading], lines))


def _print_json_array(rows: Iterable[Mapping[str, Any]]) -> None:
    """Prints one or more rows as a single JSON array, a batch at a time."""
    separator = "["
    for batch in batched(rows, _LINES_AT_ONCE):
        array = to_json(batch, indent=2, ensure_ascii=True).decode()
        print(separator + array.removeprefix("[").removesuffix("\n]"), end="")
        separator = ","
    print("\n]")


def print_fields(values: Mapping[str, Any]) -> None:
    """Prints each value that is not blank on a line, after its name."""
    _print_columns(
        [_Cell(name, "bold"), _styled(value)] for name, value in values.items() if printable(value)
    )


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Shows one progress bar. Yields the function that updates it: with a stage, how much is done, and of what."""
    with progress_bars() as bars:
        bar = bars.add_task("starting", total=None)
        yield lambda stage, done, total: bars.update(bar, description=stage, completed=done, total=total)


def progress_bars() -> "Progress":
    """Returns a display for progress bars. It is on standard error, and shows only if that is a terminal."""
    # Late, since few commands need it and loading takes most of a command's time.
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    return Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
        redirect_stdout=False,
    )
