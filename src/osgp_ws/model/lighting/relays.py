"""What a device reports of its relays, and GXF's record of that, which only SOAP shows."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from osgp_ws.model import clock
from osgp_ws.model.fleet.devices import Device, DeviceEvent
from osgp_ws.model.messages.configuration import RelayMap, RelayType
from osgp_ws.model.messages.devices import EventType, RelayStatus

SWITCHED_ON = {
    EventType.LIGHT_EVENTS_LIGHT_ON: True,
    EventType.LIGHT_EVENTS_LIGHT_OFF: False,
    EventType.TARIFF_EVENTS_TARIFF_ON: True,
    EventType.TARIFF_EVENTS_TARIFF_OFF: False,
}

# What a command asks of the lights: indexes, with 0 for all, and whether on. None may go either way.
Switching = list[tuple[int, bool | None]]


@dataclass(slots=True)
class RelayState:
    index: int
    relay_type: RelayType
    # Of the relay itself, whatever tariff that means.
    on: bool
    dim_value: int | None = None

    @property
    def is_high(self) -> bool:
        return self.on == (self.relay_type is RelayType.TARIFF_REVERSED)


@dataclass(slots=True)
class Status:
    """What a device reports of itself and of the relays asked for. Texts are the contract's names."""

    relays: list[RelayState]
    preferred_link_type: str | None = None
    actual_link_type: str | None = None
    light_type: str | None = None
    event_notifications: list[str] = field(default_factory=list)
    # By the names of the fields of an installer's DeviceStatus.
    hardware: dict[str, Any] = field(default_factory=dict)


def statuses_as_read(status: Status, at: clock.Millis, device: Device) -> list[RelayStatus]:
    statuses = {one.index: one for one in device.relay_statuses}
    now = clock.to_datetime(at)
    for relay in status.relays:
        known = statuses.get(relay.index, RelayStatus(index=relay.index))
        statuses[relay.index] = replace(known, last_known_state=relay.on, last_known_state_time=now)
    return sorted(statuses.values(), key=lambda one: one.index or 0)


def switched_relays(relays: list[RelayMap], event: DeviceEvent) -> list[int]:
    """Returns the indexes of the relays that an event is about. Index 0 stands for every relay of the event's kind."""
    if event.index:
        return [event.index]
    is_light = event.type.startswith("LIGHT")
    return [r.index for r in relays if (r.relay_type == RelayType.LIGHT) == is_light]


def light_indexes(relays: Iterable[RelayMap]) -> list[int]:
    return [relay.index for relay in relays if relay.relay_type is RelayType.LIGHT]


def by_light(wanted: Switching, relays: Iterable[RelayMap]) -> dict[int, bool | None]:
    """Returns what a command asks, by the index of each light relay that a command concerns.

    Of two values for one, the later counts.
    """
    lights = light_indexes(relays)
    return {light: on for index, on in wanted for light in lights if index in (0, light)}


def switched_in_words(on: bool, dim_value: int | None) -> str:
    if not on:
        return "off"
    return f"on ({dim_value}%)" if dim_value else "on"


def tariff_in_words(is_high: bool) -> str:
    return f"{'high' if is_high else 'low'} tariff"
