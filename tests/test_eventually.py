"""A wait that fails says what it waited for."""

from functools import partial

import pytest

from tests.support.site import eventually


def test_it_names_the_condition_and_its_last_value():
    lamps_on = []
    with pytest.raises(
        AssertionError, match=r"waited 0 s for .*lambda: lamps_on.*test_eventually.py.* gave \[\]"
    ):
        eventually(lambda: lamps_on, timeout=0)


def test_it_names_a_probe_that_has_no_source():
    with pytest.raises(AssertionError, match=r"partial.*len.* gave 0"):
        eventually(partial(len, ""), timeout=0)
