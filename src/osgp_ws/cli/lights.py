"""osgp-ws lights"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws import operations
from osgp_ws.bulk import broadcasts
from osgp_ws.bulk.broadcasts import Recipient
from osgp_ws.cli.rollout import rollouts
from osgp_ws.cli.shared import common, files
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.lighting import relay_words
from osgp_ws.model import clock, fields, stored
from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.relays import Status
from osgp_ws.model.messages import lighting as soap
from osgp_ws.model.queue.requests import Caller, Command
from osgp_ws.model.queue.states import State
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue import leases

app = common.group(
    "Switch the lights of one device or of many, now.",
    "lights on lamp-17 --org MyCity --index 2 --dim 50 --wait",
    "lights off --org MyCity --where container_city=Arnhem --wait",
    "lights dusk --org MyCity --sensor LMD-01",
)

Index = Annotated[int | None, Option(min=0, max=6, help="Only this relay. [default: all light relays]")]
Sensor = Annotated[str | None, Option(metavar="ID", help="The devices that are linked to this light sensor.")]

_LISTED_PROBLEMS = 100


@dataclass(frozen=True)
class _Order:
    # Takes the device_identification.
    request: Callable[..., Command]
    in_batches: bool = False
    sensor: str | None = None

    def command_for(self, device: str) -> Command:
        return self.request(device_identification=device)


def _run(
    action: str,
    order: _Order,
    *,
    organisation: Annotated[str, Option("--org", help="On whose behalf, and within whose rights.")],
    names: Annotated[list[str] | None, Argument(metavar="ID", help="Or give --devices or --where.")] = None,
    list_file: files.ListFile = None,
    where: rollouts.Where = None,
    encoding: files.Encoding = None,
    sheet: files.SheetName = None,
    hidden: files.HiddenCells = None,
    wait: Annotated[
        bool, Option("--wait", help="Follow it to its end; exit 0 only if all confirmed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    wanted = _with(rollouts.selection(list_file, encoding, sheet, hidden, where), names, order.sensor)
    intake = common.intake()
    caller = Caller(organisation, common.operator_name(), "osgp-ws")
    with common.fleet() as database, common.progress_bars() as bars:
        with database.reading() as connection:
            recipients = broadcasts.choose(connection, organisation, wanted, order.in_batches)
            if not leases.any_alive(connection):
                common.remark("No server is running, so it waits for `osgp-ws serve`, until it expires.")
        bar = bars.add_task("storing", total=len(recipients))
        for done in broadcasts.submit(database, intake, caller, recipients, order.command_for, action):
            bars.update(bar, completed=done)
        expiry = clock.from_seconds(operations.of(order.command_for("")).expires_after(intake.settings))
        for _ in broadcasts.follow(database, recipients, expiry) if wait else ():
            counts = Counter(map(_state, recipients))
            bars.update(bar, description=_in_words(counts), completed=len(recipients) - counts["waiting"])
    _report(recipients, wait, as_json)


def _with(wanted: Selection, names: list[str] | None, sensor: str | None) -> Selection:
    if names:
        if wanted.patterns:
            raise Problem("choose the devices by name or by a filter, not by both")
        wanted = Selection(list(dict.fromkeys([*map(fields.identification, names), *(wanted.names or ())])))
    if sensor is not None and wanted.names is not None:
        raise Problem("choose the devices by name or by their sensor, not by both")
    if sensor is None and wanted == Selection():
        raise Problem(
            "name the devices, or give --devices or --where; for all, give --where 'identification=*'"
        )
    return replace(wanted, sensor=sensor if sensor is None else fields.identification(sensor))


def _state(one: Recipient) -> str:
    if one.ended:
        return "confirmed" if one.ended.state is State.SUCCEEDED else one.ended.state.value
    return "waiting" if one.uid else "refused"


def _in_words(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {state}" for state, count in sorted(counts.items()))


def _row(one: Recipient, as_json: bool) -> dict[str, Any]:
    ended = one.ended
    note = (ended.explanation or (ended.fault and str(ended.fault))) if ended else one.refusal
    row: dict[str, Any] = {"device": one.device, "request": one.uid, "state": _state(one), "note": note}
    if ended and ended.result:
        relays = stored.load(Status, ended.result).relays
        words = "; ".join(map(relay_words.reported, relays)) or "no light relay"
        row["relays"] = list(map(common.plain, relays)) if as_json else words
    return row


def _report(recipients: list[Recipient], has_waited: bool, as_json: bool) -> None:
    rows = [_row(one, as_json) for one in recipients]
    counts = Counter(map(_state, recipients))
    if as_json:
        common.print_json({"counts": counts, "devices": rows})
    else:
        read = [row for row in rows if "relays" in row]
        if read:
            common.print_list(read, ("device", "relays"), False, "")
        noted = [row for row in rows if row["note"]]
        if noted:
            noted.sort(key=lambda row: row["state"] == "confirmed")
            common.print_list(noted[:_LISTED_PROBLEMS], ("device", "state", "note"), False, "")
        more = len(noted[_LISTED_PROBLEMS:])
        if more:
            print(f"And {more:,} more, which --json would list.")
        print(f"{_in_words(counts)}.")
        if not has_waited and (delay := recipients[-1].delay):
            print(f"The last batch follows in {delay // clock.SECOND:,} s.")
    lacking = len(rows) - counts["confirmed" if has_waited else "waiting"]
    if lacking:
        what = "did not confirm" if has_waited else "could not be asked"
        raise Problem(f"{lacking:,} of {len(rows):,} device(s) {what}")


def _command(make_order: Callable[..., _Order]) -> None:
    """Its options are its own, and those of `_run`."""
    name = make_order.__name__
    own = signature(make_order).parameters

    def command(**given: Any) -> None:
        _run(f"sent lights {name}", make_order(**{option: given.pop(option) for option in own}), **given)

    shared = [one for one in signature(_run).parameters.values() if one.kind is one.KEYWORD_ONLY]
    command.__signature__ = signature(_run).replace(parameters=[*shared, *own.values()])  # type: ignore[attr-defined]
    app.command(name, help=make_order.__doc__)(command)


def _light(value: soap.LightValue) -> _Order:
    return _Order(partial(soap.SetLightRequest, light_value=[value]))


def _transition(to: soap.TransitionType, sensor: str | None) -> _Order:
    return _Order(partial(soap.SetTransitionRequest, transition_type=to), in_batches=True, sensor=sensor)


@_command
def on(
    *,
    index: Index = None,
    dim: Annotated[int | None, Option(min=1, max=100, help="Percent. IEC 61850 cannot dim.")] = None,
) -> _Order:
    """Switch on, until the schedule's next moment."""
    return _light(soap.LightValue(index=index or 0, on=True, dim_value=dim))


@_command
def off(*, index: Index = None) -> _Order:
    """Switch off, until the schedule's next moment."""
    return _light(soap.LightValue(index=index or 0, on=False))


@_command
def resume(*, index: Index = None) -> _Order:
    """Go back to what the schedule says now. Only OSLP can."""
    return _Order(partial(soap.ResumeScheduleRequest, index=index, is_immediate=True))


@_command
def status() -> _Order:
    """Read the light relays. --wait prints them, and `device show` has them afterwards."""
    return _Order(soap.GetStatusRequest)


@_command
def dusk(*, sensor: Sensor = None) -> _Order:
    """Tell the devices that it has become dark, batch by batch. Their schedules say what that switches."""
    return _transition(soap.TransitionType.DAY_NIGHT, sensor)


@_command
def dawn(*, sensor: Sensor = None) -> _Order:
    """Tell the devices that it has become light, batch by batch."""
    return _transition(soap.TransitionType.NIGHT_DAY, sensor)
