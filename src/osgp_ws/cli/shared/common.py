"""What the commands share: opening the store, and printing for people or for programs.

What only some of them need is imported late, since loading takes most of a command's time.
"""

import getpass
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from functools import cache
from itertools import chain, starmap
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic_core import to_json, to_jsonable_python
from rich.cells import cell_len
from rich.console import Console
from rich.style import Style

from osgp_ws.bulk import jobs
from osgp_ws.cli.shared.help_texts import example
from osgp_ws.cli.shared.terminal import escaped
from osgp_ws.cli.shared.values import LARGEST_NUMBER
from osgp_ws.housekeeping.schema import open_database
from osgp_ws.model import clock
from osgp_ws.model.batches import batched
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection, Database, Query, Transaction

if TYPE_CHECKING:
    from rich.progress import Progress

    from osgp_ws.store.queue.intake import Intake


def _capped(limit: int | None) -> int | None:
    """Scripts give a huge limit to mean none."""
    return limit and min(limit, LARGEST_NUMBER)


Opening = Callable[[], AbstractContextManager[Database]]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Limit = Annotated[int | None, typer.Option(min=1, callback=_capped, help="At most this many.")]

_LINES_AT_ONCE = 1000
_COLOURS = {
    **dict.fromkeys(("succeeded", "completed", "verified", "confirmed"), "green"),
    **dict.fromkeys(("failed", "halted", "unrestored", "drifted"), "red"),
    **dict.fromkeys(("queued", "paused", "unread"), "yellow"),
    "running": "cyan",
    "cancelled": "dim",
}


def group(summary: str, *examples: str) -> typer.Typer:
    return typer.Typer(help=summary, epilog=example(*examples), no_args_is_help=True, rich_markup_mode=None)


def database() -> AbstractContextManager[Database]:
    return closing(open_database(Settings.load()))


@contextmanager
def fleet() -> Iterator[Database]:
    """The database, for a command that must not see half of an import."""
    with database() as opened:
        if opened.read(jobs.exist):
            from osgp_ws.imports.storing import staged_imports

            staged_imports.settle(opened, remark)
        yield opened


@contextmanager
def reading(opening: Opening = database) -> Iterator[Connection]:
    with opening() as opened, opened.reading() as connection:
        yield connection


@contextmanager
def writing(opening: Opening = database) -> Iterator[Transaction]:
    with opening() as opened, opened.transaction() as transaction:
        yield transaction


def remark(text: str) -> None:
    """On standard error, which leaves the output fit for programs."""
    print(printable(text), file=sys.stderr)


def intake() -> "Intake":
    from osgp_ws.requests.accepting import new_intake

    return new_intake(Settings.load())


def operator_name() -> str:
    try:
        return f"{os.environ.get('SUDO_USER') or getpass.getuser()} (command line)"
    except (KeyError, OSError):
        # A container's user often has no name.
        return "command line"


def plain(record: object) -> dict[str, Any]:
    """A record as JSON values, with its times in ISO 8601."""
    return with_iso_times(to_jsonable_python(record))


def with_iso_times(values: dict[str, Any]) -> dict[str, Any]:
    return values | {
        name: clock.iso(values[name]) for name in _times(tuple(values)) if isinstance(values[name], int)
    }


@cache
def _times(names: tuple[str, ...]) -> list[str]:
    return [name for name in names if name == "at" or name.endswith(("_at", "_date", "_until"))]


def printable(value: object) -> str:
    if isinstance(value, str):
        return escaped(str(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict | list):
        return escaped(json.dumps(value, ensure_ascii=False)) if value != [] else ""
    return "" if value is None else escaped(str(value))


def _print_columns(lines: Iterable[Sequence[tuple[str, str]]]) -> None:
    """Texts with their styles. Not rich's Table, which holds every row and takes 1 ms for each."""
    colours = Console().color_system
    widths = dict[int, int]()

    def cell(place: int, styled: tuple[str, str]) -> str:
        text, style = styled
        return (Style.parse(style).render(text) if colours and style else text) + " " * (
            widths[place] - _width(text)
        )

    for some in batched(lines, _LINES_AT_ONCE):
        for place, column in enumerate(zip(*some, strict=True)):
            widths[place] = max(widths.get(place, 0), *(_width(text) for text, _ in column))
        print("\n".join("  ".join(starmap(cell, enumerate(line))).rstrip() for line in some))


def _width(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)


def _styled(value: object) -> tuple[str, str]:
    return (text := printable(value)), _COLOURS.get(text, "")


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def print_list(
    rows: Iterable[Mapping[str, Any]], columns: Sequence[str], as_json: bool, when_empty: str
) -> None:
    """As they come, so that a whole fleet is never held."""
    rest = iter(rows)
    first = next(rest, None)
    if first is None:
        print("[]" if as_json else when_empty)
    elif as_json:
        before = b"["
        for some in batched(chain([first], rest), _LINES_AT_ONCE):
            print((before + to_json(some, indent=2, ensure_ascii=True)[1:-2]).decode(), end="")
            before = b","
        print("\n]")
    else:
        heading = [(name.replace("_", " ").upper(), "bold") for name in columns]
        lines = ([_styled(row[name]) for name in columns] for row in chain([first], rest))
        _print_columns(chain([heading], lines))


def print_records(query: Query[[], list[Any]], columns: Sequence[str], as_json: bool, empty: str) -> None:
    with database() as opened:
        print_list(map(plain, opened.read(query)), columns, as_json, empty)


def print_fields(values: Mapping[str, Any]) -> None:
    _print_columns([(name, "bold"), _styled(value)] for name, value in values.items() if printable(value))


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """One bar, which is given a stage, how much of it is done, and its size."""
    with progress_bars() as bars:
        bar = bars.add_task("starting", total=None)
        yield lambda stage, done, total: bars.update(bar, description=stage, completed=done, total=total)


def progress_bars() -> "Progress":
    """On standard error, and only if that is a terminal."""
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
