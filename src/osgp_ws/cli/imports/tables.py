"""osgp-ws device import and export"""

import io
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from osgp_ws.cli.shared import common, files
from osgp_ws.imports import exporting
from osgp_ws.imports.spreadsheets import sheets
from osgp_ws.imports.spreadsheets.dates import DateOrder
from osgp_ws.model.batches import batched
from osgp_ws.model.errors import Problem
from osgp_ws.protocols import DeviceProtocol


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
        print(f"Skipping unknown columns: {common.printable(', '.join(job.skipped_columns))}")
    with common.fleet() as database, common.progress_bars() as bars:
        bar = bars.add_task("reading", total=None)

        def advance(stage: str, rows: int) -> None:
            total = None if stage == "reading" else bars.tasks[0].total or bars.tasks[0].completed
            bars.update(bar, description=stage, completed=rows, total=total)

        job.run(database, owner, protocol, common.operator_name(), dry_run=dry_run, advance=advance)
    for remark in job.overtaken:
        common.remark(f"Overtaken by a change made meanwhile. {remark}")
    for line, column, message in sorted(job.report.errors + job.report.omissions):
        print(common.printable(f"row {line}{column and f', column {column}'}: {message}"), file=sys.stderr)
    count = job.report.error_count
    if count:
        raise Problem(f"{count} error(s) in {file}: nothing was imported")
    counts = (
        ", ".join(f"{number} {what}" for what, number in job.report.counts.items() if number) or "no rows"
    )
    print(
        f"{job.kind.name.capitalize()}: {counts}.{' Nothing was stored: this was a dry run.' if dry_run else ''}"
    )


def export(
    file: Annotated[Path | None, Argument(help="[default: standard output]")] = None,
    table: Annotated[
        exporting.Table, Option(help="Devices come with their owner and output settings.")
    ] = "devices",
) -> None:
    """Write CSV that `device import` reads, always as UTF-8."""
    if file is None and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    # The mark tells Excel that a file is UTF-8.
    with (
        common.fleet() as database,
        file.open("w", encoding="utf-8-sig", newline="") if file else nullcontext(sys.stdout) as target,
        common.progress_bars() as bars,
    ):
        bar = bars.add_task("exporting", total=None, visible=bool(file))
        for some in batched(exporting.rows(database, table), 500):
            target.write(sheets.write(some))
            bars.advance(bar, len(some))
