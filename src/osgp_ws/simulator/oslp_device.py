"""What a simulated OSLP controller holds, and what a request does to that."""

import asyncio
import secrets
import time
from dataclasses import dataclass, field
from typing import Any

from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys
from osgp_ws.oslp.dialect import Dialect, Message
from osgp_ws.oslp.proto import common_pb2
from osgp_ws.simulator import oslp_lighting, oslp_limits
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.simulator.clocks import REAL_TIME, Clock
from osgp_ws.simulator.flash import Flash
from osgp_ws.simulator.oslp_lighting import Lighting

# A drowsy device falls asleep after so many seconds without a request.
_AWAKE_SECONDS = 1
_ACTED_ON_LATER = (
    "setRebootRequest",
    "updateFirmwareRequest",
    "switchFirmwareRequest",
    "updateDeviceSslCertificationRequest",
)


@dataclass(eq=False)
class OslpDevice:
    identification: str
    dialect: Dialect
    key: keys.PrivateKey = field(default_factory=keys.generate, repr=False)
    uid: bytes = field(default_factory=lambda: secrets.token_bytes(12))
    behaviour: Behaviour = Behaviour.NORMAL
    # Seconds between acting on a request and answering it.
    delay: float = 0
    boot_time: float = 0
    event_mask: int = 0xFF
    active_bank: int = 0
    sequence_number: int = 0
    registrations: int = 0
    is_booting: bool = False
    # Two restarts at once would mix up their registrations, which no real device can.
    one_start_at_a_time: asyncio.Lock = field(default_factory=asyncio.Lock, repr=False)
    trusted_key: keys.PublicKey | None = None
    # Each bank holds the fields that were set, as a serialised SetConfigurationRequest.
    banks: list[bytes] = field(default_factory=lambda: [b"", b""])
    has_been_out_of_sequence: bool = False
    # Firmware differs in these two: whether its counter follows ours, and when a new key takes effect.
    counts_for_itself: bool = False
    switches_key_at_restart: bool = False
    next_key: keys.PublicKey | None = None
    clock: Clock = REAL_TIME
    flash: Flash = field(default_factory=Flash)
    # By time.monotonic().
    busy_until: float = 0
    has_just_missed_a_call: bool = False
    lighting: Lighting = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.lighting = Lighting(lambda: self.configuration, self.clock)

    def __str__(self) -> str:
        return self.identification

    @property
    def public_key(self) -> str:
        return keys.public_text(self.key.public_key())

    @property
    def configuration(self) -> Message:
        return self.dialect.messages.SetConfigurationRequest.FromString(self.banks[self.active_bank])

    @property
    def relays(self) -> dict[int, bool]:
        return self.lighting.relays

    @property
    def schedules(self) -> dict[str, list[Message]]:
        return self.lighting.schedules

    def misses_call(self) -> bool:
        """Decides whether a call that comes now finds nobody. One that a drowsy device misses wakes it."""
        if self.behaviour is Behaviour.DROWSY:
            has_rested = time.monotonic() > self.busy_until + _AWAKE_SECONDS
            self.has_just_missed_a_call = has_rested and not self.has_just_missed_a_call
            return self.has_just_missed_a_call
        return self.behaviour is Behaviour.OFFLINE or self.is_booting

    def act(self, name: str, request: Message) -> dict[str, Any]:
        """Returns the fields of the response."""
        if not oslp_limits.fits(request):
            return {"status": common_pb2.FAILURE}
        if name in oslp_lighting.MESSAGES:
            return {} if self.lighting.act(name, request) else {"status": common_pb2.FAILURE}
        return self._manage(name, request)

    def _manage(self, name: str, request: Message) -> dict[str, Any]:
        """Acts on a request that is about the device itself and not its lights, and returns the response's fields."""
        if name == "setConfigurationRequest":
            held = self.configuration
            for descriptor, _ in request.ListFields():
                held.ClearField(descriptor.name)
            self.banks[self.active_bank] = held.SerializeToString() + request.SerializeToString()
        elif name == "getConfigurationRequest":
            return {descriptor.name: value for descriptor, value in self.configuration.ListFields()}
        elif name == "switchConfigurationRequest":
            self.active_bank = int(request.newConfigurationSet in (b"1", b"\x01"))
        elif name == "setEventNotificationsRequest":
            self.event_mask = request.NotificationMask
        elif name == "setDeviceVerificationKeyRequest":
            self.next_key = keys.read_public(request.certificateChunk)
            self.trusted_key = self.trusted_key if self.switches_key_at_restart else self.next_key
        elif name == "getStatusRequest":
            held = self.configuration
            return {
                "value": self.lighting.values(),
                "preferredLinktype": held.preferredLinkType,
                "actualLinktype": common_pb2.ETHERNET,
                "lightType": held.lightType,
                "eventNotificationMask": self.event_mask,
                "numberOfOutputs": len(self.relays),
                "startupCounter": self.registrations,
                "firmwareVersion": self.flash.versions["FUNCTIONAL"],
            }
        elif name == "getFirmwareVersionRequest":
            return {"firmwareVersion": self.flash.versions["FUNCTIONAL"]}
        elif name in ("startSelfTestRequest", "stopSelfTestRequest"):
            self.lighting.test(name == "startSelfTestRequest")
        elif name not in _ACTED_ON_LATER:
            raise Problem(f"{name} is not simulated")
        self.lighting.replan()
        return {}
