"""Manufacturers, models and the records of files, as GXF's FirmwareManagement has them."""

import pytest
from sqlalchemy import select

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables import fleet as tables
from tests.support import upkeep
from tests.support.accounts import newest_activity
from tests.support.site import OWNER, unique
from tests.support.soap import fault_of, listed

OK = {"Result": "OK"}
ESCAPES = ["../x", "a/b", "a\\b", "..", "a\tb", "a\x85", ".", ""]


def not_ok(description):
    return {"Result": "NOT OK", "Description": description}


def maker(code, name="Maker", prefix=False):
    return {"Id": 77, "Code": code, "Name": name, "UsePrefix": prefix}


def new_model(site, code=None):
    """Of a manufacturer of its own."""
    model = {"Manufacturer": f"M{int(unique('m')[2:]):03X}", "ModelCode": code or unique("LC 3")}
    upkeep.add_model(site, model)
    return model


def device_of(site, model, **values):
    codes = {"manufacturer_code": model["Manufacturer"].lower(), "model_code": model["ModelCode"].lower()}
    return site.add_record(**codes | values)


def files_of(call, model, **more):
    return listed(call("FindAllFirmwares", **model, **more).get("Firmwares"))


def in_order(firmware, **changes):
    order = (
        "Identification Id Filename DeviceModels Description PushToNewDevices Active FirmwareModuleData File"
    )
    return {name: (firmware | changes).get(name) for name in order.split()}


def save(call, device, number, date="2026-03-01T00:00:00Z"):
    row = {
        "DeviceIdentification": device,
        "InstallationDate": date,
        "InstalledBy": "Ann <&>",
        "Active": False,
    }
    return call(
        "SaveCurrentDeviceFirmware", DeviceFirmware=row | {"Firmware": upkeep.firmware("x") | {"Id": number}}
    )


def told(fault):
    return fault.number, fault.string, fault.detail["InnerMessage"]


@pytest.fixture
def call(site):
    return site.client.to("firmware").call


@pytest.fixture
def model(site):
    return new_model(site)


def test_a_manufacturer_and_a_model_from_adding_to_removing(site, call, model):
    code, name = model.values()
    assert call("AddManufacturer", Manufacturer=maker(code.lower())) == not_ok("EXISTING_MANUFACTURER")
    assert call("AddDeviceModel", DeviceModel=model | {"ModelCode": name.lower()}) == not_ok(
        "EXISTING_DEVICEMODEL"
    )
    assert call("ChangeManufacturer", Manufacturer=maker(code.lower(), "New", True)) == OK
    (found,) = (
        one for one in listed(call("FindAllManufacturers")["Manufacturers"]) if one["Code"] == code.lower()
    )
    assert (found["Name"], found["UsePrefix"]) == ("New", "true")
    assert call("ChangeDeviceModel", DeviceModel=model | {"Description": "Two relays"}) == OK
    expected = model | {"Manufacturer": code.lower(), "Description": "Two relays"}
    assert call("FindDeviceModel", ModelCode=name) == {"DeviceModel": expected}
    assert expected in listed(call("FindAllDeviceModels")["DeviceModels"])
    assert call("FindDeviceModel", ModelCode=name.lower()) == {}

    removal, key = (
        {"DeviceModelId": name, "DeviceManufacturerId": code},
        "feedback.message.{}.removalnotpermitted.{}",
    )
    device = device_of(site, model)
    upkeep.add_file(site, "a b.bin", model=model)
    assert call("RemoveManufacturer", ManufacturerId=code) == not_ok(
        key.format("manufacturer", "devicemodel")
    )
    assert call("RemoveDeviceModel", **removal) == not_ok(key.format("devicemodel", "device"))
    site.change(device, model_code="other")
    assert call("RemoveDeviceModel", **removal) == not_ok(key.format("devicemodel", "firmware"))
    assert call("RemoveFirmware", Id=files_of(call, model)[0]["Id"]) == OK
    assert call("RemoveDeviceModel", **removal) == call("RemoveManufacturer", ManufacturerId=code) == OK
    done = newest_activity(site, 8)[::-1]
    assert {one.operator for one in done} == {f"tester of {OWNER} (SOAP)"}
    assert [one.action for one in done] == [
        *("added manufacturer", "added model", "changed manufacturer", "changed model"),
        *("added firmware", "removed firmware", "removed model", "removed manufacturer"),
    ]


def test_what_is_not_there_gets_gxfs_faults(call, model):
    no_maker, no_model = {"Manufacturer": "NONE", "ModelCode": "x"}, model | {"ModelCode": "x"}
    missing, exists = (
        '{} with id "{}" could not be found.'.format,
        "Manufacturer with id {} already exists.".format,
    )
    names = {501: "UNKNOWN_MANUFACTURER", 601: "UNKNOWN_DEVICEMODEL", 701: "UNKNOWN_FIRMWARE"}
    no_file = missing("FirmwareFile", -1)
    for operation, values, number, text in [
        ("AddDeviceModel", {"DeviceModel": no_maker}, 501, missing("Manufacturer", "NONE")),
        ("ChangeManufacturer", {"Manufacturer": maker("NONE")}, 501, exists("NONE")),
        ("RemoveManufacturer", {"ManufacturerId": "NONE"}, 501, exists("NONE")),
        ("ChangeDeviceModel", {"DeviceModel": no_maker}, 601, exists("x")),
        ("RemoveDeviceModel", {"DeviceModelId": "x", "DeviceManufacturerId": "NONE"}, 601, exists("x")),
        (
            "AddFirmware",
            {"Firmware": upkeep.firmware("f", model=no_maker)},
            501,
            missing("Manufacturer", "NONE"),
        ),
        (
            "AddFirmware",
            {"Firmware": upkeep.firmware("f", model=[model, no_model])},
            601,
            missing("DeviceModel", "x"),
        ),
        (
            "AddFirmware",
            {"Firmware": upkeep.firmware("f", model=model) | {"File": None}},
            701,
            missing("DeviceModel", "f"),
        ),
        ("FindFirmware", {"FirmwareId": -1}, 701, no_file),
        ("RemoveFirmware", {"Id": -1}, 701, no_file),
        ("ChangeFirmware", {"Firmware": {"FirmwareModuleData": {}}, "Id": -1}, 701, no_file),
    ]:
        assert told(fault_of(call, operation, **values)) == (number, names[number], text)
    assert files_of(call, model) == files_of(call, no_maker) == []


def test_devices_show_a_changed_manufacturer_and_model(site, call, model):
    first, bystander = device_of(site, model), device_of(site, new_model(site, model["ModelCode"]))
    sibling = device_of(site, model, model_code=None, model_description="Imported")
    call("ChangeManufacturer", Manufacturer=maker(model["Manufacturer"], "Renamed", True))
    call("ChangeDeviceModel", DeviceModel=model | {"Description": "New"})
    assert [
        (one.manufacturer, one.manufacturer_uses_prefix, one.model_description)
        for one in map(site.device, (first, sibling, bystander))
    ] == [("Renamed", True, "New"), ("Renamed", True, "Imported"), (None, False, None)]
    assert site.device(first).manufacturer_code == model["Manufacturer"]
    assert "Several manufacturers" in fault_of(call, "FindDeviceModel", ModelCode=model["ModelCode"]).string


def test_a_file_is_for_all_its_models_and_never_gets_other_bytes(site, call, model):
    second, namesake = new_model(site), new_model(site, model["ModelCode"])
    upload = upkeep.firmware("a b.bin", model=[model, second], Func="R1", Active="R2", Sec="")
    assert (
        call("AddFirmware", Firmware=in_order(upload, Identification="ignored", PushToNewDevices=True)) == OK
    )
    (found,) = files_of(call, second)
    assert (found["DeviceModels"], found["FirmwareModuleData"]) == (
        [model, second],
        {"ModuleVersionFunc": "R2"},
    )
    assert (len(found["Identification"]), {"File", "Hash"} & found.keys()) == (32, set())
    assert call("FindFirmware", FirmwareId=found["Id"]) == {"Firmware": found}
    assert files_of(call, namesake) == files_of(call, model, Active=False) == []
    assert files_of(call, {"ModelCode": model["ModelCode"]}) == [found]

    assert call("AddFirmware", Firmware=upkeep.firmware("a_b.bin", b"other", model)) == not_ok(
        "EXISTING_FIRMWARE"
    )
    assert (
        call("AddFirmware", Firmware=in_order(upload, File=None, Description="Again", PushToNewDevices=True))
        == OK
    )
    assert files_of(call, model) == [found | {"Description": "Again"}]
    call("AddFirmware", Firmware=upkeep.firmware("next.bin", model=model) | {"PushToNewDevices": True})
    assert [one["PushToNewDevices"] for one in files_of(call, model)] == ["false", "true"]

    changes = {"Active": False, "FirmwareModuleData": {"ModuleVersionSec": "S1"}}
    assert call("ChangeFirmware", Firmware=changes, Id=found["Id"]) == OK
    assert files_of(call, model)[0] == found | changes | {
        "Description": "Again",
        "Active": "false",
        "PushToNewDevices": "false",
    }


def test_add_or_change_is_keyed_on_the_identification(site, call, model):
    key, second = unique("key"), new_model(site)

    def upsert(content=b"image", **changes):
        upload = upkeep.firmware(None, content, model, Func="R1") | {"Identification": key}
        return call("AddOrChangeFirmware", Firmware=in_order(upload, **changes), Id=0)

    assert fault_of(upsert, File=None).number == 701
    assert upsert() == OK
    (found,) = files_of(call, model)
    assert (found["Identification"], found["Filename"], found["Active"]) == (key, key, "false")
    assert upsert(b"other") == upsert(Identification="another", Filename=key) == not_ok("EXISTING_FIRMWARE")
    assert upsert(File=None, DeviceModels=second, Description="Moved", PushToNewDevices=True) == OK
    assert files_of(call, model) == []
    assert files_of(call, second) == [found | {"DeviceModels": second, "Description": "Moved"}]
    save(call, device := device_of(site, second), found["Id"])
    assert site.device(device).firmware_functional == "R1"


@pytest.mark.parametrize("name", ESCAPES)
def test_no_name_can_be_a_path(sqlite_site, name):
    call, model = sqlite_site.client.to("firmware").call, new_model(sqlite_site)
    keyed = in_order(upkeep.firmware("f", model=model), Identification=name)
    for operation, values in [
        ("AddManufacturer", {"Manufacturer": maker(name)}),
        ("AddDeviceModel", {"DeviceModel": model | {"ModelCode": name}}),
        ("AddFirmware", {"Firmware": upkeep.firmware(name, model=model)}),
        ("AddOrChangeFirmware", {"Firmware": keyed, "Id": 0}),
    ]:
        number, _, text = told(fault_of(call, operation, **values))
        assert (number, "must be a name" in text) == (401, True)
    assert files_of(call, model) == []


def test_the_history_is_by_date_and_its_newest_versions_are_the_devices(site, call, model):
    device, version = device_of(site, model), unique("R")
    upkeep.add_file(site, "new", b"1", model, Func=version)
    upkeep.add_file(site, "old", b"2", model, Func="R0", Sec="S0", Simple="x")
    new, old = (one["Id"] for one in files_of(call, model))
    assert save(call, device, new) == save(call, device, old, "2025-01-01T00:00:00Z") == OK
    assert upkeep.history(site, device) == [
        {"Filename": one, "InstalledBy": "Ann <&>"} for one in ("old", "new")
    ]
    assert (site.device(device).firmware_functional, site.device(device).firmware_security) == (version, "S0")
    assert call("RemoveFirmware", Id=old) == not_ok("feedback.message.firmware.removalnotpermitted.device")
    mistakes = [
        ("nobody", new),
        (device, -1),
        (device, new, None),
    ]
    assert [fault_of(save, call, *one).number for one in mistakes] == [201, 701, 401]
    assert fault_of(upkeep.history, site, "nobody").number == 201


def test_a_user_reads_the_catalogue_but_only_the_history_of_its_own_devices(site, call, model):
    upkeep.add_file(site, "f", model=model)
    user = site.client_for(name := site.add_organisation()).to("firmware").call
    device, number = device_of(site, model), files_of(user, model)[0]["Id"]
    assert fault_of(user, "AddFirmware", Firmware=upkeep.firmware("g", model=model)).number == 301
    assert fault_of(user, "RemoveFirmware", Id=number).number == 301
    assert fault_of(user, "GetDeviceFirmwareHistory", DeviceIdentification=device).number == 301
    site.write(devices.grant, device, name, Group.MONITORING)
    assert user("GetDeviceFirmwareHistory", DeviceIdentification=device)["DeviceFirmwareHistory"][
        "DeviceModel"
    ]
    assert fault_of(save, user, device, number).number == 301
    site.write(devices.grant, device, name, Group.FIRMWARE)
    assert save(user, device, number) == OK
    assert upkeep.history(site, site.add_record(owner=name)) == []
    assert fault_of(site.client_for("stranger").to("firmware").call, "FindAllManufacturers").number == 101


@pytest.mark.slow
def test_a_change_reaches_more_devices_than_one_transaction_takes(new_site, database):
    (site := new_site(database)).serve()
    upkeep.add_model(site)
    with site.database.transaction() as transaction:
        for number in range(501):
            devices.add(transaction, f"d{number}", OWNER, protocol="oslp", manufacturer_code="acme")
    site.client.to("firmware").call("ChangeManufacturer", Manufacturer=maker("ACME", "Renamed"))
    assert (
        site.query(lambda one: one.scalars(select(tables.device.c.manufacturer)).all()) == ["Renamed"] * 501
    )
