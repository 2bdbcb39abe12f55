"""The hours of each day in which a rollout may change devices."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.rollout.model import DAYLIGHT, Window
from osgp_ws.schedules.sun import DAY, Place

# So that the last device to be told has restarted before dusk.
_BEFORE_SUNSET = timedelta(hours=1)
_TIME = "([01]?[0-9]|2[0-3])[:.]([0-5][0-9])"


def parse(text: str, places: Sequence[Place]) -> Window:
    if text.strip().lower() == DAYLIGHT:
        # The sun is up for all of them when it is up at these.
        latitudes = [one.latitude for one in places]
        longitudes = [one.longitude for one in places]
        ends = (min, max) if places else ()
        return Window(
            corners=sorted({(north(latitudes), east(longitudes)) for north in ends for east in ends})
        )
    parts = re.fullmatch(rf"\s*{_TIME}\s*[-\u2013]\s*{_TIME}\s*", text)
    if parts is None:
        raise Problem(f"{text[:40]!r} is neither a window such as 09:00-15:00 nor {DAYLIGHT}")
    opens = time(int(parts[1]), int(parts[2]))
    closes = time(int(parts[3]), int(parts[4]))
    if opens == closes:
        raise Problem(f"the window {text.strip()} would never be open")
    return Window(hours=(opens, closes))


def is_open(window: Window | None, now: Millis, zone: ZoneInfo) -> bool:
    if window is None:
        return True
    local = clock.to_datetime(now).astimezone(zone)
    if window.hours:
        opens, closes = window.hours
        return opens <= local.time() < closes if opens < closes else not closes <= local.time() < opens
    return all(_is_day(Place(*corner, zone), local) for corner in window.corners)


def _is_day(place: Place, moment: datetime) -> bool:
    spans = (place.daylight(moment.date() + days * DAY) for days in (0, -1, 1))
    return any(span[0] <= moment < span[1] - _BEFORE_SUNSET for span in spans if span)
