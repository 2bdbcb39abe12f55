"""The cost of single calls and of the pages of requests at the usual size, and at ten times that."""

import statistics
import time
from collections import defaultdict
from contextlib import ExitStack

from sqlalchemy import text

from benchmarks import console, feed, load, rigs
from osgp_ws.dispatch import outcomes, turns
from osgp_ws.model import clock
from osgp_ws.model.queue.states import State
from osgp_ws.requests.accepting import new_intake
from osgp_ws.store.queue import leases
from tests.support.desk import first_turn, submission

DEAD_DEVICES, ROUNDS, STORED_REQUESTS = 5, 200, 100_000
_EVENTS = """
INSERT INTO event (device_id, at, type, description, relay_index, fingerprint, received_at)
SELECT id, id + n, 'DIAG_EVENTS_GENERAL', '', 0, CAST(CAST(n AS TEXT) AS {bytes}), 0
FROM device, (SELECT 1 AS n UNION SELECT 2) AS two
"""
SEARCHES = {
    "FindDevices, exact": load.template(
        "FindDevicesRequest",
        {
            "DeviceFilter": {
                "DeviceIdentification": "@",
                "HasTechnicalInstallation": False,
                "ExactMatch": True,
            }
        },
    ),
    "FindEvents of a device": load.template("FindEventsRequest", {"DeviceIdentification": "@"}),
    "FindScheduledTasks of a device": load.template(
        "FindScheduledTasksRequest", {"DeviceIdentification": "@"}
    ),
}


def build(stack, bench, postgres, scale):
    """25,000 devices, 100,000 stored requests and 5,000 queued behind dead devices, times the scale."""
    site = rigs.ours(stack, postgres, lamps := bench.size(25_000) * scale, simulated=1, role="web")
    console.fill_requests(site, bench.size(STORED_REQUESTS) * scale, lamps - 3)
    intake = new_intake(site.settings)
    for _ in range(10 * scale):
        site.write(intake, [submission(load.lamp(n % DEAD_DEVICES).decode()) for n in range(bench.size(500))])
    with site.database.transaction(is_maintenance=True) as transaction:
        transaction.execute(text(_EVENTS.format(bytes="BYTEA" if postgres else "BLOB")))
    site.write(leases.renew, "bench", clock.DAY, is_first=True)
    assert len(claim(site)) == DEAD_DEVICES
    if postgres:
        site.query(lambda connection: connection.execute(text("VACUUM ANALYZE")))
    return site


def claim(site, endings=()):
    return site.write(turns.turn, "bench", endings, first_turn(100))[0]


async def halfway_through_the_feed(link, stored):
    cursor = b""
    for _ in range(stored // 2000):
        _, cursor = await feed.read_page(link, cursor)
    return cursor


async def measure(bench, postgres):
    with ExitStack() as stack:
        sites, took = (
            {scale: build(stack, bench, postgres, scale) for scale in (1, 10)},
            defaultdict(lambda: defaultdict(list)),
        )
        links = {scale: load.Link(site.server) for scale, site in sites.items()}
        halfway = {
            scale: await halfway_through_the_feed(link, bench.size(STORED_REQUESTS) * scale)
            for scale, link in links.items()
        }
        for number in range(bench.rounds(ROUNDS)):
            for scale, site in sites.items():
                device, link, began = (
                    load.lamp((DEAD_DEVICES + number * 83) * scale),
                    links[scale],
                    time.perf_counter(),
                )

                def lap(name, scale=scale):
                    nonlocal began
                    took[name][scale].append(-began + (began := time.perf_counter()))

                uid = await link.submit(device)
                lap("Accept")
                (claimed,) = claim(site)
                claim(site, [outcomes.AttemptOutcome(claim=claimed, state=State.SUCCEEDED, note="")])
                lap("Claim and record")
                assert b">OK<" in await link.post(load.POLL % uid)
                lap("Poll")
                for name, search in SEARCHES.items():
                    await link.post(search % device)
                    lap(name)
                for name, cursor in (("first page", b""), ("page from the middle", halfway[scale])):
                    await feed.read_page(link, cursor)
                    lap(f"The feed's {name}")
        for name, times in took.items():
            few, many = (statistics.median(times[scale]) for scale in sites)
            yield name, f"{many * 1000:.1f} ms; {many / few:.2f}"
        pages = console.medians(bench, list(map(console.logged_in, sites.values())), console.PAGES)
        yield "The console's pages of requests and devices, at worst", console.worst(pages.values())
