"""osgp-ws simulate"""

import asyncio
import json
import sys
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

from typer import Option

from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.help_texts import example
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.protocols import DeviceProtocol, definition_of
from osgp_ws.settings import Settings
from osgp_ws.simulator.behaviour import Behaviour, Mishap
from osgp_ws.store.accounts import activity

if TYPE_CHECKING:
    from osgp_ws.demo.simulation import DevicePlan, Simulation

EXAMPLES = example(
    "simulate --devices 5000 --owner MyCity",
    "simulate --devices 100 --protocol oslp --protocol iec61850 --delay 2 --silent 10 --log received.jsonl",
)


def simulate(
    count: Annotated[int, Option("--devices", min=1, help="How many.")] = 10,
    protocols: Annotated[
        list[DeviceProtocol] | None, Option("--protocol", help="Repeat it for a mixed fleet. [default: oslp]")
    ] = None,
    owner: Annotated[
        str, Option(metavar="ORG", help="Their owner, which is added if need be.")
    ] = "Simulation",
    prefix: Annotated[
        str, Option(help="The start of their names. IEC 61850 names get KAI- before it.")
    ] = "sim-",
    platform: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Our OSLP port. [default: as for serve]")
    ] = None,
    firmware: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="Our firmware port, on loopback. [default: as for serve]"),
    ] = None,
    failing_updates: Annotated[
        Mishap | None, Option(help="Every update of firmware goes wrong in this way.")
    ] = None,
    delay: Annotated[float, Option(min=0, help="Seconds that each takes to answer.")] = 0,
    silent: Annotated[int, Option(min=0, help="This many of them never answer.")] = 0,
    refusing: Annotated[int, Option(min=0, help="This many refuse every request.")] = 0,
    offline: Annotated[int, Option(min=0, help="This many refuse connections.")] = 0,
    lying: Annotated[int, Option(min=0, help="This many say OK to a configuration, but do not keep it.")] = 0,
    dying: Annotated[int, Option(min=0, help="This many take a configuration, and then fall silent.")] = 0,
    log: Annotated[
        Path | None, Option(help="Append what they receive to this file, as JSON lines; - prints it.")
    ] = None,
) -> None:
    """Add simulated devices to the database, register them with the running server, and keep them running."""
    import uvloop

    from osgp_ws.demo.simulation import DevicePlan, Simulation
    from osgp_ws.server.sockets import raise_file_limit

    settings = Settings.load(oslp_bind=platform, firmware_bind=firmware)
    misbehaving = {
        Behaviour.SILENT: silent,
        Behaviour.REFUSING: refusing,
        Behaviour.OFFLINE: offline,
        Behaviour.LYING: lying,
        Behaviour.DYING: dying,
    }
    protocol_turns = cycle(protocols or [DeviceProtocol.OSLP])
    plans = []
    for number, behaviour in enumerate(_behaviours(count, misbehaving), 1):
        protocol = next(protocol_turns)
        name = _device_name(protocol, prefix, number)
        plans.append(
            DevicePlan(name, protocol, owner, behaviour=behaviour, delay=delay, mishap=failing_updates)
        )

    raise_file_limit()
    with ExitStack() as stack, suppress(asyncio.CancelledError):
        file = _open_log(stack, log)
        database = stack.enter_context(common.database())
        subject = f"{plans[0].identification} to {plans[-1].identification}"
        database.write(activity.record, common.actor(), "simulated devices", subject, organisations=[owner])
        observer = partial(_write_line, file) if file else None
        simulation = Simulation(settings, database, settings.oslp_bind.reachable, observer)
        uvloop.run(_run(simulation, plans, owner, settings))


def _behaviours(count: int, misbehaving: dict[Behaviour, int]) -> list[Behaviour]:
    """Returns a behaviour for each of `count` devices: the normal ones first, and then those that misbehave."""
    normal = count - sum(misbehaving.values())
    if normal < 0:
        raise Problem("there are more misbehaving devices than devices")
    behaviours = [Behaviour.NORMAL] * normal
    for behaviour, how_many in misbehaving.items():
        behaviours += [behaviour] * how_many
    return behaviours


def _device_name(protocol: DeviceProtocol, prefix: str, number: int) -> str:
    name = f"{prefix}{number:05}"
    return name if definition_of(protocol).is_signed else f"KAI-{name}"


def _open_log(stack: ExitStack, log: Path | None) -> TextIO | None:
    """Returns the file that --log names, which is standard output for "-"."""
    if log is None:
        return None
    if str(log) == "-":
        return sys.stdout
    return stack.enter_context(log.open("a", encoding="utf-8"))


async def _run(simulation: "Simulation", plans: list["DevicePlan"], owner: str, settings: Settings) -> None:
    """Adds and registers the planned devices, and keeps them running until a signal stops them."""
    from osgp_ws.demo import server_check
    from osgp_ws.demo.simulation import stop_on_signals

    stop_on_signals()
    with printing.progress_bars() as bars:
        adding = bars.add_task("adding", total=len(plans))
        await simulation.enrol(plans, partial(bars.advance, adding))
        print(f"Added {plans[0].identification} to {plans[-1].identification}, owned by {owner}.", flush=True)
        oslp_count = len(simulation.fleet.devices)
        if oslp_count:
            print(f"Registering at {simulation.fleet.platform}, where `osgp-ws serve` must run.", flush=True)
            registering = bars.add_task("registering", total=oslp_count)
            await server_check.register(simulation, partial(bars.advance, registering), printing.remark)
        else:
            server_check.warn_if_absent(simulation, printing.remark)
    print(f"{len(plans)} devices are ready. Ctrl-C stops them.", flush=True)
    # Or a busy fleet would go on starting work while its loop is being shut down.
    with closing(simulation.fleet):
        if settings.iec61850_bind:
            await simulation.announce_controllers(settings.iec61850_bind.reachable)
        await asyncio.Future()


def _write_line(file: TextIO, device: str, message: str) -> None:
    file.write(json.dumps({"at": clock.iso(clock.now()), "device": device, "received": message}) + "\n")
    file.flush()
