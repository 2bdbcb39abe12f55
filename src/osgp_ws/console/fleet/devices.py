"""The device list, and the page of one device."""

from typing import Any

from starlette.responses import Response

from osgp_ws.console.fleet import week
from osgp_ws.console.lighting import switching
from osgp_ws.console.shared import device_filters, message_values
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.devices import device_search
from osgp_ws.drift import configurations
from osgp_ws.events import event_search
from osgp_ws.lighting import relay_words, relays
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.requests import request_search
from osgp_ws.schedules import confirmed, schedule_words
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices

_QUEUED_SHOWN = 20
_RECENT_SHOWN = 8
_EVENTS_SHOWN = 10


async def table(view: PageView) -> Response:
    """Shows a page of the devices that the query selects."""
    selection = device_filters.read_filter(view)
    page = await view.store.read(
        device_search.device_page, selection, device_filters.PAGE_SIZE, view.query.get("after")
    )
    form = await device_filters.filter_form(view)
    return await view.page("devices", entries=page.items, after=page.next_cursor, **form)


async def detail(view: PageView) -> Response:
    """Shows all that is known of one device: its state, requests, events, schedules and configuration."""

    def gather(connection: Connection) -> dict[str, Any]:
        device = devices.get(connection, view.query.get("id", ""))
        (with_rights,) = devices.with_rights(connection, [device])
        read_at, reading = configurations.last_readings(connection, [device.id]).get(device.id, (None, None))
        schedules = confirmed.of_device(connection, device.id)
        its_requests = request_search.Filter(device=device.identification)
        return {
            "device": device,
            "rights": with_rights.rights,
            "queue": request_search.queue_of(connection, device.id, _QUEUED_SHOWN),
            "recent": request_search.page(connection, its_requests, _RECENT_SHOWN).items,
            "events": event_search.latest_events(connection, device.id, _EVENTS_SHOWN),
            "relays": relay_words.relay_lines(device, relays.of_device(connection, device.id).states),
            "schedules": schedules,
            "week": week.last_week(
                connection, view.backend.settings, device, schedules[ScheduleKind.LIGHT], view.today
            ),
            "actions": switching.FOR_ONE,
            "schedule_words": schedule_words,
            "read_at": read_at,
            "configuration": message_values.values_of(reading.configuration) if reading else None,
            "drift": configurations.of_device(connection, view.backend.intake.translations, device),
        }

    return await view.page("device", **await view.store.read(gather))
