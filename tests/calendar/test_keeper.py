"""The server carrying the calendar out. In March the sun rises at about 07:15 and sets at about 18:25."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select

from osgp_ws.calendar import reviewing, sending
from osgp_ws.model import clock
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.tables.clock import clock_mark
from tests.support import lighting, rollouts
from tests.support.seasons import (
    UNTIL_ONE,
    UNTIL_THREE,
    UNTIL_TWO,
    add_group,
    add_schedule,
    assign,
    local,
    off_at,
    write_words,
)
from tests.support.site import OWNER, eventually

pytestmark = pytest.mark.slow
NOON = "2031-03-03 13:00"


def furnish(town, *protocols, usual="One"):
    """Gives a group of these devices its usual schedule, and returns them."""
    devices = [town.add_device(protocol) for protocol in protocols or ["oslp"]]
    for name, words in {"One": UNTIL_ONE, "Two": UNTIL_TWO, "Three": UNTIL_THREE}.items():
        add_schedule(town.site, name, words)
    add_group(town.site, "G", devices)
    if usual:
        assign(town.site, usual, "G")
        town.settle()
    return devices


def make_canary(town, device):
    town.site.change(device, last_contact_at=clock.now())


def test_an_exception_is_sent_on_its_first_day_and_taken_back_after_its_last_night(new_town, database):
    town = new_town(NOON, database)
    devices = furnish(town, *rollouts.PROTOCOLS)
    assign(town.site, "Three", "G", "2031-03-05", "2031-03-06")
    seen = {}
    for moment in ("04 13:00", "05 06:00", "05 08:00", "06 13:00", "07 04:00", "07 08:00", "08 13:00"):
        town.go_to(f"2031-03-{moment}")
        (seen[moment],) = {off_at(device) for device in devices}
    assert list(seen.values()) == [100, 100, 300, 300, 300, 100, 100]
    assert [town.sent_to(device) for device in devices] == [["succeeded"] * 3] * 3
    assert [
        (one["state"], one["reason"], one["only_between"], one["waves"][0]["size"]) for one in town.rollouts()
    ] == [("completed", f"{name}, version 1", "daylight", 1) for name in ("One", "Three", "One")]
    assert town.overdue() == {}


def test_an_edit_after_dark_waits_for_daylight_unless_it_is_hurried(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    town.go_to("2031-03-03 22:00")
    assert assign(town.site, "Two", "G")["impact"]["too_late_for_tonight"] == 1
    town.go_to("2031-03-04 05:00")
    assert (off_at(device), town.status(device), town.overdue()) == (100, "due", {})
    town.go_to("2031-03-04 08:00")
    assert off_at(device) == 200
    town.go_to("2031-03-04 22:00")
    assign(town.site, "Three", "G", None, None, "--now")
    town.settle()
    assert (off_at(device), town.rollouts()[-1]["only_between"]) == (300, None)


@pytest.mark.parametrize("night", ["2031-03-03", "2031-03-04"])
def test_in_the_small_hours_now_serves_the_night_in_progress_and_the_coming_one_alike(new_town, night):
    town = new_town(NOON)
    (device,) = furnish(town)
    town.go_to("2031-03-04 00:30")
    assign(town.site, "Three", "G", night, night, "--now")
    town.settle()
    town.site.change(device, alias="so that it is reviewed again")
    town.settle()
    assert off_at(device) == 300
    town.go_to("2031-03-04 13:00")
    assert off_at(device) == (300 if night == "2031-03-04" else 100)


def test_a_change_waits_until_both_schedules_have_switched_off_that_morning(new_town):
    town = new_town(NOON)
    (device,) = furnish(town, usual=None)
    add_schedule(town.site, "Late", "All light relays: on at sunset, off at 09:00 every day")
    add_schedule(town.site, "Morning", f"{UNTIL_ONE}\nRelay 2: on at 09:30, off at 10:00 every day")
    assign(town.site, "Late", "G")
    assign(town.site, "Morning", "G", "2031-03-04")
    town.settle()
    seen = []
    for moment in ("08:00", "09:10", "09:45", "10:20"):
        town.go_to(f"2031-03-04 {moment}")
        seen.append((device.relays[2], off_at(device)))
    assert seen == [(True, 900), (False, 900), (False, 900), (False, 100)]


@lighting.on_each_protocol
def test_a_device_that_has_the_schedule_already_is_sent_nothing(new_town, protocol):
    town = new_town(NOON)
    (device,) = furnish(town, protocol, usual=None)
    town.set_by_client(device, "All light relays: off at 01:00, on at sunset every day")
    town.settle()
    assert assign(town.site, "One", "G")["impact"]["changing"] == []
    town.go_to("2031-03-04 13:00")
    assert (town.rollouts(), town.status(device), town.sent_to(device)) == ([], "held", ["succeeded"])


@lighting.on_each_protocol
def test_offsets_are_minutes_on_every_protocol_and_go_with_their_schedule(new_town, protocol):
    town = new_town(NOON)
    (device,) = furnish(town, protocol)
    add_schedule(town.site, "Early", "All light relays: on at sunset - 60 min, off at 01:00 every day")
    assign(town.site, "Early", "G", "2031-03-04")
    lit = []
    for day in ("04", "05"):
        town.go_to(f"2031-03-{day} 13:00")
        for time in ("17:00", "17:55", "19:00"):
            town.go_to(f"2031-03-{day} {time}")
            lit.append(lighting.relays(device)[1])
    assert lit == [False, True, True, False, False, True]


def test_a_tariff_schedule_goes_beside_the_lights(new_town):
    town = new_town(NOON)
    devices = furnish(town, *rollouts.PROTOCOLS)
    add_schedule(town.site, "Peak", "Relay 1: high tariff at 07:00, low tariff at 23:00 on weekdays")
    assign(town.site, "Peak", "G")
    town.settle()
    assert [lighting.switching_times(device, 1) for device in devices] == [[(700, False), (2300, True)]] * 3
    assert {off_at(device) for device in devices} == {100}


def test_a_device_that_is_away_halts_nothing_has_an_alarm_at_sunset_and_catches_up(new_town, database):
    town = new_town(NOON, database)
    devices = furnish(town, "oslp", "oslp", "oslp", "iec61850")
    away = devices[-2:]
    for device in away:
        make_canary(town, device)
        device.behaviour = Behaviour.OFFLINE
    assign(town.site, "Three", "G")
    town.settle()
    rollout = town.rollouts()[-1]
    assert (rollout["state"], rollout["waves"][0]["size"], rollout["counts"]["skipped"]) == (
        "completed",
        3,
        2,
    )
    assert [off_at(device) for device in devices] == [100 if device in away else 300 for device in devices]
    town.go_to("2031-03-03 18:00")
    assert town.overdue() == {}
    town.go_to("2031-03-03 18:45")
    assert set(town.overdue()) == set(map(str, away))
    town.go_to("2031-03-05 10:00")
    assert len(town.rollouts()) == 2, "calling it starts no rollout"

    for device in away:
        # Without a word.
        device.behaviour = Behaviour.NORMAL
    town.go_to("2031-03-05 11:01")
    assert ({off_at(device) for device in devices}, town.overdue()) == ({300}, {})


def test_a_device_that_comes_back_at_night_is_changed_in_the_morning(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    device.behaviour = Behaviour.OFFLINE
    assign(town.site, "Three", "G")
    town.settle()
    town.go_to("2031-03-03 22:00")
    device.behaviour = Behaviour.NORMAL
    town.site.run(town.site.fleet.register(device))
    town.settle()
    assert (off_at(device), list(town.overdue())) == (100, [str(device)])
    town.go_to("2031-03-04 08:00")
    assert (off_at(device), town.overdue()) == (300, {})


def test_a_halted_rollout_waits_for_a_person_and_cannot_bring_an_old_schedule_back(new_town):
    town = new_town(NOON)
    devices = furnish(town, "iec61850", "iec61850", "iec61850")
    for device in devices:
        device.behaviour = Behaviour.LYING
    assign(town.site, "Three", "G", "2031-03-03", "2031-03-05")
    town.settle()
    halted = town.rollouts()[-1]
    assert (halted["state"], halted["counts"]) == ("halted", {"pending": 2, "failed": 1})
    for device in devices:
        device.behaviour = Behaviour.NORMAL
    for moment in ("04 13:00", "05 13:00", "05 20:00"):
        town.go_to(f"2031-03-{moment}")
    assert (town.rollouts()[-1], {off_at(device) for device in devices}) == (halted, {100})
    assert all(f"Rollout {halted['id']} is halted" in town.overdue()[str(one)]["detail"] for one in devices)

    town.go_to("2031-03-06 13:00")
    assert town.overdue() == {}
    town.site.cli("rollout", "retry", halted["id"])
    town.settle()
    shown = town.site.cli("rollout", "show", halted["id"], "--json")
    assert {one["state"] for one in shown["devices"]} == {"skipped"}
    assert sum("the calendar" in one["note"] for one in shown["devices"]) == 2
    assert {off_at(device) for device in devices} == {100}


def test_a_resumed_rollout_goes_on_and_its_failed_device_is_no_canary_for_the_others(new_town):
    town = new_town(NOON)
    devices = furnish(town, "iec61850", "iec61850", "iec61850")
    make_canary(town, liar := devices[1])
    liar.behaviour = Behaviour.LYING
    assign(town.site, "Three", "G")
    town.settle()
    town.site.cli("rollout", "resume", town.rollouts()[-1]["id"])
    town.settle()
    assert [off_at(device) for device in devices] == [100 if device is liar else 300 for device in devices]
    assert (len(town.rollouts()), town.status(liar)) == (2, "stuck")
    assign(town.site, "Two", "G")
    town.settle()
    assert sorted((one["state"], sum(one["counts"].values())) for one in town.rollouts()[2:]) == [
        ("completed", 2),
        ("halted", 1),
    ]


def test_an_undone_rollout_is_not_done_again(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    assign(town.site, "Three", "G")
    town.settle()
    town.site.cli("rollout", "undo", town.rollouts()[-1]["id"])
    town.settle()
    town.go_to("2031-03-04 13:00")
    assert (off_at(device), len(town.rollouts()), list(town.overdue())) == (100, 2, [str(device)])


def test_a_clients_schedule_stays_as_drift_until_the_calendar_next_changes(new_town, database):
    town = new_town(NOON, database)
    device, _ = furnish(town, "oslp", "oslp")
    uid = town.set_by_client(device, UNTIL_TWO)
    town.settle()
    assign(town.site, "Three", "G", "2031-03-06")
    town.go_to("2031-03-05 20:00")
    (drifted,) = town.site.cli("drift", "list", "--of", "schedules", "--json")
    assert (off_at(device), drifted["device"], town.overdue()) == (200, str(device), {})
    assert uid in drifted["problem"]
    town.go_to("2031-03-06 13:00")
    assert (off_at(device), town.site.cli("drift", "list", "--of", "schedules", "--json")) == (300, [])


def test_a_clients_schedule_after_an_edit_wins_although_the_edit_waits_for_daylight(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    town.go_to("2031-03-03 22:00")
    assign(town.site, "Three", "G")
    town.go_to("2031-03-03 23:00")
    town.set_by_client(device, UNTIL_TWO)
    town.settle()
    town.go_to("2031-03-04 13:00")
    assert (off_at(device), town.status(device)) == (200, "overruled")


def test_an_exception_that_has_begun_already_dates_from_when_it_is_made(new_town):
    town = new_town(NOON)
    # Their reviews fall on different days.
    devices = furnish(town, *["oslp"] * 14)
    town.stop()
    town.go_to("2031-03-07 13:00")
    for device in devices:
        town.set_by_client(device, UNTIL_TWO)
    town.go_to("2031-03-07 13:05")
    assign(town.site, "Three", "G", "2031-03-05", "2031-03-09")
    town.serve()
    town.settle()
    assert list(map(off_at, devices)) == [300] * 14


def test_devices_that_have_their_schedule_take_turns_to_be_reviewed(new_town):
    town = new_town(NOON)
    furnish(town, *["oslp"] * 28)
    town.stop()
    town.go_to("2031-03-04 13:00")
    assert len(town.site.query(reviewing.due_ids)) == 1
    town.go_to("2031-03-31 13:00")
    assert len(town.site.query(reviewing.due_ids)) == 28


def test_the_calendar_of_an_organisation_counts_again_as_soon_as_it_is_enabled(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    assign(town.site, "Two", "G", "2031-03-04", "2031-03-09")
    town.site.cli("org", "disable", OWNER)
    town.go_to("2031-03-04 13:00")
    assert off_at(device) == 100
    town.site.cli("org", "enable", OWNER)
    town.settle()
    assert off_at(device) == 200


def test_a_clients_older_schedule_that_still_waits_is_not_sent_after_the_calendars(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    town.stop()
    uid = town.set_by_client(device, UNTIL_TWO)
    town.go_to("2031-03-03 13:10")
    assign(town.site, "Three", "G")
    town.serve()
    town.settle()
    assert off_at(device) == 300, town.site.request(uid)


@pytest.mark.parametrize(("accepted", "expected"), [("05 06:00", 300), ("05 09:00", 200)])
def test_a_boundary_that_passes_while_the_server_is_down_keeps_its_own_time(new_town, accepted, expected):
    town = new_town(NOON)
    (device,) = furnish(town)
    assign(town.site, "Three", "G", "2031-03-05", "2031-03-09")
    town.settle()
    town.stop()
    town.go_to(f"2031-03-{accepted}")
    town.set_by_client(device, UNTIL_TWO, time_to_live=3 * clock.DAY)
    town.go_to("2031-03-06 13:00")
    town.serve()
    town.settle()
    assert off_at(device) == expected


def test_requests_that_expire_while_the_server_is_down_are_made_again_that_day(new_town):
    town = new_town("2031-03-03 09:00")
    devices = furnish(town, "oslp", "oslp", "oslp")
    for device in devices:
        device.delay = 0.5
    assign(town.site, "Three", "G")
    eventually(lambda: town.site.cli("request", "list", "--state", "running", "--json"))
    town.stop()
    town.go_to("2031-03-03 14:00")
    town.serve()
    town.settle()
    assert ({off_at(device) for device in devices}, town.rollouts()[1]["counts"]["skipped"]) == ({300}, 1)


def test_a_server_that_starts_after_sunset_raises_the_alarm_and_sends_in_the_morning(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    assign(town.site, "Three", "G", "2031-03-04", "2031-03-09")
    town.settle()
    town.stop()
    town.go_to("2031-03-04 21:00")
    town.serve()
    town.settle()
    assert (off_at(device), list(town.overdue())) == (100, [str(device)])
    town.go_to("2031-03-05 08:00")
    assert (off_at(device), town.overdue()) == (300, {})


def test_an_exception_that_comes_and_goes_while_the_server_is_down_is_not_sent(new_town):
    town = new_town(NOON)
    device, overruled = furnish(town, "oslp", "oslp")
    town.set_by_client(overruled, UNTIL_TWO)
    assign(town.site, "Three", "G", "2031-03-05")
    town.settle()
    town.stop()
    town.go_to("2031-03-08 13:00")
    town.serve()
    town.settle()
    assert (town.sent_to(device), off_at(overruled)) == (["succeeded"], 100)


def test_a_device_goes_back_to_its_own_schedule_where_there_is_no_usual_one(new_town):
    town = new_town(NOON)
    device, changed = furnish(town, "oslp", "iec61850", usual=None)
    for one in (device, changed):
        town.set_by_client(one, UNTIL_TWO.replace("sunset", "sunset + 5 min"))
    town.settle()
    assign(town.site, "Three", "G", "2031-03-04", "2031-03-05")
    town.go_to("2031-03-04 13:00")
    assert (off_at(device), town.site.device(device).sunset_offset) == (300, 0)
    town.set_by_client(changed, UNTIL_ONE)
    town.settle()
    town.go_to("2031-03-06 13:00")
    assert (off_at(device), town.site.device(device).sunset_offset, off_at(changed)) == (200, 5, 100)
    assert town.status(device) is town.status(changed) is None


def test_members_follow_a_rule_and_the_rights(new_town, database):
    town = new_town(NOON, database)
    site, (inside,) = town.site, furnish(town, usual=None)
    site.change(inside, district="North")
    site.cli("group", "add", "North", "--org", OWNER, "--where", "district=n*")
    assign(site, "One", "North")
    assign(site, "Three", "North", "2031-03-04", "2031-03-09")
    town.settle()
    town.go_to("2031-03-04 13:00")
    moved, shared = town.add_device(), town.add_device(owner=site.add_organisation())
    site.change(shared, district="North")
    site.cli("device", "grant", shared, OWNER, "MONITORING")
    town.settle()
    assert [off_at(device) for device in (inside, moved, shared)] == [300, None, None]

    site.change(moved, district="North")
    site.cli("device", "grant", shared, OWNER, "SCHEDULING")
    site.change(inside, district="South")
    town.settle()
    assert [off_at(device) for device in (inside, moved, shared)] == [100, 300, 300]


def test_a_device_that_joins_and_cannot_follow_is_left_alone_with_an_alarm(new_town):
    town = new_town(NOON)
    site, (device,) = town.site, furnish(town, usual=None)
    site.cli("group", "add", "North", "--org", OWNER, "--where", "district=North")
    site.cli("group", "add", "South", "--org", OWNER, "--where", "district=South")
    add_schedule(site, "Third", "Relay 3: on at sunset, off at sunrise every day")
    assign(site, "Third", "North")
    assign(site, "Three", "South", "2031-03-03", "2031-03-09")
    dark, blank = town.add_device(), town.add_device()
    site.change(dark, district="North", relays=lighting.wired((1, "TARIFF"), (2, "LIGHT")))
    site.change(device, district="North")
    site.change(blank, district="South")
    town.settle()
    town.go_to("2031-03-03 20:00")
    assert [town.sent_to(one) for one in (device, dark, blank)] == [["succeeded"], [], []]
    assert f"no light of {dark} is on at all" in town.overdue()[str(dark)]["detail"]
    assert "no schedule to go back to" in town.overdue()[str(blank)]["detail"]


def test_a_device_in_maintenance_gets_its_schedule_afterwards(new_town):
    town = new_town(NOON)
    device, other = furnish(town, "oslp", "oslp")
    town.site.change(device, in_maintenance=True)
    assign(town.site, "Three", "G")
    town.settle()
    assert (off_at(device), off_at(other)) == (100, 300)
    town.site.change(device, in_maintenance=False)
    town.settle()
    assert off_at(device) == 300


def test_a_new_version_reaches_the_devices_and_a_removed_assignment_is_taken_back(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    town.site.cli("schedule", "update", "One", write_words(town.site, UNTIL_TWO), "--org", OWNER)
    town.settle()
    number = assign(town.site, "Three", "G", "2031-03-01", "2031-03-09")["number"]
    town.settle()
    town.site.cli("schedule", "unassign", number)
    town.settle()
    assert [one["reason"] for one in town.rollouts()] == [
        "One, version 1",
        "One, version 2",
        "Three, version 1",
        "One, version 2",
    ]
    assert off_at(device) == 200


def test_an_exception_is_guarded_for_its_own_nights(new_town):
    town = new_town("2031-12-10 13:00")
    (device,) = furnish(town)
    # In June it would burn by day only.
    add_schedule(town.site, "Market", "All light relays: on at 16:00, off at 21:00 every day")
    assign(town.site, "Market", "G", "2031-12-10", "2031-12-24")
    town.settle()
    assert off_at(device) == 2100


def test_in_a_polar_night_midday_stands_in_for_daylight(new_town):
    town = new_town("2031-12-20 09:00")
    (device,) = furnish(town, usual=None)
    town.site.change(device, gps_latitude=69.65, gps_longitude=18.96)
    add_schedule(town.site, "Clock", "All light relays: on at 15:00, off at 03:00 every day")
    assign(town.site, "Clock", "G")
    town.settle()
    assert off_at(device) is None
    town.go_to("2031-12-20 12:05")
    assert off_at(device) == 300


def test_a_change_for_very_many_devices_is_several_rollouts(new_town, monkeypatch):
    monkeypatch.setattr(sending, "LARGEST_ROLLOUT", 2)
    town = new_town(NOON)
    devices = furnish(town, *["oslp"] * 5)
    assert [one["counts"] for one in town.rollouts()] == [{"confirmed": count} for count in (2, 2, 1)]
    assert list(map(off_at, devices)) == [100] * 5


def test_two_nodes_send_each_change_once(new_town):
    town = new_town(NOON, "postgresql")
    town.serve()
    devices = furnish(town, *["oslp"] * 12)
    assign(town.site, "Three", "G", "2031-03-04", "2031-03-04", "--yearly")
    for moment in ("2031-03-04 13:00", "2031-03-05 13:00", "2032-03-04 13:00", "2032-03-05 13:00"):
        town.go_to(moment)
    assert [sum(one["counts"].values()) for one in town.rollouts()] == [12] * 5
    assert {town.site.messages(device).count("setScheduleRequest") for device in devices} == {5}


def test_real_servers_that_are_killed_in_mid_rollout_send_each_device_one_request(new_site):
    site = new_site("postgresql", lease=2)
    first, second = site.serve(), site.serve()
    devices = [site.add_lamp("oslp", delay=0.05, event_mask=0) for _ in range(30)]
    add_schedule(site, "One", UNTIL_ONE)
    add_group(site, "G", devices)
    assign(site, "One", "G", None, None, "--now")
    eventually(lambda: any(map(off_at, devices)))
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda node: node.kill(), (first, second)))
    assert not all(map(off_at, devices))
    first.start()
    second.start()
    eventually(lambda: [one["state"] for one in site.cli("rollout", "list", "--json")] == ["completed"], 90)
    sent = site.cli("request", "list", "--operation", "SetLightSchedule", "--json")
    assert sorted(one["device"] for one in sent) == sorted(map(str, devices))
    assert set(map(off_at, devices)) == {100}


def test_the_calendar_follows_a_clock_that_is_put_back(new_town):
    town = new_town(NOON)
    (device,) = furnish(town)
    assign(town.site, "Three", "G", "2031-06-01", "2031-06-30")
    town.go_to("2031-06-10 13:00")
    assert off_at(device) == 300
    eventually(
        lambda: (
            town.site.query(lambda connection: connection.scalar(select(clock_mark.c.at)))
            > clock.now() - 9000
        )
    )
    town.stop()
    town.set_platform_clock(local("2031-03-04 13:00"))
    town.serve()
    eventually(lambda: off_at(device) == 100)
    town.settle()
    town.set_by_client(device, UNTIL_TWO)
    town.settle()
    assert (off_at(device), town.status(device)) == (200, "overruled")
