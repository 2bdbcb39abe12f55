"""Waves, verification and halts, on real simulated devices."""

from itertools import pairwise

import pytest
from sqlalchemy import text

from osgp_ws.model import clock
from osgp_ws.rollout import controls, rollouts
from osgp_ws.rollout import tables as rollout_tables
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.tables import fleet as fleet_tables
from osgp_ws.store.tables import queue as queue_tables
from tests.support.accounts import ADA
from tests.support.rollouts import (
    CHANGE,
    EXAMPLES,
    PROTOCOLS,
    Run,
    add_device,
    arguments,
    held,
    less_its_fixed_ip,
    mixed_fleet,
    outcome,
)
from tests.support.site import OWNER, eventually

ELSEWHERE = {"OsgpIpAddress": "192.0.2.77"}


def requests_of(site, device):
    return site.cli("request", "list", "--device", device, "--json")[::-1]


def test_each_device_is_read_set_and_read_back_by_ordinary_requests_wave_after_wave(site):
    fleet = mixed_fleet(site, 6)
    finished = site.try_cli(*arguments(site, fleet, CHANGE), "--waves", "1,50%,100%", "--wait")
    assert finished.status == 0, finished

    made = [requests_of(site, device) for device in fleet]
    for three in made:
        assert [(one["operation"][:3], one["organisation"], one["priority"]) for one in three] == [
            (operation, OWNER, 0) for operation in ("Get", "Set", "Get")
        ]
    for earlier, later in pairwise((made[:1], made[1:3], made[3:])):
        assert max(one[2]["finished_at"] for one in earlier) <= min(one[0]["accepted_at"] for one in later)
    assert site.client.poll(made[0][1]["correlation_uid"])["Result"] == "OK"
    assert {site.client.read(device)["LightType"] for device in fleet} == {"ONE_TO_TEN_VOLT"}


@pytest.mark.parametrize(("file", "protocol"), EXAMPLES)
def test_lossy_fields_of_the_examples_raise_no_false_alarm(sqlite_site, file, protocol):
    if not file.exists():
        pytest.skip("GXF's examples are not beside the checkout")
    envelope = less_its_fixed_ip(file)
    run = Run(sqlite_site, [add_device(sqlite_site, protocol) for _ in range(2)], envelope)
    if "OsgpIpAddress" in envelope:
        assert outcome(run.at_rest()) == ("paused", {"verified": 1, "pending": 1})
        run.do("resume")
    assert outcome(run.at_rest()) == ("completed", {"verified": 2})


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_canary_that_says_ok_but_holds_other_values_halts_it(site, protocol):
    liar, later = add_device(site, protocol, "lying"), mixed_fleet(site, 3)
    halted = site.try_cli(*arguments(site, [liar, *later], CHANGE), "--wait")
    assert halted.status == 1
    assert "is halted. Halted in wave 1" in halted.error
    assert "It said OK, but LightType is RELAY instead of ONE_TO_TEN_VOLT; Automatic" in halted.out
    assert [requests_of(site, device) for device in later] == [[], [], []]


@pytest.mark.slow
def test_a_canary_that_falls_silent_after_the_change_halts_it(new_site):
    # The one answer that a canary gives must come in time, also when this process pauses.
    site = new_site(oslp_timeout=2, iec61850_timeout=2, reboot_grace=1)
    site.serve()
    later = mixed_fleet(site, 3)
    runs = [Run(site, [canary, *later]) for canary in mixed_fleet(site, 3, "dying")]
    shown = [run.at_rest() for run in runs]
    assert list(map(outcome, shown)) == [("halted", {"failed": 1, "pending": 3})] * 3
    notes = [one["devices"][0]["note"] for one in shown]
    assert "did not register again" in notes[0]
    assert all(note.startswith("It took the values, but then could not be read.") for note in notes[1:])
    assert [requests_of(site, device) for device in later] == [[], [], []]


@pytest.mark.parametrize("wrong", [ELSEWHERE, {"OsgpPortNumber": 9}])
def test_a_wrong_platform_address_halts_it_although_it_reads_back(sqlite_site, wrong):
    site, fleet = sqlite_site, mixed_fleet(sqlite_site, 4)
    run = Run(site, fleet, wrong, "--register-within", 0.5)
    shown = run.at_rest()
    assert outcome(shown) == ("halted", {"failed": 1, "pending": 3})
    assert "did not register again within 0.5 s" in shown["devices"][0]["note"]
    assert (
        wrong.items()
        <= {k: int(v) if k == "OsgpPortNumber" else v for k, v in site.client.read(fleet[0]).items()}.items()
    )
    assert [requests_of(site, device) for device in fleet[1:]] == [[], [], []]


def test_a_new_platform_address_is_proven_by_a_fresh_registration(site):
    lamps = [site.add_lamp("oslp", boot_time=0.3) for _ in range(2)]
    shown = Run(site, lamps, {"OsgpIpAddress": "127.0.0.1", "OsgpPortNumber": site.node.oslp.port}).at_rest()
    assert (*outcome(shown), shown["unproven"]) == ("completed", {"verified": 2}, 0)
    assert [lamp.registrations for lamp in lamps] == [2, 2]


@pytest.mark.parametrize("protocol", ["oslp-2016", "iec61850"])
def test_where_no_registration_can_be_had_it_says_so_and_pauses_after_the_canary(site, protocol):
    fleet = [add_device(site, protocol) for _ in range(3)]
    run = Run(site, fleet, ELSEWHERE)
    shown = run.at_rest()
    assert outcome(shown) == ("paused", {"verified": 1, "pending": 2})
    assert f"Cannot verify the platform address on {protocol} devices" in shown["note"]
    assert requests_of(site, fleet[1]) == []

    shown = run.do("resume").at_rest()
    assert (*outcome(shown), shown["unproven"]) == ("completed", {"verified": 3}, 3)


def test_a_canary_of_another_protocol_proves_nothing_about_the_address(sqlite_site):
    fleet = mixed_fleet(sqlite_site, 3)
    shown = Run(sqlite_site, fleet, {"OsgpPortNumber": sqlite_site.node.oslp.port}).at_rest()
    assert outcome(shown) == ("paused", {"verified": 1, "pending": 2})
    assert "on iec61850 and oslp-2016 devices" in shown["note"]


def test_an_address_needs_consent_only_once_it_is_new_to_a_device(sqlite_site):
    site, home = sqlite_site, {"OsgpIpAddress": "127.0.0.1"}
    fleet = [add_device(site, "oslp-2016") for _ in range(2)]
    assert outcome(Run(site, fleet, home).at_rest()) == ("completed", {"verified": 2})

    site.client.apply(fleet[1], **ELSEWHERE)
    before = held(fleet[1])
    assert outcome(Run(site, fleet, home).at_rest()) == ("paused", {"verified": 1, "pending": 1})
    assert held(fleet[1]) == before


def test_without_the_reboot_no_oslp_device_can_prove_an_address(new_site):
    site = new_site(oslp_reboot=False)
    site.serve()
    shown = Run(site, [add_device(site, "oslp") for _ in range(2)], ELSEWHERE).at_rest()
    assert outcome(shown) == ("paused", {"verified": 1, "pending": 1})


@pytest.mark.slow
def test_it_halts_in_mid_wave_and_resumes_past_the_failures_seen(site):
    fleet = [add_device(site, "oslp-2016", "lying" if n in (2, 4, 6) else "normal") for n in range(9)]
    run = Run(site, fleet, CHANGE, "--waves", "1,100%", "--halt-at", "25%", "--at-once", 1)
    assert outcome(run.at_rest()) == ("halted", {"verified": 3, "failed": 2, "pending": 4})
    assert [site.received[str(lamp)] for lamp in fleet[5:]] == [[]] * 4
    assert outcome(run.do("resume").at_rest()) == ("completed", {"verified": 6, "failed": 3})


def test_a_device_whose_right_was_revoked_meanwhile_is_not_touched(sqlite_site):
    site, fleet = (
        sqlite_site,
        [add_device(sqlite_site, "oslp-2016", behaviour) for behaviour in ("lying", "normal")],
    )
    run = Run(site, fleet)
    run.at_rest()
    site.cli("device", "revoke", fleet[1], OWNER, "OWNER")
    shown = run.do("resume").at_rest()
    assert (shown["devices"][1]["state"], site.received[str(fleet[1])]) == ("failed", [])
    assert "UNAUTHORIZED" in shown["devices"][1]["note"]


@pytest.mark.slow
def test_it_starts_at_its_time_and_keeps_to_its_rate(site):
    fleet, start = [add_device(site, "oslp-2016") for _ in range(4)], clock.now() + 700
    Run(site, fleet, CHANGE, "--waves", "100%", "--at", clock.iso(start), "--rate", 200).at_rest()
    begun = [clock.parse(requests_of(site, lamp)[0]["accepted_at"]) for lamp in fleet]
    assert all(at >= start + 300 * n for n, at in enumerate(begun))


def test_two_rollouts_take_turns_on_a_device(site):
    lamp = add_device(site, "oslp-2016", delay=0.1)
    runs = [Run(site, [lamp], {"TimeSyncFrequency": seconds}) for seconds in (100, 200)]
    shown = [run.at_rest() for run in runs]
    assert list(map(outcome, shown)) == [("completed", {"verified": 1})] * 2
    assert shown[1]["devices"][0]["earlier_values"] == {"timeSyncFrequency": 100}


@pytest.mark.slow
def test_a_full_backlog_delays_it_and_clients_go_first(new_site):
    site = new_site(max_backlog=3, max_exchanges=1)
    site.serve()
    fleet, bystander = (
        [add_device(site, "oslp-2016", delay=0.02) for _ in range(12)],
        site.add_lamp(owner=(other := site.add_organisation())),
    )
    run = Run(site, fleet, CHANGE, "--waves", "100%")
    eventually(lambda: run.counts()["setting"])
    site.client_for(other).apply(bystander)
    (ordinary,) = requests_of(site, bystander)
    assert outcome(run.at_rest()) == ("completed", {"verified": 12})

    started = sorted(
        clock.iso(site.timeline(one["correlation_uid"])[1].at)
        for one in site.cli("request", "list", "--json")
    )
    own_start = clock.iso(site.timeline(ordinary["correlation_uid"])[1].at)
    assert [at for at in started if ordinary["accepted_at"] < at < own_start] == []
    assert own_start < started[-1]


@pytest.mark.slow
def test_kill_9_in_mid_wave_loses_nothing_and_undo_brings_every_value_back(new_site, database):
    site = new_site(database, lease=1, retry_delays="0.3,1,1")
    site.serve()
    others = [site.serve()] if database == "postgresql" else []
    fleet = mixed_fleet(site, 30)
    for n, device in enumerate(fleet):
        site.client.apply(device, SummerTimeDetails=f"2027-03-{n % 28 + 1:02}T{n % 24:02}:00:00Z")
        device.delay = 0.05
    before = list(map(held, fleet))
    run = Run(site, fleet, CHANGE | {"SummerTimeDetails": "2027-04-25T05:00:00Z"}, "--waves", "1,100%")

    def crash_after(stage, count):
        eventually(lambda: run.counts()[stage] >= count and run.counts()["setting"])
        for node in (site.node, *others):
            node.kill()
        assert run.counts()[stage] < len(fleet)
        for node in (site.node, *others):
            node.start()

    crash_after("verified", 3)
    assert outcome(run.at_rest()) == ("completed", {"verified": 30})
    assert all(now != then for now, then in zip(map(held, fleet), before, strict=True))
    made = [one for one in site.cli("request", "list", "--json") if one["application"].startswith("rollout")]
    assert len(made) == 3 * 30

    run.do("undo")
    crash_after("restored", 3)
    assert outcome(run.at_rest()) == ("undone", {"restored": 30})
    assert list(map(held, fleet)) == before
    assert not any('"exception"' in node.log for node in site.nodes)


@pytest.mark.slow
def test_a_registration_is_not_missed_for_a_server_that_was_down(new_site):
    site = new_site()
    site.serve()
    run = Run(site, [lamp := add_device(site, "oslp", boot_time=600)], CHANGE, "--register-within", 30)
    eventually(lambda: run.counts()["registering"])
    site.node.kill()
    site.write(lambda t: t.execute(queue_tables.request.update().values(finished_at=t.now - clock.HOUR)))
    site.node.start()
    # Turns have been taken once another rollout is through.
    Run(site, [add_device(site, "oslp-2016")]).at_rest()
    assert run.counts() == {"registering": 1}
    lamp.is_booting, lamp.behaviour = False, Behaviour.NORMAL
    site.run(site.fleet.register(lamp))
    assert outcome(run.at_rest()) == ("completed", {"verified": 1})
    assert site.query(rollouts.needing_work) == ([], None)


@pytest.mark.slow
def test_a_step_behind_a_clients_request_to_a_dead_device_counts_against_the_wave(new_site, database):
    site = new_site(database, oslp_timeout=0.3)
    site.serve()
    dead, later = add_device(site, "oslp-2016", "offline"), add_device(site, "oslp-2016")
    patient = site.client.configure(dead, soap={"TimeToLive": 86400})
    shown = Run(site, [dead, later]).at_rest(20)
    assert outcome(shown) == ("halted", {"failed": 1, "pending": 1})
    assert "It waited 1.2 s behind a request that the device does not answer" in shown["devices"][0]["note"]
    assert site.request(patient).finished_at is None


@pytest.mark.slow
def test_a_step_behind_requests_that_are_being_answered_waits_its_turn(new_site):
    site = new_site(oslp_timeout=0.5, retry_delays=" ")
    site.serve()
    busy = add_device(site, "oslp-2016", delay=0.05)
    for _ in range(30):
        site.client.configure(busy)
    assert outcome(Run(site, [busy]).at_rest()) == ("completed", {"verified": 1})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "counts"),
    [
        ("UPDATE request SET result = '{\"configu' WHERE device_id = :id", {"failed": 1, "verified": 2}),
        ("UPDATE request SET result = NULL WHERE device_id = :id", {"failed": 1, "verified": 2}),
        ("UPDATE device SET relays = '[7]' WHERE id = :id", {"failed": 1, "verified": 2}),
        ("UPDATE device SET protocol = 'dlms' WHERE id = :id", {"failed": 1, "verified": 2}),
        # These two are made anew.
        ("UPDATE rollout_member SET change = '?' WHERE device_id = :id", {"verified": 3}),
        ("UPDATE drift SET asked = '?', differing = '?' WHERE device_id = :id", {"verified": 3}),
    ],
)
def test_a_damaged_stored_value_fails_at_most_its_own_device(site, damage, counts):
    fleet = [add_device(site, "oslp-2016") for _ in range(3)]
    site.client.apply(fleet[0], TimeSyncFrequency=1)
    site.client.read(fleet[0])
    run = Run(site, fleet, CHANGE, "--waves", "100%", "--halt-at", "100%", "--at", "2999-01-01T00:00:00Z")
    first = site.device(fleet[0]).id
    run.do("pause")

    def damage_and_resume(transaction):
        transaction.execute(text(damage), {"id": first})
        # On to where its read has finished, and the rollout has yet to look at it.
        uid = "SELECT max(correlation_uid) FROM request WHERE device_id = :id"
        forward = f"UPDATE rollout_member SET state = 'reading', request = ({uid}) WHERE device_id = :id"
        transaction.execute(text(forward), {"id": first})
        this = rollout_tables.rollout.update().where(rollout_tables.rollout.c.id == run.number)
        transaction.execute(this.values(start_at=transaction.now))
        controls.apply(transaction, ADA, run.number, controls.Action.RESUME)

    site.write(damage_and_resume)
    try:
        assert outcome(run.at_rest()) == ("completed", counts)
    finally:
        mend = fleet_tables.device.update().where(fleet_tables.device.c.id == first)
        site.write(lambda transaction: transaction.execute(mend.values(relays=[], protocol="oslp-2016")))
