"""osgp-ws schedule assign, assignments, unassign and calendar"""

from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws.calendar import assignments as stored_assignments
from osgp_ws.calendar import editing, years
from osgp_ws.calendar.editing import NewAssignment
from osgp_ws.calendar.impact import NIGHT_COUNT
from osgp_ws.calendar.periods import Period, night_of
from osgp_ws.calendar.years import CalendarNight, Share
from osgp_ws.cli.calendar import edits
from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules.sun import DAY
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import read_clock
from osgp_ws.store.fleet import groups, visibility

First = Annotated[
    str | None, Option("--from", metavar="DATE", help="The first night, by the date of its evening.")
]
Last = Annotated[str | None, Option("--until", metavar="DATE", help="The last night.")]


def assign(
    name: Annotated[str, Argument(metavar="NAME")],
    group: Annotated[str, Option(help="The group that gets the schedule.")],
    organisation: edits.Holder = None,
    first: First = None,
    last: Last = None,
    is_yearly: Annotated[bool, Option("--yearly", help="Those nights in every later year too.")] = False,
    allows_dark: edits.AllowDark = False,
    dry_run: edits.DryRun = False,
    is_hurried: edits.Now = False,
    as_json: AsJson = False,
) -> None:
    """Make a schedule a group's usual one, or with dates an exception for those nights."""
    period = Period.parse(first, last, is_yearly)
    asked = NewAssignment(
        schedule=name, group=group, organisation=organisation, period=period, allows_dark=allows_dark
    )
    plan = partial(editing.plan_assigning, scope=WHOLE_PLATFORM, intake=common.intake(), asked=asked)

    def report(number: int) -> tuple[str, dict[str, Any]]:
        return f"Saved as assignment {number}.", {"number": number}

    edits.carry_out(plan, report, dry_run=dry_run, is_hurried=is_hurried, as_json=as_json)


def assignments(
    organisation: edits.OnlyOf = None,
    group: Annotated[str | None, Option(help="Only this group's.")] = None,
    as_json: AsJson = False,
) -> None:
    """List which group has which schedule on which nights, the newest last."""
    with common.reading() as connection:
        listed = stored_assignments.every(connection, WHOLE_PLATFORM, organisation)
        if group:
            ids = {one.id for one in groups.with_name(connection, WHOLE_PLATFORM, group, organisation)}
            listed = [one for one in listed if one.group.id in ids]
    printing.print_list(
        map(edits.assignment_values, listed), edits.ASSIGNMENT_COLUMNS, as_json, "No assignments."
    )


def unassign(
    number: Annotated[int, Argument(metavar="NUMBER", help="From `schedule assignments`.")],
    organisation: edits.OnlyOf = None,
    dry_run: edits.DryRun = False,
    is_hurried: edits.Now = False,
    as_json: AsJson = False,
) -> None:
    """Take an assignment out of the calendar. A device that is left without a usual schedule keeps the one it has."""
    plan = partial(
        editing.plan_unassigning,
        scope=WHOLE_PLATFORM,
        intake=common.intake(),
        number=number,
        organisation=organisation,
    )

    def report(_: None) -> tuple[str, dict[str, Any]]:
        return f"Removed assignment {number}.", {"number": number}

    edits.carry_out(plan, report, dry_run=dry_run, is_hurried=is_hurried, as_json=as_json)


def calendar(
    identification: Annotated[str | None, Argument(metavar="DEVICE", help="Or give --group.")] = None,
    group: Annotated[str | None, Option(help="This group's, in place of one device's.")] = None,
    organisation: Annotated[str | None, Option("--org", help="As this organisation sees it.")] = None,
    first: First = None,
    last: Last = None,
    as_json: AsJson = False,
) -> None:
    """Show which schedule holds on each night, and why. Without dates it shows a year from tonight."""
    if bool(identification) == bool(group):
        raise Problem("name a device, or else give --group")
    with common.reading(common.fleet) as connection:
        scope = WHOLE_PLATFORM
        if organisation:
            scope = Scope.of(organisations.get(connection, organisation).identification)
        first_night = night_of(first) if first else editing.today(read_clock(connection), Settings.load())
        nights = Period(first_night, night_of(last) if last else first_night + (NIGHT_COUNT - 1) * DAY)
        if group:
            by_kind = years.of_group(connection, scope, groups.get(connection, scope, group, None), nights)
        else:
            device = visibility.get(connection, scope, identification or "").device
            by_kind = years.of_device(connection, scope, device.id, nights)
    if as_json:
        printing.print_json(
            list(map(_night_values, by_kind[ScheduleKind.LIGHT], by_kind[ScheduleKind.TARIFF]))
        )
        return
    rows = [
        {"kind": kind, "from": str(run.first), "until": str(run.last)} | _share_values(share)
        for kind, its_nights in by_kind.items()
        if kind is ScheduleKind.LIGHT or years.gives_any(its_nights)
        for run, shares in years.runs(its_nights)
        for share in shares
    ]
    printing.print_table(rows, ("kind", "from", "until", *(["devices"] if group else []), "schedule", "why"))


def _share_values(share: Share) -> dict[str, Any]:
    number = share.assignment.id if share.assignment else None
    return {"schedule": share.schedule, "why": share.why, "assignment": number, "devices": share.devices}


def _night_values(light: CalendarNight, tariff: CalendarNight) -> dict[str, Any]:
    """Returns a night with the light schedule that most of the devices have, and any others that some have."""
    most, *others = light.shares
    return {
        "date": light.date.isoformat(),
        **_share_values(most),
        "others": list(map(_share_values, others)),
        "tariff_schedule": tariff.shares[0].schedule,
    }
