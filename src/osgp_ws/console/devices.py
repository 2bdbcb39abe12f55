"""The device list, whose filters other pages share, and the page of one device."""

from typing import Any

from starlette.responses import Response

from osgp_ws.console import switching, week, wording
from osgp_ws.console.page_view import PageView
from osgp_ws.model import schedule_words
from osgp_ws.model.devices import NO_PROTOCOL_NAME, DeviceProtocol
from osgp_ws.model.schedules import Kind
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices, drift, relays, schedules
from osgp_ws.store.reading import device_search, event_search, request_search

PAGE_SIZE = 50
_FILTERS = ("q", "organisation", "protocol")


def read_filter(view: PageView) -> device_search.Filter:
    part, organisation, protocol = view.filters(*_FILTERS).values()
    return device_search.Filter(part and f"*{part[:200]}*", organisation, protocol)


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


async def table(view: PageView) -> Response:
    found, after = await some(view, view.query.get("after"))
    return await view.page("devices", found=found, after=after, **await filter_form(view))


async def detail(view: PageView) -> Response:
    def gather(connection: Connection) -> dict[str, Any]:
        (found,) = devices.with_rights(connection, [devices.get(connection, view.query.get("id", ""))])
        device = found.device
        read_at, reading = drift.last_readings(connection, [device.id]).get(device.id, (None, None))
        kept = schedules.kept(connection, device.id)
        return {
            "device": device,
            "rights": found.rights,
            "queue": request_search.queue_of(connection, device.id, 20),
            "recent": request_search.page(
                connection, request_search.Filter(device=device.identification), 8
            ).requests,
            "events": event_search.latest_events(connection, device.id, 10),
            "relays": schedule_words.relay_lines(device, relays.of_device(connection, device.id).states),
            "schedules": kept,
            "week": week.of(connection, view.backend.settings, device, kept[Kind.LIGHT], view.today),
            "orders": switching.FOR_ONE,
            "schedule_words": schedule_words,
            "read_at": read_at,
            "configuration": reading and wording.values_of(reading.configuration),
            "drift": drift.of_device(connection, view.backend.intake.translations, device),
        }

    return await view.page("device", **await view.store.read(gather))
