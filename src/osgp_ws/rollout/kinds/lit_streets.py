"""Refuses a configuration that would put lights out, by its relays or by its sun offsets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NoReturn

from osgp_ws.model.batches import batched
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.relays import light_indexes
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.configuration import Configuration, RelayMap, RelayType
from osgp_ws.model.messages.light_schedules import (
    ActionTimeType,
    LightValue,
    Schedule,
    TriggerType,
    WeekDayType,
)
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.rollout.kinds.kind import PlanningContext
from osgp_ws.schedules import confirmed, guard
from osgp_ws.schedules.guard import Guard

_DEVICES_AT_A_TIME = 1000
# What a device is taken to follow if it has confirmed no schedule to us.
_DUSK_TO_DAWN = [
    Schedule(
        week_day=WeekDayType.ALL,
        action_time=action_time,
        trigger_type=TriggerType.ASTRONOMICAL,
        light_value=[LightValue(index=0, on=action_time is ActionTimeType.SUNSET)],
    )
    for action_time in (ActionTimeType.SUNSET, ActionTimeType.SUNRISE)
]


def refuse(cause: str) -> NoReturn:
    raise Problem(f"{cause}: if that is meant, allow dark nights (--allow-dark)")


def concerns_lights(given: Configuration) -> bool:
    return _has_offsets(given) or given.relay_configuration is not None


def check(context: PlanningContext, given: Configuration, devices: Sequence[Device]) -> Iterator[str]:
    """Raises a Problem, or gives warnings."""
    if context.allows_dark or not concerns_lights(given):
        return
    judge = Guard(context.settings, context.first_night)
    losing_one = 0
    for some in batched(devices, _DEVICES_AT_A_TIME):
        kept = confirmed.entries_of(context.connection, [device.id for device in some], ScheduleKind.LIGHT)
        for device in some:
            entries = kept.get(device.id)
            cause = darkening(judge, device, given, entries)
            if cause:
                refuse(cause)
            if given.relay_configuration and not entries:
                losing_one += 1 if _left_out(device, given.relay_configuration.relay_map) else 0
    if losing_one:
        yield (
            f"Its RelayConfiguration leaves out a relay that {losing_one:,} device(s) have for a light."
            " Nothing will switch that relay."
        )


def darkening(judge: Guard, device: Device, given: Configuration, entries: list[Schedule] | None) -> str:
    """How this configuration would put out the lights of a device with these entries. Empty if it would not."""
    cause = ""
    if given.relay_configuration:
        cause = _darkening_by_relays(device, given.relay_configuration.relay_map, entries)
    if not cause and _has_offsets(given):
        cause = _darkening_by_offsets(judge, device, given, entries)
    return cause


def _has_offsets(given: Configuration) -> bool:
    return (given.astro_gate_sun_rise_offset, given.astro_gate_sun_set_offset) != (None, None)


def _darkening_by_relays(device: Device, relays: list[RelayMap], entries: list[Schedule] | None) -> str:
    name = device.identification
    for light in _retyped(device, relays):
        if _may_be_lit(light, entries):
            return f"this configuration turns light relay {light} of {name} into another type"
    left_out = _left_out(device, relays)
    for light in left_out:
        if entries and _may_be_lit(light, entries):
            return f"this configuration leaves out light relay {light} of {name}, which its schedule lights"
    if left_out and not light_indexes(relays):
        return f"this configuration leaves {name} without a light relay"
    return ""


def _retyped(device: Device, relays: list[RelayMap]) -> list[int]:
    """Returns the indexes of the device's light relays that would become another type."""
    others = [relay for relay in relays if relay.relay_type is not RelayType.LIGHT]
    lights = [relay for relay in assumed_relays(device) if relay.relay_type is RelayType.LIGHT]
    if definition_of(device.protocol).keeps_schedule_by_address:
        return [light.index for light in lights if any(one.address == light.address for one in others)]
    return [light.index for light in lights if any(one.index == light.index for one in others)]


def _left_out(device: Device, relays: list[RelayMap]) -> list[int]:
    """Returns the indexes of the light relays that the device would no longer have."""
    if definition_of(device.protocol).keeps_unnamed_relays:
        return []
    named = {relay.index for relay in relays}
    return [index for index in light_indexes(assumed_relays(device)) if index not in named]


def _may_be_lit(index: int, entries: list[Schedule] | None) -> bool:
    return any(
        value.on and value.index in (None, 0, index)
        for entry in entries or _DUSK_TO_DAWN
        for value in entry.light_value
    )


def _darkening_by_offsets(
    judge: Guard, device: Device, given: Configuration, entries: list[Schedule] | None
) -> str:
    """Nights that are dark already are no fault of this change."""
    sunrise = given.astro_gate_sun_rise_offset
    sunset = given.astro_gate_sun_set_offset
    changed = replace(
        device,
        sunrise_offset=device.sunrise_offset if sunrise is None else sunrise,
        sunset_offset=device.sunset_offset if sunset is None else sunset,
    )
    schedule = ScheduleKind.LIGHT.request(entries or _DUSK_TO_DAWN)
    dark = judge.dark_nights(schedule, changed)
    if not dark:
        return ""
    dark_already = {one.night.date for one in judge.dark_nights(schedule, device)}
    darkened = [one for one in dark if one.night.date not in dark_already]
    if darkened:
        basis = "its schedule" if entries else "a schedule from sunset to sunrise"
        return f"with these offsets and {basis}, {guard.in_words(darkened, device)}"
    return ""
