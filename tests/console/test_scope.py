"""One town's accounts against another town's things, on every route and form that the console has.

The same requests go to two installations: one with the other town, and one from which it has been erased. If
every answer is the same, then nothing of that town is seen or counted, and it answers as what does not exist.
"""

import difflib
import re
import sys
from pathlib import Path

import pytest
from sqlalchemy import false, or_, select

import osgp_ws
from osgp_ws.alarms.tables import subscription
from osgp_ws.console import application
from osgp_ws.housekeeping.all_tables import metadata
from osgp_ws.model.accounts.roles import ROLES
from osgp_ws.simulator.behaviour import Behaviour
from tests.console.crawling import Probe, crawl, csrf_of
from tests.support import lighting, rollouts
from tests.support.accounts import add_account, token_for
from tests.support.alarms import report
from tests.support.certificates import described, see
from tests.support.console import Visitor
from tests.support.seasons import UNTIL_ONE, UNTIL_TWO, add_schedule, assign
from tests.support.site import eventually
from tests.support.soap import fault_of

OWN, OTHER = "Ownham", "Otherton"
LATER = "2999-01-01T00:00:00Z"
# They come before any login, and so before any scope. Their own tests are in accounts/.
SIGNING_IN = {
    ("GET", ""),
    *((method, path) for method in ("GET", "POST") for path in ("/login", "/login/code")),
    *(("GET", path) for path in ("/enter", "/oidc/login", "/oidc/callback")),
    ("POST", "/logout"),
}
NO_SUCH_PAGE = ("GET", "/{rest:path}")
CHANGE = "<Configuration><AutomaticSummerTimingEnabled>false</AutomaticSummerTimingEnabled></Configuration>"
TYPED = {
    **dict.fromkeys(("device", "devices", "q"), f"{OTHER}-lamp"),
    **dict.fromkeys(("new_password", "repeated_password"), "seven quiet herons wading"),
    "organisation": OTHER,
    "operator": f"{OTHER}-admin",
    "name": "newcomer",
    "schedule": f"{OTHER}-fair",
    "group": f"{OTHER}-group",
    "note": "seen",
    "configuration": CHANGE,
}
# What differs from one moment or one answer to the next, and the number of a row in a link to older ones.
_PASSING = re.compile(
    r"(?s)<svg.*?</svg>|<time.*?</time>|\d{4}-\d\d-\d\d[ T][\d:.]+Z?|\d\d:\d\d</span>|T[\d%A.]+Z|\d{17}"
    r"|[\d.]+ (ms|s|min|h|d)\b|([A-Z2-7]{4} ?){8}|(?<=number\">)\d+\.\d\d|\d+\.\d{3}|before=\d+"
)


def furnish(site, town):
    """Gives a town one of everything that the console shows. Returns a cookie for each role."""
    site.add_organisation(town)
    lamp = lighting.add_device(site, "oslp-2016", identification=f"{town}-lamp", owner=town)
    site.change(lamp, gps_latitude=len(town) + 40, gps_longitude=len(town), firmware_functional=f"{town}-R1")
    client = site.client_for(town)
    client.to("light_schedules").run(
        "SetSchedule", lamp, Schedules=[lighting.at("18:00"), lighting.at("06:00", False)]
    )
    lamp.behaviour = Behaviour.LYING
    client.apply(lamp, DhcpEnabled=False)
    client.read(lamp)
    lamp.behaviour = Behaviour.REFUSING
    fault_of(client.apply, lamp, TimeSyncFrequency=7)
    client.configure(lamp, scheduled_time=LATER)
    report(site, lamp, "LIGHT_EVENTS_LIGHT_ON", index=2)
    report(site, lamp, "MONITOR_DOOR_OPENED")
    site.cli(*rollouts.arguments(site, [lamp], CHANGE, town), "--at", LATER)
    site.cli("alarm", "subscribe", "--org", town, "--webhook", "http://127.0.0.1:9/")
    site.cli("device", "update", lamp, "--set", f"alias={town} Square")
    site.cli("group", "add", f"{town}-group", "--org", town, "--where", "identification=*-lamp")
    for name, words in {f"{town}-usual": UNTIL_ONE, f"{town}-fair": UNTIL_TWO}.items():
        add_schedule(site, name, words, town)
    assign(site, f"{town}-usual", f"{town}-group", None, None, "--now", organisation=town)
    assign(site, f"{town}-fair", f"{town}-group", "2100-07-01", organisation=town)
    eventually(
        lambda: (
            site.cli("device", "show", lamp, "--json")["calendar"][:1]
            and site.cli("drift", "list", "--of", "schedules", "--org", town, "--json")
        )
    )
    site.add_record(f"{town}-doubtful", town, light_schedule_in_doubt=True)
    see(site, [described(f"{len(town)}a", 10, town, subject=f"CN={town}")], 0)
    accounts = {role: add_account(site, f"{town}-{role}", role, [town]) for role in ROLES}
    token_for(site, accounts["admin"])
    return {role: token_for(site, account) for role, account in accounts.items()}


def rows_of_the_other_town():
    """By table, the condition for its rows: those that name the town, or refer to a row that does."""
    tables = metadata.tables
    links = tables["activity_organisation"].c
    conditions = {
        "organisation": tables["organisation"].c.identification == OTHER,
        "device": tables["device"].c.identification.startswith(OTHER),
        "operator": tables["operator"].c.name.startswith(OTHER),
        "watched_certificate": tables["watched_certificate"].c.organisation == OTHER,
        "rollout": tables["rollout"].c.organisation == OTHER,
        # With the platform's own, which a town must not see either.
        "activity": tables["activity"].c.id.not_in(
            select(links.activity_id).where(links.organisation == OWN)
        ),
        "tally": tables["tally"].c.organisation_id.not_in(
            select(tables["organisation"].c.id).where(tables["organisation"].c.identification == OWN)
        ),
    }
    for table in metadata.sorted_tables:
        referring = [
            key.parent.in_(select(key.column).where(conditions[key.column.table.name]).correlate(None))
            for key in table.foreign_keys
        ]
        conditions[table.name] = or_(conditions.get(table.name, false()), *referring)
    return conditions


def erase_the_other_town(transaction):
    conditions = rows_of_the_other_town()
    for table in reversed(metadata.sorted_tables):
        if table.name != "activity_organisation":
            transaction.execute(table.delete().where(conditions[table.name]))


def the_other_town(connection):
    conditions = rows_of_the_other_town()
    return {
        table.name: connection.execute(
            table.select().where(conditions[table.name]).order_by(*table.primary_key)
        ).all()
        for table in metadata.sorted_tables
    }


def session(site, token):
    made = Visitor(site.node.url)
    made.cookies["osgp_ws_login"] = token
    return made


@pytest.fixture
def towns(new_site):
    """Makes an installation with both towns, a copy of it, and a copy without the other town. None dispatches."""

    def make(database, **serving):
        original = new_site(database)
        original.serve()
        cookies = {town: furnish(original, town) for town in (OTHER, OWN)}
        eventually(lambda: len(original.cli("alarm", "list", "--kind", "door_open", "--json")) == 2)
        original.node.stop()
        stopped = {"stopped_at": 1, "failing_since": 1, "failure": "gone"}
        original.write(lambda transaction: transaction.execute(subscription.update().values(stopped)))
        original.cli("db", "backup", backup := original.folder / "backup")
        both, alone = new_site(database, owner=None), new_site(database, owner=None)
        for copy in (both, alone):
            copy.cli("db", "restore", backup)
        alone.write(erase_the_other_town)
        for site in (original, both, alone):
            site.node = site.serve(role="web", **serving)
        return original, both, alone, cookies

    return make


def in_own_name(probe):
    return probe._replace(form=tuple((name, OWN if value == OTHER else value) for name, value in probe.form))


def as_it_reads(answer):
    steps = [f"{step.status_code} {step.headers.get('Location')}" for step in (*answer.history, answer)]
    return _PASSING.sub("", "\n".join([*steps, answer.text])).splitlines()


def differences(probes, both, alone, token):
    """Sends each probe to both installations, and returns how the answers differ, by probe."""
    visitors = [session(site, token) for site in (alone, both)]
    csrf, found = csrf_of(visitors[0]), {}
    for probe in probes:
        answers = [probe.send(visitor, csrf) for visitor in visitors]
        assert not any("/login" in answer.url or answer.status_code >= 500 for answer in answers), probe
        if lines := list(difflib.unified_diff(*map(as_it_reads, answers), n=0)):
            found[probe] = lines[:12]
    return found


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_no_role_of_one_town_sees_counts_or_changes_anything_of_another(towns, database):
    original, both, alone, cookies = towns(database)
    before = both.query(the_other_town)
    probes = crawl(session(original, cookies[OTHER]["admin"]), TYPED, SIGNING_IN)
    routes = {(method, path) for method, path, _, _ in application._PAGES}
    assert routes - {probe.route for probe in probes} == {*SIGNING_IN, NO_SUCH_PAGE}, "no page leads there"
    # In their owner's hands these probes do change things.
    changed = {name for name, rows in original.query(the_other_town).items() if rows != before[name]}
    assert changed >= {
        "request",
        "alarm",
        "alarm_subscription",
        "rollout",
        "operator",
        "login",
        "device_group",
        "assignment",
        "replacement",
    }

    # And in the name of one's own town, with the other's devices.
    probes += [in_own_name(probe) for probe in probes if OTHER in dict(probe.form).values()]
    for role in ROLES:
        assert differences(probes, both, alone, cookies[OWN][role]) == {}, role
    assert both.query(the_other_town) == before


_WITH_A_ROUTE_THAT_FORGETS = """
from starlette.responses import PlainTextResponse
from osgp_ws.cli.main import main
from osgp_ws.console import application
from osgp_ws.reports import statistics

async def count(view):
    return PlainTextResponse(str(await view.read(lambda connection, _: statistics.devices_by_protocol(connection))))

application._PAGES.insert(0, ("GET", "/count", application.Access.VIEWERS, count))
main()
"""


@pytest.mark.slow
def test_a_route_that_ignores_its_scope_is_found_out(towns):
    _, both, alone, cookies = towns("sqlite", launcher=[sys.executable, "-c", _WITH_A_ROUTE_THAT_FORGETS])
    probes = [Probe("GET", "devices"), Probe("GET", "count")]
    assert list(differences(probes, both, alone, cookies[OWN]["viewer"])) == probes[1:]


def test_only_signing_in_and_ones_own_account_reach_the_store_without_a_scope():
    console = Path(osgp_ws.__file__).parent / "console"
    using = {
        str(file.relative_to(console))
        for file in console.rglob("*.py")
        if "unscoped_store" in file.read_text()
    }
    assert using == {
        "guard.py",
        "shared/page_view.py",
        *(
            f"accounts/{name}.py"
            for name in ("logins", "provider", "password_forms", "own_account", "interrupted_forms")
        ),
    }
    open_to_anyone = {
        (method, path) for method, path, access, _ in application._PAGES if access.name == "ANYONE"
    }
    assert open_to_anyone == SIGNING_IN
