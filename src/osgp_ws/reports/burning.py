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
from osgp_ws.model.lighting.evidence import KnownRelayState, Source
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
    since: Millis
    until: Millis
    is_on: bool


class _Sign(NamedTuple):
    at: Millis
    # 0 for all.
    relay: int
    state: bool | None


@dataclass(frozen=True)
class Burning:
    device: Device
    relay: int
    known: list[Stretch]
    period: Millis

    def time(self, is_on: bool) -> Millis:
        return sum(one.until - one.since for one in self.known if one.is_on is is_on)

    @property
    def times(self) -> tuple[Millis, Millis, Millis]:
        """On, off and unknown."""
        on = self.time(True)
        off = self.time(False)
        return on, off, self.period - on - off


def of_devices(
    connection: Connection, found: Sequence[Device], since: Millis, until: Millis, kept_days: float
) -> list[Burning]:
    """For each light relay."""
    now = read_clock(connection)
    ids = [one.id for one in found]
    horizon = now - round(kept_days * clock.DAY)
    signs = _signs(connection, ids, max(since - _MARGIN, horizon), until + _MARGIN)
    # Only for the others is the whole history read.
    idle = [one.id for one in found if not _is_enough(one, signs[one.id], since, until, now)]
    if idle:
        signs |= _signs(connection, idle, horizon, now + 1)
    contacts = _last_contacts(connection, ids)
    result = []
    knowledge = fleet_relays.of_devices(connection, ids)
    for one in found:
        relays = assumed_relays(one)
        lights = {relay.index for relay in relays if relay.relay_type is RelayType.LIGHT}
        lights |= {sign.relay for sign in signs[one.id] if sign.relay and since <= sign.at < until}
        for relay in sorted(lights):
            stretches = _stretches(
                _of_relay(signs[one.id], relay), knowledge[one.id].state(relay), contacts[one.id]
            )
            clipped = (Stretch(max(begins, since), min(ends, until), on) for begins, ends, on in stretches)
            result.append(Burning(one, relay, [part for part in clipped if part[0] < part[1]], until - since))
    return result


def _signs(connection: Connection, ids: list[int], since: Millis, until: Millis) -> dict[int, list[_Sign]]:
    query = select(*event.c["device_id", "at", "received_at", "placed_at", "relay_index", "type"]).where(
        among(event.c.device_id, "ids"),
        event.c.at >= since - CLOCK_SLACK,
        or_(event.c.at < until, event.c.received_at < until),
    )
    rows = connection.execute(query.order_by(*event.c["device_id", "id"]), {"ids": ids})
    found = defaultdict(list)
    for device_id, at, received_at, placed_at, relay, kind in rows.all():
        if kind in _STATE_AFTER:
            state = _STATE_AFTER[kind]
            found[device_id].append(
                _Sign(placed_at or min(at, received_at), 0 if state is None else relay, state)
            )
    return {one: sorted(found[one], key=lambda sign: sign.at) for one in ids}


def _of_relay(signs: list[_Sign], relay: int | None) -> list[_Sign]:
    return [sign for sign in signs if sign.relay in (0, relay)]


def _is_enough(known: Device, signs: list[_Sign], since: Millis, until: Millis, now: Millis) -> bool:
    """Whether they reach past both ends of the period, for each light that has ever switched."""
    relays = assumed_relays(known)
    tariffs = {relay.index for relay in relays if relay.relay_type is not RelayType.LIGHT}
    switched = {one.index for one in known.relay_statuses if one.last_switching_event_time} - tariffs
    return all(
        (own := _of_relay(signs, relay))
        and own[0].at <= since
        and (own[-1].at >= until or until + _MARGIN > now)
        for relay in switched
    )


def _last_contacts(connection: Connection, ids: list[int]) -> dict[int, Millis]:
    """Returns, by device id, the time up to which we have the device's events."""
    query = select(*device.c["id", "protocol", "heard_at", "answered_at", "registered_at"])
    found = {}
    for row in connection.execute(query.where(among(device.c.id, "ids")), {"ids": ids}):
        # A device that keeps its events until we poll may answer requests and still hold some back.
        if definition_of(row.protocol).has_polled_events:
            found[row.id] = row.heard_at or 0
        else:
            found[row.id] = max(row.heard_at or 0, row.answered_at or 0, row.registered_at or 0)
    return found


def _stretches(
    signs: list[_Sign], present: KnownRelayState | None, last_contact: Millis
) -> Iterator[Stretch]:
    for first, second in pairwise(signs):
        # Between two that are alike, at least one has been lost.
        if first.state is not None and first.state != second.state:
            yield Stretch(first.at, second.at, first.state)
    if signs and signs[-1].state is not None:
        yield from _until_now(signs[-1].at, signs[-1].state, present or KnownRelayState(), last_contact)


def _until_now(
    since: Millis, is_on: bool, present: KnownRelayState, last_contact: Millis
) -> Iterator[Stretch]:
    """What followed the last event, as far as the relay's present state bears it out."""
    if present.source is None:
        yield Stretch(since, last_contact, is_on)
    elif present.on is is_on:
        yield Stretch(max(since, present.since), last_contact, is_on)
    elif present.on is None and present.source is not Source.CONFLICT:
        yield Stretch(since, min(last_contact, present.at or since), is_on)
