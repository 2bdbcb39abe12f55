"""A Configuration as the fields of OSLP's message."""

from typing import Any

from osgp_ws.model import network
from osgp_ws.model.messages import configuration as soap
from osgp_ws.operations.configuration_rules import ELEMENT_NAMES
from osgp_ws.oslp.dialect import Dialect, Fields
from osgp_ws.oslp.proto import common_pb2

INT_MAX = 2**31 - 1

# Fields whose value passes unchanged. On reading, these show the protocol's default if absent...
DEFAULTED = {
    "time_sync_frequency": "timeSyncFrequency",
    "dhcp_enabled": "isDhcpEnabled",
    "communication_timeout": "communicationTimeout",
    "communication_number_of_retries": "communicationNumberOfRetries",
    "communication_pause_time_between_connection_trials": "communicationPauseTimeBetweenConnectionTrials",
    "test_button_enabled": "isTestButtonEnabled",
    "automatic_summer_timing_enabled": "isAutomaticSummerTimingEnabled",
    "relay_refreshing": "relayRefreshing",
}
# ...and these are left out.
_OPTIONAL = {
    "short_term_history_interval_minutes": "shortTermHistoryIntervalMinutes",
    "long_term_history_interval": "longTermHistoryInterval",
    "osgp_port_number": "osgpPortNumber",
}
_TLS = {
    "tls_enabled": "isTlsEnabled",
    "tls_port_number": "oslpBindPortNumber",
    "common_name_string": "commonNameString",
}
ENUMS: dict[str, tuple[str, Any, Any]] = {
    "light_type": ("lightType", common_pb2.LightType, soap.LightType),
    "preferred_link_type": ("preferredLinkType", common_pb2.LinkType, soap.LinkType),
    "meter_type": ("meterType", common_pb2.MeterType, soap.MeterType),
    "long_term_history_interval_type": (
        "longTermHistoryIntervalType",
        common_pb2.LongTermIntervalType,
        soap.LongTermIntervalType,
    ),
}
OFFSETS = {
    "astro_gate_sun_rise_offset": "astroGateSunRiseOffset",
    "astro_gate_sun_set_offset": "astroGateSunSetOffset",
}
CLOCK_CHANGES = {"summer_time_details": "summerTimeDetails", "winter_time_details": "winterTimeDetails"}
LABELS = {
    field: ELEMENT_NAMES[name]
    for name, field in {
        **DEFAULTED,
        **_OPTIONAL,
        **_TLS,
        **OFFSETS,
        **CLOCK_CHANGES,
        **{name: field for name, (field, _, _) in ENUMS.items()},
        "dali_configuration": "daliConfiguration",
        "relay_configuration": "relayConfiguration",
        "osgp_ip_address": "ospgIpAddress",
        "switching_delays": "switchingDelay",
        "relay_linking": "relayLinking",
    }.items()
} | {"deviceFixIpValue": "IpAddress", "netMask": "NetMask", "gateWay": "GateWay"}
_NTP = ("ntp_host", "ntp_enabled", "ntp_sync_interval")


def unchanged(dialect: Dialect) -> dict[str, str]:
    return DEFAULTED | _OPTIONAL | (_TLS if dialect.has_tls else {})


def dropped(dialect: Dialect, given: soap.Configuration) -> list[str]:
    homeless = _NTP if dialect.has_tls else (*_TLS, *_NTP)
    return [ELEMENT_NAMES[name] for name in homeless if getattr(given, name) is not None]


def of(dialect: Dialect, given: soap.Configuration) -> Fields:
    """Converts a configuration to the fields of this dialect's message.

    Protobuf leaves out a field whose value is None.
    """
    fields = {field: getattr(given, name) for name, field in unchanged(dialect).items()}
    for name, (field, enum, _) in ENUMS.items():
        value = getattr(given, name)
        if value:
            fields[field] = enum.Value(value)
    for name, field in OFFSETS.items():
        offset = getattr(given, name)
        if offset is not None:
            fields[field] = offset * dialect.seconds_per_offset_unit
    for name, field in CLOCK_CHANGES.items():
        moment = getattr(given, name)
        if moment:
            # As written, in the value's own zone.
            fields[field] = f"{moment.month:02}{moment.weekday()}{moment.hour:02}{moment.minute:02}"
    dali = given.dali_configuration
    if dali:
        lights = {light.index: (light.address, common_pb2.RT_NOT_SET) for light in dali.index_address_map}
        fields["daliConfiguration"] = {
            "numberOfLights": bytes([dali.number_of_lights]),
            **_address_map(lights),
        }
    relays = given.relay_configuration
    if relays:
        fields["relayConfiguration"] = _address_map(
            {
                r.index: (r.address, common_pb2.LIGHT if r.relay_type == "LIGHT" else common_pb2.TARIFF)
                for r in relays.relay_map
            }
        )
    fixed = given.device_fixed_ip
    if fixed:
        fields["deviceFixIpValue"] = network.octets(fixed.ip_address)
        fields["netMask"] = network.octets(fixed.net_mask)
        fields["gateWay"] = network.octets(fixed.gate_way)
    if given.osgp_ip_address:
        fields["ospgIpAddress"] = network.octets(given.osgp_ip_address)
    fields["switchingDelay"] = given.switching_delays
    fields["relayLinking"] = [
        {
            "masterRelayIndex": bytes([link.master_relay_index]),
            "masterRelayOn": link.master_relay_on,
            "indicesOfControlledRelaysOn": bytes(link.indices_of_controlled_relays_on),
            "indicesOfControlledRelaysOff": bytes(link.indices_of_controlled_relays_off),
        }
        for link in given.relay_linking
    ]
    return fields


def _address_map(entries: dict[int, tuple[int, Any]]) -> dict[str, Any]:
    return {
        "addressMap": [
            {"index": bytes([index]), "address": bytes([address]), "relayType": kind}
            for index, (address, kind) in sorted(entries.items())
        ]
    }
