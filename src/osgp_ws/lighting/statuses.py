"""GXF's record of each relay, which only SOAP shows, as events change it."""

from collections.abc import Iterable
from dataclasses import replace

from osgp_ws.model import clock
from osgp_ws.model.fleet.devices import Device, DeviceEvent
from osgp_ws.model.lighting.relays import SWITCHED_ON, switched_relays
from osgp_ws.model.messages.devices import RelayStatus
from osgp_ws.protocols import assumed_relays


def statuses_after(device: Device, events: Iterable[DeviceEvent]) -> list[RelayStatus]:
    """Returns the device's relay statuses after these events. A value that is newer than an event stays."""
    statuses = {status.index: status for status in device.relay_statuses}
    for event in sorted(events, key=lambda event: event.at):
        on = SWITCHED_ON.get(event.type)
        if on is None:
            continue
        at = clock.to_datetime(event.at)
        for index in switched_relays(assumed_relays(device), event):
            known = statuses.get(index, RelayStatus(index=index))
            if clock.to_millis(known.last_switching_event_time or at) <= event.at:
                known = replace(known, last_switching_event_state=on, last_switching_event_time=at)
            # A status that was read later knows better.
            if clock.to_millis(known.last_known_state_time or at) <= event.at:
                known = replace(known, last_known_state=on, last_known_state_time=at)
            statuses[index] = known
    return sorted(statuses.values(), key=lambda status: status.index or 0)
