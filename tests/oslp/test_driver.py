"""Requests to OSLP devices, from the SOAP port to a device's socket and back."""

import asyncio
import socket
import threading

import pytest

from osgp_ws.model.fleet import keys
from osgp_ws.oslp import envelope
from osgp_ws.oslp.translation import STANDARD
from osgp_ws.simulator.behaviour import Behaviour
from tests.support.postgres import free_port
from tests.support.site import eventually
from tests.support.soap import LEGACY, fault_of, listed

SET, GET, REBOOT, KEY = (
    "setConfigurationRequest",
    "getConfigurationRequest",
    "setRebootRequest",
    "setDeviceVerificationKeyRequest",
)


def misbehave_once(lamp, behaviour, on):
    """Only for the next message of this kind."""
    act = lamp.act

    def act_and_recover(name, request):
        if name == on:
            lamp.act, lamp.behaviour = act, Behaviour.NORMAL
        return act(name, request)

    lamp.act, lamp.behaviour = act_and_recover, behaviour


@pytest.mark.parametrize(
    ("behaviour", "text", "kind", "attempts"),
    [
        (Behaviour.REFUSING, "Device reports failure", "refused", 1),
        (Behaviour.REJECTING, "Device reports rejected", "refused", 1),
        (Behaviour.WRONG_SIGNATURE, "No response from device", "outcome_unknown", 3),
        (Behaviour.OUT_OF_SEQUENCE, "No response from device", "outcome_unknown", 3),
        (Behaviour.DROPPING, "No response from device", "outcome_unknown", 3),
        (Behaviour.OFFLINE, "Connection failure", "outcome_unknown", 3),
    ],
)
def test_a_misbehaving_device_gives_gxfs_fault(site, behaviour, text, kind, attempts):
    uid = site.client.configure(site.add_lamp(behaviour=behaviour), TimeSyncFrequency=1)
    for _ in range(2):
        fault = fault_of(site.client.result, uid)
        assert (fault.code, fault.kind, fault.string) == ("Server", "TechnicalFault", text)
        assert (fault.detail["Message"], fault.detail["Component"]) == (text, "PROTOCOL_OSLP")
    assert (site.request(uid).failure, site.request(uid).attempts) == (kind, attempts)


def test_an_unreachable_device_is_tried_three_times_and_was_never_sent_anything(site):
    site.change(lamp := site.add_lamp(), port=free_port())
    uid = site.client.configure(lamp)
    assert fault_of(site.client.result, uid).string == "Connection failure"
    assert site.request(uid).failure == "never_sent"
    assert [step.state for step in site.timeline(uid)] == ["queued", "running"] * 3 + ["failed"]


@pytest.mark.slow
def test_a_silent_device_meets_the_deadline(new_site):
    site = new_site(oslp_timeout=0.5)
    site.serve()
    uid = site.client.configure(site.add_lamp(behaviour=Behaviour.SILENT), TimeSyncFrequency=1)
    assert fault_of(site.client.result, uid).string == "No response from device"
    assert "did not answer within 0.5 s" in site.request(uid).explanation


def test_failing_devices_delay_no_other(new_site):
    site = new_site(oslp_timeout=100, retry_delays="100,100")
    site.serve()
    kinds = [Behaviour.SILENT] * 20 + [
        Behaviour.WRONG_SIGNATURE,
        Behaviour.OUT_OF_SEQUENCE,
        Behaviour.OFFLINE,
    ]
    stuck = [site.client.configure(site.add_lamp(behaviour=behaviour)) for behaviour in kinds]
    assert site.client.apply(site.add_lamp()) == {"Result": "OK"}
    assert {site.client.poll(uid)["Result"] for uid in stuck} == {"NOT FOUND"}


@pytest.mark.parametrize(
    ("behaviour", "text"),
    [
        (Behaviour.REJECTING, "Exception occurred while getting device configuration"),
        (Behaviour.OFFLINE, "Connection failure"),
    ],
)
def test_a_failed_read_is_wrapped(site, behaviour, text):
    detail = fault_of(site.client.read, site.add_lamp(behaviour=behaviour)).detail
    assert (detail["Message"], detail["Component"], detail["InnerMessage"]) == (text, "UNKNOWN", text)


def test_a_device_without_an_address_gives_the_unknown_error(site):
    detail = fault_of(site.client.apply, site.add_record()).detail
    assert (detail["Message"], detail["Component"]) == ("An unknown error occurred", "PROTOCOL_OSLP")


@pytest.mark.parametrize(
    ("name", "fields", "has_own_uid", "text"),
    [
        ("setRebootResponse", {"status": "OK"}, True, "Device reports failure"),
        ("setRebootRequest", {}, True, "No response from device"),
        ("switchConfigurationResponse", {"status": "OK"}, False, "No response from device"),
        (None, "f202020807", True, "Device reports failure"),
        (None, "f20200", True, "Device reports failure"),
        (None, "ff", True, "No response from device"),
    ],
)
def test_only_this_devices_ok_to_this_request_is_a_success(sqlite_site, name, fields, has_own_uid, text):
    site, lamp = sqlite_site, sqlite_site.add_lamp()
    payload = STANDARD.encode(name, **fields) if name else bytes.fromhex(fields)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        site.change(lamp, port=listener.getsockname()[1])
        uid = site.client.start("SwitchConfiguration", lamp, ConfigurationBank=1)
        for _ in range(1 if "failure" in text else 3):
            with listener.accept()[0] as connection:
                number = (envelope.parse(connection.recv(1024)).sequence_number + 1) % 65536
                connection.sendall(
                    envelope.Envelope(number, lamp.uid if has_own_uid else bytes(12), payload).seal(lamp.key)
                )
    assert fault_of(site.client.result, uid, "SwitchConfiguration").string == text


def test_a_read_in_the_other_dialect_is_refused(site):
    site.client.apply(lamp := site.add_lamp("oslp-2016"), CommunicationTimeout=5)
    site.change(lamp, protocol="oslp")
    uid = site.client.start("GetConfiguration", lamp)
    fault_of(site.client.result, uid, "GetConfiguration")
    assert "other OSLP dialect" in site.request(uid).explanation


@pytest.mark.parametrize("boot_time", [0, 0.5])
def test_a_device_that_reboots_and_registers_again_stays_reachable(site, boot_time):
    lamp = site.add_lamp("oslp", boot_time=boot_time)
    uids = [site.client.configure(lamp, TimeSyncFrequency=n) for n in range(1, 5 if boot_time else 16)]
    assert [site.client.result(uid)["Result"] for uid in uids] == ["OK"] * len(uids)
    assert site.frequencies(lamp) == list(range(1, len(uids) + 1))
    assert site.messages(lamp)[:2] == [SET, REBOOT]
    assert lamp.registrations > 2
    assert site.client.read(lamp)["TimeSyncFrequency"] == str(len(uids))


def test_the_reboot_can_be_turned_off(new_site):
    site = new_site(oslp_reboot=False)
    site.serve()
    site.client.apply(lamp := site.add_lamp("oslp"))
    assert site.messages(lamp) == [SET]


def test_if_only_the_reboot_fails_the_ok_says_so(site):
    lamp = site.add_lamp("oslp")
    act = lamp.act
    lamp.act = lambda *message: (setattr(lamp, "behaviour", Behaviour.REFUSING), act(*message))[1]
    assert "did not confirm the reboot" in site.client.apply(lamp)["Description"]


def test_an_unknown_outcome_is_settled_by_reading_back_and_the_reboot_still_follows(site):
    misbehave_once(lamp := site.add_lamp("oslp"), Behaviour.DROPPING, SET)
    assert site.client.apply(lamp, TimeSyncFrequency=7) == {"Result": "OK"}
    assert site.messages(lamp) == [SET, GET, REBOOT]


def test_a_default_that_the_device_never_sent_confirms_nothing(site):
    lamp = site.add_lamp(behaviour=Behaviour.DROPPING)
    act = lamp.act

    def lose_it(*_):
        lamp.act, lamp.behaviour = act, Behaviour.NORMAL
        return {}

    lamp.act = lose_it
    site.client.apply(lamp, TimeSyncFrequency=86400)
    assert site.messages(lamp) == [SET, GET, SET]


def test_dropped_fields_are_on_the_timeline_and_tls_is_refused(site):
    uid = site.client.configure(lamp := site.add_lamp("oslp"), TlsEnabled=False, NtpHost="ntp.example.org")
    site.client.result(uid)
    assert site.remarks(uid) == ["Dropped, because oslp cannot carry them: TlsEnabled, NtpHost."]
    assert "TlsEnabled" in fault_of(site.client.configure, lamp, TlsEnabled=True).detail["InnerMessage"]


@pytest.mark.parametrize(
    ("protocol", "extra"), [("oslp", {"MeterType"}), ("oslp-2016", {"MeterType", "TlsPortNumber"})]
)
def test_retired_fields_come_back_only_in_the_old_family(site, protocol, extra):
    site.client.apply(lamp := site.add_lamp(protocol), MeterType="P1", TlsPortNumber=443)
    old = site.client_for(site.client.organisation, family=LEGACY)
    assert set(old.read(lamp)) - set(site.client.read(lamp)) == extra


def test_relays_are_stored_once_accepted_and_reversal_is_remembered(site):
    def relays():
        return [
            (r["Index"], r["RelayType"], r.get("alias"))
            for r in listed(site.client.read(lamp)["RelayConfiguration"]["RelayMap"])
        ]

    lamp = site.add_lamp(behaviour=Behaviour.REFUSING)
    wanted = {"RelayMap": [{"Index": 4, "Address": 1, "RelayType": "TARIFF_REVERSED", "alias": "Boiler"}]}
    fault_of(site.client.apply, lamp, RelayConfiguration=wanted)
    lamp.behaviour = Behaviour.NORMAL
    assert relays() == [("1", "TARIFF", ""), ("2", "LIGHT", ""), ("3", "LIGHT", "")]

    site.client.apply(lamp, RelayConfiguration=wanted)
    assert lamp.configuration.relayConfiguration.addressMap[0].relayType == 2
    assert relays() == [("4", "TARIFF_REVERSED", None)]
    assert site.device(lamp).relays[0].alias == "Boiler"


def test_the_certificate_location_arrives_unchanged_if_it_fits(site):
    where = {"certificateDomain": "d" * 99, "certificateUrl": "/new.pem"}
    site.client.run("UpdateDeviceSslCertification", lamp := site.add_lamp(), Certification=where)
    assert site.received[str(lamp)] == [b"\xba\x02\x6f\x0a\x63" + b"d" * 99 + b"\x12\x08/new.pem"]
    too_long = where | {"certificateDomain": "d" * 100}
    assert (
        fault_of(site.client.start, "UpdateDeviceSslCertification", lamp, Certification=too_long).number
        == 401
    )


def test_after_a_key_change_we_sign_with_the_new_key(site):
    lamp, other, new_key = site.add_lamp("oslp"), site.add_lamp(), site.cli("key", "generate")
    site.client.run("SetDeviceVerificationKey", lamp, VerificationKey=new_key)
    assert site.received[str(lamp)] == [b"\xca\x02\x7e\x0a\x7c" + new_key.encode()]
    assert site.client.apply(lamp) == site.client.apply(other) == {"Result": "OK"}
    eventually(lambda: lamp.registrations == 2)


def test_a_key_is_sent_once_and_then_we_find_out_which_works(site):
    misbehave_once(lamp := site.add_lamp(), Behaviour.DROPPING, KEY)
    site.client.run("SetDeviceVerificationKey", lamp, VerificationKey=site.cli("key", "generate"))
    site.client.apply(lamp)
    assert site.messages(lamp) == [KEY, GET, SET]


@pytest.mark.parametrize("took_it", [True, False])
def test_a_key_change_that_stays_unknown_is_settled_by_the_next_request(site, took_it):
    lamp = site.add_lamp(behaviour=Behaviour.DROPPING if took_it else Behaviour.OFFLINE)
    uid = site.client.start("SetDeviceVerificationKey", lamp, VerificationKey=site.cli("key", "generate"))
    fault_of(site.client.result, uid, "SetDeviceVerificationKey")
    assert site.request(uid).failure == "outcome_unknown"
    lamp.behaviour = Behaviour.NORMAL
    site.run(site.fleet.register(lamp))
    assert site.client.apply(lamp) == {"Result": "OK"}
    assert site.messages(lamp).count(KEY) == took_it
    assert site.device(lamp).candidate_key_id is None


def test_a_key_that_would_lock_us_out_is_refused_unless_allowed(site, new_site):
    foreign = keys.public_text(keys.generate().public_key())
    for text, word in ((foreign, "locked out"), ("A" * 124, "P-256")):
        assert (
            word
            in fault_of(
                site.client.start, "SetDeviceVerificationKey", site.add_lamp(), VerificationKey=text
            ).detail["InnerMessage"]
        )
    lenient = new_site(allow_foreign_keys=True)
    lenient.serve()
    answer = lenient.client.run("SetDeviceVerificationKey", lenient.add_lamp(), VerificationKey=foreign)
    assert "does not hold" in answer["Description"]


@pytest.mark.slow
def test_activating_a_key_cuts_no_device_off(new_site):
    site = new_site()
    site.serve()
    lamp = site.add_lamp()
    assert site.cli("key", "generate", "--activate") == site.cli("key", "show")
    assert (
        site.client.apply(lamp)
        == site.client.apply(site.add_lamp(fleet=site.new_fleet()))
        == {"Result": "OK"}
    )


@pytest.mark.slow
@pytest.mark.parametrize("has_rebooted", [True, False])
def test_after_a_crash_at_the_reboot_the_device_is_rebooted_once(new_site, database, has_rebooted):
    site = new_site(database, lease=1, oslp_timeout=30)
    site.serve()
    lamp, answer = site.add_lamp("oslp"), site.fleet._answer
    at_the_reboot = threading.Event()

    async def hang_at_the_reboot(device, request):
        if at_the_reboot.is_set() or not STANDARD.decode(request.payload).HasField(REBOOT):
            return await answer(device, request)
        if has_rebooted:
            await answer(device, request)
        at_the_reboot.set()
        await asyncio.sleep(30)
        return None

    site.fleet._answer = hang_at_the_reboot
    uid = site.client.configure(lamp, TimeSyncFrequency=3)
    assert at_the_reboot.wait(30)
    eventually(lambda: lamp.registrations == 1 + has_rebooted)
    site.node.kill()
    site.node.start()
    assert site.client.result(uid) == {"Result": "OK"}
    assert [name for name in site.messages(lamp) if name != GET] == [SET, REBOOT]
