"""A whole fleet: slow and silent devices, memory, held polls, and idling."""

import asyncio
import re
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
from sqlalchemy import func, select

from benchmarks import load, rigs
from osgp_ws.store.tables.queue import tally

FLEET, HELD_POLLS = 25_000, 5000


def processes(site):
    return [psutil.Process(site.node.process.pid), *site.node.workers]


def megabytes(site, kind="Pss"):
    rollups = (Path(f"/proc/{process.pid}/smaps_rollup").read_text() for process in processes(site))
    return sum(int(re.search(rf"{kind}: +(\d+)", rollup)[1]) for rollup in rollups) * 1024 / 1e6


def succeeded(site):
    query = select(func.coalesce(func.sum(tally.c["count"]), 0)).filter_by(minute=0, state="succeeded")
    return site.query(lambda connection: connection.scalar(query))


async def reconfigure(site, size, live):
    seconds, peak = await time_reconfiguring(site, size, live)
    return f"{seconds:.0f} s; {peak:.0f} MB"


async def time_reconfiguring(site, size, live):
    """The seconds from the first request until the live devices have confirmed, and the peak memory."""
    began, wanted, peak = time.monotonic(), succeeded(site) + live, 0
    submitting = asyncio.create_task(
        load.repeat(site.server, lambda link, n: link.submit(load.lamp(n)), 64, times=size)
    )
    for tick in range(3000):
        await asyncio.sleep(0.1)
        peak = max(peak, megabytes(site)) if tick % 10 == 0 else peak
        if succeeded(site) >= wanted:
            await submitting
            return time.monotonic() - began, peak
    raise TimeoutError


async def idle_share(site, seconds):
    def used():
        return sum(sum(process.cpu_times()[:2]) for process in processes(site))

    before = used()
    await asyncio.sleep(seconds)
    return (used() - before) / seconds


async def held_poll_kilobytes(stack, bench):
    site = rigs.ours(stack, None, 1, role="web")
    count, link, wait = bench.size(HELD_POLLS), load.Link(site.server), b"Prefer: wait=60\r\n"
    polls = [load.POLL % await link.submit(load.lamp(0)) for _ in range(count)]
    await load.repeat(site.server, lambda link, n: link.post(polls[n]), 16, times=bench.size(200))
    before, held = megabytes(site), []
    for poll in polls:
        held.append(asyncio.create_task(load.Link(site.server).post(poll, wait)))
        await asyncio.sleep(0.0005)
    await asyncio.sleep(bench.seconds(3))
    assert not any(task.done() for task in held)
    grown = megabytes(site) - before
    for task in held:
        task.cancel()
    return 1000 * grown / count


async def measure(bench):
    size, rows = bench.size(FLEET), {}
    with ExitStack() as stack:
        site = rigs.ours(stack, None, size)
        rows["Reconfiguring all: time; peak memory"] = await reconfigure(site, size, size)
        rows["Processor use when idle"] = f"{await idle_share(site, bench.seconds(10)):.1%} of a core"
        await rigs.order(site, "slow")
        rows[
            "When each takes 2 s and every tenth is silent, until the live ones are done"
        ] = await reconfigure(site, size, size * 9 // 10)
    with ExitStack() as stack:
        rows["Memory for each of 5,000 held polls"] = f"{await held_poll_kilobytes(stack, bench):.0f} kB"
    for row, text in rows.items():
        yield row, {"SQLite": text}
