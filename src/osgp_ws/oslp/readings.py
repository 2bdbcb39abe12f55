"""What an OSLP device reports, as SOAP values."""

import calendar
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from google.protobuf import empty_pb2, unknown_fields
from google.protobuf.message import DecodeError

from osgp_ws.logs import log
from osgp_ws.model.fleet.devices import expressible
from osgp_ws.model.messages import configuration as soap
from osgp_ws.oslp import clock_rules
from osgp_ws.oslp.configuration_fields import CLOCK_CHANGES, DEFAULTED, ENUMS, INT_MAX, OFFSETS, unchanged
from osgp_ws.oslp.dialect import Dialect, Message
from osgp_ws.oslp.proto import common_pb2

_VARINT = 0
_LENGTH_DELIMITED = 2


def configuration(
    dialect: Dialect, reported: Message, stored_relays: list[soap.RelayMap], year: int
) -> soap.Configuration:
    """Builds a Configuration from a GetConfigurationResponse. A value that the schema would not allow is left out."""
    values: dict[str, Any] = {}
    for name, field in unchanged(dialect).items():
        if name in DEFAULTED or reported.HasField(field):
            values[name] = _if_valid(name, getattr(reported, field))
    for name, (field, enum, kind) in ENUMS.items():
        number = getattr(reported, field)
        if number:
            values[name] = kind(enum.Name(number))
    for name, field in OFFSETS.items():
        values[name] = int(getattr(reported, field) / dialect.seconds_per_offset_unit)
    for name, field in CLOCK_CHANGES.items():
        values[name] = _clock_change(getattr(reported, field), year)
    ip, mask, gateway = map(_dotted, (reported.deviceFixIpValue, reported.netMask, reported.gateWay))
    if ip and mask and gateway:
        values["device_fixed_ip"] = soap.DeviceFixedIp(ip_address=ip, net_mask=mask, gate_way=gateway)
    delays = list(reported.switchingDelay[:4])
    return soap.Configuration(
        **values,
        dali_configuration=_dali(reported.daliConfiguration),
        relay_configuration=relay_configuration(reported.relayConfiguration, stored_relays),
        osgp_ip_address=_dotted(reported.ospgIpAddress),
        switching_delays=delays if max(delays, default=0) <= INT_MAX else [],
        relay_linking=list(_links(reported.relayLinking)),
    )


def contradicts(dialect: Dialect, payload: bytes) -> bool:
    """Whether this GetConfigurationResponse shows the other dialect. Most do show one."""
    try:
        bodies = [field.data for field in _wire_fields(payload) if field.field_number == 36]
        seen = {(field.field_number, field.wire_type) for body in bodies for field in _wire_fields(body)}
    except (DecodeError, TypeError) as error:
        log.debug("an answer shows no dialect", cause=str(error))
        return False
    if dialect.has_tls:
        return bool(seen & {(17, _VARINT), (21, _VARINT), (18, _LENGTH_DELIMITED), (25, _LENGTH_DELIMITED)})
    only_tls = {(17, _LENGTH_DELIMITED), (21, _LENGTH_DELIMITED), (18, _VARINT), (25, _VARINT)}
    return bool(seen & only_tls) or any(29 <= number <= 31 for number, _ in seen)


def unknown_fields_of(message: Message) -> list[Any]:
    found = unknown_fields.UnknownFieldSet(message)
    return [found[position] for position in range(len(found))]


def _wire_fields(data: Any) -> list[Any]:
    return unknown_fields_of(empty_pb2.Empty.FromString(data))


def _if_valid(name: str, value: Any) -> Any:
    if name == "common_name_string":
        return value if isinstance(value, str) and re.fullmatch(r"(?:[^\W_]| ){1,25}", value) else None
    lowest, highest = (1, 65535) if name == "osgp_port_number" else (0, INT_MAX)
    return value if lowest <= value <= highest else None


def _byte(value: bytes) -> int:
    return value[0] if value else 0


def _dotted(address: bytes) -> str | None:
    return ".".join(map(str, address)) if len(address) == 4 else None


def _clock_change(rule: str | bytes, year: int) -> datetime | None:
    parts = clock_rules.RULE.fullmatch(rule) if isinstance(rule, str) else None
    if parts is None:
        return None
    month, weekday, hour, minute = map(int, parts.groups())
    last_day = calendar.monthrange(year, month)[1]
    day = last_day - (calendar.weekday(year, month, last_day) - weekday) % 7
    return datetime(year, month, day, hour, minute, tzinfo=UTC)


def _dali(reported: Message) -> soap.DaliConfiguration | None:
    count = _byte(reported.numberOfLights)
    if not 1 <= count <= 4:
        return None
    lights = [
        soap.IndexAddressMap(index=_byte(e.index), address=_byte(e.address)) for e in reported.addressMap
    ]
    valid = [light for light in lights if 1 <= light.index <= 4 and light.address]
    return soap.DaliConfiguration(number_of_lights=count, index_address_map=valid[:4])


def relay_configuration(reported: Message, stored: list[soap.RelayMap]) -> soap.RelayConfiguration | None:
    """Returns the relays that the device reports, or ours if it reports none."""
    reversed_indexes = {relay.index for relay in stored if relay.relay_type is soap.RelayType.TARIFF_REVERSED}
    relays = []
    for entry in reported.addressMap:
        if entry.relayType != common_pb2.RT_NOT_SET:
            index = _byte(entry.index)
            kind = soap.RelayType(common_pb2.RelayType.Name(entry.relayType))
            if kind is soap.RelayType.TARIFF and index in reversed_indexes:
                kind = soap.RelayType.TARIFF_REVERSED
            relays.append(soap.RelayMap(index=index, address=_byte(entry.address), relay_type=kind))
    shown = expressible(relays if reported.addressMap else stored)
    return soap.RelayConfiguration(relay_map=shown) if shown else None


def _links(reported: Message) -> Iterator[soap.RelayMatrix]:
    for link in reported:
        if 1 <= _byte(link.masterRelayIndex) <= 4:
            yield soap.RelayMatrix(
                master_relay_index=_byte(link.masterRelayIndex),
                master_relay_on=link.masterRelayOn,
                indices_of_controlled_relays_on=_indexes(link.indicesOfControlledRelaysOn),
                indices_of_controlled_relays_off=_indexes(link.indicesOfControlledRelaysOff),
            )


def _indexes(reported: bytes) -> list[int]:
    return [index for index in reported if 1 <= index <= 4][:4]
