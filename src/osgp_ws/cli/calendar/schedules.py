"""osgp-ws schedule"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws.calendar import editing, named_schedules
from osgp_ws.calendar.editing import Edit, Revision
from osgp_ws.calendar.named_schedules import NamedSchedule, Version
from osgp_ws.cli.calendar import assigning, edits, preview
from osgp_ws.cli.calendar.preview import ScheduleFile
from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem
from osgp_ws.schedules import schedule_words, warnings
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.store.database.connections import Connection

app = common.group(
    "Named schedules, the calendar that gives them to groups, and what a schedule will do.",
    "schedule preview evening.txt --position 52.37,4.90 --svg year.svg",
    "schedule add Evening evening.txt --org MyCity",
    "schedule assign Evening --group Outskirts --org MyCity",
    "schedule assign AllNight --group Outskirts --org MyCity --from 2030-12-31 --until 2030-12-31 --yearly",
    "schedule calendar lamp-17",
)

Name = Annotated[str, Argument(metavar="NAME")]


def _read(file: Path) -> ScheduleContent:
    from osgp_ws.soap.queue import schedule_files

    return schedule_files.as_content(schedule_files.read_file(file))


@app.command()
def add(name: Name, file: ScheduleFile, organisation: edits.Owner) -> None:
    """Keep a schedule under a name. No device gets it until it is assigned."""
    content = _read(file)
    with common.writing() as transaction:
        schedule = named_schedules.add(transaction, common.actor(), organisation, name, content)
    print(f"Added {schedule.kind} schedule {schedule.name}:", *schedule_words.lines(content), sep="\n  ")
    for warning in warnings.of_size(content):
        print(f"Warning: {warning}")


@app.command()
def update(
    name: Name,
    file: Annotated[Path | None, Argument(help="Its next version, in words or as an envelope.")] = None,
    organisation: edits.Holder = None,
    new_name: Annotated[str | None, Option("--name", help="Rename it.")] = None,
    back_to: Annotated[
        int | None, Option("--version", help="In place of a file: this earlier version.")
    ] = None,
    allows_dark: edits.AllowDark = False,
    dry_run: edits.DryRun = False,
    is_hurried: edits.Now = False,
    as_json: AsJson = False,
) -> None:
    """Save a schedule's next version, and show who is affected. The calendar then takes it to them."""
    if (file and back_to is not None) or (file, back_to, new_name) == (None, None, None):
        raise Problem("give either a file or an earlier --version, or else a new --name")

    def plan(connection: Connection) -> Edit[NamedSchedule]:
        schedule = named_schedules.get(connection, WHOLE_PLATFORM, name, organisation)
        content = _read(file) if file else _version(connection, schedule, back_to).content
        revision = Revision(name=new_name or schedule.name, content=content, allows_dark=allows_dark)
        return editing.plan_revising(connection, WHOLE_PLATFORM, common.intake(), schedule, revision)

    def report(schedule: NamedSchedule) -> tuple[str, dict[str, Any]]:
        return f"Schedule {schedule.name} is at version {schedule.version.number}.", _values(schedule)

    edits.carry_out(plan, report, dry_run=dry_run, is_hurried=is_hurried, as_json=as_json)


def _version(connection: Connection, schedule: NamedSchedule, number: int | None) -> Version:
    if number is None:
        return schedule.version
    return named_schedules.version_numbered(named_schedules.versions(connection, schedule), number)


def _version_values(version: Version) -> dict[str, Any]:
    made = {"version": version.number, "created_at": version.created_at, "created_by": version.created_by}
    return printing.with_iso_times(made) | {"in_words": schedule_words.lines(version.content)}


def _values(schedule: NamedSchedule, version: Version | None = None) -> dict[str, Any]:
    identity = {"name": schedule.name, "organisation": schedule.organisation, "kind": schedule.kind}
    return identity | _version_values(version or schedule.version)


@app.command("list")
def list_(organisation: edits.OnlyOf = None, as_json: AsJson = False) -> None:
    """List the named schedules."""
    with common.reading() as connection:
        rows = list(map(_values, named_schedules.every(connection, WHOLE_PLATFORM, organisation)))
    printing.print_list(
        rows, ("name", "organisation", "kind", "version", "created_at"), as_json, "No schedules."
    )


@app.command()
def show(
    name: Name,
    organisation: edits.Holder = None,
    number: Annotated[int | None, Option("--version", help="[default: the present one]")] = None,
    as_json: AsJson = False,
) -> None:
    """Print a schedule in words. The output can be edited, and given to `schedule update`."""
    with common.reading() as connection:
        schedule = named_schedules.get(connection, WHOLE_PLATFORM, name, organisation)
        version = _version(connection, schedule, number)
        versions = named_schedules.versions(connection, schedule)
        uses = editing.assignments_of(connection, WHOLE_PLATFORM, schedule)
    values = _values(schedule, version)
    if as_json:
        values["versions"] = list(map(_version_values, versions))
        printing.print_json(values | {"assignments": list(map(edits.assignment_values, uses))})
        return
    remarks = [
        f"{schedule.name}, a {schedule.kind} schedule of {schedule.organisation}",
        f"Version {version.number} of {len(versions)}, saved {values['created_at']} by {version.created_by}",
        *(f"Assignment {use.id}: {use.in_words}" for use in uses),
    ]
    print(*(f"# {printing.printable(remark)}" for remark in remarks), *values["in_words"], sep="\n")


@app.command()
def remove(name: Name, organisation: edits.Holder = None) -> None:
    """Remove a schedule that the calendar does not have, with its versions."""
    with common.writing() as transaction:
        editing.remove_schedule(transaction, common.actor(), name, organisation)
    print(f"Removed schedule {printing.printable(name)}.")


for command in (
    preview.preview,
    assigning.assign,
    assigning.assignments,
    assigning.unassign,
    assigning.calendar,
):
    app.command()(command)
