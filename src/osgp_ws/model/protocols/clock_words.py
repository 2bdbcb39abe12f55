"""The moment at which a device changes its clock, in words."""

# Not the calendar module's, which follow the locale.
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_WEEKS = ("first", "second", "third", "fourth", "last")
LAST_WEEK = len(_WEEKS)


def weekday_of_month(week: int, weekday: int, month: int) -> str:
    """Weeks and months count from 1, weekdays from Monday as 0."""
    return f"{_WEEKS[week - 1]} {_WEEKDAYS[weekday]} of {_MONTHS[month - 1]}"


def day_of_month(day: int, month: int) -> str:
    return f"{day} {_MONTHS[month - 1]}"
