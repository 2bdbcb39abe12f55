"""What users' own integration tests may rely on."""

from osgp_ws.model.fleet import keys
from tests.support.site import eventually
from tests.support.soap import fault_of


def test_each_bank_keeps_its_own_fields(sqlite_site):
    client, lamp = sqlite_site.client, sqlite_site.add_lamp()
    client.apply(lamp, TimeSyncFrequency=1, SwitchingDelays=[1, 2])
    client.apply(lamp, SwitchingDelays=[3])
    client.run("SwitchConfiguration", lamp, ConfigurationBank=1)
    assert client.read(lamp)["TimeSyncFrequency"] == "86400"
    client.run("SwitchConfiguration", lamp, ConfigurationBank=0)
    assert {"TimeSyncFrequency": "1", "SwitchingDelays": "3"}.items() <= client.read(lamp).items()


def test_the_event_mask_is_obeyed(sqlite_site):
    site, lamp = sqlite_site, sqlite_site.add_lamp()
    site.client.run("SetEventNotifications", lamp, EventNotifications=["LIGHT_EVENTS"])
    site.client.run("SwitchConfiguration", lamp, ConfigurationBank=1)
    assert not site.run(site.fleet.report(lamp, "TARIFF_EVENTS_TARIFF_ON"))
    assert site.run(site.fleet.report(lamp, "LIGHT_FAILURE_BALLAST"))
    assert (
        site.client.call("FindEvents", DeviceIdentification=str(lamp))["Events"]["eventType"]
        == "LIGHT_FAILURE_BALLAST"
    )


def test_a_request_with_another_signature_is_ignored(sqlite_site):
    lamp = sqlite_site.add_lamp()
    lamp.trusted_key = keys.generate().public_key()
    assert fault_of(sqlite_site.client.apply, lamp).string == "No response from device"
    assert sqlite_site.messages(lamp) == []


def test_a_request_out_of_sequence_is_ignored_and_reported_after_the_next_registration(sqlite_site):
    site, lamp = sqlite_site, sqlite_site.add_lamp()
    lamp.sequence_number ^= 0x8000
    assert fault_of(site.client.apply, lamp).string == "No response from device"
    site.run(site.fleet.register(lamp))
    event = eventually(lambda: site.client.call("FindEvents", DeviceIdentification=str(lamp)).get("Events"))
    assert event["eventType"] == "SECURITY_EVENTS_OUT_OF_SEQUENCE"
