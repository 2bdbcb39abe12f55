"""A device's relays, in words that an operator reads."""

from collections.abc import Mapping
from dataclasses import dataclass

from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.evidence import RelayAssessment, Source
from osgp_ws.model.lighting.relays import RelayState, switched_in_words, tariff_in_words
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.configuration import RelayMap, RelayType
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
    return f"relay {relay.index} {_state_in_words(relay)}"


def _state_in_words(relay: RelayState) -> str:
    switched = switched_in_words(relay.on, relay.dim_value)
    return (
        switched if relay.relay_type is RelayType.LIGHT else f"{switched} ({tariff_in_words(relay.is_high)})"
    )


def relay_lines(device: Device, states: Mapping[int, RelayAssessment]) -> list[RelayLine]:
    """Describes each relay for an operator: its name, whether it is on, and how we know or why we do not."""
    # Its output settings, or its protocol's default relays if it has none.
    settings = {relay.index: relay for relay in assumed_relays(device)}
    return [_line(index, settings.get(index), state) for index, state in states.items()]


def _line(index: int, setting: RelayMap | None, state: RelayAssessment) -> RelayLine:
    if state.on is None:
        words = "not known"
        reason = _DOUBTS[state.source] if state.source else ""
    else:
        assert state.source
        relay_type = setting.relay_type if setting else RelayType.LIGHT
        words = _state_in_words(RelayState(index, relay_type, state.on))
        reason = _PROOFS[state.source]
    return RelayLine(
        index=index,
        name=_name(index, setting),
        state=words,
        known_at=None if state.on is None else state.at,
        source=state.source,
        source_at=state.at,
        reason=reason,
    )


def _name(index: int, setting: RelayMap | None) -> str:
    """Returns a name such as "Relay 2 (light, Main Street)"."""
    if setting is None:
        return f"Relay {index}"
    light_or_tariff = ScheduleKind.of_relay(setting.relay_type)
    alias = f", {setting.alias}" if setting.alias else ""
    return f"Relay {index} ({light_or_tariff}{alias})"
