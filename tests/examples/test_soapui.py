"""The SoapUI project: its form, its examples, and its suite against the demo."""

import re

import pytest
import requests
from lxml import etree

from osgp_ws.model.fleet import keys
from tests.support import reference, soap
from tests.support.demo import demo
from tests.support.soapui import CON, Project, text_of

# The children that SoapUI's schema allows, in its order.
ORDER = {
    "soapui-project": "(description )?settings (interface )*(testSuite )*properties wssContainer ",
    "interface": "settings endpoints (operation )*",
    "operation": "settings (call )*",
    "call": "settings encoding endpoint request ",
    "request": "settings encoding endpoint request (assertion )*",
    "testSuite": "(description )?settings runType (testCase )*properties ",
    "testCase": "(description )?settings (testStep )*properties ",
    "testStep": "settings config ",
    "config": "interface operation request |(transfers )+|delay |(condition )+",
    "transfers": "name sourceType sourceStep sourcePath targetType targetStep ",
    "condition": "name type expression targetStep ",
    "property": "name value ",
}
DOCUMENTED = {
    "set-configuration-legacy": "SetConfiguration in the alliander.com namespaces",
    "set-configuration": "SetConfiguration on OSLP",
    "switch-configuration": "SwitchConfiguration",
    "set-event-notifications": "SetEventNotifications in the alliander.com namespaces",
    "set-configuration-iec61850": "SetConfiguration on IEC 61850",
}
OUTCOMES = ["always-refuses", "never-answers", "answers-slowly", "fails-once"]
OUTCOMES += ["not-registered", "in-maintenance", "someone-elses"]


def served(site, **headers):
    return site.client.session.get(f"{site.node.url}/soapui-project.xml", headers=headers).text


@pytest.fixture
def project(sqlite_site):
    return Project(served(sqlite_site))


def body_of(project, call):
    envelope = project.expand(text_of(call, "request"), {"uid": "x" * 20, "cursor": "x"})
    return etree.fromstring(envelope).find(f"{{{soap.ENVELOPE}}}Body")[0]


def test_the_server_and_the_command_give_the_same_project_for_the_callers_address(sqlite_site):
    site = sqlite_site
    for typed in (site.node.url, f"{site.node.url}/", f"{site.node.url}/soapui-project.xml"):
        assert site.cli("soapui", "--url", typed) == served(site).strip()
    assert Project(site.cli("soapui")).properties["address"] == "http://127.0.0.1:8080"
    assert Project(served(site, Host="lights.example:81")).properties["address"] == "http://lights.example:81"
    odd = site.cli("soapui", "--url", 'https://me:secret@lights.example/a&"b')
    assert Project(odd).properties["address"] == 'https://lights.example/a&"b'
    assert ("secret" in odd, "127.0.0.1:8080" in odd) == (False, False)
    for wrong in ("localhost:8080", "http://localhost/x/?wsdl"):
        outcome = site.try_cli("soapui", "--url", wrong)
        assert (outcome.status, outcome.out, "expected a URL such as" in outcome.error) == (2, "", True)


def test_its_elements_stand_in_the_order_that_soapui_needs(project):
    checked = set()
    for element in project.root.iter(*(CON + name for name in ORDER)):
        # Without children, `interface`, `operation` and `request` are texts of a step.
        if len(element):
            checked.add(name := etree.QName(element).localname)
            assert re.fullmatch(ORDER[name], "".join(f"{etree.QName(child).localname} " for child in element))
    assert checked == set(ORDER)


def test_each_interface_is_its_wsdls_binding_with_a_valid_example_of_every_operation(sqlite_site, project):
    assert len(project.interfaces) == len(project.root.findall(f"{CON}interface")) == 13
    for name, interface in project.interfaces.items():
        wsdl = project.wsdl(name)
        binding = wsdl.find("{*}binding")
        assert interface.get("bindingName") == f"{{{wsdl.get('targetNamespace')}}}{binding.get('name')}"
        inputs = {
            one.get("name"): one.find("{*}input").get("name") for one in binding.iterfind("{*}operation")
        }
        calls = {one.get("name"): one.find(f"{CON}call") for one in interface.iterfind(f"{CON}operation")}
        assert {key: etree.QName(body_of(project, call)).localname for key, call in calls.items()} == inputs
        for call in calls.values():
            project.schema(name).assertValid(body_of(project, call))
            assert project.expand(text_of(call, "endpoint")) == wsdl.find(".//{*}address").get("location")


def test_no_call_has_the_address_the_organisation_or_the_device_but_as_a_property(project):
    texts = [element.text or "" for element in project.root.iter(f"{CON}request", f"{CON}endpoint")]
    assert {"address", "organisation", "device"} <= project.properties.keys()
    assert [value for value in project.properties.values() if any(value in text for text in texts)] == []


@reference.needed
@pytest.mark.parametrize(("folder", "case"), DOCUMENTED.items())
def test_it_has_gxfs_documented_exchanges(project, folder, case):
    def values(element):
        return [(one.tag, (one.text or "").strip()) for one in element.iter(etree.Element)]

    documented = etree.parse(reference.FOLDER / "examples" / folder / "1-request.xml").find("{*}Body/*")
    step = project.cases[case].find(f"{CON}testStep[@name='Send']/{CON}config/{CON}request")
    assert values(body_of(project, step)) == values(documented)


def test_a_real_device_with_a_documented_name_is_sent_no_documented_address(new_site):
    (site := new_site()).serve()
    lamp = site.add_lamp(identification="device-01")
    failures = Project(served(site)).play(DOCUMENTED.values())
    assert [reason.partition(":")[0] for reason in failures.values()] == [
        "Make sure that this is the demo"
    ] * 5
    assert site.received[str(lamp)] == []


@pytest.mark.slow
def test_the_suite_passes_against_the_demo_twice_and_fails_when_its_devices_are_broken(tmp_path):
    with demo() as running:
        text = requests.get(re.search(r"SoapUI +(\S+)", running.directions)[1]).text
        project = Project(text)
        assert {*DOCUMENTED.values(), "Switching", "A schedule", *OUTCOMES} <= project.cases.keys()
        assert project.play() == {}
        assert project.play() == {}

        refusing = Project(text, device="always-refuses", documentedDevice="always-refuses")
        affected = [*list(DOCUMENTED.values())[:4], "Switching", "A schedule", "The feed"]
        assert list(refusing.play(affected)) == affected

        # The device still acts, but nothing that it says can be believed.
        (wrong_key := tmp_path / "key.pem").write_text(keys.public_text(keys.generate().public_key()))
        running.cli("device", "update", "device-02", "--public-key", wrong_key)
        assert project.play(["Switching", "A schedule"]) == {
            "Switching": "Check the result (off): Not SOAP Fault (No response from device)",
            "A schedule": "Check the result: Result is OK",
        }
