"""Sunrise and sunset, also where some days have neither."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from astral import Observer, SunDirection, sun

from osgp_ws.model.errors import Problem

DAY = timedelta(days=1)
Span = tuple[datetime, datetime]

# The almanacs' definition: the upper edge on the horizon, with 34' of refraction.
_ZENITH = 90 + 50 / 60
_NEAR_A_POLE = 60


@dataclass(frozen=True, slots=True)
class Place:
    """Its times are in UTC, in which a difference is real time."""

    latitude: float
    longitude: float
    zone: ZoneInfo

    @classmethod
    def parse(cls, position: str, zone: ZoneInfo) -> "Place":
        try:
            latitude, longitude = map(float, position.replace(",", " ").split())
        except ValueError:
            latitude = longitude = float("nan")
        if not (-90 <= latitude <= 90 and -180 <= longitude <= 180):
            raise Problem(f"{position[:40]!r} is not a position such as 52.37,4.90: latitude, then longitude")
        return cls(latitude, longitude, zone)

    def at(self, day: date, local: time) -> datetime:
        """A time that the clocks skip comes an hour later, and one that they repeat counts the first time."""
        return datetime.combine(day, local, self.zone).astimezone(UTC)

    def noon(self, day: date) -> datetime:
        return self.at(day, time(12))

    def sunrise(self, day: date) -> datetime | None:
        return _crossing(self, day, SunDirection.RISING)

    def sunset(self, day: date) -> datetime | None:
        """The one that ends this day, even if that is after midnight."""
        return _crossing(self, day, SunDirection.SETTING)

    def darkness(self, day: date) -> Span | None:
        """From this day's sunset to the next sunrise. Noon stands in for either in a polar night."""
        begins = self.sunset(day)
        ends = self.sunrise(day + DAY)
        if not (begins and ends) and _is_up(self, _solar_midnight(self, day)):
            return None
        span = (begins or self.noon(day), ends or self.noon(day + DAY))
        return span if span[0] < span[1] else None

    def daylight(self, day: date) -> Span | None:
        before = self.darkness(day - DAY)
        after = self.darkness(day)
        span = (
            before[1] if before else self.at(day, time()),
            after[0] if after else self.at(day + DAY, time()),
        )
        return span if span[0] < span[1] else None


@lru_cache(maxsize=20_000)
def _solar_noon(place: Place, day: date) -> datetime:
    """Near the date line it falls on another date in UTC."""
    noon = sun.noon(Observer(place.latitude, place.longitude), day)
    return noon + round((place.noon(day) - noon) / DAY) * DAY


def _is_up(place: Place, moment: datetime) -> bool:
    return sun.zenith(Observer(place.latitude, place.longitude), moment, with_refraction=False) < _ZENITH


@lru_cache(maxsize=20_000)
def _crossing(place: Place, day: date, direction: SunDirection) -> datetime | None:
    up = _solar_noon(place, day)
    down = _solar_midnight(place, day - DAY if direction is SunDirection.RISING else day)
    if abs(place.latitude) < _NEAR_A_POLE:
        observer = Observer(place.latitude, place.longitude)
        for filed_under in (day, day - DAY):
            found = sun.time_of_transit(observer, filed_under, _ZENITH, direction, with_refraction=False)
            if min(up, down) < found < max(up, down):
                return _rounded(found)
    # That formula skips a day where sunrise passes midnight in UTC, and is unsure of a polar day's edges.
    if _is_up(place, down) or not _is_up(place, up):
        return None
    while abs(up - down) > timedelta(seconds=10):
        middle = up + (down - up) / 2
        up, down = (middle, down) if _is_up(place, middle) else (up, middle)
    return _rounded(up)


def _solar_midnight(place: Place, day: date) -> datetime:
    return _solar_noon(place, day) + DAY / 2


def _rounded(moment: datetime) -> datetime:
    return (moment + timedelta(seconds=30)).replace(second=0, microsecond=0)
