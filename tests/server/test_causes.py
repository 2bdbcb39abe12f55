"""What a caller is not told must be in the log."""

import json
import re

import pytest
import requests

from tests.support import upkeep
from tests.support.accounts import add_account
from tests.support.postgres import Postgres
from tests.support.site import unique


def causes(site, event):
    lines = [json.loads(line) for line in site.node.log.splitlines() if line.startswith("{")]
    return [line["cause"] for line in lines if line["event"] == event]


@pytest.mark.slow
def test_each_503_has_its_cause_logged(new_site):
    postgres = Postgres()
    try:
        site = upkeep.serving(new_site, database_url=postgres.new_database())
    finally:
        postgres.remove()
    answers = {
        "work waits for the database": requests.get(f"{site.node.url}/readyz").status_code,
        "download refused": upkeep.fetch(site, "/firmware/A/B/c.bin")[0].status,
        "page refused": log_in(site, "ada").status_code,
    }
    assert requests.get(f"{site.node.url}/metrics").status_code == 503
    for event, status in answers.items():
        assert (status, "the database is unavailable: " in "".join(causes(site, event))) == (503, True), event


def log_in(site, name):
    session = requests.Session()
    page = session.get(url := f"{site.node.url}/console/login").text
    hidden = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page))
    return session.post(url, hidden | {"name": name, "password": "correct horse battery"})


def test_a_damaged_password_is_not_just_a_wrong_one(sqlite_site):
    add_account(sqlite_site, name := unique("damaged"), password_hash="no hash")
    assert not log_in(sqlite_site, name).ok
    assert "a stored password is damaged" in sqlite_site.node.log


def test_the_reason_behind_not_ok_is_logged(sqlite_site):
    maker = {"Id": 0, "Code": "TWIN", "Name": "Maker", "UsePrefix": False}
    for _ in range(2):
        sqlite_site.client.to("firmware").call("AddManufacturer", Manufacturer=maker)
    assert "manufacturer TWIN exists already" in causes(sqlite_site, "change of the catalogue declined")
