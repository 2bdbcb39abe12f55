"""Groups, schedules and the calendar in a browser."""

import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.console.test_town import faults
from tests.support import browser, lighting
from tests.support.seasons import UNTIL_ONE, UNTIL_TWO, add_group, add_schedule, assign, off_at
from tests.support.site import eventually, unique

PHONE = {"width": 360, "height": 740}


@pytest.fixture
def town(sqlite_site):
    return sqlite_site.add_organisation()


def add_lamps(site, town, *districts, protocol="oslp"):
    lamps = [lighting.add_device(site, protocol, owner=town) for _ in districts]
    for lamp, district in zip(lamps, districts, strict=True):
        site.change(lamp, district=district, gps_latitude=52, gps_longitude=5 + len(district) / 1000)
    return lamps


class Keyboard:
    """Reaches everything by Tab, and never points."""

    def __init__(self, page):
        self.page = page

    def go_to(self, target):
        expect(target).to_be_visible()
        assert self.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], self.page.url
        for _ in range(150):
            if target.evaluate("element => element === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {target}")

    def press(self, role, name):
        self.go_to(self.page.get_by_role(role, name=name, exact=True))
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")

    def type(self, label, text, within=None):
        self.go_to((within or self.page).get_by_label(re.compile(rf"^\s*{label}")))
        self.page.keyboard.type(text)


@pytest.mark.slow
def test_from_an_empty_account_to_a_confirmed_exception_by_keyboard_on_a_phone(sqlite_site, browse, town):
    *outskirts, centre = add_lamps(sqlite_site, town, "North", "Harbour", "Centre")
    outskirts += add_lamps(sqlite_site, town, "North", protocol="iec61850")
    page = browse(sqlite_site, of=[town])
    page.set_viewport_size(PHONE)
    keys, today = Keyboard(page), datetime.now(sqlite_site.settings.device_time_zone).date()

    def save_at_once(*impact):
        for words in impact:
            expect(page.locator("#impact")).to_contain_text(words)
        keys.type("Change them at once", " ")
        keys.press("button", "Yes, save")

    keys.press("link", "Groups")
    expect(page.get_by_text("No groups yet")).to_be_visible()
    keys.press("link", "New group")
    keys.type("Name", "Outskirts")
    keys.type("District", "north, Harbour")
    keys.press("button", "Save the group")
    expect(page.locator("#members")).to_contain_text("3 devices")

    keys.press("link", "Assign a schedule")
    keys.press("link", "Make one")
    keys.type("Name", "Saving")
    hours = page.locator("#year svg title").text_content()
    keys.press("button", "Add a row")
    keys.type("Time", "1.00", page.get_by_role("group", name="Row 3"))
    expect(page.locator("#year svg title")).not_to_have_text(hours)
    keys.press("button", "Save the schedule")
    expect(page.locator("#words")).to_have_text(
        "All light relays: on at sunset + 15 min, off at sunrise - 15 min, off at 01:00 every day"
    )
    keys.press("link", "Assign to a group")
    keys.press("button", "See what changes")
    save_at_once("3 of 3 device(s) change")
    expect(page.locator("#tonight")).to_contain_text("Saving the usual schedule of Outskirts 3 confirmed")
    assert [off_at(device) for device in (*outskirts, centre)] == [100, 100, 100, None]

    keys.press("link", "Schedules")
    keys.press("link", "Dusk to dawn")
    keys.press("button", "Save the schedule")
    keys.press("link", "Assign to a group")
    keys.type("First night", f"{today:%m%d%Y}")
    keys.type("Last night", f"{today + timedelta(days=6):%m%d%Y}")
    keys.press("button", "See what changes")
    save_at_once("on 7 night(s)", "Their burning hours, all relays together: +")
    expect(page.locator("#tonight")).to_contain_text(re.compile("Dusk to dawn an exception .* 3 confirmed"))
    assert list(map(off_at, outskirts)) == [None] * 3

    keys.press("link", "Its year")
    expect(page.locator(".run").first).to_contain_text(f"{today} to {today + timedelta(days=6)} Dusk to dawn")
    expect(page.locator(".run").last).to_contain_text("Saving the usual schedule of Outskirts")


@pytest.mark.slow
def test_the_year_and_the_warnings_follow_the_rows_and_an_edit_shows_its_impact(sqlite_site, browse, town):
    site, name = sqlite_site, unique(browser.MARKUP)
    add_group(site, name, add_lamps(site, town, "North"), town)
    add_schedule(site, name, "All light relays: on at 20:00, off at 06:00", town)
    assign(site, name, name, organisation=town)
    page = browse(site, of=[town])
    page.goto("schedules")
    page.get_by_role("link", name=name).click()
    page.get_by_role("link", name="Edit", exact=True).click()
    year, second = page.locator("#year"), page.get_by_role("group", name="Row 2")
    expect(year).to_contain_text("3,650 burning hours")
    for typed, shown in {
        "25:00": "Row 2: '25:00' is no time",
        "21:00": "leaves streets dark",
        "4:00": "2,920 burning",
    }.items():
        second.get_by_label(re.compile("^Time")).fill(typed)
        expect(year).to_contain_text(shown)
    second.get_by_label(re.compile("^Time")).press("Enter")
    expect(page.get_by_role("group", name=re.compile("^Row"))).to_have_count(2)

    page.get_by_role("button", name="Save the schedule").click()
    expect(page.locator("#impact")).to_contain_text("all relays together: -1,460.0")
    found = faults(page)
    page.get_by_role("button", name="Go back").click()
    expect(second.get_by_label(re.compile("^Time"))).to_have_value("04:00")
    page.get_by_role("button", name="Edit in words").click()
    page.get_by_label("In words").fill("All light relays: on at 20:00, off at 05:00")
    page.get_by_role("button", name="Save the schedule").click()
    page.get_by_role("button", name="Yes, save").dblclick()
    expect(page.locator("#words")).to_contain_text("off at 05:00")
    expect(page.locator("#versions a")).to_have_text(["Version 2", "Version 1"])
    page.locator("#assignments a").click()
    page.get_by_role("link", name="Its year").click()
    assert (found, page.locator("#injected").count()) == ([], 0)


@pytest.mark.slow
def test_a_group_is_made_from_the_map_a_filtered_list_or_a_file_and_switched(sqlite_site, browse, town):
    site, page = sqlite_site, browse(sqlite_site, of=[town])
    lamps = add_lamps(site, town, "North", "Harbour", "Old Centre")

    def save_as(name):
        page.get_by_label("Name").fill(name)
        page.get_by_role("button", name="Save the group").click()
        expect(page.get_by_role("heading", level=1)).to_contain_text(name)
        shown = site.cli("group", "show", name, "--org", town, "--json")
        return shown["where"], set(shown["devices"])

    page.goto("map")
    expect(page.locator("#map .pin").first).to_be_visible()
    page.get_by_role("button", name="Select all in view").click()
    page.get_by_role("button", name="Make a group").click()
    assert save_as("Seen") == (None, set(map(str, lamps)))
    page.goto("groups/edit")
    page.get_by_label("a file").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": f"device\r\n{lamps[2]}".encode()}
    )
    assert save_as("Filed") == (None, {str(lamps[2])})
    page.goto("devices")
    page.get_by_label("District").fill("North, Harbour")
    page.get_by_role("button", name="Filter").click()
    page.get_by_role("link", name="Make a group of these").click()
    assert save_as("Edge") == (["district=North", "district=Harbour"], set(map(str, lamps[:2])))

    page.get_by_role("button", name="Switch on").click()
    page.get_by_role("button", name="Yes, switch on").click()
    expect(page.locator("#lights-on")).to_contain_text("2")
    assert [lighting.relays(lamp)[1] for lamp in lamps] == [True, True, False]
    page.get_by_role("link", name="List all").click()
    page.locator("summary", has_text="Group").click()
    page.get_by_label("Filed").check()
    page.get_by_role("button", name="Filter").click()
    expect(page.locator("tbody tr")).to_have_count(3)


@pytest.mark.slow
def test_drift_is_put_back_and_a_schedule_starts_from_what_a_device_holds(sqlite_site, browse, town):
    site, (lamp,), page = sqlite_site, add_lamps(sqlite_site, town, "North"), browse(sqlite_site, of=[town])
    client = site.client_for(town)
    add_group(site, "G", [lamp], town)
    add_schedule(site, "One", UNTIL_ONE, town)
    assign(site, "One", "G", None, None, "--now", organisation=town)
    eventually(lambda: off_at(lamp) == 100)
    client.to("light_schedules").run(
        "SetSchedule", lamp, Schedules=[lighting.at("18:00"), lighting.at("04:00", False)]
    )
    client.apply(lamp, AutomaticSummerTimingEnabled=False)
    lamp.banks = [b"", b""]
    client.read(lamp)
    assert lamp.configuration.isAutomaticSummerTimingEnabled

    page.goto(f"device?id={lamp}")
    expect(page.locator("#light-schedule")).to_contain_text("given another since")
    page.get_by_role("link", name="Start a schedule from this").click()
    page.get_by_label("Name").fill("Found")
    page.get_by_role("button", name="Save the schedule").click()
    expect(page.locator("#words")).to_have_text("Relay 2: on at 18:00, off at 04:00 every day")
    found = []
    for path in ("drift?of=schedules", f"device?id={lamp}"):
        page.goto(path)
        found += faults(page)
        page.get_by_role("button", name="Put it back").click()
        found += faults(page)
        page.get_by_role("button", name="Yes, put it back").click()
        expect(page.locator("#situation")).to_contain_text("completed")
    assert (found, off_at(lamp), lamp.configuration.isAutomaticSummerTimingEnabled) == ([], 100, False)

    page.goto(f"device?id={lamp}")
    lamp.schedules["LIGHT"] = []
    page.get_by_role("link", name="Replace its controller").click()
    page.get_by_role("button", name="It has a new board").click()
    expect(page.get_by_text("Controller replaced")).to_be_visible()
    eventually(lambda: off_at(lamp) == 100)


def test_every_list_takes_a_group(site, visitor):
    town = site.add_organisation()
    inside, _ = lamps = add_lamps(site, town, "North", "South")
    add_group(site, "G", [inside], town)
    for lamp in lamps:
        site.run(site.fleet.report(lamp, "MONITOR_DOOR_OPENED"))
        site.client_for(town).apply(lamp, AutomaticSummerTimingEnabled=False)
        site.change(lamp, light_schedule_in_doubt=True)
    pages = ("devices", "map.json", "hours", "alarms", "events", "requests", "requests.csv", "events.csv")
    for account in (visitor(site, of=[town]), visitor(site)):
        for path, query in (
            *((path, {}) for path in pages),
            ("drift", {"status": "unread"}),
            ("drift", {"of": "schedules"}),
        ):
            text = account.open(path, group="g", organisation=town, **query).text
            assert [bool(re.search(rf"{lamp}\b", text)) for lamp in lamps] == [True, False], path
            assert account.open(path, group="none", organisation=town, **query).status_code == 404, path


def test_an_edit_does_not_replace_a_version_that_it_has_not_seen(sqlite_site, visitor, town):
    add_schedule(sqlite_site, "One", UNTIL_ONE, town)
    account, path = visitor(sqlite_site, of=[town]), "schedules/edit?name=One"
    assert account.submit(path, action="save", name="One", based_on=1, words=UNTIL_TWO).ok
    late = account.submit(path, action="save", name="One", based_on=1, words=UNTIL_ONE)
    assert (late.status_code, "has saved version 2" in late.text) == (400, True)
    assert sqlite_site.cli("schedule", "show", "One", "--org", town, "--json")["in_words"] == [UNTIL_TWO]


def test_a_town_replaces_its_own_controllers_but_gives_none_another_address(sqlite_site, visitor, town):
    (own,), shared = add_lamps(sqlite_site, town, "North"), sqlite_site.add_record()
    sqlite_site.cli("device", "grant", shared, town, "MANAGEMENT")
    account = visitor(sqlite_site, of=[town])
    assert "Only the owner" in account.submit(f"device/replace?id={shared}").text
    assert "Only the grid operator" in account.submit(f"device/replace?id={own}", host="127.0.0.9").text
    assert [sqlite_site.cli("device", "show", one, "--json")["replaced_at"] for one in (own, shared)] == [
        None,
        None,
    ]
    assert visitor(sqlite_site).submit(f"device/replace?id={own}", host="127.0.0.1").ok
    assert sqlite_site.device(own).host == "127.0.0.1"
