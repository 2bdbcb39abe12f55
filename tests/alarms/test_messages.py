"""Webhooks to a real HTTP server, and mail to a real SMTP server."""

import asyncio
import json
import re
import ssl
from contextlib import nullcontext

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from osgp_ws.alarms import handling, mail
from osgp_ws.alarms.model import Subscription
from osgp_ws.alarms.outbox import Message
from osgp_ws.model import network
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from tests.support import pki
from tests.support.accounts import ADA
from tests.support.alarms import open_on, report
from tests.support.messages import mail_server, news, subscribe
from tests.support.site import OWNER, eventually


@pytest.mark.slow
def test_a_webhook_is_signed_and_is_retried_through_a_crash_and_in_order(new_site, database, hook):
    (site := new_site(database, alarm_grouping=0.2, lease=2, notification_timeout=2)).serve()
    secret, hook.statuses = subscribe(site, "--webhook", hook.url), [500]
    report(site, lamp := site.add_lamp(), "MONITOR_DOOR_OPENED", description='"<b>\n')
    news(hook, 1)
    report(site, lamp, "MONITOR_DOOR_CLOSED")
    site.node.kill()
    site.node.start()
    first, again, closing = news(hook, 3)
    assert first == again
    assert (first["opened"][0]["device"], first["opened"][0]["detail"]) == (
        str(lamp),
        'MONITOR_DOOR_OPENED: "<b>\n',
    )
    assert closing["counts"] == {"opened": {}, "closed": {"door_open": 1}}
    assert [Webhook(secret).verify(*call) for call in hook.calls] == [first, again, closing]
    assert len({headers["webhook-id"] for _, headers in hook.calls}) == 2
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(hook.calls[0][0] + b" ", hook.calls[0][1])


@pytest.mark.slow
def test_each_hears_only_of_its_own_devices_and_kinds_and_not_during_maintenance(new_site, database, hook):
    (site := new_site(database, alarm_grouping=1)).serve()
    town = site.add_organisation()
    subscribe(site, "--webhook", hook.url, "--kind", "door_open", "--kind", "security", organisation=town)
    own, serviced, foreign = site.add_lamp(owner=town), site.add_lamp(owner=town), site.add_lamp()
    site.change(serviced, in_maintenance=True)
    report(site, own, "LIGHT_FAILURE_BALLAST")
    for lamp in (serviced, foreign, own):
        report(site, lamp, "MONITOR_DOOR_OPENED")
    assert [(one["device"], one["kind"]) for one in news(hook, 1)[0]["opened"]] == [(str(own), "door_open")]
    site.change(serviced, in_maintenance=False)
    assert [one["device"] for one in news(hook, 2)[1]["opened"]] == [str(serviced)]
    site.cli("alarm", "close", open_on(site, serviced)[0]["id"])
    assert news(hook, 3)[2]["closed"][0]["closed_by"].endswith("(command line)")
    (listed,) = site.cli("alarm", "subscriptions", "--json")
    assert "whsec" not in str(listed)
    site.cli("alarm", "unsubscribe", listed["id"])
    assert site.cli("alarm", "subscriptions", "--json") == []


@pytest.mark.slow
def test_a_power_cut_is_one_message_however_many_nodes_see_it(new_site, database, hook, mailbox):
    site = new_site(database, alarm_grouping=4, **mailbox.settings)
    site.serve()
    fleets = [site.fleet, site.new_fleet(site.serve().oslp) if database == "postgresql" else site.fleet]
    subscribe(site, "--webhook", hook.url)
    subscribe(site, "--email", "duty@example.org")
    lamps = [(fleets[n % 2], site.add_lamp(fleet=fleets[n % 2])) for n in range(210)]

    async def cut():
        return await asyncio.gather(
            *(fleet.report(lamp, "MONITOR_EVENTS_LOSS_OF_POWER") for fleet, lamp in lamps)
        )

    assert all(site.run(cut()))
    ((recipients, letter),) = eventually(lambda: mailbox.letters)
    assert [(one["counts"]["opened"], len(one["opened"])) for one in news(hook, 1)] == [
        ({"power_lost": 210}, 210)
    ]
    assert (recipients, letter["Subject"]) == (["duty@example.org"], f"[{OWNER}] Alarm: 210 power lost")
    assert "And 10 more." in letter.get_content()


@pytest.mark.slow
def test_text_stays_text_in_mail(new_site, mailbox):
    (site := new_site(alarm_grouping=0.2, **mailbox.settings)).serve()
    subscribe(site, "--email", "duty@example.org")
    name = "=?utf-8?q?x=0D=0ABcc:_a@b?="
    report(
        site, site.add_lamp(identification=name), "MONITOR_DOOR_OPENED", description="Café\r\n.\r\nBcc: a@b"
    )
    ((recipients, letter),) = eventually(lambda: mailbox.letters)
    assert (recipients, letter["Bcc"], letter.get_content_type()) == (
        ["duty@example.org"],
        None,
        "text/plain",
    )
    assert letter["Subject"].endswith("door open on = ?utf-8?q?x=0D=0ABcc:_a@b?=")
    assert re.search(
        f"{re.escape(name)}: door open since .* CES?T. .*Café  .  Bcc: a@b", letter.get_content()
    )
    assert "p@ss" not in site.node.log


@pytest.mark.slow
def test_an_alarm_says_where_the_device_stands(new_site, hook, mailbox):
    (site := new_site(alarm_grouping=0.2, **mailbox.settings)).serve()
    subscribe(site, "--email", "duty@example.org")
    subscribe(site, "--webhook", hook.url)
    lamp, place = site.add_lamp(), "Harbour Road 9, Riverton"
    site.change(lamp, container_street="Harbour Road", container_number=9, container_city="Riverton")
    report(site, lamp, "MONITOR_DOOR_OPENED")
    assert f"{lamp} ({place}): door open" in eventually(lambda: mailbox.letters)[0][1].get_content()
    assert news(hook, 1)[0]["opened"][0]["place"] == place
    assert place in site.cli("alarm", "list")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ((), "either --webhook or --email"),
        (("--webhook", "ftp://127.0.0.1/"), "--webhook: expected an http"),
        (("--email", "a@example.org\nBcc: b@example.org"), "--email: expected one address"),
        (("--email", "a@example.org, b@example.org"), "--email: expected one address"),
        *(
            (("--email", address), "--email: expected one address")
            for address in (
                "duty@example.org.",
                "duty@example..org",
                "duty@-a.org",
                "duty.@example.org",
                "a..b@c.org",
            )
        ),
    ],
)
def test_a_subscription_that_cannot_be_meant_is_refused(sqlite_site, options, named):
    assert named in sqlite_site.try_cli("alarm", "subscribe", "--org", OWNER, *options).error


@pytest.mark.slow
@pytest.mark.parametrize("is_trusted", [True, False])
def test_mail_over_tls_goes_only_to_a_trusted_server(new_site, tmp_path, monkeypatch, is_trusted):
    folder, context = pki.root_and_server(tmp_path / "pki"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem", folder / "server.key")
    if is_trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(folder / "ca.pem"))
    with mail_server("smtps", ssl_context=context) as mailbox:
        (site := new_site(alarm_grouping=0.2, **mailbox.settings)).serve()
        subscribe(site, "--email", "duty@example.org")
        report(site, site.add_lamp(), "MONITOR_DOOR_OPENED")
        eventually(lambda: mailbox.letters or "CERTIFICATE_VERIFY_FAILED" in site.node.log)
        assert len(mailbox.letters) == is_trusted


@pytest.mark.parametrize("offers_tls", [True, False])
async def test_a_password_for_another_host_is_sent_only_after_starttls(tmp_path, monkeypatch, offers_tls):
    folder, context = pki.root_and_server(tmp_path / "pki"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem", folder / "server.key")
    monkeypatch.setenv("SSL_CERT_FILE", str(folder / "ca.pem"))
    monkeypatch.setattr(network, "is_loopback", lambda _: False)
    body = json.dumps({"organisation": OWNER, "counts": {"opened": {}, "closed": {}}})
    to = Subscription(id=1, organisation=OWNER, kinds=[], webhook=None, email="duty@example.org")
    tls = {"tls_context": context, "require_starttls": True} if offers_tls else {}
    with (
        mail_server(**tls) as mailbox,
        nullcontext() if offers_tls else pytest.raises(Problem, match="STARTTLS"),
    ):
        await mail.send(Message(1, "msg_1", body, to, ""), Settings(**mailbox.settings))
    assert len(mailbox.letters) == offers_tls


@pytest.mark.slow
def test_whoever_heard_it_begin_hears_it_end(new_site, database, hook):
    (site := new_site(database, alarm_grouping=0.5)).serve()
    subscribe(site, "--webhook", hook.url)
    lamps = [site.add_lamp() for _ in range(4)]
    in_maintenance, out_of_use, removed, never_told = lamps
    site.change(never_told, in_maintenance=True)

    def told(part):
        return {one["device"] for body, _ in hook.calls for one in json.loads(body)[part]}

    for lamp in lamps:
        report(site, lamp, "MONITOR_DOOR_OPENED")
    eventually(lambda: len(told("opened")) == 3)
    site.change(in_maintenance, in_maintenance=True)
    site.change(out_of_use, device_lifecycle_status="RETURNED_TO_INVENTORY")
    for lamp in (never_told, in_maintenance, out_of_use):
        report(site, lamp, "MONITOR_DOOR_CLOSED")
    site.cli("device", "remove", removed)
    eventually(lambda: len(told("closed")) >= 3)
    assert told("opened") == told("closed") == set(map(str, lamps[:3]))


@pytest.mark.slow
def test_a_mail_says_whether_the_fault_ended_or_a_person_closed_the_alarm(new_site, mailbox):
    (site := new_site(alarm_grouping=0.2, **mailbox.settings)).serve()
    subscribe(site, "--email", "duty@example.org")
    lamp = site.add_lamp()

    def next_letter(count):
        letter = eventually(lambda: mailbox.letters[count:])[0][1]
        return letter["Subject"], letter.get_content()

    for event in ("MONITOR_DOOR_OPENED", "MONITOR_DOOR_CLOSED", "MONITOR_DOOR_OPENED"):
        count = len(mailbox.letters)
        report(site, lamp, event)
        next_letter(count)
    subject, text = next_letter(1)
    assert (f"Ended: door open on {lamp}" in subject, "The fault ended at" in text) == (True, True)
    site.write(handling.acknowledge_or_close, ADA, [open_on(site, lamp)[0]["id"]], None, closes=True)
    subject, text = next_letter(3)
    assert subject.endswith(f"] Closed by hand: door open on {lamp}")
    assert ("Closed by ada at" in text, "ended" in text.lower()) == (True, False)
