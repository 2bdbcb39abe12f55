"""Our client against an independent server."""

import asyncio
import importlib.util
import json
import re
import subprocess
import sys
from contextlib import closing

import pytest

from osgp_ws.devices.registry import StoreRegistry
from osgp_ws.events import event_search
from osgp_ws.iec61850 import attributes
from osgp_ws.iec61850.event_polling import EventPoller
from osgp_ws.iec61850.mms import Association
from osgp_ws.store.database.group_commit import Store
from tests.iec61850.test_driver import CONFIGURATION, WRITTEN
from tests.support import cases, lighting, reference
from tests.support.postgres import free_port
from tests.support.site import eventually
from tests.support.soap import REPOSITORY, as_values, listed

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("pyiec61850"), reason="libiec61850 has no wheel for this system"
)


@pytest.fixture
def peer(new_site):
    site = new_site(
        iec61850_event_interval=1,
        iec61850_event_quiet=0.5,
        iec61850_test_wait=0.1,
        firmware_url="http://127.0.0.1/firmware",
    )
    command = [sys.executable, REPOSITORY / "tests/support/libiec61850_server.py", str(free_port())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:

        def ask(line):
            print(
                re.sub(r"\[\w\w\]", "", line).replace("Oper.ctlVal", "stVal"), file=server.stdin, flush=True
            )
            return json.loads(server.stdout.readline())

        site.add_record(
            "KAI-0000000053", protocol="iec61850", host="127.0.0.1", port=int(server.stdout.readline())
        )
        yield site, ask
        server.kill()


@pytest.mark.slow
@reference.needed
def test_gxfs_example_leaves_its_18_values_and_reads_back(peer):
    (site, ask), folder = peer, reference.FOLDER / "examples" / "set-configuration-iec61850"
    site.serve()
    receipt = as_values(site.client.post((folder / "1-request.xml").read_bytes()))["AsyncResponse"]
    assert site.client.result(receipt["CorrelationUid"]) == {"Result": "OK"}
    documented = dict(
        re.findall(r"^  (\S+): (.*)$", (folder / "device-receives.txt").read_text(), re.MULTILINE)
    )
    assert {name: ask(name) for name in documented} == documented
    assert (len(documented), ask("XSWC4.SwType.stVal")) == (18, "7")
    found = site.client.read("KAI-0000000053")
    assert (found["NtpHost"], found["OsgpPortNumber"], found["DeviceFixedIp"]["NetMask"]) == (
        "0.nl.pool.ntp.org",
        "50003",
        "255.255.0.0",
    )
    assert [relay["RelayType"] for relay in found["RelayConfiguration"]["RelayMap"]] == [
        "TARIFF",
        "LIGHT",
        "LIGHT",
    ]


@pytest.mark.slow
def test_every_operation_and_events(peer):
    (site, ask), name = peer, "KAI-0000000053"
    site.serve()
    site.client.apply(name, **CONFIGURATION)
    assert {attribute: ask(attribute).lower() for attribute in WRITTEN} == {
        key: str(value).lower() for key, value in WRITTEN.items()
    }
    assert site.client.read(name)["AstroGateSunRiseOffset"] == "-20"
    site.client.run("SetEventNotifications", name, EventNotifications=["LIGHT_EVENTS"])
    site.client.run(
        "UpdateDeviceSslCertification", name, Certification={"certificateDomain": "a", "certificateUrl": "b"}
    )
    assert [ask(f"CSLC.{one}") for one in ("EvnBuf.enbEvnType", "CARepl.url")] == ["6", "a/b"]
    assert ask("CSLC.CARepl.startT").startswith("19700101000100")
    ask("event 2 4")
    events = eventually(lambda: listed(site.client.call("FindEvents").get("Events")))
    assert {(one["eventType"], one["index"]) for one in events} == {("LIGHT_EVENTS_LIGHT_ON", "1")}


def test_switching_and_schedules(peer):
    (site, ask), name = peer, "KAI-0000000053"
    site.serve()
    lights, schedules = site.client.to("lighting"), site.client.to("light_schedules")
    lights.run("SetLight", name, LightValue={"Index": 3, "On": True})
    lights.run("SetTransition", name, TransitionType="DAY_NIGHT")
    assert [ask(one) for one in ("XSWC2.Pos.stVal", "XSWC3.Pos.stVal", "CSLC.Sensor.stVal")] == [
        "false",
        "true",
        "true",
    ]
    assert [one["On"] for one in lights.run("GetStatus", name)["Status"]["LightValues"]] == [
        "false",
        "true",
        "false",
    ]
    assert site.client.to("tariffs").run("GetStatus", name)["DeviceStatus"]["TariffValues"]["High"] == "true"
    for count in (50, 2):
        answer = schedules.run(
            "SetSchedule", name, AstronomicalSunsetOffset=-9, Schedules=lighting.many(count)
        )
        assert (answer, ask(f"XSWC2.Sche.sche{count}.tOff")) == ({"Result": "OK"}, str(1799 + count))
    site.client.to("tariff_schedules").run("SetSchedule", name, Schedules=lighting.tariff("07:10"))
    rest = {"minOnPer": 0, "srBefWd": 30, "srAftWd": 30}
    assert cases.enabled_slots(lambda one: json.loads(ask(one))) == {
        "XSWC1.sche1": {"day": -1, "tOn": -1, "tOnT": -1, "tOff": 710, "tOffT": 0, **rest},
        "XSWC2.sche1": {"day": 0, "tOn": 1800, "tOnT": 0, "tOff": -1, "tOffT": -1, **rest},
        "XSWC2.sche2": {"day": 0, "tOn": -1, "tOnT": -1, "tOff": 1801, "tOffT": 0, **rest},
    }
    assert ask("CSLC.SWCf.adSetOft") == "-9"


def test_upkeep(peer):
    (site, ask), name = peer, "KAI-0000000053"
    site.serve()
    firmware = site.client.to("firmware")
    site.client.to("installation").run("StartDeviceTest", name)
    assert [one["Version"] for one in firmware.run("GetFirmwareVersion", name)["FirmwareVersion"]] == [
        "FuncFwDw-1",
        "ScyFwDw-1",
    ]
    firmware.run("UpdateFirmware", name, FirmwareIdentification="a/b.tgz", FirmwareModuleType="SECURITY")
    site.client.to("ad_hoc").run("SetReboot", name)
    assert [ask(one) for one in ("XSWC4.Pos.stVal", "CSLC.ScyFwDw.url", "CSLC.RbOper.stVal")] == [
        "true",
        "http://127.0.0.1:80/firmware/a/b.tgz",
        "true",
    ]


@pytest.mark.slow
def test_an_event_that_comes_as_a_visit_ends_is_not_purged_unseen(peer, monkeypatch):
    (site, ask), write, late = peer, Association.write, ["event 6 0"]

    def write_and_lose_power(link, attribute, value):
        write(link, attribute, value)
        if attribute is attributes.REPORTS_ENABLED and late:
            ask("event 2 1" if value else late.pop())

    def stored():
        return {
            one.event_type
            for one in site.query(event_search.latest_events, site.device("KAI-0000000053").id, 100)
        }

    monkeypatch.setattr(Association, "write", write_and_lose_power)
    with closing(Store(site.settings)) as store:
        visitor = EventPoller(site.settings, StoreRegistry(store, site.settings))
        visiting = asyncio.run_coroutine_threadsafe(visitor.run(), site.loop)
        try:
            eventually(lambda: stored() == {"LIGHT_EVENTS_LIGHT_ON", "MONITOR_EVENTS_LOSS_OF_POWER"})
        finally:
            visiting.cancel()
