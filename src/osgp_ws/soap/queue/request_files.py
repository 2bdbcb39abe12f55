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
    """Reads the one request that a document holds, with its `scheduled_time` but not its headers or its device."""
    if not data.strip():
        raise Problem("the configuration is empty")
    element = _the_request_in(documents.parse(data, charset))
    kind = _kind_of(element)
    namespace = codec.namespace_of(kind)
    is_legacy = etree.QName(element).namespace == contract.LEGACY.translate(namespace)
    family = contract.LEGACY if is_legacy else contract.CURRENT
    request = _whole_request(kind, family.translate(namespace), _content_of(element, kind))
    command = codec.read(request, kind, family, is_large=True)
    # A configuration's rules are worded by its rollout.
    violations = [] if kind is SetConfigurationRequest else list(operations.of(command).rules(command))
    if violations:
        raise Problem(" ".join(f"{violation.rstrip('.')}." for violation in violations))
    return command


def _the_request_in(root: etree._Element) -> etree._Element:
    found = list(root.iter(*(f"{{*}}{name}" for name in _KINDS)))
    if len(found) != 1:
        raise Problem(
            "expected a SetConfiguration envelope, or one Configuration element; or else one SetSchedule,"
            " UpdateFirmware or SetEventNotifications"
        )
    return found[0]


def _kind_of(element: etree._Element) -> type[Command]:
    """Returns the request's class. Light and tariff schedules share a name, so their values tell them apart."""
    kind = _KINDS[etree.QName(element).localname]
    if kind is not SetConfigurationRequest and element.find("*/{*}TariffValue") is not None:
        return tariff_schedules.SetScheduleRequest
    return kind


def _content_of(element: etree._Element, kind: type[Command]) -> list[etree._Element]:
    """Returns the elements that follow the device's identification in a whole request."""
    if kind is not SetConfigurationRequest:
        return [part for part in element if etree.QName(part).localname != "DeviceIdentification"]
    # Written by hand, a configuration may have its fields in any order.
    element[:] = sorted(element, key=lambda field: _POSITIONS.get(etree.QName(field).localname, 0))
    return [element, *element.itersiblings("{*}scheduled_time")]


def _whole_request(kind: type[Command], namespace: str, content: list[etree._Element]) -> etree._Element:
    """Builds a request that the schema can check: for any device, and with the namespace where none was written."""
    request = etree.Element(f"{{{namespace}}}{kind.__name__}")
    etree.SubElement(request, f"{{{namespace}}}DeviceIdentification").text = "any"
    for part in content:
        part.tail = None
        request.append(part)
    for element in request.iter("{}*"):
        element.tag = f"{{{namespace}}}{element.tag!s}"
    return request
