"""Webhooks that hang, push back, or belong to a chat service."""

import json
import re
from email.utils import formatdate

import pytest
from standardwebhooks import Webhook

from osgp_ws.alarms import lifecycle
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.model import clock
from tests.support.alarms import report
from tests.support.messages import (
    alter_waiting,
    first_subscription,
    metrics,
    news,
    subscribe,
    waiting,
    webhook_server,
)
from tests.support.site import eventually

pytestmark = pytest.mark.slow


def serving(new_site, hook, database="sqlite", **settings):
    site = new_site(database, alarm_grouping=0.2, **settings)
    site.serve()
    site.secret = subscribe(site, "--webhook", hook.url)
    return site


def open_doors(site, count):
    ids = [site.device(site.add_record()).id for _ in range(count)]
    site.write(
        lifecycle.begin, [Cause(one, AlarmKind.DOOR_OPEN, clock.now(), "The door is open.") for one in ids]
    )


@pytest.mark.parametrize(("largest", "lists_some"), [(28_000, True), (1000, False)])
def test_a_receiver_that_takes_only_small_messages_is_told_of_300_alarms(new_site, hook, largest, lists_some):
    hook.largest = largest
    site = serving(new_site, hook)
    open_doors(site, 300)
    eventually(lambda: hook.calls or "given up" in site.node.log, 60)
    (told,) = [Webhook(site.secret).verify(*call) for call in hook.calls]
    assert (told["counts"]["opened"], bool(told["opened"])) == ({"door_open": 300}, lists_some)
    assert "300 door open" in told["text"]


def test_a_receiver_that_takes_large_messages_gets_the_whole_list_and_a_short_text(new_site, hook):
    open_doors(serving(new_site, hook), 300)
    (told,) = news(hook, 1)
    assert len(told["opened"]) == 300
    assert told["opened"][0]["device"] in told["text"]
    assert len(told["text"]) <= 4000


def test_the_text_names_the_device_and_what_happened_and_holds_no_markup_of_users(new_site, hook):
    site = serving(new_site, hook)
    lamp = site.add_lamp()
    site.change(lamp, container_street="*Quay* `[here](x)")
    report(site, lamp, "MONITOR_DOOR_OPENED", description="<!channel> & @all\n# big")
    text = news(hook, 1)[0]["text"]
    assert f"door open on `{lamp}`" in text
    assert "&lt;!channel&gt; &amp;" in text
    assert not re.search(r"<|@all|\n#", text)
    assert not re.search(r"Quay|here|big", re.sub("`.*?`", "", text))
    report(site, lamp, "MONITOR_DOOR_CLOSED")
    assert f"Ended: door open on `{lamp}`" in news(hook, 2)[1]["text"]


@pytest.mark.parametrize("form", ["seconds", "date"])
def test_retry_after_sets_the_next_attempt(new_site, hook, form):
    site = serving(new_site, hook)
    not_before = clock.now() // 1000 + 120
    hook.statuses = [429]
    hook.retry_after = "120" if form == "seconds" else formatdate(not_before, usegmt=True)
    report(site, site.add_lamp(), "MONITOR_DOOR_OPENED")
    eventually(lambda: "alarm message failed" in site.node.log)
    eventually(lambda: len(hook.calls) > 1 or waiting(site)[0].due_at >= not_before * 1000)
    assert len(hook.calls) == 1


@pytest.mark.parametrize("value", ["soon", "-5", "9" * 30, "Fri, 31 Dec 9999 23:59:59 GMT"])
def test_no_retry_after_keeps_a_message_for_more_than_a_day(new_site, hook, value):
    hook.statuses, hook.retry_after = [503] * 100, value
    site = serving(new_site, hook)
    report(site, site.add_lamp(), "MONITOR_DOOR_OPENED")
    assert "HTTP 503" in eventually(lambda: first_subscription(site)["failure"])
    assert waiting(site)[0].due_at <= clock.now() + clock.DAY


def test_a_410_stops_the_subscription_until_a_person_resumes_it(new_site, database, hook):
    hook.statuses = [410]
    site = serving(new_site, hook, database)
    with webhook_server() as witness:
        subscribe(site, "--webhook", witness.url)
        lamp = site.add_lamp()
        for count, event in enumerate(
            ("MONITOR_DOOR_OPENED", "MONITOR_DOOR_CLOSED", "MONITOR_SHORT_DETECTED"), 1
        ):
            report(site, lamp, event)
            news(witness, count)
        assert len(hook.calls) == 1
        stopped = first_subscription(site)
        assert (stopped["state"], stopped["waiting"], "410" in stopped["failure"]) == ("stopped", 3, True)
        assert 'osgp_ws_alarm_subscriptions{state="stopped"} 1.0' in metrics(site)

        site.cli("alarm", "resume", stopped["id"])
        assert news(hook, 4)[1:] == news(witness, 3)
    assert first_subscription(site)["state"] == "working"
    assert "is not stopped" in site.try_cli("alarm", "resume", stopped["id"]).error
    assert "no subscription" in site.try_cli("alarm", "resume", 2**30).error
    assert "out of range" in site.try_cli("alarm", "resume", 2**70).error


def test_a_stopped_subscription_keeps_only_a_days_messages(new_site, hook):
    hook.statuses = [410]
    site = serving(new_site, hook)
    report(site, lamp := site.add_lamp(), "MONITOR_DOOR_OPENED")
    eventually(lambda: first_subscription(site)["stopped_at"])
    alter_waiting(site, created_at=clock.now() - clock.DAY - 1)
    report(site, lamp, "MONITOR_DOOR_CLOSED")
    eventually(lambda: [json.loads(one.body)["opened"] for one in waiting(site)] == [[]])
    assert "alarm messages given up" in site.node.log


def test_subscriptions_that_hang_delay_no_other(new_site, hook, mailbox):
    hook.answering.clear()
    mailbox.stalled = {"DATA"}
    site = serving(new_site, hook, notification_timeout=600, **mailbox.settings)
    subscribe(site, "--email", "duty@example.org")
    with webhook_server() as healthy:
        subscribe(site, "--webhook", healthy.url)
        lamp = site.add_lamp()
        for count, event in enumerate(("MONITOR_DOOR_OPENED", "MONITOR_DOOR_CLOSED"), 1):
            report(site, lamp, event)
            news(healthy, count)
    assert (len(news(hook, 1)), len(eventually(lambda: mailbox.letters))) == (1, 1)
