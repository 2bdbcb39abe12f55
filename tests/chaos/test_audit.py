import pytest

from osgp_ws.model.lighting.evidence import RelayAssessment
from tests.chaos import rules
from tests.chaos.audit import DeviceLog, Sent, audit, superseded_by_older

GOOD = {"a": "succeeded", "b": "failed"}


@pytest.mark.parametrize(
    ("states", "applied", "confirmed", "broken"),
    [
        (GOOD, [1, 1, 2], {1}, []),
        ({"a": "succeeded"}, [1], {1}, ["lost"]),
        (GOOD | {"b": "running"}, [1], {1}, ["stuck"]),
        (GOOD, [1, 2, 1], {1}, ["out of order"]),
        (GOOD, [1], set(), ["false OK"]),
        (GOOD | {"c": "failed"}, [1], {1}, ["accepted twice"]),
    ],
)
def test_the_audit_finds_each_broken_promise(states, applied, confirmed, broken):
    findings = audit(
        [Sent("a", "d", 1, "OK"), Sent("b", "d", 2, "fault")], {"d": DeviceLog(applied, confirmed)}, states
    )
    assert [promise for promise, found in findings.items() if found] == broken


def test_it_finds_an_older_intent_that_has_won_and_a_light_that_is_shown_wrong():
    assert rules.overwritten({"a": [1, 2], "b": [1]}, {"a": 1, "b": 2}) == [("a", 1, 2)]
    shown = {1: RelayAssessment(None), 2: RelayAssessment(True), 3: RelayAssessment(False)}
    assert rules.untrue(shown, [True, False, False]) == [(2, True)]


def test_it_finds_a_request_that_gave_way_to_an_older_one():
    first, second = "Town|||d|||20260101000000001", "Town|||d|||20260101000000002"
    sent = [Sent(first, "d", 1), Sent(second, "d", 2)]
    reason = "Not sent: it is superseded by a later request ({})."
    assert superseded_by_older(sent, {first: reason.format(second)}) == []
    assert superseded_by_older(sent, {second: reason.format(first)}) == [(second, first)]
