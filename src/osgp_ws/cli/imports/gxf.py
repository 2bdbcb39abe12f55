"""osgp-ws gxf"""

import sys
from collections import Counter
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws.cli.shared import common, files, printing, selecting
from osgp_ws.imports.gxf import check as gxf_check
from osgp_ws.imports.gxf import hand_back, moving
from osgp_ws.imports.gxf.layout import DATABASES
from osgp_ws.imports.gxf.report import DETAIL_COLUMNS, GxfImportReport
from osgp_ws.imports.spreadsheets import sheets
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.queue import leases

app = common.group(
    "Move from GXF, check the fleet, and go back.",
    "gxf import --core postgresql://reader@db/osgp_core --dry-run",
    "gxf check --rate 300",
    "gxf hand-back back.sql",
)

_LISTED_TASKS = 100
_TASK_COLUMNS = (
    "scheduled_time",
    "device_identification",
    "message_type",
    "organisation_identification",
    "status",
)


def _url_option(option: str, holds: str) -> Any:
    """Returns the option for the URL of one of GXF's databases. `holds` says what is read from it."""
    database_name = DATABASES[option].usual_name
    return Option(f"--{option}", metavar="URL", help=f"Of {database_name}: {holds}.")


@app.command("import")
def import_(
    core: Annotated[str, _url_option("core", "organisations, devices, firmware and events")],
    oslp: Annotated[str | None, _url_option("oslp", "keys, UIDs and sequence numbers")] = None,
    iec61850: Annotated[str | None, _url_option("iec61850", "ports")] = None,
    ws_core: Annotated[str | None, _url_option("ws-core", "notification addresses")] = None,
    lighting: Annotated[str | None, _url_option("ws-publiclighting", "those for light schedules")] = None,
    tariffs: Annotated[str | None, _url_option("ws-tariffswitching", "those for tariff schedules")] = None,
    oslp_port: Annotated[
        int | None, Option(min=1, max=65535, help="At which GXF dials OSLP devices. [default: the usual one]")
    ] = None,
    firmware_dir: Annotated[
        Path | None, Option(exists=True, file_okay=False, help="GXF's firmware.directory, or a copy.")
    ] = None,
    details: Annotated[
        Path, Option("--report", metavar="FILE", help="CSV, with a line for all that is left out.")
    ] = Path("gxf-import.csv"),
    dry_run: Annotated[bool, Option("--dry-run", help="Give the same report, and store nothing.")] = False,
) -> None:
    """Read GXF's PostgreSQL databases, read-only. Repeat it to catch up: what has changed here is kept."""
    given = zip(DATABASES, (core, oslp, iec61850, ws_core, lighting, tariffs), strict=True)
    urls = {option: url for option, url in given if url is not None}
    with (
        common.fleet() as database,
        details.open("w", encoding="utf-8-sig", newline="") as file,
        printing.progress() as advance,
    ):
        file.write(sheets.write([list(DETAIL_COLUMNS)]))
        report = GxfImportReport(lambda row: file.write(sheets.write([row])))
        move = moving.GxfImport(
            database, report, advance, Settings.load().max_firmware_bytes, firmware_dir, oslp_port
        )
        move.run(urls, common.actor(), dry_run=dry_run)
    _print_report(report)
    print(printing.printable(f"The details are in {details}."))
    if dry_run:
        print("Nothing was stored: this was a dry run.")


def _print_report(report: GxfImportReport) -> None:
    """Prints what was read and left out of each table and why, the tasks to send again, and what changed here."""
    counts = [
        {"table": table, "read": tally.read, "taken": tally.read - tally.left_out, "left_out": tally.left_out}
        for table, tally in report.tables.items()
    ]
    reasons = [
        {"table": table, "count": count, "outcome": outcome, "reason": reason}
        for table, tally in report.tables.items()
        for (outcome, reason), count in tally.reasons.items()
    ]
    if counts:
        printing.print_table(counts, ("table", "read", "taken", "left_out"))
        print()
    if reasons:
        printing.print_table(reasons, ("table", "count", "outcome", "reason"))
        print()
    if report.tasks:
        print(f"{len(report.tasks):,} scheduled task(s) had not yet run, and must be sent again. The first:")
        printing.print_table(report.tasks[:_LISTED_TASKS], _TASK_COLUMNS)
        print()
    changes = ", ".join(f"{count:,} {what}" for what, count in report.changes.items())
    print(f"Here: {changes or 'nothing'}.")
    for warning in report.warnings:
        print(printing.printable(warning))


@app.command()
def check(
    list_file: files.ListFile = None,
    where: selecting.Where = None,
    groups: selecting.Groups = None,
    organisation: Annotated[str | None, Option("--org", help="Whose group is meant.")] = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    rate: Annotated[float, Option(min=0.01, max=1_000_000, help="Devices a minute.")] = 600,
    answer_within: Annotated[
        float, Option(min=0, max=86_400, metavar="SECONDS", help="How long to wait after the last was asked.")
    ] = 120,
    as_json: common.AsJson = False,
) -> None:
    """Read the status of each controller in use, and list those that do not answer, with the likely cause."""
    selection = selecting.from_options(list_file, encoding, sheet, hidden, where, groups, organisation)
    with common.fleet() as database, printing.progress() as advance:
        findings = gxf_check.check(
            database, common.intake(), common.actor(), selection, rate, answer_within, advance
        )
    counts = Counter(finding.state for finding in findings)
    failed = [asdict(finding) for finding in findings if finding.state == gxf_check.FAILED]
    if as_json:
        printing.print_json({"counts": counts, "devices": list(map(asdict, findings))})
    else:
        if failed:
            printing.print_table(failed, ("device", "cause", "detail"))
        by_cause = Counter((finding.state, finding.cause) for finding in findings)
        for (state, cause), count in sorted(by_cause.items()):
            print(f"{count:,} {state}: {cause}." if cause else f"{count:,} {state}.")
    if failed:
        raise Problem(f"{len(failed):,} of {len(findings):,} device(s) did not answer")


@app.command("hand-back")
def hand_back_(file: Annotated[Path | None, Argument(help="[default: standard output]")] = None) -> None:
    """Write the SQL that gives GXF today's sequence numbers, UIDs and addresses."""
    with (
        common.fleet() as database,
        database.reading() as connection,
        file.open("w", encoding="ascii") if file else nullcontext(sys.stdout) as target,
    ):
        if leases.any_alive(connection):
            printing.remark("A server is running, so the numbers move on: stop it, and write this again.")
        database.write(
            activity.record, common.actor(), "exported the SQL for GXF", str(file or "standard output")
        )
        target.writelines(hand_back.script(connection))
