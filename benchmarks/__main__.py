"""`make bench`: every figure of docs/performance.md, in one run of about an hour, on loopback.

Only a whole run at full size rewrites the page and its chart. Any other leaves them in build/.
"""

import argparse
import sys
import time
import traceback
from collections import defaultdict
from contextlib import ExitStack

import uvloop

from benchmarks import (
    calendars,
    city,
    commands,
    control_room,
    feed,
    firmware,
    fleet,
    growth,
    moving,
    report,
    rollout,
    soak,
    statements,
    storm,
    throughput,
    towns,
    trouble,
)
from benchmarks.bench import Bench
from osgp_ws.server.sockets import raise_file_limit
from tests.support.postgres import Postgres


def on_both(measure):
    """A column for each database."""

    async def part(bench):
        for column, postgres in (("SQLite", None), ("PostgreSQL", bench.postgres)):
            async for row, text in measure(bench, postgres):
                yield row, {column: text}

    return part


# Each yields the rows of its table: a label, and a text for each column.
PARTS = {
    "city": city.measure,
    "throughput": on_both(throughput.measure),
    "feed": on_both(feed.measure),
    "statements": statements.measure_both,
    "trouble": trouble.measure,
    "events": on_both(trouble.measure_events),
    "fleet": fleet.measure,
    "rollout": on_both(rollout.measure),
    "calendar": on_both(calendars.measure),
    "storm": on_both(storm.measure),
    "firmware": on_both(firmware.measure),
    "growth": on_both(growth.measure),
    "control-room": on_both(control_room.measure),
    "towns": on_both(towns.measure),
    "commands": commands.measure,
    "moving": moving.measure,
    "soak": soak.measure,
}


async def main(bench, parts):
    tables, failed = defaultdict(lambda: defaultdict(dict)), []
    for part in parts:
        began = time.monotonic()
        try:
            async for row, cells in PARTS[part](bench):
                tables[part][row] |= cells
                print(f"{part}: {row}: {cells}", flush=True)
        except Exception:
            # The other parts have taken too long to be thrown away.
            traceback.print_exc()
            failed.append(part)
        print(f"{part} took {time.monotonic() - began:.0f} s", flush=True)
        report.write(tables, bench.rates, report.DRAFTS)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")
    if parts is PARTS and not bench.is_tiny:
        report.write(tables, bench.rates, report.MANUAL)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--tiny", action="store_true", help="only see that it works")
    options = parser.parse_args()
    raise_file_limit()
    with ExitStack() as stack:
        stack.callback((server := Postgres()).remove)
        uvloop.run(main(Bench(server, options.tiny), options.only or PARTS))
