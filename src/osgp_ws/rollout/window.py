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
BEFORE_SUNSET = timedelta(hours=1)
_TIME = "([01]?[0-9]|2[0-3])[:.]([0-5][0-9])"


def parse(text: str, places: Sequence[Place]) -> Window:
    """Parses hours such as 09:00-15:00, or "daylight", which means daylight at all of these places."""
    if text.strip().lower() == DAYLIGHT:
        # The sun is up for all of them when it is up at the corners of a box round them.
        return Window(corners=_bounding_corners(places))
    match = re.fullmatch(rf"\s*{_TIME}\s*[-\u2013]\s*{_TIME}\s*", text)
    if match is None:
        raise Problem(f"{text[:40]!r} is neither a window such as 09:00-15:00 nor {DAYLIGHT}")
    opening_hour, opening_minute, closing_hour, closing_minute = map(int, match.groups())
    opens = time(opening_hour, opening_minute)
    closes = time(closing_hour, closing_minute)
    if opens == closes:
        raise Problem(f"the window {text.strip()} would never be open")
    return Window(hours=(opens, closes))


def _bounding_corners(places: Sequence[Place]) -> list[tuple[float, float]]:
    """Returns the distinct corners of the smallest box that holds the places, as latitude and longitude."""
    if not places:
        return []
    south = min(place.latitude for place in places)
    north = max(place.latitude for place in places)
    west = min(place.longitude for place in places)
    east = max(place.longitude for place in places)
    return sorted({(south, west), (south, east), (north, west), (north, east)})


def is_open(window: Window | None, now: Millis, zone: ZoneInfo) -> bool:
    """Returns whether a rollout with this window may change devices at this time. Without one it always may."""
    if window is None:
        return True
    local = clock.to_datetime(now).astimezone(zone)
    if not window.hours:
        return all(_is_day(Place(latitude, longitude, zone), local) for latitude, longitude in window.corners)
    opens, closes = window.hours
    if opens < closes:
        return opens <= local.time() < closes
    # The window spans midnight.
    return local.time() >= opens or local.time() < closes


def _is_day(place: Place, moment: datetime) -> bool:
    """Returns whether the sun is up, and will stay so for BEFORE_SUNSET."""
    # A day's light can reach past midnight, so the days before and after count too.
    for days in (0, -1, 1):
        daylight = place.daylight(moment.date() + days * DAY)
        if daylight:
            sunrise, sunset = daylight
            if sunrise <= moment < sunset - BEFORE_SUNSET:
                return True
    return False
