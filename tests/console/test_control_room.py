"""The overview's lights, a device's buttons, events and local times, over plain HTTP."""

import csv
import io
import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from lxml import html

from osgp_ws.alarms import from_silence, lifecycle
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.console.reports import overview
from osgp_ws.model import clock
from osgp_ws.model.messages.light_schedules import ActionTimeType, LightValue, Schedule, WeekDayType
from osgp_ws.schedules.sun import Place
from osgp_ws.store.fleet import devices
from tests.support.accounts import newest_activity
from tests.support.site import eventually, unique

AMSTERDAM = ZoneInfo("Europe/Amsterdam")


def exported(answer):
    return list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))


@pytest.mark.slow
def test_the_overview_and_the_map_count_lights_and_distrust_the_unreachable(new_site, database, visitor):
    site = new_site(database)
    for name, on, expected, kinds in (
        ("right", True, True, []),
        ("wrong", False, True, [AlarmKind.DARK_AT_NIGHT]),
        ("free", False, None, []),
        ("new", None, None, []),
        ("quiet", True, True, [AlarmKind.UNREACHABLE]),
        ("cut", True, False, [AlarmKind.UNREACHABLE, AlarmKind.POWER_LOST]),
    ):
        known = site.device(site.add_record(name))
        site.write(devices.save, known.id, {"lights_on": on, "lights_expected": expected})
        causes = [Cause(known.id, kind, 1, "") for kind in kinds]
        site.write(from_silence.record_silence if AlarmKind.UNREACHABLE in kinds else lifecycle.begin, causes)
    site.add_record("sensor", device_type="LMD")
    site.add_record("spare", device_lifecycle_status="NEW_IN_INVENTORY")
    site.serve(role="web")
    ada = visitor(site, "viewer")
    page = html.fromstring(ada.open().text)
    assert page.xpath("//*[@id='lights']/a/strong/text()") == ["1", "2", "3", "4"]
    rows = [[cell.text_content() for cell in row] for row in page.xpath("//*[@id='expected']//tbody/tr")]
    assert rows == [["On", "1", "1 wrong", "1"], ["Off", "0", "0", "1"], ["Nothing certain", "0", "1", "1"]]
    assert {row[0]: row[-1] for row in ada.open("map.json").json()} == {
        "right": "lit",
        "wrong": "alarm",
        "free": "dark",
        "quiet": "unreachable",
        "cut": "alarm",
        **dict.fromkeys(("new", "sensor", "spare"), "unknown"),
    }


@pytest.mark.parametrize(
    ("now", "name", "at"),
    [("2027-01-01T12:00", "Dusk", "2027-01-01T16:38"), ("2027-01-01T17:00", "Dawn", "2027-01-02T08:50")],
)
def test_the_next_dusk_or_dawn_is_the_almanacs(now, name, at):
    moment = datetime.fromisoformat(now).replace(tzinfo=AMSTERDAM)
    found, its_name = overview.next_twilight(Place(52.37, 4.90, AMSTERDAM), moment)
    assert (its_name, found) == (name, pytest.approx(clock.parse(f"{at}+01:00"), abs=clock.MINUTE))
    assert overview.next_twilight(Place(78.2, 15.6, AMSTERDAM), moment) is None


@pytest.mark.parametrize(
    ("action", "message", "activity"),
    [
        ("on", "setLightRequest", "sent lights on"),
        ("resume", "resumeScheduleRequest", "sent lights resume"),
        ("status", "getStatusRequest", "sent lights status"),
        ("test", "startSelfTestRequest", "started a test"),
        ("end-test", "stopSelfTestRequest", "stopped a test"),
        ("reboot", "setRebootRequest", "asked for a reboot"),
    ],
)
def test_a_button_reaches_the_device_for_an_operator_only(sqlite_site, visitor, action, message, activity):
    site, lamp, ada = sqlite_site, sqlite_site.add_lamp("oslp"), visitor(sqlite_site)
    site.change(lamp, has_schedule=True)
    assert visitor(site, "viewer").submit("device", id=str(lamp), action=action).status_code == 403
    assert "Asked the device" in ada.submit("device", id=str(lamp), action=action).text
    assert eventually(lambda: site.messages(lamp))[0] == message
    (last,) = newest_activity(site, 1)
    assert (last.operator, last.action) == (ada.name, activity)


def test_a_selection_goes_to_each_devices_owner_and_names_what_was_refused(site, visitor):
    other, ada = site.add_organisation(), visitor(site)
    lamps = [site.add_lamp("oslp"), site.add_lamp("oslp", owner=other)]
    resting = site.add_record(in_maintenance=True)
    form = {"devices": "\r\n".join(map(str, [*lamps, lamps[0], resting, "gone"])), "action": "on"}
    assert visitor(site, "viewer").submit("selection", **form, confirmed="yes").status_code == 403
    assert ada.submit("selection", **form | {"action": "reboot"}, confirmed="yes").status_code == 400
    assert re.search(
        f"(?s)Ask 3 devices.*For {other}</dt><dd>1<.*Left out", ada.submit("selection", **form).text
    )
    answer = ada.submit("selection", **form, confirmed="yes").text
    assert f"Asked 2 device(s) to switch on. 2 could not be asked. Such as {resting}" in answer
    assert eventually(lambda: all(lamp.relays[2] for lamp in lamps))
    assert [site.messages(lamp).count("setLightRequest") for lamp in lamps] == [1, 1]


def test_events_are_shown_and_filtered_in_local_time_and_exported_in_utc(site, visitor):
    lamp, ada = site.add_lamp("oslp"), visitor(site, "viewer")
    for at, event, text in (
        ("2020-01-15T11:00Z", "DIAG_EVENTS_GENERAL", "winter"),
        ("2020-07-15T11:00Z", "DIAG_EVENTS_GENERAL", "=1+1"),
        ("2020-07-15T11:30Z", "MONITOR_DOOR_CLOSED", "door"),
    ):
        site.run(site.fleet.report(lamp, event, text, at=datetime.fromisoformat(at)))
    page = ada.open("events", device=str(lamp)).text
    assert re.search(
        "(?s)2020-07-15 13:30:00.*2020-07-15 13:00:00.*2020-01-15 12:00:00.*Europe/Amsterdam", page
    )
    for filters in (
        {"since": "2020-07-15T13:00", "until": "2020-07-15T13:30"},
        {"since": "2020-07-15T11:00Z", "type": "DIAG_EVENTS_GENERAL"},
    ):
        (row,) = exported(ada.open("events.csv", device=str(lamp), **filters))
        assert (row["at"], row["description"]) == ("2020-07-15T11:00:00.000Z", "'=1+1")


def test_a_time_typed_for_requests_is_local_too(sqlite_site, visitor):
    device, ada = sqlite_site.add_record(), visitor(sqlite_site)
    uid = sqlite_site.client.configure(device, scheduled_time="2999-07-01T10:00:00Z")
    sqlite_site.alter(uid, accepted_at=clock.parse("2020-07-15T11:00Z"))
    assert "start at 2999-07-01 12:00:00" in ada.open("request", uid=uid).text
    typed = {"device": device, "since": "2020-07-15T12:59", "until": "2020-07-15T13:01"}
    assert 'name="zone" value="local"' in ada.open("requests").text
    (row,) = exported(ada.open("requests.csv", zone="local", **typed))
    assert row["accepted_at"] == "2020-07-15T11:00:00.000Z"

    # A program's URL names no zone, and means UTC.
    assert not exported(ada.open("requests.csv", **typed))
    linked = {"device": device, "since": "2020-07-15T10:59", "until": "2020-07-15T11:01"}
    assert exported(ada.open("requests.csv", **linked)) == [row]
    assert 'name="zone"' not in ada.open("requests", **linked).text


def test_the_strip_has_what_was_reported_and_what_the_schedule_said(site, visitor):
    lamp, day = site.add_lamp("oslp"), datetime.now(AMSTERDAM).date() - timedelta(days=3)
    daily = {"week_day": WeekDayType.ALL, "action_time": ActionTimeType.ABSOLUTETIME}
    entries = [
        Schedule(**daily, time=at, light_value=[LightValue(index=2, on=on)])
        for at, on in (("18:00", True), ("23:00", False))
    ]
    kept = {"light_schedule": entries, "light_schedule_at": clock.parse(f"{day}T12:00", AMSTERDAM)}
    site.write(devices.save, site.device(lamp).id, kept)
    for at, state in (("19:00", "ON"), ("20:30", "OFF")):
        moment = clock.to_datetime(clock.parse(f"{day}T{at}", AMSTERDAM))
        site.run(site.fleet.report(lamp, f"LIGHT_EVENTS_LIGHT_{state}", index=2, at=moment))
    page = html.fromstring(visitor(site, "viewer").open("device", id=str(lamp)).text)
    reported, expected, *others = (svg.xpath("*[@class='bar-on']/title/text()") for svg in page.iter("svg"))
    assert (reported, others) == ([f"On, {day} 19:00 to {day} 20:30"], [[], []])
    assert expected[0] == f"On, {day} 18:00 to {day} 23:00"


@pytest.mark.slow
def test_burning_hours_follow_the_clock_change_and_are_exported_past_a_page(new_site, visitor):
    site, prefix = new_site(keep_events_days=100_000), unique("billed")
    site.serve()
    for n in range(50):
        site.add_record(f"{prefix}-{n:02}", device_type="PSLD")
    lamp, ada = site.add_lamp("oslp", f"{prefix}-last"), visitor(site, "viewer")
    site.change(lamp, alias="@home")
    # The night of 24 October 2020 was an hour longer.
    for at, state in (("2020-10-24T17:00Z", "ON"), ("2020-10-25T06:30Z", "OFF")):
        site.run(
            site.fleet.report(lamp, f"LIGHT_EVENTS_LIGHT_{state}", index=2, at=datetime.fromisoformat(at))
        )
    period = {"since": "2020-10-24T12:00", "until": "2020-10-25T12:00"}
    rows = [list(row.values()) for row in exported(ada.open("hours.csv", **period))]
    utc = ["2020-10-24T10:00:00.000Z", "2020-10-25T11:00:00.000Z"]
    assert rows[50:] == [
        [str(lamp), "'@home", "2", *utc, "13.500", "4.500", "7.000"],
        [str(lamp), "'@home", "3", *utc, "0.000", "0.000", "25.000"],
    ]
    assert re.search(r"(?s)13\.50.*4\.50.*7\.00", ada.open("hours", q="last", **period).text)
