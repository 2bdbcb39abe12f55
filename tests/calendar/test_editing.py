"""Named schedules and the calendar, through the commands and with no server."""

import json
from datetime import UTC, datetime

import pytest

from osgp_ws.model.messages.light_schedules import ActionTimeType
from osgp_ws.schedules import reading_words
from tests.support import lighting
from tests.support.rollouts import request_xml
from tests.support.seasons import (
    UNTIL_ONE,
    UNTIL_THREE,
    UNTIL_TWO,
    add_group,
    add_schedule,
    assign,
    assigning,
    write_words,
)
from tests.support.site import OWNER

YEAR = datetime.now(UTC).year + 2
BY_CLOCK = "All light relays: on at 18:00, off at {} every day"


@pytest.fixture
def town(new_site, database):
    site = new_site(database)
    for name in "ab":
        site.add_record(name, device_type="SSLD")
    site.add_record("c", protocol="iec61850", device_type="SSLD")
    for name, words in {"One": UNTIL_ONE, "Two": UNTIL_TWO, "Three": UNTIL_THREE}.items():
        add_schedule(site, name, words)
    for name, devices in {"All": "abc", "A": "a", "C": "c"}.items():
        add_group(site, name, devices)
    return site


def calendar(site, device, first, last):
    nights = site.cli(
        "schedule", "calendar", device, "--org", OWNER, "--from", first, "--until", last, "--json"
    )
    assert [nights[0]["date"], nights[-1]["date"]] == [first, last]
    return [night["schedule"] for night in nights]


def refusal(site, *arguments):
    """Runs a command that must be refused, and must leave the calendar as it was."""

    def stored():
        return [
            site.cli(*listing.split(), "--json")
            for listing in ("schedule list", "schedule assignments", "group list")
        ]

    before = stored()
    outcome = site.try_cli(*arguments)
    assert (outcome.status, stored()) == (1, before), outcome
    return outcome.error


def test_the_shortest_period_wins_and_then_the_newest(town):
    assert calendar(town, "a", f"{YEAR}-07-01", f"{YEAR}-07-02") == [None, None]
    assign(town, "One", "All")
    assign(town, "Three", "A", f"{YEAR}-07-03", f"{YEAR}-07-04")
    assign(town, "Two", "All", f"{YEAR}-07-02", f"{YEAR}-07-05")
    assert calendar(town, "a", f"{YEAR}-07-01", f"{YEAR}-07-06") == [
        "One",
        "Two",
        "Three",
        "Three",
        "Two",
        "One",
    ]
    newest = assign(town, "One", "All", f"{YEAR}-07-04", f"{YEAR}-07-05")["number"]
    assign(town, "Three", "A")
    assert calendar(town, "a", f"{YEAR}-07-01", f"{YEAR}-07-06") == [
        "Three",
        "Two",
        "Three",
        "One",
        "One",
        "Three",
    ]
    assert calendar(town, "b", f"{YEAR}-07-01", f"{YEAR}-07-06") == ["One", "Two", "Two", "One", "One", "One"]
    town.cli("schedule", "unassign", newest, "--org", OWNER)
    assert calendar(town, "b", f"{YEAR}-07-04", f"{YEAR}-07-05") == ["Two", "Two"]

    (night,) = town.cli(
        "schedule",
        "calendar",
        "--group",
        "All",
        "--from",
        f"{YEAR}-07-03",
        "--until",
        f"{YEAR}-07-03",
        "--json",
    )
    assert [(one["schedule"], one["devices"], one["why"]) for one in (night, *night["others"])] == [
        ("Two", 2, f"an exception for All from {YEAR}-07-02 until {YEAR}-07-05"),
        ("Three", 1, f"an exception for A from {YEAR}-07-03 until {YEAR}-07-04"),
    ]


def test_an_exception_across_new_year_comes_back_every_year(town):
    assign(town, "One", "All")
    assign(town, "Two", "All", f"{YEAR}-12-31", f"{YEAR + 1}-01-01", "--yearly")
    assert calendar(town, "c", f"{YEAR + 4}-12-30", f"{YEAR + 5}-01-02") == ["One", "Two", "Two", "One"]
    assert len(town.cli("schedule", "calendar", "c", "--json")) == 365


def test_a_dry_run_counts_devices_nights_and_hours_and_saves_nothing(town):
    for name, off in {"Six": "06:00", "Midnight": "00:00"}.items():
        add_schedule(town, name, BY_CLOCK.format(off))
    first = assign(town, "Six", "All")["impact"]
    assert (first["changing"], first["without_comparison"], first["burning_hours"]) == (
        ["a", "b", "c"],
        3,
        None,
    )
    assign(town, "Six", "A", f"{YEAR}-01-10")
    impact = assign(town, "Midnight", "All", f"{YEAR}-01-08", f"{YEAR}-01-12", "--dry-run")["impact"]
    assert (impact["changing"], impact["nights"]) == (
        ["a", "b", "c"],
        [{"from": f"{YEAR}-01-08", "until": f"{YEAR}-01-12"}],
    )
    # Six hours less: on a's two relays for four nights, and on b's two and c's three for five.
    assert impact["burning_hours"] == -6 * (2 * 4 + 5 * 5)
    assert len(town.cli("schedule", "assignments", "--json")) == 2
    words = town.cli(*assigning("Midnight", "A", f"{YEAR}-01-08", f"{YEAR}-01-12", "--dry-run"))
    assert f"on 4 night(s): {YEAR}-01-08 to {YEAR}-01-09, {YEAR}-01-11 to {YEAR}-01-12" in words
    assert "-48.0" in words


def test_a_schedule_keeps_its_versions_and_an_edit_says_who_is_affected(town):
    assign(town, "One", "All")
    assign(town, "Two", "C")
    update = ("schedule", "update", "one", write_words(town, UNTIL_THREE), "--org", OWNER, "--json")
    assert town.cli(*update, "--dry-run")["impact"]["changing"] == ["a", "b"]
    assert [town.cli(*update)["version"] for _ in range(2)] == [2, 2]
    assert town.cli("schedule", "update", "One", "--version", 1, "--name", "Usual", "--json")["version"] == 3
    shown = town.cli("schedule", "show", "Usual", "--org", OWNER, "--json")
    assert [one["in_words"] for one in shown["versions"]] == [[UNTIL_ONE], [UNTIL_THREE], [UNTIL_ONE]]
    printed = town.cli("schedule", "show", "Usual", "--version", 2)
    assert reading_words.read(printed) == reading_words.read(UNTIL_THREE)
    assert "there is no version 4" in refusal(town, "schedule", "show", "Usual", "--version", 4)


def test_an_envelope_is_kept_as_its_words_say_and_previews_like_them(town):
    entries = [lighting.at(None, ActionTime="SUNSET"), lighting.at("23:00", False)]
    envelope = town.folder / "schedule.xml"
    envelope.write_text(request_xml("SetSchedule", AstronomicalSunsetOffset=15, Schedules=entries))
    town.cli("schedule", "add", "Sent", envelope, "--org", OWNER)
    words = town.cli("schedule", "show", "Sent", "--json")["in_words"]
    assert words == ["Relay 2: on at sunset + 15 min, off at 23:00 every day"]
    assert reading_words.read(words[0]).rows[0].trigger is ActionTimeType.SUNSET
    previews = [
        town.cli("schedule", "preview", file, "--position", "52,5", "--json")
        for file in (envelope, write_words(town, words[0]))
    ]
    assert previews[0]["nights"] == previews[1]["nights"]


def test_what_cannot_be_saved_is_refused_with_its_cause_and_leaves_nothing(town):
    add = ("schedule", "add", "--org", OWNER)
    assert "line 2, 'Relay 2: of at 23:00'" in refusal(
        town, *add, "X", write_words(town, f"{UNTIL_ONE}\nRelay 2: of at 23:00")
    )
    assert "there is a schedule 'One' already" in refusal(town, *add, " ONE ", write_words(town, UNTIL_ONE))
    assert "is no name" in refusal(town, *add, "x" * 61, write_words(town, UNTIL_ONE))
    assert "before it starts" in refusal(town, *assigning("One", "All", f"{YEAR}-05-02", f"{YEAR}-05-01"))
    assert "there is no schedule 'Nine'" in refusal(town, *assigning("Nine", "All"))
    assert "there is no group 'B'" in refusal(town, *assigning("One", "B"))
    assert "there is no assignment 7" in refusal(town, "schedule", "unassign", 7)
    tariffs = write_words(town, "Relay 1: low tariff at 23:00")
    assert "is a light schedule" in refusal(town, "schedule", "update", "One", tariffs)

    number = assign(town, "One", "All")["number"]
    for removal in (("schedule", "remove", "One"), ("group", "remove", "All")):
        assert f"is in use (One is the usual schedule of All): first remove assignment {number}" in refusal(
            town, *removal
        )
    town.cli("schedule", "unassign", number)
    town.cli("schedule", "remove", "One", "--org", OWNER)
    town.cli("group", "remove", "All", "--org", OWNER)
    assert [one["name"] for one in town.cli("schedule", "list", "--org", OWNER, "--json")] == ["Three", "Two"]


def long_schedule(count):
    return f"{UNTIL_ONE}\n" + "\n".join(
        f"Relay 2: off at {2 + n // 60:02}:{n % 60:02}" for n in range(count - 2)
    )


def test_a_schedule_must_fit_the_protocol_of_every_member(town):
    for count in (50, 51, 64, 65):
        printed = add_schedule(town, f"L{count}", long_schedule(count))
        assert ("Not every device can hold it" in printed) == (count > 50)
    assign(town, "L50", "All")
    assert "a cannot hold it: it is too long: it needs 51 entries" in refusal(town, *assigning("L51", "All"))
    assign(town, "L64", "C")
    assert "relay 2 needs 65 slots" in refusal(town, *assigning("L65", "C"))
    assert "too long" in refusal(town, "schedule", "update", "L50", write_words(town, long_schedule(51)))
    assert "b cannot hold it" in refusal(town, "group", "update", "C", "--add", "b")
    add_schedule(town, "Dated", f"{UNTIL_ONE}\nRelay 2: off at 23:00 every day from {YEAR}-01-01")
    assert "no date ranges" in refusal(town, *assigning("Dated", "All"))
    add_schedule(town, "Fifth", f"{UNTIL_ONE}\nRelay 5: off at 23:00")
    assert "relay 5, which is no light relay" in refusal(town, *assigning("Fifth", "All"))


def test_dark_nights_must_be_allowed_again_for_each_version(town):
    assign(town, "One", "All")
    add_schedule(town, "Dark", "All light relays: off at 12:00")
    refused = refusal(town, *assigning("Dark", "All", f"{YEAR}-10-25"))
    assert f"no light of a is on at all in the night of {YEAR}-10-25" in refused
    assert "--allow-dark" in refused
    assign(town, "Dark", "All", f"{YEAR}-10-25", None, "--allow-dark")
    update = ("schedule", "update", "Dark", write_words(town, "All light relays: off at 13:00"))
    assert "--allow-dark" in refusal(town, *update)
    town.cli(*update, "--allow-dark")
    assert "--allow-dark" in refusal(town, "schedule", "update", "One", update[-1])


def test_an_exception_needs_a_schedule_to_go_back_to(town):
    exception = assigning("Two", "All", f"{YEAR}-07-01")
    assert "a has no light schedule to go back to" in refusal(town, *exception)
    assign(town, "One", "A")
    town.change("b", light_schedule=reading_words.read(UNTIL_THREE).request().schedules)
    assert "c has no light schedule to go back to" in refusal(town, *exception)
    assign(town, "One", "C")
    town.cli(*exception)
    assert "d has no light schedule" in refusal(town, "group", "update", "All", "--add", town.add_record("d"))


def test_the_same_assignment_twice_is_one(town):
    for _ in range(2):
        assign(town, "One", "All")
    assert len(town.cli("schedule", "assignments", "--org", OWNER, "--json")) == 1


def test_names_are_an_organisations_own_and_its_calendar_needs_its_rights(town):
    other = town.add_organisation()
    for name, right in {"a": "SCHEDULING", "b": "MONITORING"}.items():
        town.cli("device", "grant", name, other, right)
    add_schedule(town, "One", UNTIL_THREE, other)
    add_group(town, "All", "ab", other)
    assert "each have a schedule 'One'" in refusal(town, "schedule", "show", "One")
    assert "there is no schedule 'Two'" in refusal(town, *assigning("Two", "All", organisation=other))
    assign(town, "Two", "All")
    saved = assign(town, "One", "All", organisation=other)
    assert saved["impact"]["left_out"] == {f"{other} has no right to set their light schedule": ["b"]}
    assert "there is no assignment" in refusal(town, "schedule", "unassign", saved["number"], "--org", OWNER)

    def tonight(device, *options):
        return town.cli("schedule", "calendar", device, *options, "--json")[0]

    assert [tonight(device)["schedule"] for device in "ab"] == ["One", "Two"]
    as_owner = tonight("a", "--org", OWNER)
    assert (as_owner["schedule"], as_owner["why"]) == (None, "another organisation's calendar")
    assert other not in json.dumps(as_owner)


def test_a_preview_warns_of_lights_that_burn_by_day_in_the_nights_concerned(town):
    assign(town, "One", "All")
    add_schedule(town, "Morning", "All light relays: on at sunset, off at 01:00, on at 06:30, off at sunrise")
    assert assign(town, "Morning", "A", f"{YEAR}-12-01", f"{YEAR}-12-31")["impact"]["warnings"] == []
    words = town.cli(*assigning("Morning", "A", f"{YEAR}-06-01", f"{YEAR}-06-30"))
    assert f"Warning: Every relay is lit at noon on 30 day(s), the first on {YEAR}-06-01." in words
