"""The list of groups, and the page of one."""

from collections import Counter
from typing import Any

from starlette.responses import Response

from osgp_ws.alarms import queries
from osgp_ws.calendar import assignments, placing, standings
from osgp_ws.console.shared.device_actions import FOR_MANY
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.devices import device_search
from osgp_ws.devices import groups as group_edits
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.reports import lights
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import groups, selection
from osgp_ws.store.fleet.selection import Selection

_DEVICES_SHOWN = 50
_ALARMS_SHOWN = 10


async def table(view: PageView) -> Response:
    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        listed = groups.every(connection, scope)
        every = assignments.every(connection, scope)
        return {
            "groups": listed,
            "sizes": group_edits.sizes(connection, listed),
            "usual": {
                one.group.id: one for one in every if one.period is None and one.kind is ScheduleKind.LIGHT
            },
            "exceptions": Counter(
                one.group.id for one in every if one.period and not one.has_ended(view.today)
            ),
        }

    return await view.page("calendar/groups", **await view.read(gather))


async def detail(view: PageView) -> Response:
    """Shows a group's lights, alarms and schedules, and its first members."""

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        group = groups.get(connection, scope, view.query.get("name", ""), view.query.get("organisation"))
        members = Selection(groups=[group.name], holder=group.organisation)
        page = device_search.device_page(connection, scope, members, _DEVICES_SHOWN, None)
        shown_ids = [entry.device.id for entry in page.items]
        its_alarms = queries.Filter(groups=[group.name], organisation=group.organisation)
        by_state = Counter[bool | None]()
        for (_expected, is_on), count in lights.count_lights(connection, scope, members).counts.items():
            by_state[is_on] += count
        return {
            "group": group,
            "size": group_edits.sizes(connection, [group])[group.id],
            "lights": by_state,
            "alarms": queries.listed(connection, scope, its_alarms, _ALARMS_SHOWN),
            "alarm_count": sum(queries.counts(connection, scope, its_alarms).values()),
            "uses": group_edits.assignments_of(connection, scope, group),
            "wanted": placing.of_devices(connection, scope, selection.is_member(connection, group)),
            "members": [entry.device for entry in page.items],
            "statuses": lights.statuses(connection, scope, shown_ids),
            "standings": standings.of_devices(connection, shown_ids),
        }

    return await view.page("calendar/group", actions=FOR_MANY, **await view.read(gather))
