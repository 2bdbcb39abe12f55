"""What an operator may set on a device, checked once for commands and imports alike."""

import ipaddress
import re
from datetime import datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
)
from pydantic_core import from_json

from osgp_ws.model import clock, network
from osgp_ws.model.errors import Problem
from osgp_ws.model.fields import Fields, Text, member
from osgp_ws.model.fleet import keys
from osgp_ws.model.fleet.devices import has_repeats
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.messages.devices import (
    DeviceLifecycleStatus,
    Ean,
    RelayStatus,
)
from osgp_ws.protocols import GXF_PROTOCOLS, DeviceProtocol


def protocol_name(name: object) -> str:
    """Returns our name for a protocol, from ours or GXF's in any case."""
    return GXF_PROTOCOLS.get(str(name).upper(), str(name).lower())


def _public_key(text: str) -> str:
    try:
        return keys.public_text(keys.read_public(text))
    except Problem as problem:
        raise ValueError(str(problem)) from None


def _host(text: str) -> str:
    # As PostgreSQL prints an inet.
    text = text.removesuffix("/32")
    if re.fullmatch(r"[0-9.]+|.*:.*", text):
        return network.unmapped(str(ipaddress.ip_address(text)))
    if not re.fullmatch(r"(?:[A-Za-z0-9_-]{1,63}(?:\.|$))+", text):
        raise ValueError("expected an IP address or a host name")
    return text


def _uid(text: str) -> str:
    if not re.fullmatch("[A-Za-z0-9+/]{16}", text):
        raise ValueError("expected 12 bytes as 16 characters of base64")
    return text


def _moment(text: str) -> clock.Millis:
    try:
        return clock.to_millis(datetime.fromisoformat(re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text)))
    except ValueError:
        raise ValueError(
            "expected a date with the year first, such as 2024-01-31 or 2024-01-31 12:00:00"
        ) from None


def _list(value: Any) -> Any:
    return from_json(value) if isinstance(value, str) else value or []


def _eans(eans: list[Ean]) -> list[Ean]:
    if any(not 10**17 <= ean.code < 10**18 for ean in eans):
        raise ValueError("an EAN has 18 digits")
    return eans


def _relays(relays: list[RelayMap]) -> list[RelayMap]:
    if any(not (0 <= relay.index < 2**31 and 0 <= relay.address < 2**31) for relay in relays):
        raise ValueError("a relay's index or address is out of range")
    if has_repeats(relays):
        raise ValueError("two relays have the same index or address")
    return relays


Short = Annotated[int, Field(ge=-(2**15), lt=2**15)]
Moment = Annotated[int, BeforeValidator(_moment)]


class DeviceFields(Fields):
    protocol: Annotated[DeviceProtocol, BeforeValidator(protocol_name)] = DeviceProtocol.OSLP
    device_type: Text | None = None
    is_activated: bool = False
    in_maintenance: bool = False
    device_lifecycle_status: Annotated[DeviceLifecycleStatus, member(DeviceLifecycleStatus)] = (
        DeviceLifecycleStatus.NEW_IN_INVENTORY
    )
    network_address: Annotated[Text, AfterValidator(_host)] | None = None
    host: Annotated[Text, AfterValidator(_host)] | None = None
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    public_key: Annotated[str, BeforeValidator(_public_key)] | None = None
    device_uid: Annotated[str, AfterValidator(_uid)] | None = None
    sequence_number: Annotated[int, Field(ge=0, le=65535)] | None = None
    alias: Text | None = None
    container_city: Text | None = None
    container_street: Text | None = None
    container_number: Annotated[int, Field(ge=-(2**31), lt=2**31)] | None = None
    container_number_addition: Text | None = None
    container_postal_code: Text | None = None
    container_municipality: Text | None = None
    gps_latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    gps_longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    technical_installation_date: Moment | None = None
    last_contact_at: Moment | None = None
    mast_segment: Text | None = None
    batch_number: Short | None = None
    has_schedule: bool = False
    manufacturer: Annotated[Text, StringConstraints(max_length=50)] | None = None
    manufacturer_code: Annotated[Text, StringConstraints(max_length=4)] | None = None
    manufacturer_uses_prefix: bool = False
    model_code: Text | None = None
    model_description: Text | None = None
    firmware_communication: Text | None = None
    firmware_functional: Text | None = None
    firmware_security: Text | None = None
    firmware_m_bus: Text | None = None
    firmware_module_active: Text | None = None
    firmware_active_firmware: Text | None = None
    sensor_description: Text | None = None
    sensor_code: Text | None = None
    sensor_color: Text | None = None
    sensor_digital_input: Short | None = None
    relays: Annotated[list[RelayMap], BeforeValidator(_list), AfterValidator(_relays)] = Field(default=[])
    relay_statuses: Annotated[list[RelayStatus], BeforeValidator(_list)] = Field(default=[])
    eans: Annotated[list[Ean], BeforeValidator(_list), AfterValidator(_eans)] = Field(default=[])
    district: Text | None = None
