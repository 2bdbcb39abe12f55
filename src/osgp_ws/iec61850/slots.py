"""A schedule as an IEC 61850 controller holds it: each value of each entry takes a slot of its relay."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from osgp_ws.iec61850.attributes import SLOT_COUNT
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind, SetSchedule, is_fixed
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.messages.light_schedules import (
    ActionTimeType,
    Schedule,
    TriggerType,
    WeekDayType,
    WindowType,
)
from osgp_ws.model.messages.tariff_schedules import TariffSchedule

Slot = dict[str, Any]

_WEEK = ("ALL", "MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
_DAYS = {name: number for number, name in enumerate(_WEEK)} | {"WEEKDAY": -1, "WEEKEND": -2}
_FIXED = 0
_BY_SENSOR = 1
_ASTRONOMICAL = 2
_UNUSED = -1
_USUAL_WINDOW = 30
# Of a slot's fields, those that we set.
WRITTEN = ("day", "tOn", "tOnT", "tOff", "tOffT", "minOnPer", "srBefWd", "srAftWd", "enable")


def slot(entry: Schedule, on: bool) -> Slot:
    """Returns a slot's fields for one value of an entry.

    They are in the order of writing, so that it is enabled only when it is whole.
    """
    time = schedules.time_of(entry.time)
    window = entry.trigger_window
    start = entry.start_day
    trigger = _ASTRONOMICAL if entry.trigger_type is TriggerType.ASTRONOMICAL else _BY_SENSOR
    moment = (time.hour * 100 + time.minute if time else 0, _FIXED if is_fixed(entry) else trigger)
    unused = (_UNUSED, _UNUSED)
    is_dated = start and entry.week_day is WeekDayType.ABSOLUTEDAY
    return {
        "day": start.year * 10_000 + start.month * 100 + start.day
        if start and is_dated
        else _DAYS[entry.week_day],
        **dict(
            zip(("tOn", "tOnT", "tOff", "tOffT"), moment + unused if on else unused + moment, strict=True)
        ),
        "minOnPer": (entry.minimum_lights_on or 0) // 60,
        "srBefWd": window.minutes_before if window else _USUAL_WINDOW,
        "srAftWd": window.minutes_after if window else _USUAL_WINDOW,
        "enable": entry.is_enabled is not False,
    }


def enabled(request: SetSchedule, relays: Sequence[RelayMap]) -> dict[int, list[Slot]]:
    """Returns the enabled slots by address, for the relays that have any.

    An index that is no relay of its kind is passed over.
    """
    found: dict[int, list[Slot]] = {}
    for entry in schedules.entries(request, relays):
        for value, relay in product(entry.light_value, relays):
            is_named = value.index in (None, 0, relay.index) and ScheduleKind.of_relay(
                relay.relay_type
            ) is ScheduleKind.of(request)
            if is_named and entry.is_enabled is not False:
                found.setdefault(relay.address, []).append(slot(entry, value.on))
    return found


def lack_of_room(request: SetSchedule, relays: Sequence[RelayMap]) -> Iterator[str]:
    """Says which relay a controller lacks for this schedule, and which would need more slots than it has."""
    kind = ScheduleKind.of(request)
    own = [relay.index for relay in relays if ScheduleKind.of_relay(relay.relay_type) is kind]
    counts = Counter(
        value.index or 0 for entry in schedules.entries(request, []) for value in entry.light_value
    )
    for index in sorted(counts.keys() - {0, *own}):
        yield f"it switches relay {index}, which is no {kind} relay of this IEC 61850 device"
    for index in own:
        count = counts[0] + counts[index]
        if count > SLOT_COUNT:
            yield f"it is too long: relay {index} needs {count} slots, and an IEC 61850 device has {SLOT_COUNT}"


def misfits(entry: Schedule) -> list[str]:
    """Says why a controller would switch on other days than this entry asks, or the other way round."""
    if entry.is_enabled is False:
        return []
    found = []
    if entry.week_day is not WeekDayType.ABSOLUTEDAY and (entry.start_day or entry.end_day):
        found.append("an IEC 61850 device has no date ranges, and would ignore startDay and endDay")
    is_at_sunrise = entry.action_time is ActionTimeType.SUNRISE
    if not is_fixed(entry) and any(value.on == is_at_sunrise for value in entry.light_value):
        found.append("an IEC 61850 device can only switch on at SUNSET and off at SUNRISE")
    return found


def dropped(entries: Sequence[Schedule]) -> list[str]:
    """Names what a slot has no place for, and can do without."""
    found = set()
    for entry in entries:
        time = schedules.time_of(entry.time)
        is_dated = entry.week_day is WeekDayType.ABSOLUTEDAY
        lost = {
            "the end day": is_dated and entry.end_day not in (None, entry.start_day),
            "the seconds of Time": time and time.second,
            "DimValue": any(value.dim_value for value in entry.light_value),
            "the entry's Index": entry.index is not None,
        }
        found |= {what for what, is_lost in lost.items() if is_lost}
    return sorted(found)


def as_followed(entries: Sequence[Schedule]) -> list[Schedule]:
    """Rewrites entries to what a controller does with them.

    An earlier release may have sent it entries that do not fit.
    """
    return [
        replace(
            entry,
            start_day=entry.start_day if entry.week_day is WeekDayType.ABSOLUTEDAY else None,
            end_day=None,
            time=_whole_minutes(entry.time),
            action_time=action_time(entry, value.on),
            trigger_type=entry.trigger_type or TriggerType.LIGHT_TRIGGER,
            trigger_window=entry.trigger_window
            or WindowType(minutes_before=_USUAL_WINDOW, minutes_after=_USUAL_WINDOW),
            light_value=[value],
        )
        for entry in entries
        for value in entry.light_value
    ]


def action_time(entry: Schedule, switches_on: bool) -> ActionTimeType:
    """Returns when a controller switches. By the sun it goes on at sunset and off at sunrise, whatever is asked."""
    if is_fixed(entry):
        return entry.action_time
    return ActionTimeType.SUNSET if switches_on else ActionTimeType.SUNRISE


def _whole_minutes(text: str | None) -> str | None:
    time = schedules.time_of(text)
    return None if time is None else f"{time:%H:%M}"


def without_range(entry: Schedule | TariffSchedule) -> Schedule | TariffSchedule:
    """Returns an entry without its range of dates. A slot holds one date or one set of weekdays."""
    if entry.week_day == "ABSOLUTEDAY" or entry.is_enabled is False:
        return entry
    return replace(entry, start_day=None, end_day=None)
