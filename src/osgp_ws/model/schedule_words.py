"""A device's schedules and relays, in words that an operator reads."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from osgp_ws.model import schedules, slots
from osgp_ws.model.clock import Millis
from osgp_ws.model.devices import Device, DeviceProtocol
from osgp_ws.model.evidence import Known, Source
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.model.messages.light_schedules import ActionTimeType, LightValue, Schedule, TriggerType
from osgp_ws.model.messages.tariff_schedules import TariffSchedule
from osgp_ws.model.relays import RelayState
from osgp_ws.model.schedules import Kept, Kind

INCOMPLETE = (
    "It may be incomplete: the last one was not confirmed, or the device showed another. Send it again."
)
NONE_KEPT = "None has been confirmed to this platform."
_DAYS = {"ALL": "every day", "WEEKDAY": "on weekdays", "WEEKEND": "at weekends"}
_PROOFS = {
    Source.READING: "it was read",
    Source.EVENT: "it sent an event",
    Source.COMMAND: "it confirmed a command",
    Source.POWER_LOSS: "it has no power",
}
_DOUBTS = {
    Source.COMMAND: "a command may have switched it",
    Source.SCHEDULE: "its schedule should have switched it",
    Source.CONFLICT: "its reports disagree",
    Source.RESTART: "it may have restarted",
    Source.LOST_MESSAGE: "a message of it was lost",
    Source.SILENCE: "it has been unreachable",
    Source.POWER_LOSS: "it has lost power",
}


@dataclass(slots=True)
class RelayLine:
    index: int
    name: str
    state: str
    known_at: Millis | None
    # What the state rests on, or what has put it in doubt; when that was; and the same in words.
    source: Source | None
    source_at: Millis | None
    reason: str


def reported(relay: RelayState) -> str:
    return f"relay {relay.index} {_state(relay)}"


def _state(relay: RelayState) -> str:
    switched = _switched(relay.on, relay.dim_value)
    return switched if relay.relay_type is RelayType.LIGHT else f"{switched} ({_tariff(relay.is_high)})"


def _switched(on: bool, dim_value: int | None) -> str:
    return "off" if not on else f"on ({dim_value}%)" if dim_value else "on"


def _tariff(is_high: bool) -> str:
    return f"{'high' if is_high else 'low'} tariff"


def relay_lines(device: Device, states: Mapping[int, Known]) -> list[RelayLine]:
    relays = {one.index: one for one in device.assumed_relays}
    lines = []
    for index, known in states.items():
        relay = relays.get(index)
        about = ", ".join(filter(None, (Kind.of_relay(relay.relay_type), relay.alias))) if relay else ""
        name = f"Relay {index} ({about})" if about else f"Relay {index}"
        if known.on is None:
            why = _DOUBTS[known.source] if known.source else ""
            lines.append(RelayLine(index, name, "not known", None, known.source, known.at, why))
        else:
            assert known.source
            state = _state(RelayState(index, relay.relay_type if relay else RelayType.LIGHT, known.on))
            lines.append(
                RelayLine(index, name, state, known.at, known.source, known.at, _PROOFS[known.source])
            )
    return lines


def schedule_lines(device: Device, kind: Kind, kept: Kept) -> list[str]:
    """One for each relay and set of days, with the moments in the order in which they were given."""
    moments: dict[tuple[int, str], list[str]] = defaultdict(list)
    for given in kept.entries or ():
        entry = slots.without_range(given) if device.protocol == DeviceProtocol.IEC61850 else given
        days = _days(entry) + (" (disabled)" if entry.is_enabled is False else "")
        if isinstance(entry, TariffSchedule):
            for tariff in entry.tariff_value:
                moments[tariff.index or 0, days].append(f"{_tariff(tariff.high)} {_time(device, entry.time)}")
        else:
            for value in entry.light_value:
                moments[value.index or 0, days].append(_moment(device, entry, value))
    return [
        f"{f'Relay {index}' if index else f'All {kind} relays'}: {', '.join(texts)} {days}"
        for (index, days), texts in sorted(moments.items(), key=lambda one: one[0][0])
    ]


def _days(entry: Schedule | TariffSchedule) -> str:
    name, start, end = entry.week_day.value, entry.start_day, entry.end_day
    if name == "ABSOLUTEDAY":
        return f"on {start}"
    days = _DAYS.get(name, f"on {name.title()}s")
    return f"{days}{f' from {start}' if start else ''}{f' until {end}' if end else ''}"


def _time(device: Device, text: str | None) -> str:
    if (time := schedules.time_of(text)) is None:
        return "at no stated time"
    return (
        f"at {time:%H:%M:%S}"
        if time.second and device.protocol != DeviceProtocol.IEC61850
        else f"at {time:%H:%M}"
    )


def _moment(device: Device, entry: Schedule, value: LightValue) -> str:
    is_sunset, trigger, dim_value = (
        entry.action_time is ActionTimeType.SUNSET,
        entry.trigger_type,
        value.dim_value,
    )
    if device.protocol == DeviceProtocol.IEC61850:
        # What the controller does with it, which is not always what was asked.
        is_sunset, trigger, dim_value = value.on, trigger or TriggerType.LIGHT_TRIGGER, None
    sun, offset = ("sunset", device.sunset_offset) if is_sunset else ("sunrise", device.sunrise_offset)
    if entry.action_time is ActionTimeType.ABSOLUTETIME:
        when = _time(device, entry.time)
    elif trigger is TriggerType.LIGHT_TRIGGER:
        window = entry.trigger_window
        span = f" ({window.minutes_before} min before to {window.minutes_after} min after)" if window else ""
        when = f"by sensor around {sun}{span}"
    else:
        # The older dialect gets SOAP's number as it is, and reads seconds.
        unit = "s" if device.protocol == DeviceProtocol.OSLP_2016 else "min"
        when = f"at {sun} {'-' if offset < 0 else '+'} {abs(offset)} {unit}" if offset else f"at {sun}"
    shortest = entry.minimum_lights_on if value.on else None
    burn = f" (if for at least {shortest / 60:g} min)" if shortest else ""
    return f"{_switched(value.on, dim_value)} {when}{burn}"
