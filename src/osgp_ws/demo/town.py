"""The demo: a server, and simulated devices, with data of their own."""

import asyncio
import multiprocessing
import shlex
import sys
import tempfile
import textwrap
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import uvloop

from osgp_ws.accounts import logins, operators
from osgp_ws.accounts.logins import Method
from osgp_ws.demo import for_examples, round_trip, streets, traffic
from osgp_ws.demo.simulation import DevicePlan, Simulation, stop_on_signals
from osgp_ws.examples import names
from osgp_ws.examples.names import ORGANISATION
from osgp_ws.examples.soapui import project as soapui_project
from osgp_ws.firmware import downloads
from osgp_ws.housekeeping.schema import open_database
from osgp_ws.model import clock, network
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Endpoint
from osgp_ws.operations import services
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.runtime import scratch
from osgp_ws.server import serve, sockets
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import organisations

DEVICES = {
    names.DOCUMENTED_DEVICE: DeviceProtocol.OSLP_2016,
    names.DEVICE: DeviceProtocol.OSLP,
    names.DOCUMENTED_CONTROLLER: DeviceProtocol.IEC61850,
}
_START_SECONDS = 60


def run(once: bool, bind: str | None) -> None:
    """Runs the demo in a temporary folder: the server in a child process, and the devices in this one."""
    scratch.require(Settings.load(bind=bind))
    with tempfile.TemporaryDirectory(prefix="osgp-ws-demo-") as folder:
        default_bind = "127.0.0.1:0" if once else None
        settings = _settings(Path(folder), bind or default_bind)
        bound = serve.prepare(settings)
        assert bound.firmware
        port = sockets.address(bound.firmware)
        settings = settings.model_copy(
            update={"firmware_bind": port, "firmware_url": f"http://{port}{downloads.ROOT}"}
        )
        http = sockets.address(bound.http[0]).reachable
        oslp = sockets.address(bound.devices["--oslp-bind"])
        server = multiprocessing.get_context("fork").Process(
            target=serve.serve, args=(settings, bound), kwargs={"stop_with_parent": True}
        )
        server.start()
        for listener in bound.every:
            listener.close()
        try:
            with suppress(asyncio.CancelledError):
                uvloop.run(_run_devices(settings, f"http://{http}", oslp, server, once))
        finally:
            server.terminate()
            server.join()


def _settings(folder: Path, bind: str | None) -> Settings:
    """Returns the demo's settings, which keep away from any real data and ports that the environment names."""
    own: dict[str, Any] = {
        "database_url": None,
        "encryption_key_file": None,
        "iec61850_bind": None,
        "tls_certificate": None,
        "tls_client_ca": None,
        "data_dir": folder,
        "oslp_bind": Endpoint("127.0.0.1", 0),
        "device_networks": network.LOOPBACK,
        "firmware_bind": Endpoint("127.0.0.1", 0),
        "alarm_mismatch": 120,
        # Short, so that a client sees a failure within seconds.
        "oslp_timeout": 3,
        "retry_delays": (0.25, 0.5),
        "role": "all",
        "insecure": True,
        "log_level": "warning",
        "shutdown_timeout": 1,
    }
    return Settings.load(bind=bind).model_copy(update=own)


def _show_received(device: str, message: str) -> None:
    """Prints what one of the three example devices received. The town's lamps stay quiet."""
    shown = "\n" + textwrap.indent(message, "    ") if "\n" in message else f" {message}"
    if device in DEVICES:
        print(f"{device} received:{shown}", flush=True)


async def _run_devices(
    settings: Settings, url: str, oslp: Endpoint, server: multiprocessing.process.BaseProcess, once: bool
) -> None:
    """Brings the devices into service and shows the round trips. Unless `once`, it then keeps the town busy."""
    stop_on_signals()
    plans = [DevicePlan(name, protocol, ORGANISATION) for name, protocol in DEVICES.items()]
    if not once:
        plans += for_examples.PLANS + streets.PLANS
    with closing(open_database(settings)) as database:
        with database.transaction() as transaction:
            organisations.add(transaction, ORGANISATION, function_group="ADMIN")
            # It has no password: the link is the only way in.
            operators.add(transaction, for_examples.ACTOR, "demo", "admin", WHOLE_PLATFORM, password_hash="")
            token = logins.make_link(transaction, for_examples.ACTOR, "demo", Method.DEMO, lifetime=clock.DAY)
        simulation = Simulation(settings, database, oslp, _show_received)
        try:
            async with asyncio.timeout(_START_SECONDS):
                await simulation.enrol(plans, lambda _: None)
                if not once:
                    for_examples.furnish(database)
                    database.write(streets.lay_out)
                await simulation.register(lambda _: None)
                await round_trip.show(url)
        except TimeoutError:
            raise Problem("the demo did not come up in time") from None
        if once:
            return
        _show_directions(url, token, settings)
        town_traffic = asyncio.create_task(traffic.keep_busy(settings, database, simulation.fleet))
        with closing(simulation.fleet):
            while server.is_alive() and not town_traffic.done():
                await asyncio.sleep(1)
    raise Problem(
        f"the demo has stopped: {town_traffic.exception() if town_traffic.done() else 'its server is gone'}"
    )


def _show_directions(url: str, token: str, settings: Settings) -> None:
    data = shlex.quote(str(settings.data_dir))
    programs = shlex.quote(str(Path(sys.executable).parent))
    next_line = "\n" + " " * 16
    wsdls = next_line.join(f"{url}{service.path}?wsdl" for service in services.EVERY)
    outcomes = next_line.join(f"{device:16}{does}" for device, does in names.OUTCOMES.items())
    print(
        f"""
Ready. Ctrl-C stops the demo and deletes its data.
  Console       {url}/console/enter?token={token}
  Organisation  {ORGANISATION}
  Devices       {", ".join(f"{name} ({protocol})" for name, protocol in DEVICES.items())}
  Outcomes      {outcomes}
  SoapUI        {url}{soapui_project.PATH}
  WSDLs         {wsdls}
  Firmware      {settings.firmware_url}
  Commands      export OSGP_WS_DATA_DIR={data} PATH={programs}:$PATH
                osgp-ws example SetLight
                osgp-ws lights off {names.DEVICE} --org {ORGANISATION} --wait
                osgp-ws request list
""",
        flush=True,
    )
