"""Time as the store keeps it: whole milliseconds since 1970, in UTC."""

import time
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache

from osgp_ws.model.errors import Problem

Millis = int

SECOND: Millis = 1000
MINUTE: Millis = 60 * SECOND
HOUR: Millis = 60 * MINUTE
DAY: Millis = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ONE = timedelta(milliseconds=1)
_FIRST = (datetime.min.replace(tzinfo=UTC) - _EPOCH) // _ONE
_LAST = (datetime.max.replace(tzinfo=UTC) - _EPOCH) // _ONE


def now() -> Millis:
    return time.time_ns() // 1_000_000


def uptime() -> Millis:
    """Returns how long this machine has been up.

    Nobody sets this clock. Unlike the monotonic one, it goes on while the machine is suspended.
    """
    return time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)) // 1_000_000


def from_seconds(seconds: float) -> Millis:
    return round(seconds * SECOND)


def to_millis(moment: datetime) -> Millis:
    """Converts a moment to milliseconds since 1970. A moment without a zone is taken as UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    # A zone can push .NET's smallest and largest dates past what UTC can express.
    return min(max((aware - _EPOCH) // _ONE, _FIRST), _LAST)


def parse(text: str, zone: tzinfo = UTC) -> Millis:
    """Reads an ISO 8601 time. The zone is for a text that names none."""
    try:
        moment = datetime.fromisoformat(text.strip())
        return to_millis(moment.replace(tzinfo=moment.tzinfo or zone))
    except ValueError:
        raise Problem(f"{text[:60]} is not a time such as 2026-01-31T18:00") from None


def to_datetime(millis: Millis) -> datetime:
    return _EPOCH + timedelta(milliseconds=millis)


def format_datetime(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


@lru_cache(maxsize=256)
def iso(millis: Millis) -> str:
    return format_datetime(to_datetime(millis))
