"""A retry never lets an older intent overwrite a newer one."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from osgp_ws.housekeeping import retention
from osgp_ws.model import clock
from osgp_ws.requests import bulk_actions
from osgp_ws.requests.accepting import new_intake
from osgp_ws.requests.request_search import Filter
from osgp_ws.simulator.behaviour import Behaviour
from tests.support import lighting, upkeep
from tests.support.accounts import ADA
from tests.support.alarms import report
from tests.support.relays import WrongClock, switch
from tests.support.site import eventually
from tests.support.soap import fault_of
from tests.support.timetables import at, set_lights

OFF = {"LightValue": {"Index": 2, "On": False}}


def ended(site, uid):
    return eventually(lambda: (found := site.request(uid)).finished_at and found)


def failed(site, device, operation="SetConfiguration", service=None, client=None, **values):
    """The UID of a request that the device has refused."""
    client = client or site.client
    device.behaviour = Behaviour.REFUSING
    uid = (client.to(service) if service else client).start(operation, device, **values)
    assert ended(site, uid).state == "failed"
    device.behaviour = Behaviour.NORMAL
    return uid


def frequency(site, lamp, seconds, **options):
    return failed(site, lamp, Configuration={"TimeSyncFrequency": seconds}, **options)


def refusal(site, uid):
    outcome = site.try_cli("request", "retry", uid)
    assert outcome.status == 1, outcome
    return outcome.error


def retried(site, uid, *options):
    return ended(site, site.cli("request", "retry", uid, *options))


@pytest.mark.parametrize(
    ("service", "operation", "values"),
    [
        ("lighting", "SetTransition", {"TransitionType": "DAY_NIGHT"}),
        ("lighting", "SetLight", {"LightValue": {"On": True}}),
        ("installation", "StartDeviceTest", {}),
    ],
)
def test_every_way_to_switch_supersedes_an_older_set_light(site, service, operation, values):
    lamp = site.add_lamp(event_mask=0)
    older = failed(site, lamp, "SetLight", "lighting", **OFF)
    newer = ended(site, site.client.to(service).start(operation, lamp, **values))
    assert f"superseded by a later request ({newer.correlation_uid})" in refusal(site, older)
    assert retried(site, older, "--force").state == "succeeded"


def test_only_what_sets_the_same_thing_supersedes(site):
    lamp = site.add_lamp()
    older = [failed(site, lamp, "SetLight", "lighting", **OFF), frequency(site, lamp, 1)]
    switch(site, lamp, True, index=3)
    site.client.apply(lamp, CommunicationTimeout=9)
    assert [retried(site, uid).state for uid in older] == ["succeeded"] * 2


@lighting.on_each_protocol
def test_a_schedules_offset_and_the_configurations_are_one_thing(sqlite_site, protocol):
    site, device = sqlite_site, lighting.add_device(sqlite_site, protocol)
    older = failed(site, device, Configuration={"AstroGateSunSetOffset": 5})
    set_lights(site, device, at("18:00", True), sunset=10)
    assert "superseded" in refusal(site, older)


def test_a_retry_keeps_its_intent_so_that_a_newer_one_can_follow(site):
    lamp = site.add_lamp()
    first, second = frequency(site, lamp, 1), frequency(site, lamp, 2)
    assert [retried(site, uid).state for uid in (first, second)] == ["succeeded"] * 2
    assert lamp.configuration.timeSyncFrequency == 2


def test_the_retry_of_a_retry_is_no_newer_than_the_first(site):
    lamp = site.add_lamp()
    first = frequency(site, lamp, 1)
    second = frequency(site, lamp, 2)
    lamp.behaviour = Behaviour.REFUSING
    again = retried(site, first).correlation_uid
    lamp.behaviour = Behaviour.NORMAL
    winner = retried(site, second).correlation_uid
    assert winner in refusal(site, again)


def test_a_forced_retry_is_a_new_intent(site):
    lamp = site.add_lamp()
    first, second = frequency(site, lamp, 1), frequency(site, lamp, 2)
    assert retried(site, first, "--force").correlation_uid in refusal(site, second)


def test_of_two_for_one_instant_the_one_accepted_later_wins(site):
    lamp, instant = site.add_lamp(), (datetime.now(UTC) + timedelta(seconds=2)).isoformat()
    obeying = lamp.act
    lamp.act = lambda name, request: (
        {"status": 1} if request.timeSyncFrequency == 1 else obeying(name, request)
    )
    first, second = (site.client.configure(lamp, scheduled_time=instant, TimeSyncFrequency=n) for n in (1, 2))
    assert [ended(site, uid).state for uid in (first, second)] == ["failed", "succeeded"]
    assert second in refusal(site, first)


def test_a_winner_counts_when_its_request_has_been_purged(new_site, database):
    (site := new_site(database, keep_succeeded_days=0.000_001)).serve()
    older = frequency(site, lamp := site.add_lamp(), 1)
    newer = ended(site, site.client.configure(lamp, TimeSyncFrequency=2)).correlation_uid
    eventually(
        lambda: site.write(retention.purge, site.settings) or site.try_cli("request", "show", newer).status
    )
    assert newer in refusal(site, older)


@pytest.mark.slow
def test_every_match_goes_by_intent_when_failed_and_cancelled_ones_mix(site):
    lamp, intake = site.add_lamp(), new_intake(site.settings)
    frequency(site, lamp, 1)
    due = datetime.now(UTC) + timedelta(seconds=1.5)
    site.cli(
        "request", "cancel", site.client.configure(lamp, scheduled_time=due.isoformat(), TimeSyncFrequency=2)
    )
    eventually(lambda: datetime.now(UTC) > due)
    site.received.clear()
    job = site.write(bulk_actions.begin, ADA, "retry", Filter(device=str(lamp)))
    while not (progress := site.write(bulk_actions.step, job, intake)).is_finished:
        pass
    ended(site, progress.new_uid)
    assert (progress.done, site.frequencies(lamp)) == (1, [2])


@pytest.mark.parametrize("seconds_ahead", [0, -3, 3600])
def test_a_switching_request_is_stale_once_an_event_has_switched_the_lights(site, seconds_ahead):
    lamp = site.add_lamp(clock=WrongClock(seconds_ahead))
    older = failed(site, lamp, "SetLight", "lighting", **OFF)
    assert site.run(site.fleet.report(lamp, "LIGHT_EVENTS_LIGHT_ON", index=2))
    assert "the lights have switched since (an event of relay 2 at" in refusal(site, older)


def test_neither_an_older_event_nor_that_of_an_older_command_makes_it_stale(site):
    lamp = site.add_lamp()
    switch(site, lamp, True)
    uid = failed(site, lamp, "SetLight", "lighting", **OFF)
    eventually(lambda: site.device(lamp).relay_statuses)
    report(site, lamp, "LIGHT_EVENTS_LIGHT_ON", minutes_ago=10, index=2)
    assert (retried(site, uid).state, lamp.relays[2]) == ("succeeded", False)


def dusk_in(site, device, seconds):
    dusk = datetime.now(site.settings.device_time_zone) + timedelta(seconds=seconds)
    set_lights(site, device, at(f"{dusk:%H:%M:%S}", True))
    return clock.to_millis(dusk)


@pytest.mark.slow
def test_a_switching_request_is_stale_after_a_moment_of_the_schedule(site):
    lamp = site.add_lamp(event_mask=0)
    dusk = dusk_in(site, lamp, 3)
    older = failed(site, lamp, "SetLight", "lighting", **OFF)
    eventually(lambda: clock.now() > dusk)
    assert "the schedule of relay 2" in refusal(site, older)


@pytest.mark.slow
def test_a_further_attempt_does_not_darken_a_street_that_has_been_lit_since(new_site):
    site = upkeep.serving(new_site, retry_delays="5")
    lamp = site.add_lamp(event_mask=0)
    dusk_in(site, lamp, 3)
    lamp.behaviour, lights = Behaviour.OFFLINE, site.client.to("lighting")
    uid = lights.start("SetLight", lamp, **OFF)
    time.sleep(1)
    lamp.behaviour = Behaviour.NORMAL
    assert "something newer" in fault_of(lights.result, uid, "SetLight").string
    assert (lamp.relays[2], "the schedule of relay 2" in site.request(uid).explanation) == (True, True)
