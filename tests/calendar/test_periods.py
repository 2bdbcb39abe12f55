from datetime import date, timedelta

import pytest

from osgp_ws.calendar.periods import Period
from osgp_ws.model.errors import Problem


def nights(first, last, year):
    """The nights of a year that a yearly period covers, as month and day."""
    period = Period.parse(first, last, is_yearly=True)
    days = [date(year, 1, 1) + timedelta(days=n) for n in range(366)]
    return [f"{day:%m-%d}" for day in days if day.year == year and period.occurrence(day)]


@pytest.mark.parametrize(
    ("first", "last", "year", "expected"),
    [
        ("2031-12-30", "2032-01-02", 2031, ["12-30", "12-31"]),
        ("2031-12-30", "2032-01-02", 2035, ["01-01", "01-02", "12-30", "12-31"]),
        ("2031-12-30", "2032-01-02", 2030, []),
        ("2032-02-29", "2032-02-29", 2033, []),
        ("2032-02-29", "2032-02-29", 2036, ["02-29"]),
        ("2032-02-29", "2032-02-29", 2100, []),
        ("2032-02-29", "2032-02-29", 2104, ["02-29"]),
        ("2032-02-28", "2032-02-29", 2033, ["02-28"]),
        ("2032-02-29", "2032-03-02", 2033, ["03-01", "03-02"]),
        ("2031-02-28", "2031-03-01", 2032, ["02-28", "02-29", "03-01"]),
    ],
)
def test_a_yearly_period_comes_back_on_its_dates(first, last, year, expected):
    assert nights(first, last, year) == expected


def test_a_yearly_period_may_fill_the_year():
    assert len(nights("2031-03-01", "2032-02-29", 2033)) == 365
    assert len(nights("2032-02-29", "2033-02-28", 2036)) == 366


@pytest.mark.parametrize(
    ("first", "last", "is_yearly", "cause"),
    [
        ("2031-05-02", "2031-05-01", False, "ends on 2031-05-01, before it starts on 2031-05-02"),
        ("2031-12-24", "2031-01-02", True, "before it starts"),
        ("2031-05-01", None, False, "both its first and its last night"),
        (None, None, True, "both its first and its last night"),
        ("2031-02-29", "2031-03-01", False, "2031-02-29 is no date"),
        ("01-05-2031", "02-05-2031", False, "write the year first"),
        ("2031-05-01", "9999-12-31", False, "must be from 1973 to 2197"),
        ("2031-05-01", "2032-05-01", True, "before it comes round again"),
    ],
)
def test_dates_that_make_no_period_are_refused(first, last, is_yearly, cause):
    with pytest.raises(Problem, match=cause):
        Period.parse(first, last, is_yearly)
