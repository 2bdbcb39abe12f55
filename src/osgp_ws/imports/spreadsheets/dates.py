"""Dates and times as spreadsheets show them, put into ISO 8601's form."""

import re
from typing import Literal

DateOrder = Literal["day-first", "month-first"]

_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d\d?)\2(\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?|[A-Za-z]+)([./ -])(\d\d?|[A-Za-z]+),?\2(\d{4})", re.ASCII)
_TIME = re.compile(
    r"(?:T|,?\s+(?:at\s+)?)(?P<hour>[0-9]{1,2})(?P<minutes>[:.][0-9]{2})?(?P<seconds>:[0-9]{2}(?:[.,][0-9]+)?)?"
    r"(?:\s*(?P<half>[AaPp])\.?\s?[Mm]\.?)?\s*(?P<zone>Z|[+-][0-9:]+)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class UnclearDate(ValueError):
    """Raised for a date that is ambiguous or impossible. Its message is meant to follow the date's text."""


def in_iso_form(text: str, order: DateOrder | None) -> str:
    """Rewrites a date, with its time if it has one, in ISO 8601's form. Other text is returned as it is."""
    year_first = _YEAR_FIRST.match(text)
    if year_first:
        year, _, month, day = year_first.groups()
        return _iso_text(year, month, day, rest=text[year_first.end() :])
    year_last = _YEAR_LAST.match(text)
    if not year_last:
        return text
    first, separator, second, year = year_last.groups()
    month_and_day = _month_and_day(first, separator, second, order)
    if month_and_day is None:
        return text
    month, day = month_and_day
    return _iso_text(year, month, day, rest=text[year_last.end() :])


def _iso_text(year: str, month: str, day: str, rest: str) -> str:
    return f"{year}-{month:0>2}-{day:0>2}{_iso_time(rest)}"


def _month_and_day(
    first: str, separator: str, second: str, order: DateOrder | None
) -> tuple[str, str] | None:
    """Returns the two parts before the year as month and day, or None if a word in them is no month's name."""
    if first.isalpha() or second.isalpha():
        month_name, day = (first, second) if first.isalpha() else (second, first)
        abbreviation = month_name[:3].lower()
        if abbreviation not in _MONTHS:
            return None
        return str(_MONTHS.index(abbreviation) + 1), day
    is_evidently_day_first = separator == "." or int(first) > 12 or first == second
    if order == "day-first" or (order is None and is_evidently_day_first):
        return second, first
    if order == "month-first" or int(second) > 12:
        return first, second
    raise UnclearDate("could be either way round: give --date-order")


def _iso_time(text: str) -> str:
    """Rewrites the time that follows a date on the 24-hour clock. Other text is returned as it is."""
    time = _TIME.fullmatch(text)
    if time is None:
        return text
    hour = int(time["hour"])
    if time["half"]:
        is_afternoon = time["half"].lower() == "p"
        if not 1 <= hour <= 12:
            raise UnclearDate("has AM or PM with an hour that is not from 1 to 12")
        hour = hour % 12 + (12 if is_afternoon else 0)
    minutes = (time["minutes"] or "00").lstrip(":.")
    return f" {hour:02}:{minutes}{time['seconds'] or ''}{time['zone'] or ''}"
