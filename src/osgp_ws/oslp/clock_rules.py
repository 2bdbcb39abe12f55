"""Daylight-saving rules, which the device keeps as seven digits: 0360200."""

import re

from osgp_ws.model.protocols import clock_words

# Month, weekday from Monday as 0, hour and minute. It always means the last such weekday of the month.
RULE = re.compile(r"(0[1-9]|1[0-2])([0-6])([01][0-9]|2[0-3])([0-5][0-9])")


def in_words(rule: str) -> str | None:
    """Puts a rule into words, or returns None for a rule that cannot be read."""
    parts = RULE.fullmatch(rule)
    if parts is None:
        return None
    month, weekday, hour, minute = parts.groups()
    return f"{clock_words.weekday_of_month(clock_words.LAST_WEEK, int(weekday), int(month))}, {hour}:{minute}"
