"""Switching now, and reading the relays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from osgp_ws.model import errors
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, Device
from osgp_ws.model.lighting import relays
from osgp_ws.model.lighting.relays import Status
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages import installation, light_schedules, lighting, tariffs
from osgp_ws.model.protocols.link import Target
from osgp_ws.operations.declaration import Changes, FindDevice, Operation, Poll
from osgp_ws.operations.device_records import check_switches
from osgp_ws.operations.services import LIGHTING_AD_HOC, TARIFF_AD_HOC


@dataclass(slots=True, kw_only=True)
class CheckRelaysRequest:
    """Our own reading of the relays, when we are in doubt of them."""

    device_identification: str


GetStatus = (
    lighting.GetStatusRequest | tariffs.GetStatusRequest | installation.GetStatusRequest | CheckRelaysRequest
)

_NO_STATUS = FaultDetail(
    "SSLD was not able to report relay status",
    "DOMAIN_CORE",
    inner_exception="org.opensmartgridplatform.shared.exceptionhandling.NoDeviceResponseException",
    inner_message="No response from device",
)
# For each request: the kinds of relay that it is about, and its fault if the device will not tell.
STATUS_OF: dict[type, tuple[tuple[ScheduleKind, ...], FaultDetail]] = {
    lighting.GetStatusRequest: (
        (ScheduleKind.LIGHT,),
        replace(_NO_STATUS, component="DOMAIN_PUBLIC_LIGHTING"),
    ),
    tariffs.GetStatusRequest: (
        (ScheduleKind.TARIFF,),
        replace(
            _NO_STATUS, message="Device was not able to report status", component="DOMAIN_TARIFF_SWITCHING"
        ),
    ),
    installation.GetStatusRequest: (tuple(ScheduleKind), _NO_STATUS),
    CheckRelaysRequest: (tuple(ScheduleKind), _NO_STATUS),
}


def dimmed_but_off(values: Iterable[lighting.LightValue | light_schedules.LightValue]) -> Iterator[str]:
    for value in values:
        if not value.on and value.dim_value is not None:
            yield "Dim value may not be set when light is switched off"


def _has_schedule(device: Target) -> None:
    if not device.has_schedule:
        raise errors.unscheduled_device(device.identification)


def _link(device: Device, command: lighting.SetLightMeasurementDeviceRequest, find: FindDevice) -> Changes:
    check_switches(device)
    name = command.light_measurement_device_identification
    sensor = find(name)
    if sensor is None or sensor.device_type != LIGHT_SENSOR:
        raise errors.unknown_device(name).from_component("DOMAIN_CORE")
    return {"light_sensor": name}


def general_fields(status: Status) -> dict[str, Any]:
    names = ("preferred_link_type", "actual_link_type", "event_notifications")
    return {name: getattr(status, name) for name in names}


def _light_status(status: Status, _: bool) -> dict[str, Any]:
    values = [
        lighting.LightValue(index=one.index, on=one.on, dim_value=one.dim_value) for one in status.relays
    ]
    light_type = lighting.LightType(status.light_type) if status.light_type else None
    return {
        "status": lighting.DeviceStatus(light_values=values, light_type=light_type, **general_fields(status))
    }


def _tariff_status(status: Status, _: bool) -> dict[str, Any]:
    values = [tariffs.TariffValue(index=one.index, high=one.is_high) for one in status.relays]
    return {"device_status": tariffs.DeviceStatus(tariff_values=values, **general_fields(status))}


def _relay_statuses(_: GetStatus, status: Status, device: Target) -> Changes:
    return {"relay_statuses": partial(relays.statuses_as_read, status, device.now())}


def _with_detail(fault: FaultDetail) -> FaultDetail:
    """Gives a fault a component, and so a detail, if it has none.

    Unlike GXF's other applications, this one gives an unreachable controller's fault a detail.
    """
    return replace(fault, component=fault.component or "PROTOCOL_IEC61850")


_poll = partial(Poll, fault=_with_detail, has_caveats=False)
_switching = partial(
    Operation,
    service=LIGHTING_AD_HOC,
    permission=owner_or(Group.AD_HOC),
    expires_after=lambda settings: settings.switching_expiry,
    is_urgent=True,
    is_notified=False,
)
_reading = partial(
    Operation,
    permission=owner_or(Group.AD_HOC, checks=Check.KNOWN_ORGANISATION | Check.DEVICE_IN_USE),
    result=Status,
    stores=_relay_statuses,
    is_notified=False,
)

SET_LIGHT = _switching(
    name="SetLight",
    request=lighting.SetLightRequest,
    poll=_poll(message_type="SET_LIGHT"),
    rules=lambda command: dimmed_but_off(command.light_value),
    switches=lambda command: [(value.index or 0, value.on) for value in command.light_value],
)
RESUME_SCHEDULE = _switching(
    name="ResumeSchedule",
    request=lighting.ResumeScheduleRequest,
    poll=_poll(message_type="RESUME_SCHEDULE"),
    precondition=_has_schedule,
    switches=lambda command: [(command.index or 0, None)],
)
SET_TRANSITION = _switching(
    name="SetTransition",
    request=lighting.SetTransitionRequest,
    poll=_poll(message_type="SET_TRANSITION"),
    switches=lambda command: [(0, command.transition_type is lighting.TransitionType.DAY_NIGHT)],
)
GET_LIGHT_STATUS = _reading(
    name="GetLightStatus",
    service=LIGHTING_AD_HOC,
    request=lighting.GetStatusRequest,
    poll=_poll(message_type="GET_LIGHT_STATUS", fields=_light_status),
)
GET_TARIFF_STATUS = _reading(
    name="GetTariffStatus",
    service=TARIFF_AD_HOC,
    request=tariffs.GetStatusRequest,
    poll=Poll(message_type="GET_TARIFF_STATUS", fields=_tariff_status),
)
CHECK_RELAYS = _reading(
    name="CheckRelays",
    service=None,
    request=CheckRelaysRequest,
    expires_after=lambda settings: settings.switching_expiry,
    gives_way=True,
)
SET_LIGHT_MEASUREMENT_DEVICE = Operation(
    name="SetLightMeasurementDevice",
    service=LIGHTING_AD_HOC,
    request=lighting.SetLightMeasurementDeviceRequest,
    permission=owner_or(Group.MANAGEMENT, checks=Check.KNOWN_ORGANISATION),
    edit=_link,
    is_notified=False,
)
