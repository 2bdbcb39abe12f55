"""The operations that only read: our records, in the contract's shapes."""

import struct
from dataclasses import fields, replace
from datetime import datetime

from osgp_ws import operations
from osgp_ws.devices import device_search
from osgp_ws.events import event_search
from osgp_ws.firmware.catalogue.entries import cut_to_fit
from osgp_ws.model import clock, network
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, Device, is_switching, without_removal_mark
from osgp_ws.model.messages import devices as messages
from osgp_ws.model.messages.common import Address
from osgp_ws.model.queue.states import State
from osgp_ws.operations.services import DEVICE_MANAGEMENT
from osgp_ws.protocols import lacks_key
from osgp_ws.requests import task_search
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.wire.protocol import Call
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet.devices import DeviceWithRights


@answers(DEVICE_MANAGEMENT)
async def find_all_organisations(
    call: Call, _: messages.FindAllOrganisationsRequest
) -> messages.FindAllOrganisationsResponse:
    net_management = call.backend.settings.net_management_organisation
    visible = await call.backend.store.read(
        organisations.visible_organisations, call.caller.organisation, net_management
    )
    return messages.FindAllOrganisationsResponse(
        organisations=[
            messages.Organisation(
                organisation_identification=one.identification,
                name=one.name,
                prefix=one.prefix,
                function_group=one.function_group,
                enabled=one.enabled,
                # The schema requires one, and an import can bring an organisation without any that we serve.
                domains=one.domains or [messages.PlatformDomain.COMMON],
            )
            for one in visible
        ]
    )


@answers(DEVICE_MANAGEMENT)
async def find_organisation(
    call: Call, asked: messages.FindOrganisationRequest
) -> messages.FindOrganisationResponse:
    visible = (await find_all_organisations(call, messages.FindAllOrganisationsRequest())).organisations
    by_identification = {one.organisation_identification: one for one in visible}
    return messages.FindOrganisationResponse(
        organisation=by_identification.get(asked.organisation_identification)
    )


@answers(DEVICE_MANAGEMENT)
async def find_events(call: Call, asked: messages.FindEventsRequest) -> messages.FindEventsResponse:
    events, page = await call.backend.store.read(event_search.find_events, call.caller.organisation, asked)
    return messages.FindEventsResponse(events=events, page=page)


@answers(DEVICE_MANAGEMENT)
async def find_scheduled_tasks(
    call: Call, asked: messages.FindScheduledTasksRequest
) -> messages.FindScheduledTasksResponse:
    tasks = await call.backend.store.read(
        task_search.find_tasks, call.caller.organisation, asked.device_identification
    )
    return messages.FindScheduledTasksResponse(scheduled_task=list(map(_task, tasks)))


@answers(DEVICE_MANAGEMENT)
async def find_devices(call: Call, asked: messages.FindDevicesRequest) -> messages.FindDevicesResponse:
    net_management = call.backend.settings.net_management_organisation
    found, page = await call.backend.store.read(
        device_search.find_devices, call.caller.organisation, net_management, asked
    )
    if page is None:
        return messages.FindDevicesResponse()
    # Empty rather than absent: GXF's schema requires them.
    return messages.FindDevicesResponse(devices=list(map(_device, found)), page=page, message="", argument="")


def _task(task: task_search.Task) -> messages.ScheduledTask:
    """Converts a scheduled request to GXF's ScheduledTask."""
    request = task.request
    status = messages.StatusGroup.PENDING
    if request.state is State.SCHEDULED:
        status = messages.StatusGroup.NEW
    elif request.state is State.QUEUED and request.attempts:
        status = messages.StatusGroup.RETRY
    operation = operations.BY_NAME[request.operation]
    return messages.ScheduledTask(
        creation_time=_moment(request.accepted_at),
        modification_time=_moment(task.modified_at),
        domain=operation.application.domain,
        domain_version="1.0",
        organisation_identification=request.organisation,
        # A request that was running when its device was removed is left to end.
        device_identification=without_removal_mark(request.device),
        message_type=operation.poll.message_type if operation.poll else None,
        scheduled_time=_moment(task.scheduled_at),
        status=status,
        error_log=request.explanation,
    )


def _device(found: DeviceWithRights) -> messages.Device:
    """Converts a device and its rights to the form in which FindDevices lists it."""
    device = found.device
    held = found.rights
    shown = messages.Device(
        device_identification=device.identification,
        alias=device.alias,
        owner=found.owner.organisation_name if found.owner else "",
        container_address=container_address(device),
        gps_latitude=float_text(device.gps_latitude),
        gps_longitude=float_text(device.gps_longitude),
        network_address=ipv4_address(device),
        device_type=device.device_type,
        activated=device.is_activated,
        organisations=list(dict.fromkeys(right.organisation for right in held)),
        device_authorizations=[
            messages.DeviceAuthorization(function_group=right.group, organisation=right.organisation)
            for right in held
        ],
        in_maintenance=device.in_maintenance,
        technical_installation_date=_moment(device.technical_installation_date),
        device_model=_model(device),
        device_lifecycle_status=device.device_lifecycle_status,
        last_communication_time=_moment(device.last_contact_at),
    )
    if is_switching(device.device_type):
        shown.has_schedule = device.has_schedule
        shown.public_key_present = not lacks_key(device.protocol, device.public_key)
        shown.eans = device.eans
        shown.relay_statuses = _relay_statuses(device)
        shown.output_settings = [
            messages.DeviceOutputSetting(
                internal_id=relay.address,
                external_id=relay.index,
                alias=relay.alias,
                relay_type=messages.RelayType(relay.relay_type),
            )
            for relay in device.effective_relays
        ]
    elif device.device_type == LIGHT_SENSOR:
        shown.light_measurement_device = messages.LightMeasurementDevice(
            device_identification=device.identification,
            last_communication_time=shown.last_communication_time,
            description=device.sensor_description,
            code=device.sensor_code,
            color=device.sensor_color,
            digital_input=device.sensor_digital_input,
        )
    return shown


def _relay_statuses(device: Device) -> list[messages.RelayStatus]:
    """Returns the relay statuses whose index fits an xs:int, with their times in UTC.

    An operator or an import can give any index, and a zone beyond the 14 hours that xs:dateTime allows.
    """
    return [
        replace(
            status,
            last_switching_event_time=_in_utc(status.last_switching_event_time),
            last_known_state_time=_in_utc(status.last_known_state_time),
        )
        for status in device.relay_statuses
        if -(2**31) <= (status.index or 0) < 2**31
    ]


def _in_utc(moment: datetime | None) -> datetime | None:
    return None if moment is None else clock.to_datetime(clock.to_millis(moment))


def container_address(device: Device) -> Address | None:
    address = Address(**{part.name: getattr(device, f"container_{part.name}") for part in fields(Address)})
    return None if address == Address() else address


def ipv4_address(device: Device) -> str | None:
    """Returns the device's IPv4 address if it has one, since the schemas allow no other kind."""
    hosts = filter(None, (device.address, device.network_address))
    return next((host for host in hosts if ":" not in host and network.within(host, network.ANY_IPV4)), None)


def _model(device: Device) -> messages.DeviceModel | None:
    model = messages.DeviceModel(
        model_code=device.model_code, description=cut_to_fit(device.model_description)
    )
    if device.manufacturer or device.manufacturer_code:
        model.manufacturer = messages.Manufacturer(
            name=device.manufacturer or "",
            manufacturer_id=device.manufacturer_code or "",
            use_prefix=device.manufacturer_uses_prefix,
        )
    return None if model == messages.DeviceModel() else model


def _moment(millis: clock.Millis | None) -> datetime | None:
    return None if millis is None else clock.to_datetime(millis)


def float_text(degrees: float | None) -> str | None:
    """Writes degrees as Java prints GXF's 32-bit floats: the fewest digits that give the same value back."""
    if degrees is None:
        return None
    single = struct.pack("f", degrees)
    shortened = (float(f"{struct.unpack('f', single)[0]:.{digits}g}") for digits in range(1, 10))
    return repr(next(value for value in shortened if struct.pack("f", value) == single))
