"""Key, number, UID, address and dialect, through every order of mishaps that a seeded search comes up with.

The store, the driver, the listener and the sockets are real. The test takes the dispatcher's turns itself,
so that it can crash between any two of them.
"""

import asyncio
import base64
import os
import secrets
import socket

import pytest
from hypothesis import settings, stateful
from hypothesis import strategies as st

from osgp_ws import protocols
from osgp_ws.devices import key_changes
from osgp_ws.devices.registry import StoreRegistry
from osgp_ws.dispatch import turns
from osgp_ws.dispatch.attempt import Attempts
from osgp_ws.model.fleet import keys
from osgp_ws.model.messages.configuration import Configuration, SetConfigurationRequest
from osgp_ws.model.messages.devices import SetDeviceVerificationKeyRequest
from osgp_ws.model.network import Endpoint
from osgp_ws.model.queue.requests import Caller, Submission
from osgp_ws.model.queue.states import FINAL
from osgp_ws.oslp.listener import Listener
from osgp_ws.oslp.translation import DIALECTS
from osgp_ws.simulator.oslp import OslpFleet
from osgp_ws.simulator.oslp_device import OslpDevice
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet import keys as key_ring
from osgp_ws.store.queue import leases
from tests.support.desk import Desk, first_turn
from tests.support.site import OWNER, unique

MISHAPS = st.sampled_from([None, "lost", "answer lost", "late", "doubled", "held"])
KEYS = st.integers(0, 3)


class PoorLink(OslpFleet):
    """The present mishap befalls every message, in both directions."""

    mishap = held = None

    async def _answer(self, device, request):
        mishap = self.mishap
        if mishap == "held":
            self.held = (device, request)
        if mishap in ("lost", "held"):
            return None
        reply = await super()._answer(device, request)
        if mishap == "doubled":
            await super()._answer(device, request)
        if mishap == "late" and reply:
            await asyncio.sleep(1)
        return None if mishap == "answer lost" else reply

    async def _call(self, device, stem, **fields):
        if self.mishap in ("lost", "held"):
            device.sequence_number = (device.sequence_number + 1) % 65536
            return None
        if self.mishap == "doubled":
            number = device.sequence_number
            await super()._call(device, stem, **fields)
            device.sequence_number = number
        reply = await super()._call(device, stem, **fields)
        return None if self.mishap in ("answer lost", "late") else reply

    async def deliver_held(self):
        held, self.held = self.held, None
        if held:
            await super()._answer(*held)


class Platform:
    def __init__(self, site):
        self.site, self.desk, self.store = site, Desk(site), Store(site.settings)
        self.keys = [site.platform_key, *(site.cli("key", "generate") for _ in range(3))]
        self.registry = StoreRegistry(self.store, site.settings)
        listener = socket.create_server(("127.0.0.1", 0))
        serving = Listener(site.settings, self.registry).serve(listener)
        self.serving = asyncio.run_coroutine_threadsafe(serving, site.loop)
        address, port = Endpoint(*listener.getsockname()), 0
        self.links = [PoorLink(address, self.keys[0], host=f"127.0.0.{n}") for n in (1, 2)]
        for link in self.links:
            port = site.run(link.listen(port))
        site.fleets += self.links

    def carry_out(self, command, crashes=0, timeout=10):
        """To its final state. The first attempts go unrecorded, as when the dispatcher dies."""
        tuned = self.site.settings.model_copy(update={"oslp_timeout": timeout})
        desk = self.desk
        attempts = Attempts(
            tuned, desk.intake.translations, protocols.drivers(tuned, self.registry), self.store
        )
        (uid,) = desk.write(desk.intake, [Submission(Caller(OWNER, "tester", "tests"), command)])
        while desk.state(uid) not in FINAL:
            (claim,), _ = desk.write(turns.turn, "first", [], first_turn(1))
            ending = self.site.run(attempts.run(claim, lambda: None))
            if (crashes := crashes - 1) >= 0:
                desk.write(leases.put_back, "first", "It crashed")
            else:
                ending.retry_in = 0
                desk.write(turns.turn, "first", [ending])
        return self.site.request(uid)


@pytest.fixture
def platform(new_site, database):
    made = Platform(new_site(database, oslp_reboot=False))
    yield made
    made.serving.cancel()
    made.store.close()


@pytest.mark.slow
def test_once_the_mishaps_stop_the_next_request_succeeds(platform, database):
    site = platform.site

    class Life(stateful.RuleBasedStateMachine):
        lamp = None

        @stateful.initialize(
            dialect=st.sampled_from(list(DIALECTS)),
            trusted=KEYS,
            number=st.sampled_from([0, 30_000, 65_530]),
            counts_for_itself=st.booleans(),
            switches_key_at_restart=st.booleans(),
        )
        def take_over(self, dialect, trusted, number, **firmware):
            self.link, self.is_registered = platform.links[0], True
            self.lamp = lamp = OslpDevice(
                unique("lamp"), DIALECTS[dialect], sequence_number=number, **firmware
            )
            lamp.trusted_key = keys.read_public(platform.keys[trusted])
            self.link.add(lamp)
            self.row = {
                "device_identification": lamp,
                "protocol": dialect,
                "public_key": lamp.public_key,
                "device_uid": base64.b64encode(lamp.uid).decode(),
                "sequence_number": number,
                "network_address": self.link.host,
                "port": self.link.port,
                "is_activated": True,
                "device_lifecycle_status": "IN_USE",
            }
            self.import_the_first_file_again()

        @stateful.rule()
        def import_the_first_file_again(self):
            file = site.folder / "devices.csv"
            file.write_text(f"{','.join(self.row)}\n{','.join(map(str, self.row.values()))}\n")
            site.cli("device", "import", file, "--owner", OWNER)

        def under(self, mishap, act):
            self.link.mishap = mishap
            try:
                return act()
            finally:
                self.link.mishap = None

        def request(self, kind, mishap=None, crashes=0, **fields):
            command = kind(device_identification=str(self.lamp), **fields)
            timeout = 0.03 if mishap == "late" else 10
            return self.under(mishap, lambda: platform.carry_out(command, crashes, timeout))

        @stateful.rule(mishap=MISHAPS, crashes=st.integers(0, 2), times=st.sampled_from([1, 1, 3]))
        def configure(self, mishap, crashes, times):
            for _ in range(times):
                self.request(SetConfigurationRequest, mishap, crashes, configuration=Configuration())

        @stateful.rule(key=KEYS, mishap=MISHAPS, crashes=st.integers(0, 1), keeps_old=st.booleans())
        def change_key(self, key, mishap, crashes, keeps_old):
            before = (self.lamp.trusted_key, self.lamp.next_key)
            self.request(
                SetDeviceVerificationKeyRequest, mishap, crashes, verification_key=platform.keys[key]
            )
            if keeps_old:
                self.lamp.trusted_key, self.lamp.next_key = before

        @stateful.rule(key=KEYS, for_all=st.booleans())
        def activate(self, key, for_all):
            active = site.write(key_ring.make_active, platform.keys[key])
            if for_all:
                key_changes.give_to_all(site.database, active.id)

        @stateful.rule()
        def deliver_a_held_message(self):
            site.run(self.link.deliver_held())

        @stateful.rule(mishap=MISHAPS, times=st.sampled_from([1, 8]))
        def report(self, mishap, times):
            for _ in range(times):
                self.under(mishap, lambda: site.run(self.link.report(self.lamp, "DIAG_EVENTS_GENERAL")))

        @stateful.rule(mishap=MISHAPS, address=st.integers(0, 1), has_new_board=st.booleans())
        def restart(self, mishap, address, has_new_board):
            lamp, self.link.held = self.link.devices.pop(self.lamp.uid), None
            lamp.uid = secrets.token_bytes(12) if has_new_board else lamp.uid
            lamp.trusted_key, self.link = lamp.next_key or lamp.trusted_key, platform.links[address]
            self.link.add(lamp)
            self.is_registered = self.under(mishap, lambda: site.run(self.link.try_to_register(lamp)))

        @stateful.rule()
        def the_mishaps_stop(self):
            # A device goes on registering until it is confirmed.
            tries = (site.run(self.link.try_to_register(self.lamp)) for _ in range(8))
            self.is_registered = self.is_registered or any(tries)
            assert self.is_registered
            # On the wire, the two dialects have this field under different numbers.
            wanted = Configuration(communication_timeout=(seconds := 1 + secrets.randbelow(10**6)))
            ended = self.request(SetConfigurationRequest, configuration=wanted)
            assert (ended.state, ended.explanation) == ("succeeded", None)
            assert self.lamp.configuration.communicationTimeout == seconds
            known = site.query(devices.get, str(self.lamp))
            assert site.query(key_ring.ring)[known.platform_key_id].public_key == keys.public_text(
                self.lamp.trusted_key
            )

        def teardown(self):
            if self.lamp:
                self.the_mishaps_stop()

    examples = int(os.environ.get("AGREEMENT_EXAMPLES", 30 if database == "sqlite" else 8))
    stateful.run_state_machine_as_test(Life, settings=settings(max_examples=examples, stateful_step_count=12))
