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
    """Its text follows the date that it is about."""


def in_iso_form(text: str, order: DateOrder | None) -> str:
    """Anything that is no such date is passed on as it is."""
    parts = _YEAR_FIRST.match(text)
    if parts:
        year, _, month, day = parts.groups()
    elif (parts := _YEAR_LAST.match(text)) and (month_and_day := _month_and_day(parts, order)):
        year = parts[4]
        month, day = month_and_day
    else:
        return text
    return f"{year}-{month:0>2}-{day:0>2}{_time(text[parts.end() :])}"


def _month_and_day(parts: re.Match[str], order: DateOrder | None) -> tuple[str, str] | None:
    first, separator, second, _ = parts.groups()
    if first.isalpha() or second.isalpha():
        name, day = (first, second) if first.isalpha() else (second, first)
        name = name[:3].lower()
        return (str(_MONTHS.index(name) + 1), day) if name in _MONTHS else None
    if order == "day-first" or (order is None and (separator == "." or int(first) > 12 or first == second)):
        return second, first
    if order == "month-first" or int(second) > 12:
        return first, second
    raise UnclearDate("could be either way round: give --date-order")


def _time(text: str) -> str:
    """What follows the date, on the 24-hour clock."""
    time = _TIME.fullmatch(text)
    if time is None:
        return text
    hour = int(time["hour"])
    if time["half"]:
        is_afternoon = time["half"].lower() == "p"
        if not 1 <= hour <= 12:
            raise UnclearDate("has AM or PM with an hour that is not from 1 to 12")
        hour = hour % 12 + (12 if is_afternoon else 0)
    minutes = (time["minutes"] or ":00")[1:]
    return f" {hour:02}:{minutes}{time['seconds'] or ''}{time['zone'] or ''}"
