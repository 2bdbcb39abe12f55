"""A rollout to a whole fleet, and what a client's own requests notice of it."""

import time
from contextlib import ExitStack

from benchmarks import load, rigs
from benchmarks.bench import beside
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.rollout import rollouts
from tests.support.rollouts import Run, dry_run, outcome

SIZE = 25_000


async def measure(bench, postgres):
    size = bench.size(SIZE)
    with ExitStack() as stack:
        site = rigs.ours(stack, postgres, size + 1)
        names, link = [load.lamp(n).decode() for n in range(size)], load.Link(site.server)
        idle, busy = [await link.timed_cycle(load.lamp(size)) for _ in range(bench.rounds(30))], []
        began = time.monotonic()
        run = Run(site, names)
        while not busy or not site.query(rollouts.get, WHOLE_PLATFORM, run.number).finished_at:
            busy.append(await link.timed_cycle(load.lamp(size)))
        took = time.monotonic() - began
        assert outcome(run.show()) == ("completed", {"verified": size})

        began = time.monotonic()
        dry_run(site, names)
        yield "Until all are verified; a dry run", f"{took:.0f} s; {time.monotonic() - began:.0f} s"
        for row in beside(idle, busy):
            yield row
