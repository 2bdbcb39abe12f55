"""The demo's town: its streets, their schedules, and the week that they have had."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from osgp_ws.demo.simulation import DevicePlan
from osgp_ws.examples import names
from osgp_ws.model.messages.light_schedules import (
    ActionTimeType,
    LightValue,
    Schedule,
    TriggerType,
    WeekDayType,
)
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.schedules.sun import DAY, Place
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices

# Not the organisation of the examples, so that its searches find only what the user did.
ORGANISATION = names.TOWN
PAST = 8 * DAY
_LATITUDE = 52.0
_LONGITUDE = 5.5
_METRES_PER_DEGREE_NORTH = 111_270
_METRES_PER_DEGREE_EAST = 68_680

_ALL_NIGHT = [
    Schedule(
        week_day=WeekDayType.ALL,
        action_time=sun,
        trigger_type=TriggerType.ASTRONOMICAL,
        light_value=[LightValue(index=0, on=sun is ActionTimeType.SUNSET)],
    )
    for sun in (ActionTimeType.SUNSET, ActionTimeType.SUNRISE)
]


@dataclass(frozen=True)
class Lamp:
    name: str
    street: str
    number: int
    east: float
    north: float


# Each has so many lamps, along a curve: its start, the point that it bends to and its end, in metres.
_STREETS = {
    "Harbour Road": (18, (-1000, -250), (0, -480), (1000, -200)),
    "Linden Avenue": (16, (-900, 200), (0, 420), (850, 260)),
    "Mill Lane": (5, (-640, -210), (-720, -20), (-600, 170)),
    "Castle Street": (5, (-80, -230), (20, 0), (-40, 210)),
    "Orchard Way": (5, (560, -190), (640, 0), (520, 210)),
    "Station Underpass": (4, (-540, -20), (-350, 30), (-160, 0)),
    "Fairground": (4, (100, 20), (290, -60), (470, 10)),
    "New Meadow": (3, (760, 30), (870, 70), (1000, 40)),
}
# With these, some lamps are lit and some are dark at any hour. They have no schedule.
_FIXED_STATE = {"Station Underpass": True, "Fairground": False}
_NEVER_HEARD = "New Meadow"
OLD_TOWN = "Old Town"
_DISTRICTS = {"Harbour Road": "Harbour", "Linden Avenue": "North", _NEVER_HEARD: "North"} | dict.fromkeys(
    ("Mill Lane", "Castle Street", "Orchard Way"), OLD_TOWN
)

REFUSING = "lamp-11"
OFFLINE = "lamp-12"
CONTROLLER = "KAI-0000000101"
# They have not switched for days, so at any hour one of the two is wrong.
STUCK = {"lamp-23": False, "lamp-31": True}
# It lost an event, which leaves a gap in its burning hours.
FORGETFUL = "lamp-05"
MISHAPS = [
    ("lamp-27", "MONITOR_DOOR_OPENED", "cabinet door"),
    ("lamp-42", "LIGHT_FAILURE_BALLAST", "no current"),
    *((f"lamp-{n}", "MONITOR_EVENTS_LOSS_OF_POWER", "mains lost") for n in (35, 36, 37)),
]


def _lamps() -> Iterator[Lamp]:
    """Yields the lamps of every street, spread along its curve, with odd house numbers."""
    numbers = iter(range(1, 100))
    for street, (count, start, bend, end) in _STREETS.items():
        for index in range(count):
            east, north = _on_curve(start, bend, end, index / (count - 1))
            yield Lamp(f"lamp-{next(numbers):02}", street, number=2 * index + 1, east=east, north=north)


def _on_curve(start: Sequence[int], bend: Sequence[int], end: Sequence[int], t: float) -> list[float]:
    """Returns the point at `t`, from 0 to 1, of the quadratic Bézier curve with these three control points."""
    return [
        (1 - t) ** 2 * a + 2 * t * (1 - t) * b + t**2 * c for a, b, c in zip(start, bend, end, strict=True)
    ]


def _plan(number: int, lamp: Lamp) -> DevicePlan:
    """Returns the plan for a lamp. Its number varies its dialect and how slowly it answers."""
    protocol = DeviceProtocol.OSLP_2016 if number % 3 == 0 else DeviceProtocol.OSLP
    behaviour = {REFUSING: Behaviour.REFUSING, OFFLINE: Behaviour.OFFLINE}.get(lamp.name, Behaviour.NORMAL)
    return DevicePlan(lamp.name, protocol, ORGANISATION, behaviour, delay=number % 4 / 3)


LAMPS = list(_lamps())
# The two that are given a behaviour would fail to take it.
SCHEDULES = {
    lamp.name: _ALL_NIGHT
    for lamp in LAMPS
    if lamp.street not in (*_FIXED_STATE, _NEVER_HEARD) and lamp.name not in (REFUSING, OFFLINE)
}
PLANS = [
    *(_plan(number, lamp) for number, lamp in enumerate(LAMPS, 1)),
    DevicePlan(CONTROLLER, DeviceProtocol.IEC61850, ORGANISATION, delay=0.2),
]


def lay_out(transaction: Transaction) -> None:
    """Gives each of the town's devices its alias, address and position."""
    for lamp in [*LAMPS, Lamp(CONTROLLER, "Station Square", 1, -330, 150)]:
        values = {
            "alias": f"{lamp.street} {lamp.number}",
            "container_street": lamp.street,
            "container_number": lamp.number,
            "container_city": ORGANISATION,
            "district": _DISTRICTS.get(lamp.street, "Centre"),
            "gps_latitude": round(_LATITUDE + lamp.north / _METRES_PER_DEGREE_NORTH, 6),
            "gps_longitude": round(_LONGITUDE + lamp.east / _METRES_PER_DEGREE_EAST, 6),
        }
        devices.change(transaction, lamp.name, values)


def history(lamp: Lamp, now: datetime, zone: ZoneInfo) -> list[tuple[datetime, bool]]:
    """Returns the lamp's past switching events: when, and whether it went on."""
    if lamp.street == _NEVER_HEARD:
        return []
    if lamp.street in _FIXED_STATE:
        return [(now - PAST, _FIXED_STATE[lamp.street])]
    switches = _switches_by_the_sun(now, zone)
    if lamp.name in STUCK:
        # It missed the last three or four, so that its last switch is to the state in which it is stuck.
        _, fourth_last_was_on = switches[-4]
        missed = 3 if fourth_last_was_on == STUCK[lamp.name] else 4
        return switches[:-missed]
    if lamp.name == FORGETFUL:
        del switches[6]
    return switches


def _switches_by_the_sun(now: datetime, zone: ZoneInfo) -> list[tuple[datetime, bool]]:
    """Returns the sunrises (off) and sunsets (on) of the past days, oldest first."""
    place = Place(_LATITUDE, _LONGITUDE, zone)
    today = now.astimezone(UTC).date()
    switches = []
    for offset in range(-PAST.days, 2):
        day = today + offset * DAY
        switches += [(place.sunrise(day), False), (place.sunset(day), True)]
    return [(at, on) for at, on in switches if at and at < now]
