"""Light and tariff schedules. OSLP cannot read one back, so there our own record stands in for the device."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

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
from osgp_ws.rollout.kinds.kind import Change, Forecast, PlanningContext, RolloutKind, left_alone, what_won
from osgp_ws.rollout.model import Member, MemberState, MemberValues
from osgp_ws.schedules import confirmed, guard, warnings
from osgp_ws.schedules.forecast import ScheduleForecast
from osgp_ws.schedules.guard import Guard
from osgp_ws.schedules.year import Year
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices

# The terms. The last two are the request's own fields.
_ENTRIES = "schedules"
_IS_WHOLE = "is_whole"
_SUNRISE = "astronomical_sunrise_offset"
_SUNSET = "astronomical_sunset_offset"
_OFFSETS = (_SUNRISE, _SUNSET)
_LABELS = dict(
    zip(
        (_ENTRIES, _IS_WHOLE, *_OFFSETS),
        ("the schedule", "what it holds", "the sunrise offset", "the sunset offset"),
        strict=True,
    )
)
_NONE_KNOWN = "No earlier schedule of it is known."


class _ScheduleSurvey(RolloutKind):
    kind: ClassVar[ScheduleKind]
    reading: ClassVar[type[ReadSchedule]]

    def read(self, device: str) -> Command:
        return self.reading(device_identification=device)

    def held(self, result: str, connection: Connection, device: str) -> DeviceValues:
        """Our record has been held against the reading by now."""
        reading = stored.load(ScheduleReading, result)
        known = devices.get(connection, device)
        kept = confirmed.kept(connection, known.id)[self.kind]
        held: DeviceValues = dict(zip(_OFFSETS, (reading.sunrise_offset, reading.sunset_offset), strict=True))
        if kept.entries:
            # An earlier release dropped date ranges, so this is what it holds and can be given back.
            entries = list(map(definition_of(known.protocol).entry_as_held, kept.entries))
            held |= _terms(self.kind.request(entries)) | {_IS_WHOLE: not kept.may_be_incomplete}
        return held


class ScheduleSurvey(_ScheduleSurvey):
    name = "schedule_survey"
    operations = (READ_LIGHT_SCHEDULE,)
    kind = ScheduleKind.LIGHT
    reading = ReadLightScheduleRequest


class _ScheduleChange(_ScheduleSurvey, Change):
    noun = "the schedule"
    unknown = "have no known schedule to compare with"
    content: SetSchedule
    _schedule_forecast: ScheduleForecast

    @classmethod
    def content_of(cls, request: SetSchedule) -> SetSchedule:
        return replace(request, scheduled_time=None)

    def prepare(self, context: PlanningContext, count: int) -> None:
        self._schedule_forecast = ScheduleForecast(context.settings, context.first_night)

    def objection(self, context: PlanningContext, device: Device) -> str:
        relays = assumed_relays(device)
        rule_context = RuleContext(context.settings, definition_of(device.protocol), list, lambda: relays)
        try:
            self.operations[0].check(self.content, rule_context, context.translations[device.protocol])
        except Refusal as refusal:
            return refusal.detail.inner_message.removeprefix("Validation Exception, violations: ").rstrip(
                "; "
            )
        return (
            "It has no tariff relay."
            if self.kind is ScheduleKind.TARIFF and device.device_type == "PSLD"
            else ""
        )

    def warnings(self, context: PlanningContext, devices: Sequence[Device]) -> Iterator[str]:
        if self.kind is ScheduleKind.LIGHT:
            yield from self._guard(context, devices)
        if devices:
            yield from warnings.of(self._schedule_forecast.year(self.content, devices[0]), with_drops=False)
        if any(schedules.offsets(self.content)):
            for protocol, count in Counter(device.protocol for device in devices).items():
                if definition_of(protocol).seconds_per_offset_unit == 1:
                    yield f"The {count:,} {protocol} device(s) take the offsets as seconds, not minutes."

    def _guard(self, context: PlanningContext, devices: Sequence[Device]) -> Iterator[str]:
        judge = Guard(context.settings, context.first_night)
        for device in () if context.allows_dark else devices:
            cause = self._darkening(judge, device)
            if cause:
                lit_streets.refuse(cause)
        yield from judge.later_warnings(self.content, devices)
        named = {value.index for entry in schedules.entries(self.content, []) for value in entry.light_value}
        for index in sorted(filter(None, named)):
            lacking = [one for one in devices if index not in light_indexes(assumed_relays(one))]
            if lacking:
                example = lacking[0].identification
                yield f"Relay {index} is no light relay of {len(lacking):,} device(s), such as {example}."

    def _darkening(self, judge: Guard, device: Device) -> str:
        dark = judge.dark_nights(self.content, device)
        return f"under this schedule {guard.in_words(dark, device)}" if dark else ""

    def darkening(self, judge: Guard, connection: Connection, device: str, result: str) -> str:
        if self.kind is not ScheduleKind.LIGHT:
            return ""
        # Its offsets are on record since the reading.
        known = devices.get(connection, device)
        reported = stored.load(ScheduleReading, result).relays
        return self._darkening(judge, replace(known, relays=reported or known.relays))

    def reboots(self, context: PlanningContext, device: Device) -> bool:
        """New offsets are a change of configuration."""
        offsets = zip(
            schedules.offsets(self.content), (device.sunrise_offset, device.sunset_offset), strict=True
        )
        has_new_offset = any(given not in (None, kept) for given, kept in offsets)
        return has_new_offset and context.translations[device.protocol].reboots_after_configuration

    def year(self, device: Device) -> Year:
        return self._schedule_forecast.year(self.content, device)

    def dropped(self, translation: Translation, protocol: str) -> list[str]:
        return definition_of(protocol).dropped_from_schedule(schedules.entries(self.content, []))

    def forecasts(self, context: PlanningContext, devices: Sequence[Device]) -> list[Forecast]:
        earlier = confirmed.entries_of(context.connection, [device.id for device in devices], self.kind)
        return [self._forecast(device, earlier.get(device.id)) for device in devices]

    def _forecast(self, device: Device, entries: Any) -> Forecast:
        after = self._schedule_forecast.hours(self.content, device)
        before = self._schedule_forecast.hours(self.kind.request(entries), device) if entries else None
        what = "burning hours" if self.kind is ScheduleKind.LIGHT else "hours of high tariff"
        changes = [
            Comparison(
                f"{what} a year, relay {index}",
                f"{after.get(index, 0):,.0f}",
                None if before is None else f"{before.get(index, 0):,.0f}",
                True,
            )
            for index in sorted({*after, *(before or ())})
        ]
        return Forecast([one for one in changes if one.asked != one.reported], before is not None)

    def no_way_back(self, context: PlanningContext, devices: Sequence[Device]) -> dict[str, str]:
        known = confirmed.having_one(context.connection, [device.id for device in devices], self.kind)
        return {device.identification: _NONE_KNOWN for device in devices if device.id not in known}

    def apply(self, device: str) -> Command:
        return replace(self.content, device_identification=device)

    def asked(self, translation: Translation, protocol: str) -> DeviceValues:
        return _terms(self.content) | {_IS_WHOLE: True}

    def earlier(self, asked: DeviceValues, held: DeviceValues) -> DeviceValues:
        return only(asked, held) | {_IS_WHOLE: True} if _ENTRIES in held else {}

    def formatter(self, translation: Translation) -> ValueFormatter:
        return self

    def label(self, term: str) -> str:
        return _LABELS[term]

    def text(self, term: str, value: Any) -> str:
        if term == _IS_WHOLE:
            return "that schedule" if value else "something else"
        return f"one of {len(value)} entries" if term == _ENTRIES else str(value)

    def success(self, protocol: str) -> MemberState:
        return MemberState.VERIFIED if definition_of(protocol).can_read_schedule else MemberState.CONFIRMED

    def subjects(self, term: str, translation: Translation) -> list[Subject]:
        if term not in _OFFSETS:
            return [self.kind.subject]
        return offsets_set(translation, is_sunrise=term == _SUNRISE, is_sunset=term == _SUNSET)

    def restoring(
        self,
        change: MemberValues,
        held: DeviceValues,
        overtaken: Mapping[str, str],
        formatter: ValueFormatter,
    ) -> tuple[DeviceValues, str]:
        """The entries go back whole, or not at all. An offset that has been changed since stays."""
        if not change.before:
            return {}, _NONE_KNOWN
        is_another = held.get(_ENTRIES) not in (change.before[_ENTRIES], change.asked[_ENTRIES])
        if is_another or _ENTRIES in overtaken:
            note = f"Left alone, because it has been given another schedule since. {what_won(overtaken)}"
            return {}, note.strip()
        changed_since = [
            term
            for term in only(_OFFSETS, change.before)
            if term in overtaken or held[term] not in (change.before[term], change.asked[term])
        ]
        restoring = {term: value for term, value in change.before.items() if term not in changed_since}
        return restoring, left_alone(changed_since, overtaken, formatter) if changed_since else ""

    def restore(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        command: Command = stored.load(
            self.request, json.dumps(terms | {"device_identification": member.device})
        )
        return command


def _terms(request: SetSchedule) -> DeviceValues:
    return only((_ENTRIES, *_OFFSETS), json.loads(stored.dump(request)))


class LightScheduleChange(_ScheduleChange):
    name = "light_schedule"
    operations = (SET_LIGHT_SCHEDULE,)
    kind = ScheduleKind.LIGHT
    reading = ReadLightScheduleRequest
    request = content_class = light_schedules.SetScheduleRequest


class TariffScheduleChange(_ScheduleChange):
    name = "tariff_schedule"
    operations = (SET_TARIFF_SCHEDULE,)
    kind = ScheduleKind.TARIFF
    reading = ReadTariffScheduleRequest
    request = content_class = tariff_schedules.SetScheduleRequest
