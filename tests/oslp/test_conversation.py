"""Ordinary courses of events after which a device and we disagree on key or number, on a running server."""

import base64
import socket

import pytest

from osgp_ws.model.fleet import keys
from osgp_ws.oslp import envelope
from osgp_ws.oslp.sequence import Window
from osgp_ws.oslp.translation import DIALECTS, STANDARD
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.simulator.oslp_device import OslpDevice
from tests.support.site import OWNER, eventually, unique
from tests.support.soap import fault_of

OK = {"Result": "OK"}


def imported(site, trusted_key=None):
    """A device in the field, of which we have only a row in a file."""
    lamp = OslpDevice(unique("lamp"), DIALECTS["oslp-2016"], sequence_number=500)
    lamp.trusted_key = trusted_key and keys.read_public(trusted_key)
    site.fleet.add(lamp)
    row = {
        "device_identification": lamp,
        "public_key": lamp.public_key,
        "device_uid": base64.b64encode(lamp.uid).decode(),
        "sequence_number": 500,
        "network_address": "127.0.0.1",
        "port": site.fleet.port,
        "is_activated": True,
        "device_lifecycle_status": "IN_USE",
    }
    (file := site.folder / "devices.csv").write_text(f"{','.join(row)}\n{','.join(map(str, row.values()))}\n")
    site.cli("device", "import", file, "--owner", OWNER, "--protocol", "oslp-2016")
    return lamp


def registers(site, lamp, tries=4):
    """A device tries once, and then three times more."""
    return any(site.run(site.fleet.try_to_register(lamp)) for _ in range(tries))


@pytest.mark.slow
def test_a_device_keeps_the_key_that_was_active_when_it_came(new_site, database):
    site = new_site(database, retry_delays=" ")
    site.serve()
    by_file, by_command = imported(site), site.add_lamp(register=False)
    site.add_controller()
    site.cli("key", "generate")
    said = site.cli("key", "activate", 2).splitlines()
    assert site.client.apply(by_file) == OK
    assert registers(site, by_command, tries=1)
    assert said[1].endswith("serves 2 device(s), of which 2 have yet to show that they trust it.")
    assert said[2].endswith("serves 0 device(s).")
    site.add_lamp(register=False)
    assert [(key["devices"], key["unproven"]) for key in site.cli("key", "list", "--json")] == [
        (2, 0),
        (1, 1),
    ]


def test_we_find_out_which_of_our_keys_an_imported_device_trusts(site):
    trusted = site.cli("key", "generate")
    called, calling = imported(site, trusted), imported(site, trusted)
    assert site.client.apply(called, TimeSyncFrequency=5) == OK
    assert site.frequencies(called) == [5]
    assert registers(site, calling)
    assert site.client.apply(calling) == OK
    assert site.messages(calling) == ["setConfigurationRequest"]


def test_all_devices_is_an_operators_word_and_cuts_nobody_off_when_wrong(new_site):
    site = new_site()
    site.serve()
    called, calling = site.add_lamp(), site.add_lamp()
    site.cli("key", "activate", site.cli("key", "generate"), "--all-devices")
    assert site.client.apply(called) == OK
    assert registers(site, calling)


@pytest.mark.slow
@pytest.mark.parametrize("restarts", [False, True])
def test_a_device_that_counts_what_it_answers_too_late_is_found_again(new_site, restarts):
    site = new_site(oslp_timeout=0.25, retry_delays="0.01,0.01")
    site.serve()
    lamp = site.add_lamp(counts_for_itself=True, delay=5)
    for _ in range(5):
        fault_of(site.client.apply, lamp)
    if restarts:
        site.node.kill()
        site.node.start()
    lamp.delay = 0
    assert site.client.apply(lamp, TimeSyncFrequency=9) == OK
    assert lamp.registrations == 1
    assert len(site.messages(lamp)) > 15


@pytest.mark.slow
def test_the_events_of_a_device_that_has_counted_unanswered_messages_are_taken(site):
    lamp = site.add_lamp(counts_for_itself=True, behaviour=Behaviour.DROPPING)
    for _ in range(4):
        fault_of(site.client.apply, lamp)
    assert site.run(site.fleet.report(lamp, "MONITOR_DOOR_OPENED"))


def test_a_device_whose_events_never_reached_us_is_found_again(site):
    lamp = site.add_lamp()
    lamp.sequence_number = (lamp.sequence_number + 128) % 65536
    assert site.client.apply(lamp) == OK


@pytest.mark.slow
def test_a_recorded_answer_is_no_more_believed_while_we_search(sqlite_site):
    site, lamp = sqlite_site, sqlite_site.add_lamp(behaviour=Behaviour.DROPPING)
    for _ in range(3):
        fault_of(site.client.apply, lamp)
    stored = site.device(lamp).sequence_number
    with socket.create_server(("127.0.0.1", 0)) as listener:
        site.change(lamp, port=listener.getsockname()[1])
        uid = site.client.start("SwitchConfiguration", lamp, ConfigurationBank=1)
        listener.settimeout(0.05)

        def replay():
            try:
                with listener.accept()[0] as connection:
                    # Just outside GXF's window around the number that we sent.
                    number = (envelope.parse(connection.recv(1024)).sequence_number - 6) % 65536
                    payload = STANDARD.encode("switchConfigurationResponse", status="OK")
                    connection.sendall(envelope.Envelope(number, lamp.uid, payload).seal(lamp.key))
            except TimeoutError:
                return site.request(uid).finished_at

        eventually(replay)
    assert (site.request(uid).state, site.device(lamp).sequence_number) == ("failed", stored)


@pytest.mark.parametrize("window", [Window(6), Window(6, forward_only=True), Window(1), Window(0)])
@pytest.mark.parametrize("unanswered", [0, 1, 6, 7, 13, 14, 200])
def test_the_guesses_reach_every_counter_that_the_device_may_have(window, unanswered):
    near, far = ([(n - 65530) % 65536 for n in numbers] for numbers in window.covering(65530, unanswered))
    behind = 0 if window.forward_only else window.size
    for guesses, highest in ((near, unanswered), (near + far, unanswered + 128)):
        reached = {guess + slack for guess in guesses for slack in range(-behind, window.size + 1)}
        assert reached >= set(range(highest + 1))
    assert max(near + far) < 1000


def test_a_device_that_says_ok_to_a_key_and_keeps_the_old_one_is_not_lost(site):
    called, calling = (site.add_lamp(behaviour=Behaviour.LYING) for _ in range(2))
    for lamp in (called, calling):
        site.client.run("SetDeviceVerificationKey", lamp, VerificationKey=site.cli("key", "generate"))
        lamp.behaviour = Behaviour.NORMAL
    assert site.client.apply(called) == OK
    assert registers(site, calling, tries=2)


@pytest.mark.parametrize("registers_on_restart", [True, False])
def test_nor_is_one_that_switches_at_its_next_restart(site, registers_on_restart):
    lamp = site.add_lamp(switches_key_at_restart=True)
    site.client.run("SetDeviceVerificationKey", lamp, VerificationKey=site.cli("key", "generate"))
    for _ in range(4):
        site.cli("key", "generate")
    assert site.client.apply(lamp) == OK
    lamp.trusted_key = lamp.next_key
    assert not registers_on_restart or registers(site, lamp, tries=2)
    assert site.client.apply(lamp) == OK


def test_a_configuration_is_not_sent_again_to_a_device_that_has_shown_the_other_dialect(site):
    site.client.apply(lamp := site.add_lamp("oslp-2016"), CommunicationTimeout=5)
    lamp.behaviour = Behaviour.DROPPING
    fault_of(site.client.read, lamp)
    lamp.behaviour = Behaviour.NORMAL
    site.change(lamp, protocol="oslp")
    fault_of(site.client.result, uid := site.client.configure(lamp, TimeSyncFrequency=7))
    assert "other OSLP dialect" in site.request(uid).explanation
    assert 7 not in site.frequencies(lamp)
