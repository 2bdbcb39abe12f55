"""A device on which several organisations hold rights. Each has in the console what it has in SOAP."""

import html

import pytest

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.simulator.behaviour import Behaviour
from tests.support import lighting, rollouts
from tests.support.alarms import open_on, report
from tests.support.site import eventually
from tests.support.soap import fault_of

CHANGE = "<Configuration><DhcpEnabled>false</DhcpEnabled></Configuration>"
# GXF's function groups for each button's operation, besides OWNER.
GROUPS_BY_BUTTON = {
    **dict.fromkeys(("on", "off", "resume", "status", "reboot"), ("AD_HOC",)),
    **dict.fromkeys(("test", "end-test"), ("INSTALLATION",)),
    "read": ("CONFIGURATION",),
}


@pytest.fixture
def shared(site):
    """Gives an owner, its lamp, and another organisation that holds this right on it."""

    def share(group):
        owner, guest = site.add_organisation(), site.add_organisation()
        lamp = lighting.add_device(site, "oslp-2016", owner=owner)
        site.cli("device", "grant", lamp, guest, group)
        return owner, lamp, guest

    return share


def requests_of(site, lamp):
    return [
        (one["organisation"], one["operation"])
        for one in site.cli("request", "list", "--device", lamp, "--json")
    ]


@pytest.mark.parametrize("group", [group for group in Group if group is not Group.OWNER])
def test_the_buttons_shown_and_obeyed_are_those_of_the_right(sqlite_site, visitor, group):
    site, guest = sqlite_site, sqlite_site.add_organisation()
    site.cli("device", "grant", lamp := site.add_record(), guest, group)
    ada = visitor(site, "admin", of=[guest])
    allowed = {button for button, groups in GROUPS_BY_BUTTON.items() if group in groups}
    page = ada.open("device", id=lamp).text
    assert {button for button in GROUPS_BY_BUTTON if f'name="action" value="{button}"' in page} == allowed
    answers = {button: ada.submit("device", id=lamp, action=button).text for button in GROUPS_BY_BUTTON}
    assert {button for button, answer in answers.items() if "Asked the device" in answer} == allowed
    assert [organisation for organisation, _ in requests_of(site, lamp)] == [guest] * len(allowed)


def test_an_organisation_that_may_only_monitor_sees_the_device_and_can_change_nothing(site, visitor, shared):
    owner, lamp, guest = shared("MONITORING")
    site.client_for(owner).apply(lamp, TimeSyncFrequency=8765)
    site.client_for(owner).read(lamp)
    report(site, lamp, "MONITOR_DOOR_OPENED", description="hinge")
    (alarm,) = eventually(lambda: open_on(site, lamp))
    before, ada = requests_of(site, lamp), visitor(site, of=[guest])

    assert str(lamp) in ada.open("alarms").text
    assert "Asked 0 device(s)" in ada.submit("selection", devices=lamp, action="off", confirmed="yes").text
    for organisation in (guest, owner):
        form = {"organisation": organisation, "devices": lamp, "configuration": CHANGE, "action": "start"}
        assert ada.submit("rollouts/new", **form).status_code == 400
    assert ada.submit("drift").status_code == 400
    assert "needs the right OWNER" in ada.submit("alarms", action="close", id=alarm["id"]).text
    assert (requests_of(site, lamp), open_on(site, lamp)) == (before, [alarm])

    pages = [
        ada.open("device", id=lamp),
        ada.open("drift", status="matching"),
        *(ada.open(path, **query) for path in ("events", "events.csv") for query in ({}, {"device": lamp})),
        *map(ada.open, ("devices", "requests", "activity")),
    ]
    for private in (
        "8765",
        "MONITOR_DOOR_OPENED</td>",
        "MONITOR_DOOR_OPENED,",
        "Matching 1",
        f"{owner}<",
        f"{owner} ",
    ):
        assert [page.url for page in pages if private in page.text] == [], private

    for group in ("MANAGEMENT", "CONFIGURATION"):
        site.cli("device", "grant", lamp, guest, group)
    assert "8765" in ada.open("device", id=lamp).text
    assert "MONITOR_DOOR_OPENED," in ada.open("events.csv").text
    assert "Closed 1 alarm" in ada.submit("alarms", action="close", id=alarm["id"]).text


def test_an_account_acts_in_its_own_organisations_name_and_not_in_the_owners(site, visitor, shared):
    _, lamp, guest = shared("AD_HOC")
    ada = visitor(site, of=[guest])
    ada.submit("device", id=lamp, action="status")
    ada.submit("selection", devices=lamp, action="status", confirmed="yes")
    assert requests_of(site, lamp) == [(guest, "GetLightStatus")] * 2


def test_the_request_of_another_that_won_or_is_ahead_is_not_named(site, visitor, shared):
    owner, lamp, guest = shared("CONFIGURATION")
    own, theirs, ada = site.client_for(guest), site.client_for(owner), visitor(site, of=[guest])
    lamp.behaviour = Behaviour.REFUSING
    fault_of(own.result, failed := own.configure(lamp, TimeSyncFrequency=1))
    lamp.behaviour = Behaviour.NORMAL
    theirs.apply(lamp, TimeSyncFrequency=2)
    told = [ada.submit("requests", action="retry", uid=failed), ada.submit("matches", action="retry")]
    told += map(ada.open, ("activity", "activity.csv"))
    for answer in told:
        assert "What won: another organisation's request." in html.unescape(answer.text)
    assert "Nothing matches" in ada.open("activity", q=f"{owner}|||").text

    lamp.behaviour = Behaviour.SILENT
    theirs.configure(lamp, TimeSyncFrequency=3)
    waiting = ada.open("request", uid=own.configure(lamp, TimeSyncFrequency=4))
    assert "another organisation's has not finished" in html.unescape(waiting.text)
    for answer in (*told, waiting, ada.open("device", id=lamp), ada.open("requests", device=lamp)):
        assert f"{owner}|||" not in answer.text.replace("%7C", "|")
    lamp.behaviour = Behaviour.NORMAL


def test_a_right_that_is_taken_away_ends_the_view_and_the_retry(site, visitor, shared):
    _, lamp, guest = shared("CONFIGURATION")
    uid = site.client_for(guest).configure(lamp, scheduled_time="2999-01-01T00:00:00Z")
    ada = visitor(site, of=[guest])
    ada.submit("requests", action="cancel", uid=uid)
    site.cli("device", "revoke", lamp, guest, "CONFIGURATION")
    assert (ada.open("device", id=lamp).status_code, ada.open("request", uid=uid).status_code) == (404, 200)
    assert "Retried 0 requests" in ada.submit("requests", action="retry", uid=uid).text


def test_an_account_of_several_towns_reads_each_fleet_in_that_towns_name(site, visitor):
    towns = [site.add_organisation() for _ in range(3)]
    lamps = [site.add_lamp(owner=town) for town in towns[:2]]
    assert visitor(site, of=towns).submit("drift", rate="6000").url.endswith("/rollouts")
    for town, lamp in zip(towns, lamps, strict=False):
        assert eventually(lambda lamp=lamp: requests_of(site, lamp)) == [(town, "GetConfiguration")]


def test_another_towns_device_on_the_list_of_a_towns_rollout_shows_as_one_that_does_not_exist(site, visitor):
    town = site.add_organisation()
    own, resting, foreign = (
        site.add_record(owner=town),
        site.add_record(owner=town, in_maintenance=True),
        site.add_record(),
    )
    start = rollouts.arguments(site, [own, resting, foreign, "nobody"], CHANGE, town)
    number = site.cli(*start, "--at", "2999-01-01T00:00:00Z", "--json")["id"]
    of_town, of_platform = (visitor(site, of=of).open("rollout", id=number).text for of in ([town], None))
    assert [page.count("There is no such device") for page in (of_town, of_platform)] == [2, 1]
    assert ("It is in maintenance" in of_town, f"id={foreign}" in of_town) == (True, False)
