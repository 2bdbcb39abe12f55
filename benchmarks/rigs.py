"""Sets up what is measured. Everything is stopped when the given ExitStack closes."""

import asyncio
import base64
import itertools
import os
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import insert, literal, select

from benchmarks import baseline, devices, load
from osgp_ws.model import clock
from osgp_ws.model.fleet import keys
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device, device_right
from tests.interop.check_clients import JAX_WS
from tests.support.postgres import free_port
from tests.support.site import BRISK, OWNER, Site, eventually

PUBLIC_KEY = keys.public_text(devices.KEY.public_key())


def start(stack, *command, **options):
    process = stack.enter_context(
        subprocess.Popen(list(map(str, command)), text=True, start_new_session=True, **options)
    )
    stack.callback(os.killpg, process.pid, signal.SIGKILL)
    return process


def _await_port(port):
    def is_open():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    eventually(is_open)
    return load.Server(port)


def folder(stack):
    return Path(stack.enter_context(tempfile.TemporaryDirectory()))


def fleet(stack, count, protocol, platform, platform_key):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = start(
        stack, sys.executable, "-m", "benchmarks.devices", count, protocol, platform, platform_key, **pipes
    )
    process.ports = list(map(int, process.stdout.readline().split()))
    return process


async def order(site, line):
    """Has the simulated fleet do something, and gives its count."""
    print(line, file=site.simulator.stdin, flush=True)
    return int(await asyncio.to_thread(site.simulator.stdout.readline))


def installation(stack, postgres=None, **settings):
    site = Site(folder(stack), postgres and postgres.new_database(), **dict.fromkeys(BRISK) | settings)
    return stack.enter_context(closing(site))


def _with_mutual_tls(site):
    """The server's settings, and the client's context."""
    for command in (["ca"], ["server"], ["org", OWNER]):
        site.cli("cert", *command)
    tls = site.settings.data_dir / "tls"
    context = ssl.create_default_context(cafile=tls / "ca.pem")
    context.load_cert_chain(tls / f"org-{OWNER}.pem", tls / f"org-{OWNER}.key")
    files = {"tls_certificate": "server.pem", "tls_key": "server.key", "tls_client_ca": "ca.pem"}
    return {name: tls / file for name, file in files.items()} | {"insecure": False}, context


def ours(stack, postgres, count, protocol="oslp-2016", *, simulated=None, has_tls=False, **settings):
    """With every default, logging included. The devices start out as if they had registered."""
    site = installation(stack, postgres, **settings)
    tls, context = _with_mutual_tls(site) if has_tls else ({}, None)
    site.simulator = fleet(stack, simulated or count, protocol, site.serve(**tls).oslp, site.platform_key)
    same = {
        "protocol": protocol,
        "is_activated": True,
        "device_lifecycle_status": "IN_USE",
        "public_key": PUBLIC_KEY,
        "network_address": "127.0.0.1",
        "sequence_number": 0,
        "device_type": "SSLD",
    }
    rows = [
        {
            "identification": f"lamp-{n:06}",
            "device_uid": base64.b64encode(devices.uid(n)).decode(),
            "port": port,
        }
        for n, port in zip(range(count), itertools.cycle(site.simulator.ports))
    ]
    owner = select(organisation.c.id).where(organisation.c.identification == OWNER).scalar_subquery()
    with site.database.transaction(is_maintenance=True) as transaction:
        transaction.execute(
            insert(device).values(
                created_at=clock.now(), lights_check_at=None, modified_at=0, visit_at=0, **same
            ),
            rows,
        )
        owned = select(device.c.id, owner, literal("OWNER"))
        transaction.execute(
            insert(device_right).from_select(["device_id", "organisation_id", "function_group"], owned)
        )
    site.server = load.Server(site.node.port, context)
    return site


def lone_fleet(stack, count, key):
    """The port of devices whose platform refuses their calls."""
    (nowhere := stack.enter_context(socket.socket())).bind(("127.0.0.1", 0))
    platform = f"127.0.0.1:{nowhere.getsockname()[1]}"
    return fleet(stack, count, "oslp-2016", platform, keys.public_text(key.public_key())).ports[0]


class Baseline:
    def __init__(self, stack, postgres, count, *, dispatching):
        url = (
            postgres.new_database().replace(":", "+psycopg:", 1)
            if postgres
            else f"sqlite:///{folder(stack)}/baseline"
        )
        key, self.port = keys.generate(), free_port()
        port = lone_fleet(stack, count, key)
        with baseline.connect(url).begin() as session:
            baseline.Base.metadata.create_all(session.connection())
            same = {"public_key": PUBLIC_KEY, "port": port, "sequence_number": 0}
            session.add_all(
                baseline.Device(identification=f"lamp-{n:06}", uid=devices.uid(n), **same)
                for n in range(count)
            )
        environment = os.environ | {
            "BASELINE_URL": url,
            "BASELINE_KEY": base64.b64encode(keys.private_der(key)).decode(),
        }
        options = [
            "--workers",
            2,
            "--bind",
            f"127.0.0.1:{self.port}",
            "--no-control-socket",
            "--log-level",
            "error",
        ]
        start(
            stack,
            sys.executable,
            "-m",
            "gunicorn",
            *options,
            "benchmarks.baseline:application()",
            env=environment,
        )
        if dispatching:
            start(stack, sys.executable, "-m", "benchmarks.baseline", env=environment)
        self.server = _await_port(self.port)


def java_echo(stack):
    """None where Java or JAX-WS is not installed."""
    if not shutil.which("java") or not all(Path(jar).exists() for jar in JAX_WS.split(":")):
        return None
    start(
        stack,
        "java",
        "-cp",
        JAX_WS,
        Path(__file__).with_name("Echo.java"),
        port := free_port(),
        stderr=subprocess.DEVNULL,
    )
    return _await_port(port)
