"""The examples, posted unchanged: GXF's five, and our own."""

import re

import pytest
from google.protobuf import text_format
from lxml import etree

from osgp_ws.iec61850 import attributes
from tests.support import reference
from tests.support.site import Site
from tests.support.soap import REPOSITORY, as_values

UID = re.compile(r"LianderNetManagement\|\|\|[\w-]+\|\|\|\d{17}")
NOT_IN_THE_REQUEST = (
    "shortTermHistoryIntervalMinutes",
    "meterType",
    "longTermHistoryInterval",
    "longTermHistoryIntervalType",
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("examples"))
    site.serve()
    site.lamps = {
        "device-01": site.add_lamp("oslp-2016", "device-01"),
        "device-02": site.add_lamp("oslp", "device-02"),
    }
    site.controller = site.add_controller("KAI-0000000053")
    yield site
    site.close()


def canonical(xml):
    return re.sub(r"\|\d{17}", "|", etree.canonicalize(xml, strip_text=True))


def play(site, name):
    folder = reference.FOLDER / "examples" / name
    site.received.clear()
    site.client.post((folder / "1-request.xml").read_bytes())
    accepted = site.client.response.text
    assert canonical(accepted) == canonical((folder / "2-accepted.xml").read_text())
    site.client.post(
        UID.sub(UID.search(accepted)[0], (folder / "3-poll.xml").read_text()), {"Prefer": "wait=30"}
    )
    assert canonical(site.client.response.text) == canonical((folder / "4-result.xml").read_text())
    return (folder / "device-receives.txt").read_text()


@reference.needed
@pytest.mark.parametrize(
    ("name", "vector"),
    [
        ("set-configuration-legacy", "example_set_configuration_tls"),
        ("set-configuration", None),
        ("switch-configuration", "example_switch_configuration"),
        ("set-event-notifications", "example_set_event_notifications"),
    ],
)
def test_an_oslp_example_gives_its_documented_answers_and_message(site, name, vector):
    documented = text_format.Parse(play(site, name), site.lamps["device-01"].dialect.messages.Message())
    for field in NOT_IN_THE_REQUEST if name == "set-configuration" else ():
        documented.setConfigurationRequest.ClearField(field)
    assert site.received["device-01"] == [documented.SerializeToString()]
    assert vector is None or site.received["device-01"] == [reference.payload(vector)]


@reference.needed
def test_the_iec61850_example_leaves_exactly_its_18_values(site):
    documented = dict(re.findall(r"^  (\S+): (.*)$", play(site, "set-configuration-iec61850"), re.MULTILINE))
    held = {one.name: site.controller.get(one) for one in attributes.CONFIGURATION if one.name in documented}
    assert len(documented) == len(site.received["KAI-0000000053"]) == 18
    for values in (held, dict(site.received["KAI-0000000053"])):
        assert {
            name: str(value).lower() if isinstance(value, bool) else str(value)
            for name, value in values.items()
        } == documented


@pytest.mark.parametrize(
    "file",
    sorted(
        set((REPOSITORY / "examples").glob("*.xml")) - set((REPOSITORY / "examples").glob("*-result.xml"))
    ),
    ids=lambda file: file.stem,
)
def test_our_own_example_works(site, file):
    service = {"schedule": "light_schedules", "light": "lighting"}.get(file.stem.removeprefix("set-"))
    client = site.client.to(service) if service else site.client
    answer = as_values(client.post(file.read_bytes()))
    if file.stem.startswith("find"):
        assert "Page" in answer
        return
    poll = file.with_stem(file.stem.removesuffix("-iec61850") + "-result").read_text()
    poll = poll.replace("PUT-THE-CORRELATION-UID-HERE", answer["AsyncResponse"]["CorrelationUid"])
    assert as_values(client.post(poll, {"Prefer": "wait=30"}))["Result"] == "OK"
