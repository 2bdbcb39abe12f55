"""Every operation of every WSDL, called by an organisation that has no business with what it names."""

import re
from contextlib import closing
from types import SimpleNamespace

import pytest
from lxml import etree

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet import devices
from tests.operations import test_rights
from tests.support import administration as messages
from tests.support import soap, upkeep
from tests.support.site import Site, eventually
from tests.support.soap import Fault

# No answer to a stranger may have this word, which is in the names and texts of all that the victim has.
SECRET = "secret"
VICTIM, LAMP, SENSOR, NEW = "secret-town", "secret-lamp", "secret-eye", "secret-new"
STRANGER, DISABLED = "stranger", "disabled"
KEY, MODEL = messages.new_key(), upkeep.MODEL
ITS_LAMP, THE_VICTIM = {"DeviceIdentification": LAMP}, {"OrganisationIdentification": VICTIM}
MAKER = {"Manufacturer": {"Id": 0, "Code": "ACME", "Name": "Other", "UsePrefix": True}}
# Stands for the UID of a request of the victim that is still waiting.
ITS_REQUEST = {"CorrelationUid": None}
FILE = upkeep.firmware("b.bin") | {"Id": 1}

# What a stranger gets, where it is not a fault's code.
ONLY_ITS_OWN, SHARED, NO_RESULT = "only its own", "the catalogue, which is everyone's", "no result"

ROWS = {name: (301, ITS_LAMP | values) for name, (*_, values) in test_rights.OPERATIONS.items()} | {
    "SetDeviceVerificationKey": (301, ITS_LAMP | {"VerificationKey": KEY}),
    "lighting.SetLightMeasurementDevice": (301, ITS_LAMP | {"LightMeasurementDeviceIdentification": SENSOR}),
    "FindDevices": (ONLY_ITS_OWN, {}),
    "FindAllOrganisations": (ONLY_ITS_OWN, {}),
    "FindOrganisation": (ONLY_ITS_OWN, THE_VICTIM),
    "lighting.FindAllDevices": (ONLY_ITS_OWN, {"Page": 0}),
    "tariffs.GetDevices": (ONLY_ITS_OWN, {"Page": 0}),
    "installation.AddDevice": (204, {"Device": messages.device(NEW, MODEL, STRANGER)}),
    "installation.UpdateDevice": (301, ITS_LAMP | {"UpdatedDevice": messages.device(LAMP)}),
    "installation.FindRecentDevices": (ONLY_ITS_OWN, {}),
    "installation.AddLightMeasurementDevice": (
        204,
        {"LightMeasurementDevice": messages.sensor(NEW, MODEL, STRANGER)},
    ),
    "installation.UpdateLightMeasurementDevice": (
        301,
        {"DeviceIdentification": SENSOR, "UpdatedLightMeasurementDevice": messages.sensor(SENSOR, MODEL)},
    ),
    "firmware.FindAllManufacturers": (SHARED, {}),
    "firmware.AddManufacturer": (301, {"Manufacturer": MAKER["Manufacturer"] | {"Code": "NEW"}}),
    "firmware.ChangeManufacturer": (301, MAKER),
    "firmware.RemoveManufacturer": (301, {"ManufacturerId": "ACME"}),
    "firmware.FindAllDeviceModels": (SHARED, {}),
    "firmware.FindDeviceModel": (SHARED, {"ModelCode": "LC 3"}),
    "firmware.AddDeviceModel": (301, {"DeviceModel": MODEL | {"ModelCode": "new"}}),
    "firmware.ChangeDeviceModel": (301, {"DeviceModel": MODEL | {"Description": "new"}}),
    "firmware.RemoveDeviceModel": (301, {"DeviceModelId": "LC 3", "DeviceManufacturerId": "ACME"}),
    "firmware.FindAllFirmwares": (SHARED, MODEL),
    "firmware.FindFirmware": (SHARED, {"FirmwareId": 1}),
    "firmware.AddFirmware": (301, {"Firmware": FILE}),
    "firmware.ChangeFirmware": (301, {"Firmware": {"Description": "new", "FirmwareModuleData": {}}, "Id": 1}),
    "firmware.AddOrChangeFirmware": (301, {"Firmware": {"Identification": "new"} | FILE, "Id": 0}),
    "firmware.RemoveFirmware": (301, {"Id": 1}),
    "firmware.SaveCurrentDeviceFirmware": (
        301,
        {
            "DeviceFirmware": ITS_LAMP
            | {"InstallationDate": "2026-01-01T00:00:00Z", "Active": True, "Firmware": FILE | {"File": None}}
        },
    ),
    "firmware.GetDeviceFirmwareHistory": (301, ITS_LAMP),
    "admin.CreateOrganisation": (301, {"Organisation": messages.organisation("new", FunctionGroup="ADMIN")}),
    "admin.RemoveOrganisation": (301, THE_VICTIM),
    "admin.ActivateOrganisation": (301, {"OrganisationIdentification": DISABLED}),
    "admin.ChangeOrganisation": (301, messages.profile(STRANGER, "ADMIN")),
    "admin.UpdateDeviceAuthorisations": (
        301,
        {"DeviceAuthorisations": [messages.right(one, STRANGER, "AD_HOC") for one in ("its-own", LAMP)]},
    ),
    "admin.FindDeviceAuthorisations": (301, ITS_LAMP),
    "admin.SetOwner": (301, ITS_LAMP | {"OrganisationIdentification": STRANGER}),
    "admin.FindDevicesWhichHaveNoOwner": (301, {}),
    "admin.RemoveDevice": (301, ITS_LAMP),
    "admin.UpdateKey": (301, ITS_LAMP | {"PublicKey": KEY, "ProtocolInfoId": 4}),
    "admin.RevokeKey": (301, ITS_LAMP),
    "admin.GetProtocolInfos": (301, {}),
    "admin.UpdateDeviceProtocol": (301, ITS_LAMP | {"ProtocolInfo": messages.protocol_info("oslp")}),
    "admin.SetCommunicationNetworkInformation": (301, ITS_LAMP | {"IpAddress": "127.0.0.1"}),
    "admin.FindMessageLogs": (ONLY_ITS_OWN, {"MessageLogFilter": {"Page": 0}}),
    "requests.GetRequest": (405, ITS_REQUEST),
    "requests.CancelRequest": (405, ITS_REQUEST),
    "requests.FindFinishedRequests": (ONLY_ITS_OWN, {}),
}
_UNPOLLED = ("FindEvents", "FindScheduledTasks", "SetMaintenanceStatus", "SetDeviceAlias", "UpdateDevice")
_UNPOLLED += ("lighting.SetLightMeasurementDevice",)
POLLED = [name for name in test_rights.OPERATIONS if name not in _UNPOLLED]
ROWS |= {re.sub(r"(\w+)$", r"Get\1Response", name): (NO_RESULT, name) for name in POLLED}
# The same operations, asked in ways that name no device, or ask for another's by name.
VARIANTS = [
    ("FindEvents", ONLY_ITS_OWN, {"Page": 0}),
    ("FindScheduledTasks", 301, {}),
    ("FindDevices", ONLY_ITS_OWN, {"DeviceFilter": THE_VICTIM | {"HasTechnicalInstallation": False}}),
    ("admin.FindMessageLogs", ONLY_ITS_OWN, {"MessageLogFilter": ITS_LAMP | THE_VICTIM | {"Page": 0}}),
]
CASES = [(name, *row) for name, row in ROWS.items()] + VARIANTS
each_case = pytest.mark.parametrize(("name", "outcome", "values"), CASES, ids=[case[0] for case in CASES])


def client_and_stem(site, caller, name):
    service, _, stem = name.rpartition(".")
    return site.client_for(caller).to(service) if service else site.client_for(caller), stem


def furnish(site):
    """Returns the victim's correlation UIDs, by operation."""
    site.add_organisation(VICTIM, function_group="ADMIN")
    site.add_record("its-own", site.add_organisation(STRANGER))
    site.add_organisation(DISABLED, function_group="ADMIN")
    upkeep.add_model(site)
    upkeep.add_file(site, "a.bin", Func="R01")
    lamp = site.add_lamp(identification=LAMP, owner=VICTIM)
    site.add_record(SENSOR, VICTIM, device_type="LMD")
    site.add_record(NEW, VICTIM)
    for device in (LAMP, SENSOR, NEW, "its-own"):
        site.write(devices.grant, device, DISABLED, Group.OWNER)
    site.write(organisations.change, DISABLED, enabled=False)
    site.run(site.fleet.report(lamp, "DIAG_EVENTS_GENERAL", SECRET))
    uids = {}
    for name in POLLED:
        client, stem = client_and_stem(site, VICTIM, name)
        own_key = {"VerificationKey": site.platform_key} if "Key" in name else {}
        answer = client.call(stem, **ROWS[name][1] | own_key)
        uids[name] = answer.get("AsyncResponse", answer)["CorrelationUid"]
    eventually(lambda: all(site.request(uid).finished_at for uid in uids.values()))
    waiting = site.client_for(VICTIM).configure(LAMP, scheduled_time="2999-01-01T00:00:00Z")
    return uids | {"waiting": waiting}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def scene(request, tmp_path_factory):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    folder = tmp_path_factory.mktemp("isolation")
    with closing(Site(folder, url, firmware_url="http://127.0.0.1/firmware")) as site:
        site.serve()
        uids = furnish(site)
        # Without a dispatcher, only a call can change the database.
        site.node.stop()
        site.node = site.serve(role="web")
        yield SimpleNamespace(site=site, uids=uids)


def ask(scene, caller, name, values):
    """The fault's code or the answer, and the whole text of either."""
    if values is ITS_REQUEST:
        values = {"CorrelationUid": scene.uids["waiting"]}
    polled = values if isinstance(values, str) else None
    client, stem = client_and_stem(scene.site, caller, polled or name)
    try:
        answer = client.poll(scene.uids[polled], stem) if polled else client.call(stem, **values)
    except Fault as fault:
        answer = fault.number or fault.string
    return answer, client.response.text


def has_no_result(answer):
    return answer == 405 or (isinstance(answer, dict) and answer.get("Result") == "NOT FOUND")


@pytest.mark.slow
def test_every_operation_that_is_served_has_a_row(scene):
    prefixes = {path: f"{name}." for name, (_, path) in soap.SERVICES.items()}
    prefixes |= {soap.CONFIGURATION_PATH: "", soap.DEVICE_PATH: ""}
    served = []
    for file in (soap.REPOSITORY / "wsdl").iterdir():
        if not file.stem.endswith("Notification"):
            path = re.search('location="http://[^/]*(.*?)"', file.read_text())[1]
            wsdl = etree.fromstring(
                scene.site.client.session.get(f"{scene.site.node.url}{path}?wsdl").content
            )
            served += [prefixes[path] + one.get("name") for one in wsdl.iterfind("{*}portType/{*}operation")]
    assert sorted(served) == sorted(ROWS)
    assert len(served) == 95


@each_case
def test_a_stranger_neither_reads_nor_changes_what_is_anothers(scene, name, outcome, values):
    before = messages.contents(scene.site)
    answer, text = ask(scene, STRANGER, name, values)
    assert messages.contents(scene.site) == before
    if outcome == NO_RESULT:
        assert has_no_result(answer)
        assert not has_no_result(ask(scene, VICTIM, name, values)[0])
    elif outcome == ONLY_ITS_OWN:
        assert isinstance(answer, dict)
        assert SECRET in ask(scene, VICTIM, name, values)[1]
    elif outcome == SHARED:
        assert "ACME" in text
    else:
        assert answer == outcome
    # Fault 204 repeats the name that it was sent.
    assert SECRET not in (text.replace(NEW, "") if outcome == 204 else text)


@each_case
def test_a_disabled_organisation_gets_104_although_it_is_owner_and_admin(scene, name, outcome, values):
    before = messages.contents(scene.site)
    assert ask(scene, DISABLED, name, values)[0] == 104
    assert messages.contents(scene.site) == before
