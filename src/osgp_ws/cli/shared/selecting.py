"""The options that choose many devices: a list in a file, or a filter."""

from pathlib import Path
from typing import Annotated

from typer import Option

from osgp_ws.cli.shared import files
from osgp_ws.imports import device_lists
from osgp_ws.imports.spreadsheets.worksheets import Hidden
from osgp_ws.store.fleet.selection import FILTER_FIELDS, Selection

Where = Annotated[
    list[str] | None,
    Option(
        metavar="FIELD=PATTERN",
        help=f"In place of a list. May be repeated; * is any text. Fields: {', '.join(FILTER_FIELDS)}.",
    ),
]


def from_options(
    list_file: Path | None,
    encoding: str | None,
    sheet: str | None,
    hidden: Hidden | None,
    where: list[str] | None,
) -> Selection:
    """Returns the devices that --devices or --where choose. The other three options say how to read the list."""
    names = device_lists.read(files.opened(list_file, encoding, sheet, hidden)) if list_file else None
    return Selection.of(names, where or [])
