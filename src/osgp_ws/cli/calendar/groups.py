"""osgp-ws group"""

from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws.calendar import placing
from osgp_ws.calendar.editing import Edit
from osgp_ws.cli.calendar import edits
from osgp_ws.cli.rollout.output import first_names
from osgp_ws.cli.shared import common, files, printing, selecting
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.devices import groups as group_edits
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import groups, selection
from osgp_ws.store.fleet.groups import DeviceGroup
from osgp_ws.store.fleet.selection import EVERY_DEVICE, Selection

app = common.group(
    "Groups of devices, to switch together and to give a schedule.",
    "group add Market --org MyCity --devices market.txt",
    "group add Outskirts --org MyCity --where district=North --where district=Harbour",
    "group update Market --add lamp-17 --drop lamp-18",
)

Name = Annotated[str, Argument(metavar="NAME")]
Fixed = Annotated[bool, Option("--fixed", help="Keep the devices that --where finds now, and not the rule.")]


@app.command()
def add(
    name: Name,
    organisation: edits.Owner,
    names: selecting.Names = None,
    list_file: files.ListFile = None,
    where: selecting.Where = None,
    other_groups: selecting.Groups = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    is_fixed: Fixed = False,
) -> None:
    """Add a group. With --where it is a rule, whose members follow the fleet; otherwise it is a fixed list."""
    chosen = selecting.from_options(list_file, encoding, sheet, hidden, where, other_groups, organisation)
    chosen = selecting.require_some(selecting.with_names(chosen, names))
    with common.writing(common.fleet) as transaction:
        connection = transaction.connection
        if is_fixed:
            chosen = group_edits.as_fixed_list(connection, WHOLE_PLATFORM, organisation, chosen)
        group = group_edits.add(transaction, common.actor(), organisation, name, chosen)
        count = len(group_edits.member_names(connection, group))
    print(f"Added group {group.name}, which {'now has' if group.rule else 'has'} {count:,} device(s).")


@app.command()
def update(
    name: Name,
    names: selecting.Names = None,
    organisation: edits.Holder = None,
    list_file: files.ListFile = None,
    where: selecting.Where = None,
    other_groups: selecting.Groups = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    is_fixed: Fixed = False,
    joining: Annotated[list[str] | None, Option("--add", metavar="ID", help="To a fixed list.")] = None,
    leaving: Annotated[list[str] | None, Option("--drop", metavar="ID", help="From a fixed list.")] = None,
    new_name: Annotated[str | None, Option("--name", help="Rename it.")] = None,
    dry_run: edits.DryRun = False,
    is_hurried: edits.Now = False,
    as_json: AsJson = False,
) -> None:
    """Give a group other members or another name. Devices that join or leave follow the calendar."""

    def plan(connection: Connection) -> Edit[DeviceGroup]:
        group = groups.get(connection, WHOLE_PLATFORM, name, organisation)
        chosen = selecting.from_options(
            list_file, encoding, sheet, hidden, where, other_groups, group.organisation
        )
        chosen = selecting.with_names(chosen, names)
        if joining or leaving:
            chosen = _amended(connection, group, chosen, joining or [], leaving or [])
        elif is_fixed:
            source = Selection(groups=[name]) if chosen == EVERY_DEVICE else chosen
            chosen = group_edits.as_fixed_list(connection, WHOLE_PLATFORM, group.organisation, source)
        if chosen == EVERY_DEVICE and new_name is None:
            raise Problem("give it other members, with --devices, --where, --add or --drop; or a new --name")
        members = None if chosen == EVERY_DEVICE else chosen
        return group_edits.plan_changing(
            connection, WHOLE_PLATFORM, common.intake(), group, new_name or group.name, members
        )

    def report(group: DeviceGroup) -> tuple[str, dict[str, Any]]:
        return f"Updated group {group.name}.", _values(group)

    edits.carry_out(plan, report, dry_run=dry_run, is_hurried=is_hurried, as_json=as_json)


def _amended(
    connection: Connection, group: DeviceGroup, chosen: Selection, joining: list[str], leaving: list[str]
) -> Selection:
    """Returns the group's list with some devices added and some dropped."""
    if chosen != EVERY_DEVICE:
        raise Problem("give a whole new list or rule, or else --add and --drop, not both")
    if group.rule:
        raise Problem(
            f"group {group.name!r} is a rule: change that with --where, or first make it a list with --fixed"
        )
    members = group_edits.member_names(connection, group)
    for stranger in set(leaving).difference(members):
        raise Problem(f"{stranger!r} is not in group {group.name!r}")
    return Selection([member for member in dict.fromkeys([*members, *joining]) if member not in leaving])


def _values(group: DeviceGroup) -> dict[str, Any]:
    return {"name": group.name, "organisation": group.organisation, "where": group.conditions or None}


@app.command("list")
def list_(organisation: edits.OnlyOf = None, as_json: AsJson = False) -> None:
    """List the groups."""
    with common.reading(common.fleet) as connection:
        listed = groups.every(connection, WHOLE_PLATFORM, organisation)
        sizes = group_edits.sizes(connection, listed)
    rows = [_values(group) | {"size": sizes[group.id]} for group in listed]
    if not as_json:
        rows = [row | {"where": group.in_words} for row, group in zip(rows, listed, strict=True)]
    printing.print_list(rows, ("name", "organisation", "size", "where"), as_json, "No groups.")


@app.command()
def show(name: Name, organisation: edits.Holder = None, as_json: AsJson = False) -> None:
    """Show a group's members, its assignments, and how many members have confirmed their schedule."""
    with common.reading(common.fleet) as connection:
        group = groups.get(connection, WHOLE_PLATFORM, name, organisation)
        members = group_edits.member_names(connection, group)
        uses = group_edits.assignments_of(connection, WHOLE_PLATFORM, group)
        lines = placing.of_devices(connection, WHOLE_PLATFORM, selection.is_member(connection, group))
    if as_json:
        listed = {
            "devices": members,
            "assignments": list(map(edits.assignment_values, uses)),
            "calendar": [printing.plain(line) | {"devices": count} for line, count in lines],
        }
        printing.print_json(_values(group) | listed)
        return
    printing.print_fields(
        _values(group) | {"where": group.in_words, "size": len(members), "devices": first_names(members)}
    )
    for line, count in lines:
        print(printing.printable(f"{count:,} device(s). {line}"))
    edits.print_uses(uses)


@app.command()
def remove(name: Name, organisation: edits.Holder = None) -> None:
    """Remove a group that the calendar does not have. Its devices stay as they are."""
    with common.writing() as transaction:
        group_edits.remove(transaction, common.actor(), name, organisation)
    print(f"Removed group {printing.printable(name)}.")
