"""The device protocols. This is the one place that names them all."""

import socket
from collections.abc import Mapping
from enum import StrEnum

from osgp_ws.iec61850.definition import Iec61850
from osgp_ws.model.fleet.devices import NO_PROTOCOL, Device
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.network import Endpoint
from osgp_ws.model.protocols.link import Driver, Registry, Translation
from osgp_ws.oslp.definition import Oslp, Oslp2016
from osgp_ws.protocol_definition import BackgroundTask, ProtocolDefinition
from osgp_ws.settings import Settings


class DeviceProtocol(StrEnum):
    OSLP = Oslp.name
    OSLP_2016 = Oslp2016.name
    IEC61850 = Iec61850.name


DEFINITIONS: tuple[ProtocolDefinition, ...] = (
    Oslp(),
    Oslp2016(),
    Iec61850(),
)

_BY_NAME = {definition.name: definition for definition in DEFINITIONS}
_WITHOUT_PROTOCOL = ProtocolDefinition()

SIGNED_PROTOCOLS = tuple(definition.name for definition in DEFINITIONS if definition.is_signed)
# A device without a protocol may yet get a signed one.
WITH_KEYS = (*SIGNED_PROTOCOLS, NO_PROTOCOL)
# Our name for each protocol that GXF's devices can have, by GXF's name.
GXF_PROTOCOLS = {definition.gxf_name: definition.name for definition in DEFINITIONS if definition.gxf_adapter}


def definition_of(protocol: str | None) -> ProtocolDefinition:
    """Returns the protocol's definition, or the defaults for a device that has no protocol that we know."""
    return _BY_NAME.get(protocol or NO_PROTOCOL, _WITHOUT_PROTOCOL)


def assumed_relays(device: Device) -> list[RelayMap]:
    """Returns the relays that switching goes by: the device's output settings, or else its protocol's default."""
    return device.relays or definition_of(device.protocol).default_relays(device.device_type)


def lacks_key(protocol: str, public_key: str | None) -> bool:
    """Whether a device of this protocol needs a public key, and has none."""
    return public_key is None and protocol in WITH_KEYS


def translations(settings: Settings) -> dict[str, Translation]:
    return {definition.name: definition.translation(settings) for definition in DEFINITIONS}


def drivers(settings: Settings, registry: Registry) -> dict[str, Driver]:
    return {definition.name: definition.driver(settings, registry) for definition in DEFINITIONS}


def ports(settings: Settings) -> dict[str, Endpoint]:
    """Returns where devices call us, by the flag that sets each address."""
    return {
        flag: endpoint
        for definition in DEFINITIONS
        for flag, endpoint in definition.ports(settings).items()
        if endpoint
    }


def background_tasks(
    settings: Settings, registry: Registry, sockets: Mapping[str, socket.socket]
) -> list[BackgroundTask]:
    """Returns what the protocols run beside the dispatcher. `sockets` are bound to `ports`."""
    return [
        task
        for definition in DEFINITIONS
        for task in definition.background_tasks(settings, registry, sockets)
    ]
