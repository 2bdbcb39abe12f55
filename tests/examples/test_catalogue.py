"""`osgp-ws example`: one for every operation, valid, and answered by the demo as the reference says."""

import re
import time

import pytest
from lxml import etree

from osgp_ws.examples import envelopes, from_schema
from osgp_ws.model.messages import admin, configuration, light_schedules
from tests.support import soap
from tests.support.demo import demo
from tests.support.manual import page
from tests.support.site import OWNER
from tests.support.soap import Client, Fault

PLACEHOLDER = "PUT-THE-CORRELATION-UID-HERE"
_DOCUMENTED = re.compile(
    r"(?:Given the UID of (?P<earlier>[\w ]+), t|(?P<once>The first time, )t|T)he demo answers with"
    r" (?P<element>\w+)(?: (?P<text>.+))?\."
)


def operations_in_the_wsdls():
    """The request element and the path of each, by its name."""
    found = {}
    for file in (soap.REPOSITORY / "wsdl").iterdir():
        if not file.stem.endswith("Notification"):
            wsdl = etree.parse(file)
            path = wsdl.find(".//{*}address").get("location").removeprefix("http://localhost:8080")
            for operation in wsdl.iterfind("{*}portType/{*}operation"):
                request = f"{{{wsdl.getroot().nsmap['sch']}}}{operation.find('{*}input').get('name')}"
                found[f"{file.stem}/{operation.get('name')}"] = (request, path)
    return found


def documented_answers():
    sections = re.findall(r"(?m)^### (\w+) (\w+)\n\n(.*)\n\n```xml", page("docs/reference.md"))
    return {
        f"{service}/{operation}": _DOCUMENTED.fullmatch(answer) for service, operation, answer in sections
    }


def body_of(envelope):
    (body,) = etree.fromstring(envelope).find(f"{{{soap.ENVELOPE}}}Body")
    return body


@pytest.fixture
def site(new_site):
    return new_site()


def test_every_operation_has_one_that_is_valid_and_in_the_reference(site):
    operations = operations_in_the_wsdls()
    assert len(operations) == 95
    assert sorted(site.cli("example").split()) == sorted(operations) == sorted(documented_answers())
    reference = " ".join(page("docs/reference.md").split())
    for name, (request, path) in operations.items():
        printed = site.cli("example", name)
        body = body_of(printed)
        soap.assert_valid(body)
        assert (body.tag, f"POST this to {path}\n" in printed) == (request, True)
        assert " ".join(re.search(r"(?s)<soap:Body>(.*)</soap:Body>", printed)[1].split()) in reference


@pytest.mark.parametrize(
    "kind",
    [
        light_schedules.SetScheduleRequest,
        admin.CreateOrganisationRequest,
        configuration.SwitchConfigurationRequest,
    ],
)
def test_the_schema_alone_gives_a_valid_one_for_an_operation_without_written_values(kind):
    soap.assert_valid(body_of(envelopes.as_text(envelopes.build(from_schema.smallest(kind)), {})))


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        (" setlight", "PublicLightingAdHocManagement/SetLight"),
        ("ConfigurationManagement/SetConfiguration", "CoreConfigurationManagement/SetConfiguration"),
        ("DeviceManagement/UpdateDevice", "CoreDeviceManagement/UpdateDevice"),
        ("DeviceInstallation/GetStatus", "CoreDeviceInstallation/GetStatus"),
        ("SetTariffSchedule", "TariffSwitchingScheduleManagement/SetSchedule"),
    ],
)
def test_it_is_found_by_the_names_that_people_know(site, typed, found):
    assert site.cli("example", typed, "--json")["name"] == found


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["SetSchedule"], "choose PublicLightingScheduleManagement/SetSchedule or TariffSwitchingSchedule"),
        (["SetLigth"], "did you mean SetLight?"),
        (["x"], "`osgp-ws example` lists them"),
        (["SetLight", "--uid", "x"], "takes no correlation UID"),
        (["GetRequest", "--uid", ""], "is no correlation UID"),
        (["GetProtocolInfos", "--device", "x"], "names no device"),
        (["SetLight", "--device", "two words"], "is no identification"),
        (["--device", "x"], "name the operation"),
    ],
)
def test_a_mistake_is_explained(site, arguments, error):
    outcome = site.try_cli("example", *arguments)
    assert (outcome.status, outcome.out, error in outcome.error) == (1, "", True), outcome


def test_the_users_own_values_take_the_demos_places_as_text(site):
    printed = site.cli(
        "example", "GetSetLightResponse", "--org", "A&B", "--device", "<é>", "--uid", "a|||b|||1\n"
    )
    envelope = etree.fromstring(printed)
    places = ("OrganisationIdentification", "DeviceId", "CorrelationUid")
    assert [envelope.findtext(f".//{{*}}{name}") for name in places] == ["A&B", "<é>", "a|||b|||1"]


class Player:
    """Sends the examples to a demo, and holds each answer against the reference."""

    def __init__(self, running):
        self.client = Client(running.url, OWNER)
        self.examples = {example["name"]: example for example in running.cli("example", "--json")}
        self.documented = documented_answers()

    def gets_its_answer(self, name):
        documented = self.documented[name]
        try:
            answer = self._send(name)
        except Fault as fault:
            print(name, fault)
            return False
        texts = [element.text for element in answer.iter(f"{{*}}{documented['element']}")]
        return documented["text"] in texts if documented["text"] else bool(texts)

    def _send(self, name):
        example, earlier = self.examples[name], self.documented[name]["earlier"]
        envelope = example["envelope"]
        if earlier:
            sibling = f"{name.partition('/')[0]}/{earlier}"
            receipt = self._send(
                sibling if sibling in self.examples else "CoreConfigurationManagement/GetConfiguration"
            )
            envelope = envelope.replace(PLACEHOLDER, receipt.findtext(".//{*}CorrelationUid"))
        assert PLACEHOLDER not in envelope
        return self.client.post(envelope, {"Prefer": "wait=60"}, example["path"])


@pytest.mark.slow
@pytest.mark.parametrize("order", [list, reversed])
def test_the_demo_gives_each_its_documented_answer_in_either_order_and_again(order):
    with demo() as running:
        player = Player(running)
        names = list(order(list(player.examples)))
        assert [name for name in names if not player.gets_its_answer(name)] == []
        not_again = [name for name in names if not player.gets_its_answer(name)]
        assert not_again == [name for name in names if player.documented[name]["once"]]


@pytest.mark.slow
def test_the_demo_has_a_device_for_each_outcome_that_shows_it_every_time():
    with demo() as running:
        client = Client(running.url, OWNER)
        lighting = client.to("lighting")
        for device, code in (("not-registered", 202), ("in-maintenance", 304), ("someone-elses", 301)):
            assert soap.fault_of(client.configure, device).number == code
            assert device in running.directions
        unanswered = client.configure("never-answers", TimeSyncFrequency=1)
        slow = client.configure("answers-slowly", TimeSyncFrequency=1)
        assert client.poll(slow)["Result"] == "NOT FOUND"
        assert soap.fault_of(client.apply, "always-refuses").string == "Device reports failure"
        for start, operation in (
            (lambda: client.configure("fails-once", TimeSyncFrequency=1), "SetConfiguration"),
            (lambda: lighting.start("SetLight", "fails-once", LightValue={"On": True}), "SetLight"),
        ):
            time.sleep(2)
            uid = start()
            assert (lighting if operation == "SetLight" else client).result(uid, operation) == {
                "Result": "OK"
            }
            assert running.cli("request", "show", uid, "--json")["attempts"] == 2
        assert client.result(slow) == {"Result": "OK"}
        assert soap.fault_of(client.result, unanswered).string == "No response from device"
