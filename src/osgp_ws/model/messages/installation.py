# Generated from xsd/ by `make generate`. Do not edit.
from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from .common import (
    Address,
    AsyncRequest,
    AsyncResponse,
    OsgpResultType,
)

__NAMESPACE__ = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"


@dataclass(slots=True, kw_only=True)
class AddDeviceResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"


@dataclass(slots=True, kw_only=True)
class AddLightMeasurementDeviceResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"


@dataclass(slots=True, kw_only=True)
class DeviceModel:
    manufacturer: str = field(
        metadata={
            "name": "Manufacturer",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "max_length": 4,
        }
    )
    model_code: str = field(
        metadata={
            "name": "ModelCode",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "max_length": 255,
        }
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    metered: bool | None = field(
        default=None,
        metadata={
            "name": "Metered",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )


class EventNotificationType(StrEnum):
    DIAG_EVENTS = "DIAG_EVENTS"
    HARDWARE_FAILURE = "HARDWARE_FAILURE"
    LIGHT_EVENTS = "LIGHT_EVENTS"
    TARIFF_EVENTS = "TARIFF_EVENTS"
    MONITOR_EVENTS = "MONITOR_EVENTS"
    FIRMWARE_EVENTS = "FIRMWARE_EVENTS"
    COMM_EVENTS = "COMM_EVENTS"
    SECURITY_EVENTS = "SECURITY_EVENTS"


@dataclass(slots=True, kw_only=True)
class FindRecentDevicesRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"


@dataclass(slots=True, kw_only=True)
class GetStatusRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )


class LightType(StrEnum):
    LT_NOT_SET = "LT_NOT_SET"
    RELAY = "RELAY"
    ONE_TO_TEN_VOLT = "ONE_TO_TEN_VOLT"
    ONE_TO_TEN_VOLT_REVERSE = "ONE_TO_TEN_VOLT_REVERSE"
    ONE_TO_TWENTY_FOUR_VOLT = "ONE_TO_TWENTY_FOUR_VOLT"
    DALI = "DALI"


@dataclass(slots=True, kw_only=True)
class LightValue:
    index: int | None = field(
        default=None,
        metadata={
            "name": "Index",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "min_inclusive": 0,
            "max_inclusive": 6,
        },
    )
    on: bool = field(
        metadata={
            "name": "On",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        }
    )
    dim_value: int | None = field(
        default=None,
        metadata={
            "name": "DimValue",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "min_inclusive": 1,
            "max_inclusive": 100,
        },
    )


class LinkType(StrEnum):
    LINK_NOT_SET = "LINK_NOT_SET"
    GPRS = "GPRS"
    CDMA = "CDMA"
    ETHERNET = "ETHERNET"


@dataclass(slots=True, kw_only=True)
class StartDeviceTestRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )


@dataclass(slots=True, kw_only=True)
class StopDeviceTestRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )


@dataclass(slots=True, kw_only=True)
class TariffValue:
    index: int | None = field(
        default=None,
        metadata={
            "name": "Index",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "min_inclusive": 0,
            "max_inclusive": 6,
        },
    )
    high: bool = field(
        metadata={
            "name": "High",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        }
    )


@dataclass(slots=True, kw_only=True)
class UpdateDeviceResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"


@dataclass(slots=True, kw_only=True)
class UpdateLightMeasurementDeviceResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"


@dataclass(slots=True, kw_only=True)
class Device:
    device_uid: str | None = field(
        default=None,
        metadata={
            "name": "DeviceUid",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "min_length": 1,
            "max_length": 40,
        }
    )
    alias: str | None = field(
        default=None,
        metadata={
            "name": "Alias",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    owner: str | None = field(
        default=None,
        metadata={
            "name": "Owner",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    container_address: Address | None = field(
        default=None,
        metadata={
            "name": "ContainerAddress",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    gps_latitude: float | None = field(
        default=None,
        metadata={
            "name": "GpsLatitude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    gps_longitude: float | None = field(
        default=None,
        metadata={
            "name": "GpsLongitude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    activated: bool | None = field(
        default=None,
        metadata={
            "name": "Activated",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    has_schedule: bool | None = field(
        default=None,
        metadata={
            "name": "HasSchedule",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    public_key_present: bool | None = field(
        default=None,
        metadata={
            "name": "PublicKeyPresent",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    device_model: DeviceModel | None = field(
        default=None,
        metadata={
            "name": "DeviceModel",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class DeviceStatus:
    light_values: list[LightValue] = field(
        default_factory=list,
        metadata={
            "name": "LightValues",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    tariff_values: list[TariffValue] = field(
        default_factory=list,
        metadata={
            "name": "TariffValues",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    preferred_link_type: LinkType | None = field(
        default=None,
        metadata={
            "name": "PreferredLinkType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    actual_link_type: LinkType | None = field(
        default=None,
        metadata={
            "name": "ActualLinkType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    light_type: LightType | None = field(
        default=None,
        metadata={
            "name": "LightType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    event_notifications: list[EventNotificationType] = field(
        default_factory=list,
        metadata={
            "name": "EventNotifications",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "max_occurs": 8,
        },
    )
    number_of_outputs: int | None = field(
        default=None,
        metadata={
            "name": "NumberOfOutputs",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    dc_output_voltage_maximum: int | None = field(
        default=None,
        metadata={
            "name": "DcOutputVoltageMaximum",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    dc_output_voltage_current: int | None = field(
        default=None,
        metadata={
            "name": "DcOutputVoltageCurrent",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    maximum_output_power_on_dc_output: int | None = field(
        default=None,
        metadata={
            "name": "MaximumOutputPowerOnDcOutput",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    serial_number: str | None = field(
        default=None,
        metadata={
            "name": "SerialNumber",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    mac_address: str | None = field(
        default=None,
        metadata={
            "name": "MacAddress",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    hardware_id: str | None = field(
        default=None,
        metadata={
            "name": "HardwareId",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    internal_flash_mem_size: int | None = field(
        default=None,
        metadata={
            "name": "InternalFlashMemSize",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    external_flash_mem_size: int | None = field(
        default=None,
        metadata={
            "name": "ExternalFlashMemSize",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    last_internal_test_result_code: int | None = field(
        default=None,
        metadata={
            "name": "LastInternalTestResultCode",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    startup_counter: int | None = field(
        default=None,
        metadata={
            "name": "StartupCounter",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    boot_loader_version: str | None = field(
        default=None,
        metadata={
            "name": "BootLoaderVersion",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    firmware_version: str | None = field(
        default=None,
        metadata={
            "name": "FirmwareVersion",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    current_configuration_back_used: int | None = field(
        default=None,
        metadata={
            "name": "CurrentConfigurationBackUsed",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "min_inclusive": 0,
            "max_inclusive": 1,
        },
    )
    name: str | None = field(
        default=None,
        metadata={
            "name": "Name",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    current_time: str | None = field(
        default=None,
        metadata={
            "name": "CurrentTime",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    current_ip: str | None = field(
        default=None,
        metadata={
            "name": "CurrentIp",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class GetStatusAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class GetStatusAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class LightMeasurementDevice:
    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
            "min_length": 1,
            "max_length": 40,
        }
    )
    alias: str | None = field(
        default=None,
        metadata={
            "name": "Alias",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    owner: str = field(
        metadata={
            "name": "Owner",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        }
    )
    container_address: Address | None = field(
        default=None,
        metadata={
            "name": "ContainerAddress",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    gps_latitude: float | None = field(
        default=None,
        metadata={
            "name": "GpsLatitude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    gps_longitude: float | None = field(
        default=None,
        metadata={
            "name": "GpsLongitude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    activated: bool | None = field(
        default=None,
        metadata={
            "name": "Activated",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    device_model: DeviceModel = field(
        metadata={
            "name": "DeviceModel",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        }
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    code: str | None = field(
        default=None,
        metadata={
            "name": "Code",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    color: str | None = field(
        default=None,
        metadata={
            "name": "Color",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        },
    )
    digital_input: int = field(
        metadata={
            "name": "DigitalInput",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10",
        }
    )


@dataclass(slots=True, kw_only=True)
class StartDeviceTestAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class StartDeviceTestAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class StartDeviceTestResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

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
class StopDeviceTestAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class StopDeviceTestAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class StopDeviceTestResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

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
class AddDeviceRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    device: Device = field(
        metadata={
            "name": "Device",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class AddLightMeasurementDeviceRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    light_measurement_device: LightMeasurementDevice = field(
        metadata={
            "name": "LightMeasurementDevice",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class FindRecentDevicesResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    devices: list[Device] = field(
        default_factory=list,
        metadata={
            "name": "Devices",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class GetStatusResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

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
    device_status: DeviceStatus | None = field(
        default=None,
        metadata={
            "name": "DeviceStatus",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class UpdateDeviceRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    updated_device: Device = field(
        metadata={
            "name": "UpdatedDevice",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class UpdateLightMeasurementDeviceRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/deviceinstallation/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    updated_light_measurement_device: LightMeasurementDevice = field(
        metadata={
            "name": "UpdatedLightMeasurementDevice",
            "type": "Element",
        }
    )
