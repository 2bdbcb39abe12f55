from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from osgp_ws.schedules.forecast import place_of
from osgp_ws.schedules.sun import Place

AMSTERDAM = Place(52.3676, 4.8978, ZoneInfo("Europe/Amsterdam"))
TROMSO = Place(69.65, 18.96, ZoneInfo("Europe/Oslo"))
SYDNEY = Place(-33.8688, 151.2093, ZoneInfo("Australia/Sydney"))
MIDDLE_OF_HOLLAND = Place(52, 5, ZoneInfo("UTC"))
USNO_TROMSO = Place(69.5, 19, ZoneInfo("Etc/GMT-1"))
PUBLISHED = [
    # timeanddate.com, as other projects' tests quote it.
    (AMSTERDAM, "2019-02-27", "07:31", "18:15"),
    (SYDNEY, "2018-05-01", "06:29", "17:15"),
    (SYDNEY, "2026-12-01", "05:37", "19:50"),
    # The daylight periods of the Amsterdam FIR (AIP Netherlands, GEN 2.7), less their 15 minutes at each end.
    (MIDDLE_OF_HOLLAND, "2019-01-01", "07:48", "15:39"),
    (MIDDLE_OF_HOLLAND, "2019-03-01", "06:27", "17:19"),
    (MIDDLE_OF_HOLLAND, "2019-06-21", "03:20", "20:04"),
    # The US Naval Observatory's "Sun and Moon Data for One Day".
    (USNO_TROMSO, "2014-04-01", "04:50", "18:49"),
    (USNO_TROMSO, "2014-04-30", "02:29", "20:58"),
]


@pytest.mark.parametrize(("place", "day", "sunrise", "sunset"), PUBLISHED)
def test_sun_times_are_within_two_minutes_of_published_tables(place, day, sunrise, sunset):
    for ours, theirs in ((place.sunrise, sunrise), (place.sunset, sunset)):
        published = datetime.fromisoformat(f"{day}T{theirs}").replace(tzinfo=place.zone)
        assert abs(ours(date.fromisoformat(day)) - published) <= timedelta(minutes=2)


def test_the_midnight_sun_has_no_darkness_and_the_polar_night_no_daylight():
    summer, winter = date(2027, 6, 21), date(2027, 12, 21)
    assert (TROMSO.sunset(summer), TROMSO.darkness(summer), TROMSO.daylight(winter)) == (None, None, None)
    begins, ends = TROMSO.darkness(winter)
    assert ends - begins == timedelta(hours=24)


@pytest.mark.parametrize(
    "place",
    [
        Place(23.8, 90.4, ZoneInfo("Asia/Dhaka")),
        Place(-13.8, -171.8, ZoneInfo("Pacific/Apia")),
        Place(-36.8, 174.8, ZoneInfo("Pacific/Auckland")),
        Place(21.3, -157.9, ZoneInfo("Pacific/Honolulu")),
        Place(64.1, -21.9, ZoneInfo("Atlantic/Reykjavik")),
    ],
)
def test_every_day_has_its_own_sunrise_and_sunset_wherever_midnight_falls_in_utc(place):
    for day in (date(2027, 1, 1) + timedelta(days=n) for n in range(365)):
        assert (
            place.noon(day) - timedelta(hours=12) < place.sunrise(day) < place.noon(day) < place.sunset(day)
        )
        assert abs(place.sunset(day + timedelta(days=1)) - place.sunset(day) - timedelta(days=1)) < timedelta(
            minutes=6
        )


def test_a_device_stored_at_zero_zero_has_the_default_position(new_site):
    site = new_site(default_latitude=52, default_longitude=5)
    places = [
        place_of(site.device(site.add_record(gps_latitude=0, gps_longitude=longitude)), site.settings)
        for longitude in (0, 10)
    ]
    assert [(one.latitude, one.longitude) for one in places] == [(52, 5), (0, 10)]
