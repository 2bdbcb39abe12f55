"""The list of rollouts, and the progress of one."""

from functools import partial
from typing import Any

from starlette.responses import Response

from osgp_ws.console.shared import message_values, wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import NotFound, Problem, StoreUnavailable
from osgp_ws.rollout import choosing, controls, kinds, rollouts
from osgp_ws.rollout.controls import Action
from osgp_ws.rollout.model import ACTIVE, MemberState, Rollout
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import keyset_page
from osgp_ws.store.queue import leases

_ROLLOUTS_PER_PAGE = 20
_DEVICES_PER_PAGE = 50


async def table(view: PageView) -> Response:
    """Shows a page of the rollouts, newest first."""

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        fetch = partial(rollouts.newest, connection, scope, before=view.query_number("before"))
        page = keyset_page(fetch, _ROLLOUTS_PER_PAGE, _rollout_number)
        return {"rollouts": page.items, "older": page.next_cursor}

    return await view.page("rollouts", **await view.read(gather))


def _rollout_number(listed: tuple[Rollout, rollouts.MemberCounts]) -> int:
    rollout, _counts = listed
    return rollout.id


async def detail(view: PageView) -> Response:
    """Shows a rollout's progress, and a page of its devices: all, or those in the state that the query names."""
    state = view.query.get("state", "")
    if state not in ("", *MemberState):
        raise Problem(f"there is no state {state}")
    states = [MemberState(state)] if state else None

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        rollout = rollouts.get(connection, scope, view.query_number("id") or 0)
        fetch = partial(
            rollouts.members, connection, rollout.id, states, after=view.query_number("after") or 0
        )
        page = keyset_page(fetch, _DEVICES_PER_PAGE, lambda last: last.id)
        is_active = rollout.state in ACTIVE
        return {
            "rollout": rollout,
            "tally": rollouts.count_members(connection, rollout.id),
            "actions": controls.possible(rollout),
            "asked": message_values.values_of(kinds.kind_of(rollout).content) if rollout.content else None,
            "members": choosing.as_seen_from(connection, scope, page.items),
            "after": page.next_cursor,
            "no_way_back": [] if is_active else rollouts.without_earlier_values(connection, rollout.id),
            "has_dispatcher": leases.any_alive(connection),
        }

    return await view.page("rollout", state=state, stages=list(MemberState), **await view.read(gather))


async def act(view: PageView) -> Response:
    """Applies an action such as pause or undo, and returns to the rollout's page. A refusal shows as a notice."""
    number = wording.number(view.form.get("id", ""), int) or 0
    action = view.form.get("action")
    if action not in list(Action):
        raise Problem(f"the action must be one of {', '.join(Action)}")
    try:
        await view.write(controls.apply, number, Action(action))
    except (StoreUnavailable, NotFound):
        raise
    except Problem as problem:
        return await view.done(wording.sentence(problem), view.url("rollout", id=number))
    return view.redirect(view.url("rollout", id=number))
