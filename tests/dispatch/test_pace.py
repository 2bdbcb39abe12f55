"""When batches are rationed, on clocks that the test moves."""

from types import SimpleNamespace

import pytest

from osgp_ws.dispatch import pace as module
from osgp_ws.dispatch.pace import Pace
from osgp_ws.model.queue.shares import Line, Liveness

CITY, VILLAGE = 1, 2
WHOLE_TURN, RATION = 256, 10


@pytest.fixture
def clocks(monkeypatch):
    made = SimpleNamespace(now=1000.0, worked=0.0)
    monkeypatch.setattr(
        module, "time", SimpleNamespace(monotonic=lambda: made.now, process_time=lambda: made.worked)
    )
    return made


def start(pace, organisation, waiting, priority=4, waited=0):
    """One request of a line of this length. It may wait for 600 s."""
    line = Line(organisation, "oslp", Liveness.LIVE, priority)
    request = SimpleNamespace(due_at=0, expires_at=600_000, **line._asdict())
    pace.note_starts(
        [SimpleNamespace(request=request, at=waited * 1000)], pace.batch_senders({line: waiting})
    )


def test_a_batch_is_rationed_only_while_another_organisation_sends_single_requests(clocks):
    pace = Pace()
    start(pace, CITY, waiting=1)
    start(pace, CITY, waiting=256)
    start(pace, VILLAGE, waiting=256)
    assert pace.take_ration() == WHOLE_TURN
    start(pace, VILLAGE, waiting=1)
    clocks.now += 1
    assert pace.take_ration() == RATION
    clocks.now += 5
    assert pace.take_ration() == WHOLE_TURN


@pytest.mark.parametrize(("worked", "rest"), [(0.02, 0.04), (5, 0.1)])
def test_the_process_rests_as_long_as_it_has_worked_but_never_long(clocks, worked, rest):
    pace = Pace()
    start(pace, VILLAGE, waiting=1)
    clocks.worked += worked
    assert [pace.take_ration(), pace.take_ration()] == [RATION, 0]
    assert pace.rest() == pytest.approx(rest)


def test_a_stream_of_requests_is_a_batch_and_our_own_are_no_reason_to_ration(clocks):
    pace = Pace()
    for _ in range(40):
        start(pace, CITY, waiting=1)
    clocks.now += 1
    start(pace, CITY, waiting=1)
    start(pace, CITY, waiting=1)
    start(pace, VILLAGE, waiting=1, priority=0)
    assert pace.take_ration() == WHOLE_TURN


@pytest.mark.parametrize(("waited", "ration"), [(199, RATION), (201, WHOLE_TURN)])
def test_a_batch_that_has_waited_a_third_of_its_life_goes_at_full_speed(clocks, waited, ration):
    pace = Pace()
    start(pace, VILLAGE, waiting=1)
    start(pace, CITY, waiting=256, waited=waited)
    assert pace.take_ration() == ration
