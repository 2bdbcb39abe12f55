"""The list of named schedules, the page of one, and the picture of a schedule's year."""

from collections import Counter
from datetime import date
from typing import Any

from starlette.responses import Response

from osgp_ws.calendar import assignments, editing, named_schedules
from osgp_ws.console.schedules import svg_chart
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.reports import lights
from osgp_ws.schedules import schedule_words, warnings
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.guard import Guard, describe_dark_nights
from osgp_ws.schedules.patterns import PATTERNS
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import Year
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection


async def table(view: PageView) -> Response:
    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        uses = {(one.schedule.id, one.group.id) for one in assignments.every(connection, scope)}
        return {
            "schedules": named_schedules.every(connection, scope),
            "group_counts": Counter(schedule_id for schedule_id, _ in uses),
        }

    return await view.page(
        "calendar/schedules", patterns=PATTERNS, words=schedule_words.lines, **await view.read(gather)
    )


async def detail(view: PageView) -> Response:
    """Shows a schedule's present version, or the one that the query names, with its year and who has it."""

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        schedule = named_schedules.get(
            connection, scope, view.query.get("name", ""), view.query.get("organisation")
        )
        versions = named_schedules.versions(connection, schedule)
        version = named_schedules.version_numbered(
            versions, view.query_number("version") or schedule.version.number
        )
        return {
            "schedule": schedule,
            "versions": versions,
            "version": version,
            "lines": schedule_words.lines(version.content),
            "uses": editing.assignments_of(connection, scope, schedule),
            "drawn": drawing(
                connection, scope, view.settings, schedule.organisation, version.content, view.today
            ),
        }

    return await view.page("calendar/schedule", **await view.read(gather))


def drawing(
    connection: Connection,
    scope: Scope,
    settings: Settings,
    organisation: str,
    content: ScheduleContent,
    first: date,
) -> dict[str, Any]:
    """Returns a schedule's coming year in the middle of an organisation's devices: its chart and warnings."""
    town = Scope.of(organisation) if organisation and scope.includes(organisation) else scope
    latitude, longitude = lights.mean_position(connection, town) or (
        settings.default_latitude,
        settings.default_longitude,
    )
    timing = content.timing(Place(round(latitude, 1), round(longitude, 1), settings.device_time_zone))
    year = Year(content.kind, timing, first)
    dark = Guard(settings, first).dark_nights_anywhere(timing) if content.kind is ScheduleKind.LIGHT else []
    return {
        "chart": svg_chart(year),
        "guard": [f"It leaves streets dark: {describe_dark_nights(dark, None)}."] if dark else [],
        "warnings": [*warnings.for_year(year), *warnings.of_size(content)],
    }
