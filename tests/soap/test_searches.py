import dataclasses
from datetime import UTC, datetime

import pytest

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.messages.devices import DeviceFilter
from osgp_ws.store.fleet import devices
from tests.conftest import DATABASES
from tests.support.site import OWNER, Site
from tests.support.soap import fault_of, listed


@pytest.fixture(scope="module", params=DATABASES)
def town(request, tmp_path_factory):
    """Three devices of Town, set up as an operator would, and one of a stranger."""
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    site = Site(tmp_path_factory.mktemp("town"), url)
    site.serve()
    site.cli("org", "add", "Town", "--name", "Town of Ærø")
    site.cli("org", "add", "Stranger", "--admin")
    fleet = {
        "A-1": [
            "alias=Église 100%",
            "container_city=Arnhem",
            "container_street=Main_St",
            "container_number=12",
            "device_type=SSLD",
            "is_activated=true",
            "manufacturer=Kaifa",
            "manufacturer_code=KAI",
            "model_code=AS101",
            "firmware_functional=r01",
        ],
        "a-2": [
            "alias=[x] a.b\\",
            "container_city=Utrecht",
            "container_postal_code=3511 AA",
            "container_municipality=Utrecht",
            "in_maintenance=true",
            "technical_installation_date=2020-01-31",
            "firmware_m_bus=M7",
        ],
        "b-3": [
            "device_type=LMD",
            "sensor_code=E-01",
            "sensor_color=#c9eec9",
            "sensor_digital_input=1",
            "container_street=MainXSt",
        ],
    }
    for name, settings in fleet.items():
        site.cli(
            "device",
            "add",
            name,
            "--owner",
            "Town" if name != "b-3" else "Stranger",
            "--protocol",
            "oslp",
            *(f"--set={one}" for one in settings),
        )
    site.cli("device", "grant", "b-3", "Town", "MONITORING")
    site.add_record("c-4", "Stranger")
    site.town = site.client_for("Town")
    yield site
    site.close()


def names(client, paging=None, **wanted):
    order = [field.metadata["name"] for field in dataclasses.fields(DeviceFilter)]
    given = {"HasTechnicalInstallation": False} | wanted
    answer = client.call(
        "FindDevices", **(paging or {}), DeviceFilter={name: given.get(name) for name in order}
    )
    return " ".join(device["DeviceIdentification"] for device in listed(answer.get("Devices")))


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ({}, "b-3 a-2 A-1"),
        ({"Alias": "", "City": ""}, "b-3 a-2 A-1"),
        ({"DeviceIdentification": "a"}, ""),
        ({"DeviceIdentification": "a-?"}, "a-2 A-1"),
        ({"DeviceIdentification": "a-1", "ExactMatch": True}, ""),
        ({"DeviceIdentification": "A-1", "ExactMatch": True, "City": "arn*"}, "A-1"),
        ({"Alias": "éGLISE*%"}, "A-1"),
        ({"Alias": "%"}, ""),
        ({"Alias": "[x] a.b\\"}, "a-2"),
        ({"Alias": "[x] a.b\\' OR 1=1"}, ""),
        ({"Street": "main_st"}, "A-1"),
        ({"Number": "1?"}, "A-1"),
        ({"PostalCode": "3511*", "Municipality": "utrecht"}, "a-2"),
        ({"DeviceType": "?md"}, "b-3"),
        ({"Manufacturer": "Kaifa", "Model": "as*"}, "A-1"),
        ({"Owner": "*ærø"}, "a-2 A-1"),
        ({"DeviceExternalManaged": "EXTERNAL_MANAGEMENT"}, "b-3"),
        ({"DeviceExternalManaged": "INTERNAL_MANAGEMENT"}, "a-2 A-1"),
        ({"DeviceActivated": "ACTIVE"}, "A-1"),
        ({"DeviceActivated": "INACTIVE", "DeviceInMaintenance": "ACTIVE"}, "b-3"),
        ({"DeviceInMaintenance": "IN_MAINTENANCE"}, "a-2"),
        (
            dict.fromkeys(("DeviceExternalManaged", "DeviceActivated", "DeviceInMaintenance"), "BOTH"),
            "b-3 a-2 A-1",
        ),
        ({"HasTechnicalInstallation": True}, "a-2"),
        ({"FirmwareModuleType": "FUNCTIONAL", "FirmwareModuleVersion": "R*"}, "A-1"),
        ({"FirmwareModuleType": "M_BUS", "FirmwareModuleVersion": "*"}, "a-2"),
        ({"FirmwareModuleType": "SECURITY"}, "b-3 a-2 A-1"),
        (
            {"DeviceIdentificationsToUse": ["A-1", "a-2", "c-4"], "DeviceIdentificationsToExclude": ["a-2"]},
            "A-1",
        ),
        ({"OrganisationIdentification": "Stranger"}, "b-3 a-2 A-1"),
        ({"SortDir": "asc"}, "A-1 a-2 b-3"),
        ({"SortDir": "ASC"}, "b-3 a-2 A-1"),
        ({"SortDir": "asc", "SortedBy": "alias"}, "a-2 A-1 b-3"),
        ({"SortedBy": "containerAddress.city"}, "b-3 a-2 A-1"),
        ({"SortDir": "asc", "SortedBy": "containerStreet"}, "b-3 A-1 a-2"),
    ],
    ids=str,
)
def test_a_filter_finds_its_devices(town, wanted, expected):
    assert names(town.town, **wanted) == expected


def test_only_net_management_may_search_for_another_organisation(town):
    assert names(town.client) == ""
    assert names(town.client, OrganisationIdentification="Stranger") == "c-4 b-3"
    assert (
        town.client.call(
            "FindDevices", DeviceFilter={"OrganisationIdentification": "x", "HasTechnicalInstallation": False}
        )
        == {}
    )


@pytest.mark.parametrize(
    ("asked", "count", "page"),
    [
        ({}, 3, "1 15 0"),
        ({"PageSize": 2, "Page": 1}, 1, "2 2 1"),
        ({"PageSize": 9999, "Page": 2**31 - 1}, 0, "1 500 2147483647"),
        ({"PageSize": 1, "UsePages": False}, 3, "1 3 0"),
    ],
)
def test_paging(town, asked, count, page):
    answer = town.town.call("FindDevices", **asked)
    assert (len(listed(answer.get("Devices"))), " ".join(answer["Page"].values())) == (count, page)
    assert (answer["Message"], answer["Argument"]) == ("", "")


@pytest.mark.parametrize(
    ("wanted", "named"),
    [
        ({"paging": {"PageSize": 0}}, "PageSize"),
        ({"paging": {"Page": -1}}, "Page"),
        ({"SortedBy": "id; drop"}, "SortedBy"),
        ({"Manufacturer": "kaifa"}, "manufacturer"),
        ({"FirmwareModuleVersion": "1"}, "FirmwareModuleType"),
        ({"Alias": "?" * 256}, "at most 255"),
        ({"DeviceIdentificationsToUse": ["x"] * 10_001}, "at most 10000"),
    ],
)
def test_a_bad_search_says_what_is_wrong(town, wanted, named):
    assert named in fault_of(names, town.town, **wanted).detail["InnerMessage"]


def test_the_longest_lists_are_searched(town):
    filler = [f"x{n}" for n in range(9999)]
    assert (
        names(town.town, DeviceIdentificationsToUse=[*filler, "a-2"], DeviceIdentificationsToExclude=filler)
        == "a-2"
    )


def test_a_device_is_shown_by_its_kind(town):
    sensor, _, controller = town.town.call("FindDevices")["Devices"]
    assert (sensor["Owner"], sensor["Organisations"]) == ("Stranger", ["Stranger", "Town"])
    assert sensor["DeviceAuthorizations"][1] == {"functionGroup": "MONITORING", "organisation": "Town"}
    assert sensor["LightMeasurementDevice"] == {
        "DeviceIdentification": "b-3",
        "Code": "E-01",
        "Color": "#c9eec9",
        "DigitalInput": "1",
    }
    assert not {"HasSchedule", "PublicKeyPresent", "OutputSettings", "DeviceUid"} & sensor.keys()
    assert (controller["Owner"], controller["PublicKeyPresent"], controller["HasSchedule"]) == (
        "Town of Ærø",
        "false",
        "false",
    )
    assert controller["DeviceModel"] == {
        "Manufacturer": {"Name": "Kaifa", "ManufacturerId": "KAI", "UsePrefix": "false"},
        "ModelCode": "AS101",
    }


def test_only_net_management_sees_other_organisations(town):
    def every(client):
        return [
            one["OrganisationIdentification"]
            for one in listed(client.call("FindAllOrganisations")["Organisations"])
        ]

    assert every(town.client) == [OWNER, "Stranger", "Town"]
    assert every(town.client_for("Stranger")) == ["Stranger"]
    assert (
        town.client.call("FindOrganisation", OrganisationIdentification="Town")["Organisation"]["Name"]
        == "Town of Ærø"
    )
    assert town.town.call("FindOrganisation", OrganisationIdentification="Stranger") == {}
    for search in ("FindAllOrganisations", "FindDevices", "FindEvents", "FindScheduledTasks"):
        assert fault_of(town.client_for("nobody").call, search).number == 101


def test_events_that_devices_sent_are_found_by_those_who_may(site):
    def found(client, **asked):
        return [one["description"] for one in listed(client.call("FindEvents", **asked).get("Events"))]

    owner, manager, watcher = (site.client_for(site.add_organisation()) for _ in range(3))
    lamp = site.add_lamp(owner=owner.organisation)
    site.write(devices.grant, str(lamp), manager.organisation, Group.MANAGEMENT)
    site.write(devices.grant, str(lamp), watcher.organisation, Group.MONITORING)
    for day, event, text, index in (
        (2, "LIGHT_EVENTS_LIGHT_ON", "50%_on*", 0),
        (3, "LIGHT_EVENTS_LIGHT_OFF", "Off", 3),
        (1, "LIGHT_EVENTS_LIGHT_OFF", "old", 2),
        (4, "MONITOR_DOOR_OPENED", "door", 0),
    ):
        assert site.run(site.fleet.report(lamp, event, text, index, datetime(2026, 1, day, tzinfo=UTC)))

    assert (
        found(owner)
        == found(manager)
        == found(owner, DeviceIdentification=str(lamp))
        == ["door", "Off", "50%_on*", "old"]
    )
    assert found(watcher) == []
    assert found(owner, From="2026-01-02T01:00:00+01:00", Until="2026-01-03T00:00:00") == ["Off", "50%_on*"]
    assert found(
        owner, From="0001-01-01T00:00:00+01:00", Until="9999-12-31T23:59:59.9999999-01:00", PageSize=3, Page=1
    ) == ["old"]
    assert found(owner, EventTypes=["LIGHT_EVENTS_LIGHT_ON", "MONITOR_DOOR_OPENED"]) == ["door", "50%_on*"]
    assert found(owner, Description="50%_on*", DescriptionStartsWith="o") == ["50%_on*", "old"]
    assert found(owner, DescriptionStartsWith="?o") == ["door"]
    statuses = owner.call("FindDevices")["Devices"]["RelayStatuses"]
    assert [
        (one["Index"], one["LastKnownState"], one["LastSwitchingEventTime"][:10]) for one in statuses
    ] == [
        ("2", "true", "2026-01-02"),
        ("3", "false", "2026-01-03"),
    ]


def test_scheduled_tasks_are_listed_until_they_finish(site):
    admin, user = (
        site.client_for(site.add_organisation(function_group="ADMIN")),
        site.client_for(site.add_organisation()),
    )
    lamp = site.add_lamp(owner=user.organisation)
    site.write(devices.grant, str(lamp), admin.organisation, Group.CONFIGURATION)
    mine, _ = (client.configure(lamp, scheduled_time="2999-01-01T01:00:00+01:00") for client in (admin, user))
    task = admin.call("FindScheduledTasks")["ScheduledTask"]
    assert list(task.values())[2:] == [
        "CORE",
        "1.0",
        admin.organisation,
        str(lamp),
        "SET_CONFIGURATION",
        "2999-01-01T00:00:00.000Z",
        "NEW",
    ]
    assert len(user.call("FindScheduledTasks", DeviceIdentification=str(lamp))["ScheduledTask"]) == 2
    assert fault_of(user.call, "FindScheduledTasks").number == 301
    site.hasten(mine)
    admin.result(mine)
    assert admin.call("FindScheduledTasks") == {}
