"""The coming year for many devices. It is worked out once for those that are alike and near each other."""

from collections.abc import Hashable
from datetime import date, datetime

from osgp_ws.model import stored
from osgp_ws.model.fleet.devices import Device, position
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind, SetSchedule
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.schedules.moments import Timing
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import Year, entries_of
from osgp_ws.settings import Settings

# Positions are rounded to this. That moves the sun's times by a minute at most, east to west.
_GRID_DEGREES = 0.5
_MOST_CACHED_YEARS = 500


def place_of(device: Device, settings: Settings) -> Place:
    """Returns the device's position, rounded so that near devices share it, or the default if it has none."""
    coordinates = position(device.gps_latitude, device.gps_longitude)
    if coordinates is None:
        return Place(settings.default_latitude, settings.default_longitude, settings.device_time_zone)
    latitude, longitude = (round(degrees / _GRID_DEGREES) * _GRID_DEGREES for degrees in coordinates)
    return Place(latitude, longitude, settings.device_time_zone)


def timing_of(request: SetSchedule, device: Device, settings: Settings) -> Timing:
    """Returns the request's timing as the device's protocol follows it, with its own offsets where none is given."""
    entries = definition_of(device.protocol).schedule_as_followed(entries_of(request))
    return Timing(entries, place_of(device, settings), *_offsets_in_minutes(request, device))


def timing_key(request: SetSchedule, device: Device, settings: Settings) -> Hashable:
    """Returns a cache key that is equal only for devices on which the request has the same timing."""
    return (
        stored.dump(request),
        place_of(device, settings),
        _offsets_in_minutes(request, device),
        device.protocol,
    )


def _offsets_in_minutes(request: SetSchedule, device: Device) -> tuple[float, float]:
    """Returns the sunrise and sunset offsets: those in the request, or else the device's own."""
    sunrise, sunset = schedules.offsets(request)
    sunrise = device.sunrise_offset if sunrise is None else sunrise
    sunset = device.sunset_offset if sunset is None else sunset
    units_per_minute = 60 // definition_of(device.protocol).seconds_per_offset_unit
    return (sunrise or 0) / units_per_minute, (sunset or 0) / units_per_minute


def indexes_of_kind(device: Device, kind: ScheduleKind) -> list[int]:
    """Returns the indexes of the device's relays that a schedule of this kind switches."""
    return [
        relay.index for relay in assumed_relays(device) if ScheduleKind.of_relay(relay.relay_type) is kind
    ]


class ScheduleForecast:
    """Works out what schedules do on devices in the coming nights, and caches that."""

    def __init__(self, settings: Settings, first: date | None = None, nights: int = 365) -> None:
        self.first = first or datetime.now(settings.device_time_zone).date()
        self._settings = settings
        self._nights = nights
        self._years: dict[object, Year] = {}
        self._hours: dict[Year, dict[int, float]] = {}

    def year(self, request: SetSchedule, device: Device) -> Year:
        """Returns the coming nights of this device under the request's schedule."""
        if len(self._years) > _MOST_CACHED_YEARS:
            self._years = {}
            self._hours = {}
        key = timing_key(request, device, self._settings)
        if key not in self._years:
            timing = timing_of(request, device, self._settings)
            self._years[key] = Year(ScheduleKind.of(request), timing, self.first, self._nights)
        return self._years[key]

    def hours(self, request: SetSchedule, device: Device) -> dict[int, float]:
        """Returns how many hours each of the device's relays is on, by index.

        Index 0, for all relays, is replaced by the device's own. Relays that the device lacks are left out.
        """
        year = self.year(request, device)
        if year not in self._hours:
            self._hours[year] = year.burning_hours()
        hours = self._hours[year]
        if not assumed_relays(device):
            return {index: total for index, total in hours.items() if index}
        own_indexes = indexes_of_kind(device, year.kind)
        if 0 in hours:
            return {index: hours.get(index, hours[0]) for index in own_indexes}
        return {index: hours[index] for index in own_indexes if index in hours}

    def hours_by_night(self, request: SetSchedule, device: Device) -> list[float]:
        """Returns for each night how many hours the device's relays are on, all added up."""
        year = self.year(request, device)
        relays = list(filter(None, map(year.relay, indexes_of_kind(device, year.kind) or year.relays)))
        return [sum(relay.hours_on(night.whole) for relay in relays) for night in year.nights]
