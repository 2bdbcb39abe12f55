"""Acknowledgements, polls, and the three optional additions."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet import devices
from tests.support.site import OWNER, eventually
from tests.support.soap import fault_of

UNKNOWN = {"Result": "NOT FOUND", "Description": "Unknown correlation UID"}
NEXT_YEAR = f"{datetime.now(UTC).year + 1}-06-01T12:00:00.000Z"


def test_the_uid_is_organisation_device_and_utc_time(site):
    organisation, device, stamp = site.client.configure(lamp := site.add_lamp()).split("|||")
    assert (organisation, device) == (OWNER, str(lamp))
    assert re.fullmatch(r"\d{17}", stamp)
    assert abs(
        datetime.strptime(stamp, "%Y%m%d%H%M%S%f").replace(tzinfo=UTC) - datetime.now(UTC)
    ) < timedelta(minutes=5)


def test_a_result_can_be_read_again_but_only_by_its_owner_and_its_own_poll(site):
    lamp, other = site.add_lamp(), site.add_organisation()
    site.write(devices.grant, str(lamp), other, Group.OWNER)
    site.client.result(uid := site.client.configure(lamp))
    assert site.client_for(other).poll(uid) == site.client_for("nobody").poll(uid) == UNKNOWN
    assert site.client.poll(uid, "SwitchConfiguration") == site.client.poll(uid + "0", wait=50) == UNKNOWN
    assert site.client.poll(uid) == site.client.poll(f" {uid}\n") == {"Result": "OK"}


def test_a_disabled_organisation_can_neither_poll_nor_search(site):
    client = site.client_for(caller := site.add_organisation())
    client.result(uid := client.configure(site.add_lamp(owner=caller)))
    site.cli("org", "disable", caller)
    assert [fault_of(client.poll, uid).number, fault_of(client.poll, "x" * 20).number] == [104, 104]
    for search in ("FindDevices", "FindEvents", "FindAllOrganisations", "FindScheduledTasks"):
        assert fault_of(client.call, search).string == "DISABLED_ORGANISATION"
    site.cli("org", "enable", caller)
    assert client.poll(uid) == {"Result": "OK"}


def test_not_found_tells_the_real_state(site):
    lamp, other = site.add_lamp(behaviour=Behaviour.SILENT), site.client_for(site.add_organisation())
    site.write(devices.grant, str(lamp), other.organisation, Group.CONFIGURATION)
    first, second, foreign = site.client.configure(lamp), site.client.configure(lamp), other.configure(lamp)
    later = site.client.configure(lamp, scheduled_time=NEXT_YEAR)
    eventually(lambda: site.client.poll(first)["Description"].startswith("Running, attempt "))
    assert site.client.poll(second) == {"Result": "NOT FOUND", "Description": f"Queued behind {first}"}
    assert other.poll(foreign)["Description"] == "Queued behind a request of another organisation"
    assert site.client.poll(later)["Description"] == f"Scheduled for {NEXT_YEAR}"


def test_a_read_has_an_empty_description_before_the_configuration(site):
    assert list(site.client.run("GetConfiguration", site.add_lamp()).items())[:2] == [
        ("Result", "OK"),
        ("Description", ""),
    ]


@pytest.mark.slow
def test_a_held_poll_is_answered_when_the_result_exists_or_its_wait_is_over(site):
    assert site.client.poll(site.client.configure(site.add_lamp(delay=0.5)), wait=9999) == {"Result": "OK"}
    assert site.client.response.headers["Preference-Applied"] == "wait=60"
    waiting = site.client.configure(site.add_lamp(), scheduled_time=NEXT_YEAR)
    assert site.client.poll(waiting, wait='"1"; x=y, respond-async')["Result"] == "NOT FOUND"
    assert site.client.response.headers["Preference-Applied"] == "wait=1"
    for ignored in ("soon", "soon, wait=1", '0, note="a, wait=1, b"'):
        site.client.poll(waiting, wait=ignored)
        assert "Preference-Applied" not in site.client.response.headers
    asked = {"c:CorrelationUid": waiting, "c:DeviceId": "ignored"}
    site.client.call(
        "SetConfigurationAsync", http={"Prefer": 'note="a, wait=9, b", waiting, WAIT = 1'}, AsyncRequest=asked
    )
    assert site.client.response.headers["Preference-Applied"] == "wait=1"


def test_one_idempotency_key_gives_one_uid_and_one_execution(site):
    lamp = site.add_lamp()
    key = {"Idempotency-Key": f"key-{lamp}"}
    with ThreadPoolExecutor(16) as threads:
        (uid,) = set(
            threads.map(
                lambda _: site.client_for(OWNER).configure(lamp, http=key, TimeSyncFrequency=1), range(32)
            )
        )
    site.client.result(uid)
    assert site.client.configure(lamp, http=key, TimeSyncFrequency=1) == uid
    assert fault_of(site.client.configure, lamp, http=key, TimeSyncFrequency=2).number == 401
    assert fault_of(site.client.start, "GetConfiguration", lamp, http=key).number == 401
    assert site.frequencies(lamp) == [1]

    site.write(devices.grant, str(lamp), other := site.add_organisation(), Group.OWNER)
    assert site.client_for(other).configure(lamp, http=key, TimeSyncFrequency=1) != uid


@pytest.mark.parametrize(("header", "priority"), [(None, 4), ("", 4), ("9", 9), ("77", 9), ("-3", 0)])
def test_priority_has_a_default_and_is_clamped(sqlite_site, header, priority):
    uid = sqlite_site.client.configure(sqlite_site.add_record(), soap={"MessagePriority": header})
    assert sqlite_site.request(uid).priority == priority


@pytest.mark.parametrize(
    "header",
    [{"MessagePriority": "high"}, {"TimeToLive": "0"}, {"TimeToLive": "1h"}, {"TimeToLive": "9" * 30}],
)
def test_an_unreadable_header_is_named(sqlite_site, header):
    fault = fault_of(sqlite_site.client.configure, sqlite_site.add_record(), soap=header)
    assert next(iter(header)) in fault.detail["InnerMessage"]


@pytest.mark.parametrize(
    ("change", "number"),
    [
        (lambda site, lamp, _: site.change(lamp, in_maintenance=True), 304),
        (lambda site, lamp, _: site.change(lamp, device_lifecycle_status="DESTROYED"), 207),
        (lambda site, lamp, caller: site.write(devices.revoke, str(lamp), caller, Group.OWNER), 301),
        (lambda site, lamp, caller: site.write(organisations.change, caller, enabled=False), 104),
        (lambda site, lamp, _: site.write(devices.save, site.device(lamp).id, {"protocol": "dlms"}), 205),
    ],
)
def test_the_checks_run_again_when_a_request_starts(site, change, number):
    client = site.client_for(caller := site.add_organisation())
    lamp = site.add_lamp(owner=caller)
    uid = client.configure(lamp, scheduled_time=NEXT_YEAR)
    change(site, lamp, caller)
    site.hasten(uid)
    eventually(lambda: site.request(uid).state == "failed")
    fault = site.request(uid).fault
    assert (fault.code, fault.component) == (number, "OSGP_CORE" if number == 205 else "DOMAIN_CORE")
    assert fault_of(client.poll, uid).number == number
    assert site.messages(lamp) == []
