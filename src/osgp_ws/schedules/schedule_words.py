"""A device's schedules and relays, in words that an operator reads."""

from collections import defaultdict
from operator import itemgetter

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
    """Describes a schedule with a line for each relay and set of days. Moments keep the order of their entries."""
    moments: dict[tuple[int, str], list[str]] = defaultdict(list)
    for sent_entry in kept.entries or ():
        entry = definition_of(device.protocol).entry_as_held(sent_entry)
        days = _days_in_words(entry)
        if entry.is_enabled is False:
            days += " (disabled)"
        for index, words in _moments_of_entry(device, entry):
            moments[index, days].append(words)
    lines = []
    # By the relay's index alone, so that its sets of days stay in the order of the entries.
    for index, days in sorted(moments, key=itemgetter(0)):
        relay = f"Relay {index}" if index else f"All {kind} relays"
        lines.append(f"{relay}: {', '.join(moments[index, days])} {days}")
    return lines


def _moments_of_entry(device: Device, entry: Schedule | TariffSchedule) -> list[tuple[int, str]]:
    """Returns the index of each relay that an entry switches, 0 for all, with words for what it does and when."""
    if isinstance(entry, TariffSchedule):
        when = _time_in_words(device, entry.time)
        return [(value.index or 0, f"{tariff_in_words(value.high)} {when}") for value in entry.tariff_value]
    return [(value.index or 0, _moment_in_words(device, entry, value)) for value in entry.light_value]


def _days_in_words(entry: Schedule | TariffSchedule) -> str:
    """Returns words for an entry's days, such as "on weekdays from 2030-01-01"."""
    name = entry.week_day.value
    if name == "ABSOLUTEDAY":
        return f"on {entry.start_day}"
    words = _DAYS.get(name, f"on {name.title()}s")
    if entry.start_day:
        words += f" from {entry.start_day}"
    if entry.end_day:
        words += f" until {entry.end_day}"
    return words


def _time_in_words(device: Device, text: str | None) -> str:
    """Returns words for a fixed time. It has seconds only if they are not 0 and the protocol carries them."""
    time = schedules.time_of(text)
    if time is None:
        return "at no stated time"
    if time.second and definition_of(device.protocol).has_seconds_in_schedule:
        return f"at {time:%H:%M:%S}"
    return f"at {time:%H:%M}"


def _moment_in_words(device: Device, asked_entry: Schedule, asked_value: LightValue) -> str:
    """Says what the device does with one value of an entry, which is not always what was asked."""
    entry, value = definition_of(device.protocol).moment_as_followed(asked_entry, asked_value)
    words = f"{switched_in_words(value.on, value.dim_value)} {_trigger_in_words(device, entry)}"
    if value.on and entry.minimum_lights_on:
        words += f" (if for at least {entry.minimum_lights_on / 60:g} min)"
    return words


def _trigger_in_words(device: Device, entry: Schedule) -> str:
    """Returns words for when a light entry switches: at a fixed time, by sensor, or by the sun with its offset."""
    if entry.action_time is ActionTimeType.ABSOLUTETIME:
        return _time_in_words(device, entry.time)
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
