"""Giving a group a schedule, and taking an assignment out of the calendar."""

from functools import partial

from starlette.responses import Response

from osgp_ws.calendar import assignments, editing, named_schedules
from osgp_ws.calendar.editing import NewAssignment
from osgp_ws.calendar.impact import LeavesDark
from osgp_ws.calendar.periods import Period
from osgp_ws.console.calendar import confirming
from osgp_ws.console.shared import forms, wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.errors import Problem
from osgp_ws.store.fleet import groups

_FIELDS = ("schedule", "group", "from", "until", "yearly", "allow_dark")


async def form(view: PageView, problem: Problem | None = None) -> Response:
    """Shows the form for one organisation. The address may choose its group, its schedule, or both."""
    organisation = view.query.get("organisation")
    given = forms.entered(view, *_FIELDS) if view.form else view.filters(*_FIELDS)
    if not organisation:
        raise Problem("the address names no organisation")
    return await view.page(
        "calendar/assign",
        400 if problem else 200,
        organisation=organisation,
        given=given,
        groups=await view.read(groups.every, organisation),
        schedules=await view.read(named_schedules.every, organisation),
        offers_dark=isinstance(problem, LeavesDark) or bool(given["allow_dark"]),
        problem=problem and wording.sentence(problem),
    )


async def submit(view: PageView) -> Response:
    if view.form.get("action") == "show":
        return await form(view)
    return await forms.or_again(_assign(view), partial(form, view))


async def _assign(view: PageView) -> Response:
    given = forms.entered(view, *_FIELDS)
    asked = NewAssignment(
        schedule=given["schedule"],
        group=given["group"],
        organisation=view.query.get("organisation"),
        period=Period.parse(given["from"], given["until"], bool(given["yearly"])),
        allows_dark=bool(given["allow_dark"]),
    )
    edit = await view.read(editing.plan_assigning, view.intake, asked)
    if not confirming.is_confirmed(view):
        question = f"Give {asked.group} the schedule {asked.schedule} {asked.period or 'as its usual one'}?"
        return await confirming.ask(view, edit, question, given, view.here)
    await confirming.save(view, edit)
    notice = f"{asked.group} has {asked.schedule} {asked.period or 'as its usual schedule'}."
    return await view.done(notice, view.url("group", name=asked.group, organisation=asked.organisation))


async def unassign(view: PageView) -> Response:
    number = wording.number(view.form.get("number", ""), int) or 0
    back = view.safe_target(view.form.get("back"))
    going = await view.read(assignments.get, number)
    edit = await view.read(editing.plan_unassigning, view.intake, number)
    what = f"{going.schedule.name} as {going.in_words}"
    if not confirming.is_confirmed(view):
        return await confirming.ask(
            view, edit, f"Remove {what}?", {"number": str(number), "back": back}, back
        )
    await confirming.save(view, edit)
    return await view.done(f"Removed {what}.", back)
