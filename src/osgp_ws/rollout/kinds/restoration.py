"""Gives each device what it was last asked to hold, one part after the other."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

from osgp_ws.drift import asked
from osgp_ws.model import stored
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.devices import SetEventNotificationsRequest
from osgp_ws.model.protocols.device_values import DeviceValues
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.configuration import RestoreConfigurationRequest
from osgp_ws.protocols import definition_of
from osgp_ws.rollout.kinds.configuration import ConfigurationChange
from osgp_ws.rollout.kinds.events import EventsChange
from osgp_ws.rollout.kinds.kind import Change, RolloutKind
from osgp_ws.rollout.kinds.schedules import SCHEDULE_CHANGES
from osgp_ws.rollout.model import Holding, Member
from osgp_ws.store.database.connections import Connection

SCHEDULE_KINDS = {Holding.LIGHT_SCHEDULE: ScheduleKind.LIGHT, Holding.TARIFF_SCHEDULE: ScheduleKind.TARIFF}
OPERATIONS = {
    Holding.CONFIGURATION: ConfigurationChange.operations,
    Holding.EVENT_MASK: EventsChange.operations,
    **{holding: SCHEDULE_CHANGES[kind].operations for holding, kind in SCHEDULE_KINDS.items()},
}


@dataclass(frozen=True, slots=True)
class Restores:
    restores: list[Holding]


class Restoration(RolloutKind):
    """Our records are read only at a device's turn, so that a request which was ahead of it is not overwritten."""

    name = "restore"
    content: Restores

    def __init__(self, content: Restores) -> None:
        self.content = content

    @classmethod
    def load(cls, content: str | None) -> Self:
        return cls(stored.load(Restores, content or ""))

    def for_member(self, connection: Connection, member: Member) -> Change:
        if member.parts is None or member.device_id is None:
            raise stored.Damaged("the list of what to restore is missing")
        part = member.parts.in_hand
        if part.schedule:
            return SCHEDULE_CHANGES[part.schedule.kind](part.schedule.request(definition_of(member.protocol)))
        on_record = asked.of_devices(connection, [member.device_id])[member.device_id]
        if part.holding is Holding.CONFIGURATION:
            return _AskedConfiguration(member.protocol or "", on_record.configuration)
        if part.holding is Holding.EVENT_MASK and on_record.event_mask is not None:
            return EventsChange(
                SetEventNotificationsRequest(
                    device_identification="", event_notifications=on_record.event_mask
                )
            )
        kind = SCHEDULE_KINDS.get(part.holding)
        if kind and kind in on_record.schedules:
            return SCHEDULE_CHANGES[kind](kind.request(on_record.schedules[kind]))
        raise stored.Damaged(f"the record of its {part.holding} is missing")


class _AskedConfiguration(ConfigurationChange):
    """Values in a protocol's own terms. A device that has them all is spared the restart."""

    is_harmless_to_repeat = False

    def __init__(self, protocol: str, terms: DeviceValues) -> None:
        self._protocol = protocol
        self._terms = terms

    def change_request(self, device: str) -> Command:
        return RestoreConfigurationRequest(
            device_identification=device, protocol=self._protocol, terms=self._terms
        )

    def asked_values(self, translation: Translation, protocol: str) -> DeviceValues:
        return self._terms

    def without(self, terms: Collection[str], translation: Translation) -> Self | None:
        rest = {term: value for term, value in self._terms.items() if term not in terms}
        return type(self)(self._protocol, rest) if rest else None

    def unprovable_values(self, translation: Translation) -> DeviceValues:
        return {}
