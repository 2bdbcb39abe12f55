"""The options for the tables and lists that people give us, and opening them."""

from pathlib import Path
from typing import Annotated

from typer import Option

from osgp_ws.cli.shared import printing
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.imports.spreadsheets.sources import Source
from osgp_ws.imports.spreadsheets.worksheets import Hidden

ListFile = Annotated[
    Path | None,
    Option(
        "--devices",
        metavar="LIST_FILE",
        help="A device on each line, or CSV, .xlsx, .xls or .ods with such a column.",
    ),
]
Encoding = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Of CSV or a list, such as cp1251. [default: as it marks, or UTF-8, or Windows-1252]",
    ),
]
SheetName = Annotated[
    str | None, Option("--sheet", metavar="NAME", help="Of a workbook in which several fit.")
]
HiddenCells = Annotated[
    Hidden | None,
    Option("--hidden", help="A workbook's hidden or filtered rows and columns. [default: refuse the file]"),
]


def opened(file: Path, encoding: str | None, sheet: str | None, hidden: Hidden | None) -> list[Source]:
    """Opens a file's tables: the one of a text file, or a workbook's sheets. Prints what had to be assumed."""
    tables = sources.on_sheet(sources.of_file(file, encoding), sheet)
    for source in tables:
        if source.remark:
            printing.remark(source.remark)
    return sources.with_hidden(tables, hidden)
