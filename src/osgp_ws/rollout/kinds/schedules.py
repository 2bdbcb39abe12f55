"""Light and tariff schedules. OSLP cannot read one back, so there our own record stands in for the device."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from osgp_ws import operations
from osgp_ws.model import stored
from osgp_ws.model.errors import Refusal
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.relays import light_indexes
from osgp_ws.model.lighting.schedules import ScheduleKind, ScheduleReading, SetSchedule
from osgp_ws.model.messages import light_schedules, tariff_schedules
from osgp_ws.model.protocols.device_values import Comparison, DeviceValues, ValueFormatter, only
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue.intents import Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.declaration import RuleContext
from osgp_ws.operations.schedules import (
    READ_LIGHT_SCHEDULE,
    SET_LIGHT_SCHEDULE,
    SET_TARIFF_SCHEDULE,
    ReadLightScheduleRequest,
    ReadSchedule,
    ReadTariffScheduleRequest,
    offsets_set,
)
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.rollout.kinds import lit_streets
from osgp_ws.rollout.kinds.kind import Change, Forecast, PlanningContext, Survey, left_alone, what_won
from osgp_ws.rollout.model import Member, MemberState, MemberValues
from osgp_ws.schedules import confirmed, warnings
from osgp_ws.schedules.forecast import ScheduleForecast
from osgp_ws.schedules.guard import Guard, describe_dark_nights
from osgp_ws.schedules.year import Year
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices

# The terms. All but _IS_WHOLE are named as the request's own fields.
_ENTRIES = "schedules"
# False if the device may hold something else than our record of its entries.
_IS_WHOLE = "is_whole"
_SUNRISE = "astronomical_sunrise_offset"
_SUNSET = "astronomical_sunset_offset"
_OFFSETS = (_SUNRISE, _SUNSET)
_LABELS = {
    _ENTRIES: "the schedule",
    _IS_WHOLE: "what it holds",
    _SUNRISE: "the sunrise offset",
    _SUNSET: "the sunset offset",
}
_NONE_KNOWN = "No earlier schedule of it is known."


def refusal_of(request: SetSchedule, device: Device, settings: Settings, translation: Translation) -> str:
    """Returns why a request to give the device this schedule would be refused, or "" if it would not."""
    relays = assumed_relays(device)
    rule_context = RuleContext(
        settings=settings, protocol=definition_of(device.protocol), platform_keys=list, relays=lambda: relays
    )
    try:
        operations.of(request).check(request, rule_context, translation)
    except Refusal as refusal:
        violations = refusal.detail.inner_message.removeprefix("Validation Exception, violations: ")
        return violations.rstrip("; ")
    if ScheduleKind.of(request) is ScheduleKind.TARIFF and device.device_type == "PSLD":
        return "It has no tariff relay."
    return ""


class _ScheduleSurvey(Survey):
    kind: ClassVar[ScheduleKind]
    reading: ClassVar[type[ReadSchedule]]

    def read_request(self, device: str) -> Command:
        return self.reading(device_identification=device)

    def held_values(self, result: str, connection: Connection, device: str) -> DeviceValues:
        """Returns the sun offsets that were read, and the entries in our own record if it has any.

        That record was compared with the reading when the reading came in.
        """
        reading = stored.load(ScheduleReading, result)
        subject = devices.get(connection, device)
        on_record = confirmed.of_device(connection, subject.id)[self.kind]
        held: DeviceValues = {_SUNRISE: reading.sunrise_offset, _SUNSET: reading.sunset_offset}
        if on_record.entries:
            # An earlier release dropped date ranges, so this is what it holds and can be given back.
            entries = list(map(definition_of(subject.protocol).entry_as_held, on_record.entries))
            held |= _terms(self.kind.request(entries))
            held[_IS_WHOLE] = not on_record.may_be_incomplete
        return held


class ScheduleSurvey(_ScheduleSurvey):
    name = "schedule_survey"
    operations = (READ_LIGHT_SCHEDULE,)
    kind = ScheduleKind.LIGHT
    reading = ReadLightScheduleRequest


class _ScheduleChange(_ScheduleSurvey, Change):
    noun = "the schedule"
    never_read_remark = "have no known schedule to compare with"
    content: SetSchedule
    _schedule_forecast: ScheduleForecast

    @classmethod
    def content_of(cls, request: SetSchedule) -> SetSchedule:
        return replace(request, scheduled_time=None)

    def prepare(self, context: PlanningContext, count: int) -> None:
        self._schedule_forecast = ScheduleForecast(context.settings, context.first_night)

    def reason_to_skip(self, context: PlanningContext, device: Device) -> str:
        """Returns why the device would be refused this schedule, or "" if it would not."""
        return refusal_of(self.content, device, context.settings, context.translations[device.protocol])

    def warnings(self, context: PlanningContext, devices: Sequence[Device]) -> Iterator[str]:
        """Yields warnings about the schedule. Raises a Problem if a light schedule leaves a street dark."""
        if self.kind is ScheduleKind.LIGHT:
            yield from self._check_lights(context, devices)
        if devices:
            yield from warnings.for_year(
                self._schedule_forecast.year(self.content, devices[0]), with_drops=False
            )
        if any(schedules.offsets(self.content)):
            for protocol, count in Counter(device.protocol for device in devices).items():
                if definition_of(protocol).seconds_per_offset_unit == 1:
                    yield f"The {count:,} {protocol} device(s) take the offsets as seconds, not minutes."

    def _check_lights(self, context: PlanningContext, devices: Sequence[Device]) -> Iterator[str]:
        """Raises a Problem if the schedule leaves a device dark in the coming year, unless that is allowed.

        Yields warnings about later years, and about relays that it names but that are no light on some devices.
        """
        guard = Guard(context.settings, context.first_night)
        if not context.allows_dark:
            for device in devices:
                cause = self._describe_darkness(guard, device)
                if cause:
                    lit_streets.refuse(cause)
        yield from guard.later_warnings(self.content, devices)
        entries = schedules.entries(self.content, [])
        named_indexes = {value.index for entry in entries for value in entry.light_value if value.index}
        for index in sorted(named_indexes):
            lacking = [device for device in devices if index not in light_indexes(assumed_relays(device))]
            if lacking:
                example = lacking[0].identification
                yield f"Relay {index} is no light relay of {len(lacking):,} device(s), such as {example}."

    def _describe_darkness(self, guard: Guard, device: Device) -> str:
        """Returns how the schedule leaves this device dark, or "" if it does not."""
        dark = guard.dark_nights(self.content, device)
        return f"under this schedule {describe_dark_nights(dark, device)}" if dark else ""

    def darkening_cause(self, guard: Guard, connection: Connection, device: str, result: str) -> str:
        """Returns how a light schedule would leave the device dark, given the relays just reported."""
        if self.kind is not ScheduleKind.LIGHT:
            return ""
        # The reading has already put its sun offsets in our record.
        subject = devices.get(connection, device)
        reported_relays = stored.load(ScheduleReading, result).relays
        return self._describe_darkness(guard, replace(subject, relays=reported_relays or subject.relays))

    def reboots(self, context: PlanningContext, device: Device) -> bool:
        """Returns whether the device restarts for new sun offsets, which are a change of its configuration."""
        sunrise_offset, sunset_offset = schedules.offsets(self.content)
        has_new_sunrise = sunrise_offset not in (None, device.sunrise_offset)
        has_new_sunset = sunset_offset not in (None, device.sunset_offset)
        return (has_new_sunrise or has_new_sunset) and context.translations[
            device.protocol
        ].reboots_after_configuration

    def year(self, device: Device) -> Year:
        return self._schedule_forecast.year(self.content, device)

    def dropped_elements(self, translation: Translation, protocol: str) -> list[str]:
        return definition_of(protocol).dropped_from_schedule(schedules.entries(self.content, []))

    def forecasts(self, context: PlanningContext, devices: Sequence[Device]) -> list[Forecast]:
        earlier = confirmed.entries_of(context.connection, [device.id for device in devices], self.kind)
        return [self._forecast(device, earlier.get(device.id)) for device in devices]

    def _forecast(self, device: Device, entries: Any) -> Forecast:
        """Compares each relay's hours a year under the new schedule with those under its present `entries`."""
        after = self._schedule_forecast.hours(self.content, device)
        before = self._schedule_forecast.hours(self.kind.request(entries), device) if entries else None
        what = "burning hours" if self.kind is ScheduleKind.LIGHT else "hours of high tariff"
        changes = []
        for index in sorted({*after, *(before or ())}):
            hours_after = f"{after.get(index, 0):,.0f}"
            hours_before = None if before is None else f"{before.get(index, 0):,.0f}"
            if hours_after != hours_before:
                label = f"{what} a year, relay {index}"
                changes.append(Comparison(label, asked=hours_after, reported=hours_before, differs=True))
        return Forecast(changes, is_known=before is not None)

    def no_way_back(self, context: PlanningContext, devices: Sequence[Device]) -> dict[str, str]:
        ids_with_schedule = confirmed.ids_with_schedule(
            context.connection, [device.id for device in devices], self.kind
        )
        return {
            device.identification: _NONE_KNOWN for device in devices if device.id not in ids_with_schedule
        }

    def change_request(self, device: str) -> Command:
        return replace(self.content, device_identification=device)

    def asked_values(self, translation: Translation, protocol: str) -> DeviceValues:
        return _terms(self.content) | {_IS_WHOLE: True}

    def values_before_change(self, asked: DeviceValues, held: DeviceValues) -> DeviceValues:
        """Returns the earlier entries and offsets, or nothing if the entries are not known."""
        if _ENTRIES not in held:
            return {}
        return only(asked, held) | {_IS_WHOLE: True}

    def formatter(self, translation: Translation) -> ValueFormatter:
        return self

    def label(self, term: str) -> str:
        return _LABELS[term]

    def text(self, term: str, value: Any) -> str:
        if term == _IS_WHOLE:
            return "that schedule" if value else "something else"
        return f"one of {len(value)} entries" if term == _ENTRIES else str(value)

    def success_state(self, protocol: str) -> MemberState:
        return MemberState.VERIFIED if definition_of(protocol).can_read_schedule else MemberState.CONFIRMED

    def subjects(self, term: str, translation: Translation) -> list[Subject]:
        if term not in _OFFSETS:
            return [self.kind.subject]
        return offsets_set(translation, is_sunrise=term == _SUNRISE, is_sunset=term == _SUNSET)

    def values_to_restore(
        self,
        values: MemberValues,
        held: DeviceValues,
        overtaken: Mapping[str, str],
        formatter: ValueFormatter,
    ) -> tuple[DeviceValues, str]:
        """Returns the earlier schedule to give back, and a note on what is left alone.

        The entries go back whole, or not at all. An offset that has been changed since stays.
        """
        if not values.before:
            return {}, _NONE_KNOWN
        holds_another_schedule = held.get(_ENTRIES) not in (values.before[_ENTRIES], values.asked[_ENTRIES])
        if holds_another_schedule or _ENTRIES in overtaken:
            note = f"Left alone, because it has been given another schedule since. {what_won(overtaken)}"
            return {}, note.strip()
        changed_since = [
            term
            for term in only(_OFFSETS, values.before)
            if term in overtaken or held[term] not in (values.before[term], values.asked[term])
        ]
        restoring = {term: value for term, value in values.before.items() if term not in changed_since}
        note = left_alone(changed_since, overtaken, formatter) if changed_since else ""
        return restoring, note

    def restore_request(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        command: Command = stored.load(
            self.request_class, json.dumps(terms | {"device_identification": member.device})
        )
        return command


def _terms(request: SetSchedule) -> DeviceValues:
    """Returns a request's entries and sun offsets as JSON values, by term."""
    return only((_ENTRIES, *_OFFSETS), json.loads(stored.dump(request)))


class LightScheduleChange(_ScheduleChange):
    name = "light_schedule"
    operations = (SET_LIGHT_SCHEDULE,)
    kind = ScheduleKind.LIGHT
    reading = ReadLightScheduleRequest
    request_class = light_schedules.SetScheduleRequest
    content_class = light_schedules.SetScheduleRequest


class TariffScheduleChange(_ScheduleChange):
    name = "tariff_schedule"
    operations = (SET_TARIFF_SCHEDULE,)
    kind = ScheduleKind.TARIFF
    reading = ReadTariffScheduleRequest
    request_class = tariff_schedules.SetScheduleRequest
    content_class = tariff_schedules.SetScheduleRequest


SCHEDULE_CHANGES = {change.kind: change for change in (LightScheduleChange, TariffScheduleChange)}
