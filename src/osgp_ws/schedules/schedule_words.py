"""A device's schedules and relays, in words that an operator reads."""

from collections import defaultdict

from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.relays import switched_in_words, tariff_in_words
from osgp_ws.model.lighting.schedules import ConfirmedSchedule, ScheduleKind
from osgp_ws.model.messages.light_schedules import ActionTimeType, LightValue, Schedule, TriggerType
from osgp_ws.model.messages.tariff_schedules import TariffSchedule
from osgp_ws.protocols import definition_of

INCOMPLETE = (
    "It may be incomplete: the last one was not confirmed, or the device showed another. Send it again."
)
NONE_KEPT = "None has been confirmed to this platform."
_DAYS = {"ALL": "every day", "WEEKDAY": "on weekdays", "WEEKEND": "at weekends"}


def schedule_lines(device: Device, kind: ScheduleKind, kept: ConfirmedSchedule) -> list[str]:
    """One for each relay and set of days, with the moments in the order in which they were given."""
    moments: dict[tuple[int, str], list[str]] = defaultdict(list)
    for given in kept.entries or ():
        entry = definition_of(device.protocol).entry_as_held(given)
        days = _days(entry) + (" (disabled)" if entry.is_enabled is False else "")
        if isinstance(entry, TariffSchedule):
            for tariff in entry.tariff_value:
                moments[tariff.index or 0, days].append(
                    f"{tariff_in_words(tariff.high)} {_time(device, entry.time)}"
                )
        else:
            for value in entry.light_value:
                moments[value.index or 0, days].append(_moment(device, entry, value))
    return [
        f"{f'Relay {index}' if index else f'All {kind} relays'}: {', '.join(texts)} {days}"
        for (index, days), texts in sorted(moments.items(), key=lambda one: one[0][0])
    ]


def _days(entry: Schedule | TariffSchedule) -> str:
    name = entry.week_day.value
    start = entry.start_day
    end = entry.end_day
    if name == "ABSOLUTEDAY":
        return f"on {start}"
    days = _DAYS.get(name, f"on {name.title()}s")
    return f"{days}{f' from {start}' if start else ''}{f' until {end}' if end else ''}"


def _time(device: Device, text: str | None) -> str:
    time = schedules.time_of(text)
    if time is None:
        return "at no stated time"
    return (
        f"at {time:%H:%M:%S}"
        if time.second and definition_of(device.protocol).has_seconds_in_schedule
        else f"at {time:%H:%M}"
    )


def _moment(device: Device, asked_entry: Schedule, asked_value: LightValue) -> str:
    """Says what the device does with one value of an entry, which is not always what was asked."""
    entry, value = definition_of(device.protocol).moment_as_followed(asked_entry, asked_value)
    words = f"{switched_in_words(value.on, value.dim_value)} {_when(device, entry)}"
    if value.on and entry.minimum_lights_on:
        words += f" (if for at least {entry.minimum_lights_on / 60:g} min)"
    return words


def _when(device: Device, entry: Schedule) -> str:
    if entry.action_time is ActionTimeType.ABSOLUTETIME:
        return _time(device, entry.time)
    is_sunset = entry.action_time is ActionTimeType.SUNSET
    sun = "sunset" if is_sunset else "sunrise"
    if entry.trigger_type is TriggerType.LIGHT_TRIGGER:
        window = entry.trigger_window
        span = f" ({window.minutes_before} min before to {window.minutes_after} min after)" if window else ""
        return f"by sensor around {sun}{span}"
    offset = device.sunset_offset if is_sunset else device.sunrise_offset
    if not offset:
        return f"at {sun}"
    unit = "s" if definition_of(device.protocol).seconds_per_offset_unit == 1 else "min"
    return f"at {sun} {'-' if offset < 0 else '+'} {abs(offset)} {unit}"
