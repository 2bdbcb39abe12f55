"""Reads a request out of a file: a whole envelope, or just the element that matters."""

from pathlib import Path

from lxml import etree

from osgp_ws import operations
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages import devices, firmware, light_schedules, tariff_schedules
from osgp_ws.model.messages.configuration import SetConfigurationRequest
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.configuration_rules import ELEMENT_NAMES
from osgp_ws.soap.wire import codec, contract, documents

_POSITIONS = {name: position for position, name in enumerate(ELEMENT_NAMES.values())}
_KINDS: dict[str, type[Command]] = {
    "Configuration": SetConfigurationRequest,
    "SetScheduleRequest": light_schedules.SetScheduleRequest,
    "UpdateFirmwareRequest": firmware.UpdateFirmwareRequest,
    "SetEventNotificationsRequest": devices.SetEventNotificationsRequest,
}


def read_file(file: Path) -> Command:
    try:
        return read(file.read_bytes())
    except Problem as problem:
        raise Problem(f"{file}: {problem}") from None


def read(data: bytes, charset: str | None = None) -> Command:
    """With the envelope's `scheduled_time`, but not its headers or its device."""
    if not data.strip():
        raise Problem("the configuration is empty")
    root = documents.parse(data, charset)
    found = list(root.iter(*(f"{{*}}{name}" for name in _KINDS)))
    if len(found) != 1:
        raise Problem(
            "expected a SetConfiguration envelope, or one Configuration element; or else one SetSchedule,"
            " UpdateFirmware or SetEventNotifications"
        )
    name = etree.QName(found[0])
    kind = _KINDS[etree.QName(found[0]).localname]
    if kind is SetConfigurationRequest:
        parts = [found[0], *found[0].itersiblings("{*}scheduled_time")]
        # Written by hand, it may have no namespace at all, and its fields in any order.
        found[0][:] = sorted(found[0], key=lambda field: _POSITIONS.get(etree.QName(field).localname, 0))
    else:
        parts = [part for part in found[0] if etree.QName(part).localname != "DeviceIdentification"]
        kind = tariff_schedules.SetScheduleRequest if found[0].find("*/{*}TariffValue") is not None else kind
    own = codec.namespace_of(kind)
    family = contract.LEGACY if name.namespace == contract.LEGACY.translate(own) else contract.CURRENT
    namespace = family.translate(own)
    request = etree.Element(f"{{{namespace}}}{kind.__name__}")
    etree.SubElement(request, f"{{{namespace}}}DeviceIdentification").text = "any"
    for part in parts:
        part.tail = None
        request.append(part)
    for element in request.iter("{}*"):
        element.tag = f"{{{namespace}}}{element.tag!s}"
    command = codec.read(request, kind, family, is_large=True)
    # A configuration's rules are worded by its rollout.
    if kind is not SetConfigurationRequest and (broken := list(operations.of(command).rules(command))):
        raise Problem(" ".join(f"{violation.rstrip('.')}." for violation in broken))
    return command
