"""What devices send of their own accord, genuine or not."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from osgp_ws.events import event_search
from osgp_ws.model.fleet import keys
from osgp_ws.oslp import envelope
from osgp_ws.oslp.translation import STANDARD
from osgp_ws.store.fleet import devices
from tests.support.soap import fault_of

OK, REJECTED = 0, 2


class Device:
    """Speaks to the listener one message at a time, with no rule of its own."""

    def __init__(self, site, node=None):
        self.site, self.node = site, node or site.node
        self.lamp = site.add_lamp(register=False)
        self.name, self.key, self.uid = str(self.lamp), self.lamp.key, self.lamp.uid

    def send(self, number, payload):
        with socket.create_connection(self.node.oslp, timeout=20) as connection:
            connection.sendall(envelope.Envelope(number, self.uid, payload).seal(self.key))
            reply = envelope.parse(connection.makefile("rb").read())
        if reply is None:
            return None
        assert reply.is_signed_by(keys.read_public(self.site.platform_key))
        assert (reply.sequence_number, reply.device_uid) == (number, self.uid)
        return STANDARD.decode(reply.payload).ListFields()[0][1]

    def offer(self, number, random=7, address=(127, 0, 0, 1)):
        fields = {
            "deviceType": "PSLD",
            "hasSchedule": False,
            "randomDevice": random,
            "ipAddress": bytes(address),
        }
        return self.send(
            number, STANDARD.encode("registerDeviceRequest", deviceIdentification=self.name, **fields)
        )

    def confirm(self, number, random_platform, random=7):
        return self.send(
            number,
            STANDARD.encode(
                "confirmRegisterDeviceRequest", randomDevice=random, randomPlatform=random_platform
            ),
        )

    def register(self, number=100, **options):
        random_platform = self.offer(number, **options).randomPlatform
        assert self.confirm(number + 1, random_platform).status == OK
        return random_platform

    def report(self, number, *notifications):
        return self.send(number, STANDARD.encode("eventNotificationRequest", notifications=notifications))

    @property
    def stored(self):
        return self.site.device(self.name)

    @property
    def events(self):
        return self.site.query(event_search.latest_events, self.stored.id, 10)


def test_a_device_is_active_only_once_it_has_confirmed(site):
    device = Device(site)
    offer = device.offer(65535)
    assert (offer.status, offer.randomDevice) == (OK, 7)
    told = datetime.strptime(offer.currentTime, "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    assert abs(told - datetime.now(UTC)) < timedelta(minutes=5)
    location = offer.locationInfo
    assert (location.timeOffset, location.latitude, location.longitude) == (60, 52132635, 5291266)
    assert fault_of(site.client.configure, device.name).number == 207

    confirmed = device.confirm(0, offer.randomPlatform)
    assert (confirmed.randomDevice, confirmed.randomPlatform, confirmed.sequenceWindow) == (
        7,
        offer.randomPlatform,
        6,
    )
    stored = device.stored
    assert (stored.is_activated, stored.device_lifecycle_status, stored.device_type) == (
        True,
        "IN_USE",
        "PSLD",
    )
    assert (stored.network_address, stored.sequence_number) == ("127.0.0.1", 0)


def test_a_wrong_confirmation_gets_no_reply_and_changes_nothing(site):
    device = Device(site)
    before, random_platform = device.stored, device.offer(100).randomPlatform
    assert device.confirm(101, random_platform ^ 1) is None
    assert device.confirm(101, random_platform, random=8) is None
    assert device.confirm(108, random_platform) is None
    device.key = keys.generate()
    assert device.confirm(101, random_platform) is None
    assert device.stored == before


def test_forged_and_foreign_messages_get_no_reply_and_change_nothing(site):
    device = Device(site)
    device.register()
    before = device.stored
    assert device.send(102, STANDARD.encode("setRebootRequest")) is None
    assert device.send(102, b"\xff\xff") is None
    for address in ((127, 0, 1), (0, 0, 0, 0), (224, 0, 0, 1), (169, 254, 0, 1)):
        assert device.offer(5, address=address) is None
    device.key = keys.generate()
    assert device.offer(5) is None
    assert device.report(102, {"event": 0}) is None
    assert (device.stored, device.events) == (before, [])
    for device.name in ("nobody", "a\0b"):
        assert device.offer(5) is None


def test_a_device_cannot_take_anothers_uid(site):
    first, second = Device(site), Device(site)
    first.register()
    second.uid = first.uid
    assert second.offer(5) is None


def test_a_replayed_registration_changes_nothing(site):
    device = Device(site)
    recorded_random = device.register(100)
    device.report(102, {"event": 0})
    before = device.stored
    assert device.confirm(101, recorded_random).status == OK
    assert device.stored == before

    under_way = device.offer(9000).randomPlatform
    assert len({device.offer(100).randomPlatform for _ in range(5)} - {recorded_random}) == 1
    assert device.stored == before
    assert device.confirm(9001, under_way).status == OK
    assert device.confirm(101, recorded_random) is None
    assert device.stored.sequence_number == 9001


def overlapping_handshakes(device):
    """The confirmations that two offers wait for, the older first."""
    # This proves its key. Otherwise the second offer could be signed with another of the site's.
    device.register(50)
    older = (101, device.offer(100, random=8).randomPlatform, 8)
    newer = (9001, device.offer(9000, random=9).randomPlatform, 9)
    return older, newer


def confirm_during_a_stall(device, *confirmations):
    """The replies. All are checked before any is stored, since the device's row is locked meanwhile."""
    device_id = device.stored.id
    replies = []
    with ThreadPoolExecutor(len(confirmations)) as threads, device.site.database.transaction() as transaction:
        devices.lock(transaction, [device_id])
        for confirmation in confirmations:
            replies.append(threads.submit(device.confirm, *confirmation))
            time.sleep(0.5)
    return [reply.result() for reply in replies]


def test_a_late_confirmation_does_not_cancel_the_registration_that_followed_it(site):
    device = Device(site)
    older, newer = overlapping_handshakes(device)
    _, reply = confirm_during_a_stall(device, older, newer)
    assert (reply.status, device.stored.sequence_number) == (OK, 9001)


def test_a_confirmation_that_was_overtaken_is_not_acknowledged(site):
    device = Device(site)
    older, newer = overlapping_handshakes(device)
    reply, overtaken = confirm_during_a_stall(device, newer, older)
    assert (reply.status, overtaken, device.stored.sequence_number) == (OK, None, 9001)


def test_a_confirmation_that_comes_twice_at_once_is_acknowledged_twice(site):
    device = Device(site)
    confirmation = (101, device.offer(100).randomPlatform)
    assert [reply.status for reply in confirm_during_a_stall(device, confirmation, confirmation)] == [OK, OK]
    assert device.stored.sequence_number == 101


def test_a_replayed_event_is_acknowledged_and_changes_nothing(site):
    device = Device(site)
    device.register(100)
    device.report(102, {"event": "LIGHT_EVENTS_LIGHT_ON", "index": b"\1"})
    device.report(103, {"event": "LIGHT_EVENTS_LIGHT_OFF", "index": b"\1"})
    before = device.stored
    assert device.report(102, {"event": "LIGHT_EVENTS_LIGHT_ON", "index": b"\1"}).status == OK
    assert (device.stored, len(device.events), before.sequence_number) == (before, 2, 103)


def test_events_out_of_sequence_are_rejected(site):
    device = Device(site)
    device.register(100)
    assert device.report(109, {"event": 0}).status == REJECTED
    assert (device.stored.sequence_number, device.events) == (101, [])


def test_odd_events_cost_no_other(site):
    device = Device(site)
    device.register(100)
    odd = [{"event": 1003, "timestamp": stamp} for stamp in ("20000000000012", "yesterday")]
    device.report(
        102,
        *odd,
        {"event": 2501, "index": b"\xc8", "description": "a\x01<b>\0junk", "timestamp": "20200102030405"},
    )
    assert device.send(103, bytes.fromhex("8a01090a0708bb3f1a02e921")).status == OK
    unknown, *untimed, last = site.client.call("FindEvents", DeviceIdentification=device.name)["Events"]
    assert (unknown["eventType"], unknown["description"]) == (
        "DIAG_EVENTS_GENERAL",
        "Unknown event code 8123 \ufffd!",
    )
    assert [(one["index"], one["description"], one["timestamp"] > "2025") for one in untimed] == [
        ("0", "", True)
    ] * 2
    assert (last["timestamp"], last["index"], last["description"]) == (
        "2020-01-02T03:04:05.000Z",
        "200",
        "a\ufffd<b>",
    )


@pytest.mark.parametrize(("before", "after"), [("UNDER_TEST", "IN_USE"), ("DESTROYED", "DESTROYED")])
def test_registering_revives_all_but_a_destroyed_device(site, before, after):
    device = Device(site)
    site.change(device.name, device_lifecycle_status=before)
    device.register()
    assert device.stored.device_lifecycle_status == after


def test_an_address_has_one_holder_and_lies_in_the_device_networks(new_site):
    """No request is made here, so these addresses are never dialled."""
    site = new_site(device_networks="192.0.2.0/24", shared_networks="192.0.2.128/25")
    site.serve()
    first, second = Device(site), Device(site)
    assert first.offer(1, address=(198, 51, 100, 1)) is None
    for last_octet, left_to_first in ((200, "192.0.2.200"), (1, None)):
        first.register(address=(192, 0, 2, last_octet))
        second.register(address=(192, 0, 2, last_octet))
        assert first.stored.network_address == left_to_first


@pytest.mark.parametrize("last_octet", [1, 77])
def test_any_loopback_address_may_be_shared(site, last_octet):
    first, second = Device(site), Device(site)
    for device in (first, second):
        device.register(address=(127, 0, 0, last_octet))
    assert first.stored.network_address == second.stored.network_address == f"127.0.0.{last_octet}"


@pytest.mark.slow
def test_the_two_steps_may_land_on_different_nodes(new_site):
    site = new_site("postgresql")
    one, other = site.serve(), site.serve(data_dir=site.folder / "another machine")
    device = Device(site, one)
    random_platform = device.offer(100).randomPlatform
    device.node = other
    assert device.confirm(101, random_platform).status == OK
    device.lamp.sequence_number = 101
    one.stop()
    site.client.url = other.url
    assert site.client.apply(device.name) == {"Result": "OK"}
