"""osgp-ws drift"""

from functools import partial
from typing import Annotated

from typer import Argument, Option

from osgp_ws.calendar import deviations
from osgp_ws.cli.rollout import rollouts
from osgp_ws.cli.shared import common, files, printing, selecting
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.devices import restoring
from osgp_ws.devices.restoring import Restorable, RestoreOptions
from osgp_ws.drift import configurations
from osgp_ws.drift.configurations import DriftStatus
from osgp_ws.drift.fleet_summary import Subject
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.rollout import kinds, planning
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.selection import Selection

app = common.group(
    "What devices were last asked to hold, beside what they last reported.",
    "drift read --rate 120",
    "drift list",
    "drift show lamp-17",
    "drift restore lamp-17 --org MyCity --wait",
)

Of = Annotated[Subject, Option("--of", help="Reading schedules means the light schedule.")]


@app.command("list")
def list_(
    subject: Of = Subject.CONFIGURATION,
    status: Annotated[
        DriftStatus, Option(help="Unread: asked for something since it was last read.")
    ] = DriftStatus.DRIFTED,
    organisation: Annotated[str | None, Option("--org", help="Only its devices.")] = None,
    groups: selecting.Groups = None,
    limit: common.Limit = None,
    as_json: AsJson = False,
) -> None:
    """List the devices that hold something other than what was asked."""
    selection = Selection(holder=organisation, groups=groups or ())
    if subject is not Subject.CONFIGURATION:
        find_deviating = partial(
            deviations.FIND_DEVIATING[subject],
            scope=WHOLE_PLATFORM,
            selection=selection,
            limit=limit,
            after="",
        )
        common.print_records(
            find_deviating, ("device", "protocol", "problem"), as_json, "None, as far as is known."
        )
        return
    with common.reading() as connection:
        summaries = configurations.with_status(
            connection, WHOLE_PLATFORM, common.intake().translations, status, limit, selection=selection
        )
        counts = configurations.counts(connection, WHOLE_PLATFORM, selection)
    rows = [printing.plain(summary) for summary in summaries]
    if not as_json:
        for row in rows:
            row["fields"] = ", ".join(row["fields"])
    columns = ("device", "protocol", "asked_at", "read_at", "fields")
    printing.print_list(rows, columns, as_json, f"No device is {status}.")
    if not as_json:
        print(f"In the fleet: {', '.join(f'{count:,} {name}' for name, count in counts.items())}.")


@app.command()
def show(identification: Annotated[str, Argument(metavar="ID")], as_json: AsJson = False) -> None:
    """Compare one device field by field, in its own units."""
    with common.reading() as connection:
        translations = common.intake().translations
        drift = configurations.of_device(connection, translations, devices.get(connection, identification))
    values = printing.plain(drift)
    if as_json:
        printing.print_json(values)
        return
    asked_at = clock.iso(drift.asked_at) if drift.asked_at else "never"
    read_at = clock.iso(drift.read_at) if drift.read_at else "never"
    printing.print_fields({"status": drift.status, "last asked": asked_at, "last read": read_at})
    print()
    printing.print_list(
        values["fields"],
        ("field", "status", "asked", "reported"),
        as_json=False,
        when_empty="Nothing is known yet.",
    )


@app.command()
def read(
    subject: Of = Subject.CONFIGURATION,
    organisation: Annotated[
        str | None,
        Option("--org", help="Only its devices, and on its behalf. [default: each device's owner]"),
    ] = None,
    list_file: files.ListFile = None,
    where: selecting.Where = None,
    groups: selecting.Groups = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    rate: Annotated[float, Option(help="Devices a minute.")] = planning.GENTLE_RATE,
    wait: rollouts.Wait = False,
    as_json: AsJson = False,
) -> None:
    """Read the fleet again, gently. This is a rollout that changes nothing: `rollout` shows and stops it."""
    selection = selecting.from_options(list_file, encoding, sheet, hidden, where, groups, organisation)
    with common.reading(common.fleet) as connection:
        plan = planning.plan_reading(
            connection,
            WHOLE_PLATFORM,
            kinds.SURVEYS[subject](),
            selection,
            organisation,
            rate,
            common.actor().name,
        )
    rollouts.launch(plan, wait, as_json)


@app.command()
def restore(
    organisation: Annotated[str, Option("--org", help="On whose behalf, and within whose rights.")],
    names: selecting.Names = None,
    list_file: files.ListFile = None,
    where: selecting.Where = None,
    groups: selecting.Groups = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    only: Annotated[Restorable | None, Option("--of", help="Only this. [default: all three]")] = None,
    wait: rollouts.Wait = False,
    as_json: AsJson = False,
) -> None:
    """Send each device what it was last asked to hold, as a rollout. The calendar's schedule counts as asked."""
    selection = selecting.from_options(list_file, encoding, sheet, hidden, where, groups, organisation)
    selection = selecting.require_some(selecting.with_names(selection, names))
    options = RestoreOptions(organisation=organisation, selection=selection, only=only)
    with common.reading(common.fleet) as connection:
        plan = restoring.plan(connection, WHOLE_PLATFORM, common.intake(), options, common.actor().name)
    rollouts.launch(plan, wait, as_json)
