"""The one interface between the platform and a device protocol."""

import base64
import time
from collections.abc import Callable, Coroutine, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol, TypeVar

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import EXPIRED, FaultDetail, Problem
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.fleet.keys import PlatformKey, Trust
from osgp_ws.model.messages.configuration import Configuration, RelayMap
from osgp_ws.model.protocols.device_values import DeviceValues, ValueFormatter, differing
from osgp_ws.model.queue.requests import Command, Direction, Trace
from osgp_ws.model.queue.shares import Line
from osgp_ws.model.queue.states import FailureKind

Result = TypeVar("Result")


@dataclass(slots=True, kw_only=True)
class Target:
    """A device as a protocol sees it. What a driver changes here is stored when the attempt ends."""

    id: int
    identification: str
    protocol: str
    device_type: str | None
    host: str | None
    port: int | None
    has_fixed_host: bool
    # Its output settings; and what switching goes by, which without those is its protocol's default.
    relays: list[RelayMap]
    assumed_relays: list[RelayMap]
    position: tuple[float, float] | None
    public_key: str | None
    uid: bytes | None
    registrations: int
    registered_at: Millis | None
    was_just_rebooted: bool
    sequence_number: int | None
    # Our messages since its last one. It may have counted each of them.
    unanswered: int
    trust: Trust
    # Its register requests since the last that it confirmed.
    unconfirmed: int
    has_schedule: bool
    sunrise_offset: int | None
    sunset_offset: int | None
    schedules_in_doubt: Mapping[str, bool]
    # The platform's time less this machine's uptime.
    booted_at: Millis

    def now(self) -> Millis:
        """Returns the platform's time. The system clock may be off for a moment."""
        return self.booted_at + clock.uptime()

    def new_offsets(self, sunrise: int | None, sunset: int | None) -> dict[str, int]:
        """Returns those of the given sun offsets that differ from our record, by the name of their field."""
        given = {"sunrise_offset": sunrise, "sunset_offset": sunset}
        return {name: new for name, new in given.items() if new is not None and new != getattr(self, name)}


class Checkpoint(NamedTuple):
    """How far a request of several exchanges has come. It outlasts attempts, and crashes."""

    name: str
    at: Millis


@dataclass(slots=True, kw_only=True)
class Job:
    """One attempt at one request."""

    device: Target
    command: Command
    # An earlier attempt may have reached the device.
    maybe_sent: bool
    is_repeatable: bool
    is_last_attempt: bool
    # On the monotonic clock. None once the device has been sent something to act on.
    expires_at: float | None
    # As earlier attempts left it.
    checkpoint: Checkpoint | None
    store_checkpoint: Callable[["Job", str], Coroutine[Any, Any, None]]
    # To be called just before each write to the device; raises LeaseLost.
    check_lease: Callable[[], None]
    traces: list[Trace] = field(default_factory=list)
    # To our record of the device: stored with each checkpoint, and however the attempt ends.
    changes: dict[str, Any] = field(default_factory=dict)
    # What the device should hold afterwards, once a driver has said so.
    asked: DeviceValues = field(default_factory=dict)
    # With the other jobs that have this command for another device.
    shared: dict[Hashable, Any] = field(default_factory=dict)

    async def reach(self, checkpoint: str) -> None:
        """Stores it, before a step that must not be taken blindly again."""
        await self.store_checkpoint(self, checkpoint)

    def once(self, work: Callable[[Any, Any], Result], translation: Hashable) -> Result:
        """Returns what `work` makes of the command, whichever its device. The result must not be changed."""
        key = (work, translation)
        if key not in self.shared:
            self.shared[key] = work(self.command, translation)
        result: Result = self.shared[key]
        return result

    @property
    def has_registered_since(self) -> bool:
        return self.checkpoint is not None and (self.device.registered_at or 0) > self.checkpoint.at

    def check_may_act(self, fault: FaultDetail) -> None:
        """Raises DeviceFailure if the request has expired, or may not be sent a second time.

        A driver calls it just before each write that the device acts on.
        """
        if self.maybe_sent and not self.is_repeatable:
            explanation = "The device may have it already, and it is never sent twice."
            raise DeviceFailure(FailureKind.OUTCOME_UNKNOWN, fault, explanation, final=True)
        if self.expires_at is not None and time.monotonic() > self.expires_at:
            raise DeviceFailure(
                FailureKind.NEVER_SENT, EXPIRED, "Expired while we called the device.", final=True
            )
        self.expires_at = None

    def ask_for(self, asked: DeviceValues, dropped: Sequence[str] = ()) -> None:
        self.asked = asked
        if dropped:
            self.remark(f"Dropped, because {self.device.protocol} cannot carry them: {', '.join(dropped)}.")

    def remark(self, text: str) -> None:
        self.traces.append(Trace(Direction.REMARK, text))

    def confirms(self, reported: DeviceValues) -> bool:
        """Whether a read-back shows every value, which settles an attempt whose outcome was unknown."""
        holds = not differing(self.asked, reported)
        self.remark(f"Read back: the device {'holds' if holds else 'does not show'} these values.")
        return holds


@dataclass(slots=True)
class Success:
    result: object = None
    rebooted: bool = False
    # Shown beside the OK.
    caveat: str | None = None


@dataclass(slots=True)
class Pause:
    """The request keeps its place but no dispatcher, until the device registers or this long has passed."""

    # The name that its checkpoint has when it goes on.
    checkpoint: str
    seconds: float
    note: str


Outcome = Success | Pause


class DeviceFailure(Problem):
    """Its text is for operators, and `fault` for the client. Unless final, it is tried again."""

    def __init__(
        self, kind: FailureKind, fault: FaultDetail, explanation: str, *, final: bool = False
    ) -> None:
        super().__init__(explanation)
        self.kind = kind
        self.fault = fault
        self.final = final or kind is FailureKind.REFUSED


class LeaseLost(Exception):
    """Another dispatcher may have taken this one's work over."""


class Translation(ValueFormatter, Hashable, Protocol):
    """Turns SOAP values into a protocol's own names and values. It talks to no device: the Driver does."""

    @property
    def units(self) -> Mapping[str, str]:
        """What a SOAP value counts, for the fields of a Configuration on which protocols disagree."""

    @property
    def reboots_after_configuration(self) -> bool:
        """Whether the device restarts after a new configuration, and so registers again."""

    def violations(self, command: Command) -> Iterable[str]:
        """Says why the protocol cannot carry this command."""

    def dropped(self, given: Configuration, /) -> list[str]:
        """Names the given elements that the protocol has no place for."""

    def terms(self, given: Configuration, /) -> DeviceValues:
        """Returns what the device holds once it has taken this configuration."""

    def describe(self, message: bytes) -> str:
        """Puts a traced message into words, for people."""


def readable(trace: Trace, translations: Mapping[str, Translation]) -> str:
    translation = translations.get(trace.protocol or "")
    return translation.describe(base64.b64decode(trace.text)) if translation else trace.text


class Driver(Protocol):
    """The half of a protocol that talks to devices."""

    @property
    def capacity(self) -> int:
        """How many jobs it can run at once."""

    async def run(self, job: Job) -> Outcome:
        """Raises DeviceFailure, or Refusal if nothing can be sent."""


@dataclass(frozen=True, slots=True)
class Registration:
    """What a device says of itself. The last five fields belong to a signed handshake."""

    device_id: int
    address: str
    device_type: str
    uid: bytes | None = None
    sequence_number: int | None = None
    random_device: int | None = None
    random_platform: int | None = None
    platform_key_id: int | None = None


@dataclass(frozen=True, slots=True)
class Offer:
    """The first half of a handshake, kept until the device confirms it."""

    registration: Registration
    device: Target
    is_confirmed: bool


@dataclass(frozen=True, slots=True)
class EventPoll:
    """A call on a device outside any request, during which its requests wait."""

    device: Target
    after_registration: bool
    began_at: Millis


class EventPollOutcome(Enum):
    FETCHED = auto()
    # The device was there, but its events were not had.
    FAILED = auto()
    UNANSWERED = auto()
    BROKEN_OFF = auto()


class Registry(Protocol):
    """What a protocol may ask of the store."""

    async def named(self, identification: str) -> Target | None: ...

    async def with_uid(self, uid: bytes) -> Target | None: ...

    async def offer(self, registration: Registration) -> int:
        """Keeps it as pending, and returns a platform random that this device never confirmed before."""

    async def find_offer(self, uid: bytes, random_device: int, random_platform: int) -> Offer | None: ...

    async def register(self, registration: Registration) -> None:
        """Raises Problem if a later handshake of the device has overtaken this one."""

    async def record_events(self, device: Target, events: Sequence[DeviceEvent]) -> None:
        """Stores those not seen before, and with them the device's sequence number."""

    async def propose_key(self, device: Target, public_key: str) -> PlatformKey | None:
        """Notes that the device may come to trust the platform key with this public half, if we hold it."""

    async def due_event_polls(self, protocol: str, most: int) -> Mapping[Line, Sequence[int]]:
        """Returns the ids of the devices that are due, by owner and liveness: the `most` longest due of each."""

    async def begin_event_polls(
        self, device_ids: Sequence[int], every: Millis, hold: Millis
    ) -> list[EventPoll]:
        """Starts a poll of each of these devices that is free. Each poll keeps its device for `hold`."""

    async def extend_event_polls(self, under_way: Sequence[EventPoll], hold: Millis) -> list[EventPoll]:
        """Returns those that must stop: they have lost their device, or an urgent request is waiting for it."""

    async def end_event_poll(self, poll: EventPoll, again_in: Millis, outcome: EventPollOutcome) -> None: ...
