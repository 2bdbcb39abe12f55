"""Answers the three messages that a device may start: register, confirm and event notification."""

import socket
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from google.protobuf.message import DecodeError

from osgp_ws.logs import log
from osgp_ws.model import clock, network
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys
from osgp_ws.model.fleet.keys import PlatformKey
from osgp_ws.model.protocols.link import Registration, Registry, Target
from osgp_ws.oslp import events, wire
from osgp_ws.oslp.envelope import Envelope
from osgp_ws.oslp.proto import common_pb2
from osgp_ws.oslp.sequence import Window
from osgp_ws.oslp.translation import DIALECTS, STANDARD
from osgp_ws.runtime import tcp
from osgp_ws.settings import Settings


class Listener:
    def __init__(self, settings: Settings, registry: Registry) -> None:
        self._settings = settings
        self._registry = registry
        self._window = Window(settings.oslp_sequence_window, settings.oslp_forward_only)

    async def serve(self, listener: socket.socket) -> None:
        await tcp.serve(listener, wire.parse, self.answer, self._settings.oslp_timeout)

    async def answer(self, envelope: Envelope) -> bytes | None:
        """Handles a device's message, and returns the reply.

        OSLP has no error message: what cannot be trusted gets no reply.
        """
        try:
            # These three are the same in both dialects.
            message = STANDARD.decode(envelope.payload)
            if message.HasField("registerDeviceRequest"):
                return await self._register(envelope, message.registerDeviceRequest)
            if message.HasField("confirmRegisterDeviceRequest"):
                return await self._confirm(envelope, message.confirmRegisterDeviceRequest)
            if message.HasField("eventNotificationRequest"):
                return await self._take_events(envelope, message.eventNotificationRequest)
            raise Problem("it is not a message that a device may start")
        except (Problem, DecodeError) as error:
            log.warning("OSLP message ignored", device_uid=envelope.device_uid.hex(), cause=str(error))
            return None

    async def _register(self, envelope: Envelope, request: common_pb2.RegisterDeviceRequest) -> bytes:
        """Answers the first half of a registration, with our random number, the time and the device's location."""
        name: object = request.deviceIdentification
        if (
            not request.IsInitialized()
            or not isinstance(name, str)
            or not name.isprintable()
            or len(name) > 40
        ):
            raise Problem("the register request is malformed")
        device = _sender(envelope, await self._registry.named(name), name)
        address = ".".join(map(str, request.ipAddress))
        # An operator's host wins, so what such a device claims is never dialled.
        is_usable = device.has_fixed_host or network.may_be_dialled(
            address, self._settings.device_networks or network.ANY_IPV4
        )
        if len(request.ipAddress) != 4 or not is_usable:
            raise Problem(f"{name} claims the address {address[:40]}, which is not in the device networks")
        device_type = common_pb2.DeviceType.Name(request.deviceType)
        key = device.trust.for_registration(device.unconfirmed)
        random_platform = await self._registry.offer(
            Registration(
                device.id,
                address,
                device_type,
                envelope.device_uid,
                envelope.sequence_number,
                request.randomDevice,
                platform_key_id=key.id,
            )
        )
        now = clock.to_datetime(device.now())
        return self._reply(
            envelope,
            key,
            "registerDeviceResponse",
            currentTime=f"{now:%Y%m%d%H%M%S}",
            randomDevice=request.randomDevice,
            randomPlatform=random_platform,
            locationInfo=self._location(device, now),
        )

    async def _confirm(self, envelope: Envelope, request: common_pb2.ConfirmRegisterDeviceRequest) -> bytes:
        """Answers the second half of a registration, and registers the device unless this is a repeat.

        The reply is signed with the key that we used for the first half.
        """
        offer = await self._registry.find_offer(
            envelope.device_uid, request.randomDevice, request.randomPlatform
        )
        if offer is None:
            raise Problem("its random numbers match no pending registration")
        device = _sender(envelope, offer.device, offer.device.identification)
        if not self._window.accepts(offer.registration.sequence_number or 0, envelope.sequence_number):
            raise Problem(f"{device.identification} confirms with a sequence number outside the window")
        # A device whose confirmation we answered may not have heard it.
        if not offer.is_confirmed:
            confirmed = replace(offer.registration, sequence_number=envelope.sequence_number)
            await self._registry.register(confirmed)
            log.info("device registered", device=device.identification, address=confirmed.address)
        trusted = (key for key in device.trust.ring if key.id == offer.registration.platform_key_id)
        return self._reply(
            envelope,
            next(trusted, device.trust.key),
            "confirmRegisterDeviceResponse",
            randomDevice=request.randomDevice,
            randomPlatform=request.randomPlatform,
            sequenceWindow=self._window.size,
        )

    async def _take_events(self, envelope: Envelope, request: common_pb2.EventNotificationRequest) -> bytes:
        """Stores a device's events and acknowledges them, or rejects a message that is out of sequence."""
        device = _sender(envelope, await self._registry.with_uid(envelope.device_uid), "with this UID")
        if device.sequence_number is None or not self._window.accepts(
            device.sequence_number, envelope.sequence_number, device.unanswered
        ):
            log.warning("events rejected: out of sequence", device=device.identification)
            return self._reply(
                envelope, device.trust.key, "eventNotificationResponse", status=common_pb2.REJECTED
            )
        device.sequence_number = envelope.sequence_number
        await self._registry.record_events(device, events.events_in(envelope, request, device.now()))
        return self._reply(envelope, device.trust.key, "eventNotificationResponse")

    def _location(self, device: Target, now: datetime) -> dict[str, int]:
        """Returns the device's offset from UTC in winter, in minutes, and its position in millionths of a degree."""
        local = now.astimezone(self._settings.device_time_zone)
        standard_offset = (local.utcoffset() or timedelta()) - (local.dst() or timedelta())
        position = device.position or (self._settings.default_latitude, self._settings.default_longitude)
        # Through the decimal text, or 5.291266 could be cut to 5291265.
        latitude, longitude = (int(Decimal(str(degrees)) * 1_000_000) for degrees in position)
        return {
            "timeOffset": standard_offset // timedelta(minutes=1),
            "latitude": latitude,
            "longitude": longitude,
        }

    def _reply(self, request: Envelope, key: PlatformKey, name: str, **fields: Any) -> bytes:
        payload = STANDARD.encode(name, **{"status": common_pb2.OK} | fields)
        return Envelope(request.sequence_number, request.device_uid, payload).seal(key.private_key)


def _sender(envelope: Envelope, device: Target | None, name: str) -> Target:
    if device is None or device.protocol not in DIALECTS:
        raise Problem(f"there is no OSLP device {name}")
    if device.public_key is None:
        raise Problem(f"{device.identification} has no public key")
    if not envelope.is_signed_by(keys.read_public(device.public_key)):
        raise Problem(f"the signature does not match the public key of {device.identification}")
    return device
