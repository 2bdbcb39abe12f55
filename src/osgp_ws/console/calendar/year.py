"""The year of a group or a device: which schedule holds on each night, and why."""

from datetime import date
from itertools import groupby
from typing import Any

from starlette.responses import Response

from osgp_ws.calendar import years
from osgp_ws.calendar.periods import Period, night_of
from osgp_ws.calendar.years import CalendarNight
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules.sun import DAY
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import groups, visibility

# As many as the style sheet has.
_TONES = 6


async def page(view: PageView) -> Response:
    """Shows twelve months: from this one, or from the one that the query names."""
    first = (night_of(view.query["from"]) if view.query.get("from") else view.today).replace(day=1)
    following = first.replace(year=first.year + 1)
    nights = Period(max(first, view.today) if first == view.today.replace(day=1) else first, following - DAY)
    subject = view.filters("device", "group", "organisation")

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        if subject["device"]:
            device = visibility.get(connection, scope, subject["device"]).device
            return {"group": None, "by_kind": years.of_device(connection, scope, device.id, nights)}
        group = groups.get(connection, scope, subject["group"], subject["organisation"])
        return {"group": group, "by_kind": years.of_group(connection, scope, group, nights)}

    found = await view.read(gather)
    return await view.page(
        "calendar/year",
        subject=subject,
        group=found["group"],
        kinds={
            kind: _drawn(its_nights)
            for kind, its_nights in found["by_kind"].items()
            if kind is ScheduleKind.LIGHT or years.gives_any(its_nights)
        },
        earlier=first.replace(year=first.year - 1) if first > view.today else None,
        later=following if following.year < view.today.year + 10 else None,
    )


def _drawn(nights: list[CalendarNight]) -> dict[str, Any]:
    """Returns one kind's nights by month and by period, with a colour for each schedule."""
    names = dict.fromkeys(share.schedule for night in nights for share in night.shares if share.schedule)

    def month_of(night: CalendarNight) -> date:
        return night.date.replace(day=1)

    return {
        "months": {month: list(its_nights) for month, its_nights in groupby(nights, month_of)},
        "runs": years.runs(nights),
        "tones": {name: number % _TONES for number, name in enumerate(names)},
    }
