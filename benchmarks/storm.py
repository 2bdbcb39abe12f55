"""A power cut over the whole fleet, and what a client's own requests notice of it."""

import asyncio
import socket
import time
from contextlib import ExitStack

from sqlalchemy import func, select

from benchmarks import load, rigs
from benchmarks.bench import beside
from osgp_ws.alarms import grouping
from osgp_ws.alarms.tables import alarm, alarm_message
from osgp_ws.store.tables.fleet import event
from tests.support.site import eventually

SIZE = 25_000


async def measure(bench, postgres):
    size = bench.size(SIZE)
    with ExitStack() as stack:
        site = rigs.ours(stack, postgres, size + 1, alarm_grouping=bench.seconds(15))
        link = load.Link(site.server)

        def count(table):
            return site.query(lambda connection: connection.scalar(select(func.count()).select_from(table)))

        # Bound but not listening, so the message stays to be counted.
        (nowhere := stack.enter_context(socket.socket())).bind(("127.0.0.1", 0))
        webhook = f"http://127.0.0.1:{nowhere.getsockname()[1]}/"
        site.cli("alarm", "subscribe", "--org", load.OWNER, "--webhook", webhook)
        idle, busy = [await link.timed_cycle(load.lamp(size)) for _ in range(bench.rounds(30))], []
        began, reporting = time.monotonic(), asyncio.create_task(rigs.order(site, f"power-cut {size}"))
        while not reporting.done():
            busy.append(await link.timed_cycle(load.lamp(size)))
        yield "Until all are stored", f"{time.monotonic() - began:.0f} s"
        assert reporting.result() == size
        eventually(lambda: not site.query(grouping.is_time_to_tell, 0), 60)
        counts = map(count, (event, alarm, alarm_message))
        yield "Events; alarms; messages to a subscriber", "; ".join(f"{one:,}" for one in counts)
        for row in beside(idle, busy):
            yield row
