from datetime import UTC, datetime, timedelta

import pytest

from osgp_ws.alarms import tables as alarm_tables
from osgp_ws.model import clock
from osgp_ws.simulator.behaviour import Behaviour, Mishap
from tests.support import lighting, upkeep
from tests.support.alarms import kinds, open_on, report
from tests.support.site import eventually
from tests.support.soap import fault_of
from tests.support.timetables import at, set_lights

# Each kind's opening events, and the one that closes it.
KINDS = {
    "door_open": (["MONITOR_DOOR_OPENED"], "MONITOR_DOOR_CLOSED"),
    "short_circuit": (["MONITOR_SHORT_DETECTED"], "MONITOR_SHORT_RESOLVED"),
    "local_mode": (["MONITOR_EVENTS_LOCAL_MODE"], "MONITOR_EVENTS_REMOTE_MODE"),
    "relay_fault": (["HARDWARE_FAILURE_RELAY"], "LIGHT_EVENTS_LIGHT_ON"),
    "lamp_fault": (["LIGHT_FAILURE_DALI_COMMUNICATION", "LIGHT_FAILURE_BALLAST"], None),
    "memory_fault": (["HARDWARE_FAILURE_FLASH_WRITE_ERROR", "HARDWARE_FAILURE_FLASH_MEMORY_CORRUPT"], None),
    "security": (["SECURITY_EVENTS_OSLP_VERIFICATION_FAILED", "SECURITY_EVENTS_INVALID_CERTIFICATE"], None),
    "firmware_failed": (["FIRMWARE_EVENTS_DOWNLOAD_NOTFOUND", "FIRMWARE_EVENTS_DOWNLOAD_FAILED"], None),
    "power_lost": (["MONITOR_EVENTS_LOSS_OF_POWER"], None),
    "clock_unset": (["HARDWARE_FAILURE_RTC_NOT_SET"], None),
}


@pytest.mark.parametrize("kind", KINDS)
def test_an_event_opens_one_alarm_however_often_it_comes(site, kind):
    openers, closer = KINDS[kind]
    for event in openers:
        lamp = site.add_lamp()
        report(site, lamp, event, index=2)
        (first,) = open_on(site, lamp)
        report(site, lamp, event, index=2)
        assert [(one["id"], one["kind"], one["since"]) for one in open_on(site, lamp)] == [
            (first["id"], kind, first["since"])
        ]
        report(site, lamp, closer, index=2) if closer else site.cli("alarm", "close", first["id"])
        assert kinds(site, lamp) == []
        report(site, lamp, event, index=2)
        assert [one["id"] > first["id"] for one in open_on(site, lamp)] == [True]


def test_events_count_by_their_own_time(site):
    lamp = site.add_lamp()
    report(site, lamp, "MONITOR_DOOR_CLOSED", minutes_ago=10)
    report(site, lamp, "MONITOR_DOOR_OPENED", minutes_ago=20)
    assert kinds(site, lamp) == []
    opened = report(site, lamp, "MONITOR_DOOR_OPENED", minutes_ago=5)
    report(site, lamp, "MONITOR_DOOR_CLOSED", minutes_ago=6)
    assert [datetime.fromisoformat(one["since"]) for one in open_on(site, lamp)] == [opened]
    closed = report(site, lamp, "MONITOR_DOOR_CLOSED", minutes_ago=4)
    over, first = open_on(site, lamp, "--closed")
    assert datetime.fromisoformat(first["closed_at"]) < opened
    assert (kinds(site, lamp), datetime.fromisoformat(over["closed_at"]), over["closed_by"]) == (
        [],
        closed,
        None,
    )


def test_a_time_in_the_future_counts_as_the_time_of_arrival(site):
    report(site, lamp := site.add_lamp(), "MONITOR_DOOR_OPENED", minutes_ago=-600)
    assert datetime.fromisoformat(open_on(site, lamp)[0]["since"]) <= datetime.now(UTC)
    report(site, lamp, "MONITOR_DOOR_CLOSED", minutes_ago=-1)
    assert kinds(site, lamp) == []


def test_a_relay_fault_ends_when_each_faulty_relay_has_switched(site):
    lamp, seen = site.add_lamp(), []
    for event, index in (
        ("HARDWARE_FAILURE_RELAY", 1),
        ("HARDWARE_FAILURE_RELAY", 2),
        ("LIGHT_EVENTS_LIGHT_ON", 3),
        ("LIGHT_EVENTS_LIGHT_OFF", 2),
        ("TARIFF_EVENTS_TARIFF_ON", 1),
    ):
        report(site, lamp, event, index=index)
        seen.append(len(kinds(site, lamp)))
    assert seen == [1, 1, 1, 1, 0]


def test_power_is_back_at_an_answer_or_a_registration_and_a_clock_only_at_a_registration(site):
    answering, registering, late = (site.add_lamp() for _ in range(3))
    for lamp in (answering, registering):
        for event in ("MONITOR_EVENTS_LOSS_OF_POWER", "HARDWARE_FAILURE_RTC_NOT_SET"):
            report(site, lamp, event)
    report(site, late, "MONITOR_EVENTS_LOSS_OF_POWER", minutes_ago=5)
    assert kinds(site, late) == []
    answering.behaviour = Behaviour.REFUSING
    fault_of(site.client.read, answering)
    site.run(site.fleet.reboot(registering))
    eventually(lambda: (kinds(site, answering), kinds(site, registering)) == (["clock_unset"], []))


@pytest.mark.slow
def test_a_controllers_events_count_too(new_site):
    (site := new_site(iec61850_event_interval=1, iec61850_event_quiet=0.2)).serve()
    controller = site.add_controller()
    for code in (6, 8, 25):
        controller.add_event(code)
    eventually(lambda: kinds(site, controller) == ["firmware_failed", "power_lost", "security"])


@pytest.mark.slow
@lighting.on_each_protocol
def test_a_device_that_does_not_answer_is_unreachable_until_any_contact(site, protocol):
    device = lighting.add_device(site, protocol, behaviour="refusing")
    fault_of(site.client.read, device)
    assert kinds(site, device) == []
    device.behaviour = Behaviour.OFFLINE
    fault_of(site.client.read, device)
    assert kinds(site, device) == ["unreachable"]
    site.cli("alarm", "close", open_on(site, device)[0]["id"])
    fault_of(site.client.read, device)
    assert kinds(site, device) == []
    device.behaviour = Behaviour.NORMAL
    site.client.read(device) if protocol == "iec61850" else report(site, device, "DIAG_EVENTS_GENERAL")
    ended = alarm_tables.alarm.select().where(alarm_tables.alarm.c.device_id == site.device(device).id)
    eventually(lambda: site.query(lambda connection: connection.execute(ended).one().ended_at))
    device.behaviour = Behaviour.OFFLINE
    fault_of(site.client.read, device)
    assert kinds(site, device) == ["unreachable"]


def test_a_day_and_a_half_of_silence_on_two_nodes(new_site, database):
    site, now = new_site(database), clock.now()
    quiet, recent, stored, sensor = (
        site.add_record(**values)
        for values in ({}, {}, {"device_lifecycle_status": "RETURNED_TO_INVENTORY"}, {"device_type": "LMD"})
    )
    for device, hours in ((quiet, 37), (recent, 35), (stored, 99), (sensor, 99)):
        site.change(device, created_at=0, last_contact_at=now - hours * clock.HOUR)
    for _ in range(2 if database == "postgresql" else 1):
        site.serve()
    (alarm,) = eventually(lambda: site.cli("alarm", "list", "--json"))
    assert (alarm["device"], alarm["kind"], alarm["since"]) == (
        quiet,
        "unreachable",
        clock.iso(now - 37 * clock.HOUR),
    )


@pytest.mark.slow
def test_half_a_schedule_is_an_alarm_until_a_whole_one_is_confirmed(site):
    lamp, slow = site.add_lamp(), site.add_lamp(delay=0.3)
    lamp.act = lambda _, request: {"status": int(request.pageInfo.currentPage == 2)}
    set_lights(site, lamp, *lighting.many(10), result="NOT OK")
    set_lights(site, slow, *lighting.many(50))
    eventually(lambda: kinds(site, lamp) == ["schedule_incomplete"])
    assert open_on(site, slow) == open_on(site, slow, "--closed") == []
    del lamp.act
    set_lights(site, lamp, at("18:00", True))
    eventually(lambda: kinds(site, lamp) == [])


def local(site, hours):
    return f"{datetime.now(site.settings.device_time_zone) + timedelta(hours=hours):%H:%M}"


@pytest.mark.slow
def test_lights_that_differ_from_their_schedule(new_site, database):
    site = upkeep.serving(new_site, database, alarm_mismatch=2)
    dark, unknown, by_sensor, controller = (
        lighting.add_device(site, one) for one in ("oslp",) * 3 + ("iec61850",)
    )
    lit_now = [at(local(site, -3), True), at(local(site, 3), False)]
    off_now = [at(local(site, -3), False, 3), at(local(site, 3), True, 3)]
    for device in (dark, unknown, controller):
        set_lights(site, device, *lit_now, *off_now)
    set_lights(
        site, by_sensor, at("SUNSET", True, window=(1440, 1440)), at("SUNRISE", False, window=(1440, 1440))
    )
    lights = site.client.to("lighting")
    for device in (dark, by_sensor, controller):
        lights.run("GetStatus", device)
    assert kinds(site, dark) == []
    eventually(lambda: lights.run("GetStatus", dark) and kinds(site, dark) == ["dark_at_night"])
    assert open_on(site, dark)[0]["detail"] == "Relay 2: off, where its schedule says on."
    eventually(lambda: kinds(site, controller) == ["dark_at_night"])
    lights.run("SetLight", dark, LightValue={"On": True})
    eventually(lambda: kinds(site, dark) == ["lit_by_day"])
    lights.run("ResumeSchedule", dark, IsImmediate=True)
    eventually(lambda: kinds(site, dark) == [])
    assert kinds(site, unknown) == kinds(site, by_sensor) == []


@pytest.mark.slow
def test_a_controller_is_visited_before_it_is_called_dark(new_site):
    site = upkeep.serving(new_site, alarm_mismatch=2)
    controller = lighting.add_device(site, "iec61850")
    site.client.to("lighting").run("GetStatus", controller)
    controller._gear.switch(2, True)
    set_lights(site, controller, at(local(site, -3), True), at(local(site, 3), False))
    eventually(lambda: site.device(controller).relay_statuses[0].last_known_state)
    assert open_on(site, controller) == open_on(site, controller, "--closed") == []


@pytest.mark.slow
def test_a_controller_that_will_not_give_its_events_is_called_dark_all_the_same(new_site):
    site = upkeep.serving(new_site, alarm_mismatch=2)
    controller = lighting.add_device(site, "iec61850")
    controller._server.write_hooks.insert(0, lambda _, name, *__: 3 if str(name).endswith("RptEna") else None)
    set_lights(site, controller, at(local(site, -3), True), at(local(site, 3), False))
    site.client.to("lighting").run("SetLight", controller, LightValue={"Index": 2, "On": False})
    site.client.to("lighting").run("GetStatus", controller)
    eventually(lambda: kinds(site, controller) == ["dark_at_night"])
    assert "events not collected" in site.node.log


@pytest.mark.slow
def test_another_version_than_expected_is_an_alarm_until_the_right_one_comes(new_site):
    site = upkeep.serving(new_site)
    upkeep.add_model(site)
    upkeep.add_file(site, "new.bin", Func="R02")
    lamp = upkeep.add_device(site, "oslp", Mishap.OLD_VERSION)
    for expected in (["firmware_failed"], []):
        site.client.to("firmware").run(
            "UpdateFirmware", lamp, FirmwareIdentification=f"{upkeep.FOLDER}/new.bin"
        )
        eventually(lambda expected=expected: kinds(site, lamp) == expected)
        lamp.flash.mishap = None


def test_an_operator_acknowledges_annotates_and_closes_and_it_outlasts_a_crash(new_site, database):
    (site := new_site(database)).serve()
    report(site, lamp := site.add_lamp(), "LIGHT_FAILURE_BALLAST", description="\x1b[2Jgone")
    site.node.kill()
    site.change(lamp, in_maintenance=True)
    (alarm,) = open_on(site, lamp)
    site.cli("alarm", "ack", alarm["id"], "--note", "Van is on its way")
    shown = site.cli("alarm", "show", alarm["id"], "--json")
    assert (shown["muted"], shown["note"], shown["closed_at"]) == (
        "in maintenance",
        "Van is on its way",
        None,
    )
    assert shown["acknowledged_by"].endswith("(command line)")
    assert "\x1b" not in site.cli("alarm", "list")
    site.node.start()
    metrics = site.client.session.get(f"{site.node.url}/metrics").text
    assert 'osgp_ws_alarms{kind="lamp_fault"} 1.0' in metrics
    assert "there is no alarm 99" in site.try_cli("alarm", "close", alarm["id"], 99).error
    assert kinds(site, lamp) == ["lamp_fault"]
    site.cli("alarm", "close", alarm["id"])
    report(site, lamp, "LIGHT_FAILURE_BALLAST", minutes_ago=1)
    assert kinds(site, lamp) == []
    site.cli("device", "remove", lamp)
    assert site.cli("alarm", "list", "--closed", "--json") == []
