"""Follows docs/contributing.md in a copy of the checkout. `make recipes` runs this, as it needs the generators."""

import copy
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import zeep
from lxml import etree

from tests.support import alarms, manual, soap
from tests.support.rollouts import arguments
from tests.support.site import OWNER, clean_environment, eventually

PAGE = "docs/contributing.md"


def copy_under_the_new_name(file):
    tree = etree.parse(file)
    for part in tree.xpath("/*/*[starts-with(@name, 'SetEventNotifications')]"):
        part.addnext(twin := copy.deepcopy(part))
        twin.set("name", part.get("name").replace("SetEventNotifications", "MuteEvents"))
        for element in twin.xpath(".//*[@name='EventNotifications' or @name='DistinctEventNotifications']"):
            element.getparent().remove(element)
    tree.write(file)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for part in ("src", "xsd", "wsdl", "migrations", "tools", "docs"):
        shutil.copytree(soap.REPOSITORY / part, folder / part)
    shutil.copy(soap.REPOSITORY / "pyproject.toml", folder)
    copy_under_the_new_name(folder / "xsd/devicemanagement-ws-core.xsd")
    (folder / "src/osgp_ws/memo.py").write_text(*manual.blocks(PAGE, "python"))
    for name, context, added in re.findall(
        r"--- (.*)\n (.*\n)((?:\+.*\n)+)", "".join(manual.blocks(PAGE, "diff"))
    ):
        text = (folder / name).read_text()
        assert text.count(context) == 1, context
        (folder / name).write_text(text.replace(context, context + re.sub(r"(?m)^\+", "", added)))
    subprocess.run([sys.executable, folder / "tools/generate.py"], check=True)
    return folder


def launcher(checkout):
    return ["env", f"PYTHONPATH={checkout}/src", sys.executable, "-m", "osgp_ws"]


def test_the_result_passes_the_type_and_layer_checks(checkout):
    for tool in ("mypy", "lint-imports"):
        command = ["env", f"PYTHONPATH={checkout}/src", Path(sys.executable).with_name(tool)]
        done = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout


def test_the_new_operation_works_on_every_protocol_for_a_client_made_from_the_wsdl(checkout, new_site):
    site = new_site()
    client = zeep.Client(f"{site.serve(launcher=launcher(checkout)).url}{soap.DEVICE_PATH}?wsdl")
    client.set_default_soapheaders(
        {"OrganisationIdentification": OWNER, "UserName": "u", "ApplicationName": "a"}
    )

    lamps, controller = [site.add_lamp("oslp"), site.add_lamp("oslp-2016")], site.add_controller()
    for name in map(str, (*lamps, controller)):
        poll = {"CorrelationUid": client.service.MuteEvents(name).CorrelationUid, "DeviceId": name}
        eventually(lambda poll=poll: client.service.GetMuteEventsResponse(poll).Result == "OK")
    assert [lamp.event_mask for lamp in lamps] == [0, 0]
    assert site.received[str(controller)] == [("CSLC.EvnBuf[CF].enbEvnType", "0")]


def test_the_new_operation_has_an_example_that_works(checkout, new_site):
    site = new_site()
    site.serve(launcher=launcher(checkout))
    lamp = site.add_lamp(identification="device-02")
    envelope = subprocess.check_output([*launcher(checkout), "example", "MuteEvents"])
    assert site.client.session.post(site.node.url + soap.DEVICE_PATH, envelope).ok
    assert eventually(lambda: lamp.event_mask == 0)
    assert "### CoreDeviceManagement GetMuteEventsResponse" in (checkout / "docs/reference.md").read_text()


def test_the_new_protocol_can_be_rolled_out_to_and_undone(checkout, new_site):
    site = new_site()
    site.serve(launcher=launcher(checkout))

    def cli(*words):
        subprocess.run([*launcher(checkout), *words], env=clean_environment(**site.variables), check=True)

    cli("device", "add", "note-1", "--owner", OWNER, "--protocol", "memo", "--host", "127.0.0.1")
    cli(*arguments(site, ["note-1"], {"TimeSyncFrequency": 60}), "--wait")
    assert site.client.read("note-1") == {"TimeSyncFrequency": "60"}
    cli("rollout", "undo", "1", "--wait")
    assert site.client.read("note-1") == {"TimeSyncFrequency": "86400"}


def test_the_new_kind_of_alarm_opens_on_its_event(checkout, new_site):
    site = new_site()
    site.serve(launcher=launcher(checkout))
    alarms.report(site, lamp := site.add_lamp(), "MONITOR_EVENTS_LONG_BUFFER_FULL")
    command = [*launcher(checkout), "alarm", "list", "--kind", "buffer_full", "--json"]
    listed = json.loads(subprocess.check_output(command, env=clean_environment(**site.variables)))
    assert [(one["device"], one["kind"]) for one in listed] == [(str(lamp), "buffer_full")]
