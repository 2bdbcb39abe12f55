"""Adding, describing and removing devices, over SOAP."""

from datetime import datetime, timedelta

import pytest

from osgp_ws.model import clock
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables import fleet as tables
from tests.support import administration
from tests.support.administration import (
    activity,
    admin,
    device,
    install,
    installer,
    new_model,
    rights_on,
    sensor,
)
from tests.support.site import OWNER, unique
from tests.support.soap import fault_of, listed

PLACE = {
    "ContainerAddress": {"c:City": "Arnhem", "c:Street": "Markt", "c:Number": 11},
    "GpsLatitude": 51.98,
    "GpsLongitude": 5.91,
}


def found(site, name, caller=OWNER):
    wanted = {"DeviceIdentification": name, "HasTechnicalInstallation": False}
    return site.client_for(caller).call("FindDevices", DeviceFilter=wanted).get("Devices")


def recent(site, caller):
    return listed(installer(site, caller).call("FindRecentDevices").get("Devices"))


@pytest.mark.slow
def test_a_user_adds_a_device_for_an_owner(site):
    name, model, owner, fitter = (
        unique("new"),
        new_model(site),
        site.add_organisation(),
        site.add_organisation(),
    )
    ignored = {"Activated": True, "HasSchedule": True, "PublicKeyPresent": True}
    as_documented = model | {"Description": "Ignored", "Metered": True}
    installer(site, fitter).call(
        "AddDevice", Device=device(name, as_documented, owner, "<é>", **PLACE, **ignored)
    )
    assert recent(site, owner) == [
        {
            "DeviceIdentification": name,
            "Alias": "<é>",
            "Owner": owner,
            "ContainerAddress": {"City": "Arnhem", "Street": "Markt", "Number": "11"},
            "GpsLatitude": "51.98",
            "GpsLongitude": "5.91",
            "Activated": "false",
            "HasSchedule": "false",
            "DeviceModel": model,
        }
    ]
    shown = found(site, name, owner)
    assert (shown["DeviceLifecycleStatus"], shown["PublicKeyPresent"]) == ("NEW_IN_INVENTORY", "false")
    assert (shown["DeviceModel"]["Description"], shown["DeviceModel"]["Manufacturer"]["Name"]) == (
        "Grey",
        "Maker",
    )
    assert (recent(site, fitter), activity(site, name)[0][:2]) == (
        [],
        (f"tester of {fitter} (SOAP)", "added device"),
    )


def test_add_device_checks_in_gxfs_order(site):
    """All is wrong at first, and is put right one at a time."""
    model, taken, name = new_model(site), site.add_record(device_type="SSLD"), unique("new")

    def fault(caller, *given):
        return fault_of(installer(site, caller).call, "AddDevice", Device=device(*given)).detail

    code = model["ModelCode"].lower()
    assert list(fault("nobody", taken, model | {"ModelCode": code}, "").values())[1:] == [
        "WS_CORE",
        "java.lang.AssertionError",
        f'Model code "{code}" and Manufacturer "MAKE" do not identify an existing device model.',
    ]
    for given in ((taken, model, ""), (taken, model, "no one"), ("a|b", model, OWNER)):
        assert fault("nobody", *given)["InnerMessage"].endswith("violations: Invalid identification; ")
    assert '"nobody"' in fault("nobody", taken, model, "none")["InnerMessage"]
    assert fault(OWNER, taken, model, "none")["InnerMessage"] == f"Device with id {taken} already exists."
    assert fault(OWNER, name, model, "none")["Code"] == "101"
    assert site.query(devices.find, name) is None


@pytest.mark.parametrize("missing", [["Owner"], ["DeviceModel"], ["Owner", "DeviceModel"]])
def test_owner_and_model_are_required_to_add_a_device_but_not_to_update_one(site, missing):
    name, client = unique("new"), installer(site)
    whole = device(name, new_model(site))
    partial = whole | dict.fromkeys(missing) | {"Alias": "Square"}
    fault = fault_of(client.call, "AddDevice", Device=partial)
    assert (fault.code, fault.string, fault.kind) == ("Client", "Validation error", "ValidationError")
    assert all(element in problem for element, problem in zip(missing, fault.problems, strict=True))
    assert site.query(devices.find, name) is None
    client.call("AddDevice", Device=whole)
    client.call("UpdateDevice", DeviceIdentification=name, UpdatedDevice=partial)
    assert site.device(name).alias == "Square"


def test_its_owner_or_an_admin_may_add_a_device_again_until_it_has_registered(site):
    owner, heir, model = site.add_organisation(), site.add_organisation(), new_model(site)
    lamp = site.add_lamp(owner=owner, register=False)
    site.write(devices.grant, str(lamp), heir, Group.INSTALLATION)

    def add(caller, new_owner, alias):
        installer(site, caller).call("AddDevice", Device=device(lamp, model, new_owner, alias))

    add(owner, owner, "second")
    assert (fault_of(add, heir, heir, "no").number, fault_of(add, owner, "nobody", "no").number) == (204, 101)
    assert site.device(lamp).alias == "second"
    add(OWNER, heir, "third")
    assert rights_on(site, lamp, heir) == [(heir, "INSTALLATION"), (heir, "OWNER")]
    site.run(site.fleet.register(lamp))
    assert fault_of(add, heir, heir, "no").number == 204


def update(site, name, caller=OWNER, outer=None, **values):
    installer(site, caller).call(
        "UpdateDevice", DeviceIdentification=outer or str(name), UpdatedDevice=device(name, **values)
    )


def test_update_device_replaces_the_description_and_cannot_block_a_device(site, receiver):
    owner = site.add_organisation()
    lamp = site.add_lamp(owner=owner)
    site.write(organisations.change, owner, notification_url=receiver.url)
    update(site, lamp, owner, alias="Square", **PLACE, Activated=False, PublicKeyPresent=False)
    assert receiver.await_(1) == [{"DeviceIdentification": str(lamp), "NotificationType": "DEVICE_UPDATED"}]
    assert (found(site, str(lamp), owner)["Alias"], rights_on(site, lamp, owner)) == (
        "Square",
        [(owner, "OWNER")],
    )
    update(site, lamp, owner)
    assert not {"Alias", *PLACE} & found(site, str(lamp), owner).keys()
    site.write(organisations.change, owner, notification_url=None)
    assert site.client_for(owner).apply(lamp) == {"Result": "OK"}


def test_update_device_refuses(site):
    lamp, eye, other = (
        site.add_record(alias="kept"),
        site.add_record(device_type="LMD"),
        site.add_organisation(),
    )
    site.write(devices.grant, lamp, other, Group.INSTALLATION)
    for name in ("nothing", eye):
        assert list(fault_of(update, site, name, other).detail.values())[:3] == [
            "201",
            "UNKNOWN_DEVICE",
            "WS_CORE",
        ]
    assert [fault_of(update, site, lamp, one).number for one in (other, "nobody", OWNER.lower())] == [301] * 3
    for wrong in ({"outer": eye}, {"alias": "a" * 256}, {"GpsLatitude": "NaN"}, {"GpsLongitude": 181}):
        assert fault_of(update, site, lamp, **wrong).number == 401
    assert site.device(lamp).alias == "kept"


def test_recent_devices_are_those_modified_since_midnight_three_days_ago(site):
    fitter, today = site.add_organisation(), datetime.now(site.settings.device_time_zone)
    midnight = clock.to_millis(today.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=3))
    just, old, watched = (site.add_record() for _ in range(3))
    for name, group, at in ((just, "INSTALLATION", 0), (old, "OWNER", -1), (watched, "AD_HOC", 0)):
        site.write(devices.grant, name, fitter, Group(group))
        aged = tables.device.update().filter_by(identification=name).values(modified_at=midnight + at)
        site.write(lambda transaction, aged=aged: transaction.execute(aged))
    assert [one["DeviceIdentification"] for one in recent(site, fitter)] == [just]


def test_a_light_sensor_is_inventory(site):
    name, model, client = unique("eye"), new_model(site), installer(site)
    unknown = model | {"ModelCode": "unknown"}
    client.call("AddLightMeasurementDevice", LightMeasurementDevice=sensor(name, unknown, Code="E-1"))
    shown = found(site, name)
    assert (shown["DeviceType"], shown["LightMeasurementDevice"]["Code"], shown.get("DeviceModel")) == (
        "LMD",
        "E-1",
        None,
    )
    assert fault_of(client.start, "GetStatus", name).number == 407
    assert fault_of(client.call, "AddDevice", Device=device(name, model)).number == 204

    def update_sensor(name):
        updated = sensor(name, model, Color="#c9eec9")
        client.call(
            "UpdateLightMeasurementDevice", DeviceIdentification=name, UpdatedLightMeasurementDevice=updated
        )

    update_sensor(name)
    shown = found(site, name)
    assert shown["LightMeasurementDevice"] == {
        "DeviceIdentification": name,
        "Color": "#c9eec9",
        "DigitalInput": "2",
    }
    assert shown["DeviceModel"]["ModelCode"] == model["ModelCode"]
    assert fault_of(update_sensor, site.add_record()).number == 201


def add_sensor(site, caller, *described, **values):
    installer(site, caller).call(
        "AddLightMeasurementDevice", LightMeasurementDevice=sensor(*described, **values)
    )


def test_its_owner_or_an_admin_may_add_a_light_sensor_again(site):
    name, model, owner, heir = (
        unique("eye"),
        new_model(site),
        site.add_organisation(),
        site.add_organisation(),
    )
    add_sensor(site, owner, name, model, owner, Description="First", Code="E-1")
    add_sensor(site, owner, name, model, owner, Description="Second")
    assert fault_of(add_sensor, site, heir, name, model, heir).number == 204
    assert found(site, name, owner)["LightMeasurementDevice"] == {
        "DeviceIdentification": name,
        "Description": "Second",
        "DigitalInput": "2",
    }
    add_sensor(site, OWNER, name, model, heir)
    assert rights_on(site, name, heir) == [(heir, "OWNER")]


@pytest.mark.parametrize(
    "values",
    [
        {"device_type": "LMD", "is_activated": True},
        {"device_type": "LMD", "is_activated": False, "last_contact_at": 1_700_000_000_000},
        {"device_type": "SSLD", "is_activated": False},
    ],
)
def test_a_new_sensor_replaces_no_device_that_has_been_in_use(site, values):
    assert fault_of(add_sensor, site, OWNER, site.add_record(**values), new_model(site)).number == 204


@pytest.mark.parametrize("group", Group)
def test_owner_and_management_may_remove_a_device(sqlite_site, group):
    site = sqlite_site
    site.write(devices.grant, name := site.add_record(), holder := site.add_organisation(), group)
    if group in ("OWNER", "MANAGEMENT"):
        admin(site, holder).call("RemoveDevice", DeviceIdentification=name)
        assert activity(site, name) == [(f"tester of {holder} (SOAP)", "removed device", name)]
    else:
        assert fault_of(admin(site, holder).call, "RemoveDevice", DeviceIdentification=name).number == 301


def test_a_removed_device_leaves_neither_key_nor_request_to_its_successor(site):
    lamp = site.add_lamp()
    waiting = site.client.configure(lamp, scheduled_time="2999-01-01T00:00:00Z")
    admin(site).call("RemoveDevice", DeviceIdentification=str(lamp))
    assert "cancelled" in fault_of(site.client.result, waiting).string
    administration.set_protocol(site, install(site, str(lamp)), "oslp-2016")
    assert not site.run(site.fleet.try_to_register(lamp))
