"""The open alarms, and handling them."""

from dataclasses import replace
from functools import partial
from typing import Any

from starlette.responses import Response

from osgp_ws.alarms import handling, queries, subscriptions
from osgp_ws.alarms.model import AlarmKind
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import keyset_page

PAGE_SIZE = 100


async def table(view: PageView) -> Response:
    """Shows a page of the alarms that match the query, with the counts of the open ones by kind."""
    filters = view.filters("kind", "device", "organisation", "closed")
    if filters["kind"] not in ("", *AlarmKind):
        raise Problem(f"there is no kind of alarm called {filters['kind']}")
    alarm_filter = queries.Filter(
        kind=AlarmKind(filters["kind"]) if filters["kind"] else None,
        device=filters["device"],
        organisation=filters["organisation"],
        is_closed=bool(filters["closed"]),
        groups=view.several("group"),
    )

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        fetch = partial(queries.listed, connection, scope, alarm_filter, before=view.query_number("before"))
        page = keyset_page(fetch, PAGE_SIZE, lambda last: last.id)
        return {
            "alarms": page.items,
            "older": page.next_cursor,
            "troubled": subscriptions.troubled(connection, scope),
            "counts": queries.counts(connection, scope, replace(alarm_filter, kind=None, is_closed=False)),
            "organisations": organisations.names_within(connection, scope),
        }

    return await view.page(
        "alarms",
        filters=filters | {"group": alarm_filter.groups},
        group_names=await view.group_names(),
        **await view.read(gather),
    )


async def act(view: PageView) -> Response:
    if view.form.get("action") == "resume":
        return await _resume_subscription(view)
    return await _acknowledge_or_close(view)


async def _resume_subscription(view: PageView) -> Response:
    number = wording.number(view.form.get("subscription", ""), int) or 0
    await view.write(subscriptions.resume, number)
    return await view.done(f"Resumed subscription {number}.", view.form.get("back"))


async def _acknowledge_or_close(view: PageView) -> Response:
    numbers = [wording.number(text, int) or 0 for text in view.form.getlist("id")]
    closes = view.form.get("action") == "close"
    if not numbers:
        return await view.done("Select an alarm first.", view.form.get("back"))
    await view.write(
        handling.acknowledge_or_close,
        numbers,
        view.form.get("note", "").strip(),
        closes=closes,
    )
    return await view.done(
        f"{'Closed' if closes else 'Acknowledged'} {len(numbers)} alarm(s).", view.form.get("back")
    )
