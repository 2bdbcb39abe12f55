"""GetRequest and CancelRequest."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.fleet import devices
from tests.support.accounts import newest_activity
from tests.support.site import OWNER, eventually
from tests.support.soap import fault_of

FAR_AHEAD = "2999-01-01T00:00:00Z"


def get(client, uid, **options):
    return client.to("requests").call("GetRequest", CorrelationUid=uid, **options)["Request"]


def cancel(client, uid):
    return client.to("requests").call("CancelRequest", CorrelationUid=uid)["Request"]


def test_a_success_has_its_time_and_no_failure(site):
    lamp = site.add_lamp(delay=0.3)
    uid = site.client.to("lighting").start("GetStatus", lamp)
    found = get(site.client, f"\n  {uid} ", http={"Prefer": "wait=30"})
    finished_at = datetime.fromisoformat(found.pop("FinishedAt"))
    assert found == {
        "CorrelationUid": uid,
        "DeviceId": str(lamp),
        "Operation": "GetLightStatus",
        "State": "succeeded",
        "Application": "tests",
    }
    assert abs((datetime.now(UTC) - finished_at).total_seconds()) < 30


@pytest.mark.parametrize(
    ("behaviour", "failure", "description"),
    [
        (Behaviour.REFUSING, "refused", "Device reports failure"),
        (Behaviour.WRONG_SIGNATURE, "outcome_unknown", "No response from device"),
    ],
)
def test_a_failure_has_its_kind_and_the_text_of_its_polls_fault(site, behaviour, failure, description):
    uid = site.client.start("SwitchConfiguration", site.add_lamp(behaviour=behaviour), ConfigurationBank=1)
    found = get(site.client, uid, http={"Prefer": "wait=30"})
    assert (found["State"], found["Failure"], found["Description"]) == ("failed", failure, description)
    assert fault_of(site.client.poll, uid, "SwitchConfiguration").string == description


def test_a_request_between_attempts_shows_no_failure_yet(site):
    lamp = site.add_lamp(behaviour=Behaviour.OFFLINE)
    uid = site.client.configure(lamp, soap={"TimeToLive": 600}, TimeSyncFrequency=1)
    eventually(lambda: site.request(uid).attempts > 1)
    found = get(site.client, uid)
    assert found["State"] in ("queued", "running")
    assert {"Failure", "FinishedAt"}.isdisjoint(found)
    eventually(lambda: cancel(site.client, uid)["State"] == "cancelled")


def test_a_waiting_request_is_cancelled_once_and_its_poll_says_so(site):
    lamp = site.add_lamp()
    uid = site.client.configure(lamp, scheduled_time=FAR_AHEAD, TimeSyncFrequency=1)
    waiting = get(site.client, uid)
    assert (waiting["State"], waiting["Description"]) == (
        "scheduled",
        "Scheduled for 2999-01-01T00:00:00.000Z",
    )
    with ThreadPoolExecutor(4) as threads:
        held_poll = threads.submit(fault_of, site.client_for(OWNER).poll, uid, wait=30)
        time.sleep(0.2)
        answers = list(threads.map(lambda _: cancel(site.client_for(OWNER), uid), range(3)))
    assert answers == [get(site.client, uid)] * 3
    assert (answers[0]["State"], answers[0]["Failure"]) == ("cancelled", "never_sent")
    assert held_poll.result().string == answers[0]["Description"] == "Request cancelled by its organisation"
    recorded = [(row.operator, row.action) for row in newest_activity(site, 99) if row.subject == uid]
    assert recorded == [(f"tester of {OWNER} (SOAP)", "cancelled")]
    assert site.received[str(lamp)] == []


def test_a_running_or_finished_request_is_left_as_it_is_and_the_queue_goes_on(site):
    lamp = site.add_lamp(delay=1.5)
    first, second, third = (site.client.configure(lamp, TimeSyncFrequency=number) for number in (1, 2, 3))
    eventually(lambda: site.received[str(lamp)])
    lamp.delay = 0
    assert cancel(site.client, first)["State"] == "running"
    assert cancel(site.client, second)["State"] == "cancelled"
    assert site.client.result(third) == {"Result": "OK"}
    assert cancel(site.client, first)["State"] == "succeeded"
    assert site.frequencies(lamp) == [1, 3]


def test_anothers_request_is_as_unknown_as_none_and_is_not_named(site):
    lamp = site.add_lamp(delay=1.5)
    other = site.add_organisation()
    site.write(devices.grant, str(lamp), other, Group.CONFIGURATION)
    theirs = site.client_for(other).configure(lamp, TimeSyncFrequency=1)
    ours = site.client.configure(lamp, TimeSyncFrequency=2)
    assert get(site.client, ours)["Description"] == "Queued behind a request of another organisation"
    for call in (get, cancel):
        foreign, unknown = (fault_of(call, site.client, uid) for uid in (theirs, f"{ours}0"))
        assert (foreign.number, foreign.detail) == (405, unknown.detail)
    assert fault_of(get, site.client_for("nobody"), ours).number == 101


def test_a_removed_devices_request_keeps_its_name(site):
    lamp = site.add_lamp()
    uid = site.client.configure(lamp, scheduled_time=FAR_AHEAD)
    site.cli("device", "remove", lamp)
    found = get(site.client, uid)
    assert (found["DeviceId"], found["State"]) == (str(lamp), "cancelled")
