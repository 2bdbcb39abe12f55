"""The operations of DeviceInstallation that reach no device."""

from datetime import datetime, time, timedelta

from osgp_ws.accounts.changes import Values
from osgp_ws.devices import inventory
from osgp_ws.firmware.catalogue.entries import Model
from osgp_ws.model import clock, errors
from osgp_ws.model.messages import installation as messages
from osgp_ws.operations.device_records import storable, whereabouts
from osgp_ws.operations.services import DEVICE_INSTALLATION
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.fleet.searches import container_address, float_text
from osgp_ws.soap.wire.codec import SchemaViolation
from osgp_ws.soap.wire.protocol import Call
from osgp_ws.store.fleet.devices import DeviceWithRights

_RECENT = timedelta(days=3)


def _model(given: messages.DeviceModel) -> Model:
    return Model(given.manufacturer, given.model_code)


def _owner_and_model(new: messages.Device) -> tuple[str, Model]:
    """Returns a new device's owner and model. If one is left out, it raises the fault of GXF's schema.

    Our schema cannot require them: UpdateDevice and FindRecentDevices use the same type, and do without.
    """
    if new.owner is None or new.device_model is None:
        given = {"Owner": new.owner, "DeviceModel": new.device_model}
        missing = [element for element, value in given.items() if value is None]
        raise SchemaViolation([f"Element 'Device': Missing child element {element}." for element in missing])
    return new.owner, _model(new.device_model)


def _one_name(outer: str, inner: str) -> str:
    if outer != inner:
        raise errors.invalid(f"The request names two devices: {outer} and {inner}.")
    return outer


def _sensor_values(given: messages.LightMeasurementDevice) -> Values:
    own = {
        f"sensor_{name}": getattr(given, name) for name in ("description", "code", "color", "digital_input")
    }
    return storable(whereabouts(given) | own)


@answers(DEVICE_INSTALLATION)
async def add_device(call: Call, asked: messages.AddDeviceRequest) -> messages.AddDeviceResponse:
    new = asked.device
    described = (*_owner_and_model(new), storable(whereabouts(new)))
    await call.backend.store.write(
        inventory.add_controller, call.caller, new.device_identification, *described
    )
    return messages.AddDeviceResponse()


@answers(DEVICE_INSTALLATION, name="UpdateInstalledDevice")
async def update_device(call: Call, asked: messages.UpdateDeviceRequest) -> messages.UpdateDeviceResponse:
    given = asked.updated_device
    name = _one_name(asked.device_identification, given.device_identification)
    await call.backend.store.write(
        inventory.update_controller, call.caller, name, storable(whereabouts(given))
    )
    return messages.UpdateDeviceResponse()


@answers(DEVICE_INSTALLATION)
async def add_light_measurement_device(
    call: Call, asked: messages.AddLightMeasurementDeviceRequest
) -> messages.AddLightMeasurementDeviceResponse:
    new = asked.light_measurement_device
    described = (new.owner, _model(new.device_model), _sensor_values(new))
    await call.backend.store.write(inventory.add_sensor, call.caller, new.device_identification, *described)
    return messages.AddLightMeasurementDeviceResponse()


@answers(DEVICE_INSTALLATION)
async def update_light_measurement_device(
    call: Call, asked: messages.UpdateLightMeasurementDeviceRequest
) -> messages.UpdateLightMeasurementDeviceResponse:
    given = asked.updated_light_measurement_device
    name = _one_name(asked.device_identification, given.device_identification)
    described = (_model(given.device_model), _sensor_values(given))
    await call.backend.store.write(inventory.update_sensor, call.caller, name, *described)
    return messages.UpdateLightMeasurementDeviceResponse()


@answers(DEVICE_INSTALLATION)
async def find_recent_devices(
    call: Call, _: messages.FindRecentDevicesRequest
) -> messages.FindRecentDevicesResponse:
    zone = call.backend.settings.device_time_zone
    since = clock.to_millis(datetime.combine(datetime.now(zone).date() - _RECENT, time(), zone))
    found = await call.backend.store.read(inventory.modified_since, call.caller.organisation, since)
    return messages.FindRecentDevicesResponse(devices=list(map(_recent, found)))


def _recent(found: DeviceWithRights) -> messages.Device:
    """Converts a device to the form in which FindRecentDevices lists it."""
    device = found.device
    latitude = float_text(device.gps_latitude)
    longitude = float_text(device.gps_longitude)
    shown = messages.Device(
        device_identification=device.identification,
        alias=device.alias,
        owner=found.owner.organisation if found.owner else None,
        container_address=container_address(device),
        gps_latitude=float(latitude) if latitude else None,
        gps_longitude=float(longitude) if longitude else None,
        activated=device.is_activated,
        has_schedule=device.has_schedule,
    )
    if device.manufacturer_code and device.model_code:
        shown.device_model = messages.DeviceModel(
            manufacturer=device.manufacturer_code, model_code=device.model_code
        )
    return shown
