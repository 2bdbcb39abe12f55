import pytest

from tests.chaos.audit import DeviceLog, Sent, audit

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
