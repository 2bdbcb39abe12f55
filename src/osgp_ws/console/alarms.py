"""The open alarms, and handling them."""

from dataclasses import replace
from typing import Any

from starlette.responses import Response

from osgp_ws.alarms import handling, queries, subscriptions
from osgp_ws.alarms.model import AlarmKind
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.errors import Problem
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Connection

PAGE_SIZE = 100


async def table(view: PageView) -> Response:
    filters = {
        name: view.query.get(name, "").strip() for name in ("kind", "device", "organisation", "closed")
    }
    if filters["kind"] not in ("", *AlarmKind):
        raise Problem(f"there is no kind of alarm called {filters['kind']}")
    wanted = queries.Filter(
        kind=AlarmKind(filters["kind"]) if filters["kind"] else None,
        device=filters["device"],
        organisation=filters["organisation"],
        is_closed=bool(filters["closed"]),
    )

    def gather(connection: Connection) -> dict[str, Any]:
        found = queries.listed(connection, wanted, PAGE_SIZE, view.query_number("before"))
        return {
            "found": found,
            "troubled": subscriptions.troubled(connection),
            "has_more": len(found) == PAGE_SIZE,
            "counts": queries.counts(connection, replace(wanted, kind=None, is_closed=False)),
            "organisations": [one.identification for one in organisations.every(connection)],
        }

    return await view.page("alarms", filters=filters, **await view.store.read(gather))


async def act(view: PageView) -> Response:
    return await (_resume(view) if view.form.get("action") == "resume" else _handle(view))


async def _resume(view: PageView) -> Response:
    number = wording.number(view.form.get("subscription", ""), int) or 0
    await view.store.write(subscriptions.resume, number, view.operator.name)
    return await view.done(f"Resumed subscription {number}.", view.form.get("back"))


async def _handle(view: PageView) -> Response:
    numbers = [wording.number(one, int) or 0 for one in view.form.getlist("id")]
    closes = view.form.get("action") == "close"
    if not numbers:
        return await view.done("Select an alarm first.", view.form.get("back"))
    await view.store.write(
        handling.handle, numbers, view.operator.name, view.form.get("note", "").strip(), closes=closes
    )
    return await view.done(
        f"{'Closed' if closes else 'Acknowledged'} {len(numbers)} alarm(s).", view.form.get("back")
    )
