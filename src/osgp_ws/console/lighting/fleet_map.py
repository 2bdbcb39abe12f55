"""The map, and the devices that its script draws."""

from starlette.responses import Response

from osgp_ws.console.shared import device_filters
from osgp_ws.console.shared.device_actions import FOR_MANY
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.reports import lights


async def page(view: PageView) -> Response:
    """Shows the map without its devices, which its script fetches from `points`."""
    # A wrong filter is refused here, where it can be read.
    await view.read(device_filters.read_filter(view).conditions)
    return await view.page(
        "map",
        statuses=list(lights.MapStatus),
        actions=FOR_MANY,
        **await device_filters.filter_form(view),
    )


async def points(view: PageView) -> Response:
    """Returns the selected devices as JSON, for the map's script."""
    return Response(
        await view.read(lights.points, device_filters.read_filter(view)), media_type="application/json"
    )
