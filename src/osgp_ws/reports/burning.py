"""When light relays were on and off, going by their events. What those leave open stays unknown."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import Connection, or_, select

from osgp_ws.lighting import relays as fleet_relays
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.events.event_order import CLOCK_SLACK
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.evidence import RelayAssessment, Source
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.model.messages.devices import EventType
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.store.database.connections import read_clock
from osgp_ws.store.database.lists import among
from osgp_ws.store.tables.fleet import device, event

_STATE_AFTER: dict[str, bool | None] = {
    EventType.LIGHT_EVENTS_LIGHT_ON: True,
    EventType.LIGHT_EVENTS_LIGHT_OFF: False,
    EventType.MONITOR_EVENTS_LOSS_OF_POWER: None,
}
# Most relays switch daily, so the events on either side of a period are this near.
_MARGIN = 2 * clock.DAY


class Stretch(NamedTuple):
    """A stretch of time during which a relay is known to have been on, or off."""

    since: Millis
    until: Millis
    is_on: bool


class _SwitchEvent(NamedTuple):
    """A sign of a relay's state: an event that switched it, or a power loss that made its state unknown."""

    at: Millis
    # 0 for all.
    relay: int
    state: bool | None


@dataclass(frozen=True)
class BurningHours:
    """The burning hours of one relay over a period."""

    device: Device
    relay: int
    # What these leave uncovered is unknown.
    stretches: list[Stretch]
    # The length of the period.
    period: Millis

    def _total(self, is_on: bool) -> Millis:
        return sum(stretch.until - stretch.since for stretch in self.stretches if stretch.is_on is is_on)

    @property
    def times(self) -> tuple[Millis, Millis, Millis]:
        """Returns how long the relay was on, off and unknown."""
        on = self._total(is_on=True)
        off = self._total(is_on=False)
        return on, off, self.period - on - off


def burning_hours(
    connection: Connection, devices: Sequence[Device], since: Millis, until: Millis, kept_days: float
) -> list[BurningHours]:
    """Returns the burning hours of each light relay of the devices. Events are kept for `kept_days`."""
    ids = [controller.id for controller in devices]
    signs_by_device = _signs_around_period(connection, devices, since, until, kept_days)
    last_contacts = _last_contacts(connection, ids)
    present_relays = fleet_relays.of_devices(connection, ids)
    hours = []
    for controller in devices:
        signs = signs_by_device[controller.id]
        for relay in _light_relays(controller, signs, since, until):
            present = present_relays[controller.id].state(relay)
            stretches = _stretches(_of_relay(signs, relay), present, last_contacts[controller.id])
            hours.append(
                BurningHours(controller, relay, _clipped(stretches, since, until), period=until - since)
            )
    return hours


def _signs_around_period(
    connection: Connection, devices: Sequence[Device], since: Millis, until: Millis, kept_days: float
) -> dict[int, list[_SwitchEvent]]:
    """Returns, by device id, the signs in and around the period.

    A device's whole history is read only if its signs near the period do not reach past both ends.
    """
    now = read_clock(connection)
    oldest_kept = now - round(kept_days * clock.DAY)
    ids = [controller.id for controller in devices]
    signs = _read_signs(connection, ids, max(since - _MARGIN, oldest_kept), until + _MARGIN)
    uncovered_ids = [
        controller.id
        for controller in devices
        if not _covers_period(controller, signs[controller.id], since, until, now)
    ]
    if uncovered_ids:
        signs |= _read_signs(connection, uncovered_ids, oldest_kept, now + 1)
    return signs


def _light_relays(controller: Device, signs: list[_SwitchEvent], since: Millis, until: Millis) -> list[int]:
    """Returns the indexes of the light relays, and of any other relay that had a light event in the period."""
    configured = {relay.index for relay in assumed_relays(controller) if relay.relay_type is RelayType.LIGHT}
    switched = {sign.relay for sign in signs if sign.relay and since <= sign.at < until}
    return sorted(configured | switched)


def _clipped(stretches: Iterator[Stretch], since: Millis, until: Millis) -> list[Stretch]:
    """Returns the parts of the stretches that lie within the period."""
    parts = (
        Stretch(max(stretch.since, since), min(stretch.until, until), stretch.is_on) for stretch in stretches
    )
    return [part for part in parts if part.since < part.until]


def _read_signs(
    connection: Connection, ids: list[int], since: Millis, until: Millis
) -> dict[int, list[_SwitchEvent]]:
    """Reads the devices' switching and power-loss events. Returns them by device id, in the order of time."""
    query = select(*event.c["device_id", "at", "received_at", "placed_at", "relay_index", "type"]).where(
        among(event.c.device_id, "ids"),
        event.c.at >= since - CLOCK_SLACK,
        or_(event.c.at < until, event.c.received_at < until),
    )
    rows = connection.execute(query.order_by(*event.c["device_id", "id"]), {"ids": ids})
    signs = defaultdict(list)
    for device_id, at, received_at, placed_at, relay, event_type in rows.all():
        if event_type in _STATE_AFTER:
            state = _STATE_AFTER[event_type]
            happened_at = placed_at or min(at, received_at)
            # A power loss concerns every relay.
            affected_relay = 0 if state is None else relay
            signs[device_id].append(_SwitchEvent(happened_at, affected_relay, state))
    return {device_id: sorted(signs[device_id], key=lambda sign: sign.at) for device_id in ids}


def _of_relay(signs: list[_SwitchEvent], relay: int | None) -> list[_SwitchEvent]:
    """Returns the signs of this relay, with those that concern all relays."""
    return [sign for sign in signs if sign.relay in (0, relay)]


def _covers_period(
    controller: Device, signs: list[_SwitchEvent], since: Millis, until: Millis, now: Millis
) -> bool:
    """Returns whether the signs reach past both ends of the period, for each light that has ever switched."""
    tariff_relays = {
        relay.index for relay in assumed_relays(controller) if relay.relay_type is not RelayType.LIGHT
    }
    ever_switched = {status.index for status in controller.relay_statuses if status.last_switching_event_time}
    was_read_up_to_now = until + _MARGIN > now
    for relay in ever_switched - tariff_relays:
        relay_signs = _of_relay(signs, relay)
        if not relay_signs or relay_signs[0].at > since:
            return False
        if relay_signs[-1].at < until and not was_read_up_to_now:
            return False
    return True


def _last_contacts(connection: Connection, ids: list[int]) -> dict[int, Millis]:
    """Returns, by device id, the time up to which we have the device's events."""
    query = select(*device.c["id", "protocol", "heard_at", "answered_at", "registered_at"])
    contacts = {}
    for row in connection.execute(query.where(among(device.c.id, "ids")), {"ids": ids}):
        # A device that keeps its events until we poll may answer requests and still hold some back.
        if definition_of(row.protocol).has_polled_events:
            contacts[row.id] = row.heard_at or 0
        else:
            contacts[row.id] = max(row.heard_at or 0, row.answered_at or 0, row.registered_at or 0)
    return contacts


def _stretches(
    signs: list[_SwitchEvent], present: RelayAssessment | None, last_contact: Millis
) -> Iterator[Stretch]:
    """Yields the stretches in which one relay's state is known: between its signs, and after the last one."""
    for first, second in pairwise(signs):
        # Between two that are alike, at least one has been lost.
        if first.state is not None and first.state != second.state:
            yield Stretch(first.at, second.at, first.state)
    if signs and signs[-1].state is not None:
        yield from _until_now(signs[-1].at, signs[-1].state, present or RelayAssessment(), last_contact)


def _until_now(
    since: Millis, is_on: bool, present: RelayAssessment, last_contact: Millis
) -> Iterator[Stretch]:
    """Yields the stretch after the relay's last event, as far as its present state bears that event out."""
    if present.source is None:
        yield Stretch(since, last_contact, is_on)
    elif present.on is is_on:
        yield Stretch(max(since, present.since), last_contact, is_on)
    elif present.on is None and present.source is not Source.CONFLICT:
        yield Stretch(since, min(last_contact, present.at or since), is_on)
