"""An update, from the order to the version that the device then reports."""

import hashlib

import pytest

from osgp_ws.simulator.behaviour import Behaviour, Mishap
from tests.support import rollouts, upkeep
from tests.support.site import eventually
from tests.support.soap import fault_of

IMAGE = bytes(range(256)) * 5000
BY_REPORT = "Inserted to match the version reported by the device."


@pytest.fixture
def depot(new_site, database):
    site = upkeep.serving(new_site, database, iec61850_event_interval=1)
    upkeep.add_model(site)
    upkeep.add_file(site, "new image.bin", IMAGE, Func="R02")
    return site


def order(site, device, filename="new_image.bin", module="FUNCTIONAL"):
    path = f"{upkeep.FOLDER}/{filename}"
    return site.client.to("firmware").run(
        "UpdateFirmware", device, FirmwareIdentification=path, FirmwareModuleType=module
    )


def outcome(site, device, stage):
    return eventually(lambda: (last := site.device(device).firmware_update).stage == stage and last.note)


@pytest.mark.slow
def test_a_device_fetches_the_file_and_its_new_version_is_on_record(depot):
    devices = [upkeep.add_device(depot, protocol) for protocol in rollouts.PROTOCOLS]
    for device in devices:
        order(depot, device)
    for device in devices:
        assert outcome(depot, device, "installed") == "The device reports R02, as expected."
        assert device.flash.fetched == [hashlib.sha256(IMAGE).hexdigest()]
        depot.client.to("firmware").run("GetFirmwareVersion", device)
        assert upkeep.history(depot, device) == [{"Filename": "new image.bin", "InstalledBy": BY_REPORT}]
        assert depot.device(device).firmware_functional == "R02"


@pytest.mark.slow
def test_a_controllers_two_modules_each_have_their_history(depot):
    controller = upkeep.add_device(depot, "iec61850")
    upkeep.add_file(depot, "first.bin", b"1", Func="R01")
    upkeep.add_file(depot, "keys.bin", b"2", Sec="S02")
    order(depot, controller, "keys.bin", "SECURITY")
    assert outcome(depot, controller, "installed") == "The device reports S02, as expected."
    assert [row["Filename"] for row in upkeep.history(depot, controller)] == ["first.bin", "keys.bin"]


@pytest.mark.slow
def test_each_way_of_going_wrong_is_stated(depot):
    expected = {
        Mishap.NOT_FOUND: ("failed", "The device did not find the file."),
        Mishap.DOWNLOAD_FAILED: ("failed", "The device could not fetch the file, or rejected it."),
        Mishap.UNTRUSTED: ("failed", "The device did not trust the file or its server."),
        Mishap.OLD_VERSION: ("wrong version", "The device reports R01, not the expected R02."),
    }
    devices = {
        upkeep.add_device(depot, protocol, mishap): mishap
        for protocol in ("oslp", "iec61850")
        for mishap in expected
        if (protocol, mishap) != ("oslp", Mishap.UNTRUSTED)
    }
    for device in devices:
        order(depot, device)
        depot.change(device, visit_at=0)
    for device, mishap in devices.items():
        stage, note = expected[mishap]
        assert outcome(depot, device, stage) == note
        assert f"Firmware: {stage}" in (shown := depot.cli("device", "show", device))
        assert note in shown
        assert upkeep.history(depot, device) == []


@pytest.mark.slow
def test_a_device_that_never_comes_back_is_said_not_to_have(new_site):
    site = upkeep.serving(new_site, firmware_wait=2)
    upkeep.add_model(site)
    upkeep.add_file(site, "new image.bin", Func="R02")
    order(site, lamp := upkeep.add_device(site, "oslp", Mishap.DEAD))
    assert "has not answered" in outcome(site, lamp, "silent")
    lamp.behaviour, lamp.flash.versions["FUNCTIONAL"] = Behaviour.NORMAL, "R02"
    site.run(site.fleet.reboot(lamp))
    outcome(site, lamp, "installed")


@pytest.mark.slow
def test_a_reading_before_the_restart_is_no_verdict_and_a_later_restart_puts_one_right(depot):
    lamp, client = upkeep.add_device(depot, "oslp"), depot.client.to("firmware")
    depot.fleet._sequel = lambda *_: None
    order(depot, lamp)
    client.run("GetFirmwareVersion", lamp)
    assert depot.device(lamp).firmware_update.stage == "ordered"
    depot.run(depot.fleet.reboot(lamp))
    outcome(depot, lamp, "wrong version")
    lamp.flash.versions["FUNCTIONAL"] = "R02"
    depot.node.kill()
    depot.node.start()
    depot.run(depot.fleet.reboot(lamp))
    outcome(depot, lamp, "installed")


@pytest.mark.slow
def test_an_order_that_is_refused_or_not_yet_sent_leaves_the_earlier_one_followed(depot):
    lamp, client = upkeep.add_device(depot, "oslp"), depot.client.to("firmware")
    depot.fleet._sequel = lambda *_: None
    order(depot, lamp)
    earlier = depot.device(lamp).firmware_update
    client.start(
        "UpdateFirmware", lamp, FirmwareIdentification="later.bin", scheduled_time="2999-01-01T00:00:00Z"
    )
    lamp.behaviour = Behaviour.REFUSING
    fault_of(order, depot, lamp, "other.bin")
    depot.change(lamp, port=9)
    fault_of(order, depot, lamp, "other.bin")
    assert depot.device(lamp).firmware_update == earlier


@pytest.mark.slow
def test_a_known_file_of_another_model_is_refused(depot):
    lamp = upkeep.add_device(depot, "oslp")
    depot.change(lamp, model_code="LC 30")
    assert (fault_of(order, depot, lamp).number, depot.messages(lamp)) == (704, [])


@pytest.mark.slow
def test_after_a_switch_the_version_is_read_again(new_site):
    site = upkeep.serving(new_site)
    site.client.to("firmware").run("SwitchFirmware", lamp := upkeep.add_device(site, "oslp"), Version="R00")
    assert outcome(site, lamp, "unchecked").startswith("The device reports R00.")
    assert site.device(lamp).firmware_functional == "R00"


def test_a_simulated_device_fetches_nothing_from_a_url_that_is_not_its_platforms(new_site):
    site = upkeep.serving(new_site, firmware_url="http://fw.example.org/firmware")
    upkeep.add_model(site)
    upkeep.add_file(site, "new image.bin", Func="R02")
    order(site, lamp := upkeep.add_device(site, "oslp"))
    assert (outcome(site, lamp, "failed"), lamp.flash.fetched) == ("The device did not find the file.", [])
