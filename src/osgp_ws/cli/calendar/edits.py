"""What the commands that edit the calendar share: their options, and showing an edit before it is saved."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from osgp_ws.calendar.assignments import Assignment
from osgp_ws.calendar.editing import Edit, Saved
from osgp_ws.calendar.impact import LeavesDark
from osgp_ws.cli.shared import common, printing
from osgp_ws.model.errors import Problem
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.queue import leases

Owner = Annotated[str, Option("--org", help="The organisation that it belongs to.")]
Holder = Annotated[
    str | None, Option("--org", help="Whose. Needed only where several organisations have the name.")
]
OnlyOf = Annotated[str | None, Option("--org", help="Only this organisation's.")]
DryRun = Annotated[bool, Option("--dry-run", help="Show what would change, and save nothing.")]
Now = Annotated[bool, Option("--now", help="Change the devices at once, and do not wait for daylight.")]
AllowDark = Annotated[
    bool, Option("--allow-dark", help="Accept a schedule that leaves a street dark at night.")
]
ASSIGNMENT_COLUMNS = ("number", "organisation", "group", "schedule", "kind", "from", "until", "yearly")


def carry_out(
    plan: Callable[[Connection], Edit[Saved]],
    report: Callable[[Saved], tuple[str, dict[str, Any]]],
    *,
    dry_run: bool,
    is_hurried: bool,
    as_json: bool,
) -> None:
    """Plans an edit, saves it unless this is a dry run, and prints its impact.

    `report` gives a sentence and JSON values for what was saved.
    """
    with common.fleet() as database:
        try:
            edit = database.read(plan)
        except LeavesDark as dark:
            raise Problem(f"{dark}: if that is meant, assign it with --allow-dark") from None
        sentence = "Nothing was saved: this was a dry run."
        values: dict[str, Any] = {}
        if not dry_run:
            sentence, values = report(database.write(edit.save, common.actor(), is_hurried))
            if edit.impact.changing_tonight and not database.read(leases.any_alive):
                printing.remark("No server is running, so it waits for `osgp-ws serve`.")
    if as_json:
        printing.print_json(values | {"impact": edit.impact.as_json()})
    else:
        print(*map(printing.printable, [*edit.impact.in_words(is_hurried), sentence]), sep="\n")


def assignment_values(assignment: Assignment) -> dict[str, Any]:
    period = assignment.period
    return printing.with_iso_times(
        {
            "number": assignment.id,
            "organisation": assignment.organisation,
            "group": assignment.group.name,
            "schedule": assignment.schedule.name,
            "kind": assignment.kind,
            "from": period.first.isoformat() if period else None,
            "until": period.last.isoformat() if period else None,
            "yearly": period is not None and period.is_yearly,
            "allows_dark": assignment.allows_dark,
            "created_at": assignment.created_at,
            "created_by": assignment.created_by,
        }
    )


def print_uses(uses: list[Assignment]) -> None:
    print()
    printing.print_list(
        map(assignment_values, uses), ASSIGNMENT_COLUMNS, False, "The calendar does not have it."
    )
