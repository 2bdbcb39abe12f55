"""Who may ask what of which device, and the fault for each refusal."""

import pytest

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet import devices
from tests.support import lighting
from tests.support.site import OWNER, unique
from tests.support.soap import LEGACY, Fault, fault_of

JAVA = "org.opensmartgridplatform.domain.core.exceptions."
# The groups that allow it besides OWNER, its checks in order, and a minimal request.
OPERATIONS = {
    "SetConfiguration": ("CONFIGURATION", "ODAKRM", {"Configuration": {}}),
    "GetConfiguration": ("CONFIGURATION", "ODAKRM", {}),
    "SwitchConfiguration": ("CONFIGURATION", "ODAKRM", {"ConfigurationBank": 0}),
    "SetEventNotifications": ("MANAGEMENT", "ODAKRM", {}),
    "UpdateDeviceSslCertification": (
        "MANAGEMENT",
        "ODAKRM",
        {"Certification": {"certificateDomain": "a", "certificateUrl": "b"}},
    ),
    "SetDeviceVerificationKey": ("MANAGEMENT", "ODAKRM", {}),
    "FindEvents": ("MANAGEMENT", "ODR", {}),
    "SetMaintenanceStatus": ("CONFIGURATION", "DR", {"Status": False}),
    "SetDeviceAlias": ("METADATA_MANAGEMENT", "DR", {"DeviceAlias": "x"}),
    "UpdateDevice": (None, "DR", {"UpdatedDevice": {}}),
    "SetDeviceLifecycleStatus": (None, "ODR", {"DeviceLifecycleStatus": "IN_USE"}),
    "UpdateDeviceCdmaSettings": (None, "ODR", {}),
    "FindScheduledTasks": (None, "ODAKR", {}),
    "ad_hoc.SetReboot": ("AD_HOC", "ODAKRM", {}),
    "installation.GetStatus": ("AD_HOC", "ODAKR", {}),
    "installation.StartDeviceTest": ("INSTALLATION", "ODAKR", {}),
    "installation.StopDeviceTest": ("INSTALLATION", "ODAKR", {}),
    "firmware.GetFirmwareVersion": ("FIRMWARE", "ODAKRM", {}),
    "firmware.SwitchFirmware": ("FIRMWARE", "ODAKRM", {"Version": "R00"}),
    "firmware.UpdateFirmware": ("FIRMWARE", "ODAKRM", {"FirmwareIdentification": "a.bin"}),
    "lighting.SetLight": ("AD_HOC", "ODAKRM", {"LightValue": {"On": True}}),
    "lighting.GetStatus": ("AD_HOC", "ODAKR", {}),
    "lighting.ResumeSchedule": ("AD_HOC", "ODAKRM", {"IsImmediate": True}),
    "lighting.SetTransition": ("AD_HOC", "ODAKRM", {"TransitionType": "DAY_NIGHT"}),
    "lighting.SetLightMeasurementDevice": (
        "MANAGEMENT",
        "ODR",
        {"LightMeasurementDeviceIdentification": "eye"},
    ),
    "light_schedules.SetSchedule": ("SCHEDULING", "ODAKRM", {"Schedules": lighting.at("18:00")}),
    "tariffs.GetStatus": ("AD_HOC", "ODAKR", {}),
    "tariff_schedules.SetSchedule": ("TARIFF_SCHEDULING", "ODAKRM", {"Schedules": lighting.tariff("07:00")}),
}


def code(site, caller, operation, device):
    """The fault's code, or None if the call is allowed."""
    values = {"VerificationKey": site.platform_key} if "Key" in operation else OPERATIONS[operation][2]
    service, _, name = operation.rpartition(".")
    client = site.client_for(caller).to(service) if service else site.client_for(caller)
    if "eye" in values.values() and not site.query(devices.find, "eye"):
        site.add_record("eye", device_type="LMD")
    try:
        client.call(name, DeviceIdentification=device, **values)
    except Fault as fault:
        return fault.detail["Code"]
    return None


@pytest.mark.parametrize("group", [*Group, None])
@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_cell_of_the_authorisation_matrix(sqlite_site, operation, group):
    caller, device = sqlite_site.add_organisation(function_group="ADMIN"), sqlite_site.add_record()
    if group:
        sqlite_site.write(devices.grant, device, caller, group)
    is_allowed = group is not None and group in ("OWNER", OPERATIONS[operation][0])
    assert code(sqlite_site, caller, operation, device) == (None if is_allowed else "301")


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_checks_run_in_gxfs_order(site, operation):
    """All fail at first, and are put right one at a time."""
    caller, device, steps = unique("late"), unique("later"), OPERATIONS[operation][1]
    remedies = [
        ("O", "101", lambda: site.add_organisation(caller)),
        (
            "D",
            "201",
            lambda: site.add_record(device, is_activated=False, public_key=None, in_maintenance=True),
        ),
        ("A", "207", lambda: site.change(device, is_activated=True, device_lifecycle_status="UNDER_TEST")),
        ("A", "207", lambda: site.change(device, device_lifecycle_status="IN_USE")),
        ("K", "202", lambda: site.change(device, public_key=site.platform_key)),
        ("R", "301", lambda: site.write(devices.grant, device, caller, Group.OWNER)),
        ("M", "304", lambda: site.change(device, in_maintenance=False)),
    ]
    for position, (_, _, remedy) in enumerate(remedies):
        expected = next((number for step, number, _ in remedies[position:] if step in steps), None)
        assert code(site, caller, operation, device) == expected
        remedy()
    assert code(site, caller, operation, device) is None
    assert code(site, "nobody", operation, device) == ("101" if "O" in steps else "301")
    site.write(organisations.change, caller, enabled=False)
    assert code(site, caller, operation, device) == "104"


def test_functional_faults_have_gxfs_texts(site):
    def detail(caller, device):
        fault = fault_of(site.client_for(caller).start, "GetConfiguration", device)
        assert (fault.code, fault.string) == ("Server", fault.detail["Message"])
        return "; ".join(fault.detail.values()).replace(JAVA, "").replace(device, "D").replace(caller, "O")

    assert (
        detail("<nobody>", "lamp")
        == '101; UNKNOWN_ORGANISATION; WS_CORE; UnknownEntityException; Organisation with id "O" could not be found.'
    )
    assert (
        detail(OWNER, "l&mp")
        == '201; UNKNOWN_DEVICE; DOMAIN_CORE; UnknownEntityException; Device with id "D" could not be found.'
    )
    assert (
        detail(OWNER, site.add_record(public_key=None))
        == "202; UNREGISTERED_DEVICE; WS_CORE; UnregisteredDeviceException; Device D is not registered"
    )
    assert (
        detail(OWNER, site.add_record(is_activated=False))
        == "207; INACTIVE_DEVICE; WS_CORE; InactiveDeviceException; Device D is not active in the platform"
    )
    assert (
        detail(site.add_organisation(), site.add_record())
        == "301; UNAUTHORIZED; WS_CORE; NotAuthorizedException; Organisation [O] is not authorized for action"
    )
    assert detail(OWNER, site.add_record(in_maintenance=True)) == "304; DEVICE_IN_MAINTENANCE; WS_CORE; ; "
    assert (
        fault_of(site.client.start, "SetDeviceAlias", "lamp", DeviceAlias="").detail["Component"] == "WS_CORE"
    )


def test_the_old_family_gets_its_own_namespace_and_class_names(sqlite_site):
    client = sqlite_site.client_for(OWNER, family=LEGACY)
    fault = fault_of(client.start, "GetConfiguration", "lamp")
    assert (
        fault.detail["InnerException"] == "com.alliander.osgp.domain.core.exceptions.UnknownEntityException"
    )
    assert "opensmartgridplatform" not in client.response.text


RELAYS = {"RelayMap": {"Index": 1, "Address": 1, "RelayType": "LIGHT"}}
DALI = {"NumberOfLights": 1, "IndexAddressMap": {"Index": 1, "Address": 1}}
LIGHT_TYPE = "Light type (e.g. relay, dali) must match configuration type (e.g. relay, dali)."


def relays(*pairs):
    return {
        "RelayMap": [{"Index": index, "Address": address, "RelayType": "LIGHT"} for index, address in pairs]
    }


@pytest.mark.parametrize(
    ("configuration", "violation"),
    [
        ({"LightType": "RELAY", "DaliConfiguration": DALI}, LIGHT_TYPE),
        ({"LightType": "DALI", "RelayConfiguration": RELAYS}, LIGHT_TYPE),
        ({"LightType": "ONE_TO_TEN_VOLT", "RelayConfiguration": RELAYS}, LIGHT_TYPE),
        ({"LightType": "ONE_TO_TEN_VOLT_REVERSE", "DaliConfiguration": DALI}, LIGHT_TYPE),
        ({"DaliConfiguration": DALI, "RelayConfiguration": RELAYS}, LIGHT_TYPE),
        ({"LightType": "ONE_TO_TWENTY_FOUR_VOLT"}, LIGHT_TYPE),
        (
            {"DaliConfiguration": DALI | {"NumberOfLights": 2}},
            "Number of lights in dali configuration must be equal",
        ),
        (
            {"ShortTermHistoryIntervalMinutes": 20},
            "Permissable values for short term history interval minutes",
        ),
        ({"LongTermHistoryInterval": 1}, "LongTermInterval and LongTermIntervalType must both"),
        ({"LongTermHistoryInterval": 13, "LongTermHistoryIntervalType": "MONTHS"}, "LongTermInterval and"),
        ({"LongTermHistoryInterval": 31, "LongTermHistoryIntervalType": "DAYS"}, "LongTermInterval and"),
        ({"TlsPortNumber": 0}, "The TLS port number must be between 1 and 65535."),
        ({"RelayConfiguration": relays((1, 1), (1, 2))}, "Two RelayMap entries have the same Index"),
        ({"RelayConfiguration": relays((1, 1), (2, 1))}, "Two RelayMap entries have the same Address"),
        ({"CommunicationTimeout": -1}, "CommunicationTimeout must not be negative"),
        ({"SwitchingDelays": [1, -1]}, "SwitchingDelays must not be negative"),
        (
            {"RelayLinking": [{"MasterRelayIndex": 1, "MasterRelayOn": True}] * 101},
            "RelayLinking may occur at most 100",
        ),
        (None, "The Configuration element is missing"),
    ],
)
def test_a_value_rule_gives_401_before_any_other_check(sqlite_site, configuration, violation):
    detail = fault_of(
        sqlite_site.client_for("nobody").start, "SetConfiguration", "none", Configuration=configuration
    ).detail
    assert (detail["Code"], detail["InnerException"]) == ("401", f"{JAVA}ValidationException")
    assert detail["InnerMessage"].startswith(f"Validation Exception, violations: {violation}")
    assert detail["InnerMessage"].endswith("; ")


@pytest.mark.parametrize(
    "configuration",
    [
        {"LightType": "DALI"},
        {"LightType": "ONE_TO_TEN_VOLT"},
        {
            "DaliConfiguration": {
                "NumberOfLights": 1,
                "IndexAddressMap": [{"Index": 1, "Address": a} for a in (5, 6)],
            }
        },
        {"LongTermHistoryInterval": 30, "LongTermHistoryIntervalType": "DAYS"},
    ],
)
def test_what_no_rule_forbids_is_sent(sqlite_site, configuration):
    assert sqlite_site.client.apply(sqlite_site.add_lamp(), **configuration) == {"Result": "OK"}
