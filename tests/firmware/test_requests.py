import time

import pytest

from osgp_ws.simulator.behaviour import Behaviour
from tests.support import lighting, upkeep
from tests.support.lighting import add_device, on_each_protocol, relays
from tests.support.site import OWNER, eventually
from tests.support.soap import fault_of
from tests.support.upkeep import orders

OK = {"Result": "OK"}
UPDATE = {"FirmwareIdentification": "misc/trial.bin", "FirmwareModuleType": "FUNCTIONAL"}
NEVER_TWICE = [
    (protocol, *one)
    for protocol in ("oslp", "oslp-2016", "iec61850")
    for one in (
        ("ad_hoc", "SetReboot", {}),
        ("firmware", "UpdateFirmware", UPDATE),
        ("firmware", "SwitchFirmware", {"Version": "R00"}),
    )
    if (protocol, one[1]) != ("iec61850", "SwitchFirmware")
]


@on_each_protocol
def test_a_device_restarts_and_is_asked_again(site, protocol):
    device = add_device(site, protocol)
    assert site.client.to("ad_hoc").run("SetReboot", device) == OK
    eventually(lambda: device.restarts if protocol == "iec61850" else device.registrations == 2)
    versions = site.client.to("firmware").run("GetFirmwareVersion", device)["FirmwareVersion"]
    functional = {"FirmwareModuleType": "FUNCTIONAL", "Version": "R01"}
    security = {"FirmwareModuleType": "SECURITY", "Version": "S01"}
    assert versions == ([functional, security] if protocol == "iec61850" else functional)
    search = {
        "DeviceIdentification": str(device),
        "HasTechnicalInstallation": False,
        "FirmwareModuleType": "FUNCTIONAL",
    }
    found = [
        site.client.call("FindDevices", DeviceFilter=search | {"FirmwareModuleVersion": one})
        for one in ("R01", "R02")
    ]
    assert ["Devices" in one for one in found] == [True, False]


@on_each_protocol
def test_an_installer_tests_the_lights_even_in_maintenance(new_site, protocol):
    site = upkeep.serving(new_site)
    device, client = add_device(site, protocol), site.client.to("installation")
    site.change(device, in_maintenance=True)
    assert (client.run("StartDeviceTest", device), relays(device)) == (OK, [False, True, True])
    status = client.run("GetStatus", device)["DeviceStatus"]
    assert (status["LightValues"][0], status["TariffValues"]) == (
        {"Index": "2", "On": "true"},
        {"Index": "1", "High": "true"},
    )
    uid = client.start("StopDeviceTest", device)
    assert (client.result(uid, "StopDeviceTest"), relays(device)) == (OK, [False] * 3)
    assert site.request(uid).expires_at - site.request(uid).accepted_at == 600_000


def test_a_controllers_test_is_judged_by_address(new_site):
    site = upkeep.serving(new_site)
    site.change(controller := site.add_controller(), relays=lighting.wired((4, "LIGHT"), (1, "TARIFF")))
    client = site.client.to("installation")
    assert client.run("StartDeviceTest", controller) == OK
    controller.behaviour = Behaviour.LYING
    assert (
        fault_of(client.run, "StopDeviceTest", controller).string
        == "Selftest failure - not all relays are off"
    )
    controller.behaviour = Behaviour.REFUSING
    assert fault_of(client.run, "StopDeviceTest", controller).string.startswith(
        "Selftest failure - Failed to switch"
    )
    site.change(controller, port=9)
    fault = fault_of(client.run, "StopDeviceTest", controller)
    assert (fault.string, fault.has_detail, fault.kind) == ("Connection failure", True, None)


def test_what_a_device_says_of_its_hardware_stays_valid_text(sqlite_site):
    lamp = sqlite_site.add_lamp()
    lamp.act = lambda *_: {
        "serialNumber": bytes(range(18)),
        "macAddress": b"\x02\x00\x5e",
        "hardwareId": "<rev B>\0\0",
        "startupCounter": 2**32 - 1,
        "currentConfigurationBackUsed": b"\x01",
    }
    assert sqlite_site.client.to("installation").run("GetStatus", lamp)["DeviceStatus"] == {
        "SerialNumber": "000102030405060708090A0B0C0D0E0F1011",
        "MacAddress": "02-00-5E",
        "HardwareId": "<rev B>",
        "CurrentConfigurationBackUsed": "1",
    }


@pytest.mark.slow
@pytest.mark.parametrize("mishap", ["no answer", "crash"])
def test_what_may_have_arrived_is_never_sent_again(new_site, database, mishap):
    site = upkeep.serving(new_site, database, lease=2, oslp_timeout=20, iec61850_timeout=20)
    site.fleet._sequel, started = lambda *_: None, []
    for protocol, service, operation, values in NEVER_TWICE:
        device = add_device(site, protocol, behaviour="dropping" if mishap == "no answer" else "normal")
        if mishap == "crash" and protocol == "iec61850":
            device._observer = lambda one, *write: site.received[str(one)].append(write) or time.sleep(10)
        elif mishap == "crash":
            device.delay = 10
        started.append(
            (device, service, operation, site.client.to(service).start(operation, device, **values))
        )
    eventually(lambda: all(orders(site, one[0]) for one in started))
    if mishap == "crash":
        site.node.kill()
    for device, *_ in started:
        device.behaviour, device.delay = Behaviour.NORMAL, 0
    if mishap == "crash":
        site.node.start()
    for device, service, operation, uid in started:
        fault_of(site.client_for(OWNER).to(service).result, uid, operation)
        assert (orders(site, device), site.request(uid).failure) == (1, "outcome_unknown"), (
            device,
            operation,
        )
        assert bool(site.device(device).firmware_update) == (service == "firmware")


@pytest.mark.parametrize(
    ("protocol", "url", "sent"),
    [
        ("oslp", "http://fw.example.org/images/", ("fw.example.org", "/images/misc/trial.bin")),
        ("oslp", "http://192.0.2.1:8081", ("192.0.2.1:8081", "/misc/trial.bin")),
        ("iec61850", "https://fw.example.org/firmware", "https://fw.example.org:443/firmware/misc/trial.bin"),
    ],
)
def test_the_firmware_url_in_each_protocols_terms(new_site, protocol, url, sent):
    site = upkeep.serving(new_site, firmware_url=url)
    site.client.to("firmware").run("UpdateFirmware", device := upkeep.add_device(site, protocol), **UPDATE)
    if protocol == "oslp":
        order = device.dialect.decode(site.received[str(device)][0]).updateFirmwareRequest
        assert (order.firmwareDomain, order.firmwareUrl) == sent
    else:
        assert ("CSLC.FuncFwDw[CF].url", sent) in site.received[str(device)]


def test_without_a_firmware_url_the_refusal_names_it(new_site):
    (site := new_site()).serve()
    fault = fault_of(site.client.to("firmware").start, "UpdateFirmware", site.add_record(), **UPDATE)
    assert (fault.number, "OSGP_WS_FIRMWARE_URL" in str(fault)) == (401, True)


def test_an_order_that_cannot_be_right_reaches_no_device(new_site):
    site = upkeep.serving(new_site)
    client, lamp, controller = (
        site.client.to("firmware"),
        add_device(site, "oslp"),
        add_device(site, "iec61850"),
    )
    for device, path in (
        *((lamp, path) for path in ("../x", "a/%2E%2e/x", "a\\b", "x" * 245, "é" * 123)),
        *((controller, path) for path in ("x" * 230, "é" * 40)),
    ):
        fault = fault_of(client.start, "UpdateFirmware", device, **UPDATE | {"FirmwareIdentification": path})
        assert (fault.number, "FirmwareIdentification" in str(fault)) == (401, True), path
    assert fault_of(client.start, "SwitchFirmware", lamp, Version=" ").number == 401
    assert (
        fault_of(client.run, "SwitchFirmware", controller, Version="R00").detail["InnerMessage"]
        == "SWITCH_FIRMWARE"
    )
    for modules, text in (
        (["FUNCTIONAL", "SECURITY", "FUNCTIONAL"], "Number of firmware modules is not equal to 1 but 2"),
        (
            ["M_BUS", "ACTIVE_FIRMWARE"],
            "Unsupported firmwareModuleData (only functional and security are allowed): ",
        ),
    ):
        fault = fault_of(client.run, "UpdateFirmware", controller, **UPDATE | {"FirmwareModuleType": modules})
        assert fault.string.startswith(text)
    assert (orders(site, lamp), orders(site, controller), site.device(controller).firmware_update) == (
        0,
        0,
        None,
    )


def test_each_result_is_announced_under_gxfs_message_type(new_site, receiver):
    site = upkeep.serving(new_site)
    site.cli("org", "update", OWNER, "--notification-url", receiver.url)
    asked = {
        "SET_REBOOT": ("ad_hoc", "SetReboot", {}),
        "START_SELF_TEST": ("installation", "StartDeviceTest", {}),
        "STOP_SELF_TEST": ("installation", "StopDeviceTest", {}),
        "GET_STATUS": ("installation", "GetStatus", {}),
        "UPDATE_FIRMWARE": ("firmware", "UpdateFirmware", UPDATE),
        "GET_FIRMWARE_VERSION": ("firmware", "GetFirmwareVersion", {}),
        "SWITCH_FIRMWARE": ("firmware", "SwitchFirmware", {"Version": "R00"}),
    }
    site.fleet._sequel = lambda *_: None
    uids = {}
    for kind, (service, operation, values) in asked.items():
        (lamp := site.add_lamp()).event_mask = 0
        uids[kind] = site.client.to(service).start(operation, lamp, **values)
    assert {one["NotificationType"]: one["CorrelationUid"] for one in receiver.await_(7)} == uids
