"""Simulated devices that know only GXF's key and numbers: there, checked, and back."""

import base64
import json
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import psycopg
import pytest

from osgp_ws.model import clock
from osgp_ws.model.fleet import keys
from osgp_ws.model.network import Endpoint
from osgp_ws.oslp.translation import DIALECTS
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.simulator.iec61850 import Iec61850Controller
from osgp_ws.simulator.oslp_device import OslpDevice
from tests.support import manual, tools
from tests.support.postgres import free_port
from tests.support.site import COMMAND, clean_environment, eventually

GXF_KEY = keys.generate()


def add_lamp(site, gxf, name, number=40000, **in_gxf):
    fleet = site.fleets[0] if site.fleets else site.new_fleet(Endpoint("127.0.0.1", free_port()))
    lamp = fleet.add(
        OslpDevice(name, DIALECTS["oslp"], sequence_number=number, trusted_key=GXF_KEY.public_key())
    )
    gxf.add_controller(name)
    held = {"device_uid": base64.b64encode(lamp.uid).decode(), "sequence_number": number}
    gxf.add("oslp_device", device_identification=name, **held | {"public_key": lamp.public_key} | in_gxf)
    return lamp


def move(site, gxf):
    site.cli(*gxf.command(site.folder), "--oslp-port", site.fleet.port)


def import_key(site):
    (file := site.folder / "key.der").write_bytes(keys.private_der(GXF_KEY))
    site.cli("key", "import", file, "--activate")


def causes(site, *options):
    outcome = site.try_cli("gxf", "check", "--json", *options)
    found = {one["device"]: one["cause"] or one["state"] for one in json.loads(outcome.out)["devices"]}
    return outcome.status, {name: cause.partition(":")[0].partition(",")[0] for name, cause in found.items()}


@pytest.mark.slow
def test_the_plan_takes_a_fleet_there_and_back(new_site, database, gxf, monkeypatch):
    site = new_site(database)
    monkeypatch.chdir(site.folder)
    lamp = add_lamp(site, gxf, "lamp", 65535)
    site.controllers.append(controller := Iec61850Controller("cabinet", lambda *_: None))
    gxf.add_controller("cabinet", protocol_info_id=4)
    gxf.add("iec61850_device", device_identification="cabinet", port=controller.listen())
    Path("oslp_platform_private.der").write_bytes(keys.private_der(GXF_KEY))
    Path("firmware").mkdir()
    rehearse, check, back = manual.blocks("docs/moving.md")

    def follow(block, *more):
        for line in block.replace("\\\n", "").splitlines():
            words = shlex.split(line, comments=True)
            words = [
                gxf.urls.get(option[2:], word) for option, word in zip(["", *words], words, strict=False)
            ]
            if words[0] == "osgp-ws":
                told = site.cli(*words[1:], *(more if words[1] == "gxf" else ()))
        return told

    follow(rehearse, "--oslp-port", site.fleet.port)
    site.serve()
    assert follow(check) == "2 answered."
    assert (site.messages(lamp), lamp.registrations) == (["getStatusRequest"], 0)
    site.node.stop()
    move(site, gxf)
    site.change(lamp, network_address="127.0.0.2")
    follow(back)
    for name in ("core", "oslp"):
        gxf.run(Path("back.sql").read_text(), on=name)
    assert gxf.run("SELECT sequence_number FROM oslp_device", on="oslp") == [{"sequence_number": 0}]
    assert lamp.sequence_number == 0
    assert [row["network_address"] for row in gxf.run("SELECT * FROM device ORDER BY id")] == [
        "127.0.0.2",
        "127.0.0.1",
    ]


@pytest.mark.slow
def test_the_check_names_each_cause(new_site, gxf):
    site = new_site()
    add_lamp(site, gxf, "good")
    add_lamp(site, gxf, "ahead", sequence_number=20000)
    add_lamp(site, gxf, "swapped", public_key=keys.public_text(keys.generate().public_key()))
    add_lamp(site, gxf, "revoked", public_key=None)
    gxf.add_controller("spare", is_activated=False)
    gxf.add_controller("away", protocol_info_id=4)
    gxf.add("iec61850_device", device_identification="away", port=free_port())
    move(site, gxf)
    assert "start `osgp-ws serve` first" in site.try_cli("gxf", "check").error
    site.serve()
    status, found = causes(site)
    assert (status, found["good"], found["ahead"]) == (1, "wrong platform key", "wrong platform key")
    import_key(site)
    assert causes(site) == (
        1,
        {
            "good": "answered",
            "ahead": "sequence number out of step",
            "swapped": "wrong device key",
            "revoked": "no device key",
            "spare": "not in use",
            "away": "unreachable",
        },
    )


@pytest.mark.slow
def test_the_check_does_not_wait_for_ever_behind_an_earlier_request(new_site):
    (site := new_site(oslp_timeout=120)).serve()
    good, busy = site.add_lamp(), site.add_lamp(behaviour=Behaviour.SILENT)
    site.client.configure(busy)
    assert causes(site, "--answer-within", 4) == (1, {str(good): "answered", str(busy): "no result yet"})


@pytest.mark.slow
def test_an_interrupted_check_reports_what_it_knows(new_site):
    (site := new_site()).serve()
    first = site.add_lamp(identification="a")
    site.add_lamp(identification="b")
    options = {"env": clean_environment(**site.variables), "stdout": subprocess.PIPE}
    # A shell starts its background jobs with SIGINT ignored.
    command = ["env", "--default-signal=INT", *COMMAND, "gxf", "check", "--json", "--rate", "0.1"]
    with subprocess.Popen(command, **options) as check:
        eventually(lambda: site.cli("request", "list", "--state", "succeeded", "--json"))
        check.send_signal(signal.SIGINT)
        found = json.load(check.stdout)["devices"]
    assert [(one["device"], one["cause"] or one["state"]) for one in found] == [
        (str(first), "answered"),
        ("b", "not asked"),
    ]
    assert check.returncode == 1


@pytest.mark.slow
def test_the_platform_that_heard_a_device_last_has_its_number(new_site, gxf):
    site = new_site()
    lamp = add_lamp(site, gxf, "lamp", 100)
    import_key(site)
    move(site, gxf)
    site.serve()
    site.client.read(lamp)
    gxf.run("UPDATE oslp_device SET sequence_number = 7", on="oslp")
    move(site, gxf)
    assert site.device(lamp).sequence_number == 101
    gxf.run("UPDATE device SET last_successful_connection_timestamp = %s", [clock.iso(clock.now())])
    move(site, gxf)
    assert site.device(lamp).sequence_number == 7


@pytest.mark.slow
def test_the_way_back_is_safe_whatever_a_device_is_called(new_site, database, gxf):
    site = new_site(database)
    names = ["o'clock';--", "back\\", "$$", ":name", "%s", "灯\U0001f4a1", "\\q"]
    uids = [f"{number:A>16}" for number in range(len(names))]
    for name, uid in zip(names, uids, strict=True):
        gxf.add_controller(name)
        gxf.add("oslp_device", device_identification=name, device_uid=uid, sequence_number=1)
    site.cli(*gxf.command(site.folder))
    for name in names:
        site.change(name, device_uid=None)
    # Each gets another's UID, which GXF's unique index must survive.
    today = [(name, uids[n - 1], n + 10, f"127.0.0.{n + 2}") for n, name in enumerate(names)]
    for name, uid, number, address in today:
        site.change(name, device_uid=uid, sequence_number=number, network_address=address)
    site.add_record("only-here")
    tools.require("psql", psql := shutil.which("psql"))
    script = site.cli("gxf", "hand-back")
    options = {"input": script, "capture_output": True, "text": True, "check": True}
    said = [
        subprocess.run([psql, "-Xv", "ON_ERROR_STOP=1", gxf.owners[one]], **options)
        for one in ("core", "oslp")
    ]
    theirs = zip(
        gxf.run(
            "SELECT device_identification, device_uid, sequence_number FROM oslp_device ORDER BY id",
            on="oslp",
        ),
        gxf.run("SELECT network_address FROM device ORDER BY id"),
        strict=True,
    )
    assert [tuple((adapter | core).values()) for adapter, core in theirs] == today
    assert [one.stderr for one in said] == ["WARNING:  GXF has no device only-here: add it there\n", ""]
    with pytest.raises(psycopg.Error, match="neither the core database"):
        gxf.run(script, on="iec61850")
