"""Reading and changing the configuration."""

from collections.abc import Collection, Iterator, Sequence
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
from osgp_ws.rollout.kinds.kind import Change, Forecast, PlanningContext, RolloutKind, Verdict
from osgp_ws.rollout.model import Member
from osgp_ws.rollout.rollouts import StepResult
from osgp_ws.schedules import confirmed
from osgp_ws.schedules.guard import Guard
from osgp_ws.store.database.connections import Connection, Transaction
from osgp_ws.store.fleet import devices


class Survey(RolloutKind):
    name = "survey"
    operations = (GET_CONFIGURATION,)

    def read(self, device: str) -> Command:
        return GetConfigurationRequest(device_identification=device)

    def held(self, result: str, connection: Connection, device: str) -> DeviceValues:
        return stored.load(ConfigurationReading, result).held


class ConfigurationChange(Survey, Change):
    name = "configuration"
    operations = (SET_CONFIGURATION,)
    request = SetConfigurationRequest
    content_class = Configuration
    unknown = "have never been read: `osgp-ws drift read` does that"
    doubt = "platform address"
    advice = (
        "only a fresh registration proves it, and they do not register after a change. Make sure that it is"
        " right, for instance by restarting a changed device"
    )
    content: Configuration

    @classmethod
    def content_of(cls, request: SetConfigurationRequest) -> Configuration:
        return request.configuration or Configuration()

    def prepare(self, context: PlanningContext, count: int) -> None:
        problems = list(rules.violations(self.content))
        if problems:
            raise Problem(" ".join(problems))
        if not rules.given_fields(self.content):
            raise Problem("the Configuration is empty, so there is nothing to roll out")
        if self.content.device_fixed_ip and count > 1:
            raise Problem(f"DeviceFixedIp would give {count:,} devices the same IP address: take it out")
        for name in rules.given_fields(self.content):
            units = {
                protocol: one.units[name]
                for protocol, one in context.translations.items()
                if name in one.units
            }
            if len(set(units.values())) > 1:
                each = ", ".join(f"{unit} on {protocol}" for protocol, unit in units.items())
                raise Problem(
                    f"the unit of {rules.ELEMENT_NAMES[name]} differs ({each}): roll it out by protocol"
                )
        self._objections = {name: self._objection(one) for name, one in context.translations.items()}

    def _objection(self, translation: Translation) -> str:
        violations = list(translation.violations(self.apply("")))
        if violations:
            return " ".join(violations)
        return "" if translation.terms(self.content) else "Its protocol carries none of these fields."

    def objection(self, context: PlanningContext, device: Device) -> str:
        return self._objections[device.protocol]

    def warnings(self, context: PlanningContext, devices: Sequence[Device]) -> Iterator[str]:
        return lit_streets.check(context, self.content, devices)

    def reboots(self, context: PlanningContext, device: Device) -> bool:
        return context.translations[device.protocol].reboots_after_configuration

    def dropped(self, translation: Translation, protocol: str) -> list[str]:
        return translation.dropped(self.content)

    def forecasts(self, context: PlanningContext, devices: Sequence[Device]) -> list[Forecast]:
        asked = {name: one.terms(self.content) for name, one in context.translations.items()}
        read = configurations.last_readings(context.connection, [device.id for device in devices])
        return [
            Forecast(
                differences(
                    context.translations[one.protocol],
                    asked[one.protocol],
                    read[one.id][1].held if one.id in read else {},
                ),
                one.id in read,
            )
            for one in devices
        ]

    def apply(self, device: str) -> Command:
        return SetConfigurationRequest(device_identification=device, configuration=self.content)

    def asked(self, translation: Translation, protocol: str) -> DeviceValues:
        return translation.terms(self.content)

    def subjects(self, term: str, translation: Translation) -> list[Subject]:
        return [intents.setting(term)]

    def without(self, terms: Collection[str], translation: Translation) -> Self | None:
        kept = {}
        for name in rules.given_fields(self.content):
            alone = Configuration(**{name: getattr(self.content, name)})
            if translation.terms(alone).keys().isdisjoint(terms):
                kept[name] = getattr(self.content, name)
        rest = Configuration(**kept)
        return type(self)(rest) if translation.terms(rest) else None

    def darkening(self, judge: Guard, connection: Connection, device: str, result: str) -> str:
        if not lit_streets.concerns_lights(self.content):
            return ""
        # Its offsets are on record since the reading.
        known = devices.get(connection, device)
        reported = stored.load(ConfigurationReading, result).configuration.relay_configuration
        if reported:
            known = replace(known, relays=reported.relay_map)
        entries = confirmed.entries_of(connection, [known.id], ScheduleKind.LIGHT)[known.id]
        return lit_streets.darkening(judge, known, self.content, entries)

    def formatter(self, translation: Translation) -> ValueFormatter:
        return translation

    def verdict(
        self, member: Member, report: StepResult, translation: Translation, waited: float | None
    ) -> Verdict | None:
        if (report.registered_at or 0) > (
            report.restarted_at or 0
        ) or not translation.reboots_after_configuration:
            return Verdict()
        if waited is None:
            return None
        return Verdict(
            f"It took the values, but did not register again within {waited:g} s. {report.explanation or ''}".strip()
        )

    def unprovable(self, translation: Translation) -> DeviceValues:
        """We dial the device, so only its own registration proves that it can find us."""
        address = self.content.osgp_ip_address
        port = self.content.osgp_port_number
        platform = Configuration(osgp_ip_address=address, osgp_port_number=port)
        return {} if translation.reboots_after_configuration else translation.terms(platform)

    def restore(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        return RestoreConfigurationRequest(
            device_identification=member.device, protocol=member.protocol or "", terms=terms
        )

    def after_undo(
        self, transaction: Transaction, member: Member, relays: list[RelayMap], unsent: DeviceValues
    ) -> None:
        device_id = member.device_id or 0
        given = self.content.relay_configuration
        configurations.record(
            transaction,
            [configurations.ConfigurationChange(device_id, member.protocol or "", unsent, is_held=True)],
        )
        if given and member.change and given.relay_map == relays:
            devices.save(transaction, device_id, {"relays": member.change.relays})
