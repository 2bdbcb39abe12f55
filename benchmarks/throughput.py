"""Accepts, polls, whole cycles and idle time: beside the baseline, the bare loop and a Java echo server."""

import asyncio
import random
import statistics
import time
from collections import defaultdict
from contextlib import ExitStack

from lxml import etree

from benchmarks import devices, load, rigs
from osgp_ws.model.fleet import keys
from osgp_ws.model.messages.configuration import SetConfigurationRequest
from osgp_ws.model.network import Endpoint
from osgp_ws.oslp import wire
from osgp_ws.oslp.envelope import Envelope
from osgp_ws.oslp.translation import TLS
from osgp_ws.soap.wire import codec, contract

FLEET, CONTROLLERS, CONNECTIONS, CYCLING_CLIENTS = 2000, 32, 64, 256
_REBOOTING, _JAVA = "ours, rebooting dialect", "Java echo"


async def interleaved(bench, contenders):
    """The median rate of each. A contender is a server, a step and a number of connections."""
    rates, seconds = defaultdict(list), bench.seconds(3)
    for name, (server, step, connections) in contenders.items():
        await load.repeat(server, step, connections, bench.seconds(8 if name == _JAVA else 1))
    await bench.until_quiet()
    for _ in range(bench.rounds(3)):
        for name, (server, step, connections) in contenders.items():
            began = time.monotonic()
            rate = await load.repeat(server, step, connections, seconds)
            took, aftermath = time.monotonic() - began, await bench.until_quiet()
            # Rebooted devices go on registering after the last OK, which is part of their cost.
            rates[name].append(rate * took / (took + aftermath) if name == _REBOOTING else rate)
    return {name: statistics.median(found) for name, found in rates.items()}


async def polling(server, lamps):
    """Of requests that wait, since no dispatcher runs."""
    link = load.Link(server)
    uids = [await link.submit(load.lamp(number)) for number in range(lamps // 10)]
    return lambda link, number: link.post(load.POLL % uids[number % len(uids)])


def bare_exchanges(stack, lamps, request=None):
    key, numbers = keys.generate(), defaultdict(int)
    peer = Endpoint("127.0.0.1", rigs.lone_fleet(stack, lamps, key))
    stem, fields = request or TLS.request(
        codec.read(etree.fromstring(load.SET % b"d")[1][0], SetConfigurationRequest, contract.CURRENT)
    )
    payload, device_key = TLS.encode(f"{stem}Request", **fields), devices.KEY.public_key()

    async def step(_, number):
        uid = devices.uid(number % lamps)
        answer = await wire.exchange(peer, Envelope(numbers[uid], uid, payload).seal(key), 30, lambda: None)
        assert answer.is_signed_by(device_key)
        numbers[uid] = answer.sequence_number

    return step


async def idle_times(bench, servers):
    """In ms, one request at a time, at moments that have nothing to do with the baseline's tick."""
    took, links = defaultdict(list), {name: load.Link(server) for name, server in servers.items()}
    for number in range(bench.rounds(61)):
        for name, link in links.items():
            await asyncio.sleep(random.uniform(0.01, 0.05))
            began = time.perf_counter()
            await link.cycle(load.lamp(number), pause=0.002)
            took[name].append(time.perf_counter() - began)
    return [statistics.median(times) * 1000 for times in took.values()]


def _rows(bench, postgres, figure, rates):
    bench.rates["PostgreSQL" if postgres else "SQLite", figure] = rates
    yield f"**{figure} a second**", f"**{rates['ours']:,.0f}**"
    for name, rate in rates.items():
        if name.startswith("ours, "):
            yield f"{figure}, {name.removeprefix('ours, ')}", f"{rate:,.0f}"
        elif name != "ours":
            yield f"{figure}: {name}; ours against that", f"{rate:,.0f}; {rates['ours'] / rate:.2f}"


async def measure(bench, postgres):
    lamps = bench.size(FLEET)

    def accept(link, number):
        return link.post(load.SET % load.lamp(number % lamps))

    def cycle(link, number):
        return link.cycle(load.lamp(number % lamps))

    def varied_cycle(link, number):
        return link.cycle(load.lamp(number % lamps), request=load.varied(number))

    def controller_cycle(link, number):
        return link.cycle(load.lamp(number % CONTROLLERS))

    with ExitStack() as stack:
        servers = {
            "ours": rigs.ours(stack, postgres, lamps, simulated=1, role="web").server,
            "baseline": rigs.Baseline(stack, postgres, lamps, dispatching=False).server,
        }
        if not postgres:
            servers["ours, mutual TLS"] = rigs.ours(
                stack, None, lamps, simulated=1, has_tls=True, role="web"
            ).server
            servers |= {_JAVA: echo} if (echo := rigs.java_echo(stack)) else {}
        accepts = {name: (server, accept, CONNECTIONS) for name, server in servers.items()}
        for row in _rows(bench, postgres, "Accepts", await interleaved(bench, accepts)):
            yield row
        polls = {
            name: (server, await polling(servers["ours"] if name == _JAVA else server, lamps), CONNECTIONS)
            for name, server in servers.items()
        }
        for row in _rows(bench, postgres, "Polls", await interleaved(bench, polls)):
            yield row
    with ExitStack() as stack:
        ours, clients = rigs.ours(stack, postgres, lamps).server, bench.size(CYCLING_CLIENTS)
        baseline = rigs.Baseline(stack, postgres, lamps, dispatching=True).server
        cycles = {
            "ours": (ours, cycle, clients),
            # It does better with fewer clients, since it cannot hold their polls.
            "baseline": (baseline, cycle, clients // 2),
            "bare loop": (None, bare_exchanges(stack, lamps), min(CONNECTIONS, lamps)),
            "ours, all different": (ours, varied_cycle, clients),
            _REBOOTING: (rigs.ours(stack, postgres, lamps, "oslp").server, cycle, clients),
        }
        if not postgres:
            cycles["ours, mutual TLS"] = (rigs.ours(stack, None, lamps, has_tls=True).server, cycle, clients)
            cycles["ours, IEC 61850"] = (
                rigs.ours(stack, None, CONTROLLERS, "iec61850").server,
                controller_cycle,
                CONTROLLERS,
            )
        for row in _rows(bench, postgres, "Cycles", await interleaved(bench, cycles)):
            yield row
        own, theirs = await idle_times(bench, {"ours": ours, "baseline": baseline})
        yield "**One cycle when idle**", f"**{own:.1f} ms**"
        yield "One cycle: baseline; ours against that", f"{theirs:.1f} ms; {own / theirs:.2f}"
