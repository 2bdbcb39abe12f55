"""FindFinishedRequests: every finished request once, or a fault that says why not."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from osgp_ws.housekeeping import retention
from osgp_ws.model import clock
from osgp_ws.model.messages.devices import SetDeviceAliasRequest
from osgp_ws.model.queue.requests import Caller, Submission
from osgp_ws.requests import interventions
from osgp_ws.requests.accepting import new_intake
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.tables.queue import request
from tests.support.accounts import ADA
from tests.support.feed import Reader
from tests.support.site import eventually
from tests.support.soap import fault_of

FAR_AHEAD = "2999-01-01T00:00:00Z"


class Town:
    """An organisation with a feed of its own."""

    def __init__(self, site, name=None):
        self.site, self.name = site, site.add_organisation(name)
        self.device = site.add_record(owner=self.name)
        self.client = site.client_for(self.name)

    def reader(self, cursor=None):
        return Reader(self.site.client_for(self.name), cursor)

    def succeed(self, count=1):
        command = SetDeviceAliasRequest(device_identification=self.device, device_alias="a")
        submissions = [Submission(Caller(self.name, "tester", "tests"), command)] * count
        return self.site.write(new_intake(self.site.settings), submissions)

    def cancel(self):
        uid = self.client.configure(self.device, scheduled_time=FAR_AHEAD)
        self.site.write(interventions.cancel, ADA, uid)
        return [uid]

    def age(self, uids, days):
        """Makes these requests so old, and applies retention."""
        aged = request.update().where(request.c.correlation_uid.in_(uids))
        self.site.write(lambda t: t.execute(aged.values(finished_at=t.now - days * clock.DAY)))
        self.site.write(retention.purge, self.site.settings)


@pytest.fixture
def town(site):
    return Town(site)


def test_every_way_to_finish_is_in_the_feed_in_the_order_of_finishing(site, town):
    lamp, refusing = (
        site.add_lamp(owner=town.name, behaviour=b) for b in (Behaviour.NORMAL, Behaviour.REFUSING)
    )
    cancelled = town.client.configure(lamp, scheduled_time=FAR_AHEAD)
    town.client.configure(lamp, scheduled_time=FAR_AHEAD)
    expired = town.client.configure(refusing, scheduled_time=FAR_AHEAD)
    town.client.result(succeeded := town.client.configure(lamp, TimeSyncFrequency=1))
    fault_of(town.client.result, failed := town.client.configure(refusing, TimeSyncFrequency=1))
    site.alter(expired, expires_at=0, wake_at=0)
    eventually(lambda: site.request(expired).finished_at)
    stored = town.client.start("SetDeviceAlias", lamp, DeviceAlias="Quay")
    site.cli("request", "cancel", cancelled)
    Town(site).succeed()

    page = town.reader().page()
    assert [(one["CorrelationUid"], one["State"], one.get("Description")) for one in page] == [
        (succeeded, "succeeded", None),
        (failed, "failed", "Device reports failure"),
        (expired, "failed", "Request expired before the device confirmed it"),
        (stored, "succeeded", None),
        (cancelled, "cancelled", "Request cancelled by an operator"),
    ]
    service = town.client.to("requests")
    assert page == [
        service.call("GetRequest", CorrelationUid=one["CorrelationUid"])["Request"] for one in page
    ]


def test_pages_follow_each_other_and_a_cursor_can_be_used_again(town):
    reader = town.reader()
    assert reader.uids() == []
    uids = town.succeed(5)
    assert reader.uids(limit=2) == uids[:2]
    saved = reader.cursor
    assert [reader.uids(limit=2) for _ in range(3)] == [uids[2:4], uids[4:], []]
    later = town.succeed()
    assert reader.uids() == later
    assert town.reader(f"\n   {saved}\n").rest(limit=1) == uids[2:] + later
    assert town.reader("").rest() == uids + later


def test_a_page_has_a_thousand_at_most(town):
    uids = town.succeed(1001)
    assert town.reader().uids() == town.reader().uids(limit=5000) == uids[:1000]
    for limit in (0, -1):
        assert "Limit must be 1 or more" in fault_of(town.reader().page, limit).detail["InnerMessage"]


def test_only_a_whole_cursor_of_the_callers_own_is_taken(site, town):
    other = Town(site)
    own, theirs = town.reader(), other.reader()
    for owner, reader in ((town, own), (other, theirs)):
        owner.succeed(3)
        reader.page(limit=1)
    for text in ("?", "1", own.cursor[:-1], "2" + own.cursor[1:], "f" * 20 + own.cursor, theirs.cursor):
        fault = fault_of(town.reader(text).page)
        assert (fault.number, "After is not a cursor" in fault.detail["InnerMessage"]) == (401, True)


def test_reading_the_feed_leaves_the_poll_and_its_reminders_as_they_were(site, receiver):
    name = site.add_organisation(notification_url=receiver.url)
    client = site.client_for(name)
    uid = client.configure(site.add_lamp(owner=name), TimeSyncFrequency=1)
    assert Reader(client).uids(wait=30) == [uid]
    client.to("requests").call("GetRequest", CorrelationUid=uid)
    collected_at = request.select().with_only_columns(request.c.collected_at).filter_by(correlation_uid=uid)
    assert site.query(lambda connection: connection.scalar(collected_at)) is None
    assert client.poll(uid) == {"Result": "OK"}
    assert site.query(lambda connection: connection.scalar(collected_at))


def test_a_long_poll_ends_at_its_own_organisations_next_result(site, town):
    other = Town(site)
    town.succeed()
    reader = town.reader()
    reader.rest()
    with ThreadPoolExecutor(1) as threads:
        held = threads.submit(reader.uids, wait=60)
        for _ in range(5):
            other.succeed()
            time.sleep(0.1)
        assert not held.done()
        uids = town.succeed()
        assert held.result(timeout=20) == uids
    assert reader.client.response.headers["Preference-Applied"] == "wait=60"


@pytest.mark.parametrize("has_purged_everything", [False, True])
def test_a_long_poll_with_nothing_to_tell_lasts_its_time(town, has_purged_everything):
    if has_purged_everything:
        town.age(town.succeed(3), days=8)
    reader = town.reader()
    began = time.monotonic()
    assert reader.uids(wait=1) == []
    assert time.monotonic() - began >= 0.95
    uids = town.succeed()
    assert reader.uids() == uids


def test_a_cursor_is_refused_only_if_retention_took_something_that_it_had_not_read(town):
    old = town.succeed(3)
    behind, up_to_date = town.reader(), town.reader()
    behind.page(limit=1)
    up_to_date.page()
    recent = town.succeed()
    town.age(old, days=8)
    fault = fault_of(behind.page, wait=30)
    assert (fault.number, fault.string) == (9001, "CURSOR_EXPIRED")
    assert "retention has deleted 2 of the requests after it" in fault.detail["InnerMessage"]
    assert up_to_date.rest() == town.reader().rest() == recent


def test_a_new_reader_gets_the_old_failures_that_outlive_the_successes_between_them(town):
    failures, successes = [], []
    for _ in range(3):
        failures += town.cancel()
        successes += town.succeed(2)
    recent = town.succeed()
    town.age(failures + successes, days=8)
    assert town.reader().rest(limit=1) == failures + recent

    slow, quick = town.reader(), town.reader()
    slow.page(limit=1)
    quick.page(limit=2)
    town.age(failures[:2], days=31)
    assert "deleted 1 of" in fault_of(slow.page).detail["InnerMessage"]
    assert quick.rest(limit=1) == failures[2:] + recent


def test_a_cursor_outlasts_a_move_but_not_a_restore_that_loses_what_it_has_read(new_site, database):
    site = new_site()
    site.serve()
    town = Town(site)
    kept = town.succeed(2)
    early, late = town.reader(), town.reader()
    early.page(limit=1)
    site.cli("db", "backup", backup := site.folder / "backup")
    town.succeed()
    late.page()

    town.site = new_site(database, owner=None)
    town.site.cli("db", "restore", backup)
    town.site.serve()
    assert "restored" in fault_of(town.reader(late.cursor).page).detail["InnerMessage"]
    # Now other requests have the places of those that were lost.
    since = town.succeed(3)
    assert fault_of(town.reader(late.cursor).page).number == 9001
    assert town.reader(early.cursor).rest() == kept[1:] + since


@pytest.mark.parametrize("site", ["postgresql"], indirect=True)
@pytest.mark.parametrize("pauses_in_its_commit", [False, True])
def test_a_request_that_commits_after_a_later_one_is_not_passed(site, town, pauses_in_its_commit):
    early, late = (
        town.client.configure(site.add_record(owner=town.name), scheduled_time=FAR_AHEAD) for _ in "ab"
    )
    reader = town.reader()
    has_paused, may_commit = threading.Event(), threading.Event()

    def pause():
        has_paused.set()
        may_commit.wait(4)

    def cancel_slowly(transaction):
        interventions.cancel(transaction, ADA, early)
        transaction.before_commit.append(pause) if pauses_in_its_commit else pause()

    with ThreadPoolExecutor(2) as threads:
        slow = threads.submit(site.write, cancel_slowly)
        has_paused.wait(10)
        quick = threads.submit(site.write, interventions.cancel, ADA, late)
        seen = reader.uids(wait=1 if pauses_in_its_commit else 3)
        may_commit.set()
        slow.result(), quick.result()
    assert seen == ([] if pauses_in_its_commit else [late])
    assert seen + reader.rest() == ([early, late] if pauses_in_its_commit else [late, early])
