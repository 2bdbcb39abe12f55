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
from osgp_ws.schedules import confirmed
from osgp_ws.schedules.guard import Guard, describe_dark_nights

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
    """Raises the Problem that refuses a change because it leaves a street dark."""
    raise Problem(f"{cause}: if that is meant, allow dark nights (--allow-dark)")


def concerns_lights(configuration: Configuration) -> bool:
    """Returns whether the configuration sets relays or sun offsets, by which it can put lights out."""
    return _has_offsets(configuration) or configuration.relay_configuration is not None


def check(context: PlanningContext, configuration: Configuration, devices: Sequence[Device]) -> Iterator[str]:
    """Raises a Problem if the configuration would put out a device's lights, and yields warnings short of that."""
    if context.allows_dark or not concerns_lights(configuration):
        return
    guard = Guard(context.settings, context.first_night)
    relay_configuration = configuration.relay_configuration
    losing_a_relay = 0
    for device, entries in _with_light_schedules(context, devices):
        cause = darkening_cause(guard, device, configuration, entries)
        if cause:
            refuse(cause)
        if relay_configuration and not entries and _lights_left_out(device, relay_configuration.relay_map):
            losing_a_relay += 1
    if losing_a_relay:
        yield (
            f"Its RelayConfiguration leaves out a relay that {losing_a_relay:,} device(s) have for a light."
            " Nothing will switch that relay."
        )


def _with_light_schedules(
    context: PlanningContext, devices: Sequence[Device]
) -> Iterator[tuple[Device, list[Schedule] | None]]:
    """Yields each device with the entries of its confirmed light schedule, if it has one."""
    for batch in batched(devices, _DEVICES_AT_A_TIME):
        entries_by_id = confirmed.entries_of(
            context.connection, [device.id for device in batch], ScheduleKind.LIGHT
        )
        for device in batch:
            yield device, entries_by_id.get(device.id)


def darkening_cause(
    guard: Guard, device: Device, configuration: Configuration, entries: list[Schedule] | None
) -> str:
    """Returns how the configuration would put out the lights of a device with this schedule, or ""."""
    cause = ""
    if configuration.relay_configuration:
        cause = _darkening_by_relays(device, configuration.relay_configuration.relay_map, entries)
    if not cause and _has_offsets(configuration):
        cause = _darkening_by_offsets(guard, device, configuration, entries)
    return cause


def _has_offsets(configuration: Configuration) -> bool:
    return (configuration.astro_gate_sun_rise_offset, configuration.astro_gate_sun_set_offset) != (None, None)


def _darkening_by_relays(device: Device, relays: list[RelayMap], entries: list[Schedule] | None) -> str:
    """Returns how these relays would put out the device's lights, or "" if they would not."""
    name = device.identification
    for light in _retyped_lights(device, relays):
        if _may_be_lit(light, entries):
            return f"this configuration turns light relay {light} of {name} into another type"
    left_out = _lights_left_out(device, relays)
    for light in left_out:
        if entries and _may_be_lit(light, entries):
            return f"this configuration leaves out light relay {light} of {name}, which its schedule lights"
    if left_out and not light_indexes(relays):
        return f"this configuration leaves {name} without a light relay"
    return ""


def _retyped_lights(device: Device, relays: list[RelayMap]) -> list[int]:
    """Returns the indexes of the device's light relays that would become another type."""
    others = [relay for relay in relays if relay.relay_type is not RelayType.LIGHT]
    lights = [relay for relay in assumed_relays(device) if relay.relay_type is RelayType.LIGHT]
    if definition_of(device.protocol).keeps_schedule_by_address:
        return [light.index for light in lights if any(other.address == light.address for other in others)]
    return [light.index for light in lights if any(other.index == light.index for other in others)]


def _lights_left_out(device: Device, relays: list[RelayMap]) -> list[int]:
    """Returns the indexes of the light relays that the device would no longer have."""
    if definition_of(device.protocol).keeps_unnamed_relays:
        return []
    named = {relay.index for relay in relays}
    return [index for index in light_indexes(assumed_relays(device)) if index not in named]


def _may_be_lit(index: int, entries: list[Schedule] | None) -> bool:
    """Returns whether a schedule ever switches this relay on. Without a schedule, any relay may be lit."""
    return any(
        value.on and value.index in (None, 0, index)
        for entry in entries or _DUSK_TO_DAWN
        for value in entry.light_value
    )


def _darkening_by_offsets(
    guard: Guard, device: Device, configuration: Configuration, entries: list[Schedule] | None
) -> str:
    """Returns how the new sun offsets would leave nights dark, or "" if they would not.

    Nights that are dark already are no fault of this change.
    """
    sunrise = configuration.astro_gate_sun_rise_offset
    sunset = configuration.astro_gate_sun_set_offset
    with_new_offsets = replace(
        device,
        sunrise_offset=device.sunrise_offset if sunrise is None else sunrise,
        sunset_offset=device.sunset_offset if sunset is None else sunset,
    )
    schedule = ScheduleKind.LIGHT.request(entries or _DUSK_TO_DAWN)
    dark = guard.dark_nights(schedule, with_new_offsets)
    if not dark:
        return ""
    dark_already = {dark_night.night.date for dark_night in guard.dark_nights(schedule, device)}
    newly_dark = [dark_night for dark_night in dark if dark_night.night.date not in dark_already]
    if newly_dark:
        basis = "its schedule" if entries else "a schedule from sunset to sunrise"
        return f"with these offsets and {basis}, {describe_dark_nights(newly_dark, device)}"
    return ""
