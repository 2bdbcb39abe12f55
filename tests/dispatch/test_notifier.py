import json
import ssl

import pytest

from osgp_ws.reports import statistics
from osgp_ws.simulator.behaviour import Behaviour
from tests.support.receiver import Receiver
from tests.support.site import eventually


@pytest.fixture
def listen():
    made = []

    def make(site, tls=None, **values):
        made.append(receiver := Receiver(tls))
        receiver.organisation = site.add_organisation(notification_url=receiver.url, **values)
        return receiver, site.client_for(receiver.organisation), site.add_lamp(owner=receiver.organisation)

    yield make
    for receiver in made:
        receiver.answering.set()
        receiver.shutdown()


def test_a_result_is_announced_and_its_first_read_gives_device_updated(site, listen):
    receiver, client, lamp = listen(site)
    uid = client.configure(lamp)
    announcement = {
        "CorrelationUid": uid,
        "DeviceIdentification": str(lamp),
        "NotificationType": "SET_CONFIGURATION",
        "Result": "OK",
    }
    assert receiver.await_(1) == [announcement]
    common = "{http://www.opensmartgridplatform.org/schemas/common}"
    assert receiver.headers == {
        f"{common}OrganisationIdentification": "OSGP",
        f"{common}UserName": "test-org",
        f"{common}ApplicationName": "OSGP",
    }
    for _ in range(3):
        client.poll(uid)
    receiver.await_(2)
    client.start("SetDeviceAlias", lamp, DeviceAlias="x")
    assert receiver.await_(3)[1:] == [
        announcement | {"NotificationType": "DEVICE_UPDATED"},
        {"DeviceIdentification": str(lamp), "NotificationType": "DEVICE_UPDATED"},
    ]


@pytest.mark.slow
def test_an_uncollected_result_gets_three_reminders_and_a_collected_one_none(new_site, database, listen):
    site = new_site(database, notification_reminders="2,2.2,2.4")
    site.serve()
    receiver, client, lamp = listen(site)
    client.run("SwitchConfiguration", lamp, ConfigurationBank=0)
    lamp.behaviour = Behaviour.REJECTING
    uid = client.start("SetEventNotifications", lamp)
    mine = [(one["Result"], one["Message"]) for one in receiver.await_(5) if one["CorrelationUid"] == uid]
    assert (
        mine
        == [("NOT OK", "Device reports rejected")]
        + [("NOT OK", "Response of type SET_EVENT_NOTIFICATIONS is available.")] * 3
    )


def test_a_slow_receiver_delays_nothing_else(site, listen):
    (slow, slow_client, slow_lamp), (quick, client, lamp) = listen(site), listen(site)
    slow.answering.clear()
    for _ in range(12):
        slow_client.apply(slow_lamp)
    client.configure(lamp)
    assert quick.await_(1)[0]["Result"] == "OK"
    assert len(slow.await_(8)) == 8
    slow.answering.set()
    assert len(slow.await_(24)) == 24


@pytest.mark.slow
def test_a_notification_survives_a_crash(new_site, listen):
    site = new_site(notification_timeout=2, lease=1)
    site.serve()
    receiver, client, lamp = listen(site)
    receiver.answering.clear()
    client.start("SetDeviceAlias", lamp, DeviceAlias="x")
    receiver.await_(1)
    site.node.kill()
    site.node.start()
    assert receiver.await_(2)[0] == receiver.notifications[1]


def test_a_relay_change_is_told_to_the_configured_organisation_with_our_certificate(new_site, listen):
    site = new_site(relay_notification_organisation="Watcher")
    site.serve()
    tls = site.settings.data_dir / "tls"
    for command in (["ca"], ["server"], ["org", site.client.organisation]):
        site.cli("cert", *command)
    ours = tls / "both.pem"
    ours.write_text(
        "".join((tls / f"org-{site.client.organisation}.{kind}").read_text() for kind in ("pem", "key"))
    )
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=tls / "ca.pem")
    context.load_cert_chain(tls / "server.pem", tls / "server.key")
    context.verify_mode = ssl.CERT_REQUIRED
    receiver, _, _ = listen(site, context, identification="Watcher")
    site.cli(
        "org", "update", "Watcher", "--notification-certificate", ours, "--notification-ca", tls / "ca.pem"
    )
    site.run(site.fleet.report(lamp := site.add_lamp(), "TARIFF_EVENTS_TARIFF_ON", index=1))
    (told,) = receiver.await_(1)
    assert (told["NotificationType"], told["CorrelationUid"].split("|||")[:2]) == (
        "DEVICE_UPDATED",
        ["Watcher", str(lamp)],
    )


def test_the_end_of_a_removed_devices_request_is_notified_under_its_name(sqlite_site, listen):
    receiver, client, lamp = listen(sqlite_site)
    client.configure(lamp, scheduled_time="2999-01-01T00:00:00Z")
    sqlite_site.cli("device", "remove", lamp)
    assert receiver.await_(1)[0]["DeviceIdentification"] == str(lamp)


@pytest.mark.slow
@pytest.mark.parametrize("hanging", ["general", "lighting"])
def test_a_receiver_that_hangs_delays_no_other_of_its_organisation(
    new_site, database, listen, receiver, hanging
):
    site = new_site(database, notification_timeout=600)
    site.serve()
    general, client, lamp = listen(site, lighting_notification_url=receiver.url)

    def set_alias():
        client.start("SetDeviceAlias", lamp, DeviceAlias="x")

    def set_schedule():
        entry = {
            "WeekDay": "ALL",
            "ActionTime": "ABSOLUTETIME",
            "Time": "18:00:00",
            "LightValue": {"On": True},
        }
        client.to("light_schedules").run("SetSchedule", lamp, Schedules=entry)

    sides = [(general, set_alias), (receiver, set_schedule)]
    (hung, notify_hung), (healthy, notify_healthy) = sides if hanging == "general" else reversed(sides)
    hung.answering.clear()
    for _ in range(12):
        notify_hung()
    hung.await_(8)
    notify_healthy()
    assert (len(healthy.await_(1)), len(hung.notifications)) == (1, 8)
    hung.answering.set()
    assert len(hung.await_(12)) == 12


@pytest.mark.slow
def test_what_waits_too_long_for_a_receiver_that_hangs_is_dropped(new_site, listen):
    site = new_site(notification_timeout=600)
    site.serve(notification_retention=1)
    receiver, client, lamp = listen(site)
    receiver.answering.clear()
    for _ in range(8):
        client.start("SetDeviceAlias", lamp, DeviceAlias="x")
    receiver.await_(8)
    client.start("SetDeviceAlias", lamp, DeviceAlias="x")
    (line,) = eventually(
        lambda: [one for one in site.node.log.splitlines() if "notifications dropped" in one]
    )
    assert (json.loads(line)["organisation"], json.loads(line)["count"]) == (receiver.organisation, 1)
    # The line is logged just before the commit.
    eventually(lambda: site.query(statistics.notifications_waiting) == 8)
