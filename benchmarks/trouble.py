"""A healthy town's SetLight, from sending it to having its result, beside each trouble of another town."""

import asyncio
import random
import re
import signal
import socket
import statistics
import subprocess
import time
from contextlib import ExitStack
from functools import partial

from sqlalchemy import func, select

from benchmarks import load, rigs
from osgp_ws.model import clock
from osgp_ws.model.batches import batched
from osgp_ws.requests.accepting import new_intake
from osgp_ws.store.accounts import organisations
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request
from tests.support import lighting, relays, soap
from tests.support.desk import submission
from tests.support.site import COMMAND, OWNER, clean_environment

TOWN = "HealthyTown"
DEAD, BATCH, FLAPS = 5000, 100_000, 10_000
PROTOCOLS = ("oslp", "oslp-2016", "iec61850")
_SERVICE, _PATH = soap.SERVICES["lighting"]
_UID = re.compile(rb"CorrelationUid>([^<]+)")
_SWITCH_ALL = ("lights", "on", "--org", OWNER, "--where", "identification=*")


class HealthyTown:
    """One device, whose light it switches on and off about five times a second."""

    def __init__(self, site, protocol):
        self._link, self._is_on = load.Link(site.server), False
        self._device = lighting.add_device(site, protocol, owner=TOWN)

    async def _post(self, element, values, headers=b""):
        body = soap.envelope(element, values, TOWN, service=_SERVICE).encode()
        return await self._link.post(body, headers, _PATH.encode())

    async def switch(self):
        """In ms, after a pause. It raises if the request fails or expires."""
        # Uneven, so that it cannot fall into step with the dispatcher.
        await asyncio.sleep(random.uniform(0.1, 0.3))
        began, name, self._is_on = time.monotonic(), str(self._device), not self._is_on
        answer = await self._post(
            "SetLightRequest", {"DeviceIdentification": name, "LightValue": {"On": self._is_on}}
        )
        poll = {"AsyncRequest": {"c:CorrelationUid": _UID.search(answer)[1].decode(), "c:DeviceId": name}}
        while b">OK<" not in await self._post("SetLightAsyncRequest", poll, b"Prefer: wait=30\r\n"):
            pass
        return (time.monotonic() - began) * 1000


def _count(site, *conditions):
    return site.query(lambda one: one.scalar(select(func.count()).select_from(request).where(*conditions)))


def _command(stack, site, *words):
    # In a group of its own, but in our session: an orphaned group would ignore Ctrl-Z.
    options = {"env": clean_environment(**site.variables), "stdout": subprocess.DEVNULL, "process_group": 0}
    process = stack.enter_context(subprocess.Popen([*COMMAND, *map(str, words)], **options))
    stack.callback(process.kill)
    return process


def _black_hole(stack):
    """The port of a peer that takes connections, and says nothing."""
    return stack.enter_context(
        socket.create_server(("127.0.0.1", 0), backlog=socket.SOMAXCONN)
    ).getsockname()[1]


async def _until(condition, every=0.5):
    while not await asyncio.to_thread(condition):
        await asyncio.sleep(every)


def _troubled_town(site):
    return site.query(organisations.get, OWNER)


async def _await_first_start(site):
    its_own = request.c.organisation_id == _troubled_town(site).id
    await _until(partial(_count, site, its_own, request.c.attempts > 0), every=0.1)


async def _await_drained(site):
    await _until(lambda: not _troubled_town(site).backlog)


# Each trouble is a generator. It yields once it has begun, and ends when it is over.


async def _dead_devices(stack, site, bench):
    port = _black_hole(stack)
    with site.database.transaction() as transaction:
        for rest, protocol in enumerate(PROTOCOLS):
            third = device.update().where(
                device.c.id % 3 == rest, device.c.identification.like("lamp-______")
            )
            transaction.execute(third.values(protocol=protocol, port=port, answered_at=transaction.now))
    _command(stack, site, *_SWITCH_ALL)
    await _await_first_start(site)
    yield
    # Past the first timeouts of both protocols, and into the retries.
    await asyncio.sleep(bench.seconds(45))


async def _batch_now(stack, site, bench):
    command = _command(stack, site, *_SWITCH_ALL)
    await _await_first_start(site)
    yield
    await _until(lambda: command.poll() is not None)
    await _await_drained(site)


async def _batch_at_one_instant(stack, site, bench):
    intake, later = new_intake(site.settings), clock.now() + clock.HOUR
    for numbers in batched(range(bench.size(BATCH)), 500):
        site.write(intake, [submission(load.lamp(number).decode(), at=later) for number in numbers])
    now, scheduled = clock.now(), request.update().where(request.c.state == "scheduled")
    with site.database.transaction(is_maintenance=True) as transaction:
        transaction.execute(scheduled.values(wake_at=now, due_at=now, intent_at=now))
    yield
    await asyncio.sleep(bench.seconds(60))


async def _flapping_relay(stack, site, bench):
    flapping = asyncio.create_task(rigs.order(site, f"flap {bench.size(FLAPS)}"))
    yield
    assert await flapping == bench.size(FLAPS)


async def _hung_receiver(stack, site, bench):
    url = f"http://127.0.0.1:{_black_hole(stack)}/"
    for organisation in (OWNER, TOWN):
        site.cli("org", "update", organisation, "--notification-url", url)
    command = _command(stack, site, *_SWITCH_ALL)
    await _until(lambda: command.poll() is not None)
    await _await_drained(site)
    await bench.until_quiet(120)
    yield
    await asyncio.sleep(bench.seconds(15))


async def _suspended_command(stack, site, bench):
    """An import, which is suspended again and again so that some stops come within a transaction."""
    rows = "".join(f"{load.lamp(number).decode()},Lamp {number}\n" for number in range(bench.size(25_000)))
    (file := rigs.folder(stack) / "aliases.csv").write_text(f"device_identification,alias\n{rows}")
    command = _command(stack, site, "device", "import", file)
    yield
    while command.poll() is None:
        await asyncio.sleep(1 if bench.is_tiny else 0.1)
        command.send_signal(signal.SIGTSTP)
        await asyncio.sleep(bench.seconds(1))
        command.send_signal(signal.SIGCONT)
    assert command.returncode == 0


# The trouble, the size of its town, and the healthy town's protocols.
_CASES = {
    "5,000 dead devices on each protocol": (_dead_devices, 3 * DEAD, ("oslp-2016", "iec61850")),
    "A batch of 100,000 SetLight, due now": (_batch_now, BATCH, ("oslp-2016",)),
    "A batch of 100,000 SetConfiguration, due at one instant": (_batch_at_one_instant, BATCH, ("oslp-2016",)),
    "A relay that flaps as fast as it is answered": (_flapping_relay, 1, ("oslp-2016",)),
    "Hung receivers, with 5,000 notifications waiting": (_hung_receiver, 5000, ("oslp-2016",)),
    "An import that is suspended with Ctrl-Z": (_suspended_command, 25_000, ("oslp-2016",)),
}


async def _times_during(towns, trouble):
    await anext(trouble)
    lasting, times = asyncio.ensure_future(anext(trouble, None)), {name: [] for name in towns}
    while not lasting.done() or not all(times.values()):
        for name, town in towns.items():
            times[name].append(await town.switch())
    await lasting
    return times


async def _beside(bench, postgres, label):
    trouble, size, own_protocols = _CASES[label]
    with ExitStack() as stack:
        site = rigs.ours(stack, postgres, bench.size(size), simulated=1 if trouble is _dead_devices else None)
        site.add_organisation(TOWN)
        towns = {protocol: HealthyTown(site, protocol) for protocol in own_protocols}
        await bench.until_quiet(120)
        idle = {name: [await town.switch() for _ in range(bench.rounds(40))] for name, town in towns.items()}
        began = time.monotonic()
        busy = await _times_during(towns, trouble(stack, site, bench))
        took, expired = time.monotonic() - began, _count(site, request.c.explanation.like("Expired%"))
    for name in towns:
        usual, meanwhile = statistics.median(idle[name]), statistics.median(busy[name])
        cells = {
            "Idle": f"{usual:.0f} ms",
            "Median": f"{meanwhile:.0f} ms",
            "Times idle": f"{meanwhile / usual:.1f}",
            "90th percentile": f"{sorted(busy[name])[len(busy[name]) * 9 // 10]:,.0f} ms",
            "Worst": f"{max(busy[name]):,.0f} ms",
            "Watched for": f"{took:.0f} s",
            "Expired": f"{expired:,}",
        }
        yield f"{label}{f' (own device: {name})' if len(towns) > 1 else ''}", cells


async def measure(bench, labels=_CASES):
    for label in labels:
        for database, postgres in (("SQLite", None), ("PostgreSQL", bench.postgres)):
            async for row, cells in _beside(bench, postgres, label):
                yield f"{row}, {database}", cells


async def measure_events(bench, postgres):
    """Two devices with a standing relay fault take turns, one from its 100th event on and one from its 10,000th."""
    with ExitStack() as stack:
        site = rigs.installation(stack, postgres, max_events_per_hour=1_000_000)
        site.serve()

        def send(lamp, number):
            event = "HARDWARE_FAILURE_RELAY" if number % 2 else "LIGHT_EVENTS_LIGHT_ON"
            sealed = relays.message(lamp, (event, 2))
            began = time.perf_counter()
            relays.deliver(site, sealed)
            return (time.perf_counter() - began) * 1000

        lamps = {past: site.add_lamp() for past in (100, bench.size(FLAPS))}
        for past, lamp in lamps.items():
            relays.deliver(site, relays.message(lamp, ("HARDWARE_FAILURE_RELAY", 3)))
            for number in range(past - 2):
                send(lamp, number)
        rounds = [[send(lamp, number) for lamp in lamps.values()] for number in range(bench.rounds(50))]
    early, late = map(statistics.median, zip(*rounds, strict=True))
    yield "The 100th event", f"{early:.2f} ms"
    yield "The 10,000th event", f"{late:.2f} ms"
    yield "Their ratio", f"{late / early:.2f}"
