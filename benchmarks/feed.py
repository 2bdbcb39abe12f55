"""A client that learns of its results from the feed, beside one that polls for each."""

import asyncio
import re
import statistics
import time
from collections import defaultdict
from contextlib import ExitStack, suppress

import psutil

from benchmarks import fleet, load, rigs, throughput
from tests.support import soap

SIZE = 25_000
_SERVICE, _PATH = soap.SERVICES["requests"]
_PAGE = load.template("FindFinishedRequestsRequest", {"After": "@"}, _SERVICE)
_UID, _NEXT = re.compile(rb"CorrelationUid>([^<]+)<"), re.compile(rb"Next>([^<]+)")


async def read_page(link, cursor=b"", headers=b""):
    """Gives the UIDs of one page, and the next cursor."""
    page = await link.post(_PAGE % cursor, headers, _PATH.encode())
    return _UID.findall(page), _NEXT.search(page)[1]


async def follow(server, count):
    """Follows the feed from its start until it has given so many results. Gives their UIDs, and the calls made."""
    link, cursor, uids, calls = load.Link(server), b"", [], 0
    while len(uids) < count:
        page, cursor = await read_page(link, cursor, b"Prefer: wait=30\r\n")
        uids += page
        calls += 1
    link.close()
    return uids, calls


async def _poll_each(server, uids):
    async def poll(link, number):
        assert b">OK<" in await link.post(load.POLL % uids[number])

    await load.repeat(server, poll, throughput.CONNECTIONS, times=len(uids))


def _processor_seconds(site, postgres):
    """Of the server's processes, and of PostgreSQL's."""
    processes = fleet.processes(site)
    if postgres:
        postmaster = psutil.Process(int((postgres.folder / "data/postmaster.pid").read_text().split()[0]))
        processes += [postmaster, *postmaster.children()]
    seconds = 0
    for process in processes:
        # One that has ended counts among its parent's children.
        with suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:4])
    return seconds


async def _send_and_follow(site, size):
    """Gives the UIDs, and a row on how the feed kept up with requests as they finished."""
    sent = []

    async def send(link, number):
        sent.append(await link.submit(load.lamp(number)))

    began = time.monotonic()
    async with asyncio.timeout(600):
        _, (followed, calls) = await asyncio.gather(
            load.repeat(site.server, send, throughput.CONNECTIONS, times=size), follow(site.server, size)
        )
    assert sorted(followed) == sorted(sent)
    return sent, f"{time.monotonic() - began:.0f} s, in {calls:,} calls"


async def measure(bench, postgres):
    size = bench.size(SIZE)
    with ExitStack() as stack:
        site = rigs.ours(stack, postgres, size)
        uids, live = await _send_and_follow(site, size)
        yield "Sending the requests, and following the feed to the last result", live
        # Without a dispatcher, all of the server's time goes to the client.
        site.node.stop()
        site.node = site.serve(role="web")
        server = load.Server(site.node.port)
        clients = {"polls": lambda: _poll_each(server, uids), "feed": lambda: follow(server, size)}
        used = defaultdict(list)
        for _ in range(bench.rounds(5)):
            for name, client in clients.items():
                before = _processor_seconds(site, postgres)
                await client()
                used[name].append(_processor_seconds(site, postgres) - before)
        polls, feed = (statistics.median(used[name]) for name in clients)
        yield "Processor time to poll each result once", f"{polls:.2f} s"
        yield "Processor time to read them from the feed", f"{feed:.2f} s"
        # At the tiny size, either can be less than one tick of the clock.
        yield "The feed against polling", f"{feed / polls:.3f}" if polls else ""
