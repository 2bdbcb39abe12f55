"""Real servers, and a real PostgreSQL, under a system clock that steps."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select

from osgp_ws.devices import event_polls
from osgp_ws.housekeeping import clock_steps
from osgp_ws.model import clock
from osgp_ws.model.fleet.firmware import Update
from osgp_ws.model.protocols.link import EventPollOutcome
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables import fleet as fleet_tables
from osgp_ws.store.tables import queue as queue_tables
from tests.support import lighting, relays
from tests.support.alarms import kinds, report
from tests.support.desk import LEASE, Desk, submission
from tests.support.postgres import Postgres
from tests.support.site import COMMAND, OWNER, clean_environment, eventually
from tests.support.soap import listed
from tests.support.system_clock import HOUR, YEAR, SystemClock

pytestmark = pytest.mark.slow


@pytest.fixture
def system_clock():
    yield (made := SystemClock())
    made.remove()


@pytest.fixture
def serve(system_clock, request, database, new_site):
    """Starts an installation, all of whose processes go by that clock."""

    def start(**settings):
        if database == "postgresql":
            request.addfinalizer((postgres := Postgres(system_clock.prefix)).remove)
            settings["database_url"] = postgres.new_database()
        site = new_site(**settings)
        site.serve(launcher=[*system_clock.prefix, *COMMAND])
        return site

    return start


def await_following(site, system_clock):
    """Until a new request is dated by the stepped clock."""

    def is_followed():
        accepted_at = site.request(site.client.configure(site.add_record())).accepted_at
        time.sleep(0.5)
        return abs(accepted_at - clock.to_millis(system_clock.now())) < clock.MINUTE

    eventually(is_followed)


def resting_request(site, lamp):
    lamp.behaviour = Behaviour.OFFLINE
    uid = site.client.configure(lamp, TimeSyncFrequency=7)
    eventually(lambda: site.request(uid).wake_at)
    lamp.behaviour = Behaviour.NORMAL
    return uid


def final_state(site, uid):
    eventually(lambda: site.request(uid).finished_at, timeout=45)
    return site.request(uid).state


def events_of(site):
    return [one["eventType"] for one in listed(site.client.call("FindEvents").get("Events"))]


# The step is followed after 10 s, so the longer wait spans that too.
@pytest.mark.parametrize(("step", "wait"), [(-HOUR, 2), (-HOUR, 16), (2 * HOUR, 16)])
def test_a_retry_comes_after_its_pause_whatever_the_clock_does(serve, system_clock, step, wait):
    site = serve(retry_delays=str(wait))
    uid = resting_request(site, site.add_lamp())
    system_clock.set(step)
    assert final_state(site, uid) == "succeeded"


def test_a_dead_dispatchers_requests_are_taken_over_after_a_step_back(serve, system_clock):
    site = serve(lease=2, oslp_timeout=60)
    lamp = site.add_lamp(behaviour=Behaviour.SILENT)
    uid = site.client.configure(lamp)
    eventually(lambda: site.request(uid).state == "running")
    site.node.kill()
    system_clock.set(-HOUR)
    lamp.behaviour = Behaviour.NORMAL
    site.node.start()
    assert final_state(site, uid) == "succeeded"


def test_a_step_back_while_the_server_is_stopped_freezes_no_retry(serve, system_clock):
    site = serve(retry_delays="5")
    uid = resting_request(site, site.add_lamp())
    site.node.stop()
    system_clock.set(-HOUR)
    site.node.start()
    assert final_state(site, uid) == "succeeded"


def test_a_clock_that_is_a_year_fast_for_a_moment_costs_nothing(serve, system_clock):
    site = serve(retry_delays="6")
    lamp, registering = site.add_lamp(), site.add_lamp(register=False)
    report(site, lamp, "DIAG_EVENTS_GENERAL")
    tomorrow = (system_clock.now() + timedelta(days=1)).isoformat()
    scheduled = site.client.configure(site.add_lamp(), scheduled_time=tomorrow)
    resting = resting_request(site, site.add_lamp())

    system_clock.set(YEAR)
    # A new dispatcher sweeps at once.
    eventually(site.node.dispatcher).kill()
    eventually(site.node.dispatcher)
    site.run(site.fleet.register(registering))
    site.client.result(meanwhile := site.client.configure(lamp))
    time.sleep(3)
    system_clock.set(0)

    assert events_of(site) == ["DIAG_EVENTS_GENERAL"]
    assert (site.request(scheduled).state, final_state(site, resting)) == ("scheduled", "succeeded")
    assert site.request(meanwhile).finished_at <= clock.now()
    assert site.device(registering).registered_at <= clock.now()
    assert kinds(site, lamp) == []


def test_retention_does_not_follow_a_server_that_starts_a_year_fast(serve, system_clock):
    site = serve(keep_succeeded_days=1)
    report(site, lamp := site.add_lamp(), "DIAG_EVENTS_GENERAL")
    site.client.result(recent := site.client.configure(lamp))
    site.client.result(old := site.client.configure(lamp))
    site.node.stop()
    site.alter(old, finished_at=clock.now() - 2 * clock.DAY)
    system_clock.set(YEAR)
    site.node.start()

    def kept():
        return {one["correlation_uid"] for one in site.cli("request", "list", "--json")}

    eventually(lambda: old not in kept())
    assert recent in kept()
    assert events_of(site) == ["DIAG_EVENTS_GENERAL"]
    assert "retention keeps behind the clock" in site.node.log


def test_after_a_step_back_the_newest_intent_wins_and_the_newest_state_is_shown(serve, system_clock):
    system_clock.set(HOUR)
    site = serve()
    lamp = lighting.add_device(site, "oslp-2016")
    relays.switch(site, lamp, True)
    relays.read(site, lamp)
    system_clock.set(0)
    await_following(site, system_clock)
    relays.switch(site, lamp, True)

    words = ["lights", "off", "--org", OWNER, "--where", f"identification={lamp}", "--wait"]
    subprocess.run(
        [*system_clock.prefix, *COMMAND, *words], env=clean_environment(**site.variables), check=True
    )
    assert lighting.relays(lamp)[1] is False
    relays.read(site, lamp)
    assert relays.shown(site, lamp) == "off"


def test_an_attempt_that_spans_a_step_back_outranks_nothing_that_follows_it(serve, system_clock):
    system_clock.set(HOUR)
    site = serve(oslp_timeout=90)
    configured, read, scheduled = lamps = [lighting.add_device(site, "oslp-2016") for _ in range(3)]
    for lamp in lamps:
        lamp.delay = 25
    spanning = [
        site.client.configure(configured, TimeSyncFrequency=1),
        site.client.to("lighting").start("GetStatus", read),
        site.client.to("light_schedules").start(
            "SetSchedule", scheduled, Schedules=[lighting.at("23:00", False)]
        ),
    ]
    eventually(lambda: all(site.received[str(lamp)] for lamp in lamps))
    for lamp in lamps:
        lamp.delay = 0
    behind = site.client.configure(configured, TimeSyncFrequency=2)

    system_clock.set(0)
    await_following(site, system_clock)
    assert {site.request(uid).state for uid in spanning} == {"running"}
    assert {final_state(site, uid) for uid in spanning} == {"succeeded"}

    assert final_state(site, behind) == "succeeded"
    assert site.client.apply(configured, TimeSyncFrequency=3) == {"Result": "OK"}
    assert site.frequencies(configured) == [1, 2, 3]
    report(site, read, "LIGHT_EVENTS_LIGHT_ON", index=2)
    # It contradicts the reading, and comes too soon after it to be surely the newer.
    assert relays.shown(site, read) == relays.UNKNOWN
    kept_at = select(fleet_tables.device.c.light_schedule_at).where(
        fleet_tables.device.c.identification == str(scheduled)
    )
    assert site.query(lambda connection: connection.scalar(kept_at)) <= clock.now()


def test_a_visit_that_spans_a_step_back_does_not_put_off_the_next(new_site, database):
    desk = Desk(site := new_site(database))
    controller = site.device(site.add_controller())
    desk.write(devices.save, controller.id, {"visit_at": desk.now, "registered_at": desk.now})
    (visit,) = desk.write(event_polls.begin, [controller.id], clock.MINUTE, LEASE)
    desk.now -= clock.HOUR
    desk.write(clock_steps.follow, -clock.HOUR, desk.now)
    desk.write(event_polls.end, visit, clock.MINUTE, EventPollOutcome.FETCHED)
    times = site.query(
        lambda connection: connection.execute(select(*fleet_tables.device.c["visited_at", "visit_at"])).one()
    )
    assert tuple(times) == (desk.now, desk.now + clock.MINUTE)


@pytest.mark.parametrize("step", [-clock.HOUR, clock.HOUR])
def test_a_firmware_update_keeps_the_time_that_it_has_left(new_site, database, step):
    desk = Desk(site := new_site(database))
    name, due_at = site.add_record(), desk.now + 30 * clock.MINUTE
    ordered = Update(
        path="a.bin", correlation_uid="u", organisation=OWNER, ordered_at=desk.now, due_at=due_at
    )
    desk.write(devices.save, site.device(name).id, {"firmware_update": ordered, "firmware_check_at": due_at})
    desk.write(clock_steps.follow, step, desk.now + step)
    kept = site.device(name).firmware_update
    assert (kept.ordered_at, kept.due_at) == (desk.now + step, due_at + step)


def test_a_request_that_is_being_accepted_during_a_step_back_is_dated_back_too(new_site):
    """On SQLite there is only one writer at a time."""
    desk = Desk(site := new_site("postgresql"))
    name, after_step = site.add_record(), desk.now - clock.HOUR
    with ThreadPoolExecutor(1) as threads, site.database.transaction() as transaction:
        assert transaction.now > after_step
        following = threads.submit(site.write, clock_steps.follow, -clock.HOUR, after_step)
        time.sleep(1)
        (uid,) = desk.intake(transaction, [submission(name)])
    following.result()
    intent_at = select(queue_tables.request.c.intent_at).where(queue_tables.request.c.correlation_uid == uid)
    assert site.query(lambda connection: connection.scalar(intent_at)) == after_step


def test_a_scheduled_request_goes_by_the_corrected_clock(serve, system_clock):
    site = serve()
    due = system_clock.now() + timedelta(hours=2)
    soon = site.client.configure(site.add_lamp(), scheduled_time=due.isoformat())
    later = site.client.configure(site.add_lamp(), scheduled_time=(due + timedelta(hours=1)).isoformat())
    system_clock.set(2 * HOUR)
    assert (final_state(site, soon), site.request(later).state) == ("succeeded", "scheduled")
