"""Importing 10,000 and 100,000 devices, and the console on 10,000 and 1,000,000 requests."""

import argparse
import base64
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from urllib.parse import quote

import requests
from sqlalchemy import text

from osgp_ws.model import clock, keys
from osgp_ws.store import operators, tables
from tests.support.postgres import Postgres
from tests.support.site import COMMAND, OWNER, Site, clean_environment

ROUNDS = 21
# In every hundred requests: 90 succeeded, 5 failed, 1 cancelled and 4 scheduled. One in ten is a read.
_FILL = """
WITH RECURSIVE numbers(n) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n < {count}),
made AS (SELECT n, {now} - ({count} - n) * {gap} AS at, CASE WHEN n % 100 < 90 THEN 'succeeded'
    WHEN n % 100 < 95 THEN 'failed' WHEN n % 100 = 95 THEN 'cancelled' ELSE 'scheduled' END AS state FROM numbers)
INSERT INTO request (correlation_uid, organisation_id, device_id, protocol, operation, state, is_head, priority,
    attempts, maybe_sent, stamp, accepted_at, due_at, expires_at, finished_at, failure, user_name, application, payload)
SELECT 'request|||' || n, 1, 1 + n % 9973, 'oslp',
    CASE WHEN n % 10 = 0 THEN 'GetConfiguration' ELSE 'SetConfiguration' END,
    state, FALSE, 4, 1, FALSE, at, at, at, at, CASE WHEN state <> 'scheduled' THEN at + 80 END,
    CASE WHEN state = 'failed' THEN 'refused' END, 'planner', 'bench', '{{"device_identification": "d"}}' FROM made
"""
_STEPS = "INSERT INTO step (request_id, at, state, attempt, note) SELECT id, accepted_at, state, 1, '' FROM request"
_TALLY = """
INSERT INTO tally SELECT {minute}, operation, state, COALESCE(failure, ''), '', 3, COUNT(*), COUNT(*) * 80 FROM request
WHERE finished_at > {since} GROUP BY 1, 2, 3, 4
"""
PAGES = [
    "",
    "requests",
    "requests?state=failed",
    "requests?state=running",
    "requests?operation=GetConfiguration",
    f"requests?state=failed&operation=GetConfiguration&organisation={OWNER}",
    "requests?state=succeeded&operation=SwitchConfiguration",
    "requests?device=lamp-000007",
    f"requests?until={clock.iso(clock.now() - 2 * clock.DAY)}",
    f"requests?uid={quote('request|||5000')}",
    f"request?uid={quote('request|||5000')}",
    "matches?action=retry",
    "devices",
    "device?id=lamp-000007",
    "activity",
]


def import_devices(site, count):
    """Returns the seconds, and the peak memory in MB."""
    file, key = site.folder / "fleet.csv", keys.public_text(keys.generate().public_key())
    with file.open("w") as sheet:
        sheet.write("device_identification,alias,gps_latitude,device_uid,sequence_number,public_key\n")
        for n in range(count):
            sheet.write(
                f"lamp-{n:06},Street {n},52.1,{base64.b64encode(n.to_bytes(12)).decode()},{n % 65536},{key}\n"
            )
    command, began = (
        [*COMMAND, "device", "import", file, "--owner", OWNER, "--protocol", "oslp"],
        time.monotonic(),
    )
    with subprocess.Popen(
        command, env=clean_environment(**site.variables), stdout=subprocess.PIPE, text=True
    ) as importing:
        peak = 0
        while importing.poll() is None:
            # The kernel's figure for a finished child would include the memory of this process, its parent.
            lines = Path(f"/proc/{importing.pid}/status").read_text().splitlines()
            peak = max([peak, *(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))])
            time.sleep(0.05)
        assert importing.stdout.read() == f"Devices: {count} added.\n"
    return time.monotonic() - began, peak / 1024


def fill(site, count):
    """Six days of requests, so that retention leaves them alone."""
    now = clock.now()
    with site.database.transaction() as transaction:
        for statement in (
            _FILL.format(count=count, now=now, gap=6 * clock.DAY // count),
            _STEPS,
            _TALLY.format(minute=0, since=0),
            _TALLY.format(minute="finished_at / 60000 * 60000", since=now - clock.DAY),
        ):
            transaction.execute(text(statement))
        operators.add(transaction, "bench", "operator", "none")
        token = operators.log_in(transaction, "bench", "")
    if not site.database.file:
        site.query(lambda connection: connection.execute(text(f"VACUUM ANALYZE {tables.request.name}")))
    session = requests.Session()
    session.cookies["osgp_ws_login"], session.url = token, f"{site.serve().url}/console/"
    return session


def timed(session, path):
    began = time.perf_counter()
    assert session.get(session.url + path, allow_redirects=False).status_code == 200, path
    return (time.perf_counter() - began) * 1000


def measure(database):
    """Returns the worst ratio of the pages."""
    with ExitStack() as stack:
        postgres = Postgres() if database == "postgresql" else None
        if postgres:
            stack.callback(postgres.remove)
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in range(2)]
        small, large = (
            stack.enter_context(closing(Site(one, postgres and postgres.new_database()))) for one in folders
        )
        for site, count in ((small, 10_000), (large, 100_000)):
            print(
                "{}: {:,} devices imported in {:.1f} s, with {:.0f} MB at the peak".format(
                    database, count, *import_devices(site, count)
                )
            )
        sessions, ratios = (fill(small, 10_000), fill(large, 1_000_000)), []
        for path in PAGES:
            rounds = [[timed(session, path) for session in sessions] for _ in range(ROUNDS)]
            few, many = map(statistics.median, zip(*rounds, strict=True))
            ratios.append(many / few)
            print(f"  {few:5.1f} ms {many:5.1f} ms  x{ratios[-1]:.2f}  /console/{path}", flush=True)
        return max(ratios)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=["sqlite", "postgresql"], action="append")
    worst = max(map(measure, parser.parse_args().database or ["sqlite", "postgresql"]))
    sys.exit(f"A page took {worst:.1f} times as long, where the goal is 2" if worst > 2 else 0)
