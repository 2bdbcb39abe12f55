"""osgp-ws lights"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Annotated, Any, NamedTuple

from typer import Option

from osgp_ws.bulk import broadcasts
from osgp_ws.bulk.broadcasts import Recipient
from osgp_ws.cli.shared import common, files, printing, selecting
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.lighting import actions, relay_words
from osgp_ws.lighting.actions import DeviceAction
from osgp_ws.model import clock, fields, stored
from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.relays import Status
from osgp_ws.model.queue.states import State
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue import leases

app = common.group(
    "Switch the lights of one device or of many, now.",
    "lights on lamp-17 --org MyCity --index 2 --dim 50 --wait",
    "lights off --org MyCity --where container_city=Arnhem --wait",
    "lights on --org MyCity --group Centre",
    "lights dusk --org MyCity --sensor LMD-01",
)

Index = Annotated[int | None, Option(min=0, max=6, help="Only this relay. [default: all light relays]")]
Sensor = Annotated[str | None, Option(metavar="ID", help="The devices that are linked to this light sensor.")]

_LISTED_PROBLEMS = 100


class _LightsCommand(NamedTuple):
    """What the options of one lights command come to."""

    action: DeviceAction
    # Only for the devices that are linked to this light sensor.
    sensor: str | None = None


def _run(
    command: _LightsCommand,
    *,
    organisation: Annotated[str, Option("--org", help="On whose behalf, and within whose rights.")],
    names: selecting.Names = None,
    list_file: files.ListFile = None,
    where: selecting.Where = None,
    groups: selecting.Groups = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    wait: Annotated[
        bool, Option("--wait", help="Follow it to its end; exit 0 only if all confirmed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Sends the action to the chosen devices, and reports on each. The keywords are the commands' shared options."""
    action = command.action
    selection = selecting.from_options(list_file, encoding, sheet, hidden, where, groups, organisation)
    selection = _with_names_or_sensor(selection, names, command.sensor)
    intake = common.intake()
    with common.fleet() as database, printing.progress_bars() as bars:
        with database.reading() as connection:
            recipients = broadcasts.choose(connection, organisation, selection, action.in_batches)
            if not leases.any_alive(connection):
                printing.remark("No server is running, so it waits for `osgp-ws serve`, until it expires.")
        bar = bars.add_task("storing", total=len(recipients))
        for done in broadcasts.submit(
            database, common.actor(), intake, organisation, recipients, action.command_for, action.activity
        ):
            bars.update(bar, completed=done)
        if wait:
            expiry = clock.from_seconds(action.operation.expires_after(intake.settings))
            for _ in broadcasts.follow(database, recipients, expiry):
                counts = Counter(map(_state, recipients))
                bars.update(bar, description=_in_words(counts), completed=len(recipients) - counts["waiting"])
    _report(recipients, wait, as_json)


def _with_names_or_sensor(selection: Selection, names: list[str] | None, sensor: str | None) -> Selection:
    """Adds the devices named as arguments, or the sensor. Raises Problem if the choices conflict, or none is made."""
    selection = selecting.with_names(selection, names)
    if sensor is not None:
        if selection.names is not None:
            raise Problem("choose the devices by name or by their sensor, not by both")
        return replace(selection, sensor=fields.identification(sensor))
    return selecting.require_some(selection)


def _state(recipient: Recipient) -> str:
    """Returns how far a recipient is: refused, waiting, confirmed, or the state in which its request ended."""
    if recipient.ended:
        return "confirmed" if recipient.ended.state is State.SUCCEEDED else recipient.ended.state.value
    return "waiting" if recipient.uid else "refused"


def _in_words(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {state}" for state, count in sorted(counts.items()))


def _note(recipient: Recipient) -> str | None:
    """Returns why the recipient was refused, or what its ended request has to say."""
    ended = recipient.ended
    if ended is None:
        return recipient.refusal
    if ended.explanation:
        return ended.explanation
    return str(ended.fault) if ended.fault else None


def _row(recipient: Recipient, as_json: bool) -> dict[str, Any]:
    """Returns the recipient's line of the report, with its relays if the device reported them."""
    row: dict[str, Any] = {
        "device": recipient.device,
        "request": recipient.uid,
        "state": _state(recipient),
        "note": _note(recipient),
    }
    if recipient.ended and recipient.ended.result:
        relays = stored.load(Status, recipient.ended.result).relays
        if as_json:
            row["relays"] = list(map(printing.plain, relays))
        else:
            row["relays"] = "; ".join(map(relay_words.reported, relays)) or "no light relay"
    return row


def _report(recipients: list[Recipient], has_waited: bool, as_json: bool) -> None:
    """Prints the outcome. Raises Problem unless every device was asked, or after waiting has confirmed."""
    rows = [_row(recipient, as_json) for recipient in recipients]
    counts = Counter(map(_state, recipients))
    if as_json:
        printing.print_json({"counts": counts, "devices": rows})
    else:
        _print_relays_and_notes(rows)
        print(f"{_in_words(counts)}.")
        last_delay = recipients[-1].delay
        if last_delay and not has_waited:
            print(f"The last batch follows in {last_delay // clock.SECOND:,} s.")
    lacking = len(rows) - counts["confirmed" if has_waited else "waiting"]
    if lacking:
        what = "did not confirm" if has_waited else "could not be asked"
        raise Problem(f"{lacking:,} of {len(rows):,} device(s) {what}")


def _print_relays_and_notes(rows: list[dict[str, Any]]) -> None:
    """Prints the relays that were read, and then the first notes, those of unconfirmed devices first."""
    with_relays = [row for row in rows if "relays" in row]
    if with_relays:
        printing.print_table(with_relays, ("device", "relays"))
    with_note = [row for row in rows if row["note"]]
    if with_note:
        with_note.sort(key=lambda row: row["state"] == "confirmed")
        printing.print_table(with_note[:_LISTED_PROBLEMS], ("device", "state", "note"))
    unlisted = len(with_note) - _LISTED_PROBLEMS
    if unlisted > 0:
        print(f"And {unlisted:,} more, which --json would list.")


def _command(read_options: Callable[..., _LightsCommand]) -> None:
    """Registers a command that has the function's name and help, the options of `_run`, and the function's own."""
    own_options = signature(read_options).parameters
    shared_options = [
        option for option in signature(_run).parameters.values() if option.kind is option.KEYWORD_ONLY
    ]

    def command(**given: Any) -> None:
        own_values = {name: value for name, value in given.items() if name in own_options}
        shared_values = {name: value for name, value in given.items() if name not in own_options}
        _run(read_options(**own_values), **shared_values)

    # Typer takes a command's options from its signature.
    all_options = signature(_run).replace(parameters=[*shared_options, *own_options.values()])
    command.__signature__ = all_options  # type: ignore[attr-defined]
    app.command(read_options.__name__, help=read_options.__doc__)(command)


@_command
def on(
    *,
    index: Index = None,
    dim: Annotated[int | None, Option(min=1, max=100, help="Percent. IEC 61850 cannot dim.")] = None,
) -> _LightsCommand:
    """Switch on, until the schedule's next moment."""
    return _LightsCommand(actions.switch_on(index, dim))


@_command
def off(*, index: Index = None) -> _LightsCommand:
    """Switch off, until the schedule's next moment."""
    return _LightsCommand(actions.switch_off(index))


@_command
def resume(*, index: Index = None) -> _LightsCommand:
    """Go back to what the schedule says now. Only OSLP can."""
    return _LightsCommand(actions.resume_schedule(index))


@_command
def status() -> _LightsCommand:
    """Read the light relays. --wait prints them, and `device show` has them afterwards."""
    return _LightsCommand(actions.READ_STATUS)


@_command
def dusk(*, sensor: Sensor = None) -> _LightsCommand:
    """Tell the devices that it has become dark, batch by batch. Their schedules say what that switches."""
    return _LightsCommand(actions.SIGNAL_DUSK, sensor)


@_command
def dawn(*, sensor: Sensor = None) -> _LightsCommand:
    """Tell the devices that it has become light, batch by batch."""
    return _LightsCommand(actions.SIGNAL_DAWN, sensor)
