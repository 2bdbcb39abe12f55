"""A device's relays, in words that an operator reads."""

from collections.abc import Mapping
from dataclasses import dataclass

from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.evidence import KnownRelayState, Source
from osgp_ws.model.lighting.relays import RelayState, switched_in_words, tariff_in_words
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.protocols import assumed_relays

_PROOFS = {
    Source.READING: "it was read",
    Source.EVENT: "it sent an event",
    Source.COMMAND: "it confirmed a command",
    Source.POWER_LOSS: "it has no power",
}
_DOUBTS = {
    Source.COMMAND: "a command may have switched it",
    Source.SCHEDULE: "its schedule should have switched it",
    Source.CONFLICT: "its reports disagree",
    Source.RESTART: "it may have restarted",
    Source.LOST_MESSAGE: "a message of it was lost",
    Source.SILENCE: "it has been unreachable",
    Source.POWER_LOSS: "it has lost power",
}


@dataclass(slots=True)
class RelayLine:
    index: int
    name: str
    state: str
    known_at: Millis | None
    # What the state rests on, or what has put it in doubt; when that was; and the same in words.
    source: Source | None
    source_at: Millis | None
    reason: str


def reported(relay: RelayState) -> str:
    return f"relay {relay.index} {_state(relay)}"


def _state(relay: RelayState) -> str:
    switched = switched_in_words(relay.on, relay.dim_value)
    return (
        switched if relay.relay_type is RelayType.LIGHT else f"{switched} ({tariff_in_words(relay.is_high)})"
    )


def relay_lines(device: Device, states: Mapping[int, KnownRelayState]) -> list[RelayLine]:
    """Describes each relay: its name, how it stands, and what that rests on or why it is in doubt."""
    relays = {one.index: one for one in assumed_relays(device)}
    lines = []
    for index, known in states.items():
        relay = relays.get(index)
        about = (
            ", ".join(filter(None, (ScheduleKind.of_relay(relay.relay_type), relay.alias))) if relay else ""
        )
        name = f"Relay {index} ({about})" if about else f"Relay {index}"
        if known.on is None:
            why = _DOUBTS[known.source] if known.source else ""
            lines.append(RelayLine(index, name, "not known", None, known.source, known.at, why))
        else:
            assert known.source
            state = _state(RelayState(index, relay.relay_type if relay else RelayType.LIGHT, known.on))
            lines.append(
                RelayLine(index, name, state, known.at, known.source, known.at, _PROOFS[known.source])
            )
    return lines
