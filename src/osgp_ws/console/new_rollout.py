"""The form for a new rollout, with its dry run."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from markupsafe import Markup
from starlette.responses import Response

from osgp_ws.console import schedules
from osgp_ws.console.shared import forms, wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.errors import Problem
from osgp_ws.rollout import kinds, planning
from osgp_ws.rollout.model import DEFAULT_HALT_AT, DEFAULT_WAVES
from osgp_ws.rollout.plan import Plan
from osgp_ws.rollout.planning import RolloutOptions
from osgp_ws.soap.queue import request_files
from osgp_ws.store.fleet.selection import FILTER_FIELDS, Selection

_FORM_DEFAULTS = {
    "organisation": "",
    "configuration": "",
    "devices": "",
    "where": "",
    "group": "",
    "at": "",
    "zone": "",
    "rate": "",
    "at_once": "",
    "register_within": "",
    "only_between": "",
    "allow_dark": "",
    "waves": DEFAULT_WAVES,
    "halt_at": DEFAULT_HALT_AT,
}


async def form(
    view: PageView,
    status: int = 200,
    *,
    problem: str | None = None,
    plan: Plan | None = None,
    remarks: Sequence[str] = (),
    chart: Markup | None = None,
) -> Response:
    """Shows the form with what was typed so far, under the problem with it or the plan of its dry run."""
    return await view.page(
        "new_rollout",
        status,
        given=_form_values(view),
        fields=FILTER_FIELDS,
        organisations=await view.organisations(),
        group_names=await view.group_names(),
        problem=problem,
        plan=plan,
        remarks=list(remarks),
        chart=chart,
    )


async def _form_again(view: PageView, problem: Problem) -> Response:
    return await form(view, 400, problem=wording.sentence(problem))


async def prepare(view: PageView) -> Response:
    """Shows the form: empty, with the devices from the map, or as it was when its login ended."""

    async def with_upload() -> Response:
        return await form(view, remarks=await forms.take_upload(view))

    return await forms.or_again(with_upload(), partial(_form_again, view))


def _form_values(view: PageView) -> dict[str, str]:
    return {name: view.form.get(name, default).strip() for name, default in _FORM_DEFAULTS.items()}


def _read_options(view: PageView) -> RolloutOptions:
    """Parses the form into the options of a rollout. Raises Problem for anything that is wrong in it."""
    given = _form_values(view)
    if not (given["devices"] or given["where"] or given["group"]):
        raise Problem("Choose devices by a list or a filter. For all, filter on identification=*")
    if given["devices"] and given["group"]:
        raise Problem("choose the devices by a list or by group, not by both")
    selection = Selection.of(forms.listed_devices(given["devices"]), forms.lines_of(given["where"]))
    if given["group"]:
        selection = replace(selection, groups=[given["group"]], holder=given["organisation"])
    return RolloutOptions(
        organisation=given["organisation"],
        change=kinds.change_for(request_files.read(given["configuration"].encode(), "utf-8")),
        selection=selection,
        waves=given["waves"] or DEFAULT_WAVES,
        halt_at=given["halt_at"] or DEFAULT_HALT_AT,
        at_once=wording.number(given["at_once"], int),
        rate=wording.number(given["rate"], float),
        start_at=view.parse_time(given["at"], given["zone"]),
        register_within=wording.number(given["register_within"], float),
        only_between=given["only_between"],
        allows_dark=bool(given["allow_dark"]),
    )


async def submit(view: PageView) -> Response:
    """Handles the form: fills it in ("prepare"), starts the rollout ("start"), or else shows its dry run.

    The dry run comes first. Its page has the button that starts, with the values that were tried.
    """
    if view.form.get("action") == "prepare":
        return await prepare(view)
    return await forms.or_again(_try_or_start(view), partial(_form_again, view))


async def _try_or_start(view: PageView) -> Response:
    is_start = view.form.get("action") == "start"
    remarks = await forms.take_upload(view)
    make_plan = planning.plan_change if is_start else planning.preview
    plan = await view.read(make_plan, view.intake, _read_options(view), view.account.name)
    if is_start:
        return view.redirect(view.url("rollout", id=await view.write(plan.start)))
    chart = await asyncio.to_thread(schedules.svg_chart, plan.year) if plan.year else None
    return await form(view, plan=plan, remarks=remarks, chart=chart)
