"""The console over plain HTTP: who gets in, and what its actions do."""

import csv
import io
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.requests import request_search
from osgp_ws.simulator.behaviour import Behaviour
from tests.support.accounts import newest_activity
from tests.support.desk import Desk, submission
from tests.support.site import eventually
from tests.support.soap import fault_of

LATER = {"scheduled_time": "2999-01-01T00:00:00Z"}


@pytest.mark.parametrize(
    "path",
    [
        "",
        "requests",
        "requests.csv",
        "request",
        "matches",
        "devices",
        "device",
        "activity",
        "rollouts",
        "rollouts/new",
        "rollout",
        "drift",
        *("map", "map.json", "alarms", "events", "events.csv", "hours", "hours.csv"),
    ],
)
def test_every_page_needs_a_login(sqlite_site, visitor, path):
    assert "/console/login" in visitor(sqlite_site, logged_in=False).open(path).url


def test_logging_in_leads_back_but_never_elsewhere_and_logging_out_ends_it(site, visitor):
    ada = visitor(site, logged_in=False)
    assert ada.log_in("wrong").status_code == 401
    assert ada.log_in(next="//elsewhere.example/console/").url == ada.url
    answer = ada.log_in(next="/console/requests?state=failed")
    assert answer.url.endswith("/console/requests?state=failed")
    assert re.search("HttpOnly.*SameSite=lax", answer.history[0].headers["Set-Cookie"])
    assert answer.headers["Content-Security-Policy"].startswith(
        "default-src 'none'; script-src 'self'; style-src 'self';"
    )
    cookies = ada.cookies.copy()
    assert ada.open("enter", token=cookies["osgp_ws_login"]).status_code == 401
    ada.submit("logout")
    ada.cookies = cookies
    assert "/login" in ada.open().url


def test_an_account_made_by_the_command_works_until_its_password_changes(sqlite_site, visitor):
    ada = visitor(sqlite_site, logged_in=False)
    ada.name = "Ada <L>"
    assert ada.log_in(sqlite_site.cli("operator", "add", ada.name).split()[-1]).url == ada.url
    sqlite_site.cli("operator", "password", ada.name)
    assert "/login" in ada.open().url
    sqlite_site.cli("operator", "remove", ada.name)
    assert ada.name not in sqlite_site.cli("operator", "list")


def test_guessing_is_throttled_across_workers(site, visitor):
    mallory = visitor(site, logged_in=False)
    mallory.headers["Connection"] = "close"
    assert [mallory.log_in("guess").status_code for _ in range(6)] == [401] * 5 + [429]
    assert mallory.log_in().status_code == 429


def test_only_an_operators_own_form_acts_and_it_is_recorded(site, visitor):
    uid = site.client.configure(device := site.add_record(), **LATER)
    ada, viewer, form = visitor(site), visitor(site, "viewer"), {"action": "cancel", "uid": uid}
    assert "Cancel" not in viewer.open("request", uid=uid).text
    refused = [
        viewer.submit(path, id=device, **form)
        for path in ("requests", "matches", "device", "rollouts/new", "rollout", "drift")
    ]
    refused += [ada.post(f"{ada.url}requests", form), ada.submit("requests", csrf="é", **form)]
    assert ([answer.status_code for answer in refused], site.request(uid).state) == ([403] * 8, "scheduled")

    assert "Cancelled 1 request." in ada.submit("requests", **form).text
    assert (ada.name, "cancelled", uid) in [
        (a.operator, a.action, a.subject) for a in newest_activity(site, 5)
    ]
    assert uid in viewer.open("activity").text


@pytest.mark.slow
def test_every_match_is_cancelled_or_retried_and_nothing_else(site, visitor):
    ada, lamp = visitor(site), site.add_lamp(behaviour=Behaviour.REFUSING)
    waiting = [site.client.configure(lamp, **LATER) for _ in range(60)]
    other = site.client.configure(site.add_record(), **LATER)
    assert "Cancel 60 requests?" in ada.open("matches", action="cancel", device=str(lamp)).text
    assert "Cancelled 60 requests." in ada.submit("matches", action="cancel", device=str(lamp)).text
    assert ({site.request(uid).state for uid in waiting}, site.request(other).state) == (
        {"cancelled"},
        "scheduled",
    )

    for number in (1, 2):
        fault_of(site.client.apply, lamp, TimeSyncFrequency=number)
    lamp.behaviour = Behaviour.NORMAL
    told = ada.submit("matches", action="retry", device=str(lamp), state="failed").text
    assert "Retried 1 request. Skipped 1: it is superseded by a later request." in told
    assert site.client.read(lamp)["TimeSyncFrequency"] == "2"


def test_a_selection_across_organisations_is_retried_by_intent_and_not_by_uid(site, visitor):
    lamp, other = site.add_lamp(behaviour=Behaviour.REFUSING), site.add_organisation()
    site.cli("device", "grant", lamp, other, "CONFIGURATION")
    # The other organisation's UIDs come later in the alphabet.
    older = site.client_for(other).configure(lamp, TimeSyncFrequency=1)
    fault_of(site.client.result, newer := site.client.configure(lamp, TimeSyncFrequency=2))
    lamp.behaviour = Behaviour.NORMAL
    told = visitor(site).submit("requests", action="retry", uid=[older, newer]).text
    assert site.client.read(lamp)["TimeSyncFrequency"] == "2"
    assert f"Skipped 1: it is superseded by a later request. What won: {site.client.organisation}|||" in told


@pytest.mark.slow
def test_an_action_on_every_match_is_finished_after_its_worker_is_killed(new_site, database, visitor):
    site = new_site(database)
    desk, device = Desk(site), site.add_record()
    desk.write(desk.intake, [submission(device, at=clock.now() + clock.DAY)] * 300)
    node, ada = site.serve(), visitor(site)

    def count(state):
        return site.query(request_search.count, WHOLE_PLATFORM, request_search.Filter(state))[0]

    with ThreadPoolExecutor() as pool:
        pool.submit(ada.submit, "matches", action="cancel")
        eventually(lambda: count("cancelled"))
        node.kill()
    assert count("scheduled")
    node.start()
    eventually(lambda: "Cancelled 300 requests." in ada.open("activity").text and not count("scheduled"))
    assert eventually(lambda: "finished a cancel of every match" in ada.open("activity").text)


def test_a_damaged_request_among_the_matches_is_counted_and_stops_nothing(site, visitor):
    ada, device = visitor(site), site.add_record()
    uids = [site.client.configure(device, **LATER) for _ in range(2)]
    ada.submit("matches", action="cancel", device=device)
    site.alter(uids[1], payload="{")
    told = ada.submit("matches", action="retry", device=device).text
    assert "Retried 1 request. Skipped 1: its stored form cannot be read." in told


def test_the_export_has_every_match_and_a_formula_stays_text(site, visitor):
    device = site.add_record()
    names = ["=1+1", "+x", "@SUM(A1)", "-2", 'plain, "quoted"']
    uids = [site.client.configure(device, soap={"UserName": name}, **LATER) for name in names]
    rows = list(
        csv.DictReader(
            io.StringIO(
                visitor(site, "viewer").open("requests.csv", device=device).content.decode("utf-8-sig")
            )
        )
    )[::-1]
    assert [row["correlation_uid"] for row in rows] == uids
    assert [row["user_name"] for row in rows] == ["'=1+1", "'+x", "'@SUM(A1)", "'-2", 'plain, "quoted"']


@pytest.mark.parametrize(
    ("path", "query", "status"),
    [
        ("requests", {"state": "lost"}, 400),
        ("requests", {"since": "yesterday"}, 400),
        ("requests", {"device": "\0'", "before": "9" * 40}, 200),
        ("request", {"uid": "none"}, 404),
        ("device", {"id": "\0"}, 404),
        ("devices", {"q": "[(\\", "organisation": ""}, 200),
        ("matches", {"action": "drop"}, 400),
        ("activity", {"before": "9" * 40}, 200),
        ("static/missing.css", {}, 404),
        ("map", {"organisation": "none"}, 404),
        ("events", {"type": "BOOM"}, 400),
        ("events", {"before": "9" * 18 + "_1", "since": "0001-01-01", "until": "9999-12-31T23:59"}, 200),
        ("events.csv", {"device": "none"}, 404),
        ("hours", {"since": "2020-02-01", "until": "2020-01-01"}, 400),
        ("hours", {"since": "2999-01-01", "until": "2999-02-01"}, 400),
        ("hours", {"since": "0001-01-01", "until": "9999-12-31T23:59"}, 200),
        ("hours.csv", {"until": "soon"}, 400),
        ("nowhere", {}, 404),
    ],
)
def test_an_odd_address_gets_a_page_and_no_crash(site, visitor, path, query, status):
    assert visitor(site).open(path, **query).status_code == status
