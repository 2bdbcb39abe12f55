"""What we have learnt of a device's relays, and the one function that says from it how a relay stands.

Every time here is by our own clock.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.events.event_order import Position

# A device that loses its power can still speak for this long.
LAST_GASP = clock.MINUTE


class Source(StrEnum):
    """What a relay's state rests on, or what has put it in doubt."""

    READING = "reading"
    EVENT = "event"
    COMMAND = "command"
    POWER_LOSS = "power_loss"
    SCHEDULE = "schedule"
    CONFLICT = "conflict"
    RESTART = "restart"
    LOST_MESSAGE = "lost_message"
    SILENCE = "silence"


@dataclass(frozen=True, slots=True)
class Observation:
    """One thing that we learnt of a relay."""

    source: Source
    # None if it points neither way.
    on: bool | None
    # It happened between these two, most likely `at`.
    earliest: Millis
    latest: Millis
    at: Millis
    # If not, `on` is only what a command or the schedule should have brought about.
    is_proof: bool = True


@dataclass(frozen=True, slots=True)
class Awaited:
    """An event that one of our commands may cause."""

    on: bool | None
    # An event that is dated later has another cause.
    until: Millis


@dataclass(frozen=True, slots=True)
class RelayEvidence:
    # The newest that we timed ourselves: a reading, a command, or a moment of the schedule.
    own: Observation | None = None
    # The newest event, and its place.
    event: Observation | None = None
    position: Position | None = None
    # The state last seen, and since when nothing has pointed the other way.
    seen_on: bool | None = None
    seen_since: Millis = 0
    awaited: tuple[Awaited, ...] = ()
    # When it last switched without a command of ours, and when before that.
    switched_at: Millis = 0
    switched_before: Millis = 0


@dataclass(frozen=True, slots=True)
class Evidence:
    # By index.
    relays: dict[int, RelayEvidence] = field(default_factory=dict)
    # Of the newest event of any kind.
    position: Position | None = None
    # When its last report of a loss of power came, and whether that may be of a cut that is over.
    gasp_at: Millis = 0
    is_gasp_old: bool = False
    # When we found that a message or events had been lost, and that the device was unreachable.
    gap_at: Millis = 0
    silent_at: Millis = 0


@dataclass(frozen=True, slots=True)
class Contacts:
    """When a device last registered, answered a request, and gave us events. 0 for never."""

    registered_at: Millis = 0
    answered_at: Millis = 0
    heard_at: Millis = 0

    @property
    def last(self) -> Millis:
        return max(self.registered_at, self.answered_at, self.heard_at)


@dataclass(frozen=True, slots=True)
class RelayAssessment:
    """What the evidence says of one relay: on, off, or not known."""

    # None for unknown.
    on: bool | None = None
    # None if nothing has ever been heard of it.
    source: Source | None = None
    # The time of that source.
    at: Millis | None = None
    # How long it has been so, as far as we know.
    since: Millis = 0

    @property
    def is_in_doubt(self) -> bool:
        return self.on is None and self.source is not None


def relay_state(evidence: Evidence, contacts: Contacts, index: int) -> RelayAssessment:
    """Says how a relay stands: on, off or unknown. Whatever shows or judges a relay asks this, and nothing else."""
    relay = evidence.relays.get(index, RelayEvidence())
    if has_lost_power(evidence, contacts):
        return _after_gasp(evidence, relay)
    observation = _weigh(relay.own, relay.event)
    if observation is None:
        return RelayAssessment()
    doubt_at, doubt = _newest_doubt(evidence, contacts)
    # An event counts from its arrival, and a reading from the moment that we set out to take it.
    learnt_at = observation.latest if observation.source is Source.EVENT else observation.earliest
    if doubt_at > learnt_at:
        return RelayAssessment(None, doubt, doubt_at)
    if observation.on is None or not observation.is_proof:
        return RelayAssessment(None, observation.source, observation.at)
    return RelayAssessment(
        observation.on,
        observation.source,
        observation.at,
        relay.seen_since if relay.seen_on == observation.on else observation.at,
    )


def has_lost_power(evidence: Evidence, contacts: Contacts) -> bool:
    """Whether it has reported a loss of power, and shown no life since."""
    life_at = max(contacts.registered_at, contacts.answered_at, contacts.heard_at - LAST_GASP)
    return bool(evidence.gasp_at) and life_at <= evidence.gasp_at


def is_away(evidence: Evidence, contacts: Contacts) -> bool:
    """Whether it is without power, or unreachable. Asking it would be in vain."""
    is_silent = bool(evidence.silent_at) and contacts.last <= evidence.silent_at
    return is_silent or (has_lost_power(evidence, contacts) and not evidence.is_gasp_old)


def _after_gasp(evidence: Evidence, relay: RelayEvidence) -> RelayAssessment:
    """Says how a relay stands after a reported loss of power: off, unless that report is old or contradicted."""
    if evidence.is_gasp_old:
        return RelayAssessment(None, Source.POWER_LOSS, evidence.gasp_at)
    if relay.event and relay.event.on and relay.event.at > evidence.gasp_at:
        return RelayAssessment(None, Source.CONFLICT, relay.event.latest)
    return RelayAssessment(False, Source.POWER_LOSS, evidence.gasp_at, evidence.gasp_at)


def _weigh(own: Observation | None, event: Observation | None) -> Observation | None:
    """Returns the newer of the two. Where that cannot be told, they count only if they agree."""
    if own is None or event is None:
        return own or event
    if event.latest < own.earliest:
        return own
    if event.earliest > own.latest:
        return event
    if event.on is not None and event.on == own.on:
        return own if own.is_proof and own.at > event.at else event
    arrived_at = max(own.latest, event.latest)
    return Observation(Source.CONFLICT, None, arrived_at, arrived_at, arrived_at)


def _newest_doubt(evidence: Evidence, contacts: Contacts) -> tuple[Millis, Source]:
    """Returns the last thing after which any relay may stand otherwise without our hearing of it."""
    return max(
        (contacts.registered_at, Source.RESTART),
        (evidence.gap_at, Source.LOST_MESSAGE),
        (evidence.silent_at, Source.SILENCE),
        # It outdates the events that came in the same message too.
        (evidence.gasp_at + 1 if evidence.gasp_at else 0, Source.POWER_LOSS),
    )


def any_on(states: list[RelayAssessment]) -> bool | None:
    """Whether any of these lights is on, or None if that is not known.

    One that has never been heard of does not count, as it may not exist.
    """
    if any(state.on for state in states):
        return True
    if any(state.is_in_doubt for state in states) or all(state.on is None for state in states):
        return None
    return False
