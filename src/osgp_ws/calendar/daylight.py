"""When the calendar moves on to a device's next night, and until when it may then change that device."""

import math
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import lru_cache

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.rollout import window
from osgp_ws.schedules.moments import Timing
from osgp_ws.schedules.sun import DAY, Place

# Times are rounded up to this, so that devices which are near each other share a rollout.
_STEP = 15 * clock.MINUTE
_SHORTEST_DAY = timedelta(hours=1)
# In and around a polar night, these hours stand in for daylight.
_MIDDAY = (time(12), time(14))


@dataclass(frozen=True, slots=True)
class Day:
    """The day before one night, at one place."""

    night: date
    opens: Millis
    closes: Millis
    sunset: Millis
    # For a rollout's daily window. None is daylight.
    hours: tuple[time, time] | None


@lru_cache(maxsize=4096)
def day_before(place: Place, night: date) -> Day:
    daylight = place.daylight(night)
    if daylight:
        sunrise, sunset = daylight
        closes = sunset - window.BEFORE_SUNSET
        if closes - sunrise >= _SHORTEST_DAY:
            opens = _rounded_up(clock.to_millis(sunrise))
            return Day(night, opens, clock.to_millis(closes), clock.to_millis(sunset), hours=None)
    begins, ends = (clock.to_millis(place.at(night, hour)) for hour in _MIDDAY)
    return Day(night, begins, ends, sunset=ends, hours=_MIDDAY)


def local_date(place: Place, now: Millis) -> date:
    return clock.to_datetime(now).astimezone(place.zone).date()


def night_at(place: Place, now: Millis) -> date:
    """Returns the night that is coming by day, and the one in progress from dusk until the next day opens."""
    night = local_date(place, now) + DAY
    while day_before(place, night).opens > now:
        night -= DAY
    return night


def next_sunset(place: Place, after: Millis) -> Millis:
    night = night_at(place, after)
    sunset = day_before(place, night).sunset
    return sunset if sunset > after else day_before(place, night + DAY).sunset


def end_of_morning(timing: Timing, day: Day) -> Millis:
    """Returns when a schedule has switched for the last time before noon, or when the day opens if that is later.

    A device that changed schedules before then could miss its "off", and burn all day.
    """
    noon = timing.place.noon(day.night)
    moments = [moment for relay in timing.relays() for moment in timing.moments(relay, [day.night])]
    ends = [clock.to_millis(moment.latest) + 1 for moment in moments if moment.latest < noon]
    return min(_rounded_up(max([day.opens, *ends])), day.closes - _STEP)


def _rounded_up(moment: Millis) -> Millis:
    return math.ceil(moment / _STEP) * _STEP
