"""The filters on devices that several pages share."""

from typing import Any

from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.fleet.devices import NO_PROTOCOL_NAME
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.store.fleet.selection import Selection

PAGE_SIZE = 50
_FILTERS = ("q", "organisation", "protocol")


def read_filter(view: PageView) -> Selection:
    """Returns the devices that the query's filters select. `q` is any part of an identification or alias."""
    texts = view.filters(*_FILTERS)
    search = f"*{texts['q'][:200]}*" if texts["q"] else None
    return Selection(search=search, holder=texts["organisation"], protocol=texts["protocol"])


async def filter_form(view: PageView) -> dict[str, Any]:
    """Returns what a template needs to draw the filter form: its present values, and its choices."""
    return {
        "filters": view.filters(*_FILTERS),
        "protocols": [*DeviceProtocol, NO_PROTOCOL_NAME],
        "organisations": await view.organisations(),
    }
