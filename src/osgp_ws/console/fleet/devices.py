"""The device list, whose filters other pages share, and the page of one device."""

from typing import Any

from starlette.responses import Response

from osgp_ws.console.fleet import week
from osgp_ws.console.lighting import switching
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.device_filters import filter_form, some
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.drift import configurations
from osgp_ws.events import event_search
from osgp_ws.lighting import relay_words, relays
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.requests import request_search
from osgp_ws.schedules import confirmed, schedule_words
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices


async def table(view: PageView) -> Response:
    found, after = await some(view, view.query.get("after"))
    return await view.page("devices", found=found, after=after, **await filter_form(view))


async def detail(view: PageView) -> Response:
    def gather(connection: Connection) -> dict[str, Any]:
        (found,) = devices.with_rights(connection, [devices.get(connection, view.query.get("id", ""))])
        device = found.device
        read_at, reading = configurations.last_readings(connection, [device.id]).get(device.id, (None, None))
        kept = confirmed.kept(connection, device.id)
        return {
            "device": device,
            "rights": found.rights,
            "queue": request_search.queue_of(connection, device.id, 20),
            "recent": request_search.page(
                connection, request_search.Filter(device=device.identification), 8
            ).requests,
            "events": event_search.latest_events(connection, device.id, 10),
            "relays": relay_words.relay_lines(device, relays.of_device(connection, device.id).states),
            "schedules": kept,
            "week": week.of(connection, view.backend.settings, device, kept[ScheduleKind.LIGHT], view.today),
            "orders": switching.FOR_ONE,
            "schedule_words": schedule_words,
            "read_at": read_at,
            "configuration": reading and wording.values_of(reading.configuration),
            "drift": configurations.of_device(connection, view.backend.intake.translations, device),
        }

    return await view.page("device", **await view.store.read(gather))
