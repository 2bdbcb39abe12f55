"""Changing a device's firmware, and reading its version."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from osgp_ws.model import clock, errors
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import owner_or
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.fleet.firmware import Location, Update, Versions
from osgp_ws.model.messages import firmware as soap
from osgp_ws.model.queue import intents
from osgp_ws.operations.declaration import Changes, Operation, OutgoingRequest, Poll, RuleContext, WriteAhead
from osgp_ws.operations.services import FIRMWARE_MANAGEMENT
from osgp_ws.settings import Settings

_NOT_COUNTED = (soap.FirmwareModuleType.ACTIVE_FIRMWARE, soap.FirmwareModuleType.SIMPLE_VERSION_INFO)


@dataclass(slots=True, kw_only=True)
class CheckFirmwareRequest:
    """Our own reading of the version, after an update."""

    device_identification: str


ReadVersions = soap.GetFirmwareVersionRequest | CheckFirmwareRequest


def location(command: soap.UpdateFirmwareRequest, settings: Settings) -> Location:
    if settings.firmware_url is None:
        raise errors.invalid("The platform has no OSGP_WS_FIRMWARE_URL, from which devices fetch firmware.")
    return Location(settings.firmware_url, command.firmware_identification)


def modules(command: soap.UpdateFirmwareRequest) -> list[str]:
    """Returns the modules that the request names, for a protocol that updates by module."""
    return [one.value for one in dict.fromkeys(command.firmware_module_type) if one not in _NOT_COUNTED]


def _leaves_its_folder(command: soap.UpdateFirmwareRequest) -> Iterator[str]:
    path = command.firmware_identification
    if ".." in path.lower().replace("%2e", ".") or "\\" in path or not path.isprintable():
        yield "FirmwareIdentification must be a path without .., a backslash or control characters."


def _unfetchable(command: soap.UpdateFirmwareRequest, context: RuleContext) -> Iterable[str]:
    where = location(command, context.settings)
    if context.is_for_other_model(where.file):
        raise errors.firmware_of_other_model(where.file)
    return context.protocol.firmware_url_violations(where)


def _followed(
    command: soap.UpdateFirmwareRequest | soap.SwitchFirmwareRequest, order: OutgoingRequest
) -> Changes:
    """Returns what to store before a change of firmware is sent, so that it is followed until the version is known."""
    update = Update(
        path=None,
        correlation_uid=order.correlation_uid,
        organisation=order.organisation,
        ordered_at=order.at,
        due_at=order.at + clock.from_seconds(order.settings.firmware_wait),
    )
    if isinstance(command, soap.UpdateFirmwareRequest):
        update.path = command.firmware_identification
        if order.protocol.updates_firmware_by_module:
            update.module = next(iter(modules(command)), None)

    def on_top(device: Device) -> Update:
        return replace(
            update, earlier=device.firmware_update and replace(device.firmware_update, earlier=None)
        )

    return {"firmware_update": on_top, "firmware_check_at": update.due_at}


def _versions(versions: Versions, _: bool) -> dict[str, Any]:
    listed = [
        soap.FirmwareVersion(firmware_module_type=soap.FirmwareModuleType(module), version=version)
        for module, version in versions.modules.items()
    ]
    return {"firmware_version": listed}


_operation = partial(Operation, service=FIRMWARE_MANAGEMENT, permission=owner_or(Group.FIRMWARE))
_changing = partial(
    _operation,
    is_repeatable=False,
    sets=lambda *_: [intents.FIRMWARE],
    write_ahead=WriteAhead(
        _followed,
        {"firmware_update": lambda device: device.firmware_update and device.firmware_update.earlier},
    ),
)

UPDATE_FIRMWARE = _changing(
    name="UpdateFirmware",
    request=soap.UpdateFirmwareRequest,
    poll=Poll(message_type="UPDATE_FIRMWARE"),
    rules=_leaves_its_folder,
    objections=_unfetchable,
)
SWITCH_FIRMWARE = _changing(
    name="SwitchFirmware",
    request=soap.SwitchFirmwareRequest,
    poll=Poll(message_type="SWITCH_FIRMWARE"),
    rules=lambda command: [] if command.version.strip() else ["Version must not be empty."],
)
GET_FIRMWARE_VERSION = _operation(
    name="GetFirmwareVersion",
    request=soap.GetFirmwareVersionRequest,
    poll=Poll(message_type="GET_FIRMWARE_VERSION", fields=_versions),
    result=Versions,
)
CHECK_FIRMWARE = _operation(
    name="CheckFirmware", service=None, request=CheckFirmwareRequest, result=Versions, is_notified=False
)
