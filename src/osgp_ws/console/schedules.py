"""A schedule's year: one that is pasted, or the one that a device has."""

import asyncio
from datetime import datetime
from functools import partial
from typing import Any

from markupsafe import Markup
from starlette.responses import Response

from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules import chart, confirmed, warnings
from osgp_ws.schedules.forecast import ScheduleForecast
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import Year
from osgp_ws.settings import Settings
from osgp_ws.soap.queue import schedule_files
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import visibility


def svg_chart(year: Year) -> Markup:
    """Returns the year's chart as SVG that a template can include. The chart escapes its own texts."""
    return Markup(chart.svg(year))


def _chart_and_warnings(year: Year) -> dict[str, Any]:
    return {"chart": svg_chart(year), "warnings": warnings.for_year(year)}


async def preview(view: PageView) -> Response:
    """Shows the form for pasting a schedule, and once that is posted also the schedule's year."""
    settings = view.settings
    given = {
        "schedule": view.form.get("schedule", ""),
        "position": view.form.get("position", f"{settings.default_latitude}, {settings.default_longitude}"),
        "year": view.form.get("year", str(datetime.now(settings.device_time_zone).year)),
    }
    page = partial(view.page, "schedule", device=None, given=given)
    if view.request.method != "POST":
        return await page(chart=None, problem=None)
    try:
        year = await asyncio.to_thread(_preview_pasted, given, settings)
    except Problem as problem:
        return await page(400, chart=None, problem=wording.sentence(problem))
    return await page(problem=None, **year)


def _preview_pasted(given: dict[str, str], settings: Settings) -> dict[str, Any]:
    """Returns the chart and the warnings for the form's schedule, position and year."""
    written = schedule_files.read(given["schedule"].encode(), "utf-8")
    place = Place.parse(given["position"], settings.device_time_zone)
    return _chart_and_warnings(
        schedule_files.year_of(written, place, wording.number(given["year"], int) or 0)
    )


async def of_device(view: PageView) -> Response:
    """Shows the coming year of the light or tariff schedule that a device has confirmed."""
    name = view.query.get("id", "")
    kind = ScheduleKind.TARIFF if view.query.get("kind") == ScheduleKind.TARIFF else ScheduleKind.LIGHT

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        device = visibility.get(connection, scope, name).device
        entries = confirmed.of_device(connection, device.id)[kind].entries
        if not entries:
            raise NotFound(f"no {kind} schedule of {name} is known")
        return _chart_and_warnings(ScheduleForecast(view.settings).year(kind.request(entries), device))

    return await view.page("schedule", device=name, kind=kind, problem=None, **await view.read(gather))
