"""The feed on two PostgreSQL nodes that are killed, while transactions commit out of order."""

import itertools
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from sqlalchemy import select

from osgp_ws.model.messages.devices import SetDeviceAliasRequest
from osgp_ws.model.queue.requests import Caller, Submission
from osgp_ws.requests.accepting import new_intake
from osgp_ws.store.tables.queue import request
from tests.support.desk import submission
from tests.support.feed import Reader
from tests.support.site import OWNER
from tests.support.soap import Client

LAMPS, REQUESTS_EACH = 200, 60
SLOW_WRITERS, COMMITS_EACH, RESULTS_IN_A_COMMIT = 2, 200, 20
RESULTS = LAMPS * REQUESTS_EACH + SLOW_WRITERS * COMMITS_EACH * RESULTS_IN_A_COMMIT
KILL_AFTER_RESULTS = (2_000, 6_000, 10_000, 14_000)


def configure(site, lamps, organisation):
    intake = new_intake(site.settings)
    rounds = (
        [submission(str(lamp), organisation=organisation) for lamp in lamps] for _ in range(REQUESTS_EACH)
    )
    return [uid for submissions in rounds for uid in site.write(intake, submissions)]


def finish_and_dawdle(site, device):
    """Finishes requests in transactions that take their ids and times well before they commit."""
    intake, uids = new_intake(site.settings), []
    command = SetDeviceAliasRequest(device_identification=device, device_alias="a")
    submissions = [Submission(Caller(OWNER, "tester", "tests"), command)] * RESULTS_IN_A_COMMIT
    for _ in range(COMMITS_EACH):
        with site.database.transaction() as transaction:
            uids += intake(transaction, submissions)
            time.sleep(random.uniform(0, 0.1))
    return uids


def follow(site, seen, must_stop):
    """Reads from each node in turn, and keeps only its cursor. Returns how many calls broke off."""
    readers = itertools.cycle([Reader(Client(node.url, OWNER)) for node in site.nodes])
    cursor, broken = None, 0
    while len(seen) < RESULTS and not must_stop.is_set():
        reader = next(readers)
        reader.cursor = cursor
        try:
            seen += reader.uids(limit=random.choice([7, 100, 1000]), wait=2)
            cursor = reader.cursor
        except requests.RequestException:
            broken += 1
    seen += Reader(site.client, cursor).rest()
    return broken


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_each_of_20000_results_is_read_exactly_once_and_none_of_another_organisation(new_site):
    site = new_site("postgresql", oslp_timeout=20)
    nodes = [site.serve(), site.serve()]
    other = site.add_organisation()
    own_lamps = [site.add_lamp() for _ in range(LAMPS)]
    their_lamps = [site.add_lamp(owner=other) for _ in range(10)]
    seen, must_stop = [], threading.Event()
    with ThreadPoolExecutor(3 + SLOW_WRITERS) as threads:
        reading = threads.submit(follow, site, seen, must_stop)
        theirs = threads.submit(configure, site, their_lamps, other)
        writing = [threads.submit(finish_and_dawdle, site, site.add_record()) for _ in range(SLOW_WRITERS)]
        writing.append(threads.submit(configure, site, own_lamps, OWNER))
        deadline = time.monotonic() + 500
        try:
            for node, count in zip(itertools.cycle(nodes), KILL_AFTER_RESULTS):
                while len(seen) < count and time.monotonic() < deadline and not reading.done():
                    time.sleep(0.05)
                node.kill()
                node.start()
            broken_calls = reading.result(deadline - time.monotonic())
        finally:
            must_stop.set()

    made = [uid for writer in writing for uid in writer.result()]
    assert len(set(made)) == RESULTS == 20_000
    assert Counter(seen) == Counter(made)
    their_feed = Reader(site.client_for(other)).rest()
    assert their_feed
    assert set(their_feed) <= set(theirs.result())

    # The faults did happen: a reader that went by id or by time would have passed some.
    query = select(*request.c["correlation_uid", "id", "finished_at"])
    rows = {
        row.correlation_uid: row for row in site.query(lambda connection: connection.execute(query).all())
    }
    neighbours = list(itertools.pairwise(rows[uid] for uid in seen))
    assert any(later.id < earlier.id for earlier, later in neighbours)
    assert any(later.finished_at < earlier.finished_at for earlier, later in neighbours)
    assert broken_calls > 0
