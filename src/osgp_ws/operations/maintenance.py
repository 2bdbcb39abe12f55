"""What an installer does with a device: restart it, test its lights, and ask how it is."""

from functools import partial
from typing import Any

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.lighting.relays import Status
from osgp_ws.model.messages import ad_hoc, installation
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.operations.declaration import Operation, Poll
from osgp_ws.operations.lighting import general_fields
from osgp_ws.operations.services import AD_HOC_MANAGEMENT, DEVICE_INSTALLATION

DeviceTest = installation.StartDeviceTestRequest | installation.StopDeviceTestRequest

_EVEN_IN_MAINTENANCE = Check.KNOWN_ORGANISATION | Check.DEVICE_IN_USE


def _device_status(status: Status, _is_legacy: bool) -> dict[str, Any]:
    """Builds the installer's DeviceStatus from what the device reported."""
    lights = [one for one in status.relays if one.relay_type is RelayType.LIGHT]
    shown = installation.DeviceStatus(
        light_values=[
            installation.LightValue(index=one.index, on=one.on, dim_value=one.dim_value) for one in lights
        ],
        tariff_values=[
            installation.TariffValue(index=one.index, high=one.is_high)
            for one in status.relays
            if one not in lights
        ],
        light_type=installation.LightType(status.light_type) if status.light_type else None,
        **general_fields(status),
        **status.hardware,
    )
    return {"device_status": shown}


_testing = partial(
    Operation,
    service=DEVICE_INSTALLATION,
    permission=owner_or(Group.INSTALLATION, checks=_EVEN_IN_MAINTENANCE),
    expires_after=lambda settings: settings.switching_expiry,
    is_urgent=True,
)

SET_REBOOT = Operation(
    name="SetReboot",
    service=AD_HOC_MANAGEMENT,
    request=ad_hoc.SetRebootRequest,
    permission=owner_or(Group.AD_HOC),
    poll=Poll(message_type="SET_REBOOT"),
    is_repeatable=False,
)
START_DEVICE_TEST = _testing(
    name="StartDeviceTest",
    request=installation.StartDeviceTestRequest,
    poll=Poll(message_type="START_SELF_TEST"),
    switches=lambda _: [(0, True)],
)
STOP_DEVICE_TEST = _testing(
    name="StopDeviceTest",
    request=installation.StopDeviceTestRequest,
    poll=Poll(message_type="STOP_SELF_TEST"),
    switches=lambda _: [(0, False)],
)
GET_DEVICE_STATUS = Operation(
    name="GetDeviceStatus",
    service=DEVICE_INSTALLATION,
    request=installation.GetStatusRequest,
    permission=owner_or(Group.AD_HOC, checks=_EVEN_IN_MAINTENANCE),
    poll=Poll(message_type="GET_STATUS", fields=_device_status),
    result=Status,
)
