"""How readings, commands, events and the schedule's moments add to the evidence on a device's relays."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.events import event_order
from osgp_ws.model.events.event_order import CLOCK_SLACK, Arrival, RelativeOrder
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.lighting.evidence import (
    Awaited,
    Contacts,
    Evidence,
    Observation,
    RelayEvidence,
    Source,
    has_lost_power,
    relay_state,
)
from osgp_ws.model.lighting.relays import SWITCHED_ON, RelayState, switched_relays
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.messages.devices import EventType, RelayStatus

# The description of the general event that stands for a controller's overflow flag.
BUFFER_OVERFLOW = "Its event buffer overflowed, so events may be missing"
_MOST_AWAITED = 8


def with_statuses(evidence: Evidence, statuses: Iterable[RelayStatus], stored_at: Millis) -> Evidence:
    """Adds GXF's relay statuses as readings, for the relays of which we have nothing else.

    Those come from an import, or from an earlier release.
    """
    for status in statuses:
        on = status.last_known_state
        moment = status.last_known_state_time
        if on is None:
            on = status.last_switching_event_state
            moment = status.last_switching_event_time
        if on is None or status.index is None or status.index in evidence.relays:
            continue
        at = min(clock.to_millis(moment), stored_at) if moment else 0
        since = at
        if status.last_switching_event_state == on and status.last_switching_event_time:
            since = min(clock.to_millis(status.last_switching_event_time), at)
        relay = RelayEvidence(Observation(Source.READING, on, at, at, at), seen_on=on, seen_since=since)
        evidence = _with(evidence, status.index, relay)
    return evidence


def after_reading(evidence: Evidence, read: Iterable[RelayState], began: Millis, ended: Millis) -> Evidence:
    """Adds the states that a device reported in an exchange between `began` and `ended`."""
    for state in read:
        relay = _seen(_of(evidence, state.index), state.on, ended)
        observation = Observation(Source.READING, state.on, began, ended, ended)
        evidence = _with(evidence, state.index, replace(relay, own=observation))
    return evidence


def after_command(
    evidence: Evidence, contacts: Contacts, wanted: Mapping[int, bool | None], began: Millis, ended: Millis
) -> Evidence:
    """Adds a command to switch these relays.

    A command proves nothing by itself, since a relay can stick. It does confirm a state that was known.
    """
    for index, on in wanted.items():
        relay = _of(evidence, index)
        is_so = on is not None and relay_state(evidence, contacts, index).on == on
        event = relay.event
        if event and event.latest >= began and on in (None, event.on):
            # Its event was here before its answer.
            if relay.switched_at >= began:
                relay = replace(relay, switched_at=relay.switched_before)
        elif not is_so:
            relay = _awaiting(relay, Awaited(on, ended + CLOCK_SLACK))
        if on is None or on != relay.seen_on:
            relay = replace(relay, seen_on=None)
        observation = Observation(Source.COMMAND, on, began, ended, ended, is_proof=is_so)
        evidence = _with(evidence, index, replace(relay, own=observation))
    return evidence


def after_order_to_restart(evidence: Evidence, back_by: Millis) -> Evidence:
    """Notes that every relay may switch until `back_by`.

    A device that restarts goes back to its schedule, and what it then switches is our doing.
    """
    for index, relay in evidence.relays.items():
        others = tuple(one for one in relay.awaited if one.on is not None)
        evidence = _with(evidence, index, _awaiting(replace(relay, awaited=others), Awaited(None, back_by)))
    return evidence


def after_moment(evidence: Evidence, contacts: Contacts, index: int, on: bool, at: Millis) -> Evidence:
    """Puts a relay in doubt, since its schedule should have switched it then.

    It changes nothing if the relay is known to stand so, or we have timed something later.
    """
    relay = evidence.relays.get(index)
    if relay is None or (relay.own and relay.own.latest >= at):
        return evidence
    if relay_state(evidence, contacts, index).on == on:
        return evidence
    observation = Observation(Source.SCHEDULE, on, at, at, at, is_proof=False)
    return _with(evidence, index, replace(relay, own=observation))


def after_message(
    evidence: Evidence,
    contacts: Contacts,
    relays: list[RelayMap],
    events: Iterable[DeviceEvent],
    arrival: Arrival,
) -> tuple[Evidence, list[Millis]]:
    """Adds the events of one message. It also returns each event's time by our clock."""
    times = []
    if arrival.follows_gap:
        evidence = replace(evidence, gap_at=arrival.at)
    for event in events:
        if event.type is EventType.DIAG_EVENTS_GENERAL and event.description == BUFFER_OVERFLOW:
            # It outdates the events that came with it too, since we cannot tell which ones were dropped.
            evidence = replace(evidence, gap_at=arrival.at + 1)
            times.append(arrival.at)
            continue
        times.append(event_order.place(event.at, arrival, evidence.position))
        evidence = replace(evidence, position=event_order.newest(event.at, arrival, evidence.position))
        if event.type is EventType.MONITOR_EVENTS_LOSS_OF_POWER:
            is_old = is_old_gasp(event, arrival, contacts)
            evidence = replace(evidence, gasp_at=arrival.at, is_gasp_old=is_old)
        elif event.type in SWITCHED_ON:
            for index in switched_relays(relays, event):
                evidence = _with(evidence, index, _after_event(_of(evidence, index), event, arrival))
    return evidence, times


def is_old_gasp(event: DeviceEvent, arrival: Arrival, contacts: Contacts) -> bool:
    """Whether a loss of power may be one that the device kept, and reports now that it is back.

    It may as well be a last gasp on a clock that is slow, so only asking the device can tell.
    """
    if arrival.is_fresh(event.at) and not arrival.is_overtaken:
        return False
    was_fetched = arrival.number is None
    return was_fetched or arrival.is_overtaken or event.at < contacts.registered_at


def after_silence(evidence: Evidence, contacts: Contacts, now: Millis) -> Evidence:
    """Notes that the device is unreachable. If its last word was of a loss of power, that was a last gasp after all."""
    is_still_old = evidence.is_gasp_old and not has_lost_power(evidence, contacts)
    return replace(evidence, silent_at=now, is_gasp_old=is_still_old)


def _after_event(relay: RelayEvidence, event: DeviceEvent, arrival: Arrival) -> RelayEvidence:
    """Adds a switching event to one relay's evidence, by whether it is newer than the last event."""
    on = SWITCHED_ON[event.type]
    order = event_order.compare(event.at, arrival, relay.position)
    position = event_order.newest(event.at, arrival, relay.position)
    relay = replace(_explained(relay, on, event.at, arrival), position=position)
    previous = relay.event
    if order is RelativeOrder.EARLIER:
        return relay
    if order is RelativeOrder.DISPUTED and previous and previous.on == on:
        # Whichever of the two is newer, it may also be newer than what we have read since.
        return replace(relay, event=replace(previous, latest=arrival.at))
    if order is RelativeOrder.DISPUTED:
        earliest = previous.earliest if previous else 0
        return replace(relay, event=Observation(Source.CONFLICT, None, earliest, arrival.at, arrival.at))
    earliest = max(arrival.not_before, previous.earliest if previous else 0)
    if arrival.is_fresh(event.at) and not arrival.is_overtaken:
        earliest = max(earliest, min(event.at, arrival.at) - CLOCK_SLACK)
    observation = Observation(Source.EVENT, on, earliest, arrival.at, position.at)
    return replace(_seen(relay, on, position.at), event=observation)


def _explained(relay: RelayEvidence, on: bool, dated: Millis, arrival: Arrival) -> RelayEvidence:
    """Puts a switching down to a command of ours, or else notes that the relay switched by itself."""
    at = min(dated, arrival.at)
    awaited = [one for one in relay.awaited if at <= one.until]
    for command in awaited:
        if command.on in (None, on):
            awaited.remove(command)
            return replace(relay, awaited=tuple(awaited))
    # As late as it can have been: devices give whole seconds, on a clock that may be a little slow.
    latest = arrival.at if arrival.is_fresh(dated) else min(dated + clock.SECOND, arrival.at)
    return replace(
        relay,
        awaited=tuple(awaited),
        switched_at=max(latest, relay.switched_at),
        switched_before=relay.switched_at,
    )


def _awaiting(relay: RelayEvidence, event: Awaited) -> RelayEvidence:
    return replace(relay, awaited=(*relay.awaited, event)[-_MOST_AWAITED:])


def _seen(relay: RelayEvidence, on: bool, at: Millis) -> RelayEvidence:
    return relay if relay.seen_on == on else replace(relay, seen_on=on, seen_since=at)


def _of(evidence: Evidence, index: int) -> RelayEvidence:
    return evidence.relays.get(index, RelayEvidence())


def _with(evidence: Evidence, index: int, relay: RelayEvidence) -> Evidence:
    return replace(evidence, relays=evidence.relays | {index: relay})
