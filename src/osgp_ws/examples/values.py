"""The examples that say more than the schema requires. Any other is made from the schema alone."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from osgp_ws.examples import names
from osgp_ws.examples.names import DEVICE, MANUFACTURER, MODEL, ORGANISATION, OTHER_ORGANISATION, SPARE_DEVICE
from osgp_ws.model.fleet import keys
from osgp_ws.model.messages import (
    admin,
    common,
    configuration,
    devices,
    firmware,
    installation,
    light_schedules,
    lighting,
    request_management,
    tariff_schedules,
    tariffs,
)


class Expected(NamedTuple):
    """An element that the demo's answer has."""

    element: str
    # None for any content.
    text: str | None = None


@dataclass(frozen=True)
class Written:
    request: object
    # None where the response's class says enough.
    expected: Expected | None = None
    # It adds or removes something, so the second answer differs.
    works_once: bool = False


# Nobody has its private half.
_DEVICE_KEY = (
    "MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEVDGpmC/DkSsRXHd+cMJfZseson"
    "4a1w6t6zWWct5eUZhc8WwnPZO73pJv3kK7b5Z82oktfV3bTQXePJbwgV4EOg=="
)
_ADDRESS = common.Address(postal_code="1234AB", city="Hillside", street="Church Lane", number=7)
_LISTS_THE_DEVICE = Expected("DeviceIdentification", DEVICE)

_CONFIGURATION_MANAGEMENT = [
    Written(
        configuration.SetConfigurationRequest(
            device_identification=DEVICE,
            configuration=configuration.Configuration(
                light_type=configuration.LightType.RELAY,
                time_sync_frequency=43200,
                automatic_summer_timing_enabled=True,
            ),
        )
    ),
    Written(configuration.SwitchConfigurationRequest(device_identification=DEVICE, configuration_bank=1)),
]

_DEVICE_MANAGEMENT = [
    Written(
        devices.SetEventNotificationsRequest(
            device_identification=DEVICE, event_notifications=list(devices.EventNotificationType)
        )
    ),
    Written(
        devices.UpdateDeviceSslCertificationRequest(
            device_identification=DEVICE,
            certification=devices.Certification(
                certificate_domain="certificates.example.org", certificate_url="/platform.pem"
            ),
        )
    ),
    Written(
        devices.SetDeviceVerificationKeyRequest(
            device_identification=DEVICE,
            verification_key=keys.public_text(names.SECOND_PLATFORM_KEY.public_key()),
        )
    ),
    Written(
        devices.SetDeviceLifecycleStatusRequest(
            device_identification=DEVICE, device_lifecycle_status=devices.DeviceLifecycleStatus.IN_USE
        )
    ),
    Written(
        devices.UpdateDeviceCdmaSettingsRequest(
            device_identification=DEVICE, mast_segment="300/1", batch_number=1
        )
    ),
    Written(
        devices.UpdateDeviceRequest(
            device_identification=SPARE_DEVICE,
            updated_device=devices.UpdatedDevice(alias="Church Lane 7", container_address=_ADDRESS),
        )
    ),
    Written(devices.SetDeviceAliasRequest(device_identification=DEVICE, device_alias="Market Square")),
    Written(devices.SetMaintenanceStatusRequest(device_identification=DEVICE, status=False)),
    Written(devices.FindAllOrganisationsRequest(), Expected("OrganisationIdentification", ORGANISATION)),
    Written(
        devices.FindOrganisationRequest(organisation_identification=ORGANISATION),
        Expected("OrganisationIdentification", ORGANISATION),
    ),
    Written(devices.FindEventsRequest(device_identification=DEVICE, page_size=20, page=0), Expected("Page")),
    Written(devices.FindScheduledTasksRequest(device_identification=DEVICE)),
    Written(
        devices.FindDevicesRequest(
            page_size=20,
            page=0,
            device_filter=devices.DeviceFilter(
                device_identification="device-*", has_technical_installation=False
            ),
        ),
        _LISTS_THE_DEVICE,
    ),
]


def _by_the_sun(moment: light_schedules.ActionTimeType, *, on: bool) -> light_schedules.Schedule:
    return light_schedules.Schedule(
        week_day=light_schedules.WeekDayType.ALL,
        action_time=moment,
        light_value=[light_schedules.LightValue(index=2, on=on)],
        trigger_type=light_schedules.TriggerType.ASTRONOMICAL,
    )


def _tariff_at(time: str, *, high: bool) -> tariff_schedules.TariffSchedule:
    return tariff_schedules.TariffSchedule(
        week_day=tariff_schedules.WeekDayType.WEEKDAY,
        time=time,
        tariff_value=[tariff_schedules.TariffValue(index=1, high=high)],
    )


_LIGHTING_AND_TARIFFS = [
    Written(
        lighting.SetLightRequest(
            device_identification=DEVICE, light_value=[lighting.LightValue(index=2, on=True)]
        )
    ),
    Written(
        lighting.SetTransitionRequest(
            device_identification=DEVICE, transition_type=lighting.TransitionType.DAY_NIGHT
        )
    ),
    Written(
        lighting.SetLightMeasurementDeviceRequest(
            device_identification=SPARE_DEVICE, light_measurement_device_identification=names.LIGHT_SENSOR
        )
    ),
    Written(lighting.FindAllDevicesRequest(page_size=20, page=0), _LISTS_THE_DEVICE),
    Written(
        light_schedules.SetScheduleRequest(
            device_identification=DEVICE,
            schedules=[
                _by_the_sun(light_schedules.ActionTimeType.SUNSET, on=True),
                _by_the_sun(light_schedules.ActionTimeType.SUNRISE, on=False),
            ],
        )
    ),
    Written(
        tariff_schedules.SetScheduleRequest(
            device_identification=DEVICE,
            schedules=[_tariff_at("07:00", high=True), _tariff_at("23:00", high=False)],
        )
    ),
    Written(tariffs.GetDevicesRequest(page=0), _LISTS_THE_DEVICE),
]


def _controller(identification: str) -> installation.Device:
    return installation.Device(
        device_identification=identification,
        alias="Church Lane 7",
        owner=ORGANISATION,
        container_address=_ADDRESS,
        device_model=installation.DeviceModel(manufacturer=MANUFACTURER, model_code=MODEL),
    )


def _sensor(identification: str) -> installation.LightMeasurementDevice:
    return installation.LightMeasurementDevice(
        device_identification=identification,
        alias="Water tower",
        owner=ORGANISATION,
        device_model=installation.DeviceModel(manufacturer=MANUFACTURER, model_code=MODEL),
        digital_input=1,
    )


_INSTALLATION = [
    Written(installation.AddDeviceRequest(device=_controller("new-device"))),
    Written(
        installation.UpdateDeviceRequest(
            device_identification=SPARE_DEVICE, updated_device=_controller(SPARE_DEVICE)
        )
    ),
    Written(installation.AddLightMeasurementDeviceRequest(light_measurement_device=_sensor("new-sensor"))),
    Written(
        installation.UpdateLightMeasurementDeviceRequest(
            device_identification=names.LIGHT_SENSOR,
            updated_light_measurement_device=_sensor(names.LIGHT_SENSOR),
        )
    ),
    Written(installation.FindRecentDevicesRequest(), _LISTS_THE_DEVICE),
]


def _firmware_file(version: str, *, identification: str | None = None) -> firmware.Firmware:
    """Returns a file to upload. The catalogue gives it its id, but the schema requires one."""
    return firmware.Firmware(
        identification=identification,
        id=0,
        filename=f"{version.lower()}.bin",
        device_models=[firmware.DeviceModel(manufacturer=MANUFACTURER, model_code=MODEL)],
        description=f"Release {version}",
        push_to_new_devices=False,
        active=True,
        firmware_module_data=firmware.FirmwareModuleData(module_version_func=version),
        file=f"The image of {version}".encode(),
    )


_FIRMWARE = [
    Written(
        firmware.UpdateFirmwareRequest(
            device_identification=names.DEVICE_TO_UPDATE,
            firmware_identification=f"{MANUFACTURER}/{MODEL}/{names.FIRMWARE_FILE}",
        )
    ),
    Written(
        firmware.SwitchFirmwareRequest(device_identification=names.DEVICE_TO_SWITCH_FIRMWARE, version="1")
    ),
    Written(firmware.FindAllManufacturersRequest(), Expected("Code", MANUFACTURER)),
    Written(
        firmware.AddManufacturerRequest(
            manufacturer=firmware.Manufacturer(id=0, code="NEW", name="New Controls", use_prefix=False)
        ),
        works_once=True,
    ),
    Written(
        firmware.ChangeManufacturerRequest(
            manufacturer=firmware.Manufacturer(
                id=0, code=MANUFACTURER, name="Demo Lighting", use_prefix=False
            )
        )
    ),
    Written(firmware.RemoveManufacturerRequest(manufacturer_id=names.OLD_MANUFACTURER), works_once=True),
    Written(firmware.FindAllDeviceModelsRequest(), Expected("ModelCode", MODEL)),
    Written(firmware.FindDeviceModelRequest(model_code=MODEL), Expected("ModelCode", MODEL)),
    Written(
        firmware.AddDeviceModelRequest(
            device_model=firmware.DeviceModel(
                manufacturer=MANUFACTURER, model_code="SL-3", description="Six relays"
            )
        ),
        works_once=True,
    ),
    Written(
        firmware.ChangeDeviceModelRequest(
            device_model=firmware.DeviceModel(
                manufacturer=MANUFACTURER, model_code=MODEL, description="Four relays"
            )
        )
    ),
    Written(
        firmware.RemoveDeviceModelRequest(
            device_model_id=names.OLD_MODEL, device_manufacturer_id=MANUFACTURER
        ),
        works_once=True,
    ),
    Written(
        firmware.FindAllFirmwaresRequest(manufacturer=MANUFACTURER, model_code=MODEL),
        Expected("Filename", names.FIRMWARE_FILE),
    ),
    Written(
        firmware.FindFirmwareRequest(firmware_id=names.FIRMWARE_ID), Expected("Filename", names.FIRMWARE_FILE)
    ),
    Written(firmware.AddFirmwareRequest(firmware=_firmware_file("R03"))),
    Written(
        firmware.AddOrChangeFirmwareRequest(firmware=_firmware_file("R04", identification="release-4"), id=0)
    ),
    Written(
        firmware.ChangeFirmwareRequest(
            firmware=firmware.ChangeableFirmware(
                description="Tried in the depot",
                firmware_module_data=firmware.FirmwareModuleData(module_version_func="R02"),
            ),
            id=names.FIRMWARE_ID,
        )
    ),
    Written(firmware.RemoveFirmwareRequest(id=names.OLD_FIRMWARE_ID), works_once=True),
    Written(
        firmware.SaveCurrentDeviceFirmwareRequest(
            device_firmware=firmware.DeviceFirmware(
                device_identification=SPARE_DEVICE,
                installation_date=datetime(2026, 3, 2, 9, 30, tzinfo=UTC),
                installed_by="The depot",
                active=True,
                firmware=firmware.Firmware(
                    id=names.FIRMWARE_ID,
                    push_to_new_devices=False,
                    active=True,
                    firmware_module_data=firmware.FirmwareModuleData(),
                ),
            )
        )
    ),
    Written(firmware.GetDeviceFirmwareHistoryRequest(device_identification=DEVICE), _LISTS_THE_DEVICE),
]

_ADMINISTRATION = [
    Written(admin.RemoveDeviceRequest(device_identification=names.OLD_DEVICE), works_once=True),
    Written(
        admin.UpdateKeyRequest(device_identification=SPARE_DEVICE, public_key=_DEVICE_KEY, protocol_info_id=4)
    ),
    Written(admin.RevokeKeyRequest(device_identification=SPARE_DEVICE)),
    Written(admin.GetProtocolInfosRequest(), Expected("Protocol", "OSLP ELSTER")),
    Written(
        admin.UpdateDeviceProtocolRequest(
            device_identification=SPARE_DEVICE,
            protocol_info=admin.ProtocolInfo(id=4, protocol="OSLP ELSTER", protocol_version="1.0"),
        )
    ),
    Written(
        admin.SetCommunicationNetworkInformationRequest(
            device_identification=SPARE_DEVICE, ip_address="127.0.0.1", bts_id=12, cell_id=3
        )
    ),
    Written(
        admin.CreateOrganisationRequest(
            organisation=admin.Organisation(
                organisation_identification="Lakeside",
                name="Town of Lakeside",
                prefix="LAK",
                function_group=admin.PlatformFunctionGroup.USER,
                enabled=True,
                domains=[admin.PlatformDomain.COMMON, admin.PlatformDomain.PUBLIC_LIGHTING],
            )
        ),
        works_once=True,
    ),
    Written(
        admin.ChangeOrganisationRequest(
            organisation_identification=OTHER_ORGANISATION,
            new_organisation_name="Town of Hillside",
            new_organisation_platform_function_group=admin.PlatformFunctionGroup.USER,
            new_organisation_platform_domains=[
                admin.PlatformDomain.COMMON,
                admin.PlatformDomain.PUBLIC_LIGHTING,
            ],
        )
    ),
    Written(admin.RemoveOrganisationRequest(organisation_identification=OTHER_ORGANISATION)),
    Written(admin.ActivateOrganisationRequest(organisation_identification=OTHER_ORGANISATION)),
    Written(
        admin.UpdateDeviceAuthorisationsRequest(
            device_authorisations=[
                admin.DeviceAuthorisation(
                    device_identification=SPARE_DEVICE,
                    organisation_identification=names.TOWN,
                    function_group=admin.DeviceFunctionGroup.AD_HOC,
                )
            ]
        )
    ),
    Written(
        admin.FindDeviceAuthorisationsRequest(device_identification=DEVICE),
        Expected("functionGroup", "OWNER"),
    ),
    Written(
        admin.SetOwnerRequest(device_identification=SPARE_DEVICE, organisation_identification=ORGANISATION)
    ),
    Written(
        admin.FindMessageLogsRequest(
            message_log_filter=admin.MessageLogFilter(device_identification=DEVICE, page=0)
        ),
        _LISTS_THE_DEVICE,
    ),
]

_REQUEST_MANAGEMENT = [
    Written(request_management.GetRequestRequest(correlation_uid=names.UID_PLACEHOLDER), Expected("State")),
    Written(
        request_management.CancelRequestRequest(correlation_uid=names.UID_PLACEHOLDER), Expected("State")
    ),
    Written(request_management.FindFinishedRequestsRequest(limit=10), Expected("Next")),
]

BY_REQUEST = {
    type(written.request): written
    for written in (
        *_CONFIGURATION_MANAGEMENT,
        *_DEVICE_MANAGEMENT,
        *_LIGHTING_AND_TARIFFS,
        *_INSTALLATION,
        *_FIRMWARE,
        *_ADMINISTRATION,
        *_REQUEST_MANAGEMENT,
    )
}
