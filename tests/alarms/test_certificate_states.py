"""Which certificates count as in use, and when they are told of."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from osgp_ws.alarms.certificates import reminders, watched
from osgp_ws.alarms.certificates.model import PLATFORM
from osgp_ws.alarms.model import CertificateRole
from osgp_ws.alarms.tables import certificate_use
from osgp_ws.housekeeping import clock_steps, retention
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.store.accounts import organisations
from tests.support.certificates import described, number_of, on_day, see, states
from tests.support.messages import subscribe, waiting
from tests.support.site import OWNER

# For each certificate: in how many days it expires, the days on which it was seen, and its state.
HISTORIES = {
    "a renewal": {"a": (10, [-3, -2], "replaced"), "b": (800, [-1], "in_use")},
    "a renewal after the expiry": {"a": (-5, [-6], "replaced"), "b": (800, [-1], "in_use")},
    "two renewals": {"a": (-9, [-20], "replaced"), "b": (5, [-10], "replaced"), "c": (800, [-1], "in_use")},
    "a newcomer that expires sooner": {"a": (10, [-2], "in_use"), "b": (5, [-1], "in_use")},
    "two clients": {"a": (10, [-3, -1], "in_use"), "b": (800, [-2, 0], "in_use")},
    "a weekly client": {"a": (10, [-13, -6], "in_use"), "b": (800, [-20, 0], "in_use")},
    "a change with overlap": {"a": (10, [-6, -5, -4], "replaced"), "b": (800, [-5.5, 0], "in_use")},
    "both silent": {"a": (10, [-9, -8], "in_use"), "b": (800, [-8.5, -7.5], "in_use")},
    "expired alone": {"a": (-50, [-51], "in_use")},
    "expired beside another client": {"a": (-50, [-52, -51], "in_use"), "b": (800, [-60, 0], "in_use")},
    "one of two is renewed": {
        "a": (-2, [-4, -3], "in_use"),
        "b": (9, [-5, -1], "replaced"),
        "c": (800, [0], "in_use"),
    },
}


@pytest.fixture
def site(new_site, database):
    site = new_site(database)
    site.add_organisation("Town")
    site.add_organisation("Other")
    return site


def remind_on(site, day):
    """Returns the serials that are told on that day."""
    with site.database.transaction() as transaction:
        transaction.now = on_day(day)
        every = watched.every(transaction.connection, WHOLE_PLATFORM)
        due = [one for one in every if one.needs_reminder(transaction.now)]
        return [one.serial for one in reminders.remind(transaction, due, OWNER)]


@pytest.mark.parametrize("history", HISTORIES.values(), ids=HISTORIES)
def test_what_counts_as_replaced(site, history):
    for name, (expires, days, _) in history.items():
        see(site, [described(name, expires)], *days)
    assert states(site) == {name: state for name, (_, _, state) in history.items()}


def test_another_organisations_certificate_replaces_nothing_and_is_not_in_scope(site):
    see(site, [described("a", 10)], -2)
    see(site, [described("b", 20, "Other")], -1)
    see(site, [described("c", 20, "Nobody")], -1)
    see(site, [described("d", 25, PLATFORM, CertificateRole.SERVER)], 1)
    see(site, [described("e", 30.1, "Other")], -3, 0)
    scopes = (WHOLE_PLATFORM, Scope.of("Town"), Scope.of("Other"), Scope.of())
    warned = [[one.serial for one in site.query(watched.expiring, scope)] for scope in scopes]
    assert warned == [["a", "b", "d"], ["a"], ["b"], []]


def test_a_dismissed_one_is_in_use_again_at_its_next_call(site):
    see(site, [described("a", 10)], -1)
    site.cli("cert", "dismiss", number_of(site, "a"))
    # A call from before, which its worker stores late.
    see(site, [described("a", 10)], -0.5)
    assert states(site) == {"a": "dismissed"}
    assert remind_on(site, 0) == []
    see(site, [described("a", 10)], 1)
    assert states(site) == {"a": "in_use"}
    (recorded,) = site.cli("activity", "list", "--org", "Town", "--json")
    assert (recorded["action"], recorded["subject"]) == ("dismissed", "certificate a")


def test_only_a_clients_certificate_can_be_dismissed(site):
    see(site, [described("a", 10, PLATFORM, CertificateRole.CA)], 0)
    assert "take it out of its file" in site.try_cli("cert", "dismiss", number_of(site, "a")).error
    assert "there is no watched certificate 99" in site.try_cli("cert", "dismiss", 99).error
    assert site.cli("activity", "list", "--json") == []


def test_a_dead_workers_certificate_and_a_disabled_organisations_are_unused(site):
    see(site, [described("a", 10, PLATFORM, CertificateRole.SERVER)], -0.01)
    see(site, [described("b", 10)], 0)
    site.write(organisations.change, "Town", enabled=False)
    assert states(site) == {"a": "unused", "b": "unused"}


def test_an_intermediate_is_in_use_while_any_of_its_client_certificates_is(site):
    issuer = described("1", 10, role=CertificateRole.CLIENT_CHAIN)
    see(site, [described("a", 100), issuer], -1, -0.1)
    see(site, [described("b", 200), issuer], -0.5)
    # A resumed session has no intermediates.
    see(site, [described("b", 200)], -0.2)
    site.cli("cert", "revoke", "a")
    assert states(site) == {"1": "in_use", "a": "revoked", "b": "in_use"}
    site.cli("cert", "revoke", "b")
    assert states(site)["1"] == "revoked"
    assert len(site.cli("activity", "list", "--org", "Town", "--json")) == 2


def test_an_expired_intermediate_warns_until_it_is_reissued(site):
    client = described("a", 100)
    see(site, [described("b", 800)], -30, 0)
    see(site, [client, described("1", -10, role=CertificateRole.CLIENT_CHAIN)], -11)
    assert set(states(site).values()) == {"in_use"}
    see(site, [client, described("2", 900, role=CertificateRole.CLIENT_CHAIN, subject="CN=1")], 0)
    assert states(site) == {"1": "replaced", "2": "in_use", "a": "in_use", "b": "in_use"}


def test_reminders_come_30_14_7_and_1_days_ahead_and_at_the_expiry(site):
    see(site, [described("a", 40)], 0)
    assert [40 - day for day in range(50) if remind_on(site, day)] == [30, 14, 7, 1, 0]


def test_nodes_that_find_the_same_reminder_send_it_once(site):
    subscribe(site, "--email", "duty@example.org")
    see(site, [described("a", 3)], 0)
    due = site.query(reminders.find_due)
    with ThreadPoolExecutor(4) as nodes:
        told = list(nodes.map(lambda _: len(site.write(reminders.remind, due, OWNER)), range(4)))
    assert (sum(told), len(waiting(site)), site.query(reminders.find_due)) == (1, 1, [])


def test_who_is_told_of_what(site):
    for organisation, kinds in (
        (OWNER, []),
        ("Town", []),
        ("Other", []),
        ("Town", ["--kind", "door_open"]),
        ("Town", ["--kind", "door_open", "--kind", "certificate_expiring"]),
    ):
        subscribe(site, "--email", "duty@example.org", *kinds, organisation=organisation)
    see(site, [described("a", 3)], 0)
    see(site, [described("b", 4, PLATFORM, CertificateRole.CA)], 1)
    remind_on(site, 0)
    told = {
        one.subscription_id: [listed["serial"] for listed in json.loads(one.body)["certificates"]]
        for one in waiting(site)
    }
    assert told == {1: ["a", "b"], 2: ["a"], 5: ["a"]}
    assert site.try_cli("alarm", "subscribe", "--org", "Town", "--email", "a@b.nl", "--kind", "x").status == 2


def test_a_clock_that_was_far_ahead_costs_no_reminder(site):
    see(site, [described("a", 40)], 0)
    assert remind_on(site, 365) == ["a"]
    site.write(clock_steps.follow, -365 * clock.DAY, on_day(0))
    assert (remind_on(site, 1), remind_on(site, 10)) == ([], ["a"])


def test_retention_forgets_only_what_is_long_expired_and_out_of_use(site):
    issuer = described("1", 900, role=CertificateRole.CLIENT_CHAIN)
    see(site, [described("a", -300), issuer], -400)
    see(site, [described("b", -20)], -350, -25)
    see(site, [described("c", 800)], -22)
    see(site, [described("d", -300, "Other")], -301)
    see(site, [described("e", -300, PLATFORM, CertificateRole.SERVER)], -301)
    assert site.write(retention.purge, site.settings) == 2
    assert states(site) == {"1": "replaced", "b": "replaced", "c": "in_use", "d": "in_use"}
    assert len(site.query(lambda connection: connection.execute(certificate_use.select()).all())) == 3
    assert site.write(retention.purge, site.settings) == 0


def test_a_towns_warning_costs_no_more_as_another_town_grows(new_site):
    def steps(connection):
        taken = []
        connection.connection.driver_connection.set_progress_handler(lambda: taken.append(1), 1)
        assert len(watched.expiring(connection, Scope.of("Town"))) == 1
        return len(taken)

    site = new_site(owner="Town")
    site.add_organisation("Other")
    see(site, [described("a", 10)], 0)
    before = site.query(steps)
    see(site, [described(f"b{number}", 10, "Other") for number in range(500)], 0)
    assert site.query(steps) < before + 50
