"""The coming year for many devices, of which those that are alike and near each other are worked out once."""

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

# A minute of sun time at most, east to west.
_DEGREES = 0.5
_MOST_KEPT = 500


def place_of(device: Device, settings: Settings) -> Place:
    """Roughly."""
    known = position(device.gps_latitude, device.gps_longitude)
    if known is None:
        return Place(settings.default_latitude, settings.default_longitude, settings.device_time_zone)
    latitude, longitude = (round(degrees / _DEGREES) * _DEGREES for degrees in known)
    return Place(latitude, longitude, settings.device_time_zone)


def timing_of(request: SetSchedule, device: Device, settings: Settings) -> Timing:
    """As the device's protocol has it, and with its own offsets where the request gives none."""
    entries = definition_of(device.protocol).schedule_as_followed(entries_of(request))
    return Timing(entries, place_of(device, settings), *_offsets_in_minutes(request, device))


def likeness(request: SetSchedule, device: Device, settings: Settings) -> Hashable:
    """Equal where the timing is."""
    return (
        stored.dump(request),
        place_of(device, settings),
        _offsets_in_minutes(request, device),
        device.protocol,
    )


def _offsets_in_minutes(request: SetSchedule, device: Device) -> tuple[float, float]:
    sunrise, sunset = schedules.offsets(request)
    sunrise = device.sunrise_offset if sunrise is None else sunrise
    sunset = device.sunset_offset if sunset is None else sunset
    units_per_minute = 60 // definition_of(device.protocol).seconds_per_offset_unit
    return (sunrise or 0) / units_per_minute, (sunset or 0) / units_per_minute


class ScheduleForecast:
    def __init__(self, settings: Settings, first: date | None = None, nights: int = 365) -> None:
        self.first = first or datetime.now(settings.device_time_zone).date()
        self._settings = settings
        self._nights = nights
        self._years: dict[object, Year] = {}
        self._hours: dict[Year, dict[int, float]] = {}

    def year(self, request: SetSchedule, device: Device) -> Year:
        if len(self._years) > _MOST_KEPT:
            self._years = {}
            self._hours = {}
        key = likeness(request, device, self._settings)
        if key not in self._years:
            timing = timing_of(request, device, self._settings)
            self._years[key] = Year(ScheduleKind.of(request), timing, self.first, self._nights)
        return self._years[key]

    def hours(self, request: SetSchedule, device: Device) -> dict[int, float]:
        """By relay, with index 0 spelt out, and without the relays that this device lacks."""
        year = self.year(request, device)
        if year not in self._hours:
            self._hours[year] = year.burning_hours()
        hours = self._hours[year]
        if not assumed_relays(device):
            return {index: total for index, total in hours.items() if index}
        own = [
            one.index for one in assumed_relays(device) if ScheduleKind.of_relay(one.relay_type) is year.kind
        ]
        return {index: hours.get(index, hours.get(0, 0)) for index in own if index in hours or 0 in hours}
