"""Organisations and rights, over SOAP."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet import devices
from tests.support.administration import activity, admin, organisation, profile, right, rights_on
from tests.support.site import OWNER, unique
from tests.support.soap import Fault, fault_of, listed

ACTOR = f"tester of {OWNER} (SOAP)"


def shown(site, name):
    return site.client.call("FindOrganisation", OrganisationIdentification=name)["Organisation"]


def test_an_organisation_is_created_changed_removed_and_activated(site):
    client, name = admin(site), unique("town")
    client.call("CreateOrganisation", Organisation=organisation(name, Name="<Tōwn>", Enabled=False))
    assert shown(site, name) == organisation(name, Name="<Tōwn>", Enabled="false")
    for _ in range(2):
        client.call("ActivateOrganisation", OrganisationIdentification=name)
    client.call("ChangeOrganisation", **profile(name, "ADMIN"))
    assert admin(site, name).call("GetProtocolInfos")
    client.call("RemoveOrganisation", OrganisationIdentification=name)
    changed = {"Name": "Renamed", "FunctionGroup": "ADMIN", "Domains": "PUBLIC_LIGHTING", "Enabled": "false"}
    assert shown(site, name) == organisation(name, **changed)
    assert (
        fault_of(admin(site, name).call, "ActivateOrganisation", OrganisationIdentification=name).number
        == 104
    )
    recorded = activity(site, name)
    assert (recorded[0][:2], recorded[-1]) == (
        (ACTOR, "added organisation"),
        (ACTOR, "changed organisation", f"{name}: enabled=False"),
    )


@pytest.mark.parametrize(
    ("values", "violation"),
    [
        ({"Name": ""}, "Name"),
        ({"Name": "n" * 256}, "Name"),
        ({"Prefix": ""}, "Prefix"),
        ({"Prefix": "FOUR"}, "Prefix"),
        ({"OrganisationIdentification": "a|b"}, "Invalid identification"),
    ],
)
def test_values_are_checked_before_the_caller(sqlite_site, values, violation):
    call = admin(sqlite_site, "nobody").call
    fault = fault_of(call, "CreateOrganisation", Organisation=organisation("new") | values)
    assert (fault.number, fault.detail["Component"]) == (401, "WS_ADMIN")
    assert violation in fault.detail["InnerMessage"]


def test_a_duplicate_organisation_is_a_technical_fault_that_says_so(site):
    fault = fault_of(admin(site).call, "CreateOrganisation", Organisation=organisation(OWNER))
    assert (fault.kind, fault.detail["Component"]) == ("TechnicalFault", "WS_ADMIN")
    assert fault.string == "org.opensmartgridplatform.shared.exceptionhandling.TechnicalException"
    assert "already exists" in fault.detail["InnerMessage"]


def test_an_unknown_target_comes_before_or_after_the_callers_role_as_in_gxf(site):
    user, target = site.add_organisation(), {"OrganisationIdentification": "nobody"}

    def codes(operation, **values):
        return [fault_of(admin(site, one).call, operation, **values).number for one in (user, OWNER)]

    assert codes("RemoveOrganisation", **target) == codes("ActivateOrganisation", **target) == [101, 101]
    assert codes("ChangeOrganisation", **profile("nobody")) == [301, 101]
    assert codes("SetOwner", DeviceIdentification=site.add_record(), **target) == [301, 101]
    assert codes("SetOwner", DeviceIdentification="nothing", **target) == [201, 201]


def test_an_organisation_with_a_right_cannot_be_removed(site):
    site.write(devices.grant, site.add_record(), holder := site.add_organisation(), Group.MONITORING)
    fault = fault_of(admin(site).call, "RemoveOrganisation", OrganisationIdentification=holder)
    assert (fault.number, fault.string) == (302, "EXISTING_DEVICE_AUTHORIZATIONS")
    assert fault.detail["InnerMessage"].endswith(f"still present for the current organisation {holder}")


def test_the_last_admin_stays_unless_an_operator_says_otherwise(new_site, database):
    (site := new_site(database)).serve()
    site.add_organisation(function_group="ADMIN", enabled=False)
    for fault in (
        fault_of(admin(site).call, "RemoveOrganisation", OrganisationIdentification=OWNER),
        fault_of(admin(site).call, "ChangeOrganisation", **profile(OWNER)),
    ):
        assert (fault.number, "last enabled ADMIN" in fault.detail["InnerMessage"]) == (401, True)
    site.cli("org", "update", OWNER, "--no-admin")

    def step_down(name):
        try:
            return admin(site, name).call("ChangeOrganisation", **profile(name))
        except Fault as fault:
            return fault.number

    with ThreadPoolExecutor(8) as threads:
        all_at_once = [site.add_organisation(function_group="ADMIN") for _ in range(8)]
        assert [one for one in threads.map(step_down, all_at_once) if one] == [401]


def update(site, *entries, caller=OWNER):
    return admin(site, caller).call("UpdateDeviceAuthorisations", DeviceAuthorisations=list(entries))


def test_an_owner_grants_and_withdraws_and_others_see_only_their_own(site):
    owner, other = site.add_organisation(), site.add_organisation()
    lamp = site.add_record(owner=owner)
    grants = [right(lamp, other, group) for group in ("AD_HOC", "AD_HOC", "METADATA_MANAGEMENT")]
    update(
        site, *grants, right(lamp, owner, "OWNER", True), right(lamp, other, "FIRMWARE", True), caller=owner
    )
    held = [(other, "AD_HOC"), (other, "METADATA_MANAGEMENT")]
    assert (rights_on(site, lamp, owner), rights_on(site, lamp, other)) == ([(owner, "OWNER"), *held], held)
    assert fault_of(update, site, right(lamp, other, "OWNER"), caller=other).number == 301
    update(site, right(lamp, other, "AD_HOC", True), caller=owner)
    assert fault_of(rights_on, site, lamp, other).number == 301
    assert [one[1:] for one in activity(site, lamp)] == [
        ("granted", f"{lamp}: AD_HOC to {other}"),
        ("granted", f"{lamp}: METADATA_MANAGEMENT to {other}"),
        ("revoked", f"{lamp}: AD_HOC from {other}"),
    ]


def test_one_bad_entry_stores_none(site):
    lamp, other = site.add_record(), site.add_organisation()
    good = right(lamp, other, "AD_HOC")
    for bad, expected in (
        (right("nothing", "nobody", "AD_HOC"), (101, "WS_ADMIN")),
        (right("nothing", other, "AD_HOC"), (201, "DOMAIN_CORE")),
        (right(site.add_record(owner=other), other, "AD_HOC"), (301, "WS_ADMIN")),
    ):
        fault = fault_of(update, site, good, bad)
        assert (fault.number, fault.detail["Component"]) == expected
    assert fault_of(update, site, *[good] * 1001).number == 401
    assert (rights_on(site, lamp), activity(site, lamp)) == ([(OWNER, "OWNER")], [])


@pytest.mark.slow
def test_a_change_of_rights_is_notified_once_for_each_device(new_site, database, receiver):
    (site := new_site(database)).serve()
    site.write(organisations.change, OWNER, notification_url=receiver.url)
    owner = site.add_organisation()
    lamps = [site.add_record(owner=owner) for _ in range(2)]
    update(
        site, *(right(lamp, OWNER, group) for lamp in lamps for group in ("AD_HOC", "FIRMWARE")), caller=owner
    )
    told = [(one["DeviceIdentification"], one["NotificationType"]) for one in receiver.await_(2)]
    assert sorted(told) == sorted((lamp, "DEVICE_UPDATED") for lamp in lamps)
    assert (
        receiver.headers["{http://www.opensmartgridplatform.org/schemas/common}ApplicationName"] == "WS_ADMIN"
    )


def test_set_owner_replaces_every_owner_and_nothing_else(site):
    first, second, heir = (site.add_organisation() for _ in range(3))
    lamp = site.add_record(owner=first)
    update(site, right(lamp, second, "OWNER"), right(lamp, second, "AD_HOC"), caller=first)
    admin(site).call("SetOwner", DeviceIdentification=lamp, OrganisationIdentification=heir)
    assert rights_on(site, lamp, heir) == [(second, "AD_HOC"), (heir, "OWNER")]


def test_devices_without_an_owner_are_listed(site):
    owned, gone = site.add_record(), site.add_record()
    orphan = site.add_record(network_address="127.0.0.9", device_type="SSLD")
    site.cli("device", "grant", orphan, OWNER, "AD_HOC")
    site.cli("device", "revoke", orphan, OWNER, "OWNER")
    site.cli("device", "remove", gone)
    found = listed(admin(site).call("FindDevicesWhichHaveNoOwner")["Devices"])
    assert [one for one in found if one["DeviceIdentification"].split()[0] in (owned, gone, orphan)] == [
        {
            "DeviceIdentification": orphan,
            "NetworkAddress": "127.0.0.9",
            "DeviceType": "SSLD",
            "Activated": "true",
        }
    ]


def test_the_commands_leave_the_same_record_without_secrets(sqlite_site):
    site, town, lamp = sqlite_site, unique("town"), unique("lamp")
    site.cli("org", "add", town, "--admin")
    site.cli("org", "update", town, "--notification-url", "http://me:hush@127.0.0.1:9/")
    site.cli("org", "update", town, "--notification-url", "")
    site.cli("device", "add", lamp, "--owner", town, "--protocol", "oslp")
    site.cli("device", "update", lamp, "--protocol", "oslp-2016")
    site.cli("device", "grant", lamp, OWNER, "AD_HOC")
    site.cli("device", "revoke", lamp, OWNER, "AD_HOC")
    assert "does not hold" in site.try_cli("device", "revoke", lamp, OWNER, "AD_HOC").error
    # Over SOAP its right would prevent this.
    site.cli("org", "disable", town)
    site.cli("device", "remove", lamp)
    recorded = activity(site, town) + activity(site, lamp)
    assert all(who.endswith("command line)") for who, _, _ in recorded)
    assert [one[1:] for one in recorded] == [
        ("added organisation", f"{town}: function_group=ADMIN"),
        *[("changed organisation", f"{town}: notification_url")] * 2,
        ("changed organisation", f"{town}: enabled=False"),
        ("added device", f"{lamp}: owner={town}, protocol=oslp"),
        ("changed device", f"{lamp}: protocol=oslp-2016"),
        ("granted", f"{lamp}: AD_HOC to {OWNER}"),
        ("revoked", f"{lamp}: AD_HOC from {OWNER}"),
        ("removed device", lamp),
    ]
