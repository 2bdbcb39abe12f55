"""A device's configuration."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import owner_or
from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.messages import configuration as soap
from osgp_ws.model.protocols.device_values import ConfigurationReading, DeviceValues
from osgp_ws.model.protocols.link import Target, Translation
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Subject
from osgp_ws.operations import configuration_rules
from osgp_ws.operations.declaration import Changes, Operation, Poll, RuleContext
from osgp_ws.operations.services import CONFIGURATION_MANAGEMENT


@dataclass(kw_only=True)
class RestoreConfigurationRequest:
    """Gives a device back values that it once reported. A rollout's undo sends it."""

    device_identification: str
    protocol: str
    terms: DeviceValues


def _rules(command: soap.SetConfigurationRequest) -> Iterator[str]:
    if command.configuration is None:
        yield "The Configuration element is missing, so there is nothing to send."
    else:
        yield from configuration_rules.violations(command.configuration)


def fields_set(given: soap.Configuration | None, translation: Translation) -> list[Subject]:
    return [intents.setting(term) for term in translation.terms(given or soap.Configuration())]


def _offsets(given: soap.Configuration, device: Target) -> Changes:
    return device.new_offsets(given.astro_gate_sun_rise_offset, given.astro_gate_sun_set_offset)


def _taken(command: soap.SetConfigurationRequest, _: None, device: Target) -> Changes:
    given = command.configuration or soap.Configuration()
    relays = given.relay_configuration.relay_map if given.relay_configuration else device.relays
    return {**_offsets(given, device), **({"relays": relays} if relays != device.relays else {})}


def _other_protocol(command: RestoreConfigurationRequest, context: RuleContext) -> Iterator[str]:
    if command.protocol != context.protocol.name:
        yield f"These values are in the terms of {command.protocol}, but the device now speaks {context.protocol.name}."


def _shown(reading: ConfigurationReading, is_legacy: bool) -> dict[str, Any]:
    retired: dict[str, Any] = {} if is_legacy else dict.fromkeys(configuration_rules.RETIRED_FIELDS)
    return {"configuration": replace(reading.configuration, **retired)}


def _wrapped(fault: FaultDetail) -> FaultDetail:
    return FaultDetail(fault.message, "UNKNOWN", inner_message=fault.message)


# Reading a configuration takes the same right as setting one.
TO_CONFIGURE = owner_or(Group.CONFIGURATION)

SET_CONFIGURATION = Operation(
    name="SetConfiguration",
    service=CONFIGURATION_MANAGEMENT,
    request=soap.SetConfigurationRequest,
    permission=TO_CONFIGURE,
    poll=Poll(message_type="SET_CONFIGURATION", announces_change=True),
    rules=_rules,
    sets=lambda command, translation: fields_set(command.configuration, translation),
    stores=_taken,
)
RESTORE_CONFIGURATION = Operation(
    name="RestoreConfiguration",
    service=None,
    request=RestoreConfigurationRequest,
    permission=TO_CONFIGURE,
    objections=_other_protocol,
    sets=lambda command, _: map(intents.setting, command.terms),
)
GET_CONFIGURATION = Operation(
    name="GetConfiguration",
    service=CONFIGURATION_MANAGEMENT,
    request=soap.GetConfigurationRequest,
    permission=TO_CONFIGURE,
    poll=Poll(message_type="GET_CONFIGURATION", fields=_shown, fault=_wrapped),
    result=ConfigurationReading,
    stores=lambda _, reading, device: _offsets(reading.configuration, device),
)
SWITCH_CONFIGURATION = Operation(
    name="SwitchConfiguration",
    service=CONFIGURATION_MANAGEMENT,
    request=soap.SwitchConfigurationRequest,
    permission=TO_CONFIGURE,
    poll=Poll(message_type="SWITCH_CONFIGURATION_BANK"),
    sets=lambda *_: [intents.CONFIGURATION],
)
