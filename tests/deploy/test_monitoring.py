"""The alert rules and the dashboard, held against promtool and a real server's metrics."""

import json
import re
import shutil
import subprocess
from collections import defaultdict
from typing import NamedTuple

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import tools
from tests.support.alarms import report
from tests.support.manual import blocks, page
from tests.support.messages import metrics
from tests.support.site import eventually
from tests.support.soap import REPOSITORY

RULES = REPOSITORY / "deploy/prometheus-rules.yml"
DASHBOARD = json.loads(page("deploy/grafana-dashboard.json"))
TARGETS = [target for panel in DASHBOARD["panels"] for target in panel["targets"]]
ALERTS = dict(re.findall(r"(?s)- alert: (\w+)\n(.*?)(?=- alert:|\Z)", RULES.read_text()))
DAY = 86400
FAILED = 'osgp_ws_requests_finished_total{operation="SetLight",state="failed",failure="unreachable"}'
SUCCEEDED = 'osgp_ws_requests_finished_total{operation="SetLight",state="succeeded"}'
OF_TOWN = {"id": "1", "role": "client", "organisation": "Town", "subject": "CN=Town", "serial": "ab"}
TOWNS = ",".join(f'{name}="{value}"' for name, value in OF_TOWN.items())
EXPIRY = f"osgp_ws_certificate_expiry_timestamp_seconds{{{TOWNS}}}"
JOB = {"job": "osgp-ws"}


class Case(NamedTuple):
    """Each series is given by two nodes, a sample a minute. A text is in promtool's notation, and a number stays."""

    firing: list[dict]
    quiet: list[dict]
    summary: str
    # Of each alert that fires.
    labels: list[dict]


CASES = {
    "OsgpWsDown": Case(
        [{"osgp_ws_dispatchers{}": "1x20 stale"}],
        [{"osgp_ws_dispatchers{}": 0}, {"osgp_ws_dispatchers{}": "1x28 stale"}],
        "No node gives metrics. Either all are down, or the database is.",
        [{"severity": "critical"}],
    ),
    "OsgpWsNodeDown": Case(
        [{"up{}": 0}],
        [{"up{}": 1}, {"up{}": "1x27 0x3"}],
        "The node {instance} gives no metrics.",
        [JOB | {"severity": "warning", "instance": node} for node in "ab"],
    ),
    "OsgpWsNoDispatcher": Case(
        [{"osgp_ws_dispatchers{}": 0}],
        [{"osgp_ws_dispatchers{}": 1}],
        "No dispatcher is running, so requests are stored but not sent.",
        [JOB | {"severity": "critical"}],
    ),
    "OsgpWsRequestsWaiting": Case(
        [{"osgp_ws_oldest_waiting_seconds{}": 901}],
        [{"osgp_ws_oldest_waiting_seconds{}": 899}],
        "A request has been due for over 15 minutes.",
        [JOB | {"severity": "warning"}],
    ),
    "OsgpWsRequestsFailing": Case(
        [{FAILED: "0+3x30", SUCCEEDED: "0+7x30"}, {FAILED: "0+2x30"}],
        [{FAILED: "0+2x30", SUCCEEDED: "0+8x30"}, {FAILED: "0+1x30"}],
        "Over a quarter of the requests fail.",
        [JOB | {"severity": "warning"}],
    ),
    "OsgpWsStreetsDark": Case(
        [{'osgp_ws_alarms{kind="dark_at_night"}': 10}],
        [{'osgp_ws_alarms{kind="dark_at_night"}': 9, 'osgp_ws_alarms{kind="door_open"}': 50}],
        "10 devices are dark where their schedule says on.",
        [JOB | {"severity": "critical"}],
    ),
    "OsgpWsAlarmsNotDelivered": Case(
        [{'osgp_ws_alarm_subscriptions{state="stopped"}': 1}],
        [
            {
                'osgp_ws_alarm_subscriptions{state="stopped"}': 0,
                'osgp_ws_alarm_subscriptions{state="working"}': 3,
            }
        ],
        "Alarm subscriptions that are stopped: 1.",
        [JOB | {"severity": "warning", "state": "stopped"}],
    ),
    "OsgpWsNotificationsWaiting": Case(
        [{"osgp_ws_notifications_waiting{}": 101}],
        [{"osgp_ws_notifications_waiting{}": 100}],
        "Over 100 notifications wait to be sent.",
        [JOB | {"severity": "warning"}],
    ),
    "OsgpWsCertificateExpiresSoon": Case(
        [{EXPIRY: 30 * DAY}, {EXPIRY: 8 * DAY}],
        [{EXPIRY: 31 * DAY}, {EXPIRY: 6 * DAY}, {EXPIRY: f"{8 * DAY}x28 stale"}],
        "The client certificate CN=Town expires within 30 days.",
        [JOB | OF_TOWN | {"severity": "warning"}],
    ),
    "OsgpWsCertificateExpiring": Case(
        [{EXPIRY: 7 * DAY}, {EXPIRY: 1}],
        [{EXPIRY: 8 * DAY}],
        "The client certificate CN=Town expires within 7 days, or has expired.",
        [JOB | OF_TOWN | {"severity": "critical"}],
    ),
}


def promtool(*arguments):
    tools.require("promtool", shutil.which("promtool"))
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_unit_tests(folder, tests, rule_files=()):
    # JSON is YAML too.
    (folder / "tests.yml").write_text(json.dumps({"rule_files": list(rule_files), "tests": tests}))
    promtool("test", "rules", folder / "tests.yml")


def from_nodes(values, nodes="ab"):
    return [
        {
            "series": series.replace("{", f'{{job="osgp-ws",instance="{node}",'),
            "values": value if isinstance(value, str) else f"{value}x30",
        }
        for series, value in values.items()
        for node in nodes
    ]


def as_grafana_sends(target):
    return target["expr"].replace("$__rate_interval", "5m").replace("$job", "osgp-ws")


def test_promtool_accepts_the_rules_and_the_manuals_configuration(tmp_path):
    assert f"{len(CASES)} rules found" in promtool("check", "rules", "--lint-fatal", RULES)
    (tmp_path / "prometheus.yml").write_text(*blocks("docs/monitoring.md", "yaml"))
    shutil.copy(RULES, tmp_path)
    assert f"{len(CASES)} rules found" in promtool("check", "config", tmp_path / "prometheus.yml")


@pytest.mark.parametrize("name", ALERTS)
def test_an_alert_fires_when_it_should_and_only_then(name, tmp_path):
    def expect(values, alerts):
        check = {"eval_time": "30m", "alertname": name, "exp_alerts": alerts}
        return {"interval": "1m", "input_series": from_nodes(values), "alert_rule_test": [check]}

    case = CASES[name]
    alerts = [
        {"exp_labels": labels, "exp_annotations": {"summary": case.summary.format(**labels)}}
        for labels in case.labels
    ]
    tests = [expect(values, alerts) for values in case.firing] + [expect(values, []) for values in case.quiet]
    run_unit_tests(tmp_path, tests, [str(RULES)])
    assert f"| `{name}` |" in page("docs/monitoring.md")


def test_promtool_parses_every_query_of_the_dashboard(tmp_path):
    rules = [{"record": f"query_{n}", "expr": as_grafana_sends(one)} for n, one in enumerate(TARGETS)]
    (tmp_path / "queries.yml").write_text(json.dumps({"groups": [{"name": "dashboard", "rules": rules}]}))
    assert f"{len(TARGETS)} rules found" in promtool("check", "rules", tmp_path / "queries.yml")


def test_the_dashboard_takes_its_data_source_from_a_variable():
    source, job = DASHBOARD["templating"]["list"]
    assert (source["name"], source["type"]) == ("datasource", "datasource")
    assert {one["datasource"]["uid"] for one in (job, *DASHBOARD["panels"], *TARGETS)} == {"${datasource}"}


@pytest.fixture
def samples(new_site):
    """What a server gives once every metric has a sample."""
    site = new_site(max_events_per_hour=1)
    site.cli("cert", "ca")
    site.serve(tls_client_ca=site.settings.data_dir / "tls/ca.pem")
    lamp = site.add_lamp()
    site.client.apply(lamp)
    for _ in range(3):
        report(site, lamp, "MONITOR_DOOR_OPENED")

    def complete():
        families = list(text_string_to_metric_families(metrics(site)))
        return all(one.samples for one in families) and [s for one in families for s in one.samples]

    return eventually(complete)


@pytest.mark.slow
def test_a_server_gives_every_metric_and_label_that_is_used(samples):
    given = defaultdict(lambda: {"job", "instance"})
    for sample in samples:
        given[sample.name] |= sample.labels.keys()
    given["up"] = {"job", "instance"}
    queries = [f"{one['expr']} {one.get('legendFormat', '')}" for one in TARGETS]
    for text in (*ALERTS.values(), *queries, DASHBOARD["templating"]["list"][1]["query"]):
        names = set(re.findall(r"\bosgp_ws_\w+|\bup(?=\{)", text))
        assert names, text
        assert names <= given.keys(), text
        labels = re.findall(r'(\w+)(?:=|!=|=~|!~)"', text) + re.findall(r"(?:\$labels\.|\{\{)(\w+)", text)
        labels += re.findall(r"\w+", " ".join(re.findall(r"\b(?:by|on|without) \((.*?)\)", text)))
        for name in names:
            assert set(labels) <= given[name], text
    for name in given.keys() - {"up"}:
        assert f"| `{re.sub('^osgp_ws_|_(bucket|count|sum)$', '', name)}` |" in page("docs/monitoring.md")


@pytest.mark.slow
def test_a_second_node_changes_no_figure_on_the_dashboard(samples, tmp_path):
    def series(sample):
        labels = ",".join(f'{name}="{value}"' for name, value in sample.labels.items())
        return f"{sample.name}{{{labels}}}"

    rising = {series(one): f"0+{one.value + 1:.0f}x30" for one in samples}
    checks = []
    for query in map(as_grafana_sends, TARGETS):
        of_one_node = query.replace('job="osgp-ws"', 'job="osgp-ws",instance="a"')
        is_same = f"count(({query}) == ({of_one_node})) == bool count({query})"
        checks.append({"expr": is_same, "eval_time": "30m", "exp_samples": [{"labels": "{}", "value": 1}]})
    run_unit_tests(
        tmp_path, [{"interval": "1m", "input_series": from_nodes(rising), "promql_expr_test": checks}]
    )
