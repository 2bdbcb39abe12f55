"""What a declaration can say of an operation that concerns one device."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from osgp_ws.model import errors
from osgp_ws.model.accounts.rights import Permission
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import FaultDetail, Refusal
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.fleet.keys import PlatformKey
from osgp_ws.model.lighting.relays import Switching
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.link import Target, Translation
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.services import CORE, Application, Service
from osgp_ws.protocol_definition import ProtocolDefinition
from osgp_ws.settings import Settings

# New values for a device's fields, by name. A function gets the device as it is by then, and gives one.
Changes = Mapping[str, Any]
FindDevice = Callable[[str], Device | None]


@dataclass(slots=True)
class RuleContext:
    """What a rule may know beyond the request. What takes work to look up is a function."""

    settings: Settings
    protocol: ProtocolDefinition
    platform_keys: Callable[[], Iterable[PlatformKey]]
    relays: Callable[[], list[RelayMap]]
    # Of a firmware file, by its path. Only acceptance looks in the catalogue.
    is_for_other_model: Callable[[str], bool] = lambda _: False


@dataclass(frozen=True, slots=True)
class OutgoingRequest:
    """A request as it is about to be sent."""

    correlation_uid: str
    organisation: str
    protocol: ProtocolDefinition
    at: Millis
    settings: Settings


@dataclass(frozen=True)
class WriteAhead:
    """For what must be followed up even if we crash as it is sent, or the device reacts before it answers."""

    # Recorded before the request is sent...
    changes: Callable[[Any, OutgoingRequest], Changes]
    # ...and this if it turns out that the device has not acted on it.
    retraction: Changes


@dataclass(frozen=True, kw_only=True)
class Poll:
    """How the result is handed over."""

    # GXF's name for the operation, in notifications and faults.
    message_type: str
    # The response's own fields, from the result and whether the client is of the older namespaces.
    fields: Callable[[Any, bool], Mapping[str, Any]] | None = None
    fault: Callable[[FaultDetail], FaultDetail] = lambda fault: fault
    # DEVICE_UPDATED follows the first read of an OK.
    announces_change: bool = False
    # Whether an OK says what went less than well. Operators see that either way.
    has_caveats: bool = True
    # The other style: a fault while there is no result, and NOT OK for a failure.
    is_inverted: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation:
    # Unique, unlike the names in SOAP. It is stored and shown, so it never changes.
    name: str
    # None for one that only we can ask for.
    service: Service | None
    request: type[Command]
    permission: Permission
    # None for one whose only answer is the first.
    poll: Poll | None = None
    # Violations in the values alone, which GXF reports before it looks at any right...
    rules: Callable[[Any], Iterable[str]] = lambda _: ()
    # ...and those for callers who have the right.
    objections: Callable[[Any, RuleContext], Iterable[str]] = lambda *_: ()
    # For one that only changes our own record, and so waits in no queue. It can look up other devices.
    edit: Callable[[Device, Any, FindDevice], Changes] | None = None
    # Raises the Refusals that GXF gives only at the poll.
    precondition: Callable[[Target], None] = lambda _: None
    # Late is harmful, so it goes ahead of our own calls on the device: a rollout's steps, and visits.
    is_urgent: bool = False
    # It is such a call of our own, although no rollout makes it.
    gives_way: bool = False
    is_notified: bool = True
    # Whether it may go out again when the device may have it already.
    is_repeatable: bool = True
    # Seconds that it may wait once it is due, unless the caller gives a TimeToLive.
    expires_after: Callable[[Settings], float] = lambda settings: settings.request_expiry
    # What a request sets on the device. Of two that set the same thing, the newer intent wins.
    sets: Callable[[Any, Translation], Iterable[Subject]] = lambda *_: ()
    # The same for light relays, with the state that it asks of each.
    switches: Callable[[Any], Switching] = lambda _: []
    # The class of what the device reports.
    result: type | None = None
    # What we record once the device has confirmed it, from the request, the result and the device.
    stores: Callable[[Any, Any, Target], Changes] = lambda *_: {}
    write_ahead: WriteAhead | None = None

    @property
    def reaches_device(self) -> bool:
        return self.edit is None

    @property
    def application(self) -> Application:
        return self.service.application if self.service else CORE

    def subjects(self, command: Command, translation: Translation) -> tuple[Subject, ...]:
        relays = (intents.relay(index) for index, _ in self.switches(command))
        return (*self.sets(command, translation), *relays)

    def check_values(self, command: Command) -> None:
        found = list(self.rules(command))
        if found:
            raise errors.invalid(found)

    def check(self, command: Command, context: RuleContext, translation: Translation | None) -> None:
        """Whether it can go to this device: asked on acceptance, and again before each attempt."""
        if translation is None:
            raise errors.unknown_protocol()
        found = list(self.objections(command, context)) or list(translation.violations(command))
        if found:
            raise errors.invalid(found)

    def unsupported(self, component: str) -> Refusal:
        return errors.unsupported_action(self.poll.message_type if self.poll else self.name, component)
