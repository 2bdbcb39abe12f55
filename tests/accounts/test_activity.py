"""The audit trail: what it records, and how it is read."""

import csv
import io
import socket

import pytest

from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.store.accounts import activity
from tests.support.accounts import actor
from tests.support.console import Visitor
from tests.support.site import unique


def listed(site, *options):
    return site.cli("activity", "list", *options, "--json")


def summary(rows):
    return [(one["operator"], one["origin"], one["organisations"], one["action"]) for one in reversed(rows)]


def test_a_command_a_soap_call_and_a_form_each_say_who_for_whom_and_from_where(site, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "root-ada")
    monkeypatch.setenv("SSH_CLIENT", "192.0.2.7 50122 22")
    town = site.add_organisation()
    lamp = site.add_record(owner=town)
    site.cli("device", "update", lamp, "--set", "alias=Square")
    uid = site.client_for(town).configure(lamp, scheduled_time="2999-01-01T00:00:00Z")
    site.client_for(town).call(
        "SetMaintenanceStatus", soap={"UserName": "planner"}, DeviceIdentification=lamp, Status=True
    )
    bo = Visitor.with_account(site, "operator", [town])
    bo.log_in("wrong")
    bo.log_in()
    bo.submit("requests", action="cancel", uid=uid)
    bo.open("events.csv")
    bo.submit("logout")
    assert summary(listed(site, "--org", town)) == [
        (
            "root-ada (command line)",
            f"{socket.gethostname()}, by SSH from 192.0.2.7",
            [town],
            "changed device",
        ),
        (f"planner of {town} (SOAP)", "127.0.0.1", [town], "changed device"),
        ("tester", "here", [town], "added the operator"),
        *(
            (bo.name, "127.0.0.1", [town], action)
            for action in ("failed to log in", "logged in", "cancelled", "exported events", "logged out")
        ),
    ]
    assert len(listed(site, "--operator", "root-ada", "--org", town)) == 1
    assert len(listed(site, "--text", f"{lamp}: in_maintenance=True")) == 1


def test_behind_a_proxy_it_is_the_address_that_the_proxy_saw(new_site):
    site = new_site(trusted_proxies="127.0.0.1")
    site.serve()
    ada = Visitor.with_account(site, "viewer")
    ada.headers["X-Forwarded-For"] = "10.9.9.9, 192.0.2.44"
    ada.log_in()
    assert listed(site, "--limit", 1)[0]["origin"] == "192.0.2.44"


def test_a_password_typed_as_a_name_is_not_recorded_and_strangers_cannot_fill_the_trail(new_site):
    site = new_site()
    site.serve()
    eve = Visitor.with_account(site, "viewer")
    eve.submit("login", name="my secret phrase", password="")
    for _ in range(35):
        eve.open("enter", token="guess")
    failures = listed(site, "--text", "FAILED TO")
    assert (len(failures), "secret" in str(failures)) == (30, False)


def test_the_filters_of_the_command_the_page_and_the_export_agree(site):
    town, who = site.add_organisation(), unique("=cmd")
    # Ahead, so that retention leaves them alone.
    start = clock.parse("2099-06-01T10:00:00Z")
    for hour, subject in enumerate(["first", "100% of_it", "100x ofxit", "last"]):
        with site.database.transaction() as transaction:
            transaction.now = start + hour * clock.HOUR
            activity.record(transaction, actor(who), "did", subject, organisations=[town])
    (ada := Visitor.with_account(site, "viewer", [town])).log_in()

    def exported(**query):
        return list(
            csv.DictReader(
                io.StringIO(ada.open("activity.csv", operator=who, **query).content.decode("utf-8-sig"))
            )
        )

    for options, query, expected in (
        ([], {}, ["last", "100x ofxit", "100% of_it", "first"]),
        (["--text", "0% OF_"], {"q": "0% OF_"}, ["100% of_it"]),
        # The console's times are Amsterdam's.
        (["--since", "2099-06-01T12:00"], {"since": "2099-06-01T14:00"}, ["last", "100x ofxit"]),
        (["--until", "2099-06-01T11:00"], {"until": "2099-06-01T13:00"}, ["first"]),
    ):
        assert [one["subject"] for one in listed(site, "--operator", who, *options)] == expected
        assert [one["subject"] for one in exported(**query)] == expected
        assert ada.open("activity", operator=who, **query).text.count("<td>did</td>") == len(expected)
    assert list(exported()[0].values()) == [
        "2099-06-01T13:00:00.000Z",
        f"'{who}",
        "here",
        town,
        "did",
        "last",
    ]


def test_paging_gives_each_row_once_to_a_scope_that_has_all_its_organisations(site):
    ede, arnhem, other = (site.add_organisation() for _ in range(3))
    for number, towns in enumerate([[ede], [arnhem], [ede, arnhem], [ede, other], [], [other], [arnhem]] * 2):
        site.write(activity.record, actor("ada"), "did", str(number), organisations=towns)

    def seen_by(*towns):
        found, before = [], None
        while before or not found:
            page = site.query(activity.page, Scope.of(*towns), activity.Filter(), 2, before)
            found, before = found + [int(one.subject) for one in page.items], page.next_cursor
        return found

    assert (seen_by(ede), seen_by(ede, arnhem)) == ([7, 0], [13, 9, 8, 7, 6, 2, 1, 0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--org", "Nowhere"], "no organisation 'Nowhere'"), (["--since", "monday"], "not a time")],
)
def test_a_wrong_filter_is_named(sqlite_site, options, cause):
    assert cause in sqlite_site.try_cli("activity", "list", *options).error
