import pytest

from osgp_ws.model.errors import Problem
from osgp_ws.rollout.model import plan_waves


@pytest.mark.parametrize(
    ("total", "waves", "sizes"),
    [
        (1000, "1,10%,100%", [1, 99, 900]),
        (25, "1, 10 %, 100%", [1, 2, 22]),
        (3, "1,10%,100%", [1, 2]),
        (1, "1,10%,100%", [1]),
        (100, "7%,29%,100%", [7, 22, 71]),
        (1000, "0.5%,50,5000", [5, 45, 950]),
    ],
)
def test_waves_are_cumulative_and_shares_round_up(total, waves, sizes):
    assert [wave.size for wave in plan_waves(total, waves, "5%", None)] == sizes


@pytest.mark.parametrize(
    ("halt_at", "failures", "at_once"),
    [
        ("5%", [1, 125, 1125], [10, 125, 500]),
        ("0%", [1, 1, 1], [10, 10, 10]),
        ("30", [1, 30, 30], [10, 30, 30]),
    ],
)
def test_a_failed_canary_always_halts_and_about_as_many_run_as_may_fail(halt_at, failures, at_once):
    waves = plan_waves(25_000, "1,10%,100%", halt_at, None)
    assert ([wave.failures_to_halt for wave in waves], [wave.at_once for wave in waves]) == (
        failures,
        at_once,
    )


@pytest.mark.parametrize(
    ("waves", "halt_at", "cause"),
    [
        ("1,10%", "5%", "reach only 10 of the 100"),
        ("50%,10%,100%", "5%", "cumulative"),
        ("0,100%", "5%", "cumulative"),
        ("1,,100%", "5%", "neither"),
        ("1,200%", "5%", "neither"),
        ("100%", "0.05", "neither"),
        ("100%", "-1", "neither"),
        ("1," * 50 + "100%", "5%", "at most 50"),
    ],
)
def test_waves_that_cannot_be_meant_are_refused(waves, halt_at, cause):
    with pytest.raises(Problem, match=cause):
        plan_waves(100, waves, halt_at, None)
