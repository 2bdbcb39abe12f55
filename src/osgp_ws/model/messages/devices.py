# Generated from xsd/ by `make generate`. Do not edit.
from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from .common import (
    Address,
    AsyncRequest,
    AsyncResponse,
    OsgpResultType,
    Page,
)

__NAMESPACE__ = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"


@dataclass(slots=True, kw_only=True)
class Certification:
    certificate_domain: str = field(
        metadata={
            "name": "certificateDomain",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_length": 1,
            "max_length": 100,
        }
    )
    certificate_url: str = field(
        metadata={
            "name": "certificateUrl",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_length": 1,
            "max_length": 255,
        }
    )


class DeviceActivatedFilterType(StrEnum):
    BOTH = "BOTH"
    ACTIVE = "ACTIVE"
    INACTIVE = "INACTIVE"


@dataclass(slots=True, kw_only=True)
class DeviceAuthorization:
    function_group: str | None = field(
        default=None,
        metadata={
            "name": "functionGroup",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    organisation: str | None = field(
        default=None,
        metadata={
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )


class DeviceExternalManagedFilterType(StrEnum):
    BOTH = "BOTH"
    EXTERNAL_MANAGEMENT = "EXTERNAL_MANAGEMENT"
    INTERNAL_MANAGEMENT = "INTERNAL_MANAGEMENT"


class DeviceInMaintetanceFilterType(StrEnum):
    BOTH = "BOTH"
    ACTIVE = "ACTIVE"
    IN_MAINTENANCE = "IN_MAINTENANCE"


class DeviceLifecycleStatus(StrEnum):
    NEW_IN_INVENTORY = "NEW_IN_INVENTORY"
    READY_FOR_USE = "READY_FOR_USE"
    REGISTERED = "REGISTERED"
    REGISTERED_BUILD_IN_FAILED = "REGISTERED_BUILD_IN_FAILED"
    REGISTERED_INSTALL_FAILED = "REGISTERED_INSTALL_FAILED"
    REGISTERED_UPDATE_FAILED = "REGISTERED_UPDATE_FAILED"
    IN_USE = "IN_USE"
    RETURNED_TO_INVENTORY = "RETURNED_TO_INVENTORY"
    UNDER_TEST = "UNDER_TEST"
    DESTROYED = "DESTROYED"


@dataclass(slots=True, kw_only=True)
class Ean:
    code: int = field(
        metadata={
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_inclusive": 100000000000000000,
            "max_inclusive": 999999999999999999,
        }
    )
    description: str | None = field(
        default=None,
        metadata={
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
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


class EventType(StrEnum):
    DIAG_EVENTS_GENERAL = "DIAG_EVENTS_GENERAL"
    DIAG_EVENTS_UNKNOWN_MESSAGE_TYPE = "DIAG_EVENTS_UNKNOWN_MESSAGE_TYPE"
    HARDWARE_FAILURE_RELAY = "HARDWARE_FAILURE_RELAY"
    HARDWARE_FAILURE_FLASH_WRITE_ERROR = "HARDWARE_FAILURE_FLASH_WRITE_ERROR"
    HARDWARE_FAILURE_FLASH_MEMORY_CORRUPT = "HARDWARE_FAILURE_FLASH_MEMORY_CORRUPT"
    HARDWARE_FAILURE_RTC_NOT_SET = "HARDWARE_FAILURE_RTC_NOT_SET"
    LIGHT_FAILURE_DALI_COMMUNICATION = "LIGHT_FAILURE_DALI_COMMUNICATION"
    LIGHT_FAILURE_BALLAST = "LIGHT_FAILURE_BALLAST"
    LIGHT_EVENTS_LIGHT_ON = "LIGHT_EVENTS_LIGHT_ON"
    LIGHT_EVENTS_LIGHT_OFF = "LIGHT_EVENTS_LIGHT_OFF"
    MONITOR_EVENTS_LONG_BUFFER_FULL = "MONITOR_EVENTS_LONG_BUFFER_FULL"
    FIRMWARE_EVENTS_ACTIVATING = "FIRMWARE_EVENTS_ACTIVATING"
    FIRMWARE_EVENTS_DOWNLOAD_NOTFOUND = "FIRMWARE_EVENTS_DOWNLOAD_NOTFOUND"
    FIRMWARE_EVENTS_DOWNLOAD_FAILED = "FIRMWARE_EVENTS_DOWNLOAD_FAILED"
    LIGHT_FAILURE_TARIFF_SWITCH_ATTEMPT = "LIGHT_FAILURE_TARIFF_SWITCH_ATTEMPT"
    TARIFF_EVENTS_TARIFF_ON = "TARIFF_EVENTS_TARIFF_ON"
    TARIFF_EVENTS_TARIFF_OFF = "TARIFF_EVENTS_TARIFF_OFF"
    MONITOR_FAILURE_P1_COMMUNICATION = "MONITOR_FAILURE_P1_COMMUNICATION"
    COMM_EVENTS_ALTERNATIVE_CHANNEL = "COMM_EVENTS_ALTERNATIVE_CHANNEL"
    COMM_EVENTS_RECOVERED_CHANNEL = "COMM_EVENTS_RECOVERED_CHANNEL"
    SECURITY_EVENTS_OUT_OF_SEQUENCE = "SECURITY_EVENTS_OUT_OF_SEQUENCE"
    SECURITY_EVENTS_OSLP_VERIFICATION_FAILED = "SECURITY_EVENTS_OSLP_VERIFICATION_FAILED"
    SECURITY_EVENTS_INVALID_CERTIFICATE = "SECURITY_EVENTS_INVALID_CERTIFICATE"
    MONITOR_SHORT_DETECTED = "MONITOR_SHORT_DETECTED"
    MONITOR_SHORT_RESOLVED = "MONITOR_SHORT_RESOLVED"
    MONITOR_DOOR_OPENED = "MONITOR_DOOR_OPENED"
    MONITOR_DOOR_CLOSED = "MONITOR_DOOR_CLOSED"
    ALARM_NOTIFICATION = "ALARM_NOTIFICATION"
    SMS_NOTIFICATION = "SMS_NOTIFICATION"
    MONITOR_EVENTS_TEST_RELAY_ON = "MONITOR_EVENTS_TEST_RELAY_ON"
    MONITOR_EVENTS_TEST_RELAY_OFF = "MONITOR_EVENTS_TEST_RELAY_OFF"
    MONITOR_EVENTS_LOSS_OF_POWER = "MONITOR_EVENTS_LOSS_OF_POWER"
    MONITOR_EVENTS_LOCAL_MODE = "MONITOR_EVENTS_LOCAL_MODE"
    MONITOR_EVENTS_REMOTE_MODE = "MONITOR_EVENTS_REMOTE_MODE"
    FIRMWARE_EVENTS_CONFIGURATION_CHANGED = "FIRMWARE_EVENTS_CONFIGURATION_CHANGED"
    FIRMWARE_EVENTS_DOWNLOAD_SUCCESS = "FIRMWARE_EVENTS_DOWNLOAD_SUCCESS"
    CA_FILE_EVENTS_ACTIVATING = "CA_FILE_EVENTS_ACTIVATING"
    CA_FILE_FIRMWARE_EVENTS_DOWNLOAD_NOT_FOUND = "CA_FILE_FIRMWARE_EVENTS_DOWNLOAD_NOT_FOUND"
    CA_FILE_EVENTS_DOWNLOAD_FAILED = "CA_FILE_EVENTS_DOWNLOAD_FAILED"
    CA_FILE_EVENTS_DOWNLOAD_SUCCESS = "CA_FILE_EVENTS_DOWNLOAD_SUCCESS"
    NTP_SERVER_NOT_REACH = "NTP_SERVER_NOT_REACH"
    NTP_SYNC_ALARM_OFFSET = "NTP_SYNC_ALARM_OFFSET"
    NTP_SYNC_MAX_OFFSET = "NTP_SYNC_MAX_OFFSET"
    NTP_SYNC_SUCCESS = "NTP_SYNC_SUCCESS"
    AUTHENTICATION_FAIL = "AUTHENTICATION_FAIL"
    LIGHT_SENSOR_REPORTS_DARK = "LIGHT_SENSOR_REPORTS_DARK"
    LIGHT_SENSOR_REPORTS_LIGHT = "LIGHT_SENSOR_REPORTS_LIGHT"
    UNKNOWN_EVENT_HEADEND = "UNKNOWN_EVENT_HEADEND"


@dataclass(slots=True, kw_only=True)
class FindAllOrganisationsRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"


@dataclass(slots=True, kw_only=True)
class FindOrganisationRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    organisation_identification: str = field(
        metadata={
            "name": "OrganisationIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )


@dataclass(slots=True, kw_only=True)
class FindScheduledTasksRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str | None = field(
        default=None,
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        },
    )


class FirmwareModuleFilterType(StrEnum):
    COMMUNICATION = "COMMUNICATION"
    FUNCTIONAL = "FUNCTIONAL"
    SECURITY = "SECURITY"
    M_BUS = "M_BUS"
    MODULE_ACTIVE = "MODULE_ACTIVE"
    ACTIVE_FIRMWARE = "ACTIVE_FIRMWARE"


@dataclass(slots=True, kw_only=True)
class Manufacturer:
    name: str = field(
        metadata={
            "name": "Name",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "max_length": 50,
        }
    )
    manufacturer_id: str = field(
        metadata={
            "name": "ManufacturerId",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "max_length": 4,
        }
    )
    use_prefix: bool = field(
        metadata={
            "name": "UsePrefix",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )


class PlatformDomain(StrEnum):
    COMMON = "COMMON"
    PUBLIC_LIGHTING = "PUBLIC_LIGHTING"
    TARIFF_SWITCHING = "TARIFF_SWITCHING"


class PlatformFunctionGroup(StrEnum):
    ADMIN = "ADMIN"
    USER = "USER"


@dataclass(slots=True, kw_only=True)
class RelayStatus:
    index: int | None = field(
        default=None,
        metadata={
            "name": "Index",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    last_switching_event_state: bool | None = field(
        default=None,
        metadata={
            "name": "LastSwitchingEventState",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    last_switching_event_time: datetime | None = field(
        default=None,
        metadata={
            "name": "LastSwitchingEventTime",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    last_known_state: bool | None = field(
        default=None,
        metadata={
            "name": "LastKnownState",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    last_known_state_time: datetime | None = field(
        default=None,
        metadata={
            "name": "LastKnownStateTime",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )


class RelayType(StrEnum):
    LIGHT = "LIGHT"
    TARIFF = "TARIFF"
    TARIFF_REVERSED = "TARIFF_REVERSED"


@dataclass(slots=True, kw_only=True)
class SetDeviceVerificationKeyRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    verification_key: str = field(
        metadata={
            "name": "VerificationKey",
            "type": "Element",
            "min_length": 120,
            "max_length": 138,
        }
    )


@dataclass(slots=True, kw_only=True)
class SetMaintenanceStatusRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    status: bool = field(
        metadata={
            "name": "Status",
            "type": "Element",
        }
    )


class StatusGroup(StrEnum):
    NEW = "NEW"
    PENDING = "PENDING"
    COMPLETE = "COMPLETE"
    FAILED = "FAILED"
    RETRY = "RETRY"


@dataclass(slots=True, kw_only=True)
class UpdateDeviceCdmaSettingsRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    mast_segment: str | None = field(
        default=None,
        metadata={
            "name": "MastSegment",
            "type": "Element",
        },
    )
    batch_number: int | None = field(
        default=None,
        metadata={
            "name": "BatchNumber",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class DeviceFilter:
    organisation_identification: str | None = field(
        default=None,
        metadata={
            "name": "OrganisationIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_length": 1,
            "max_length": 40,
        },
    )
    device_identification: str | None = field(
        default=None,
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    alias: str | None = field(
        default=None,
        metadata={
            "name": "Alias",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    city: str | None = field(
        default=None,
        metadata={
            "name": "City",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    postal_code: str | None = field(
        default=None,
        metadata={
            "name": "PostalCode",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    street: str | None = field(
        default=None,
        metadata={
            "name": "Street",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    number: str | None = field(
        default=None,
        metadata={
            "name": "Number",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    municipality: str | None = field(
        default=None,
        metadata={
            "name": "Municipality",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_type: str | None = field(
        default=None,
        metadata={
            "name": "DeviceType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    manufacturer: str | None = field(
        default=None,
        metadata={
            "name": "Manufacturer",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    model: str | None = field(
        default=None,
        metadata={
            "name": "Model",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_external_managed: DeviceExternalManagedFilterType | None = field(
        default=None,
        metadata={
            "name": "DeviceExternalManaged",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_activated: DeviceActivatedFilterType | None = field(
        default=None,
        metadata={
            "name": "DeviceActivated",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_in_maintenance: DeviceInMaintetanceFilterType | None = field(
        default=None,
        metadata={
            "name": "DeviceInMaintenance",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    sort_dir: str | None = field(
        default=None,
        metadata={
            "name": "SortDir",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    sorted_by: str | None = field(
        default=None,
        metadata={
            "name": "SortedBy",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    has_technical_installation: bool = field(
        metadata={
            "name": "HasTechnicalInstallation",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    owner: str | None = field(
        default=None,
        metadata={
            "name": "Owner",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    firmware_module_type: FirmwareModuleFilterType | None = field(
        default=None,
        metadata={
            "name": "FirmwareModuleType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    firmware_module_version: str | None = field(
        default=None,
        metadata={
            "name": "FirmwareModuleVersion",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    exact_match: bool | None = field(
        default=None,
        metadata={
            "name": "ExactMatch",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_identifications_to_use: list[str] = field(
        default_factory=list,
        metadata={
            "name": "DeviceIdentificationsToUse",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_identifications_to_exclude: list[str] = field(
        default_factory=list,
        metadata={
            "name": "DeviceIdentificationsToExclude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class DeviceModel:
    manufacturer: Manufacturer | None = field(
        default=None,
        metadata={
            "name": "Manufacturer",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    model_code: str | None = field(
        default=None,
        metadata={
            "name": "ModelCode",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "max_length": 255,
        },
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "max_length": 255,
        },
    )


@dataclass(slots=True, kw_only=True)
class DeviceOutputSetting:
    internal_id: int = field(
        metadata={
            "name": "internalId",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    external_id: int = field(
        metadata={
            "name": "externalId",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    alias: str | None = field(
        default=None,
        metadata={
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    relay_type: RelayType = field(
        metadata={
            "name": "relayType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )


@dataclass(slots=True, kw_only=True)
class Event:
    device_identification: str = field(
        metadata={
            "name": "deviceIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_length": 1,
            "max_length": 40,
        }
    )
    timestamp: datetime = field(
        metadata={
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    event_type: EventType = field(
        metadata={
            "name": "eventType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    description: str = field(
        metadata={
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    index: int | None = field(
        default=None,
        metadata={
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class FindEventsRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str | None = field(
        default=None,
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        },
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
        },
    )
    description_starts_with: str | None = field(
        default=None,
        metadata={
            "name": "DescriptionStartsWith",
            "type": "Element",
        },
    )
    from_value: datetime | None = field(
        default=None,
        metadata={
            "name": "From",
            "type": "Element",
        },
    )
    until: datetime | None = field(
        default=None,
        metadata={
            "name": "Until",
            "type": "Element",
        },
    )
    page_size: int | None = field(
        default=None,
        metadata={
            "name": "PageSize",
            "type": "Element",
        },
    )
    page: int | None = field(
        default=None,
        metadata={
            "name": "Page",
            "type": "Element",
        },
    )
    event_types: list[EventType] = field(
        default_factory=list,
        metadata={
            "name": "EventTypes",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class Organisation:
    organisation_identification: str = field(
        metadata={
            "name": "OrganisationIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_length": 1,
            "max_length": 40,
        }
    )
    name: str = field(
        metadata={
            "name": "Name",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    prefix: str = field(
        metadata={
            "name": "Prefix",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    function_group: PlatformFunctionGroup = field(
        metadata={
            "name": "FunctionGroup",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    enabled: bool = field(
        metadata={
            "name": "Enabled",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    domains: list[PlatformDomain] = field(
        default_factory=list,
        metadata={
            "name": "Domains",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_occurs": 1,
        },
    )


@dataclass(slots=True, kw_only=True)
class ScheduledTask:
    creation_time: datetime | None = field(
        default=None,
        metadata={
            "name": "CreationTime",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    modification_time: datetime | None = field(
        default=None,
        metadata={
            "name": "ModificationTime",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    domain: str | None = field(
        default=None,
        metadata={
            "name": "Domain",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    domain_version: str | None = field(
        default=None,
        metadata={
            "name": "DomainVersion",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    organisation_identification: str | None = field(
        default=None,
        metadata={
            "name": "OrganisationIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_length": 1,
            "max_length": 40,
        },
    )
    device_identification: str | None = field(
        default=None,
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_length": 1,
            "max_length": 40,
        },
    )
    message_type: str | None = field(
        default=None,
        metadata={
            "name": "MessageType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    scheduled_time: datetime | None = field(
        default=None,
        metadata={
            "name": "ScheduledTime",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    status: StatusGroup | None = field(
        default=None,
        metadata={
            "name": "Status",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    error_log: str | None = field(
        default=None,
        metadata={
            "name": "ErrorLog",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class SetDeviceAliasResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SetDeviceLifecycleStatusAsyncRequest(AsyncRequest):
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"


@dataclass(slots=True, kw_only=True)
class SetDeviceLifecycleStatusAsyncResponse(AsyncResponse):
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"


@dataclass(slots=True, kw_only=True)
class SetDeviceLifecycleStatusRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    device_lifecycle_status: DeviceLifecycleStatus = field(
        metadata={
            "name": "DeviceLifecycleStatus",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SetDeviceLifecycleStatusResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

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
class SetDeviceVerificationKeyAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SetDeviceVerificationKeyAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SetDeviceVerificationKeyResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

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
class SetEventNotificationsAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SetEventNotificationsAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class SetEventNotificationsRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    event_notifications: list[EventNotificationType] = field(
        default_factory=list,
        metadata={
            "name": "EventNotifications",
            "type": "Element",
            "max_occurs": 8,
        },
    )


@dataclass(slots=True, kw_only=True)
class SetEventNotificationsResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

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
class SetMaintenanceStatusResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    result: OsgpResultType = field(
        metadata={
            "name": "Result",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class UpdateDeviceCdmaSettingsAsyncRequest(AsyncRequest):
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"


@dataclass(slots=True, kw_only=True)
class UpdateDeviceCdmaSettingsAsyncResponse(AsyncResponse):
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"


@dataclass(slots=True, kw_only=True)
class UpdateDeviceCdmaSettingsResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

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
class UpdateDeviceResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class UpdateDeviceSslCertificationAsyncRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    async_request: AsyncRequest = field(
        metadata={
            "name": "AsyncRequest",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class UpdateDeviceSslCertificationAsyncResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    async_response: AsyncResponse = field(
        metadata={
            "name": "AsyncResponse",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class UpdateDeviceSslCertificationRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    certification: Certification = field(
        metadata={
            "name": "Certification",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class UpdateDeviceSslCertificationResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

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
class Device:
    device_uid: str | None = field(
        default=None,
        metadata={
            "name": "DeviceUid",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_length": 1,
            "max_length": 40,
        }
    )
    alias: str | None = field(
        default=None,
        metadata={
            "name": "Alias",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    owner: str | None = field(
        default=None,
        metadata={
            "name": "Owner",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    container_address: Address | None = field(
        default=None,
        metadata={
            "name": "ContainerAddress",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    gps_latitude: str | None = field(
        default=None,
        metadata={
            "name": "GpsLatitude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    gps_longitude: str | None = field(
        default=None,
        metadata={
            "name": "GpsLongitude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    network_address: str | None = field(
        default=None,
        metadata={
            "name": "NetworkAddress",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_type: str | None = field(
        default=None,
        metadata={
            "name": "DeviceType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    activated: bool | None = field(
        default=None,
        metadata={
            "name": "Activated",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    has_schedule: bool | None = field(
        default=None,
        metadata={
            "name": "HasSchedule",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    public_key_present: bool | None = field(
        default=None,
        metadata={
            "name": "PublicKeyPresent",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    organisations: list[str] = field(
        default_factory=list,
        metadata={
            "name": "Organisations",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    output_settings: list[DeviceOutputSetting] = field(
        default_factory=list,
        metadata={
            "name": "OutputSettings",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    eans: list[Ean] = field(
        default_factory=list,
        metadata={
            "name": "Eans",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    relay_statuses: list[RelayStatus] = field(
        default_factory=list,
        metadata={
            "name": "RelayStatuses",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_authorizations: list[DeviceAuthorization] = field(
        default_factory=list,
        metadata={
            "name": "DeviceAuthorizations",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    in_maintenance: bool | None = field(
        default=None,
        metadata={
            "name": "InMaintenance",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    technical_installation_date: datetime | None = field(
        default=None,
        metadata={
            "name": "TechnicalInstallationDate",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_model: DeviceModel | None = field(
        default=None,
        metadata={
            "name": "DeviceModel",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    light_measurement_device: LightMeasurementDevice | None = field(
        default=None,
        metadata={
            "name": "LightMeasurementDevice",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_lifecycle_status: DeviceLifecycleStatus | None = field(
        default=None,
        metadata={
            "name": "DeviceLifecycleStatus",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    last_communication_time: datetime | None = field(
        default=None,
        metadata={
            "name": "LastCommunicationTime",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class FindAllOrganisationsResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    organisations: list[Organisation] = field(
        default_factory=list,
        metadata={
            "name": "Organisations",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class FindDevicesRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    page_size: int | None = field(
        default=None,
        metadata={
            "name": "PageSize",
            "type": "Element",
        },
    )
    page: int | None = field(
        default=None,
        metadata={
            "name": "Page",
            "type": "Element",
        },
    )
    device_filter: DeviceFilter | None = field(
        default=None,
        metadata={
            "name": "DeviceFilter",
            "type": "Element",
        },
    )
    use_pages: bool | None = field(
        default=None,
        metadata={
            "name": "UsePages",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class FindEventsResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    events: list[Event] = field(
        default_factory=list,
        metadata={
            "name": "Events",
            "type": "Element",
        },
    )
    page: Page = field(
        metadata={
            "name": "Page",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class FindOrganisationResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    organisation: Organisation | None = field(
        default=None,
        metadata={
            "name": "Organisation",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class FindScheduledTasksResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    scheduled_task: list[ScheduledTask] = field(
        default_factory=list,
        metadata={
            "name": "ScheduledTask",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class Firmware:
    id: int = field(
        metadata={
            "name": "Id",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    filename: str | None = field(
        default=None,
        metadata={
            "name": "Filename",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    creation_time: datetime | None = field(
        default=None,
        metadata={
            "name": "CreationTime",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    manufacturer: str | None = field(
        default=None,
        metadata={
            "name": "Manufacturer",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "max_length": 4,
        },
    )
    device_model: DeviceModel | None = field(
        default=None,
        metadata={
            "name": "DeviceModel",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "max_length": 255,
        },
    )
    push_to_new_devices: bool = field(
        metadata={
            "name": "PushToNewDevices",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    module_version_comm: str = field(
        metadata={
            "name": "ModuleVersionComm",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    module_version_func: str = field(
        metadata={
            "name": "ModuleVersionFunc",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    module_version_ma: str = field(
        metadata={
            "name": "ModuleVersionMa",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    module_version_mbus: str = field(
        metadata={
            "name": "ModuleVersionMbus",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    module_version_sec: str = field(
        metadata={
            "name": "ModuleVersionSec",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    file: bytes | None = field(
        default=None,
        metadata={
            "name": "File",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "format": "base64",
        },
    )


@dataclass(slots=True, kw_only=True)
class SetDeviceAliasRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    device_alias: str = field(
        metadata={
            "name": "DeviceAlias",
            "type": "Element",
        }
    )
    device_output_settings: list[DeviceOutputSetting] = field(
        default_factory=list,
        metadata={
            "name": "DeviceOutputSettings",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class UpdatedDevice:
    alias: str | None = field(
        default=None,
        metadata={
            "name": "Alias",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    container_address: Address | None = field(
        default=None,
        metadata={
            "name": "ContainerAddress",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    gps_latitude: str | None = field(
        default=None,
        metadata={
            "name": "GpsLatitude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    gps_longitude: str | None = field(
        default=None,
        metadata={
            "name": "GpsLongitude",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    activated: bool | None = field(
        default=None,
        metadata={
            "name": "Activated",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    output_settings: list[DeviceOutputSetting] = field(
        default_factory=list,
        metadata={
            "name": "OutputSettings",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    eans: list[Ean] = field(
        default_factory=list,
        metadata={
            "name": "Eans",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    technical_installation_date: datetime | None = field(
        default=None,
        metadata={
            "name": "TechnicalInstallationDate",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    device_lifecycle_status: DeviceLifecycleStatus | None = field(
        default=None,
        metadata={
            "name": "DeviceLifecycleStatus",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class DevicePage:
    total_pages: int = field(
        metadata={
            "name": "TotalPages",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        }
    )
    devices: list[Device] = field(
        default_factory=list,
        metadata={
            "name": "Devices",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
            "min_occurs": 1,
        },
    )


@dataclass(slots=True, kw_only=True)
class FindDevicesResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    devices: list[Device] = field(
        default_factory=list,
        metadata={
            "name": "Devices",
            "type": "Element",
        },
    )
    page: Page | None = field(
        default=None,
        metadata={
            "name": "Page",
            "type": "Element",
        },
    )
    message: str | None = field(
        default=None,
        metadata={
            "name": "Message",
            "type": "Element",
        },
    )
    argument: str | None = field(
        default=None,
        metadata={
            "name": "Argument",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class LightMeasurementDevice(Device):
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    code: str | None = field(
        default=None,
        metadata={
            "name": "Code",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    color: str | None = field(
        default=None,
        metadata={
            "name": "Color",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )
    digital_input: int | None = field(
        default=None,
        metadata={
            "name": "DigitalInput",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class UpdateDeviceRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/devicemanagement/2014/10"

    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "min_length": 1,
            "max_length": 40,
        }
    )
    updated_device: UpdatedDevice = field(
        metadata={
            "name": "UpdatedDevice",
            "type": "Element",
        }
    )
