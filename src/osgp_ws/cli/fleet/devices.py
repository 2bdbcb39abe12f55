"""osgp-ws device"""

import os
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws.calendar import placing
from osgp_ws.cli.imports import tables
from osgp_ws.cli.shared import common, files, printing, selecting
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.cli.shared.help_texts import example
from osgp_ws.devices import changes, device_search
from osgp_ws.devices.device_fields import DeviceFields
from osgp_ws.imports import device_lists
from osgp_ws.lighting import relay_words, relays
from osgp_ws.model import clock, fields
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.schedules import ConfirmedSchedule, ScheduleKind
from osgp_ws.protocols import DeviceProtocol, definition_of
from osgp_ws.schedules import confirmed, schedule_words
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.selection import Selection

_LIST_COLUMNS = (
    "identification",
    "protocol",
    "owner",
    "device_lifecycle_status",
    "address",
    "last_contact_at",
    "alias",
)
_FIELD_VALUES = attrgetter(*devices.FIELDS)

app = common.group(
    "Devices, and the rights on them.",
    "device add lamp-17 --owner MyCity --protocol oslp --public-key lamp-17.pem",
    "device add KAI-0000000053 --owner MyCity --protocol iec61850 --host 127.0.0.1 --port 10102",
    "device update lamp-17 --set alias=Market --set container_city=Arnhem",
    "device grant lamp-17 Contractor CONFIGURATION",
)

Identification = Annotated[str, Argument(metavar="ID")]
OrganisationName = Annotated[str, Argument(metavar="ORG")]
Right = Annotated[Group, Argument(metavar="GROUP", case_sensitive=False, help=f"One of {', '.join(Group)}.")]
PublicKey = Annotated[str | None, Option(metavar="BASE64_OR_FILE", help="An OSLP device's P-256 public key.")]
Host = Annotated[str | None, Option(help="Call it here, whatever it registers.")]
Port = Annotated[str | None, Option(metavar="NUMBER", help="Call it on this port. [default: the protocol's]")]
Assignments = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="FIELD=VALUE",
        help=f"May be repeated; no value clears. Fields: {', '.join(DeviceFields.model_fields)}.",
    ),
]
_PROTOCOL_HELP = "There is no default: the wrong OSLP dialect can cut a device off."


def _checked_fields(assignments: list[str] | None, public_key: str | None, **flags: Any) -> dict[str, Any]:
    """Returns the checked device fields from --set, --public-key and the other options that were given."""
    given: dict[str, Any] = {}
    for assignment in assignments or ():
        name, is_assignment, value = assignment.partition("=")
        if not is_assignment:
            raise Problem(f"--set takes FIELD=VALUE, not {assignment!r}")
        given[name.strip()] = value
    if public_key is not None:
        # os.path, which unlike Path does not mind that base64 is too long for a file name.
        given["public_key"] = Path(public_key).read_bytes() if os.path.isfile(public_key) else public_key  # noqa: PTH113
    return DeviceFields.check(given | {name: value for name, value in flags.items() if value is not None})


@app.command()
def add(
    identification: Identification,
    owner: Annotated[str, Option(metavar="ORG", help="The organisation that gets OWNER.")],
    protocol: Annotated[DeviceProtocol, Option(help=_PROTOCOL_HELP)],
    public_key: PublicKey = None,
    host: Host = None,
    port: Port = None,
    assignments: Assignments = None,
) -> None:
    """Add a device. It becomes active by registering; an IEC 61850 device also by being given --host."""
    values = _checked_fields(assignments, public_key, protocol=protocol, host=host, port=port)
    with common.writing(common.fleet) as transaction:
        changes.add_device(transaction, common.actor(), fields.identification(identification), owner, values)
        added = devices.get(transaction.connection, identification)
    if added.is_activated:
        print(f"Added device {identification}.")
    elif definition_of(protocol).is_signed and not added.public_key:
        print(f"Added device {identification}. It cannot register until it has a --public-key.")
    else:
        print(f"Added device {identification}. It becomes active when it registers.")


@app.command()
def update(
    identification: Identification,
    protocol: Annotated[DeviceProtocol | None, Option(help=_PROTOCOL_HELP)] = None,
    public_key: PublicKey = None,
    host: Host = None,
    port: Port = None,
    platform_key: Annotated[
        str | None, Option(metavar="KEY", help="Sign for it with this key of `key list`.")
    ] = None,
    assignments: Assignments = None,
) -> None:
    """Change a device. An empty value clears a field: --public-key '' revokes its key."""
    values = _checked_fields(assignments, public_key, protocol=protocol, host=host, port=port)
    with common.writing(common.fleet) as transaction:
        if platform_key:
            values |= {
                "platform_key_id": keys.find(transaction.connection, platform_key).id,
                "candidate_key_id": None,
                "is_key_proven": False,
            }
        changes.change_device(transaction, common.actor(), identification, values)
    print(f"Updated device {identification}.")
    if values.get("public_key"):
        printing.remark(
            "If that is the key of a new board, also run `osgp-ws device replace`: a new board is blank."
        )


@app.command(epilog=example("device replace lamp-17 --public-key new-board.pem"))
def replace(
    identification: Identification, public_key: PublicKey = None, host: Host = None, port: Port = None
) -> None:
    """Put a new board in the same cabinet. When it first answers, it is given what the old one was asked to hold."""
    from osgp_ws.devices import replacing

    values = _checked_fields(None, public_key, host=host, port=port)
    with common.writing(common.fleet) as transaction:
        replacing.replace_board(transaction, common.actor(), common.intake(), identification, values)
    print(
        f"Replaced the controller of {identification}. It gets its configuration and schedules when it answers."
    )


@app.command(epilog=example("device remove lamp-17 lamp-18", "device remove --devices fleet.csv --dry-run"))
def remove(
    identifications: Annotated[list[str] | None, Argument(metavar="ID", help="Or give --devices.")] = None,
    list_file: files.ListFile = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Count them, and remove nothing.")] = False,
) -> None:
    """Remove devices for good, with their keys, rights and events. Their waiting requests are cancelled."""
    from osgp_ws.devices import removal

    # Any name will do: a spreadsheet's accidents are what one wants to remove.
    listed = []
    if list_file:
        listed = device_lists.read(files.opened(list_file, encoding, sheet, hidden), fields.identification)
    names = list(dict.fromkeys([*map(fields.identification, identifications or ()), *listed]))
    if not names:
        raise Problem("name the devices, or give a list of them with --devices")
    with common.fleet() as database:
        with database.reading() as connection:
            # Refuses a name that is no device, in a dry run too.
            removal.ids_of(connection, names)
        if dry_run:
            print(f"Would remove {len(names):,} device(s). Nothing was removed: this was a dry run.")
            return
        cancelled = removal.remove_many(database, names, common.actor())
    print(f"Removed {len(names):,} device(s), and cancelled {cancelled:,} waiting request(s).")


@app.command()
def grant(identification: Identification, organisation: OrganisationName, group: Right) -> None:
    """Give an organisation a right on a device."""
    with common.writing(common.fleet) as transaction:
        changes.grant(transaction, common.actor(), identification, organisation, group)
    print(f"{organisation} holds {group} on {identification}.")


@app.command()
def revoke(identification: Identification, organisation: OrganisationName, group: Right) -> None:
    """Take a right away."""
    with common.writing(common.fleet) as transaction:
        if not changes.revoke(transaction, common.actor(), identification, organisation, group):
            raise Problem(f"{organisation!r} does not hold {group} on {identification!r}")
    print(f"{organisation} no longer holds {group} on {identification}.")


def _device_values(entry: DeviceWithRights) -> dict[str, Any]:
    """Returns a device's fields with its owner, address and rights, and its times in ISO 8601."""
    device = entry.device
    owner = entry.owner
    stored_fields = dict(zip(devices.FIELDS, _FIELD_VALUES(device), strict=True))
    return printing.with_iso_times(stored_fields) | {
        "owner": owner.organisation if owner else None,
        "protocol": device.protocol_name,
        "address": device.address,
        "rights": [{"organisation": right.organisation, "group": right.group} for right in entry.rights],
    }


@app.command("list")
def list_(
    pattern: Annotated[str | None, Argument(help="For the identification or alias; * is any text.")] = None,
    organisation: Annotated[
        str | None, Option("--org", help="Only those on which this organisation holds a right.")
    ] = None,
    protocols: Annotated[
        list[DeviceProtocol] | None,
        Option("--protocol", help="Only those with this protocol. May be repeated."),
    ] = None,
    groups: selecting.Groups = None,
    limit: common.Limit = None,
    as_json: AsJson = False,
) -> None:
    """List devices."""
    selection = Selection(search=pattern, holder=organisation, protocols=protocols or (), groups=groups or ())
    with common.fleet() as database:
        entries = islice(device_search.every(database, selection), limit)
        printing.print_list(map(_device_values, entries), _LIST_COLUMNS, as_json, "No devices.")


@app.command()
def show(identification: Identification, as_json: AsJson = False) -> None:
    """Show all that is known of a device."""
    with common.reading(common.fleet) as connection:
        (entry,) = devices.with_rights(connection, [devices.get(connection, identification)])
        schedules = confirmed.of_device(connection, entry.device.id)
        states = relays.of_device(connection, entry.device.id).states
        calendar = placing.of_device(connection, WHOLE_PLATFORM, entry.device.id)
    device = entry.device
    values = printing.plain(_device_values(entry))
    relay_lines = relay_words.relay_lines(device, states)
    if as_json:
        for kind, schedule in schedules.items():
            words = schedule_words.schedule_lines(device, kind, schedule)
            values[f"{kind}_schedule"] = printing.plain(schedule) | {"in_words": words}
        values["groups"] = [group.name for group in calendar.groups]
        values["calendar"] = list(map(printing.plain, calendar.lines))
        values["replaced_at"] = calendar.replaced_at and clock.iso(calendar.replaced_at)
        printing.print_json(values | {"relay_states": list(map(printing.plain, relay_lines))})
        return
    printing.print_fields(values | {"relay_statuses": None, "firmware_update": None})
    update = device.firmware_update
    if update:
        _print_section(
            f"Firmware: {update.stage}",
            [f"{update.subject}, ordered {clock.iso(update.ordered_at)}", update.note],
        )
    _print_section("Relays", list(map(_relay_line, relay_lines)))
    for kind, schedule in schedules.items():
        _print_schedule(device, kind, schedule)
    _print_section("Groups", [f"{group.name}, of {group.organisation}" for group in calendar.groups])
    _print_section("Calendar", list(map(str, calendar.lines)))
    if calendar.replaced_at:
        _print_section(
            f"Controller replaced {clock.iso(calendar.replaced_at)}", [calendar.replacement_in_words]
        )


def _relay_line(relay: relay_words.RelayLine) -> str:
    when = _time_phrase(" as of" if relay.known_at else " since", relay.source_at)
    reason = f" ({relay.reason})" if relay.reason else ""
    return f"{relay.name}: {relay.state}{when}{reason}"


def _time_phrase(words: str, at: clock.Millis | None) -> str:
    """Returns the words followed by the time, or nothing if there is no time."""
    return "" if at is None else f"{words} {clock.iso(at)}"


def _print_schedule(device: Device, kind: ScheduleKind, schedule: ConfirmedSchedule) -> None:
    lines = schedule_words.schedule_lines(device, kind, schedule) or [schedule_words.NONE_KEPT]
    warning = [schedule_words.INCOMPLETE] if schedule.may_be_incomplete else []
    when = _time_phrase(" in its local time, confirmed", schedule.confirmed_at)
    _print_section(f"{kind.title()} schedule{when}", warning + lines)


def _print_section(heading: str, lines: list[str]) -> None:
    if lines:
        print(f"\n{heading}", *map(printing.printable, lines), sep="\n  ")


app.command("import", epilog=example("device import fleet.csv --owner MyCity --protocol oslp --dry-run"))(
    tables.import_
)
app.command(epilog=example("device export fleet.csv", "device export rights.csv --table rights"))(
    tables.export
)
