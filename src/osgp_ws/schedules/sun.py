"""Sunrise and sunset, also where some days have neither."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from astral import Observer, SunDirection, sun

from osgp_ws.model.errors import Problem

DAY = timedelta(days=1)
# From when until when.
Span = tuple[datetime, datetime]

# The almanacs' definition: the upper edge on the horizon, with 34' of refraction.
_ZENITH = 90 + 50 / 60
# From this latitude on, the direct formula for sunrise and sunset is not trusted.
_NEAR_A_POLE = 60


@dataclass(frozen=True, slots=True)
class Place:
    """A position with its time zone. It gives times in UTC, in which a difference is real elapsed time."""

    latitude: float
    longitude: float
    zone: ZoneInfo

    @classmethod
    def parse(cls, position: str, zone: ZoneInfo) -> "Place":
        """Parses a position such as "52.37,4.90"."""
        try:
            latitude, longitude = map(float, position.replace(",", " ").split())
        except ValueError:
            # These fail the test below.
            latitude = math.nan
            longitude = math.nan
        if not (-90 <= latitude <= 90 and -180 <= longitude <= 180):
            raise Problem(f"{position[:40]!r} is not a position such as 52.37,4.90: latitude, then longitude")
        return cls(latitude, longitude, zone)

    def at(self, day: date, local: time) -> datetime:
        """Returns the moment at which the local clock shows this time on this day.

        A time that the clocks skip comes an hour later, and one that they repeat counts the first time.
        """
        return datetime.combine(day, local, self.zone).astimezone(UTC)

    def noon(self, day: date) -> datetime:
        return self.at(day, time(12))

    def sunrise(self, day: date) -> datetime | None:
        """Returns the sunrise that begins this day, or None if it has none."""
        return _horizon_crossing(self, day, SunDirection.RISING)

    def sunset(self, day: date) -> datetime | None:
        """Returns the sunset that ends this day, even if that is after midnight, or None if it has none."""
        return _horizon_crossing(self, day, SunDirection.SETTING)

    def darkness(self, day: date) -> Span | None:
        """Returns the span from this day's sunset to the next sunrise, or None if the sun stays up.

        In a polar night, noon stands in for either.
        """
        sunset = self.sunset(day)
        sunrise = self.sunrise(day + DAY)
        if not (sunset and sunrise) and _is_sun_up(self, _solar_midnight(self, day)):
            return None
        begins = sunset or self.noon(day)
        ends = sunrise or self.noon(day + DAY)
        return (begins, ends) if begins < ends else None

    def daylight(self, day: date) -> Span | None:
        """Returns the span between the darkness before this day and that after it, or None if the sun stays down.

        In a polar day, midnight stands in for either end.
        """
        night_before = self.darkness(day - DAY)
        night_after = self.darkness(day)
        if night_before:
            _, begins = night_before
        else:
            begins = self.at(day, time())
        if night_after:
            ends, _ = night_after
        else:
            ends = self.at(day + DAY, time())
        return (begins, ends) if begins < ends else None


@lru_cache(maxsize=20_000)
def _solar_noon(place: Place, day: date) -> datetime:
    """Returns when the sun is highest on this local day.

    Near the date line that is on another date in UTC.
    """
    noon = sun.noon(Observer(place.latitude, place.longitude), day)
    return noon + round((place.noon(day) - noon) / DAY) * DAY


def _is_sun_up(place: Place, moment: datetime) -> bool:
    return sun.zenith(Observer(place.latitude, place.longitude), moment, with_refraction=False) < _ZENITH


@lru_cache(maxsize=20_000)
def _horizon_crossing(place: Place, day: date, direction: SunDirection) -> datetime | None:
    """Returns this day's sunrise or sunset, to the minute, or None if the sun does not cross the horizon."""
    noon = _solar_noon(place, day)
    midnight = _solar_midnight(place, day - DAY if direction is SunDirection.RISING else day)
    if abs(place.latitude) < _NEAR_A_POLE:
        observer = Observer(place.latitude, place.longitude)
        # The library goes by dates in UTC, so it may list this crossing under the day before.
        for utc_day in (day, day - DAY):
            crossing = sun.time_of_transit(observer, utc_day, _ZENITH, direction, with_refraction=False)
            if min(noon, midnight) < crossing < max(noon, midnight):
                return _to_nearest_minute(crossing)
    # That formula skips a day where sunrise passes midnight in UTC, and is unsure of a polar day's edges.
    if _is_sun_up(place, midnight) or not _is_sun_up(place, noon):
        return None
    return _to_nearest_minute(_bisect_horizon(place, up=noon, down=midnight))


def _bisect_horizon(place: Place, up: datetime, down: datetime) -> datetime:
    """Returns, to ten seconds, when the sun crosses the horizon between a moment when it is up and one when not."""
    while abs(up - down) > timedelta(seconds=10):
        middle = up + (down - up) / 2
        if _is_sun_up(place, middle):
            up = middle
        else:
            down = middle
    return up


def _solar_midnight(place: Place, day: date) -> datetime:
    """Returns when the sun is lowest in the night after this day."""
    return _solar_noon(place, day) + DAY / 2


def _to_nearest_minute(moment: datetime) -> datetime:
    return (moment + timedelta(seconds=30)).replace(second=0, microsecond=0)
