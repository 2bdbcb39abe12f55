"""The form for a new rollout, with its dry run."""

import asyncio
from collections.abc import Sequence

from markupsafe import Markup
from starlette.responses import Response

from osgp_ws.console import schedules
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.imports import device_lists
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.imports.spreadsheets.worksheets import Hidden, HiddenCells
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.rollout import kinds, planning
from osgp_ws.rollout.model import DEFAULT_HALT_AT, DEFAULT_WAVES
from osgp_ws.rollout.plan import Plan
from osgp_ws.rollout.planning import RolloutOptions
from osgp_ws.soap.queue import request_files
from osgp_ws.store.fleet.selection import FILTER_FIELDS, Selection

_HIDDEN_CHOICES: dict[str, Hidden] = {"include": "include", "skip": "skip"}
_FORM_DEFAULTS = {
    "organisation": "",
    "configuration": "",
    "devices": "",
    "where": "",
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
        problem=problem,
        plan=plan,
        remarks=list(remarks),
        chart=chart,
    )


async def prepare(view: PageView) -> Response:
    """Shows the form: empty, with the devices from the map, or as it was when its login ended."""
    try:
        return await form(view, remarks=await _take_upload(view))
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await form(view, 400, problem=wording.sentence(problem))


def _form_values(view: PageView) -> dict[str, str]:
    return {name: view.form.get(name, default).strip() for name, default in _FORM_DEFAULTS.items()}


async def _take_upload(view: PageView) -> list[str]:
    """Puts an uploaded list's devices in the form's own list, to be seen and sent again.

    Returns remarks on what had to be assumed to read the file.
    """
    upload = view.files.get("list_file")
    if upload is None:
        return []
    tables = await asyncio.to_thread(sources.of_bytes, upload.name, upload.content)
    tables = sources.with_hidden(tables, _HIDDEN_CHOICES.get(view.form.get("hidden", "")))
    try:
        names = await asyncio.to_thread(device_lists.read, tables)
    except HiddenCells as hidden:
        advice = "Choose the file again, and under Hidden rows whether to take all or only the visible ones"
        raise Problem(f"{hidden.finding}. {advice}") from None
    if not names:
        raise Problem(f"{upload.name} names no device")
    view.form["devices"] = "\n".join(names)
    return [source.remark for source in tables if source.remark]


def _read_options(view: PageView) -> RolloutOptions:
    """Parses the form into the options of a rollout. Raises Problem for anything that is wrong in it."""
    given = _form_values(view)
    if not given["devices"] and not given["where"]:
        raise Problem("Choose devices by a list or a filter. For all, filter on identification=*")
    pasted = sources.of_bytes("the device list", given["devices"].encode(), "utf-8")
    names = device_lists.read(pasted) if given["devices"] else None
    return RolloutOptions(
        organisation=given["organisation"],
        change=kinds.change_for(request_files.read(given["configuration"].encode(), "utf-8")),
        selection=Selection.of(names, [line for line in given["where"].splitlines() if line.strip()]),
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
    is_start = view.form.get("action") == "start"
    try:
        remarks = await _take_upload(view)
        make_plan = planning.plan_change if is_start else planning.preview
        plan = await view.read(make_plan, view.intake, _read_options(view), view.account.name)
        if not is_start:
            chart = await asyncio.to_thread(schedules.svg_chart, plan.year) if plan.year else None
            return await form(view, plan=plan, remarks=remarks, chart=chart)
        number = await view.write(plan.start)
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await form(view, 400, problem=wording.sentence(problem))
    return view.redirect(view.url("rollout", id=number))
