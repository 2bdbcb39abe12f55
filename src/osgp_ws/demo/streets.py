"""The demo's town: its streets, their schedules, and the week that they have had."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from osgp_ws.demo.simulation import Plan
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
ORGANISATION = "Riverton"
PAST = 8 * DAY
_LATITUDE = 52.0
_LONGITUDE = 5.5
_METRES_NORTH = 111_270
_METRES_EAST = 68_680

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
_ALWAYS = {"Station Underpass": True, "Fairground": False}
_NEVER_HEARD = "New Meadow"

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
    numbers = iter(range(1, 100))
    for street, (count, *curve) in _STREETS.items():
        for n in range(count):
            t = n / (count - 1)
            east, north = (
                (1 - t) ** 2 * a + 2 * t * (1 - t) * b + t**2 * c for a, b, c in zip(*curve, strict=True)
            )
            yield Lamp(f"lamp-{next(numbers):02}", street, 2 * n + 1, east, north)


LAMPS = list(_lamps())
# The two that are given a behaviour would fail to take it.
SCHEDULES = {
    one.name: _ALL_NIGHT
    for one in LAMPS
    if one.street not in (*_ALWAYS, _NEVER_HEARD) and one.name not in (REFUSING, OFFLINE)
}
PLANS = [
    *(
        Plan(
            one.name,
            DeviceProtocol.OSLP if n % 3 else DeviceProtocol.OSLP_2016,
            ORGANISATION,
            {REFUSING: Behaviour.REFUSING, OFFLINE: Behaviour.OFFLINE}.get(one.name, Behaviour.NORMAL),
            delay=n % 4 / 3,
        )
        for n, one in enumerate(LAMPS, 1)
    ),
    Plan(CONTROLLER, DeviceProtocol.IEC61850, ORGANISATION, delay=0.2),
]


def lay_out(transaction: Transaction) -> None:
    for one in [*LAMPS, Lamp(CONTROLLER, "Station Square", 1, -330, 150)]:
        values = {
            "alias": f"{one.street} {one.number}",
            "container_street": one.street,
            "container_number": one.number,
            "container_city": ORGANISATION,
            "gps_latitude": round(_LATITUDE + one.north / _METRES_NORTH, 6),
            "gps_longitude": round(_LONGITUDE + one.east / _METRES_EAST, 6),
        }
        devices.change(transaction, one.name, values)


def history(lamp: Lamp, now: datetime, zone: ZoneInfo) -> list[tuple[datetime, bool]]:
    """When it switched, and whether on."""
    if lamp.street == _NEVER_HEARD:
        return []
    if lamp.street in _ALWAYS:
        return [(now - PAST, _ALWAYS[lamp.street])]
    place = Place(_LATITUDE, _LONGITUDE, zone)
    today = now.astimezone(UTC).date()
    days = [today - n * DAY for n in range(PAST.days, -2, -1)]
    moments = [one for day in days for one in ((place.sunrise(day), False), (place.sunset(day), True))]
    past = [(at, on) for at, on in moments if at and at < now]
    if lamp.name in STUCK:
        return past[: -3 if past[-4][1] == STUCK[lamp.name] else -4]
    return past[:6] + past[7:] if lamp.name == FORGETFUL else past
