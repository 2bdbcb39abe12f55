import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from osgp_ws.housekeeping import retention
from osgp_ws.model import clock
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.tables.clock import clock_mark
from tests.support.site import OWNER, eventually
from tests.support.soap import fault_of


def scrape(node):
    families = text_string_to_metric_families(requests.get(f"{node.url}/metrics").text)
    return {
        (s.name.removeprefix("osgp_ws_"), *(v for _, v in sorted(s.labels.items()))): s.value
        for f in families
        for s in f.samples
    }


@pytest.mark.slow
def test_metrics_add_up_across_workers_and_survive_a_restart_and_retention(new_site, database):
    site = new_site(database)
    node, lamp = site.serve(), site.add_lamp()
    with ThreadPoolExecutor(10) as threads:
        list(threads.map(lambda _: site.client_for(OWNER).apply(lamp), range(20)))
    fault_of(site.client.apply, site.add_lamp(behaviour=Behaviour.REFUSING))
    fault_of(site.client.configure, "nowhere")
    site.client.configure(lamp, scheduled_time="2999-01-01T00:00:00Z")
    expected = {
        ("soap_calls_total", "SetConfiguration", "ok"): 22,
        ("soap_calls_total", "SetConfiguration", "fault"): 1,
        ("requests_finished_total", "", "SetConfiguration", "succeeded"): 20,
        ("requests_finished_total", "refused", "SetConfiguration", "failed"): 1,
        ("request_duration_seconds_count", "SetConfiguration"): 21,
        ("requests", "succeeded"): 20,
        ("requests", "scheduled"): 1,
        ("backlog", OWNER): 1,
        ("devices", "oslp-2016"): 2,
        ("dispatchers",): 1,
    }
    eventually(lambda: expected.items() <= scrape(node).items())
    node.stop()
    node.start()
    with site.database.transaction() as transaction:
        transaction.now = clock.now() + 8 * clock.DAY
        transaction.execute(clock_mark.update().values(retention_at=transaction.now))
        retention.purge(transaction, site.settings)
    eventually(lambda: (expected | {("requests", "succeeded"): 0}).items() <= scrape(node).items())


def test_metrics_are_closed_to_other_networks(new_site, sqlite_site):
    def status(node, client):
        return requests.get(f"{node.url}/metrics", headers={"X-Forwarded-For": client}).status_code

    behind_proxy = new_site(trusted_proxies="127.0.0.1", metrics_networks="192.0.2.0/24").serve()
    assert [
        status(behind_proxy, client) for client in ("192.0.2.9", "198.51.100.1", "127.0.0.1, 198.51.100.1")
    ] == [200, 403, 403]
    assert status(sqlite_site.node, "127.0.0.1") == 403


def test_log_lines_carry_the_correlation_uid(sqlite_site):
    def events():
        lines = map(json.loads, filter(lambda line: uid in line, sqlite_site.node.log.splitlines()))
        return sorted((line["event"], line["correlation_uid"]) for line in lines)

    uid = sqlite_site.client.configure(sqlite_site.add_lamp())
    eventually(lambda: events() == [("attempt ended", uid), ("request accepted", uid)])
