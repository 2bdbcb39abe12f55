"""Reads a schedule from the words that `schedule_words` prints, in any letter case and with any spacing."""

import re
import unicodedata
from dataclasses import replace
from datetime import date, time
from typing import Any

from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.light_schedules import ActionTimeType, WeekDayType
from osgp_ws.schedules.content import MOST_ROWS, ScheduleContent
from osgp_ws.schedules.rows import Row

EXAMPLE = "Relay 2: on at sunset + 15 min, off at 23:00 on weekdays"
_LONGEST_TEXT = 200_000
# As word processors write a hyphen or a minus, and what they add that cannot be seen.
_TIDIED = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212", "------", "\u200b\ufeff\u00ad\x1a")
# One between two digits stays, so that 1 5 is not read as 15.
_SPACE = re.compile("(?<![0-9]) | (?![0-9])")

# These match a line from which the spaces have been taken.
_NUMBER = "[0-9]{1,10}"
_AMOUNT = rf"{_NUMBER}(?:\.[0-9]{{1,10}})?"
_DATE = "[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}"
_MINUTES = "min(?:ute)?s?"
_WEEKDAY = "(?:mon|tues|wednes|thurs|fri|satur|sun)day"
_RELAYS = re.compile(
    rf"(?:relays?(?P<numbers>{_NUMBER}(?:(?:,|and){_NUMBER}){{0,5}})|all(?P<kind>light|tariff)?relays):"
)
_MOMENT = re.compile(
    rf"""(?P<state>on|off|hightariff|lowtariff)(?:\((?P<dim>{_NUMBER})%\))?
    (?:at(?P<clock>[0-9]{{1,2}}[:.][0-9]{{2}}(?::[0-9]{{2}})?)
      |atnostatedtime
      |at(?P<sun>sunset|sunrise)(?:(?P<offset>[+-]{_AMOUNT})(?:(?P<in_minutes>{_MINUTES})|s(?:ec(?:ond)?s?)?))?
      |bysensoraround(?P<sensed>sunset|sunrise)
        (?:\((?P<before>{_NUMBER}){_MINUTES}beforeto(?P<after>{_NUMBER}){_MINUTES}after\))?)
    (?:\(ifforatleast(?P<burn>{_AMOUNT}){_MINUTES}\))?
    (?P<comma>[,;])?""",
    re.VERBOSE,
)
_DAYS = re.compile(
    rf"""(?:on(?P<date>{_DATE})
      |(?:everyday|(?:on|at)(?P<part>weekday|weekend)s?|on(?P<named>{_WEEKDAY}s?(?:(?:,|and){_WEEKDAY}s?){{0,6}}))?
        (?:from(?P<first>{_DATE}))?(?:until(?P<last>{_DATE}))?)
    (?P<disabled>\(disabled\))?\.?""",
    re.VERBOSE,
)


def read(text: str) -> ScheduleContent:
    """Returns the schedule that the lines describe. A Problem names the first line that cannot be used.

    Blank lines, and all from a # on, are passed over.
    """
    if len(text) > _LONGEST_TEXT:
        raise Problem(f"a schedule in words has at most {_LONGEST_TEXT:,} characters")
    schedule_kind = None
    labelled_rows: list[tuple[str, Row]] = []
    for number, line in enumerate(re.split("\r\n|\r|\n", text), 1):
        words = _without_spaces(line.partition("#")[0])
        if not words or len(labelled_rows) > MOST_ROWS:
            continue
        try:
            kinds, rows = _read_line(words)
            schedule_kind = _only_kind(kinds, schedule_kind)
        except Problem as problem:
            raise Problem(f"line {number}, {line.strip()[:100]!r}: {problem}") from None
        labelled_rows += [(f"line {number}", row) for row in rows]
    return ScheduleContent.checked(schedule_kind or ScheduleKind.LIGHT, labelled_rows)


def _without_spaces(line: str) -> str:
    plain = unicodedata.normalize("NFKC", line).translate(_TIDIED).casefold()
    return _SPACE.sub("", " ".join(plain.split()))


def _only_kind(kinds: set[ScheduleKind], so_far: ScheduleKind | None) -> ScheduleKind:
    kind, *others = kinds | ({so_far} if so_far else set())
    if others:
        raise Problem("a schedule is for lights or for tariffs, not for both")
    return kind


def _read_line(words: str) -> tuple[set[ScheduleKind], list[Row]]:
    """Returns the kinds of schedule that a line speaks of, and its rows."""
    relays = _RELAYS.match(words)
    if relays is None:
        raise Problem(f"a line begins with its relay, as in {EXAMPLE!r}")
    moments = _moments(words, relays.end())
    days = _DAYS.fullmatch(words, moments[-1].end())
    if days is None:
        raise Problem(
            "after its last time, expected a comma, an offset such as '+ 15 min', or days such as 'every day',"
            " 'on weekdays', 'at weekends', 'on Mondays' or 'on 2030-12-31'"
        )
    kinds = {ScheduleKind.TARIFF if "tariff" in moment["state"] else ScheduleKind.LIGHT for moment in moments}
    if relays["kind"]:
        kinds.add(ScheduleKind(relays["kind"]))
    rows = [
        replace(_row(int(relay), moment), **calendar)
        for relay in re.findall("[0-9]+", relays["numbers"] or "0")
        for calendar in _calendars(days)
        for moment in moments
    ]
    return kinds, rows


def _moments(words: str, start: int) -> list[re.Match[str]]:
    """Returns the moments that follow each other from `start`, with commas between them. There is at least one."""
    moments: list[re.Match[str]] = []
    while not moments or moments[-1]["comma"]:
        moment = _MOMENT.match(words, moments[-1].end() if moments else start)
        if moment is None and moments and _DAYS.fullmatch(words, moments[-1].end()):
            break
        if moment is None:
            raise Problem(
                "expected on, off, high tariff or low tariff, and then a time such as 'at 23:00' or 'at sunset'"
            )
        if len(moments) > MOST_ROWS:
            raise Problem(f"it switches more than {MOST_ROWS} times")
        moments.append(moment)
    return moments


def _row(relay: int, moment: re.Match[str]) -> Row:
    sun = moment["sun"] or moment["sensed"]
    seconds_per_unit = 60 if moment["in_minutes"] else 1
    return Row(
        relay=relay,
        on=moment["state"] in ("on", "hightariff"),
        dim=int(moment["dim"]) if moment["dim"] else None,
        trigger=ActionTimeType(sun.upper()) if sun else ActionTimeType.ABSOLUTETIME,
        time=time_of_day(moment["clock"]) if moment["clock"] else None,
        offset=round(float(moment["offset"] or 0) * seconds_per_unit),
        is_by_sensor=bool(moment["sensed"]),
        window=(int(moment["before"]), int(moment["after"])) if moment["before"] else None,
        shortest_burn=round(float(moment["burn"] or 0) * 60),
    )


def _calendars(days: re.Match[str]) -> list[dict[str, Any]]:
    """Returns a row's fields for its days: one set for each weekday that is named."""
    first = days["date"] or days["first"]
    shared = {
        "first_day": day_of(first) if first else None,
        "last_day": day_of(days["last"]) if days["last"] else None,
        "is_enabled": not days["disabled"],
    }
    names = re.findall(_WEEKDAY, days["named"] or "") or [
        "absoluteday" if days["date"] else days["part"] or "all"
    ]
    return [shared | {"days": WeekDayType(name.upper())} for name in names]


def time_of_day(text: str) -> time:
    """Reads a time such as 23:00, 1.30 or 06:00:30."""
    parts = re.fullmatch("([01]?[0-9]|2[0-3])[:.]([0-5][0-9])(?::([0-5][0-9]))?", text.strip())
    if parts is None:
        raise Problem(f"{text[:20]!r} is no time of day: write one from 00:00 to 23:59")
    hour, minute, second = map(int, parts.groups("0"))
    return time(hour, minute, second)


def day_of(text: str) -> date:
    """Reads a date with the year first."""
    parts = re.fullmatch("([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})", text.strip())
    if parts is None:
        raise Problem(f"{text[:20]!r} is no date: write the year first, as in 2030-12-31")
    try:
        return date(*map(int, parts.groups()))
    except ValueError as error:
        raise Problem(f"{text.strip()} is no date: {error}") from None
