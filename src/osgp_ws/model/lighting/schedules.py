"""Schedules. A tariff schedule goes to a device as a light schedule does, so both become light entries."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time
from enum import StrEnum
from typing import Any

from osgp_ws.model.clock import Millis
from osgp_ws.model.messages import light_schedules, tariff_schedules
from osgp_ws.model.messages.configuration import RelayMap, RelayType
from osgp_ws.model.messages.light_schedules import (
    ActionTimeType,
    LightValue,
    Schedule,
    TriggerType,
    WeekDayType,
)

SetSchedule = light_schedules.SetScheduleRequest | tariff_schedules.SetScheduleRequest

_TIME = re.compile(r"([01]?[0-9]|2[0-3])(?::([0-5]?[0-9])(?::([0-5]?[0-9])(?:[.,][0-9]+)?)?)?")


class ScheduleKind(StrEnum):
    LIGHT = "light"
    TARIFF = "tariff"

    @classmethod
    def of(cls, request: SetSchedule) -> "ScheduleKind":
        return cls.LIGHT if isinstance(request, light_schedules.SetScheduleRequest) else cls.TARIFF

    @classmethod
    def of_relay(cls, relay_type: RelayType) -> "ScheduleKind":
        return cls.LIGHT if relay_type is RelayType.LIGHT else cls.TARIFF

    def request(self, entries: Any) -> SetSchedule:
        """Builds a request that sets these entries, for no device in particular, and with no offsets."""
        module = light_schedules if self is ScheduleKind.LIGHT else tariff_schedules
        request: SetSchedule = module.SetScheduleRequest(device_identification="", schedules=entries)
        return request

    @property
    def subject(self) -> str:
        """What a request for a schedule of this kind sets."""
        return f"{self} schedule"

    @property
    def doubt(self) -> str:
        """The device's field that says that its schedule of this kind may be incomplete."""
        return f"{self}_schedule_in_doubt"


@dataclass(slots=True)
class ConfirmedSchedule:
    """What we know of a device's schedule of one kind."""

    # As it was asked for, and confirmed at that time. None if we have never set one.
    entries: Sequence[Schedule] | Sequence[tariff_schedules.TariffSchedule] | None
    confirmed_at: Millis | None
    # A later one was begun and not confirmed, or the device has shown another.
    may_be_incomplete: bool


@dataclass(slots=True)
class ScheduleReading:
    """As much of its schedule as a device can tell."""

    kind: ScheduleKind
    sunrise_offset: int
    sunset_offset: int
    # The enabled ones, by address. None on OSLP.
    slots: dict[int, list[dict[str, int | bool]]] | None = None
    # An OSLP device switches by its own relay map. A controller switches the addresses that we name.
    relays: list[RelayMap] | None = None


def time_of(text: str | None) -> time | None:
    """Reads a time of day, or raises ValueError. It returns None for no text, which OSLP allows."""
    text = (text or "").strip()
    if not text:
        return None
    parts = _TIME.fullmatch(text)
    if parts is None:
        raise ValueError(f"{text[:20]!r} is not a time such as 18:00 or 18:00:30")
    hour, minute, second = (int(part or 0) for part in parts.groups())
    return time(hour, minute, second)


def is_fixed(entry: Schedule) -> bool:
    return entry.action_time is ActionTimeType.ABSOLUTETIME


def is_by_sensor(entry: Schedule) -> bool:
    return not is_fixed(entry) and entry.trigger_type is TriggerType.LIGHT_TRIGGER


def is_reversed(index: int | None, relays: Sequence[RelayMap]) -> bool | None:
    """Whether this tariff relay is on at the high tariff. None if the index names none, and they differ."""
    tariffs = [relay for relay in relays if relay.relay_type is not RelayType.LIGHT]
    named = [relay for relay in tariffs if index and relay.index == index] or tariffs
    found = {relay.relay_type is RelayType.TARIFF_REVERSED for relay in named}
    return None if len(found) > 1 else found == {True}


def entries(request: SetSchedule, relays: Sequence[RelayMap]) -> list[Schedule]:
    """Returns a schedule as light entries. A tariff becomes the state of the relay itself."""
    if isinstance(request, light_schedules.SetScheduleRequest):
        return request.schedules
    return [
        Schedule(
            week_day=WeekDayType(one.week_day),
            start_day=one.start_day,
            end_day=one.end_day,
            action_time=ActionTimeType.ABSOLUTETIME,
            time=one.time,
            light_value=[
                LightValue(index=value.index, on=value.high == bool(is_reversed(value.index, relays)))
                for value in one.tariff_value
            ],
            index=one.index,
            is_enabled=one.is_enabled,
            minimum_lights_on=one.minimum_lights_on,
        )
        for one in request.schedules
    ]


def offsets(request: SetSchedule) -> tuple[int | None, int | None]:
    """Minutes after sunrise and after sunset, where they are to be set."""
    if isinstance(request, light_schedules.SetScheduleRequest):
        return request.astronomical_sunrise_offset, request.astronomical_sunset_offset
    return None, None
