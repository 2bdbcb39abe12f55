"""Protocols, keys and addresses, over SOAP."""

import base64

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.fleet import keys
from osgp_ws.oslp.translation import DIALECTS
from osgp_ws.simulator.oslp_device import OslpDevice
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device
from tests.support.administration import activity, admin, install, new_key, protocol_info, set_protocol
from tests.support.site import OWNER, unique
from tests.support.soap import fault_of

OK = {"Result": "OK"}


def update_key(site, name, key, protocol_id=1, caller=OWNER):
    admin(site, caller).call(
        "UpdateKey", DeviceIdentification=str(name), PublicKey=key, ProtocolInfoId=protocol_id
    )


def revoke_key(site, name, caller=OWNER):
    admin(site, caller).call("RevokeKey", DeviceIdentification=str(name))


def set_network(site, name, **values):
    return admin(site).call("SetCommunicationNetworkInformation", DeviceIdentification=str(name), **values)


def unknown_lamp(site, protocol):
    return site.fleet.add(OslpDevice(unique("lamp"), DIALECTS[protocol]))


def test_the_protocols_are_listed_by_name(site):
    assert [tuple(one.values()) for one in admin(site).call("GetProtocolInfos")["ProtocolInfos"]] == [
        ("5", "IEC61850", "1.0"),
        ("1000", "OSLP 2016", "1.0"),
        ("4", "OSLP ELSTER", "1.0"),
    ]


@pytest.mark.parametrize("protocol", ["oslp", "oslp-2016"])
def test_a_device_keeps_its_key_until_it_has_a_protocol_to_register_with(site, protocol):
    install(site, str(lamp := unknown_lamp(site, protocol)))
    site.change(lamp, port=site.fleet.port)
    update_key(site, lamp, lamp.public_key)
    assert not site.run(site.fleet.try_to_register(lamp))
    assert fault_of(site.client.configure, lamp).number == 205
    set_protocol(site, lamp, protocol)
    assert fault_of(site.client.configure, lamp).number == 207
    site.run(site.fleet.register(lamp))
    assert site.client.read(lamp)


def test_update_key_creates_an_unknown_device_for_the_caller(site):
    lamp = unknown_lamp(site, "oslp-2016")
    unknown, keyless = (fault_of(update_key, site, lamp, lamp.public_key, number) for number in (1, 5))
    assert (unknown.kind, "ProtocolInfoId" in unknown.detail["InnerMessage"]) == ("TechnicalFault", True)
    assert (keyless.number, site.query(devices.find, str(lamp))) == (407, None)
    update_key(site, lamp, lamp.public_key, 1000)
    site.change(lamp, port=site.fleet.port)
    site.run(site.fleet.register(lamp))
    assert site.client.read(lamp)


def test_a_key_that_is_revoked_and_put_back_needs_no_registration(site):
    lamp = site.add_lamp()
    revoke_key(site, lamp)
    assert fault_of(site.client.configure, lamp).number == 202
    update_key(site, lamp, lamp.public_key)
    set_protocol(site, lamp, "oslp-2016")
    assert (site.client.apply(lamp), site.device(lamp).registrations) == (OK, 1)
    assert [one[2] for one in activity(site, lamp)] == [
        f"{lamp}: public_key={text}" for text in ("none", keys.fingerprint(lamp.public_key))
    ]


def test_only_a_p256_key_passes(sqlite_site):
    other_curve = keys.public_text(ec.generate_private_key(ec.SECP384R1()).public_key())
    for key in ("", "é", new_key()[:-4], base64.b64encode(b"text").decode(), other_curve):
        fault = fault_of(update_key, sqlite_site, "nothing", key, caller="nobody")
        assert fault.detail["InnerMessage"] == "Validation Exception, violations: Invalid public key; "


def test_keys_need_an_admin_with_a_right_and_a_protocol_that_has_them(site):
    name, other = site.add_record(), site.add_organisation(function_group="ADMIN")
    user = site.add_organisation()
    site.write(devices.grant, name, user, Group.OWNER)
    controller = site.add_record(protocol="iec61850", public_key=None)
    for change in (revoke_key, lambda site, name, caller: update_key(site, name, new_key(), caller=caller)):
        assert [fault_of(change, site, name, caller).number for caller in (other, user)] == [301, 301]
        assert fault_of(change, site, controller, OWNER).number == 407
    assert fault_of(revoke_key, site, "nothing", "nobody").number == 201
    assert site.device(name).public_key == site.platform_key
    site.write(devices.grant, name, other, Group.MANAGEMENT)
    revoke_key(site, name, other)
    assert site.device(name).public_key is None


@pytest.mark.parametrize(
    "wrong",
    [
        {"Protocol": "OSLP"},
        {"Protocol": "oslp elster"},
        {"ProtocolVersion": "1.1"},
        {"ProtocolVariant": "CDMA"},
    ],
)
def test_a_protocol_is_named_exactly(sqlite_site, wrong):
    def fault(name):
        values = {"DeviceIdentification": name, "ProtocolInfo": protocol_info("oslp") | wrong}
        return fault_of(admin(sqlite_site).call, "UpdateDeviceProtocol", **values).number

    assert (fault("nothing"), fault(sqlite_site.add_record())) == (201, 206)


@pytest.mark.parametrize("route", ["soap", "command", "import"])
def test_waiting_requests_follow_a_change_of_protocol(site, route):
    lamp = site.add_lamp()
    uid = site.client.configure(lamp, scheduled_time="2999-01-01T00:00:00Z")
    # As a later release may leave them: no dispatcher of this one claims such a request.
    site.write(lambda t: t.execute(device.update().filter_by(identification=str(lamp)).values(protocol="x")))
    site.alter(uid, protocol="x")
    if route == "soap":
        set_protocol(site, lamp, "oslp-2016")
    elif route == "command":
        site.cli("device", "update", lamp, "--protocol", "oslp-2016")
    else:
        (file := site.folder / f"{lamp}.csv").write_text(f"device,protocol\n{lamp},oslp-2016\n")
        site.cli("device", "import", file)
    site.hasten(uid)
    assert site.client.result(uid) == OK


def test_an_address_is_dialled_until_the_next_registration_even_in_place_of_a_host(site):
    # The simulated fleet listens on 127.0.0.1 alone.
    lamp = site.add_lamp()
    site.change(lamp, host="127.0.0.1")
    assert set_network(site, lamp, BtsId=7) == OK | {"IpAddress": "127.0.0.1", "BtsId": "7"}
    stored = OK | {"IpAddress": "127.0.0.2", "BtsId": "7", "CellId": "0"}
    assert set_network(site, lamp, IpAddress="::ffff:127.0.0.2", CellId=0) == stored
    fault_of(site.client.result, uid := site.client.configure(lamp))
    assert "127.0.0.2" in site.request(uid).explanation
    site.run(site.fleet.register(lamp))
    assert (site.client.apply(lamp), site.device(lamp).host) == (OK, "127.0.0.1")
    set_network(site, lamp, IpAddress="127.0.0.2")
    site.cli("device", "update", lamp, "--host", "127.0.0.1")
    assert site.client.apply(lamp) == OK


@pytest.mark.parametrize(
    ("networks", "inside", "outside"),
    [
        (None, "127.0.0.5", ["192.0.2.1", "localhost", "", "127.1", "127.0.0.1:80", "::1%lo"]),
        ("192.0.2.0/24,2001:db8::/32", "2001:db8::1", ["127.0.0.1", "198.51.100.1", "2001:db8::1%x"]),
    ],
)
def test_an_address_must_be_a_literal_in_the_device_networks(new_site, networks, inside, outside):
    # There is no dispatcher, so nothing is dialled.
    (site := new_site(device_networks=networks)).serve(role="web")
    name = site.add_record()
    for address in outside:
        fault = fault_of(set_network, site, name, IpAddress=address, BtsId=1)
        assert (fault.number, "OSGP_WS_DEVICE_NETWORKS" in fault.detail["InnerMessage"]) == (401, True)
    assert set_network(site, name, IpAddress=inside) == OK | {"IpAddress": inside}
    assert [fault_of(set_network, site, one).number for one in ("", "n" * 41, "nothing")] == [401, 401, 201]
