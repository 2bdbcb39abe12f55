"""The two services and their 24 operations."""

from collections.abc import Awaitable, Callable
from typing import Any

from osgp_ws.model import operations
from osgp_ws.model.messages import devices
from osgp_ws.model.messages.common import AsyncRequest, AsyncResponse, OsgpResultType
from osgp_ws.model.operations import Command, Operation
from osgp_ws.soap import commands, searches
from osgp_ws.soap.protocol import Call
from osgp_ws.soap.spyne_compat import AnyXml, Service, rpc


def _method(request: type, handler: Callable[[Call, Any], Awaitable[object]]) -> Any:
    """Spyne's own types stay out of it: the protocol reads the request's class from `_udd`."""
    return rpc(
        AnyXml,
        _returns=AnyXml,
        _body_style="bare",
        _udd={"request": request},
        _internal_key_suffix=request.__name__,
    )(handler)


def _start(operation: Operation, response_suffix: str = "AsyncResponse") -> Any:
    response = commands.message_class(operation, response_suffix)

    async def start(call: Call, command: Command) -> object:
        receipt = await commands.accept(call, command)
        if issubclass(response, AsyncResponse):
            return response(correlation_uid=receipt.correlation_uid, device_id=receipt.device_id)
        return response(async_response=receipt)

    return _method(operation.request, start)


def _poll(operation: Operation) -> Any:
    response = commands.message_class(operation, "Response")

    async def poll(call: Call, request: Any) -> object:
        asked = request if isinstance(request, AsyncRequest) else request.async_request
        return response(**await commands.result(call, operation, asked.correlation_uid))

    return _method(commands.message_class(operation, "AsyncRequest"), poll)


async def _set_maintenance_status(call: Call, command: Command) -> devices.SetMaintenanceStatusResponse:
    await commands.accept(call, command)
    return devices.SetMaintenanceStatusResponse(result=OsgpResultType.OK)


class ConfigurationManagement(Service):
    SetConfiguration = _start(operations.SET_CONFIGURATION)
    GetSetConfigurationResponse = _poll(operations.SET_CONFIGURATION)
    GetConfiguration = _start(operations.GET_CONFIGURATION)
    GetGetConfigurationResponse = _poll(operations.GET_CONFIGURATION)
    SwitchConfiguration = _start(operations.SWITCH_CONFIGURATION)
    GetSwitchConfigurationResponse = _poll(operations.SWITCH_CONFIGURATION)


class DeviceManagement(Service):
    SetEventNotifications = _start(operations.SET_EVENT_NOTIFICATIONS)
    GetSetEventNotificationsResponse = _poll(operations.SET_EVENT_NOTIFICATIONS)
    UpdateDeviceSslCertification = _start(operations.UPDATE_DEVICE_SSL_CERTIFICATION)
    GetUpdateDeviceSslCertificationResponse = _poll(operations.UPDATE_DEVICE_SSL_CERTIFICATION)
    SetDeviceVerificationKey = _start(operations.SET_DEVICE_VERIFICATION_KEY)
    GetSetDeviceVerificationKeyResponse = _poll(operations.SET_DEVICE_VERIFICATION_KEY)
    SetDeviceLifecycleStatus = _start(operations.SET_DEVICE_LIFECYCLE_STATUS)
    GetSetDeviceLifecycleStatusResponse = _poll(operations.SET_DEVICE_LIFECYCLE_STATUS)
    UpdateDeviceCdmaSettings = _start(operations.UPDATE_DEVICE_CDMA_SETTINGS)
    GetUpdateDeviceCdmaSettingsResponse = _poll(operations.UPDATE_DEVICE_CDMA_SETTINGS)

    UpdateDevice = _start(operations.UPDATE_DEVICE, "Response")
    SetDeviceAlias = _start(operations.SET_DEVICE_ALIAS, "Response")
    SetMaintenanceStatus = _method(operations.SET_MAINTENANCE_STATUS.request, _set_maintenance_status)

    FindDevices = _method(devices.FindDevicesRequest, searches.find_devices)
    FindEvents = _method(devices.FindEventsRequest, searches.find_events)
    FindScheduledTasks = _method(devices.FindScheduledTasksRequest, searches.find_scheduled_tasks)
    FindOrganisation = _method(devices.FindOrganisationRequest, searches.find_organisation)
    FindAllOrganisations = _method(devices.FindAllOrganisationsRequest, searches.find_all_organisations)
