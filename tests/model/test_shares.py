from hypothesis import given
from hypothesis import strategies as st

from osgp_ws.model.queue.shares import Line, Liveness, Shares

A, B, C = 1, 2, 3


def line(organisation, liveness=Liveness.LIVE, priority=4, protocol="oslp"):
    return Line(organisation, protocol, liveness, priority)


def shares(slots=10_000):
    return Shares(slots, {"oslp": slots, "iec61850": 10})


def one_by_one(lines, turns):
    """Who gets the only slot, turn after turn."""
    dispatcher, served = shares(1), []
    for _ in range(turns):
        (chosen,) = dispatcher.divide(dict.fromkeys(lines, 100), 256)
        dispatcher.start(chosen)
        dispatcher.end(chosen)
        served.append(chosen)
    return served


def test_a_turn_is_divided_equally_and_what_one_leaves_goes_to_the_others():
    assert shares().divide({line(A): 256, line(B): 2, line(C): 256}, 100) == {
        line(A): 49,
        line(B): 2,
        line(C): 49,
    }


def test_organisations_take_turns_within_a_priority():
    assert one_by_one([line(A), line(B), line(C, priority=3)], 4) == [line(A), line(B)] * 2


def test_a_higher_priority_takes_no_other_organisations_part_of_a_turn():
    assert shares().divide({line(A, priority=9): 256, line(B): 1}, 10) == {line(A, priority=9): 9, line(B): 1}


def test_within_an_organisation_live_devices_go_first_and_protocols_take_turns():
    lines = [line(A, Liveness.SILENT), line(A, Liveness.UNKNOWN), line(A), line(A, protocol="iec61850")]
    assert one_by_one(lines, 4) == lines[2:] * 2


def test_a_protocol_that_this_node_lacks_is_left_alone():
    assert shares().divide({line(A, protocol="memo"): 5}, 10) == {}


@given(
    st.integers(1, 300),
    st.lists(
        st.dictionaries(st.builds(line, st.integers(1, 4), st.sampled_from(Liveness)), st.integers(1, 256))
    ),
)
def test_the_slots_are_never_exceeded_and_silent_devices_keep_to_half(slots, turns):
    dispatcher, running = shares(slots), []
    for waiting in turns:
        granted = dispatcher.divide(waiting, 256)
        assert sum(granted.values()) <= 256
        if len(running) < slots and any(
            one.liveness != Liveness.SILENT and one not in running for one in waiting
        ):
            assert granted
        for one, count in granted.items():
            assert 0 < count <= waiting[one]
            running += [one] * count
            for _ in range(count):
                dispatcher.start(one)
    assert len(running) <= slots
    assert sum(one.liveness == Liveness.SILENT for one in running) <= max(slots // 2, 1)


def test_rationed_organisations_share_their_ration_and_the_others_get_all_theirs():
    waiting = {line(A): 256, line(B): 256, line(C): 5}
    assert shares().divide(waiting, 256, {A, B}, 8) == {line(A): 4, line(B): 4, line(C): 5}
    assert shares().divide(waiting, 256, {A, B}, 0) == {line(C): 5}
