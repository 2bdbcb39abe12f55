"""Replacing a device's light or tariff schedule."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from osgp_ws.model import errors
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import owner_or
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind, ScheduleReading, SetSchedule
from osgp_ws.model.messages import light_schedules, tariff_schedules
from osgp_ws.model.messages.configuration import Configuration
from osgp_ws.model.messages.light_schedules import ActionTimeType, Schedule, WeekDayType
from osgp_ws.model.protocols.link import Target, Translation
from osgp_ws.model.queue.intents import Subject
from osgp_ws.operations.configuration import fields_set
from osgp_ws.operations.declaration import Changes, Operation, Poll, RuleContext
from osgp_ws.operations.lighting import dimmed_but_off
from osgp_ws.operations.services import LIGHT_SCHEDULES, TARIFF_SCHEDULES

_LARGEST_NUMBER = 2**32 - 1


@dataclass(slots=True, kw_only=True)
class ReadLightScheduleRequest:
    """Our own, like the next: for a rollout, and to learn whether a device is back."""

    kind: ClassVar[ScheduleKind] = ScheduleKind.LIGHT
    device_identification: str


@dataclass(slots=True, kw_only=True)
class ReadTariffScheduleRequest:
    kind: ClassVar[ScheduleKind] = ScheduleKind.TARIFF
    device_identification: str


ReadSchedule = ReadLightScheduleRequest | ReadTariffScheduleRequest


def _rules(command: SetSchedule) -> Iterator[str]:
    for position, entry in enumerate(schedules.entries(command, []), 1):
        yield from _gxfs_rules(entry)
        yield from (f"Schedules {position}: {text}." for text in _unsendable(entry))


def _window(entry: Schedule) -> dict[str, int]:
    window = entry.trigger_window
    return {"minutesBefore": window.minutes_before, "minutesAfter": window.minutes_after} if window else {}


def _gxfs_rules(entry: Schedule) -> Iterator[str]:
    """Says which of GXF's rules a schedule breaks, in its words, which clients compare."""
    yield from dimmed_but_off(entry.light_value)
    if entry.week_day is WeekDayType.ABSOLUTEDAY:
        if entry.start_day is None:
            yield "startDay may not be null when weekDay is set to ABSOLUTEDAY"
        elif entry.end_day and entry.start_day > entry.end_day:
            yield "startDay may not be later than endDay when weekDay is set to ABSOLUTEDAY"
    if entry.action_time is ActionTimeType.ABSOLUTETIME and entry.time is None:
        yield "time may not be null when actionTime is set to ABSOLUTETIME"
    if schedules.is_by_sensor(entry):
        if entry.trigger_window is None:
            yield (
                "triggerWindow may not be null when actionTime is set to SUNRISE or SUNSET and triggerType is"
                " LIGHT_TRIGGER"
            )
        for name, minutes in _window(entry).items():
            if not 0 <= minutes <= 1440:
                yield f"triggerWindow {name} must be between 0 and 1440 minutes"


def _unsendable(entry: Schedule) -> Iterator[str]:
    """Says what in a schedule cannot be sent. GXF finds these only halfway through sending, or sends nonsense."""
    try:
        schedules.time_of(entry.time)
    except ValueError as error:
        yield f"Time {error}"
    numbers = {"Index": entry.index, "minimumLightsOn": entry.minimum_lights_on}
    for name, number in (numbers if schedules.is_by_sensor(entry) else {**numbers, **_window(entry)}).items():
        if not 0 <= (number or 0) <= _LARGEST_NUMBER:
            yield f"{name} must be from 0 to {_LARGEST_NUMBER}"


def _ambiguous_tariffs(command: tariff_schedules.SetScheduleRequest, context: RuleContext) -> Iterator[str]:
    """Objects to a tariff value for several relays, if high tariff means on for some and off for others."""
    relays = context.relays()
    for index in dict.fromkeys(
        value.index or 0 for entry in command.schedules for value in entry.tariff_value
    ):
        if schedules.is_reversed(index, relays) is None:
            yield (
                f"TariffValue Index {index} names no single tariff relay, and this device has both a TARIFF and"
                " a TARIFF_REVERSED relay."
            )


def _has_tariff_relay(device: Target) -> None:
    if device.device_type == "PSLD":
        raise errors.no_tariff_relay()


def offsets_set(translation: Translation, *, is_sunrise: bool, is_sunset: bool) -> list[Subject]:
    """Returns the subjects for the sun offsets that a schedule sets.

    A schedule's offsets are fields of the configuration, whichever request sets them.
    """
    given = Configuration(
        astro_gate_sun_rise_offset=0 if is_sunrise else None,
        astro_gate_sun_set_offset=0 if is_sunset else None,
    )
    return fields_set(given, translation)


def _sets(command: SetSchedule, translation: Translation) -> list[Subject]:
    sunrise, sunset = schedules.offsets(command)
    offsets = offsets_set(translation, is_sunrise=sunrise is not None, is_sunset=sunset is not None)
    return [ScheduleKind.of(command).subject, *offsets]


def _kept(command: SetSchedule, _: None, device: Target) -> Changes:
    kind = ScheduleKind.of(command)
    kept = {f"{kind}_schedule": command.schedules, f"{kind}_schedule_at": device.now(), kind.doubt: False}
    return kept | ({"has_schedule": True} if kind is ScheduleKind.LIGHT else {})


SET_LIGHT_SCHEDULE = Operation(
    name="SetLightSchedule",
    service=LIGHT_SCHEDULES,
    request=light_schedules.SetScheduleRequest,
    permission=owner_or(Group.SCHEDULING),
    poll=Poll(message_type="SET_LIGHT_SCHEDULE", is_inverted=True, has_caveats=False),
    rules=_rules,
    sets=_sets,
    stores=_kept,
)
SET_TARIFF_SCHEDULE = Operation(
    name="SetTariffSchedule",
    service=TARIFF_SCHEDULES,
    request=tariff_schedules.SetScheduleRequest,
    permission=owner_or(Group.TARIFF_SCHEDULING),
    poll=Poll(message_type="SET_TARIFF_SCHEDULE", is_inverted=True, has_caveats=False),
    rules=_rules,
    objections=_ambiguous_tariffs,
    precondition=_has_tariff_relay,
    sets=_sets,
    stores=_kept,
)

_reading = partial(Operation, service=None, result=ScheduleReading, is_notified=False, gives_way=True)
READ_LIGHT_SCHEDULE = _reading(
    name="ReadLightSchedule", request=ReadLightScheduleRequest, permission=SET_LIGHT_SCHEDULE.permission
)
READ_TARIFF_SCHEDULE = _reading(
    name="ReadTariffSchedule", request=ReadTariffScheduleRequest, permission=SET_TARIFF_SCHEDULE.permission
)

SETTING = {ScheduleKind.LIGHT: SET_LIGHT_SCHEDULE, ScheduleKind.TARIFF: SET_TARIFF_SCHEDULE}
