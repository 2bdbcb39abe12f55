"""OSLP's configuration messages as terms: the fields on the wire, with bytes as numbers and enums by name."""

from collections.abc import Iterable
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from osgp_ws.model.protocols.device_values import DeviceValues, plain_text
from osgp_ws.oslp import clock_rules

_ADDRESSES = ("deviceFixIpValue", "netMask", "gateWay", "ospgIpAddress")
_IN_SECONDS = ("timeSyncFrequency", "communicationTimeout", "astroGateSunRiseOffset", "astroGateSunSetOffset")


def of(message: Any) -> DeviceValues:
    """Returns a message's values in a form that is equal wherever the device would behave the same."""
    terms = _plain_fields(message)
    terms.pop("status", None)
    for block in ("daliConfiguration", "relayConfiguration"):
        terms.get(block, {}).get("addressMap", []).sort(key=lambda entry: entry.get("index", []))
    for link in terms.get("relayLinking", []):
        link.setdefault("indicesOfControlledRelaysOn", [])
        link.setdefault("indicesOfControlledRelaysOff", [])
    return terms


def defaults(message: Any) -> DeviceValues:
    """Returns the protocol's defaults for the fields that a message leaves out."""
    fields = message.DESCRIPTOR.fields
    return {f.name: f.default_value for f in fields if f.has_default_value and not message.HasField(f.name)}


def _plain_fields(message: Any) -> DeviceValues:
    """Converts the fields that a protobuf message has to plain JSON values."""
    # Not protobuf's json_format: this runs for every request, and that takes several times as long.
    terms = {}
    for field, value in message.ListFields():
        if field.is_repeated:
            terms[field.name] = [_plain(field, one) for one in value]
        # A string that is not UTF-8 comes as bytes, and could not be sent back.
        elif field.type != FieldDescriptor.TYPE_STRING or isinstance(value, str):
            terms[field.name] = _plain(field, value)
    return terms


def _plain(field: Any, value: Any) -> Any:
    if isinstance(value, bytes):
        return list(value)
    if isinstance(value, int):
        return field.enum_type.values_by_number[value].name if field.enum_type else value
    return value if isinstance(value, str) else _plain_fields(value)


def as_fields(terms: DeviceValues, kind: Descriptor) -> dict[str, Any]:
    """Converts values back to the fields that a message of this kind is made from."""

    def one(field: Any, value: Any) -> Any:
        if field.message_type:
            return as_fields(value, field.message_type)
        return bytes(value) if field.type == FieldDescriptor.TYPE_BYTES else value

    fields = {}
    for name, value in terms.items():
        field = kind.fields_by_name[name]
        fields[name] = [one(field, each) for each in value] if field.is_repeated else one(field, value)
    return fields


def text(term: str, value: Any) -> str:
    """Puts one field's value into words, with its unit."""
    if term in _ADDRESSES:
        return _joined(value, ".")
    if term in _IN_SECONDS:
        return f"{value} s"
    if term in ("summerTimeDetails", "winterTimeDetails"):
        value = clock_rules.in_words(str(value)) or value
    if term == "switchingDelay":
        return _joined(value, ", ")
    if term == "relayLinking":
        return _joined(map(_link_text, value), "; ")
    if isinstance(value, dict):
        return _joined(map(_output_text, value.get("addressMap", [])), "; ")
    return plain_text(value) or "empty"


def _joined(values: Iterable[object], separator: str = " ") -> str:
    return separator.join(map(str, values)) or "none"


def _output_text(entry: DeviceValues) -> str:
    kind = entry.get("relayType", "RT_NOT_SET").replace("RT_NOT_SET", "light")
    return f"{_joined(entry.get('index', []))}: {kind} at address {_joined(entry.get('address', []))}"


def _link_text(link: DeviceValues) -> str:
    master = f"{_joined(link.get('masterRelayIndex', []))} {'on' if link.get('masterRelayOn') else 'off'}"
    on = _joined(link["indicesOfControlledRelaysOn"])
    off = _joined(link["indicesOfControlledRelaysOff"])
    return f"{master} turns {on} on and {off} off"
