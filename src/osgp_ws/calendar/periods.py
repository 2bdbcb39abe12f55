"""The nights for which an exception holds. A night has the date of its evening."""

from dataclasses import dataclass
from datetime import date

from osgp_ws.model.errors import Problem
from osgp_ws.schedules.reading_words import day_of
from osgp_ws.schedules.sun import DAY
from osgp_ws.schedules.year import YEARS

# The sun's times are worked out for some days beyond the nights that are asked for, and a year ahead.
_FIRST_YEAR = YEARS[1]
_LAST_YEAR = YEARS[-3]


def night_of(text: str) -> date:
    """Reads the date of a night. Raises Problem for one that is no date, or too far off."""
    night = day_of(text)
    if not _FIRST_YEAR <= night.year <= _LAST_YEAR:
        raise Problem(f"the year of {night} must be from {_FIRST_YEAR} to {_LAST_YEAR}")
    return night


@dataclass(frozen=True, slots=True)
class Period:
    """From one night until another, both included. A yearly one comes back on the same dates in every later year."""

    first: date
    last: date
    is_yearly: bool = False

    @classmethod
    def parse(cls, first: str | None, last: str | None, is_yearly: bool) -> "Period | None":
        """Reads the dates that a person gave. Returns None if there are none, as for a usual schedule."""
        if not (first or last or is_yearly):
            return None
        if not (first and last):
            raise Problem(
                "an exception needs both its first and its last night; for one night, give that twice"
            )
        period = cls(night_of(first), night_of(last), is_yearly)
        if period.last < period.first:
            raise Problem(f"it ends on {period.last}, before it starts on {period.first}")
        if is_yearly and period.last >= period._start_in(period.first.year + 1):
            raise Problem("a yearly exception must end before it comes round again")
        return period

    def occurrence(self, night: date) -> "Period | None":
        """Returns the run of its nights that holds this one, or None if it does not cover the night."""
        coming = self.next_from(night)
        return coming if coming and coming.first <= night else None

    def next_from(self, night: date) -> "Period | None":
        """Returns the first run of its nights that has not ended before this night, if there is one."""
        if not self.is_yearly:
            return self if night <= self.last else None
        first_year = max(night.year - 1, self.first.year)
        # One for 29 February alone can skip eight years, and has no nights in between.
        runs = (
            Period(self._start_in(year), self._end_in(year)) for year in range(first_year, first_year + 10)
        )
        return next(run for run in runs if max(run.first, night) <= run.last)

    def _start_in(self, year: int) -> date:
        """Returns its first night in this year. Where that would be 29 February and there is none, it is 1 March."""
        return date(year, self.first.month, 1) + (self.first.day - 1) * DAY

    def _end_in(self, year: int) -> date:
        """Returns the last night of the run that starts in this year. For want of 29 February it is the 28th."""
        year += self.last.year - self.first.year
        if (self.last.month, self.last.day) == (2, 29):
            return date(year, 3, 1) - DAY
        return self.last.replace(year=year)

    @property
    def night_count(self) -> int:
        return (self.last - self.first).days + 1

    def __str__(self) -> str:
        nights = f"on {self.first}" if self.first == self.last else f"from {self.first} until {self.last}"
        return f"{nights}, and every year after" if self.is_yearly else nights


def nights_from(first: date, count: int) -> list[date]:
    return [first + number * DAY for number in range(count)]


def runs_of(nights: list[date]) -> list[Period]:
    """Returns sorted nights as the periods without a gap that they make up."""
    runs: list[Period] = []
    for night in nights:
        if runs and runs[-1].last + DAY == night:
            runs[-1] = Period(runs[-1].first, night)
        else:
            runs.append(Period(night, night))
    return runs
