"""A rollout, its retry and its undo leave alone what a newer intent has set."""

import pytest

from osgp_ws.rollout import rollouts
from osgp_ws.simulator.behaviour import Behaviour
from tests.support import lighting, upkeep
from tests.support.lighting import switching_times
from tests.support.rollouts import Run, outcome, request_xml
from tests.support.site import eventually
from tests.support.timetables import at, set_lights

FIRST, SECOND, THIRD = ([at(f"{hour}:00", True), at("06:00", False)] for hour in (18, 19, 20))
SAYS_NO = ("--waves", "100%", "--halt-at", "100%")
pytestmark = pytest.mark.slow


def schedule(entries, **offsets):
    return request_xml("SetSchedule", **offsets, Schedules=entries)


def sunset_offset(site, device):
    return int(site.client.read(device)["AstroGateSunSetOffset"])


def failed_rollout(site, device, change):
    device.behaviour = Behaviour.REFUSING
    run = Run(site, [device], change, *SAYS_NO)
    assert run.at_rest()["counts"] == {"failed": 1}
    device.behaviour = Behaviour.NORMAL
    return run


def test_a_step_that_an_urgent_request_has_put_behind_a_newer_schedule_is_not_sent(new_site, database):
    site = upkeep.serving(new_site, database, retry_delays="30")
    lamp = lighting.add_device(site, "oslp-2016")
    obeying = lamp.act

    def away_after_the_reading(name, request):
        lamp.behaviour = Behaviour.OFFLINE
        lamp.act = obeying
        return obeying(name, request)

    lamp.act = away_after_the_reading
    run = Run(site, [lamp], schedule(FIRST))

    def resting_step():
        (member,) = site.query(rollouts.members, run.number)
        return member.state == "setting" and site.request(member.request).wake_at

    eventually(resting_step)
    lamp.behaviour = Behaviour.NORMAL
    newer = site.client.to("light_schedules").start("SetSchedule", lamp, Schedules=SECOND)
    site.client.to("lighting").run("SetLight", lamp, LightValue={"On": True})
    (member,) = run.at_rest()["devices"]
    assert switching_times(lamp)[0] == (1900, True)
    assert (member["state"], newer in member["note"]) == ("skipped", True)


@lighting.on_each_protocol
def test_retrying_an_old_rollout_leaves_a_newer_one_alone(site, protocol):
    device = lighting.add_device(site, protocol)
    old = failed_rollout(site, device, schedule(FIRST))
    Run(site, [device], schedule(SECOND)).at_rest()
    shown = old.do("retry").at_rest()
    assert (outcome(shown), switching_times(device)[0]) == (("completed", {"skipped": 1}), (1900, True))
    assert "superseded by a later request (" in shown["devices"][0]["note"]


def test_an_old_event_mask_is_not_rolled_out_over_a_clients(site):
    lamp = site.add_lamp()
    old = failed_rollout(site, lamp, request_xml("SetEventNotifications", EventNotifications="DIAG_EVENTS"))
    site.client.run("SetEventNotifications", lamp, EventNotifications="LIGHT_EVENTS")
    assert (old.do("retry").at_rest()["counts"], lamp.event_mask) == ({"skipped": 1}, 4)


@lighting.on_each_protocol
def test_the_fields_that_nobody_has_set_since_are_still_rolled_out(sqlite_site, protocol):
    site, device = sqlite_site, lighting.add_device(sqlite_site, protocol)
    old = failed_rollout(site, device, {"AstroGateSunRiseOffset": 7, "AstroGateSunSetOffset": 7})
    site.client.result(newer := site.client.configure(device, AstroGateSunSetOffset=9))
    (member,) = old.do("retry").at_rest()["devices"]
    held = site.client.read(device)
    assert (held["AstroGateSunRiseOffset"], held["AstroGateSunSetOffset"]) == ("7", "9")
    assert (member["state"], newer in member["note"]) == ("verified", True)


@lighting.on_each_protocol
@pytest.mark.parametrize("clients_offset", [25, 10])
def test_undoing_a_schedule_leaves_an_offset_that_a_client_set_later(sqlite_site, protocol, clients_offset):
    site, device = sqlite_site, lighting.add_device(sqlite_site, protocol)
    set_lights(site, device, *FIRST)
    run = Run(site, [device], schedule(SECOND, AstronomicalSunsetOffset=10))
    run.at_rest()
    site.client.result(newer := site.client.configure(device, AstroGateSunSetOffset=clients_offset))
    (member,) = run.do("undo").at_rest()["devices"]
    assert (switching_times(device)[0], sunset_offset(site, device)) == ((1800, True), clients_offset)
    assert f"the sunset offset. What won: {newer}." in member["undo_note"]


def test_rollouts_can_be_undone_one_after_the_other(site):
    lamp = lighting.add_device(site, "oslp-2016")
    set_lights(site, lamp, *FIRST)
    runs = []
    for entries in (SECOND, THIRD):
        runs.append(Run(site, [lamp], schedule(entries)))
        runs[-1].at_rest()
    assert [run.do("undo").at_rest()["counts"] for run in reversed(runs)] == [{"restored": 1}] * 2
    assert switching_times(lamp)[0] == (1800, True)


def test_an_undo_gives_back_what_a_retry_set_after_the_rollouts_reading(sqlite_site):
    site, lamp = sqlite_site, sqlite_site.add_lamp(behaviour=Behaviour.REFUSING)
    older = site.client.configure(lamp, CommunicationTimeout=7)
    eventually(lambda: site.request(older).finished_at)
    lamp.behaviour, lamp.delay = Behaviour.NORMAL, 0.5
    run = Run(site, [lamp], {"CommunicationTimeout": 8})
    eventually(lambda: "getConfigurationRequest" in site.messages(lamp))
    site.cli("request", "retry", older)
    run.at_rest()
    run.do("undo").at_rest()
    assert lamp.configuration.communicationTimeout == 7
