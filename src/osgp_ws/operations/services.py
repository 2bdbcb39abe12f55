"""The SOAP services: GXF's, and one of our own."""

from dataclasses import dataclass, replace
from types import ModuleType

from osgp_ws.model.messages import lighting_notification, notification, tariff_notification

GXF_DEFINITIONS = "http://www.opensmartgridplatform.org/definitions/"


@dataclass(frozen=True)
class Application:
    """A root that services are under: one of GXF's web applications, or our own."""

    root: str
    # In the Component of its faults, and in scheduled tasks.
    domain: str
    # The messages of its notifications, and the organisation's field that says where they go.
    notifications: ModuleType
    url_field: str
    notification_wsdl: str


@dataclass(frozen=True)
class Service:
    application: Application
    # As in its WSDL's port type.
    name: str
    wsdl: str
    folder: str
    # Of its WSDL.
    namespace: str
    # Whether it also answers in the alliander.com namespaces.
    has_legacy_names: bool = False

    @property
    def path(self) -> str:
        return self.application.root + self.folder

    @property
    def title(self) -> str:
        """A name that no other service has."""
        return self.wsdl.removesuffix(".wsdl")


CORE = Application(
    "/osgp-adapter-ws-core/", "CORE", notification, "notification_url", "CoreNotification.wsdl"
)
LIGHTING = Application(
    "/osgp-adapter-ws-publiclighting/",
    "PUBLIC_LIGHTING",
    lighting_notification,
    "lighting_notification_url",
    "PublicLightingNotification.wsdl",
)
TARIFFS = Application(
    "/osgp-adapter-ws-tariffswitching/",
    "TARIFF_SWITCHING",
    tariff_notification,
    "tariff_notification_url",
    "TariffSwitchingNotification.wsdl",
)
ADMIN = replace(CORE, root="/osgp-adapter-ws-admin/", domain="ADMIN")
OUR_OWN = replace(CORE, root="/osgp-ws/")
APPLICATIONS = (CORE, LIGHTING, TARIFFS, ADMIN, OUR_OWN)

CONFIGURATION_MANAGEMENT = Service(
    CORE,
    "ConfigurationManagement",
    "CoreConfigurationManagement.wsdl",
    "common/configurationManagementService/",
    f"{GXF_DEFINITIONS}common/configurationmanagement-v1.0",
    has_legacy_names=True,
)
DEVICE_MANAGEMENT = Service(
    CORE,
    "DeviceManagement",
    "CoreDeviceManagement.wsdl",
    "common/deviceManagementService/",
    f"{GXF_DEFINITIONS}common/devicemanagement-v1.0",
    has_legacy_names=True,
)
AD_HOC_MANAGEMENT = Service(
    CORE,
    "AdHocManagement",
    "CoreAdHocManagement.wsdl",
    "common/adHocManagementService/",
    f"{GXF_DEFINITIONS}common/adhocmanagement-v1.0",
)
DEVICE_INSTALLATION = Service(
    CORE,
    "DeviceInstallation",
    "CoreDeviceInstallation.wsdl",
    "common/deviceInstallationService/",
    f"{GXF_DEFINITIONS}common/deviceinstallation-v1.0",
)
FIRMWARE_MANAGEMENT = Service(
    CORE,
    "FirmwareManagement",
    "CoreFirmwareManagement.wsdl",
    "common/firmwareManagementService/",
    f"{GXF_DEFINITIONS}common/firmwaremanagement-v1.0",
)
ADMINISTRATION = Service(
    ADMIN,
    "DeviceManagement",
    "AdminDeviceManagement.wsdl",
    "admin/deviceManagementService/",
    f"{GXF_DEFINITIONS}admin/devicemanagement-v1.0",
)
LIGHTING_AD_HOC = Service(
    LIGHTING,
    "PublicLightingAdHocManagement",
    "PublicLightingAdHocManagement.wsdl",
    "publiclighting/adHocManagementService/",
    f"{GXF_DEFINITIONS}publiclighting/adhocmanagement-v1.0",
)
LIGHT_SCHEDULES = Service(
    LIGHTING,
    "PublicLightingScheduleManagement",
    "PublicLightingScheduleManagement.wsdl",
    "publiclighting/scheduleManagementService/",
    f"{GXF_DEFINITIONS}publiclighting/schedulemanagement-v1.0",
)
TARIFF_AD_HOC = Service(
    TARIFFS,
    "TariffSwitchingAdHocManagement",
    "TariffSwitchingAdHocManagement.wsdl",
    "tariffSwitching/adHocManagementService/",
    f"{GXF_DEFINITIONS}tariffswitching/adhocmanagement-v1.0",
)
TARIFF_SCHEDULES = Service(
    TARIFFS,
    "TariffSwitchingScheduleManagement",
    "TariffSwitchingScheduleManagement.wsdl",
    "tariffSwitching/scheduleManagementService/",
    f"{GXF_DEFINITIONS}tariffswitching/schedulemanagement-v1.0",
)
REQUEST_MANAGEMENT = Service(
    OUR_OWN,
    "RequestManagement",
    "RequestManagement.wsdl",
    "requestManagementService/",
    "urn:osgp-ws:definitions:requestmanagement",
)
EVERY = [one for one in list(globals().values()) if isinstance(one, Service)]
