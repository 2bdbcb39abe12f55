"""osgp-ws device import and export"""

import io
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from osgp_ws.cli.shared import common, files, printing
from osgp_ws.imports import exporting
from osgp_ws.imports.spreadsheets import sheets
from osgp_ws.imports.spreadsheets.dates import DateOrder
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.paging import walk_pages

if TYPE_CHECKING:
    from osgp_ws.imports.importing import Import


def import_(
    file: Annotated[
        Path, Argument(help="CSV, .xlsx, .xls or .ods of devices, organisations, rights or output settings.")
    ],
    owner: Annotated[str | None, Option(metavar="ORG", help="For new devices whose row names none.")] = None,
    protocol: Annotated[DeviceProtocol | None, Option(help="For new devices whose row names none.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check everything, and store nothing.")] = False,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    date_order: Annotated[DateOrder | None, Option(help="For dates such as 01/02/2024.")] = None,
    skip_invalid: Annotated[
        bool,
        Option("--skip-invalid", help="Leave out and name invalid values. [default: in a dump of GXF's]"),
    ] = False,
) -> None:
    """Add or update from CSV or a workbook, all or nothing. It is safe to repeat."""

    from osgp_ws.imports import importing

    job = importing.Import(files.opened(file, encoding, sheet, hidden), date_order, skip_invalid)
    if job.skipped_columns:
        print(f"Skipping unknown columns: {printing.printable(', '.join(job.skipped_columns))}")
    with common.fleet() as database, printing.progress_bars() as bars:
        bar = bars.add_task("reading", total=None)

        def advance(stage: str, rows: int) -> None:
            # The number of rows is unknown while they are read. After that, it is how far the reading got.
            (task,) = bars.tasks
            total = None if stage == "reading" else task.total or task.completed
            bars.update(bar, description=stage, completed=rows, total=total)

        job.run(database, owner, protocol, common.actor(), dry_run=dry_run, advance=advance)
    _report_import(job, file, dry_run)


def _report_import(job: "Import", file: Path, dry_run: bool) -> None:
    """Prints the import's remarks and errors, and then its counts. Raises Problem if it had errors."""
    for remark in job.overtaken:
        printing.remark(f"Overtaken by a change made meanwhile. {remark}")
    for line, column, message in sorted(job.report.errors + job.report.omissions):
        cell = f"row {line}, column {column}" if column else f"row {line}"
        printing.remark(f"{cell}: {message}")
    count = job.report.error_count
    if count:
        raise Problem(f"{count} error(s) in {file}: nothing was imported")
    counts = ", ".join(f"{number} {what}" for what, number in job.report.counts.items() if number)
    dry_run_note = " Nothing was stored: this was a dry run." if dry_run else ""
    print(f"{job.table_format.name.capitalize()}: {counts or 'no rows'}.{dry_run_note}")


def export(
    file: Annotated[Path | None, Argument(help="[default: standard output]")] = None,
    table: Annotated[
        exporting.Table, Option(help="Devices come with their owner and output settings.")
    ] = "devices",
) -> None:
    """Write CSV that `device import` reads, always as UTF-8."""
    if file is None and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    # The byte order mark of utf-8-sig tells Excel that a file is UTF-8.
    with (
        common.fleet() as database,
        file.open("w", encoding="utf-8-sig", newline="") if file else nullcontext(sys.stdout) as target,
        printing.progress_bars() as bars,
    ):
        bar = bars.add_task("exporting", total=None, visible=bool(file))
        database.write(activity.record, common.actor(), f"exported {table}", str(file or "standard output"))
        csv_export = exporting.export_of(database, table)
        for rows in walk_pages(lambda cursor: database.read(csv_export.read_rows, WHOLE_PLATFORM, cursor)):
            target.write(sheets.write(rows))
            bars.advance(bar, len(rows))
