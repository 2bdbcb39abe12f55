"""The rollout pages: the list, a new one with its dry run, and the progress of one."""

import asyncio
from typing import Any

from starlette.responses import Response

from osgp_ws.console import schedules
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.imports import device_lists
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.imports.spreadsheets.worksheets import Hidden, HiddenCells
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.rollout import controls, kinds, planning, rollouts
from osgp_ws.rollout.controls import Action
from osgp_ws.rollout.model import ACTIVE, DEFAULT_HALT_AT, DEFAULT_WAVES, MemberState
from osgp_ws.rollout.planning import RolloutOptions
from osgp_ws.soap.queue import request_files
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet.selection import FILTER_FIELDS, Selection
from osgp_ws.store.queue import leases

_ROLLOUTS_PER_PAGE = 20
_DEVICES_PER_PAGE = 50
_HIDDEN_CHOICES: dict[str, Hidden] = {"include": "include", "skip": "skip"}
_BLANK_FORM = dict.fromkeys(
    (
        "organisation",
        "configuration",
        "devices",
        "where",
        "at",
        "zone",
        "rate",
        "at_once",
        "register_within",
        "only_between",
        "allow_dark",
    ),
    "",
) | {"waves": DEFAULT_WAVES, "halt_at": DEFAULT_HALT_AT}


async def table(view: PageView) -> Response:
    found = await view.store.read(rollouts.newest, _ROLLOUTS_PER_PAGE, view.query_number("before"))
    return await view.page("rollouts", found=found, has_older=len(found) == _ROLLOUTS_PER_PAGE)


async def form(view: PageView, status: int = 200, **outcome: Any) -> Response:
    return await view.page(
        "new_rollout",
        status,
        given=_given(view),
        fields=FILTER_FIELDS,
        organisations=await view.organisations(),
        **{"plan": None, "problem": None, "remarks": [], "chart": None} | outcome,
    )


def _given(view: PageView) -> dict[str, str]:
    return {name: view.form.get(name, default).strip() for name, default in _BLANK_FORM.items()}


async def _take_upload(view: PageView) -> list[str]:
    """Puts its devices in the form's list, to be seen and sent again. Returns what had to be assumed."""
    upload = view.files.get("list_file")
    if upload is None:
        return []
    found = await asyncio.to_thread(sources.of_bytes, *upload)
    found = sources.with_hidden(found, _HIDDEN_CHOICES.get(view.form.get("hidden", "")))
    try:
        names = await asyncio.to_thread(device_lists.read, found)
    except HiddenCells as hidden:
        advice = "Choose the file again, and under Hidden rows whether to take all or only the visible ones"
        raise Problem(f"{hidden.finding}. {advice}") from None
    if not names:
        raise Problem(f"{upload.name} names no device")
    view.form["devices"] = "\n".join(names)
    return [source.remark for source in found if source.remark]


def _order(view: PageView) -> RolloutOptions:
    given = _given(view)
    if not given["devices"] and not given["where"]:
        raise Problem("Choose devices by a list or a filter. For all, filter on identification=*")
    pasted = sources.of_bytes("the device list", given["devices"].encode(), "utf-8")
    names = device_lists.read(pasted) if given["devices"] else None
    return RolloutOptions(
        organisation=given["organisation"],
        change=kinds.like(request_files.read(given["configuration"].encode(), "utf-8")),
        selection=Selection.of(names, [line for line in given["where"].splitlines() if line.strip()]),
        waves=given["waves"] or DEFAULT_WAVES,
        halt_at=given["halt_at"] or DEFAULT_HALT_AT,
        at_once=wording.number(given["at_once"], int),
        rate=wording.number(given["rate"], float),
        start_at=view.time(given["at"], given["zone"]),
        register_within=wording.number(given["register_within"], float),
        only_between=given["only_between"],
        allows_dark=bool(given["allow_dark"]),
    )


async def submit(view: PageView) -> Response:
    """The dry run comes first. Its page has the button that starts, with the values that were tried."""
    if view.form.get("action") == "prepare":
        return await form(view)
    is_start = view.form.get("action") == "start"
    try:
        remarks = await _take_upload(view)
        make_plan = planning.plan_change if is_start else planning.preview
        plan = await view.store.read(make_plan, view.backend.intake, _order(view), view.operator.name)
        if not is_start:
            chart = await asyncio.to_thread(schedules.drawn, plan.year) if plan.year else None
            return await form(view, plan=plan, remarks=remarks, chart=chart)
        number = await view.store.write(plan.start)
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await form(view, 400, problem=wording.sentence(problem))
    return view.redirect(view.url("rollout", id=number))


async def detail(view: PageView) -> Response:
    state = view.query.get("state", "")
    if state not in ("", *MemberState):
        raise Problem(f"there is no state {state}")

    def gather(connection: Connection) -> dict[str, Any]:
        rollout = rollouts.get(connection, view.query_number("id") or 0)
        after = view.query_number("after") or 0
        members = rollouts.members(
            connection, rollout.id, [MemberState(state)] if state else None, _DEVICES_PER_PAGE, after
        )
        return {
            "rollout": rollout,
            "tally": rollouts.tally(connection, rollout.id),
            "actions": controls.possible(rollout),
            "asked": rollout.content and wording.values_of(kinds.of(rollout).content),
            "members": members,
            "no_way_back": rollouts.without_earlier_values(connection, rollout.id)
            if rollout.state not in ACTIVE
            else [],
            "has_more": len(members) == _DEVICES_PER_PAGE,
            "has_dispatcher": leases.any_alive(connection),
        }

    return await view.page("rollout", state=state, stages=list(MemberState), **await view.store.read(gather))


async def act(view: PageView) -> Response:
    number = wording.number(view.form.get("id", ""), int) or 0
    action = view.form.get("action")
    if action not in list(Action):
        raise Problem(f"the action must be one of {', '.join(Action)}")
    try:
        await view.store.write(controls.apply, number, Action(action), view.operator.name)
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await view.done(wording.sentence(problem), view.url("rollout", id=number))
    return view.redirect(view.url("rollout", id=number))
