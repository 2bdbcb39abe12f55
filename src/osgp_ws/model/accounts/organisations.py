"""The parties that use the platform."""

from dataclasses import dataclass, field
from enum import StrEnum

from osgp_ws.model.messages.devices import PlatformDomain, PlatformFunctionGroup


class Group(StrEnum):
    """What an organisation may do with a device. The order is GXF's, whose tables store the position."""

    OWNER = "OWNER"
    INSTALLATION = "INSTALLATION"
    AD_HOC = "AD_HOC"
    MANAGEMENT = "MANAGEMENT"
    FIRMWARE = "FIRMWARE"
    SCHEDULING = "SCHEDULING"
    TARIFF_SCHEDULING = "TARIFF_SCHEDULING"
    CONFIGURATION = "CONFIGURATION"
    MONITORING = "MONITORING"
    METADATA_MANAGEMENT = "METADATA_MANAGEMENT"


@dataclass(slots=True, kw_only=True)
class Organisation:
    id: int
    identification: str
    name: str
    prefix: str
    function_group: PlatformFunctionGroup
    enabled: bool
    domains: list[PlatformDomain] = field(default_factory=list)
    notification_url: str | None = None
    notification_certificate: str | None = None
    notification_ca: str | None = None
    # For schedules, in place of the first.
    lighting_notification_url: str | None = None
    tariff_notification_url: str | None = None
    # Its requests that have not reached a final state.
    backlog: int = 0


@dataclass(frozen=True, slots=True)
class Right:
    organisation: str
    organisation_name: str
    group: Group


@dataclass(frozen=True, slots=True)
class Receiver:
    """Where an organisation takes notifications. The last two are paths of PEM files."""

    url: str
    client_certificate: str | None
    ca: str | None
