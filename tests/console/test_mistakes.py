"""The console's answers to what its own pages would not send, and to requests that wait."""

import html

import pytest
import requests

from osgp_ws.accounts import logins
from osgp_ws.simulator.behaviour import Behaviour
from tests.support.accounts import ADA
from tests.support.site import eventually


@pytest.mark.parametrize(
    ("path", "form", "files", "told"),
    [
        ("requests", {"action": "cancel"}, None, "Select some requests first."),
        ("requests", {"uid": ["x"] * 1001}, None, "too many fields"),
        ("rollouts/new", {"x": ["x"] * 201}, {"list_file": ("a.txt", "a")}, "too many fields"),
        ("rollouts/new", {}, {"list_file": ("list.txt", "# none yet\n")}, "names no device"),
        ("rollout", {"id": 1, "action": "hurry"}, None, "action must be one of pause"),
    ],
)
def test_an_odd_form_is_told_what_is_wrong(sqlite_site, visitor, path, form, files, told):
    assert told in html.unescape(visitor(sqlite_site).submit(path, files, **form).text)


def test_a_device_that_may_not_be_asked_says_so(sqlite_site, visitor):
    answer = visitor(sqlite_site).submit("device", id=sqlite_site.add_record(is_activated=False))
    assert "The device cannot be asked now." in answer.text


@pytest.mark.parametrize(("path", "name"), [("drift", "status"), ("rollout", "state")])
def test_an_unknown_state_is_named(sqlite_site, visitor, path, name):
    answer = visitor(sqlite_site).open(path, **{name: "lost"})
    assert (answer.status_code, f"There is no {name} lost" in answer.text) == (400, True)


@pytest.mark.parametrize("path", ["/", "/console"])
def test_the_bare_address_leads_to_the_login(sqlite_site, path):
    assert "/console/login" in requests.get(sqlite_site.node.url + path).url


def test_an_unknown_name_is_refused_like_a_wrong_password(sqlite_site, visitor):
    stranger = visitor(sqlite_site, logged_in=False)
    stranger.name = "nobody at all"
    answer = stranger.log_in()
    assert (answer.status_code, "That name and password do not match." in answer.text) == (401, True)


def test_a_link_logs_in_but_is_no_cookie(sqlite_site, visitor):
    ada = visitor(sqlite_site, logged_in=False)
    token = sqlite_site.write(logins.make_link, ADA, ada.name)
    assert "/login" in ada.get(ada.url, cookies={"osgp_ws_login": token}).url
    ada.cookies.clear()
    assert ada.open("enter", token=token).url == ada.url


def test_a_request_says_what_it_waits_for(new_site, visitor):
    site = new_site(retry_delays="3600", oslp_timeout=60)
    site.serve()
    ada, silent, offline = visitor(site), site.add_lamp(), site.add_controller()
    silent.behaviour = Behaviour.SILENT
    offline.close()
    running, behind, resting = map(site.client.configure, (silent, silent, offline))
    eventually(lambda: site.request(running).state == "running" and site.request(resting).wake_at)
    assert "We are talking to the device now" in ada.open("request", uid=running).text
    assert "an earlier one has not finished" in ada.open("request", uid=behind).text
    assert "The next attempt is at" in ada.open("request", uid=resting).text
    assert running in site.cli("request", "show", behind)


def test_a_request_says_that_no_dispatcher_runs(new_site, visitor):
    site = new_site(role="web")
    site.serve(workers=2)
    uid = site.client.configure(site.add_record())
    assert (
        "No dispatcher is running, so nothing is being sent." in visitor(site).open("request", uid=uid).text
    )


def test_without_its_database_the_console_and_the_metrics_say_so(new_site, visitor):
    site = new_site("postgresql")
    site.serve()
    ada = visitor(site)
    site.write(lambda transaction: transaction.connection.exec_driver_sql("DROP TABLE login, tally"))
    for answer in (ada.open(), requests.get(f"{site.node.url}/metrics")):
        assert (answer.status_code, "database is unavailable" in answer.text) == (503, True)
