"""Fills the request table, and times the console's pages."""

import statistics
import time
from urllib.parse import quote

import requests
from sqlalchemy import text

from osgp_ws.model import clock
from tests.support.accounts import add_account, token_for
from tests.support.site import OWNER

# In every hundred requests: 90 succeeded, 5 failed, 1 cancelled and 4 scheduled. One in ten is a read.
_FILL = """
WITH RECURSIVE numbers(n) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n < {count}),
made AS (SELECT n, {now} - ({count} - n) * {gap} AS at, CASE WHEN n % 100 < 90 THEN 'succeeded'
    WHEN n % 100 < 95 THEN 'failed' WHEN n % 100 = 95 THEN 'cancelled' ELSE 'scheduled' END AS state FROM numbers)
INSERT INTO request (correlation_uid, organisation_id, device_id, protocol, operation, state, is_head, priority,
    attempts, maybe_sent, stamp, accepted_at, due_at, expires_at, finished_at, failure, user_name, application, payload)
SELECT 'request|||' || n, 1, 1 + n % {devices}, 'oslp',
    CASE WHEN n % 10 = 0 THEN 'GetConfiguration' ELSE 'SetConfiguration' END,
    state, FALSE, 4, 1, FALSE, at, at, at, at, CASE WHEN state <> 'scheduled' THEN at + 80 END,
    CASE WHEN state = 'failed' THEN 'refused' END, 'planner', 'bench', '{{"device_identification": "d"}}' FROM made
"""
_STEPS = "INSERT INTO step (request_id, at, state, attempt, note) SELECT id, accepted_at, state, 1, '' FROM request"
_FEED_ENTRIES = """
INSERT INTO feed_entry (request_id, organisation_id, position, written_at)
SELECT id, organisation_id, ROW_NUMBER() OVER (ORDER BY id), finished_at FROM request WHERE finished_at IS NOT NULL
"""
_FEED = "INSERT INTO feed SELECT organisation_id, COUNT(*), 0 FROM feed_entry GROUP BY organisation_id"
_TALLY = """
INSERT INTO tally SELECT {minute}, {organisation}, operation, state, COALESCE(failure, ''), '', 3,
    COUNT(*), COUNT(*) * 80 FROM request WHERE finished_at > {since} GROUP BY 1, 2, 3, 4, 5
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
    f"requests?uid={quote('request|||50')}",
    f"request?uid={quote('request|||50')}",
    "matches?action=retry",
    "devices",
    "device?id=lamp-000007",
    "activity",
]


def fill_requests(site, count, devices):
    """Six days of requests, so that retention leaves them alone."""
    now = clock.now()
    with site.database.transaction(is_maintenance=True) as transaction:
        for statement in (
            _FILL.format(count=count, devices=devices, now=now, gap=6 * clock.DAY // count),
            _STEPS,
            _FEED_ENTRIES,
            _FEED,
            _TALLY.format(minute=0, organisation=0, since=0),
            _TALLY.format(
                minute="finished_at / 60000 * 60000", organisation="organisation_id", since=now - clock.DAY
            ),
        ):
            transaction.execute(text(statement))
    if not site.database.file:
        site.query(lambda connection: connection.execute(text("VACUUM ANALYZE")))


def logged_in(site, town=None):
    token = token_for(site, add_account(site, town or "bench", organisations=town and [town]))
    session = requests.Session()
    session.cookies["osgp_ws_login"], session.url = token, f"{site.node.url}/console/"
    return session


def timed(session, path):
    began = time.perf_counter()
    assert session.get(session.url + path, allow_redirects=False).status_code == 200, path
    return (time.perf_counter() - began) * 1000


def medians(bench, sessions, pages):
    """By page, one for each session. The sessions take turns."""
    found = {}
    for path in pages:
        rounds = [[timed(session, path) for session in sessions] for _ in range(bench.rounds(15))]
        found[path] = tuple(map(statistics.median, zip(*rounds, strict=True)))
    return found


def worst(times):
    """Of some pages' medians, the slowest at the larger size, and the worst ratio to the smaller."""
    return f"{max(many for _, many in times):.0f} ms; {max(many / few for few, many in times):.2f}"
