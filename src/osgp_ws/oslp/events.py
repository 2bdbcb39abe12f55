"""Reads the events out of a device's notification."""

import hashlib
import re
from datetime import datetime

from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import DeviceEvent, event_text
from osgp_ws.model.messages.devices import EventType
from osgp_ws.oslp.envelope import Envelope
from osgp_ws.oslp.proto import common_pb2
from osgp_ws.oslp.readings import unknown_fields_of

# A device holds six; the limit only keeps one message from filling a transaction.
MAX_EVENTS = 200


def events_in(
    envelope: Envelope, request: common_pb2.EventNotificationRequest, arrival: Millis
) -> list[DeviceEvent]:
    """Reads the events in a notification. One odd event never costs the others."""
    digest = hashlib.sha256(envelope.signed_part).digest()[:15]
    surplus = len(request.notifications) - MAX_EVENTS
    if surplus > 0:
        log.warning("a message has too many events", device_uid=envelope.device_uid.hex(), dropped=surplus)
    events = []
    for position, notification in enumerate(request.notifications[:MAX_EVENTS]):
        kind = EventType(common_pb2.Event.Name(notification.event))
        description = event_text(notification.description)
        if not notification.HasField("event"):
            codes = [field.data for field in unknown_fields_of(notification) if field.field_number == 1]
            description = f"Unknown event code {codes[0] if codes else '(none)'} {description}".strip()
        index = notification.index[0] if notification.index else 0
        at = _time(notification.timestamp) or arrival
        events.append(DeviceEvent(at, kind, description, index, digest + bytes([position])))
    return events


def _time(timestamp: str | bytes) -> Millis | None:
    """Reads an event's time, if it has a valid one.

    It is None too for 20000000..., which firmware sends while its clock is unset.
    """
    if not isinstance(timestamp, str) or not re.fullmatch("[0-9]{14}", timestamp):
        return None
    try:
        return clock.to_millis(datetime.fromisoformat(f"{timestamp[:8]}T{timestamp[8:]}"))
    except ValueError as error:
        log.info("an event has no valid date, and gets that of its arrival", date=timestamp, cause=str(error))
        return None
