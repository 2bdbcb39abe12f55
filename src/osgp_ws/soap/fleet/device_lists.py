"""The simple lists of devices that public lighting and tariff switching offer."""

import base64
from typing import Any

from osgp_ws.devices import device_search
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, Device, is_switching
from osgp_ws.model.messages import devices, lighting, tariffs
from osgp_ws.model.messages.common import Page
from osgp_ws.operations.services import LIGHTING_AD_HOC, TARIFF_AD_HOC
from osgp_ws.protocols import lacks_key
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.fleet.searches import float_text
from osgp_ws.soap.wire.protocol import Call

_LARGEST_PAGE = 30


async def _page(call: Call, size: int | None, number: int) -> tuple[list[Device], Page]:
    """Reads one page of the caller's devices, in descending order of identification."""
    order = devices.DeviceFilter(
        has_technical_installation=False, sorted_by="deviceIdentification", sort_dir="desc"
    )
    page_size = None if size is None else min(size, _LARGEST_PAGE)
    asked = devices.FindDevicesRequest(page_size=page_size, page=number, device_filter=order)
    # The filter names no other organisation, so it does not matter who the net manager is.
    net_management = ""
    found, page = await call.backend.store.read(
        device_search.find_devices, call.caller.organisation, net_management, asked
    )
    assert page
    return [one.device for one in found], page


def _basics(device: Device) -> dict[str, Any]:
    return {
        "device_uid": base64.b64encode(device.identification.encode()).decode(),
        "device_identification": device.identification,
        "device_type": device.device_type or "",
        "activated": device.is_activated,
    }


def _readiness(device: Device) -> dict[str, Any]:
    switches = is_switching(device.device_type)
    has_key = not lacks_key(device.protocol, device.public_key)
    return {"has_schedule": switches and device.has_schedule, "public_key_present": switches and has_key}


def _located(device: Device) -> dict[str, Any]:
    """Returns the fields that every listed device has, with its address and position."""
    latitude = float_text(device.gps_latitude)
    longitude = float_text(device.gps_longitude)
    return _basics(device) | {
        "container_postal_code": device.container_postal_code,
        "container_city": device.container_city,
        "container_street": device.container_street,
        "container_number": None if device.container_number is None else str(device.container_number),
        "gps_latitude": latitude and float(latitude),
        "gps_longitude": longitude and float(longitude),
    }


def _sensor(device: Device) -> lighting.Device:
    return lighting.LightMeasurementDevice(
        **_located(device),
        description=device.sensor_description,
        code=device.sensor_code,
        color=device.sensor_color,
        digital_input=device.sensor_digital_input,
    )


@answers(LIGHTING_AD_HOC)
async def find_all_devices(
    call: Call, asked: lighting.FindAllDevicesRequest
) -> lighting.FindAllDevicesResponse:
    found, page = await _page(call, asked.page_size, asked.page)
    switching = [
        lighting.Ssld(**_located(one), **_readiness(one)) for one in found if is_switching(one.device_type)
    ]
    sensors = [_sensor(one) for one in found if one.device_type == LIGHT_SENSOR]
    if not found:
        # As GXF does, also past the last page.
        page = Page(total_pages=0, page_size=asked.page_size or 0, current_page=0)
    return lighting.FindAllDevicesResponse(
        device_page=lighting.DevicePage(devices=[*switching, *sensors], page=page)
    )


@answers(TARIFF_AD_HOC)
async def get_devices(call: Call, asked: tariffs.GetDevicesRequest) -> tariffs.GetDevicesResponse:
    found, page = await _page(call, _LARGEST_PAGE, asked.page)
    shown = [tariffs.Device(**_basics(one), **_readiness(one)) for one in found]
    return tariffs.GetDevicesResponse(
        device_page=tariffs.DevicePage(total_pages=page.total_pages, devices=shown)
    )
