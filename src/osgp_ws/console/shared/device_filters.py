"""The filters on devices that several pages share."""

from typing import Any

from osgp_ws.console.shared.page_view import PageView
from osgp_ws.devices import device_search
from osgp_ws.model.fleet.devices import NO_PROTOCOL_NAME
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.selection import Selection

PAGE_SIZE = 50
_FILTERS = ("q", "organisation", "protocol")


def read_filter(view: PageView) -> Selection:
    part, organisation, protocol = view.filters(*_FILTERS).values()
    return Selection(search=part and f"*{part[:200]}*", holder=organisation, protocol=protocol)


async def filter_form(view: PageView) -> dict[str, Any]:
    return {
        "filters": view.filters(*_FILTERS),
        "protocols": [*DeviceProtocol, NO_PROTOCOL_NAME],
        "organisations": await view.organisations(),
    }


async def some(view: PageView, after: str | None) -> tuple[list[devices.DeviceWithRights], str | None]:
    """A page of those that match, and where the next one begins."""
    found = await view.store.read(device_search.list_devices, read_filter(view), PAGE_SIZE + 1, after)
    return found[:PAGE_SIZE], found[PAGE_SIZE - 1].device.identification if found[PAGE_SIZE:] else None
