"""An installation under test: a database, real server processes, and simulated devices on real sockets."""

import asyncio
import inspect
import io
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import psutil

from osgp_ws.cli import main
from osgp_ws.housekeeping.schema import open_database
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.network import Endpoint
from osgp_ws.oslp.translation import DIALECTS
from osgp_ws.requests import request_search
from osgp_ws.settings import Settings
from osgp_ws.simulator.iec61850 import Iec61850Controller
from osgp_ws.simulator.oslp import OslpFleet
from osgp_ws.simulator.oslp_device import OslpDevice
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.queue import requests
from osgp_ws.store.tables.queue import request
from tests.support import measuring
from tests.support.forking import Forked
from tests.support.postgres import free_port
from tests.support.soap import Client

OWNER = "LianderNetManagement"
COMMAND = [sys.executable, "-m", "osgp_ws"]
# Short waits, so that three failed attempts take a moment.
BRISK = {"retry_delays": "0.1,0.2", "oslp_timeout": 3, "iec61850_timeout": 3, "shutdown_timeout": 5}

_numbers = itertools.count(1)


def unique(prefix):
    return f"{prefix}-{next(_numbers)}"


def eventually(probe, timeout=30):
    """Returns the probe's first true value. If none comes, it fails with the probe's code and its last value."""
    deadline = time.monotonic() + timeout
    while not (value := probe()):
        assert time.monotonic() < deadline, (
            f"waited {timeout} s for {_described(probe)}; it last gave {value!r}"
        )
        time.sleep(0.02)
    return value


def _described(probe):
    if not hasattr(probe, "__code__"):
        return repr(probe)
    code = probe.__code__
    source = " ".join(inspect.getsource(probe).split())
    return f"`{source}` ({Path(code.co_filename).name}:{code.co_firstlineno})"


def clean_environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("OSGP_WS_")}
    # Hundreds of starts would each compile the package again.
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)
    return inherited | {
        f"OSGP_WS_{name.upper()}": str(value) for name, value in settings.items() if value is not None
    }


@dataclass
class Outcome:
    status: int
    out: str
    error: str


class Node:
    """One `osgp-ws serve`, in a process group of its own."""

    # Off for the benchmarks, where memory shared with a parent would flatter the figures.
    may_fork = False

    def __init__(self, site, launcher=(), **settings):
        self.port, self.oslp = free_port(), Endpoint("127.0.0.1", free_port())
        self.url = f"{'https' if settings.get('tls_certificate') else 'http'}://127.0.0.1:{self.port}"
        self.settings = site.variables | {"bind": f"127.0.0.1:{self.port}", "oslp_bind": self.oslp} | settings
        self.log_file = site.folder / f"node-{self.port}.log"
        self.launcher = launcher
        self.start()

    def start(self):
        environment = clean_environment(**self.settings)
        with self.log_file.open("ab") as log:
            if self.may_fork and not self.launcher:
                self.process = Forked(["serve"], environment, self.log_file)
            else:
                command = [*(self.launcher or COMMAND), "serve"]
                self.process = subprocess.Popen(
                    command, env=environment, stdout=log, stderr=log, start_new_session=True
                )
        eventually(self._is_listening)

    def _is_listening(self):
        assert self.process.poll() is None, self.log
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0 and len(self.workers) >= 2

    @property
    def log(self):
        return self.log_file.read_text(errors="replace")

    @property
    def workers(self):
        return psutil.Process(self.process.pid).children()

    def dispatcher(self):
        """The worker that has the device port, and no longer the HTTP port."""
        for worker in self.workers:
            with suppress(psutil.Error):
                if {c.laddr.port for c in worker.net_connections() if c.status == "LISTEN"} & {
                    self.port,
                    self.oslp.port,
                } == {self.oslp.port}:
                    return worker
        return None

    def kill(self, number=signal.SIGKILL):
        if self.process.poll() is None:
            workers = self.workers
            os.killpg(self.process.pid, number)
            self.process.wait()
            eventually(lambda: not any(map(is_alive, workers)))

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)


def is_alive(process):
    """A killed process keeps its sockets until its last thread has gone."""
    try:
        return process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
    except psutil.NoSuchProcess:
        return False


class Site:
    def __init__(self, folder, database_url=None, owner=OWNER, **settings):
        self.folder = folder
        self.variables = (
            {"data_dir": folder / "data", "database_url": database_url, "insecure": True} | BRISK | settings
        )
        self.settings = Settings(
            **{name: value for name, value in self.variables.items() if value is not None}
        )
        self.database = open_database(self.settings)
        self.nodes, self.fleets, self.controllers = [], [], []
        self.received = defaultdict(list)
        self.loop = asyncio.new_event_loop()
        threading.Thread(target=self.loop.run_forever, daemon=True).start()
        if owner:
            self.add_organisation(owner, function_group="ADMIN")

    def close(self):
        for node in self.nodes:
            node.kill(measuring.LAST_CALL if measuring.IS_ON else signal.SIGKILL)
        for fleet in self.fleets:
            self.loop.call_soon_threadsafe(fleet.close)
        # Side by side, since each waits for its threads.
        with ThreadPoolExecutor(64) as threads:
            list(threads.map(Iec61850Controller.close, self.controllers))
        self.run(asyncio.sleep(0.01))
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.database.close()

    def run(self, coroutine, timeout=120):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(timeout)

    def serve(self, **settings):
        self.nodes.append(node := Node(self, **settings))
        if len(self.nodes) == 1:
            self.node, self.client = node, Client(node.url, OWNER)
        return node

    def client_for(self, organisation, **options):
        return Client(self.node.url, organisation, **options)

    def try_cli(self, *arguments):
        out, error = io.StringIO(), io.StringIO()
        environment = clean_environment(**self.variables)
        with (
            mock.patch.dict(os.environ, environment, clear=True),
            redirect_stdout(out),
            redirect_stderr(error),
        ):
            status = main.run([str(argument) for argument in arguments])
        return Outcome(status, out.getvalue(), error.getvalue())

    def cli(self, *arguments):
        outcome = self.try_cli(*arguments)
        assert outcome.status == 0, outcome
        return json.loads(outcome.out) if "--json" in arguments else outcome.out.strip()

    def write(self, change, *arguments, **options):
        with self.database.transaction() as transaction:
            return change(transaction, *arguments, **options)

    def query(self, query, *arguments):
        with self.database.reading() as connection:
            return query(connection, *arguments)

    def request(self, uid):
        return self.query(request_search.get, WHOLE_PLATFORM, uid)

    def alter(self, uid, **values):
        self.write(
            lambda t: t.execute(request.update().where(request.c.correlation_uid == uid).values(values))
        )

    def hasten(self, uid):
        """Makes a scheduled or resting request due now."""
        self.alter(uid, wake_at=0)
        self.write(lambda transaction: transaction.signal(Channel.WORK))

    def timeline(self, uid):
        return self.query(requests.timeline, self.request(uid).id)

    def remarks(self, uid):
        return [
            trace.text for step in self.timeline(uid) for trace in step.traces if trace.direction == "remark"
        ]

    def device(self, device):
        return self.query(devices.get, str(device))

    def change(self, device, **values):
        self.write(devices.change, str(device), values)

    @property
    def platform_key(self):
        return self.query(keys.find, None).public_key

    def add_organisation(self, identification=None, **values):
        identification = identification or unique("org")
        self.write(organisations.add, identification, **values)
        return identification

    def add_record(self, identification=None, owner=OWNER, **values):
        """An active device with nothing behind it."""
        identification = identification or unique("record")
        active = {"protocol": "oslp", "is_activated": True, "device_lifecycle_status": "IN_USE"}
        self.write(devices.add, identification, owner, **active | {"public_key": self.platform_key} | values)
        return identification

    def new_fleet(self, platform=None):
        def observe(device, payload, _):
            self.received[device.identification].append(payload)

        self.fleets.append(fleet := OslpFleet(platform or self.node.oslp, self.platform_key, observe))
        self.run(fleet.listen())
        return fleet

    @property
    def fleet(self):
        return self.fleets[0] if self.fleets else self.new_fleet()

    def add_lamp(
        self, protocol="oslp-2016", identification=None, owner=OWNER, fleet=None, register=True, **options
    ):
        fleet = fleet or self.fleet
        lamp = fleet.add(OslpDevice(identification or unique("lamp"), DIALECTS[protocol], **options))
        self.write(
            devices.add, str(lamp), owner, protocol=protocol, public_key=lamp.public_key, port=fleet.port
        )
        if register:
            self.run(fleet.register(lamp))
        return lamp

    def add_controller(self, identification=None, owner=OWNER, host="127.0.0.1", **options):
        def observe(controller, name, value):
            self.received[controller.identification].append((name, value))

        self.controllers.append(
            controller := Iec61850Controller(identification or unique("KAI"), observe, **options)
        )
        self.write(
            devices.add, str(controller), owner, protocol="iec61850", host=host, port=controller.listen()
        )
        return controller

    def messages(self, lamp):
        """The names of the OSLP requests that it has received."""
        return [lamp.dialect.decode(payload).ListFields()[0][0].name for payload in self.received[str(lamp)]]

    def frequencies(self, lamp):
        """The TimeSyncFrequency of each configuration received, by which tests tell requests apart."""
        decoded = map(lamp.dialect.decode, self.received[str(lamp)])
        return [
            m.setConfigurationRequest.timeSyncFrequency
            for m in decoded
            if m.HasField("setConfigurationRequest")
        ]
