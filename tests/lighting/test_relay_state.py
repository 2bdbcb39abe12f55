"""What is shown of a relay when clocks are wrong, messages are late or lost, and the power goes."""

import time
from datetime import datetime, timedelta

import pytest

from osgp_ws.events import event_search
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.reports import burning, lights
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.fleet.selection import Selection
from tests.support import lighting, upkeep
from tests.support.alarms import kinds, open_on, report
from tests.support.relays import UNKNOWN, WrongClock, deliver, line, message, read, shown, switch
from tests.support.site import eventually
from tests.support.soap import fault_of
from tests.support.timetables import at, set_lights

ON, OFF = ("LIGHT_EVENTS_LIGHT_ON", 2), ("LIGHT_EVENTS_LIGHT_OFF", 2)
GASP = ("MONITOR_EVENTS_LOSS_OF_POWER", 0)


def events_of(site, lamp):
    return len(site.query(event_search.latest_events, site.device(lamp).id, 99))


def local(site, **ahead):
    return f"{datetime.now(site.settings.device_time_zone) + timedelta(**ahead):%H:%M:%S}"


def on_the_map(site, lamp):
    return site.query(lights.points, WHOLE_PLATFORM, Selection(search=str(lamp)))


def checks(site, device):
    listed = site.cli("request", "list", "--device", device, "--json")
    return [one for one in listed if one["operation"] == "CheckRelays"]


def lit_lamp(site, **options):
    lamp = lighting.add_device(site, "oslp-2016", **options)
    lamp.relays[2] = True
    read(site, lamp)
    return lamp


@pytest.mark.parametrize("seconds_ahead", [0, -3, -3600, 3600])
def test_a_command_and_its_event_outdate_a_reading_of_the_same_second(site, seconds_ahead):
    lamp = lit_lamp(site, clock=WrongClock(seconds_ahead))
    switch(site, lamp, False)
    assert shown(site, lamp) != "on"
    eventually(lambda: events_of(site, lamp))
    assert (shown(site, lamp), line(site, lamp)["source"]) == ("off", "event")


@pytest.mark.slow
@pytest.mark.parametrize("seconds_ahead", [0, -3600, 3600])
def test_a_controllers_fetched_events_do_not_outdate_a_later_command(sqlite_site, seconds_ahead):
    site = sqlite_site
    controller = lighting.add_device(site, "iec61850", clock=WrongClock(seconds_ahead))
    switch(site, controller, True)
    read(site, controller)
    switch(site, controller, False)

    def is_settled():
        state = shown(site, controller)
        assert state != "on"
        return state == "off" and events_of(site, controller) >= 2

    eventually(is_settled)


def test_one_event_dated_an_hour_ahead_does_not_outrank_the_next(site):
    lamp = lighting.add_device(site, "oslp-2016")
    deliver(site, message(lamp, ON, seconds_ago=-3600))
    assert datetime.fromisoformat(line(site, lamp)["known_at"]).timestamp() <= time.time()
    deliver(site, message(lamp, OFF))
    assert shown(site, lamp) == "off"


def test_burning_hours_follow_the_same_order(site):
    lamp, start = lighting.add_device(site, "oslp-2016"), clock.now()
    deliver(site, message(lamp, ON, seconds_ago=-3600))
    deliver(site, message(lamp, OFF))
    time.sleep(1.2)
    report(site, lamp, "DIAG_EVENTS_GENERAL")
    on, off, _ = site.query(burning.burning_hours, [site.device(lamp)], start, clock.now(), 1)[0].times
    assert on < 1000 <= off


def test_of_two_messages_in_one_second_the_sequence_numbers_decide(site):
    lamp = lighting.add_device(site, "oslp-2016")
    first, second = message(lamp, ON), message(lamp, OFF)
    for sealed in (second, first, second, first):
        deliver(site, sealed)
        assert shown(site, lamp) == "off"


@pytest.mark.slow
def test_a_street_that_is_switched_off_on_a_slow_clock_is_dark_at_night(new_site):
    site = upkeep.serving(new_site, alarm_mismatch=1)
    lamp = lit_lamp(site, clock=WrongClock(-3))
    set_lights(site, lamp, at(local(site, hours=-3), True), at(local(site, hours=3), False))
    read(site, lamp)
    switch(site, lamp, False)
    eventually(lambda: kinds(site, lamp) == ["dark_at_night"])


@pytest.mark.slow
@lighting.on_each_protocol
def test_a_device_without_light_events_is_asked_after_a_command(sqlite_site, protocol):
    site, device = sqlite_site, lighting.add_device(sqlite_site, protocol)
    site.client.run("SetEventNotifications", device, EventNotifications="DIAG_EVENTS")
    read(site, device)
    switch(site, device, True)
    assert (shown(site, device), shown(site, device, 3)) == (UNKNOWN, "off")
    assert "not known since" in site.cli("device", "show", device)
    eventually(lambda: shown(site, device) == "on")
    assert len(checks(site, device)) == 1


@pytest.mark.slow
def test_a_device_that_reports_or_was_so_already_is_not_asked(sqlite_site):
    site = sqlite_site
    reporting, unmoved = lit_lamp(site), lit_lamp(site)
    switch(site, reporting, False)
    switch(site, unmoved, True)
    # A third one, whose question shows that the time for theirs has passed.
    switch(site, mute := lit_lamp(site, event_mask=0), False)
    eventually(lambda: checks(site, mute))
    assert [shown(site, reporting), shown(site, unmoved)] == ["off", "on"]
    assert checks(site, reporting) == checks(site, unmoved) == []


@pytest.mark.slow
def test_a_stuck_relay_is_never_shown_as_commanded_and_its_alarm_stays(new_site):
    site = upkeep.serving(new_site, alarm_mismatch=1)
    lamp = lighting.add_device(site, "oslp-2016")
    set_lights(site, lamp, at(local(site, hours=-3), True), at(local(site, hours=3), False))
    read(site, lamp)
    (alarm,) = eventually(lambda: open_on(site, lamp))
    obeying = lamp.act
    lamp.act = lambda name, request: {} if name == "setLightRequest" else obeying(name, request)
    switch(site, lamp, True)
    assert shown(site, lamp) == UNKNOWN
    eventually(lambda: shown(site, lamp) == "off")
    assert [one["id"] for one in open_on(site, lamp)] == [alarm["id"]]


@pytest.mark.slow
def test_a_moment_of_the_schedule_without_an_event_is_a_question_and_no_alarm(new_site):
    site = upkeep.serving(new_site, alarm_mismatch=3)
    lamp = lighting.add_device(site, "oslp-2016", event_mask=0)
    read(site, lamp)
    set_lights(site, lamp, at(local(site, seconds=3), True), at(local(site, hours=3), False))
    eventually(lambda: line(site, lamp)["source"] == "schedule")
    eventually(lambda: shown(site, lamp) == "on")
    assert open_on(site, lamp) == open_on(site, lamp, "--closed") == []


@pytest.mark.slow
@pytest.mark.parametrize("next_contact", ["event", "answer"])
def test_a_lost_message_puts_the_relays_in_doubt(sqlite_site, next_contact):
    site, lamp = sqlite_site, lit_lamp(sqlite_site, counts_for_itself=True)
    lamp.relays[2] = False
    message(lamp, OFF)
    report(site, lamp, "DIAG_EVENTS_GENERAL") if next_contact == "event" else site.client.read(lamp)
    assert shown(site, lamp) == UNKNOWN
    eventually(lambda: shown(site, lamp) == "off")


@pytest.mark.slow
@pytest.mark.parametrize("seconds_slow", [0, 3, 3600])
def test_a_device_without_power_is_not_lit_whatever_is_done_to_its_alarm(new_site, seconds_slow):
    site = upkeep.serving(new_site, alarm_mismatch=1)
    lamp = lighting.add_device(site, "oslp-2016")
    set_lights(site, lamp, at(local(site, hours=-3), True), at(local(site, seconds=4), False))
    lamp.relays[2] = True
    read(site, lamp)
    lamp.behaviour = Behaviour.OFFLINE
    deliver(site, message(lamp, GASP, seconds_ago=seconds_slow))
    assert shown(site, lamp) != "on"
    eventually(lambda: "power_lost" in kinds(site, lamp))
    site.cli("alarm", "close", *(one["id"] for one in open_on(site, lamp)))
    # Dawn has come, and lights that burn by day would have their alarm.
    time.sleep(7)
    assert (shown(site, lamp), line(site, lamp)["source"]) == ("off", "power_loss")
    assert "lit_by_day" not in kinds(site, lamp)
    assert '"lit"' not in on_the_map(site, lamp)
    lamp.behaviour = Behaviour.NORMAL
    site.run(site.fleet.reboot(lamp))
    eventually(lambda: line(site, lamp)["source"] in ("reading", "event"))


@pytest.mark.slow
def test_a_power_cut_that_is_reported_after_the_restart_is_history(sqlite_site):
    site, lamp = sqlite_site, lit_lamp(sqlite_site)
    deliver(site, message(lamp, GASP, seconds_ago=300))
    eventually(lambda: checks(site, lamp) and shown(site, lamp) == "on")
    assert kinds(site, lamp) == []
    assert [one["kind"] for one in open_on(site, lamp, "--closed")] == ["power_lost"]


@pytest.mark.slow
def test_an_unreachable_device_is_unknown_and_is_asked_when_it_is_back(site):
    lamp = lit_lamp(site)
    lamp.behaviour = Behaviour.OFFLINE
    fault_of(site.client.read, lamp)
    assert shown(site, lamp) == UNKNOWN
    lamp.relays[2], lamp.behaviour = False, Behaviour.NORMAL
    site.client.read(lamp)
    eventually(lambda: shown(site, lamp) == "off")


def test_gxfs_fields_go_by_the_devices_own_time(site):
    lamp = lighting.add_device(site, "oslp-2016")
    ahead = report(site, lamp, ON[0], minutes_ago=-60, index=2)
    report(site, lamp, OFF[0], index=2)
    (status,) = site.device(lamp).relay_statuses
    assert (status.last_switching_event_state, status.last_switching_event_time) == (True, ahead)
