"""The relays of a simulated IEC 61850 controller, wired to the variables of its model."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

from open61850.server import IedModel

from osgp_ws.iec61850 import attributes
from osgp_ws.simulator import data_model, timetable
from osgp_ws.simulator.timetable import Cause, Place, Rule, Sun

_DAYS = {
    0: timetable.EVERY_DAY,
    -1: timetable.WEEKDAYS,
    -2: timetable.WEEKEND,
    **{n: (n,) for n in range(1, 8)},
}
_FIXED, _SENSOR, _ASTRONOMICAL = range(3)
# By whether it is a light, and whether it went on.
_EVENT_CODES = {(True, True): 2, (True, False): 3, (False, True): 4, (False, False): 5}


class Lighting:
    def __init__(self, model: IedModel, add_event: Callable[[int, int, int], None]) -> None:
        self._model = model
        self._add_event = add_event

    def _value(self, item: str) -> Any:
        return getattr(self._model.get(f"{attributes.LOGICAL_DEVICE}/{item}"), "value", None)

    def rules(self) -> list[Rule]:
        return [
            rule
            for address in attributes.POSITIONS
            if self._value(f"XSWC{address}$CF$CfSt$enbOper")
            for slot in data_model.enabled_slots(self._model, address)
            for rule in _rules_of(address, slot)
        ]

    def place(self) -> Place:
        return Place(
            self._value("CSLC$CF$Atnm$lat"),
            self._value("CSLC$CF$Atnm$lon"),
            timedelta(minutes=self._value("CSLC$CF$Clock$tZ")),
            self._value("CSLC$CF$Clock$enbDst"),
            timedelta(minutes=self._value("CSLC$CF$SWCf$adRiseOft")),
            timedelta(minutes=self._value("CSLC$CF$SWCf$adSetOft")),
        )

    def move(self, relay: int, on: bool, dim: int | None, cause: Cause) -> None:
        position = f"XSWC{relay}$ST$Pos$stVal"
        if self._value(position) != on:
            self._model.set(f"{attributes.LOGICAL_DEVICE}/{position}", on)
            is_light = self._value(f"XSWC{relay}$ST$SwType$stVal") == 1
            self._add_event(_EVENT_CODES[is_light, on], relay, cause.value)


def _rules_of(address: int, slot: dict[str, Any]) -> Iterator[Rule]:
    days = _DAYS.get(slot["day"]) or timetable.day_from(str(slot["day"]))
    # A slot cannot name sunrise or sunset: on is at dusk, and off at dawn.
    for on, name, sun in ((True, "tOn", Sun.SET), (False, "tOff", Sun.RISE)):
        kind = slot[f"{name}T"]
        (hours, minutes) = divmod(slot[name], 100)
        if kind in (_SENSOR, _ASTRONOMICAL) or (kind == _FIXED and 0 <= hours < 24):
            at = timedelta(hours=hours, minutes=minutes) if kind == _FIXED else sun
            window = timetable.window(slot["srBefWd"], slot["srAftWd"]) if kind == _SENSOR else None
            yield Rule(address, on, days, at, window, timedelta(minutes=slot["minOnPer"]))
