"""Mail to relays that are slow, strict or out of sorts."""

import json
import socket
import ssl
from datetime import datetime

import pytest

from osgp_ws.alarms import mail
from osgp_ws.alarms.model import Subscription
from osgp_ws.alarms.outbox import Message
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from tests.support import pki
from tests.support.alarms import report
from tests.support.messages import alter_waiting, first_subscription, mail_server, metrics, subscribe, waiting
from tests.support.site import OWNER, eventually

INSIDE_NAME = "relay.corp.example"
DOOR = {"device": "lamp", "place": "", "kind": "door_open", "since": "2026-01-01T00:00:00Z", "detail": ""}


async def send(relay, to="duty@example.org", **settings):
    counts = {"opened": {"door_open": 1}, "closed": {}}
    body = json.dumps({"organisation": OWNER, "counts": counts, "opened": [DOOR], "closed": []})
    subscription = Subscription(id=1, organisation=OWNER, kinds=[], webhook=None, email=to)
    await mail.send(Message(1, "msg_1", body, subscription, ""), Settings(**relay.settings | settings))


def door_opens(new_site, relay, database="sqlite", **settings):
    site = new_site(database, alarm_grouping=0.2, **relay.settings | settings)
    site.serve()
    subscribe(site, "--email", "duty@example.org")
    report(site, lamp := site.add_lamp(), "MONITOR_DOOR_OPENED")
    return site, lamp


def subjects(letters):
    return [letter["Subject"].partition("] ")[2].partition(" on ")[0] for letter in letters]


@pytest.fixture
def company(tmp_path):
    """The file of a company's own CA, and a relay's TLS with a certificate for its inside name."""
    pki.issue(tmp_path, "ca", None, pki.CA, "Company")
    pki.issue(tmp_path, "relay", "ca", f"subjectAltName=DNS:{INSIDE_NAME}", "relay")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "relay.pem", tmp_path / "relay.key")
    return tmp_path / "ca.pem", context


@pytest.mark.parametrize("password", ["Maple/88", "Ma?ple#88", "Ma@ple:88", "[Maple]", "Mäple 100%"])
async def test_a_password_needs_no_escapes(password):
    with mail_server(password=password.encode(), written=password) as relay:
        await send(relay)
    assert len(relay.accepted) == 1


async def test_a_password_that_the_relay_quotes_is_not_passed_on():
    with mail_server(written="Maple88") as relay, pytest.raises(Problem, match=r"535 5\.7\.8") as refusal:
        await send(relay)
    assert "Maple" not in str(refusal.value)


@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
async def test_a_relay_with_a_company_ca_and_an_inside_name(company, scheme):
    ca, context = company
    tls = (
        {"ssl_context": context} if scheme == "smtps" else {"tls_context": context, "require_starttls": True}
    )
    with mail_server(scheme, **tls) as relay:
        for too_little in ({}, {"smtp_ca": ca}, {"smtp_tls_name": INSIDE_NAME}):
            with pytest.raises(Problem, match=r"OSGP_WS_SMTP_CA.*OSGP_WS_SMTP_TLS_NAME"):
                await send(relay, **too_little)
        assert relay.letters == []
        await send(relay, smtp_ca=ca, smtp_tls_name=INSIDE_NAME)
    assert len(relay.accepted) == 1


@pytest.mark.slow
def test_the_log_names_the_settings_for_a_relays_certificate_and_they_work(new_site, company):
    ca, context = company
    with mail_server(tls_context=context, require_starttls=True) as relay:
        site, _ = door_opens(new_site, relay, lease=1, notification_timeout=2)
        eventually(lambda: "alarm message failed" in site.node.log)
        assert "OSGP_WS_SMTP_CA" in site.node.log
        site.node.kill()
        site.node.settings |= {"smtp_ca": ca, "smtp_tls_name": INSIDE_NAME}
        site.node.start()
        assert subjects(eventually(lambda: relay.accepted)) == ["Alarm: door open"]


async def test_with_a_ca_given_no_mail_goes_in_the_clear(mailbox, company):
    with pytest.raises(Problem, match="STARTTLS"):
        await send(mailbox, smtp_ca=company[0])
    assert mailbox.letters == []


async def test_a_ca_file_that_cannot_be_read_is_named(mailbox, tmp_path):
    with pytest.raises(Problem, match=r"gone\.pem: No such file"):
        await send(mailbox, smtp_ca=tmp_path / "gone.pem")


async def test_ehlo_gives_the_hosts_own_name(mailbox):
    await send(mailbox)
    assert mailbox.greeted_as[0] in (socket.getfqdn(), socket.gethostname())
    await send(mailbox, smtp_client_name="lights.example.net")
    assert mailbox.greeted_as[1] == "lights.example.net"


async def test_a_stored_address_that_ends_in_a_dot_gets_its_mail(mailbox):
    await send(mailbox, to="duty@example.org.")
    ((recipients, letter),) = mailbox.letters
    assert (recipients, letter["To"]) == (["duty@example.org"], "duty@example.org")


async def test_a_command_that_is_not_answered_fails_the_attempt(mailbox):
    mailbox.stalled = {"RCPT"}
    with pytest.raises(Problem, match="in time, at the recipient"):
        await send(mailbox, smtp_timeout=1)


@pytest.mark.slow
@pytest.mark.parametrize("refusal", ["554 5.7.1 Sender rejected", "550 5.4.5 Daily quota exceeded"])
def test_a_rejected_mail_is_kept_and_its_subscription_shows_as_failing(new_site, database, mailbox, refusal):
    mailbox.answer = lambda _: refusal
    site, lamp = door_opens(new_site, mailbox, database)
    eventually(lambda: refusal in site.node.log)
    assert len(waiting(site)) == 1
    failing = eventually(lambda: (one := first_subscription(site))["failure"] and one)
    assert (failing["state"], failing["waiting"], refusal in failing["failure"]) == ("failing", 1, True)
    assert datetime.fromisoformat(failing["failing_since"])
    assert refusal in site.cli("alarm", "subscriptions")
    assert 'osgp_ws_alarm_subscriptions{state="failing"} 1.0' in metrics(site)

    mailbox.answer = lambda _: "250 OK"
    report(site, lamp, "MONITOR_DOOR_CLOSED")
    eventually(lambda: len(mailbox.accepted) == 2 and not waiting(site))
    assert subjects(mailbox.accepted) == ["Alarm: door open", "Ended: door open"]
    assert (first_subscription(site)["state"], first_subscription(site)["failure"]) == ("working", None)


@pytest.mark.slow
def test_a_mail_whose_content_is_rejected_goes_as_counts_and_does_not_hold_up_the_next(new_site, mailbox):
    mailbox.answer = lambda letter: (
        "554 5.7.1 Spam" if "Alarm: door open on" in letter["Subject"] else "250 OK"
    )
    site, lamp = door_opens(new_site, mailbox)
    eventually(lambda: mailbox.letters)
    report(site, lamp, "MONITOR_DOOR_CLOSED")
    eventually(lambda: alter_waiting(site, due_at=0) or mailbox.accepted)
    eventually(lambda: not waiting(site))
    assert subjects(mailbox.accepted)[0] == "Alarm: 1 door open"
    eventually(lambda: "Ended: door open" in subjects(mailbox.accepted))


@pytest.mark.slow
def test_a_mail_is_given_up_after_a_day_and_the_failure_stays_in_view(new_site, mailbox):
    mailbox.answer = lambda _: "451 4.3.0 Later"
    site, _ = door_opens(new_site, mailbox)
    eventually(lambda: mailbox.letters)
    alter_waiting(site, created_at=clock.now() - clock.DAY - 1)
    eventually(lambda: not waiting(site))
    assert "alarm message given up" in site.node.log
    assert first_subscription(site)["state"] == "failing"


@pytest.mark.slow
def test_a_mail_is_sent_once_it_has_its_250_whatever_becomes_of_quit(new_site, mailbox):
    mailbox.stalled = {"QUIT"}
    site, lamp = door_opens(new_site, mailbox, notification_timeout=2)
    eventually(lambda: mailbox.accepted)
    report(site, lamp, "MONITOR_DOOR_CLOSED")
    eventually(lambda: len(mailbox.accepted) >= 2)
    assert subjects(mailbox.accepted) == ["Alarm: door open", "Ended: door open"]


@pytest.mark.slow
def test_a_slow_relay_gets_a_mail_once_from_two_nodes(new_site, database, mailbox):
    mailbox.stalled = {"DATA"}
    site, _ = door_opens(new_site, mailbox, database, notification_timeout=2, lease=2)
    site.serve()
    eventually(lambda: mailbox.letters)
    first_held_until = waiting(site)[0].due_at
    eventually(lambda: clock.now() > first_held_until + 3 * clock.SECOND)
    mailbox.stalled.clear()
    eventually(lambda: not waiting(site))
    assert len(mailbox.letters) == 1


@pytest.mark.slow
def test_a_mail_that_is_accepted_while_the_database_is_away_is_not_sent_again(new_site, mailbox):
    mailbox.stalled = {"DATA"}
    site, _ = door_opens(new_site, mailbox, database_timeout=1, notification_timeout=2, lease=2)
    eventually(lambda: mailbox.letters)
    with site.database.transaction():
        eventually(lambda: "claim not renewed" in site.node.log)
        mailbox.stalled.clear()
        eventually(lambda: "fate not recorded" in site.node.log)
    eventually(lambda: not waiting(site))
    assert len(mailbox.letters) == 1


@pytest.mark.slow
def test_the_mail_of_a_node_that_dies_is_taken_over_without_waiting_for_smtps_timers(new_site, mailbox):
    mailbox.stalled = {"RCPT"}
    site, _ = door_opens(new_site, mailbox, notification_timeout=2, lease=1)
    eventually(lambda: mailbox.greeted_as)
    site.node.kill()
    mailbox.stalled.clear()
    site.node.start()
    assert subjects(eventually(lambda: mailbox.accepted)) == ["Alarm: door open"]
