"""A Configuration to the controller's attributes and back."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from osgp_ws.iec61850 import attributes, clock_rules
from osgp_ws.iec61850.attributes import Attribute, Value
from osgp_ws.model import clock, network
from osgp_ws.model.fleet.devices import expressible
from osgp_ws.model.messages import configuration as soap
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.model.protocols.device_values import DeviceValues, plain_text
from osgp_ws.operations.configuration_rules import ELEMENT_NAMES, given_fields

_UNCHANGED = {
    "osgp_port_number": attributes.SERVER_PORT,
    "astro_gate_sun_rise_offset": attributes.SUNRISE_OFFSET,
    "astro_gate_sun_set_offset": attributes.SUNSET_OFFSET,
    "time_sync_frequency": attributes.SYNC_PERIOD,
    "automatic_summer_timing_enabled": attributes.DST_ENABLED,
    "ntp_enabled": attributes.NTP_ENABLED,
    "ntp_host": attributes.NTP_SERVER,
    # After TimeSyncFrequency, which it overrides.
    "ntp_sync_interval": attributes.SYNC_PERIOD,
    "dhcp_enabled": attributes.DHCP_ENABLED,
}
CLOCK_CHANGES = {"summer_time_details": attributes.DST_BEGIN, "winter_time_details": attributes.DST_END}
_FIXED_IP = {
    "ip_address": attributes.IP_ADDRESS,
    "net_mask": attributes.NET_MASK,
    "gate_way": attributes.GATEWAY,
}
_CARRIED = {
    *_UNCHANGED,
    *CLOCK_CHANGES,
    "light_type",
    "relay_configuration",
    "device_fixed_ip",
    "osgp_ip_address",
}
_LABELS = {
    **{attribute.name: ELEMENT_NAMES[name] for name, attribute in (_UNCHANGED | CLOCK_CHANGES).items()},
    **{attribute.name: f"RelayType at address {n}" for n, attribute in attributes.RELAY_TYPES.items()},
    attributes.SYNC_PERIOD.name: "TimeSyncFrequency or NtpSyncInterval",
    attributes.LIGHT_TYPE.name: "LightType",
    attributes.SERVER_ADDRESS.name: "OsgpIpAddress",
    attributes.IP_ADDRESS.name: "IpAddress",
    attributes.NET_MASK.name: "NetMask",
    attributes.GATEWAY.name: "GateWay",
}
_IN_MINUTES = ("time_sync_frequency", "astro_gate_sun_rise_offset", "astro_gate_sun_set_offset")
_IPV4 = re.compile(r"(?:(?:1?[0-9]?[0-9]|2[0-4][0-9]|25[0-5])(?:\.(?!$)|$)){4}")


class Write(NamedTuple):
    attribute: Attribute
    value: Value
    # The SOAP element that it comes from.
    source: str


@dataclass(frozen=True)
class Converter:
    zone: ZoneInfo
    converts_clock_rules: bool

    @property
    def units(self) -> dict[str, str]:
        return dict.fromkeys(_IN_MINUTES, "minutes")

    def label(self, term: str) -> str:
        return _LABELS.get(term, term)

    def text(self, term: str, value: Any) -> str:
        if any(term == attribute.name for attribute in attributes.RELAY_TYPES.values()):
            return {0: "TARIFF", 1: "LIGHT"}.get(value, str(value))
        if any(term == _UNCHANGED[name].name for name in _IN_MINUTES):
            return f"{value} min"
        if any(term == attribute.name for attribute in CLOCK_CHANGES.values()):
            value = clock_rules.in_words(str(value)) or value
        return plain_text(value) or "empty"

    def dropped(self, configuration: soap.Configuration) -> list[str]:
        return [ELEMENT_NAMES[name] for name in given_fields(configuration) if name not in _CARRIED]

    def terms(self, configuration: soap.Configuration) -> DeviceValues:
        return {write.attribute.name: write.value for write in self.writes(configuration)}

    def writes(self, given: soap.Configuration) -> list[Write]:
        """Lists the attributes to write for a configuration, each with the SOAP element that it comes from."""
        values: dict[Attribute, tuple[Value, str]] = {}
        for name, attribute in _UNCHANGED.items():
            value = getattr(given, name)
            if value is not None:
                values[attribute] = (value, name)
        for name, attribute in CLOCK_CHANGES.items():
            moment = getattr(given, name)
            if moment:
                values[attribute] = (self._clock_rule(moment), name)
        if given.light_type:
            values[attributes.LIGHT_TYPE] = (given.light_type.value, "light_type")
        if given.osgp_ip_address:
            values[attributes.SERVER_ADDRESS] = (_canonical(given.osgp_ip_address), "osgp_ip_address")
        if given.device_fixed_ip:
            for part, attribute in _FIXED_IP.items():
                values[attribute] = (_canonical(getattr(given.device_fixed_ip, part)), "device_fixed_ip")
        relays = [
            Write(attributes.RELAY_TYPES[relay.address], int(relay.relay_type is RelayType.LIGHT), "RelayMap")
            for relay in given_relays(given)
        ]
        ordered = [attribute for attribute in attributes.CONFIGURATION if attribute in values]
        return relays + [Write(one, values[one][0], ELEMENT_NAMES[values[one][1]]) for one in ordered]

    def _clock_rule(self, moment: datetime) -> str:
        return (
            clock_rules.correctly(moment, self.zone)
            if self.converts_clock_rules
            else clock_rules.as_gxf_writes(moment)
        )

    def warnings(self, given: soap.Configuration) -> Iterator[str]:
        """Warns of a start or end of summer time that will not read back as it was given.

        The device keeps a rule, such as "the last Sunday of March at 02:00". By default we write the hour as it is
        given, as GXF does, but read it as local time. A rule that cannot be read back at all gives no warning.
        """
        for name in CLOCK_CHANGES:
            moment = getattr(given, name)
            if moment:
                rule = self._clock_rule(moment)
                read_back = clock_rules.occurrence(rule, moment.year, self.zone)
                if read_back and read_back != moment:
                    yield (
                        f"Warning: {ELEMENT_NAMES[name]} {clock.format_datetime(moment)} is written as {rule},"
                        f" which in {self.zone.key} reads back as {clock.format_datetime(read_back)}."
                    )

    def configuration(
        self, held: DeviceValues, assumed: list[soap.RelayMap], now: datetime
    ) -> soap.Configuration:
        """Builds a Configuration from the device's attributes. A value that the schema would not allow is left out."""
        values: dict[str, Any] = {name: held.get(attribute.name) for name, attribute in _UNCHANGED.items()}
        for name in ("osgp_port_number", "ntp_sync_interval"):
            values[name] = values[name] if 1 <= (values[name] or 0) <= 65535 else None
        for name, attribute in CLOCK_CHANGES.items():
            values[name] = clock_rules.next_occurrence(held.get(attribute.name, ""), now, self.zone)
        fixed_ip = {part: _if_ipv4(held.get(attribute.name)) for part, attribute in _FIXED_IP.items()}
        if all(fixed_ip.values()):
            values["device_fixed_ip"] = soap.DeviceFixedIp(
                **{part: str(text) for part, text in fixed_ip.items()}
            )
        relays = _reported_relays(held, assumed)
        return soap.Configuration(
            **values,
            light_type=soap.LightType.__members__.get(held.get(attributes.LIGHT_TYPE.name) or "RELAY"),
            relay_configuration=soap.RelayConfiguration(relay_map=relays) if relays else None,
            preferred_link_type=soap.LinkType.ETHERNET,
            osgp_ip_address=_if_ipv4(held.get(attributes.SERVER_ADDRESS.name)),
        )


def given_relays(given: soap.Configuration) -> list[soap.RelayMap]:
    return given.relay_configuration.relay_map if given.relay_configuration else []


def _canonical(dotted: str) -> str:
    """Returns a dotted address without leading zeros, which the device's C library would read as octal."""
    return ".".join(map(str, network.octets(dotted)))


def _if_ipv4(text: str | None) -> str | None:
    return text if text and _IPV4.fullmatch(text) else None


def _reported_relays(held: Mapping[str, Any], stored: list[soap.RelayMap]) -> list[soap.RelayMap]:
    """Combines the device's relay types with our record.

    Index, alias and reversal are ours; whether a relay is a light is the device's word.
    """
    relays = []
    for relay in expressible(stored):
        attribute = attributes.RELAY_TYPES.get(relay.address)
        if attribute is None or attribute.name not in held:
            continue
        tariff = RelayType.TARIFF if relay.relay_type is RelayType.LIGHT else relay.relay_type
        kind = RelayType.LIGHT if held[attribute.name] == 1 else tariff
        relays.append(
            soap.RelayMap(index=relay.index, address=relay.address, relay_type=kind, alias=relay.alias or "")
        )
    return relays
