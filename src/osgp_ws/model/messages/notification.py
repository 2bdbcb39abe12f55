# Generated from xsd/ by `make generate`. Do not edit.
from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from .common import OsgpResultType

__NAMESPACE__ = "http://www.opensmartgridplatform.org/schemas/netmanagement/osgp-notification/2018/01"


class NotificationType(StrEnum):
    DEVICE_UPDATED = "DEVICE_UPDATED"
    GET_CONFIGURATION = "GET_CONFIGURATION"
    GET_STATUS = "GET_STATUS"
    SET_CONFIGURATION = "SET_CONFIGURATION"
    SET_DEVICE_LIFECYCLE_STATUS = "SET_DEVICE_LIFECYCLE_STATUS"
    SET_DEVICE_VERIFICATION_KEY = "SET_DEVICE_VERIFICATION_KEY"
    SET_EVENT_NOTIFICATIONS = "SET_EVENT_NOTIFICATIONS"
    GET_FIRMWARE_VERSION = "GET_FIRMWARE_VERSION"
    SET_REBOOT = "SET_REBOOT"
    START_SELF_TEST = "START_SELF_TEST"
    STOP_SELF_TEST = "STOP_SELF_TEST"
    SWITCH_CONFIGURATION_BANK = "SWITCH_CONFIGURATION_BANK"
    SWITCH_FIRMWARE = "SWITCH_FIRMWARE"
    UPDATE_DEVICE_CDMA_SETTINGS = "UPDATE_DEVICE_CDMA_SETTINGS"
    UPDATE_DEVICE_SSL_CERTIFICATION = "UPDATE_DEVICE_SSL_CERTIFICATION"
    UPDATE_FIRMWARE = "UPDATE_FIRMWARE"


@dataclass(slots=True, kw_only=True)
class SendNotificationResponse:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/netmanagement/osgp-notification/2018/01"


@dataclass(slots=True, kw_only=True)
class Notification:
    correlation_uid: str | None = field(
        default=None,
        metadata={
            "name": "CorrelationUid",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/netmanagement/osgp-notification/2018/01",
            "min_length": 20,
        },
    )
    device_identification: str = field(
        metadata={
            "name": "DeviceIdentification",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/netmanagement/osgp-notification/2018/01",
            "min_length": 1,
            "max_length": 40,
        }
    )
    message: str | None = field(
        default=None,
        metadata={
            "name": "Message",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/netmanagement/osgp-notification/2018/01",
        },
    )
    notification_type: NotificationType = field(
        metadata={
            "name": "NotificationType",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/netmanagement/osgp-notification/2018/01",
        }
    )
    result: OsgpResultType | None = field(
        default=None,
        metadata={
            "name": "Result",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/netmanagement/osgp-notification/2018/01",
        },
    )


@dataclass(slots=True, kw_only=True)
class SendNotificationRequest:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/netmanagement/osgp-notification/2018/01"

    notification: Notification = field(
        metadata={
            "name": "Notification",
            "type": "Element",
        }
    )
