"""Simulated OSLP controllers on the network. They only ever connect to the platform that their fleet was given."""

import asyncio
import re
import secrets
import socket
import struct
import time
from collections.abc import Callable, Coroutine
from datetime import datetime
from functools import partial
from typing import Any

from google.protobuf.message import DecodeError

from osgp_ws.logs import log
from osgp_ws.model import network
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys
from osgp_ws.model.fleet.devices import default_relays
from osgp_ws.model.messages.configuration import (
    Configuration,
    LightType,
    LinkType,
    RelayConfiguration,
)
from osgp_ws.model.network import Endpoint
from osgp_ws.oslp import configuration_fields, sequence, wire
from osgp_ws.oslp.dialect import Message
from osgp_ws.oslp.envelope import Envelope
from osgp_ws.oslp.proto import common_pb2
from osgp_ws.runtime.tcp import Connection
from osgp_ws.simulator import oslp_limits
from osgp_ws.simulator.behaviour import Behaviour, Mishap
from osgp_ws.simulator.oslp_device import OslpDevice
from osgp_ws.simulator.oslp_lighting import Event

_WINDOW = 6
_CALL_TIMEOUT_SECONDS = 20
_PAUSE_SECONDS = 1.0
_CALLS_AT_ONCE = 64
# An event moves the sequence number on, so it waits for the rest of a request of several messages.
_QUIET_SECONDS = 0.5
_LIED_ABOUT = ("setConfigurationRequest", "setDeviceVerificationKeyRequest")
# The fields that a response must have besides its status, even in a refusal.
_REQUIRED: dict[str, dict[str, Any]] = {
    "getStatusRequest": dict.fromkeys(
        ("preferredLinktype", "actualLinktype", "lightType", "eventNotificationMask"), 0
    ),
    "stopSelfTestRequest": {"selfTestResult": b"\0"},
}
_STATUS = {Behaviour.REFUSING: common_pb2.FAILURE, Behaviour.REJECTING: common_pb2.REJECTED}


# Gets the device, the request's bytes, and whether the device acted on it and meant to answer OK.
Observer = Callable[[OslpDevice, bytes, bool], None]


class OslpFleet:
    """Devices behind one listener, told apart by UID: a registration cannot name a port, and files are few."""

    def __init__(
        self, platform: Endpoint, platform_key: str, observer: Observer | None = None, host: str = "127.0.0.1"
    ) -> None:
        self.platform = platform
        self.host = host
        self.devices: dict[bytes, OslpDevice] = {}
        self._platform_key = keys.read_public(platform_key)
        self._observer = observer
        self._tasks: set[asyncio.Task[Any]] = set()
        self._unsent: dict[OslpDevice, list[Event]] = {}
        self._calls = asyncio.Semaphore(_CALLS_AT_ONCE)

    async def listen(self, port: int = 0) -> int:
        fleet = self
        self._loop = asyncio.get_running_loop()

        class Incoming(Connection[Envelope]):
            def connection_made(self, transport: asyncio.BaseTransport) -> None:
                super().connection_made(transport)
                fleet.spawn(fleet._attend(self))

            def eof_received(self) -> bool:
                return False

        self._server = await self._loop.create_server(
            lambda: Incoming(wire.parse), self.host, port, backlog=socket.SOMAXCONN
        )
        self.port = int(self._server.sockets[0].getsockname()[1])
        return self.port

    def close(self) -> None:
        self._server.close()
        for task in self._tasks:
            task.cancel()

    def add(self, device: OslpDevice) -> OslpDevice:
        device.trusted_key = device.trusted_key or self._platform_key
        device.lighting.report = partial(self._hand_over, device)
        self.devices[device.uid] = device
        return device

    def is_lost(self, device: OslpDevice) -> bool:
        """Whether it has been told that its platform is elsewhere. It then calls nobody."""
        held = device.configuration
        return any(
            held.HasField(name) and getattr(held, name) != value for name, value in self._own_address.items()
        )

    def give_factory_settings(self, device: OslpDevice) -> None:
        """Values for the fields that have no default, as a device has them when it is installed."""
        installed = Configuration(
            light_type=LightType.RELAY,
            relay_configuration=RelayConfiguration(relay_map=default_relays("SSLD")),
            preferred_link_type=LinkType.ETHERNET,
            switching_delays=[0, 0, 0, 0],
        )
        fields = configuration_fields.of(device.dialect, installed)
        bank = device.dialect.messages.SetConfigurationRequest(**fields | self._own_address)
        device.banks = [bank.SerializeToString()] * 2

    @property
    def _own_address(self) -> dict[str, Any]:
        host = self.platform.host
        address = network.octets(host) if re.fullmatch("[0-9.]+", host) else bytes([127, 0, 0, 1])
        return {"ospgIpAddress": address, "osgpPortNumber": self.platform.port}

    def spawn(self, work: Coroutine[Any, Any, Any]) -> None:
        if not self._server.is_serving():
            work.close()
            return
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _attend(self, connection: Connection[Envelope]) -> None:
        transport = connection.transport
        try:
            request = await connection.receive()
            device = self.devices.get(request.device_uid) if request else None
            if device and device.behaviour is Behaviour.SILENT:
                return
            if device and device.misses_call():
                # The listener is shared, so a reset is the nearest thing to not being there.
                transport.get_extra_info("socket").setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )
            elif (
                device
                and request
                and (reply := await self._answer(device, request))
                and not transport.is_closing()
            ):
                transport.write(reply)
        except (OSError, DecodeError) as error:
            log.info("a call on a simulated device broke off", cause=str(error))
        transport.close()

    def _is_genuine(self, device: OslpDevice, request: Envelope) -> bool:
        """Checks the signature and the sequence number, as a device does before it reads a request."""
        assert device.trusted_key
        if not request.is_signed_by(device.trusted_key):
            return False
        ahead = (request.sequence_number - device.sequence_number) % sequence.MODULUS
        if _WINDOW < ahead < sequence.MODULUS - _WINDOW:
            device.has_been_out_of_sequence = True
            return False
        return True

    async def _answer(self, device: OslpDevice, request: Envelope) -> bytes | None:
        if not self._is_genuine(device, request):
            return None
        parts = device.dialect.decode(request.payload).ListFields()
        if len(parts) != 1 or not parts[0][0].name.endswith("Request"):
            return None
        name = parts[0][0].name
        behaviour = device.behaviour
        fields: dict[str, Any] = {"status": _STATUS.get(behaviour, common_pb2.OK)} | _REQUIRED.get(name, {})
        acts = behaviour not in _STATUS and (behaviour is not Behaviour.LYING or name not in _LIED_ABOUT)
        try:
            fields |= device.act(name, parts[0][1]) if acts else {}
        except Problem as problem:
            log.info("a simulated device does not answer", device=str(device), cause=str(problem))
            return None
        acts = acts and fields["status"] == common_pb2.OK
        device.busy_until = time.monotonic() + device.delay + _QUIET_SECONDS
        if self._observer:
            self._observer(device, request.payload, acts)
        counted = device.sequence_number if device.counts_for_itself else request.sequence_number
        number = device.sequence_number = sequence.following(counted)
        if device.delay:
            await asyncio.sleep(device.delay)
        sequel = self._sequel(device, name, parts[0][1]) if acts else None
        if sequel:
            self.spawn(sequel)
        return self._reply(device, behaviour, name, fields, number)

    def _reply(
        self, device: OslpDevice, behaviour: Behaviour, name: str, fields: dict[str, Any], number: int
    ) -> bytes | None:
        """Seals the response to the request of this name, or spoils it as the device's behaviour says."""
        if behaviour is Behaviour.DYING and name == "setConfigurationRequest":
            device.behaviour = Behaviour.SILENT
        if behaviour is Behaviour.DROPPING:
            return None
        if behaviour is Behaviour.OUT_OF_SEQUENCE:
            number = (number + 1000) % sequence.MODULUS
        if name == "getFirmwareVersionRequest":
            # This one response has no status, and so cannot be a refusal.
            fields = {"firmwareVersion": fields.get("firmwareVersion", "")}
        payload = device.dialect.encode(name.replace("Request", "Response"), **fields)
        key = keys.generate() if behaviour is Behaviour.WRONG_SIGNATURE else device.key
        return Envelope(number, device.uid, payload).seal(key)

    def _sequel(self, device: OslpDevice, name: str, request: Message) -> Coroutine[Any, Any, Any] | None:
        """What it does once it has answered."""
        match name:
            case "setRebootRequest":
                return self.reboot(device)
            case "switchConfigurationRequest":
                return self.report(
                    device, "FIRMWARE_EVENTS_CONFIGURATION_CHANGED", f"bank {device.active_bank}"
                )
            case "updateFirmwareRequest":
                return self._update(device, f"//{request.firmwareDomain}{request.firmwareUrl}")
            case "switchFirmwareRequest":
                device.flash.switch()
                return self._activate(device)
        return None

    async def _update(self, device: OslpDevice, url: str) -> None:
        mishap = await asyncio.to_thread(device.flash.update, url, "FUNCTIONAL")
        if mishap:
            event = f"FIRMWARE_EVENTS_DOWNLOAD_{'NOTFOUND' if mishap is Mishap.NOT_FOUND else 'FAILED'}"
            self._keep(device, Event(event, "", 0, device.clock.now()))
        else:
            await self._activate(device)

    async def _activate(self, device: OslpDevice) -> None:
        await asyncio.sleep(_QUIET_SECONDS)
        await self.report(device, "FIRMWARE_EVENTS_ACTIVATING")
        if device.flash.mishap is Mishap.DEAD:
            device.behaviour = Behaviour.OFFLINE
        else:
            await self.reboot(device)

    async def reboot(self, device: OslpDevice) -> None:
        device.is_booting = True
        device.trusted_key = device.next_key or device.trusted_key
        await asyncio.sleep(device.boot_time)
        async with device.one_start_at_a_time:
            device.lighting.restart()
            is_registered = await self.try_to_register(device)
            device.is_booting = False
        if not is_registered:
            await self.register(device)

    async def register(self, device: OslpDevice) -> None:
        """Keeps trying until the platform has confirmed, unless the device is lost."""
        while not await self.try_to_register(device) and not self.is_lost(device):
            await asyncio.sleep(_PAUSE_SECONDS)
        if device.has_been_out_of_sequence:
            device.has_been_out_of_sequence = False
            await self.report(device, "SECURITY_EVENTS_OUT_OF_SEQUENCE")

    async def try_to_register(self, device: OslpDevice) -> bool:
        if self.is_lost(device):
            return False
        device.sequence_number = secrets.randbelow(65536)
        random = secrets.randbelow(65536)
        offer = await self._call(
            device,
            "registerDevice",
            deviceIdentification=device.identification,
            ipAddress=network.octets(self.host),
            deviceType=common_pb2.SSLD,
            hasSchedule=bool(device.schedules["LIGHT"]),
            randomDevice=random,
        )
        if offer is None or offer.randomDevice != random:
            return False
        randoms = {"randomDevice": random, "randomPlatform": offer.randomPlatform}
        confirmed = await self._call(device, "confirmRegisterDevice", **randoms)
        if confirmed is None or (confirmed.randomDevice, confirmed.randomPlatform) != (
            random,
            offer.randomPlatform,
        ):
            return False
        device.registrations += 1
        device.lighting.settle_at(offer.locationInfo)
        return True

    async def report(
        self,
        device: OslpDevice,
        event: str,
        description: str = "",
        index: int = 0,
        at: datetime | None = None,
    ) -> bool:
        """Has the device report an event of the relay with this index, or with 0 of the device as a whole.

        Returns whether the platform took it. It is not sent at all if the device's event mask leaves it out.
        """
        return await self._send(device, [Event(event, description, index, at or device.clock.now())])

    def _hand_over(self, device: OslpDevice, event: Event) -> None:
        # The clock's thread may outlive the loop.
        try:
            self._loop.call_soon_threadsafe(self._keep, device, event)
        except RuntimeError as error:
            log.debug("a simulated event comes too late", cause=str(error))

    def _keep(self, device: OslpDevice, event: Event) -> None:
        if device not in self._unsent:
            self.spawn(self._send_when_quiet(device))
        self._unsent.setdefault(device, []).append(event)

    async def _send_when_quiet(self, device: OslpDevice) -> None:
        unsent = self._unsent[device]
        while unsent:
            if device.is_booting or device.busy_until > time.monotonic():
                await asyncio.sleep(_QUIET_SECONDS)
                continue
            events = unsent[: oslp_limits.EVENTS_PER_MESSAGE]
            del unsent[: len(events)]
            if device.behaviour not in (Behaviour.SILENT, Behaviour.OFFLINE):
                await self._send(device, events)
        del self._unsent[device]

    async def _send(self, device: OslpDevice, events: list[Event]) -> bool:
        notifications = [
            {
                "event": code,
                "index": bytes([event.relay]),
                "description": event.description,
                "timestamp": f"{event.at:%Y%m%d%H%M%S}",
            }
            for event in events
            if device.event_mask & 1 << (code := common_pb2.Event.Value(event.name)) // 1000
        ]
        return bool(notifications) and (
            await self._call(device, "eventNotification", notifications=notifications) is not None
        )

    async def _call(self, device: OslpDevice, stem: str, **fields: Any) -> Message | None:
        """The platform's response, if it is genuine and says OK."""
        assert device.trusted_key
        if self.is_lost(device):
            return None
        async with self._calls:
            device.sequence_number = sequence.following(device.sequence_number)
            payload = device.dialect.encode(f"{stem}Request", **fields)
            request = Envelope(device.sequence_number, device.uid, payload).seal(device.key)
            try:
                reply = await wire.exchange(self.platform, request, _CALL_TIMEOUT_SECONDS, lambda: None)
            except OSError as error:
                log.info("a simulated device cannot reach the platform", cause=str(error))
                return None
        if reply is None or not reply.is_signed_by(device.trusted_key):
            return None
        response = getattr(device.dialect.decode(reply.payload), f"{stem}Response")
        return response if response.HasField("status") and response.status == common_pb2.OK else None
