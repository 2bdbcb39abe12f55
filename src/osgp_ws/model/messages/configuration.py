# Generated from xsd/ by `make generate`. Do not edit.
from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from .common import (
    AsyncRequest,
    AsyncResponse,
    OsgpResultType,
)

__NAMESPACE__ = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"


@dataclass(slots=True, kw_only=True)
class DeviceFixedIp:
    ip_address: str = field(
        metadata={
            "name": "IpAddress",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        }
    )
    net_mask: str = field(
        metadata={
            "name": "NetMask",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        }
    )
    gate_way: str = field(
        metadata={
            "name": "GateWay",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        }
    )


@dataclass(slots=True, kw_only=True)
class GetConfigurationRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )


@dataclass(slots=True, kw_only=True)
class IndexAddressMap:
    index: int = field(
        metadata={
            "name": "Index",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 4,
        }
    )
    address: int = field(
        metadata={
            "name": "Address",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 255,
        }
    )


class LightType(StrEnum):
    RELAY = "RELAY"
    ONE_TO_TEN_VOLT = "ONE_TO_TEN_VOLT"
    ONE_TO_TEN_VOLT_REVERSE = "ONE_TO_TEN_VOLT_REVERSE"
    ONE_TO_TWENTY_FOUR_VOLT = "ONE_TO_TWENTY_FOUR_VOLT"
    DALI = "DALI"


class LinkType(StrEnum):
    GPRS = "GPRS"
    CDMA = "CDMA"
    ETHERNET = "ETHERNET"


class LongTermIntervalType(StrEnum):
    DAYS = "DAYS"
    MONTHS = "MONTHS"


class MeterType(StrEnum):
    P1 = "P1"
    PULSE = "PULSE"
    AUX = "AUX"


@dataclass(slots=True, kw_only=True)
class RelayMatrix:
    master_relay_index: int = field(
        metadata={
            "name": "MasterRelayIndex",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 4,
        }
    )
    master_relay_on: bool = field(
        metadata={
            "name": "MasterRelayOn",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        }
    )
    indices_of_controlled_relays_on: list[int] = field(
        default_factory=list,
        metadata={
            "name": "IndicesOfControlledRelaysOn",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "max_occurs": 4,
            "min_inclusive": 1,
            "max_inclusive": 4,
        },
    )
    indices_of_controlled_relays_off: list[int] = field(
        default_factory=list,
        metadata={
            "name": "IndicesOfControlledRelaysOff",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "max_occurs": 4,
            "min_inclusive": 1,
            "max_inclusive": 4,
        },
    )


class RelayType(StrEnum):
    LIGHT = "LIGHT"
    TARIFF = "TARIFF"
    TARIFF_REVERSED = "TARIFF_REVERSED"


@dataclass(slots=True, kw_only=True)
class SwitchConfigurationRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    configuration_bank: int = field(
        metadata={
            "name": "ConfigurationBank",
            "type": "Element",
            "min_inclusive": 0,
            "max_inclusive": 1,
        }
    )


@dataclass(slots=True, kw_only=True)
class DaliConfiguration:
    number_of_lights: int = field(
        metadata={
            "name": "NumberOfLights",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 4,
        }
    )
    index_address_map: list[IndexAddressMap] = field(
        default_factory=list,
        metadata={
            "name": "IndexAddressMap",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "max_occurs": 4,
        },
    )


@dataclass(slots=True, kw_only=True)
class GetConfigurationAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class GetConfigurationAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class RelayMap:
    index: int = field(
        metadata={
            "name": "Index",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 6,
        }
    )
    address: int = field(
        metadata={
            "name": "Address",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 255,
        }
    )
    relay_type: RelayType = field(
        metadata={
            "name": "RelayType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        }
    )
    alias: str | None = field(
        default=None,
        metadata={
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class SetConfigurationAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SetConfigurationAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SetConfigurationResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    result: OsgpResultType = field(
        metadata={
            "name": "Result",
            "type": "Element",
        }
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class SwitchConfigurationAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SwitchConfigurationAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SwitchConfigurationResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    result: OsgpResultType = field(
        metadata={
            "name": "Result",
            "type": "Element",
        }
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class RelayConfiguration:
    relay_map: list[RelayMap] = field(
        default_factory=list,
        metadata={
            "name": "RelayMap",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_occurs": 1,
            "max_occurs": 6,
        },
    )


@dataclass(slots=True, kw_only=True)
class Configuration:
    light_type: LightType | None = field(
        default=None,
        metadata={
            "name": "LightType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    dali_configuration: DaliConfiguration | None = field(
        default=None,
        metadata={
            "name": "DaliConfiguration",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    relay_configuration: RelayConfiguration | None = field(
        default=None,
        metadata={
            "name": "RelayConfiguration",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    short_term_history_interval_minutes: int | None = field(
        default=None,
        metadata={
            "name": "ShortTermHistoryIntervalMinutes",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    preferred_link_type: LinkType | None = field(
        default=None,
        metadata={
            "name": "PreferredLinkType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    meter_type: MeterType | None = field(
        default=None,
        metadata={
            "name": "MeterType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    long_term_history_interval: int | None = field(
        default=None,
        metadata={
            "name": "LongTermHistoryInterval",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    long_term_history_interval_type: LongTermIntervalType | None = field(
        default=None,
        metadata={
            "name": "LongTermHistoryIntervalType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    time_sync_frequency: int | None = field(
        default=None,
        metadata={
            "name": "TimeSyncFrequency",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    device_fixed_ip: DeviceFixedIp | None = field(
        default=None,
        metadata={
            "name": "DeviceFixedIp",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    dhcp_enabled: bool | None = field(
        default=None,
        metadata={
            "name": "DhcpEnabled",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    tls_enabled: bool | None = field(
        default=None,
        metadata={
            "name": "TlsEnabled",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    tls_port_number: int | None = field(
        default=None,
        metadata={
            "name": "TlsPortNumber",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    common_name_string: str | None = field(
        default=None,
        metadata={
            "name": "CommonNameString",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_length": 1,
            "max_length": 25,
        },
    )
    communication_timeout: int | None = field(
        default=None,
        metadata={
            "name": "CommunicationTimeout",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    communication_number_of_retries: int | None = field(
        default=None,
        metadata={
            "name": "CommunicationNumberOfRetries",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    communication_pause_time_between_connection_trials: int | None = field(
        default=None,
        metadata={
            "name": "CommunicationPauseTimeBetweenConnectionTrials",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    osgp_ip_address: str | None = field(
        default=None,
        metadata={
            "name": "OsgpIpAddress",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    osgp_port_number: int | None = field(
        default=None,
        metadata={
            "name": "OsgpPortNumber",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 65535,
        },
    )
    ntp_host: str | None = field(
        default=None,
        metadata={
            "name": "NtpHost",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    ntp_enabled: bool | None = field(
        default=None,
        metadata={
            "name": "NtpEnabled",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    ntp_sync_interval: int | None = field(
        default=None,
        metadata={
            "name": "NtpSyncInterval",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 65535,
        },
    )
    test_button_enabled: bool | None = field(
        default=None,
        metadata={
            "name": "TestButtonEnabled",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    automatic_summer_timing_enabled: bool | None = field(
        default=None,
        metadata={
            "name": "AutomaticSummerTimingEnabled",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    astro_gate_sun_rise_offset: int | None = field(
        default=None,
        metadata={
            "name": "AstroGateSunRiseOffset",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    astro_gate_sun_set_offset: int | None = field(
        default=None,
        metadata={
            "name": "AstroGateSunSetOffset",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    switching_delays: list[int] = field(
        default_factory=list,
        metadata={
            "name": "SwitchingDelays",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
            "max_occurs": 4,
        },
    )
    relay_linking: list[RelayMatrix] = field(
        default_factory=list,
        metadata={
            "name": "RelayLinking",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    relay_refreshing: bool | None = field(
        default=None,
        metadata={
            "name": "RelayRefreshing",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    summer_time_details: datetime | None = field(
        default=None,
        metadata={
            "name": "SummerTimeDetails",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )
    winter_time_details: datetime | None = field(
        default=None,
        metadata={
            "name": "WinterTimeDetails",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class GetConfigurationResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    result: OsgpResultType = field(
        metadata={
            "name": "Result",
            "type": "Element",
        }
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
        },
    )
    configuration: Configuration | None = field(
        default=None,
        metadata={
            "name": "Configuration",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class SetConfigurationRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    configuration: Configuration | None = field(
        default=None,
        metadata={
            "name": "Configuration",
            "type": "Element",
        },
    )
    scheduled_time: datetime | None = field(
        default=None,
        metadata={
            "type": "Element",
        },
    )
