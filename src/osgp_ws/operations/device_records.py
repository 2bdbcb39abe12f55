"""The operations that change our own record of a device, and reach none."""

from dataclasses import replace
from typing import Any

from osgp_ws.model import clock, errors
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.fleet.devices import Device, has_repeats, is_switching
from osgp_ws.model.messages.common import Address
from osgp_ws.model.messages.configuration import RelayMap, RelayType
from osgp_ws.model.messages.devices import (
    SetDeviceAliasRequest,
    SetDeviceLifecycleStatusRequest,
    SetMaintenanceStatusRequest,
    UpdateDeviceCdmaSettingsRequest,
    UpdateDeviceRequest,
)
from osgp_ws.operations.declaration import Changes, FindDevice, Operation, Poll
from osgp_ws.operations.services import DEVICE_MANAGEMENT

MAX_TEXT_LENGTH = 255
MAX_LIST_LENGTH = 100


def check_switches(device: Device) -> None:
    if not is_switching(device.device_type):
        raise errors.unknown_device(device.identification)


def storable(values: Changes) -> Changes:
    for name, value in values.items():
        if isinstance(value, str) and len(value) > MAX_TEXT_LENGTH:
            raise errors.invalid(f"The {name.replace('_', ' ')} is longer than {MAX_TEXT_LENGTH} characters.")
    return values


def _replacement(device: Device, command: UpdateDeviceRequest, _: FindDevice) -> Changes:
    """Returns the new values of a device's record from UpdateDevice, after checking them."""
    check_switches(device)
    updated = command.updated_device
    if max(len(updated.output_settings), len(updated.eans)) > MAX_LIST_LENGTH:
        raise errors.invalid(f"OutputSettings and Eans may each occur at most {MAX_LIST_LENGTH} times.")
    relays = [
        RelayMap(
            index=s.external_id, address=s.internal_id, relay_type=RelayType(s.relay_type), alias=s.alias
        )
        for s in updated.output_settings
    ]
    if has_repeats(relays):
        raise errors.invalid("Two OutputSettings have the same internalId or externalId.")
    installed = updated.technical_installation_date
    kept_if_omitted = {
        "is_activated": updated.activated,
        "technical_installation_date": installed and clock.to_millis(installed),
        "device_lifecycle_status": updated.device_lifecycle_status,
    }
    values = {name: value for name, value in kept_if_omitted.items() if value is not None}
    return storable(values | whereabouts(updated) | {"relays": relays, "eans": updated.eans})


def whereabouts(given: Any) -> dict[str, Any]:
    """Reads the alias, address and position of a device in any service's message. What it omits is cleared."""
    latitude = _degrees("GpsLatitude", given.gps_latitude, 90)
    longitude = _degrees("GpsLongitude", given.gps_longitude, 180)
    if latitude is None or longitude is None:
        latitude = longitude = None
    address = given.container_address or Address()
    return {
        "alias": given.alias,
        "container_city": address.city,
        "container_street": address.street,
        "container_number": address.number,
        "container_number_addition": address.number_addition,
        "container_postal_code": address.postal_code,
        "container_municipality": address.municipality,
        "gps_latitude": latitude,
        "gps_longitude": longitude,
    }


def _degrees(element: str, text: str | float | None, limit: int) -> float | None:
    """Reads a latitude or longitude. An empty one is None, and one beyond the limit is refused."""
    if text is None or not str(text).strip():
        return None
    try:
        degrees = float(text)
        if -limit <= degrees <= limit:
            return degrees
    except ValueError:
        pass
    raise errors.invalid(f"{element} must be a decimal number from -{limit} to {limit}.")


def _renamed_relays(device: Device, command: SetDeviceAliasRequest) -> list[RelayMap]:
    if not command.device_output_settings:
        return device.relays
    relays = {relay.index: relay for relay in device.effective_relays}
    for setting in command.device_output_settings:
        if setting.external_id not in relays:
            raise errors.unknown_output_settings()
        relays[setting.external_id] = replace(relays[setting.external_id], alias=setting.alias)
    return list(relays.values())


def _alias(device: Device, command: SetDeviceAliasRequest, _: FindDevice) -> Changes:
    check_switches(device)
    return storable({"alias": command.device_alias, "relays": _renamed_relays(device, command)})


def _cdma_settings(device: Device, command: UpdateDeviceCdmaSettingsRequest, _: FindDevice) -> Changes:
    return storable({"mast_segment": command.mast_segment, "batch_number": command.batch_number})


SET_DEVICE_LIFECYCLE_STATUS = Operation(
    name="SetDeviceLifecycleStatus",
    service=DEVICE_MANAGEMENT,
    request=SetDeviceLifecycleStatusRequest,
    permission=owner_or(checks=Check.KNOWN_ORGANISATION),
    poll=Poll(message_type="SET_DEVICE_LIFECYCLE_STATUS", announces_change=True),
    edit=lambda _, command, __: {"device_lifecycle_status": command.device_lifecycle_status},
)
UPDATE_DEVICE_CDMA_SETTINGS = Operation(
    name="UpdateDeviceCdmaSettings",
    service=DEVICE_MANAGEMENT,
    request=UpdateDeviceCdmaSettingsRequest,
    permission=owner_or(checks=Check.KNOWN_ORGANISATION),
    poll=Poll(message_type="UPDATE_DEVICE_CDMA_SETTINGS"),
    edit=_cdma_settings,
)
UPDATE_DEVICE = Operation(
    name="UpdateDevice",
    service=DEVICE_MANAGEMENT,
    request=UpdateDeviceRequest,
    permission=owner_or(checks=Check.NOTHING_MORE),
    edit=_replacement,
)
SET_DEVICE_ALIAS = Operation(
    name="SetDeviceAlias",
    service=DEVICE_MANAGEMENT,
    request=SetDeviceAliasRequest,
    permission=owner_or(Group.METADATA_MANAGEMENT, checks=Check.NOTHING_MORE),
    edit=_alias,
)
SET_MAINTENANCE_STATUS = Operation(
    name="SetMaintenanceStatus",
    service=DEVICE_MANAGEMENT,
    request=SetMaintenanceStatusRequest,
    permission=owner_or(Group.CONFIGURATION, checks=Check.NOTHING_MORE),
    edit=lambda _, command, __: {"in_maintenance": command.status},
)
