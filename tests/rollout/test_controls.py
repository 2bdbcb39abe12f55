"""Pause, resume, abort, retry and undo."""

import pytest

from osgp_ws.housekeeping import retention
from osgp_ws.iec61850 import attributes
from osgp_ws.model import clock
from osgp_ws.rollout.tables import rollout
from osgp_ws.simulator.behaviour import Behaviour
from tests.support.rollouts import CHANGE, Run, add_device, held, mixed_fleet, outcome
from tests.support.site import eventually

RELAYS = {
    "RelayMap": [
        {"Index": 1, "Address": 1, "RelayType": "LIGHT"},
        {"Index": 2, "Address": 2, "RelayType": "TARIFF"},
    ]
}
LOSSY = {"AstroGateSunSetOffset": 20, "SummerTimeDetails": "2027-04-25T05:00:00Z"}


@pytest.mark.slow
def test_a_pause_changes_no_further_device_and_resume_finishes(site):
    fleet = [add_device(site, "oslp-2016", delay=0.2) for _ in range(3)]
    run = Run(site, fleet, CHANGE, "--waves", "100%", "--at-once", 1)
    eventually(lambda: run.counts()["verified"])
    paused = run.do("pause").at_rest()
    assert paused["state"] == "paused"
    assert [site.messages(lamp).count("setConfigurationRequest") for lamp in fleet] == [
        int(one["state"] == "verified") for one in paused["devices"]
    ]
    assert outcome(run.do("resume").at_rest()) == ("completed", {"verified": 3})


def test_an_abort_withdraws_a_change_that_has_not_left_and_is_final(site):
    lamp = add_device(site, "oslp-2016", delay=0.5)
    run = Run(site, [lamp])
    eventually(lambda: site.messages(lamp))
    # Behind the first read, so the rollout's change has to queue behind it.
    lamp.delay = 2
    site.client.start("GetConfiguration", lamp)
    eventually(lambda: run.counts()["setting"])
    assert outcome(run.do("abort").at_rest()) == ("aborted", {"pending": 1})
    (change,) = site.cli("request", "list", "--device", lamp, "--operation", "SetConfiguration", "--json")
    assert (change["state"], change["failure"]) == ("cancelled", "never_sent")
    assert "is aborted, so it cannot be resumed" in site.try_cli("rollout", "resume", run.number).error


def test_a_retry_takes_the_failed_again_and_undo_still_knows_their_first_values(site):
    fleet = mixed_fleet(site, 3)
    before, fleet[0].boot_time = list(map(held, fleet)), 0.01
    fleet[1].behaviour = Behaviour.DYING
    run = Run(site, fleet[1:] + fleet[:1])
    eventually(lambda: fleet[1].behaviour is Behaviour.SILENT)
    fleet[1].behaviour = Behaviour.REFUSING
    assert outcome(run.at_rest()) == ("halted", {"failed": 1, "pending": 2})

    fleet[1].behaviour = Behaviour.NORMAL
    assert site.try_cli("rollout", "retry", run.number, "--wait").status == 0
    assert "no device has failed" in site.try_cli("rollout", "retry", run.number).error
    assert site.try_cli("rollout", "undo", run.number, "--wait").status == 0
    assert list(map(held, fleet)) == before


def test_undo_restores_values_that_soap_cannot_express(site):
    lamp, controller = add_device(site, "oslp"), add_device(site, "iec61850")
    lamp.act(
        "setConfigurationRequest",
        type(lamp.configuration)(astroGateSunSetOffset=-90, summerTimeDetails="1399999"),
    )
    controller.set(attributes.DST_BEGIN, "M3.2.0/2:30")
    controller.set(attributes.SUNSET_OFFSET, -7)
    before = [held(lamp), held(controller)]
    run = Run(site, [lamp, controller], LOSSY)
    assert outcome(run.at_rest()) == ("completed", {"verified": 2})
    assert (lamp.configuration.astroGateSunSetOffset, controller.get(attributes.DST_BEGIN)) == (
        1200,
        "M4.5.0/5",
    )

    assert outcome(run.do("undo").at_rest()) == ("undone", {"restored": 2})
    assert [held(lamp), held(controller)] == before
    assert site.cli("drift", "show", lamp, "--json")["status"] == "matching"


@pytest.mark.parametrize("protocol", ["oslp", "iec61850"])
@pytest.mark.parametrize("earlier", ["TARIFF_REVERSED", None])
def test_undo_restores_relays_with_the_reversal_and_alias_that_only_we_know(site, protocol, earlier):
    device = add_device(site, protocol)
    if earlier:
        site.client.apply(
            device,
            RelayConfiguration={
                "RelayMap": [
                    RELAYS["RelayMap"][0],
                    RELAYS["RelayMap"][1] | {"RelayType": earlier, "alias": "Night"},
                ]
            },
        )
    before = (held(device), site.device(device).relays, site.client.read(device))
    run = Run(site, [device], {"RelayConfiguration": RELAYS}, "--allow-dark")
    run.at_rest()
    assert site.device(device).relays != before[1]
    assert outcome(run.do("undo").at_rest()) == ("undone", {"restored": 1})
    assert (held(device), site.device(device).relays, site.client.read(device)) == before


@pytest.mark.slow
def test_undo_brings_home_a_device_with_a_wrong_platform_address_and_touches_no_other(sqlite_site):
    site, (canary, later) = sqlite_site, [add_device(sqlite_site, "oslp") for _ in range(2)]
    run = Run(site, [canary, later], {"OsgpIpAddress": "192.0.2.77"}, "--register-within", 2)
    assert (run.at_rest()["state"], canary.registrations) == ("halted", 1)
    assert outcome(run.do("undo").at_rest()) == ("undone", {"restored": 1, "pending": 1})
    assert (canary.registrations, site.received[str(later)]) == (2, [])


@pytest.mark.slow
def test_undo_says_what_it_could_not_restore_and_can_be_repeated(site):
    bare, (changed, away) = site.add_lamp(), [add_device(site, "oslp-2016") for _ in range(2)]
    run = Run(site, [bare, changed, away], {"LightType": "DALI", "TimeSyncFrequency": 60})
    run.at_rest()
    site.client.apply(changed, TimeSyncFrequency=777)
    away.behaviour = Behaviour.OFFLINE
    undone = site.try_cli("rollout", "undo", run.number, "--wait")
    assert (undone.status, undone.error) == (1, "osgp-ws: 3 device(s) could not be restored in full\n")
    for text in (
        "It had reported no earlier value for LightType.",
        "Left alone, because changed again since: TimeSyncFrequency.",
        "It could not be read, so nothing was sent.",
    ):
        assert text in undone.out
    read = [site.client.read(lamp) for lamp in (bare, changed)]
    assert [(one["LightType"], one["TimeSyncFrequency"]) for one in read] == [
        ("DALI", "86400"),
        ("RELAY", "777"),
    ]

    away.behaviour = Behaviour.NORMAL
    assert outcome(run.do("undo").at_rest()) == ("undone", {"restored": 1, "unrestored": 2})


def test_undo_sends_nothing_to_a_device_that_never_changed(sqlite_site):
    run = Run(sqlite_site, [liar := add_device(sqlite_site, "oslp-2016", "lying")])
    run.at_rest()
    assert outcome(run.do("undo").at_rest()) == ("undone", {"restored": 1})
    assert sqlite_site.messages(liar).count("setConfigurationRequest") == 1
    assert sqlite_site.cli("drift", "show", liar, "--json")["status"] == "matching"


@pytest.mark.slow
def test_an_undo_in_mid_wave_also_catches_the_devices_under_way(site):
    fleet = [add_device(site, "oslp-2016", delay=0.05 * (n + 1)) for n in range(5)]
    before, run = list(map(held, fleet)), Run(site, fleet, CHANGE, "--waves", "100%")
    eventually(lambda: run.counts()["verified"])
    shown = run.do("undo").at_rest()
    assert (shown["state"], shown["counts"].keys() - {"pending"}) == ("undone", {"restored"})
    assert list(map(held, fleet)) == before


@pytest.mark.slow
def test_an_old_rollout_is_deleted_and_its_number_is_not_used_again(new_site, database):
    site = new_site(database)
    ended, waiting = (Run(site, [site.add_record()], CHANGE, "--at", "2999-01-01") for _ in range(2))
    last = Run(site, [site.add_record()]).do("abort")
    ended.do("abort")
    old = rollout.update().where(rollout.c.finished_at.is_not(None))
    site.write(lambda t: t.execute(old.values(finished_at=t.now - 366 * clock.DAY)))
    site.write(retention.purge, site.settings)
    assert [(one["id"], one["state"]) for one in site.cli("rollout", "list", "--json")] == [
        (waiting.number, "scheduled")
    ]
    assert Run(site, [site.add_record()]).number == last.number + 1
