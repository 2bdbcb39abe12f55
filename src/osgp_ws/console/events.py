"""The events of all devices, and their export."""

import re
from collections.abc import AsyncIterator

from starlette.responses import Response

from osgp_ws.console.shared import exports
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.events import event_log
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.devices import EventType

PAGE_SIZE = 50
_FILTERS = ("device", "type", "organisation", "since", "until")
_HEADER = ("at", "device", "type", "relay", "description", "received_at")


def _filter(view: PageView) -> event_log.Filter:
    device, kind, organisation, since, until = view.filters(*_FILTERS).values()
    if kind not in ("", *EventType):
        raise Problem(f"there is no type of event called {kind[:60]}")
    return event_log.Filter(device, kind, organisation, view.time(since), view.time(until))


async def table(view: PageView) -> Response:
    # A device's clock can be before 1970.
    before = re.fullmatch("(-?[0-9]{1,18})_([0-9]{1,18})", view.query.get("before", ""))
    cursor = (int(before[1]), int(before[2])) if before else None
    found, older = await view.store.read(event_log.page, _filter(view), PAGE_SIZE, cursor)
    return await view.page(
        "events",
        found=found,
        older=older and f"{older[0]}_{older[1]}",
        is_first_page=cursor is None,
        filters=view.filters(*_FILTERS),
        types=sorted(EventType),
        organisations=await view.organisations(),
    )


async def export(view: PageView) -> Response:
    async def batches() -> AsyncIterator[exports.Rows]:
        wanted = _filter(view)
        before = None
        while True:
            found, before = await view.store.read(event_log.page, wanted, 1000, before)
            yield [
                (clock.iso(at), device, kind, relay, description, clock.iso(received_at))
                for at, _, device, kind, relay, description, received_at in found
            ]
            if before is None:
                return

    return await exports.download(view, "events", _HEADER, batches())
