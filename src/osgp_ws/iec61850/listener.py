"""Takes registrations. Nothing proves who sent one, so it can do no more than name an allowed address."""

import re
import socket
from collections.abc import Iterable
from dataclasses import dataclass

from osgp_ws.iec61850 import PROTOCOL_NAME
from osgp_ws.logs import log
from osgp_ws.model import network
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Network
from osgp_ws.model.protocols.link import Registration, Registry
from osgp_ws.runtime import tcp
from osgp_ws.settings import Settings

MAX_MESSAGE_BYTES = 128

_MESSAGE = re.compile(rb"\s*([!-+\--~]{1,36}) *, *([0-9A-Fa-f.:]{1,45})[\s\0]*")


def read_registration(message: bytes, networks: Iterable[Network]) -> tuple[str, str]:
    """Reads the device's identification and its address from `<serial>,<ip>`."""
    if len(message) > MAX_MESSAGE_BYTES:
        raise Problem(f"it is longer than {MAX_MESSAGE_BYTES} bytes")
    parts = _MESSAGE.fullmatch(message)
    if parts is None:
        raise Problem("it is not of the form <serial>,<ip>")
    name = f"KAI-{parts[1].decode()}"
    address = network.unmapped(parts[2].decode())
    if not network.may_be_dialled(address, networks):
        raise Problem(f"{name} claims {address}, which is not an address in OSGP_WS_DEVICE_NETWORKS")
    return name, address


def _whole(data: bytearray, is_end: bool) -> bytes | None:
    is_whole = is_end or b"\n" in data.lstrip() or len(data) > MAX_MESSAGE_BYTES
    return bytes(data) if is_whole and data else None


@dataclass(frozen=True)
class Listener:
    settings: Settings
    registry: Registry

    async def serve(self, listener: socket.socket) -> None:
        await tcp.serve(listener, _whole, self._register, self.settings.iec61850_timeout)

    async def _register(self, message: bytes) -> None:
        """Registers the controller that a message names, at the address that it gives, or logs why not."""
        try:
            name, address = read_registration(message, self.settings.device_networks or network.LOOPBACK)
            device = await self.registry.named(name)
            if device is None or device.protocol != PROTOCOL_NAME:
                raise Problem(f"there is no IEC 61850 device {name}")
            await self.registry.register(Registration(device.id, address, "SSLD"))
            log.info("device registered", device=name, address=address)
        except Problem as problem:
            log.warning("IEC 61850 registration ignored", cause=str(problem))
