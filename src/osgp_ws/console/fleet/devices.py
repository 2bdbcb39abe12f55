"""The device list, and the page of one device."""

from dataclasses import replace
from typing import Any

from starlette.responses import Response

from osgp_ws.calendar import placing
from osgp_ws.console.fleet import week
from osgp_ws.console.shared import device_filters, message_values
from osgp_ws.console.shared.device_actions import FOR_ONE
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.devices import device_search
from osgp_ws.devices.replacing import TO_REPLACE
from osgp_ws.drift import configurations
from osgp_ws.events import event_search
from osgp_ws.lighting import relay_words, relays
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.fleet.devices import Device, is_switching
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.operations.configuration import TO_CONFIGURE
from osgp_ws.operations.devices import FIND_EVENTS
from osgp_ws.operations.schedules import SETTING
from osgp_ws.requests import request_search
from osgp_ws.schedules import confirmed, schedule_words
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import visibility

_QUEUED_SHOWN = 20
_RECENT_SHOWN = 8
_EVENTS_SHOWN = 10


async def table(view: PageView) -> Response:
    """Shows a page of the devices that the query selects."""
    selection = device_filters.read_filter(view)
    page = await view.read(
        device_search.device_page, selection, device_filters.PAGE_SIZE, view.query.get("after")
    )
    form = await device_filters.filter_form(view)
    entries = [
        replace(entry, rights=visibility.rights_shown(view.scope, entry.rights)) for entry in page.items
    ]
    return await view.page("devices", entries=entries, after=page.next_cursor, **form)


async def detail(view: PageView) -> Response:
    """Shows what is known of one device: its state, requests and schedules, and what its rights allow besides."""

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        entry = visibility.get(connection, scope, view.query.get("id", ""))
        device = entry.device
        schedules = confirmed.of_device(connection, device.id)
        its_requests = request_search.Filter(device=device.identification)
        has_events = scope.allows(FIND_EVENTS, entry.rights)
        has_configuration = scope.allows(TO_CONFIGURE, entry.rights)
        return {
            "device": device,
            "rights": visibility.rights_shown(scope, entry.rights),
            "queue": request_search.queue_of(connection, scope, device.id, _QUEUED_SHOWN),
            "recent": request_search.page(connection, scope, its_requests, _RECENT_SHOWN).items,
            "events": event_search.latest_events(connection, device.id, _EVENTS_SHOWN)
            if has_events
            else None,
            "relays": relay_words.relay_lines(device, relays.of_device(connection, device.id).states),
            "schedules": schedules,
            "week": week.last_week(
                connection, view.settings, device, schedules[ScheduleKind.LIGHT], view.today
            ),
            "actions": {
                name: action
                for name, action in FOR_ONE.items()
                if scope.allows(action.operation.permission, entry.rights)
            },
            "schedule_words": schedule_words,
            "placing": placing.of_device(connection, scope, device.id),
            "may_replace": scope.allows(TO_REPLACE, entry.rights) and is_switching(device.device_type),
            "may_schedule": {
                kind: scope.allows(SETTING[kind].permission, entry.rights) for kind in ScheduleKind
            },
            "held": _configuration(connection, view, device) if has_configuration else None,
        }

    return await view.page("device", **await view.read(gather))


def _configuration(connection: Connection, view: PageView, device: Device) -> dict[str, Any]:
    """Returns the device's configuration as last read, and how that compares with what it was asked to hold."""
    read_at, reading = configurations.last_readings(connection, [device.id]).get(device.id, (None, None))
    return {
        "read_at": read_at,
        "configuration": message_values.values_of(reading.configuration) if reading else None,
        "drift": configurations.of_device(connection, view.intake.translations, device),
    }
