"""Daylight-saving rules, which the device keeps in the form of POSIX TZ: M3.5.0/2."""

import calendar
import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from osgp_ws.model.protocols import clock_words

_RULE = re.compile(
    r"(?:M(?P<month>\d{1,2})\.(?P<week>[1-5])\.(?P<weekday>[0-6])|J(?P<julian>\d{1,3})|(?P<day>\d{1,3}))"
    r"(?:/(?P<hours>[+-]?\d{1,3})(?P<rest>(?::\d\d){0,2}))?",
    re.ASCII,
)
_COMMON_YEAR = 2001


def as_gxf_writes(moment: datetime) -> str:
    """Builds a rule from the date and hour as written.

    Reading takes them as the device's local time, so the two disagree.
    """
    return _rule(moment.date(), moment.hour)


def correctly(moment: datetime, zone: ZoneInfo) -> str:
    day = moment.astimezone(zone).date()
    return _rule(day, (moment - _midnight(day, zone)) // timedelta(hours=1))


def _rule(day: date, hours: int) -> str:
    is_last = day.day + 7 > calendar.monthrange(day.year, day.month)[1]
    week = 5 if is_last else 1 + (day.day - 1) // 7
    return f"M{day.month}.{week}.{day.isoweekday() % 7}" + (f"/{hours}" if hours else "")


def occurrence(rule: str, year: int, zone: ZoneInfo) -> datetime | None:
    """Returns when a rule changes the clock in this year, in UTC; None for a rule that cannot be read."""
    parts = _RULE.fullmatch(rule.strip())
    if parts is None:
        return None
    hours = int(parts["hours"] or 0)
    if abs(hours) > 167:
        return None
    day = _day(parts, year)
    # In UTC, so that these are hours elapsed and not hours on a clock that is about to change.
    return _midnight(day, zone) + timedelta(hours=hours) if day else None


def next_occurrence(rule: str, now: datetime, zone: ZoneInfo) -> datetime | None:
    this_year = occurrence(rule, now.year, zone)
    return occurrence(rule, now.year + 1, zone) if this_year and this_year < now else this_year


def in_words(rule: str) -> str | None:
    """Puts a rule into words, or returns None for a rule that cannot be read."""
    parts = _RULE.fullmatch(rule.strip())
    day = _day(parts, _COMMON_YEAR) if parts else None
    if parts is None or day is None:
        return None
    if parts["month"]:
        when = clock_words.weekday_of_month(int(parts["week"]), day.weekday(), day.month)
    elif parts["julian"]:
        when = clock_words.day_of_month(day.day, day.month)
    else:
        when = f"day {int(parts['day']) + 1} of the year"
    hours = int(parts["hours"] or 0)
    return f"{when}, {'-' if hours < 0 else ''}{abs(hours):02}{parts['rest'] or ':00'}"


def _day(parts: re.Match[str], year: int) -> date | None:
    """Returns the date of a POSIX rule in this year, in any of its three forms, or None if it names no day."""
    if parts["month"]:
        month = int(parts["month"])
        if not 1 <= month <= 12:
            return None
        days = (date(year, month, number) for number in range(1, calendar.monthrange(year, month)[1] + 1))
        matching = [day for day in days if day.isoweekday() % 7 == int(parts["weekday"])]
        return matching[: int(parts["week"])][-1]
    if parts["julian"]:
        number = int(parts["julian"])
        if not 1 <= number <= 365:
            return None
        # This form counts from 1 and never counts 29 February.
        leap_days = 1 if calendar.isleap(year) and number >= 60 else 0
        return date(year, 1, 1) + timedelta(number - 1 + leap_days)
    return date(year, 1, 1) + timedelta(int(parts["day"])) if int(parts["day"]) <= 365 else None


def _midnight(day: date, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)
