"""Changes which events the devices report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from osgp_ws.model import stored
from osgp_ws.model.lighting.relays import Status
from osgp_ws.model.messages.devices import EventNotificationType, SetEventNotificationsRequest
from osgp_ws.model.messages.lighting import GetStatusRequest
from osgp_ws.model.protocols.device_values import DeviceValues, ValueFormatter
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.devices import SET_EVENT_NOTIFICATIONS
from osgp_ws.operations.lighting import GET_LIGHT_STATUS
from osgp_ws.protocols import definition_of
from osgp_ws.rollout.kinds.kind import Change
from osgp_ws.rollout.model import Member
from osgp_ws.store.database.connections import Connection

_TERM = "EventNotifications"


class EventsChange(Change):
    name = "events"
    operations = (SET_EVENT_NOTIFICATIONS, GET_LIGHT_STATUS)
    request_class = SetEventNotificationsRequest
    content_class = SetEventNotificationsRequest
    never_read_remark = "are read only when their turn comes"
    content: SetEventNotificationsRequest

    @classmethod
    def content_of(cls, request: SetEventNotificationsRequest) -> SetEventNotificationsRequest:
        return request

    def read_request(self, device: str) -> Command:
        return GetStatusRequest(device_identification=device)

    def held_values(self, result: str, connection: Connection, device: str) -> DeviceValues:
        return {_TERM: sorted(stored.load(Status, result).event_notifications)}

    def dropped_elements(self, translation: Translation, protocol: str) -> list[str]:
        """Names the wanted kinds of event that this protocol's devices cannot report."""
        unreported = definition_of(protocol).unreported_events
        return sorted(kind.value for kind in unreported.intersection(self.content.event_notifications))

    def change_request(self, device: str) -> Command:
        return replace(self.content, device_identification=device)

    def asked_values(self, translation: Translation, protocol: str) -> DeviceValues:
        event_types = {event_type.value for event_type in self.content.event_notifications}
        return {_TERM: sorted(event_types.difference(self.dropped_elements(translation, protocol)))}

    def subjects(self, term: str, translation: Translation) -> list[Subject]:
        return [intents.EVENT_MASK]

    def formatter(self, translation: Translation) -> ValueFormatter:
        return self

    def label(self, term: str) -> str:
        return term

    def text(self, term: str, value: Sequence[Any]) -> str:
        return ", ".join(value) or "none"

    def restore_request(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        earlier = list(map(EventNotificationType, terms[_TERM]))
        return SetEventNotificationsRequest(device_identification=member.device, event_notifications=earlier)
