"""Reading and changing the configuration."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Self

from osgp_ws.drift import configurations
from osgp_ws.model import stored
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.configuration import (
    Configuration,
    GetConfigurationRequest,
    RelayMap,
    SetConfigurationRequest,
)
from osgp_ws.model.protocols.device_values import (
    ConfigurationReading,
    DeviceValues,
    ValueFormatter,
    differences,
)
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations import configuration_rules as rules
from osgp_ws.operations.configuration import GET_CONFIGURATION, SET_CONFIGURATION, RestoreConfigurationRequest
from osgp_ws.rollout.kinds import lit_streets
from osgp_ws.rollout.kinds.kind import Change, Forecast, PlanningContext, Survey, Verdict
from osgp_ws.rollout.member_requests import StepResult
from osgp_ws.rollout.model import Member
from osgp_ws.schedules import confirmed
from osgp_ws.schedules.guard import Guard
from osgp_ws.store.database.connections import Connection, Transaction
from osgp_ws.store.fleet import devices


class ConfigurationSurvey(Survey):
    name = "survey"
    operations = (GET_CONFIGURATION,)

    def read_request(self, device: str) -> Command:
        return GetConfigurationRequest(device_identification=device)

    def held_values(self, result: str, connection: Connection, device: str) -> DeviceValues:
        return stored.load(ConfigurationReading, result).held


class ConfigurationChange(ConfigurationSurvey, Change):
    name = "configuration"
    operations = (SET_CONFIGURATION,)
    request_class = SetConfigurationRequest
    content_class = Configuration
    never_read_remark = "have never been read: `osgp-ws drift read` does that"
    unprovable_subject = "platform address"
    verification_advice = (
        "only a fresh registration proves it, and they do not register after a change. Make sure that it is"
        " right, for instance by restarting a changed device"
    )
    content: Configuration

    @classmethod
    def content_of(cls, request: SetConfigurationRequest) -> Configuration:
        return request.configuration or Configuration()

    def prepare(self, context: PlanningContext, count: int) -> None:
        """Refuses a configuration that is invalid, empty or ambiguous, and finds the protocols that cannot take it."""
        problems = list(rules.violations(self.content))
        if problems:
            raise Problem(" ".join(problems))
        if not rules.given_fields(self.content):
            raise Problem("the Configuration is empty, so there is nothing to roll out")
        if self.content.device_fixed_ip and count > 1:
            raise Problem(f"DeviceFixedIp would give {count:,} devices the same IP address: take it out")
        for field_name in rules.given_fields(self.content):
            _check_same_unit(field_name, context.translations)
        self._skip_reasons = {
            protocol: self._reason_to_skip_protocol(translation)
            for protocol, translation in context.translations.items()
        }

    def _reason_to_skip_protocol(self, translation: Translation) -> str:
        """Returns why this protocol's devices cannot take the configuration, or ""."""
        violations = list(translation.violations(self.change_request("")))
        if violations:
            return " ".join(violations)
        return "" if translation.terms(self.content) else "Its protocol carries none of these fields."

    def reason_to_skip(self, context: PlanningContext, device: Device) -> str:
        return self._skip_reasons[device.protocol]

    def warnings(self, context: PlanningContext, devices: Sequence[Device]) -> Iterator[str]:
        return lit_streets.check(context, self.content, devices)

    def reboots(self, context: PlanningContext, device: Device) -> bool:
        return context.translations[device.protocol].reboots_after_configuration

    def dropped_elements(self, translation: Translation, protocol: str) -> list[str]:
        return translation.dropped(self.content)

    def forecasts(self, context: PlanningContext, devices: Sequence[Device]) -> list[Forecast]:
        """Compares the configuration with each device's last reading."""
        asked_by_protocol = {
            protocol: translation.terms(self.content)
            for protocol, translation in context.translations.items()
        }
        readings = configurations.last_readings(context.connection, [device.id for device in devices])
        forecasts = []
        for device in devices:
            _, reading = readings.get(device.id, (None, None))
            held = reading.held if reading else {}
            changes = differences(
                context.translations[device.protocol], asked_by_protocol[device.protocol], held
            )
            forecasts.append(Forecast(changes, is_known=reading is not None))
        return forecasts

    def change_request(self, device: str) -> Command:
        return SetConfigurationRequest(device_identification=device, configuration=self.content)

    def asked_values(self, translation: Translation, protocol: str) -> DeviceValues:
        return translation.terms(self.content)

    def subjects(self, term: str, translation: Translation) -> list[Subject]:
        return [intents.setting(term)]

    def without(self, terms: Collection[str], translation: Translation) -> Self | None:
        """Returns a change of only the fields that set none of these terms, or None if none is left."""
        kept_fields = {}
        for name in rules.given_fields(self.content):
            only_this_field = Configuration(**{name: getattr(self.content, name)})
            if translation.terms(only_this_field).keys().isdisjoint(terms):
                kept_fields[name] = getattr(self.content, name)
        rest = Configuration(**kept_fields)
        return type(self)(rest) if translation.terms(rest) else None

    def darkening_cause(self, guard: Guard, connection: Connection, device: str, result: str) -> str:
        """Returns how the configuration would put out the lights, given the relays just reported."""
        if not lit_streets.concerns_lights(self.content):
            return ""
        # The reading has already put its sun offsets in our record.
        subject = devices.get(connection, device)
        reported_relays = stored.load(ConfigurationReading, result).configuration.relay_configuration
        if reported_relays:
            subject = replace(subject, relays=reported_relays.relay_map)
        entries = confirmed.entries_of(connection, [subject.id], ScheduleKind.LIGHT)[subject.id]
        return lit_streets.darkening_cause(guard, subject, self.content, entries)

    def formatter(self, translation: Translation) -> ValueFormatter:
        return translation

    def verdict(
        self, member: Member, step_result: StepResult, translation: Translation, timed_out_after: float | None
    ) -> Verdict | None:
        """Waits until a device that reboots after a change has registered again, and fails it if it does not."""
        has_registered_again = (step_result.registered_at or 0) > (step_result.restarted_at or 0)
        if has_registered_again or not translation.reboots_after_configuration:
            return Verdict()
        if timed_out_after is None:
            return None
        problem = f"It took the values, but did not register again within {timed_out_after:g} s."
        return Verdict(f"{problem} {step_result.explanation or ''}".strip())

    def unprovable_values(self, translation: Translation) -> DeviceValues:
        """Returns the platform's address and port, on a protocol that does not reboot after a change.

        We dial the device, so only its own registration proves that it can find us.
        """
        address = self.content.osgp_ip_address
        port = self.content.osgp_port_number
        platform = Configuration(osgp_ip_address=address, osgp_port_number=port)
        return {} if translation.reboots_after_configuration else translation.terms(platform)

    def restore_request(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        return RestoreConfigurationRequest(
            device_identification=member.device, protocol=member.protocol or "", terms=terms
        )

    def after_undo(
        self, transaction: Transaction, member: Member, relays: list[RelayMap], unsent: DeviceValues
    ) -> None:
        """Records the earlier values as asked for, and puts back our record of the relays if the rollout set it."""
        device_id = member.device_id or 0
        earlier = configurations.ConfigurationUpdate(
            device_id, member.protocol or "", asked=unsent, is_held=True
        )
        configurations.record(transaction, [earlier])
        rolled_out = self.content.relay_configuration
        if rolled_out and member.change and rolled_out.relay_map == relays:
            devices.save(transaction, device_id, {"relays": member.change.relays})


def _check_same_unit(field_name: str, translations: Mapping[str, Translation]) -> None:
    """Raises a Problem if these protocols take a field's value in different units."""
    units = {
        protocol: translation.units[field_name]
        for protocol, translation in translations.items()
        if field_name in translation.units
    }
    if len(set(units.values())) > 1:
        each = ", ".join(f"{unit} on {protocol}" for protocol, unit in units.items())
        raise Problem(
            f"the unit of {rules.ELEMENT_NAMES[field_name]} differs ({each}): roll it out by protocol"
        )
