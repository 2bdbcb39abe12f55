"""Rules on a Configuration that the schema cannot express."""

from collections.abc import Iterator
from dataclasses import fields

from osgp_ws.model.messages.configuration import Configuration, LightType, LongTermIntervalType

MAX_RELAY_LINKS = 100

ELEMENT_NAMES = {field.name: str(field.metadata["name"]) for field in fields(Configuration)}

RETIRED_FIELDS = (
    "short_term_history_interval_minutes",
    "meter_type",
    "long_term_history_interval",
    "long_term_history_interval_type",
    "tls_enabled",
    "tls_port_number",
    "common_name_string",
)

_NEVER_NEGATIVE = (
    "time_sync_frequency",
    "communication_timeout",
    "communication_number_of_retries",
    "communication_pause_time_between_connection_trials",
)
_LONGEST_INTERVAL = {LongTermIntervalType.DAYS: 30, LongTermIntervalType.MONTHS: 12}


def given_fields(configuration: Configuration) -> list[str]:
    return [name for name in ELEMENT_NAMES if getattr(configuration, name) not in (None, [])]


def violations(configuration: Configuration) -> Iterator[str]:
    """Says which rules the configuration breaks: GXF's first, and then our own."""
    yield from _gxf_violations(configuration)
    yield from _own_violations(configuration)


def _gxf_violations(configuration: Configuration) -> Iterator[str]:
    if not _light_type_fits(configuration):
        yield "Light type (e.g. relay, dali) must match configuration type (e.g. relay, dali)."
    dali = configuration.dali_configuration
    if dali and dali.number_of_lights != len({light.index for light in dali.index_address_map}):
        yield "Number of lights in dali configuration must be equal to number of index-address maps."
    if configuration.short_term_history_interval_minutes not in (None, 15, 30, 60, 240):
        yield "Permissable values for short term history interval minutes are: 15 - 30 - 60 and 240 minutes."
    if not _long_term_interval_fits(configuration):
        yield (
            "LongTermInterval and LongTermIntervalType must both be omitted or both be present. Further the"
            " permitted range for LongTermIntervalType.DAYS is from 1 to 30 and for"
            " LongTermIntervalType.MONTHS is from 1 to 12."
        )
    if configuration.tls_port_number is not None and not 1 <= configuration.tls_port_number <= 65535:
        yield "The TLS port number must be between 1 and 65535."


def _own_violations(configuration: Configuration) -> Iterator[str]:
    if configuration.relay_configuration:
        relays = configuration.relay_configuration.relay_map
        if len({relay.index for relay in relays}) < len(relays):
            yield "Two RelayMap entries have the same Index."
        if len({relay.address for relay in relays}) < len(relays):
            yield "Two RelayMap entries have the same Address."
    for name in _NEVER_NEGATIVE:
        if (getattr(configuration, name) or 0) < 0:
            yield f"{ELEMENT_NAMES[name]} must not be negative."
    if min(configuration.switching_delays, default=0) < 0:
        yield "SwitchingDelays must not be negative."
    if len(configuration.relay_linking) > MAX_RELAY_LINKS:
        yield f"RelayLinking may occur at most {MAX_RELAY_LINKS} times."


def _light_type_fits(configuration: Configuration) -> bool:
    has_dali = configuration.dali_configuration is not None
    has_relays = configuration.relay_configuration is not None
    match configuration.light_type:
        case None:
            return not (has_dali and has_relays)
        case LightType.RELAY:
            return not has_dali
        case LightType.DALI:
            return not has_relays
        case LightType.ONE_TO_TEN_VOLT | LightType.ONE_TO_TEN_VOLT_REVERSE:
            return not (has_dali or has_relays)
        case LightType.ONE_TO_TWENTY_FOUR_VOLT:
            return False


def _long_term_interval_fits(configuration: Configuration) -> bool:
    interval = configuration.long_term_history_interval
    unit = configuration.long_term_history_interval_type
    if interval is None or unit is None:
        return interval is None and unit is None
    return 1 <= interval <= _LONGEST_INTERVAL[unit]
