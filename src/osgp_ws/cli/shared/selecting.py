"""The options that choose many devices: a list in a file, a filter, or a group."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from osgp_ws.cli.shared import files
from osgp_ws.imports import device_lists
from osgp_ws.imports.spreadsheets.worksheets import Hidden
from osgp_ws.model import fields
from osgp_ws.model.errors import Problem
from osgp_ws.store.fleet.selection import EVERY_DEVICE, FILTER_FIELDS, Selection

Names = Annotated[list[str] | None, Argument(metavar="ID", help="Or give --devices, --where or --group.")]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="FIELD=PATTERN",
        help="In place of a list. May be repeated: each field must match one of its patterns. * is any text."
        f" Fields: {', '.join(FILTER_FIELDS)}.",
    ),
]
Groups = Annotated[
    list[str] | None,
    Option("--group", metavar="NAME", help="The members of this group. May be repeated."),
]


def from_options(
    list_file: Path | None,
    encoding: str | None,
    sheet: str | None,
    hidden: Hidden | None,
    where: list[str] | None,
    groups: list[str] | None,
    organisation: str | None,
) -> Selection:
    """Returns the devices that --devices, --where or --group choose. A filter narrows groups.

    The three options after the first say how to read the list, and the last says whose groups are meant.
    """
    names = device_lists.read(files.opened(list_file, encoding, sheet, hidden)) if list_file else None
    selection = Selection.of(names, where or [])
    if not groups:
        return selection
    if names is not None:
        raise Problem("choose the devices by a list or by group, not by both")
    return replace(selection, groups=groups, holder=organisation)


def with_names(selection: Selection, names: list[str] | None) -> Selection:
    """Adds the devices that are named as arguments. Raises Problem if the selection is by filter or group."""
    if not names:
        return selection
    if selection.patterns or selection.groups:
        raise Problem("choose the devices by name or by a filter, not by both")
    return Selection(
        names=list(dict.fromkeys([*map(fields.identification, names), *(selection.names or ())]))
    )


def require_some(selection: Selection) -> Selection:
    """Raises Problem if no option has chosen any devices, since all of them is seldom what was meant."""
    if selection == EVERY_DEVICE:
        raise Problem(
            "name the devices, or give --devices or --where or --group; for all, give --where 'identification=*'"
        )
    return selection
