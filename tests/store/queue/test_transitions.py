"""The order of requests, and what leases, timers and operators do to it."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from hypothesis import settings, stateful
from hypothesis import strategies as st
from sqlalchemy import exc

from osgp_ws.dispatch import outcomes, timers, turns
from osgp_ws.housekeeping import retention
from osgp_ws.model.clock import DAY, HOUR, SECOND
from osgp_ws.model.errors import Problem
from osgp_ws.model.protocols.link import LeaseLost
from osgp_ws.model.queue.states import FINAL, TRANSITIONS, State
from osgp_ws.requests import interventions
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue import leases
from osgp_ws.store.tables import queue as tables
from tests.support.accounts import ADA
from tests.support.desk import LEASE, Desk, first_turn, submission
from tests.support.site import OWNER, unique


def test_requests_in_one_millisecond_take_the_next(desk):
    desk.now = 1767707530_999
    uids = [*desk.write(desk.intake, [submission(desk.site.add_record("d"))] * 2), desk.submit("d")]
    assert [uid.split("|||")[2] for uid in uids] == [
        "20260106135210999",
        "20260106135211000",
        "20260106135211001",
    ]


def test_priority_chooses_between_devices_but_never_within_one(desk):
    a, b = desk.site.add_record(), desk.site.add_record()
    low, high_behind_low, middle = (
        desk.submit(a, priority=0),
        desk.submit(a, priority=9),
        desk.submit(b, priority=5),
    )
    assert desk.claimed(most=1) == [middle]
    (claim,) = desk.claim()
    assert claim.request.correlation_uid == low
    assert desk.claim() == []
    desk.end(claim)
    assert desk.claimed() == [high_behind_low]


def test_a_clock_that_steps_back_changes_no_order(desk):
    device, uids = desk.site.add_record(), []
    for _ in range(3):
        uids.append(desk.submit(device))
        desk.now -= SECOND
    for uid in uids:
        (claim,) = desk.claim()
        assert claim.request.correlation_uid == uid
        desk.end(claim)


def test_a_request_between_attempts_keeps_its_place(desk):
    first, _ = desk.submit(device := desk.site.add_record()), desk.submit(device)
    desk.end(desk.claim()[0], State.QUEUED, retry_in=2 * SECOND)
    desk.wait(2 * SECOND - 1)
    assert desk.claim() == []
    desk.wait(1)
    assert desk.claimed() == [first]


def test_a_scheduled_request_joins_the_queue_at_its_time(desk):
    scheduled = desk.submit(device := desk.site.add_record(), at=desk.now + HOUR)
    assert desk.write(timers.time_to_next) == HOUR
    desk.wait(HOUR - 1)
    assert (desk.state(scheduled), desk.claim()) == ("scheduled", [])
    # No dispatcher looks until a request that became due later has been accepted.
    desk.now += SECOND
    desk.submit(device)
    desk.wait(0)
    assert desk.claimed() == [scheduled]


def test_the_database_refuses_two_running_requests_for_one_device(desk):
    _, second = desk.submit(device := desk.site.add_record()), desk.submit(device)
    desk.claim()
    for values in ({"state": "running"}, {"state": "running", "is_head": True}):
        with pytest.raises(exc.IntegrityError):
            desk.site.alter(second, **values)


def test_a_dispatcher_that_lost_its_lease_records_nothing(desk):
    uid = desk.submit(desk.site.add_record())
    (stale,) = desk.claim()
    desk.now += LEASE
    assert desk.write(leases.take_over) == 0
    desk.now += 1
    desk.join("second")
    assert desk.write(leases.take_over) == 1
    (fresh,) = desk.claim("second")
    assert (fresh.attempt, fresh.request.maybe_sent) == (1, True)
    with pytest.raises(LeaseLost):
        desk.end(stale)
    assert not desk.write(leases.renew, "first", LEASE)
    assert desk.state(uid) == "running"


@pytest.mark.parametrize(
    ("registrations", "stored", "expected"), [(0, 65535, 0), (1, 65000, 65000), (0, 1, 1), (0, 65534, 0)]
)
def test_an_attempts_counter_never_overwrites_a_newer_one(desk, registrations, stored, expected):
    desk.submit(device := desk.site.add_record(sequence_number=65535))
    (claim,) = desk.claim()
    desk.site.change(device, registrations=registrations, sequence_number=stored)
    after = claim.target()
    after.sequence_number = 0
    desk.end(claim, device=after)
    assert desk.site.device(device).sequence_number == expected


def test_a_request_expires_an_hour_after_it_was_due_unless_it_may_live_longer(desk):
    device = desk.site.add_record()
    sent, unsent, patient = desk.submit(device), desk.submit(device), desk.submit(device, time_to_live=DAY)
    desk.end(desk.claim()[0], State.QUEUED, retry_in=DAY, maybe_sent=True)
    desk.wait(HOUR - 1)
    assert desk.state(unsent) == "queued"
    desk.wait(1)
    assert [desk.site.request(uid).failure for uid in (sent, unsent)] == ["outcome_unknown", "never_sent"]
    assert desk.claimed() == [patient]


def test_only_a_waiting_request_can_be_cancelled(desk):
    first, second = desk.submit(device := desk.site.add_record()), desk.submit(device)
    desk.write(interventions.cancel, ADA, first)
    assert (desk.state(first), desk.site.timeline(first)[-1].note) == ("cancelled", "Cancelled by ada")
    assert desk.claimed() == [second]
    for uid in (first, second):
        with pytest.raises(Problem, match="only a waiting request"):
            desk.write(interventions.cancel, ADA, uid)


def test_a_retry_is_a_new_linked_request_unless_superseded(desk):
    failed = desk.submit(desk.site.add_record())
    desk.end(desk.claim()[0], State.FAILED)
    again = desk.write(interventions.retry, ADA, desk.intake, failed)
    assert (desk.site.request(again).retry_of, desk.state(failed), desk.state(again)) == (
        failed,
        "failed",
        "queued",
    )
    with pytest.raises(Problem, match="superseded"):
        desk.write(interventions.retry, ADA, desk.intake, failed)
    with pytest.raises(Problem, match="only a failed or cancelled"):
        desk.write(interventions.retry, ADA, desk.intake, again)


def test_the_backlog_limit_is_per_organisation_and_lifts_as_requests_finish(new_site, database):
    desk = Desk(new_site(database, max_backlog=2))
    device, other = desk.site.add_record(), desk.site.add_organisation()
    *_, refusal = desk.write(desk.intake, [submission(device)] * 3)
    assert "limit of 2 unfinished" in str(refusal)
    desk.end(desk.claim()[0])
    assert isinstance(desk.submit(device), str)
    assert isinstance(desk.submit(desk.site.add_record(owner=other), organisation=other), str)


@pytest.mark.slow
def test_failures_are_kept_longer_than_successes_and_unfinished_requests_for_ever(desk):
    def kept():
        while desk.write(retention.purge, desk.site.settings):
            pass
        return {one["state"] for one in desk.site.cli("request", "list", "--json")}

    device = desk.site.add_record()
    for state in (State.SUCCEEDED, State.FAILED):
        desk.submit(device)
        desk.end(desk.claim()[0], state)
    desk.submit(device)
    desk.now += 7 * DAY
    assert kept() == {"succeeded", "failed", "queued"}
    desk.now += 1
    assert kept() == {"failed", "queued"}
    desk.now += 1000 * DAY
    assert kept() == {"queued"}
    assert len(desk.site.query(lambda connection: connection.execute(tables.step.select()).all())) == 1


@pytest.mark.slow
def test_rival_dispatchers_neither_double_nor_reorder(desk):
    names = [desk.site.add_record() for _ in range(10)]
    uids, started = desk.write(desk.intake, [submission(name) for name in names * 20]), []

    def work(dispatcher):
        desk.join(dispatcher)
        endings = []
        while endings or len(started) < len(uids):
            claimed = desk.write(turns.turn, dispatcher, endings, first_turn(3))[0]
            started.extend(claim.request.correlation_uid for claim in claimed)
            endings = [
                outcomes.AttemptOutcome(claim=claim, state=State.SUCCEEDED, note="") for claim in claimed
            ]

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(work, "abcd"))
    for name in names:
        assert [uid for uid in started if f"|{name}|" in uid] == [uid for uid in uids if f"|{name}|" in uid]


@pytest.mark.slow
def test_whatever_happens_every_request_ends_in_order_by_allowed_steps(desk):
    class Queue(stateful.RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.devices = [desk.site.add_record(), desk.site.add_record()]
            self.uids, self.started, self.held, self.scheduled = [], [], [], set()
            desk.join(dispatcher := unique("dispatcher"))
            self.dispatcher = dispatcher

        @stateful.rule(
            which=st.integers(0, 1), priority=st.integers(0, 9), delay=st.sampled_from([0, 0, 5 * SECOND])
        )
        def submit(self, which, priority, delay):
            self.uids.append(
                desk.submit(self.devices[which], priority=priority, at=(delay and desk.now + delay) or None)
            )
            self.scheduled |= {self.uids[-1]} if delay else set()

        @stateful.rule()
        def claim(self):
            claimed = desk.claim(self.dispatcher)
            self.held += claimed
            self.started += [claim.request.correlation_uid for claim in claimed]
            assert len({claim.request.device_id for claim in self.held}) == len(self.held)

        @stateful.precondition(lambda self: self.held)
        @stateful.rule(state=st.sampled_from(TRANSITIONS[State.RUNNING]))
        def end(self, state):
            desk.end(self.held.pop(0), state, self.dispatcher, retry_in=2 * SECOND)

        @stateful.precondition(lambda self: self.uids)
        @stateful.rule(number=st.integers(0, 50))
        def cancel(self, number):
            if desk.state(uid := self.uids[number % len(self.uids)]) in ("queued", "scheduled"):
                desk.write(interventions.cancel, ADA, uid)

        @stateful.rule(millis=st.sampled_from([1, 3 * SECOND, HOUR]))
        def wait(self, millis):
            desk.wait(millis)

        @stateful.rule()
        def crash(self):
            desk.wait(LEASE + 1)
            desk.write(leases.take_over)
            self.held, self.dispatcher = [], unique("dispatcher")
            desk.join(self.dispatcher)

        def teardown(self):
            self.crash()
            for _ in self.uids:
                self.claim()
                while self.held:
                    self.end(State.SUCCEEDED)
            for uid in self.uids:
                states = [None, *(step.state for step in desk.site.timeline(uid))]
                assert all(after in TRANSITIONS[before] for before, after in pairwise(states))
                assert states[-1] == desk.state(uid) in FINAL
            for device in self.devices:
                order = [
                    self.uids.index(uid)
                    for uid in self.started
                    if f"|{device}|" in uid and uid not in self.scheduled
                ]
                assert order == sorted(order)
            assert desk.site.query(organisations.get, OWNER).backlog == 0

    stateful.run_state_machine_as_test(Queue, settings=settings(max_examples=25, stateful_step_count=25))


def test_the_work_for_one_request_does_not_grow_with_another_devices_queue(new_site):
    """Counted in SQLite's own instructions, which unlike time are the same on every run."""
    desk, instructions = Desk(new_site()), []
    dead, live = desk.site.add_record(), desk.site.add_record()

    def work_for_one():
        instructions.clear()
        desk.submit(live)
        desk.wait(0)
        desk.end(desk.claim()[0])
        return len(instructions)

    desk.write(desk.intake, [submission(dead)] * 10)
    desk.claim()
    desk.write(
        lambda t: t.connection.connection.driver_connection.set_progress_handler(
            lambda: instructions.append(1), 1
        )
    )
    behind_ten = work_for_one()
    desk.write(desk.intake, [submission(dead)] * 500)
    assert 0 < work_for_one() < behind_ten * 1.1


def test_the_work_for_one_turn_does_not_grow_with_a_batch_that_is_ready(new_site):
    desk, instructions = Desk(new_site()), []
    active = {"protocol": "iec61850", "is_activated": True, "device_lifecycle_status": "IN_USE"}

    def work_for_a_turn_after_adding(numbers):
        names = [f"lamp-{number}" for number in numbers]
        desk.write(lambda transaction: [devices.add(transaction, name, OWNER, **active) for name in names])
        desk.write(desk.intake, [submission(name) for name in names])
        instructions.clear()
        desk.wait(0)
        desk.end(desk.claim(most=1)[0])
        return len(instructions)

    desk.write(
        lambda t: t.connection.connection.driver_connection.set_progress_handler(
            lambda: instructions.append(1), 10
        )
    )
    beside_300 = work_for_a_turn_after_adding(range(300))
    assert 0 < work_for_a_turn_after_adding(range(300, 1200)) < beside_300 * 1.1
