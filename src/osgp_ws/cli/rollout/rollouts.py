"""osgp-ws rollout"""

import sys
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from osgp_ws.cli.rollout import output
from osgp_ws.cli.shared import common, files, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.cli.shared.selecting import Groups, Where, from_options
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.rollout import controls, kinds, planning, rollouts
from osgp_ws.rollout.controls import Action
from osgp_ws.rollout.model import (
    ACTIVE,
    DEFAULT_HALT_AT,
    DEFAULT_WAVES,
    UNDER_WAY,
    MemberState,
    Rollout,
    RolloutState,
)
from osgp_ws.rollout.plan import Plan
from osgp_ws.rollout.planning import RolloutOptions
from osgp_ws.rollout.rollouts import MemberCounts
from osgp_ws.store.queue import leases

app = common.group(
    "One configuration, schedule or firmware for many devices: in waves, checked on each, and undoable.",
    "rollout start change.xml --org MyCity --devices north.txt --dry-run",
    "rollout start change.xml --org MyCity --where container_city=Arnhem --wait",
    "rollout undo 3 --wait",
)

Number = Annotated[int, Argument(metavar="NUMBER", help="From `rollout list`.")]
Wait = Annotated[bool, Option("--wait", help="Follow it until it stops; exit 0 only if it got to its end.")]

_LOOK_EVERY_SECONDS = 0.2
_LISTED_PROBLEMS = 20


@app.command()
def start(
    file: Annotated[
        Path, Argument(help="A SetConfiguration, SetSchedule, UpdateFirmware or SetEventNotifications.")
    ],
    organisation: Annotated[str, Option("--org", help="On whose behalf, and within whose rights.")],
    list_file: files.ListFile = None,
    where: Where = None,
    groups: Groups = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    waves: Annotated[
        str, Option(help="Cumulative numbers or shares. The first is the canary.")
    ] = DEFAULT_WAVES,
    halt_at: Annotated[
        str, Option(help="The number or share of a wave whose failure halts it.")
    ] = DEFAULT_HALT_AT,
    at: Annotated[
        str | None, Option(metavar="TIME", help="Start then, such as 2027-01-31T09:00+01:00.")
    ] = None,
    rate: Annotated[float | None, Option(help="Begin at most this many devices a minute.")] = None,
    at_once: Annotated[
        int | None, Option(help="Devices under way at a time. [default: as many as may fail, from 10 to 500]")
    ] = None,
    register_within: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="For a restarted device. [default: OSGP_WS_REBOOT_GRACE, or _FIRMWARE_WAIT]",
        ),
    ] = None,
    only_between: Annotated[
        str | None,
        Option(metavar="HH:MM-HH:MM", help="A daily window, in the devices' time zone; or daylight."),
    ] = None,
    allows_dark: Annotated[
        bool, Option("--allow-dark", help="Accept a change that leaves a street dark at night.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Show the plan, and send nothing.")] = False,
    wait: Wait = False,
    as_json: AsJson = False,
) -> None:
    """Start a rollout. The running server carries it out."""
    from osgp_ws.soap.queue import request_files

    if list_file is None and not where and not groups:
        raise Problem(
            "choose devices with --devices or --where or --group; for all, give --where 'identification=*'"
        )
    options = RolloutOptions(
        organisation=organisation,
        change=kinds.change_for(request_files.read_file(file)),
        selection=from_options(list_file, encoding, sheet, hidden, where, groups, organisation),
        waves=waves,
        halt_at=halt_at,
        at_once=at_once,
        rate=rate,
        start_at=clock.parse(at) if at else None,
        register_within=register_within,
        only_between=only_between,
        allows_dark=allows_dark,
    )
    with common.reading(common.fleet) as connection:
        make_plan = planning.preview if dry_run else planning.plan_change
        plan = make_plan(connection, WHOLE_PLATFORM, common.intake(), options, common.actor().name)
    if not dry_run:
        launch(plan, wait, as_json)
    elif as_json:
        printing.print_json(output.plan_values(plan))
    else:
        output.print_plan(plan)
        output.print_changes(plan)
        print("\nNothing was sent: this was a dry run.")


def launch(plan: Plan, wait: bool, as_json: bool) -> None:
    """Stores the planned rollout and prints its plan. With `wait`, follows it until it stops."""
    with common.writing() as transaction:
        number = plan.start(transaction, common.actor())
    if not as_json:
        output.print_plan(plan)
        later = (
            f", for {clock.iso(plan.rollout.start_at)}"
            if plan.rollout.state is RolloutState.SCHEDULED
            else ""
        )
        print(f"\nStarted rollout {number}{later}.", flush=True)
    _leave_to_server(number, wait, as_json)


@app.command("list")
def list_(limit: common.Limit = None, as_json: AsJson = False) -> None:
    """List the rollouts, newest first."""
    with common.reading() as connection:
        newest = rollouts.newest(connection, WHOLE_PLATFORM, limit)
    rows = []
    for rollout, tally in newest:
        row = output.rollout_values(rollout, tally)
        if not as_json:
            row["devices"] = output.in_words(tally.total)
        rows.append(row)
    columns = ("id", "kind", "state", "organisation", "start_at", "devices")
    printing.print_list(rows, columns, as_json, "No rollouts.")


@app.command()
def show(
    number: Number,
    state: Annotated[MemberState | None, Option(help="List the devices in this state.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show a rollout wave by wave, and the devices that failed. --json has every device."""
    with common.reading() as connection:
        rollout = rollouts.get(connection, WHOLE_PLATFORM, number)
        tally = rollouts.count_members(connection, number)
        if as_json or state:
            members = rollouts.members(connection, number, [state] if state else None)
        else:
            members = rollouts.members(
                connection, number, [MemberState.FAILED, MemberState.UNRESTORED], _LISTED_PROBLEMS
            )
    output.print_rollout(rollout, tally, members, as_json, is_whole=bool(state))


def _leave_to_server(number: int, wait: bool, as_json: bool = False) -> None:
    """Leaves the rollout to the server, with a warning if none is running.

    With `wait` it follows the rollout and shows it, and raises Problem unless it got to its end in full.
    """
    with common.reading() as connection:
        if not leases.any_alive(connection):
            print("No server is running, so it waits for `osgp-ws serve`.", file=sys.stderr)
    if not wait:
        if as_json:
            show(number, state=None, as_json=True)
        return
    rollout, tally = _follow(number)
    if not as_json:
        print()
    show(number, state=None, as_json=as_json)
    if rollout.state not in (RolloutState.COMPLETED, RolloutState.UNDONE):
        raise Problem(f"rollout {number} is {rollout.state}. {rollout.note}")
    unrestored = tally.total[MemberState.UNRESTORED]
    if unrestored:
        raise Problem(f"{unrestored:,} device(s) could not be restored in full")


def _follow(number: int) -> tuple[Rollout, MemberCounts]:
    """Shows the rollout's progress until it is no longer active, and returns it. It waits out database outages."""
    with common.database() as database, printing.progress_bars() as bars:
        bar = bars.add_task("", total=None)
        last_outage = None
        while True:
            time.sleep(_LOOK_EVERY_SECONDS)
            try:
                with database.reading() as connection:
                    rollout = rollouts.get(connection, WHOLE_PLATFORM, number)
                    tally = rollouts.count_members(connection, number)
            except StoreUnavailable as outage:
                if str(outage) != last_outage:
                    printing.remark(f"Still waiting, although {outage}")
                last_outage = str(outage)
                continue
            last_outage = None
            if rollout.state not in ACTIVE:
                return rollout, tally
            total = sum(wave.size for wave in rollout.waves)
            done = total - sum(tally.total[stage] for stage in (MemberState.PENDING, *UNDER_WAY))
            bars.update(bar, description=output.in_words(tally.total), completed=done, total=total)


def _apply(number: int, action: Action) -> None:
    with common.writing() as transaction:
        rollout = controls.apply(transaction, common.actor(), number, action)
    print(f"Rollout {number} is {rollout.state}.", flush=True)


@app.command()
def pause(number: Number) -> None:
    """Change no further device. Those that have the change already are still verified."""
    _apply(number, Action.PAUSE)


@app.command()
def resume(number: Number, wait: Wait = False) -> None:
    """Go on after a pause or a halt. The failures so far no longer count."""
    _apply(number, Action.RESUME)
    _leave_to_server(number, wait)


@app.command()
def retry(number: Number, wait: Wait = False) -> None:
    """Try the failed devices again, and after a halt go on from there."""
    _apply(number, Action.RETRY)
    _leave_to_server(number, wait)


@app.command()
def abort(number: Number) -> None:
    """Stop for good. What has been changed stays, and can still be undone."""
    _apply(number, Action.ABORT)


@app.command()
def undo(number: Number, wait: Wait = False) -> None:
    """Give every changed device its own earlier values back. Repeat it to try the unrestored again."""
    with common.reading() as connection:
        names = rollouts.without_earlier_values(
            connection, rollouts.get(connection, WHOLE_PLATFORM, number).id
        )
        if names:
            print(f"Cannot be restored, since nothing earlier is known: {output.first_names(names)}.")
    _apply(number, Action.UNDO)
    _leave_to_server(number, wait)


@app.command()
def lift(number: Number) -> None:
    """Lift the daily window, such as for an undo that cannot wait."""
    _apply(number, Action.LIFT)
