"""A schedule's year: one that is pasted, or the one that a device has."""

import asyncio
from datetime import datetime
from typing import Any

from markupsafe import Markup
from starlette.responses import Response

from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.model.lighting.schedules import ScheduleKind, SetSchedule
from osgp_ws.schedules import chart, confirmed, warnings
from osgp_ws.schedules.forecast import ScheduleForecast
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import Year
from osgp_ws.soap.queue import request_files
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices


def drawn(year: Year) -> Markup:
    """The chart escapes its own texts."""
    return Markup(chart.svg(year))


def _shown(year: Year) -> dict[str, Any]:
    return {"chart": drawn(year), "warnings": warnings.of(year)}


async def preview(view: PageView) -> Response:
    settings = view.backend.settings
    status = 200
    given = {
        "schedule": view.form.get("schedule", ""),
        "position": view.form.get("position", f"{settings.default_latitude}, {settings.default_longitude}"),
        "year": view.form.get("year", str(datetime.now(settings.device_time_zone).year)),
    }

    def of_form() -> dict[str, Any]:
        request = request_files.read(given["schedule"].encode(), "utf-8")
        if not isinstance(request, SetSchedule):
            raise Problem("expected a SetSchedule")
        place = Place.parse(given["position"], settings.device_time_zone)
        return _shown(Year.of(request, place, wording.number(given["year"], int) or 0))

    shown: dict[str, Any] = {"chart": None, "problem": None}
    try:
        shown |= await asyncio.to_thread(of_form) if view.request.method == "POST" else {}
    except Problem as problem:
        shown["problem"] = wording.sentence(problem)
        status = 400
    return await view.page("schedule", status, device=None, given=given, **shown)


async def of_device(view: PageView) -> Response:
    name = view.query.get("id", "")
    kind = ScheduleKind.TARIFF if view.query.get("kind") == ScheduleKind.TARIFF else ScheduleKind.LIGHT

    def gather(connection: Connection) -> dict[str, Any]:
        device = devices.get(connection, name)
        entries = confirmed.kept(connection, device.id)[kind].entries
        if not entries:
            raise NotFound(f"no {kind} schedule of {name} is known")
        return _shown(ScheduleForecast(view.backend.settings).year(kind.request(entries), device))

    return await view.page("schedule", device=name, kind=kind, problem=None, **await view.store.read(gather))
