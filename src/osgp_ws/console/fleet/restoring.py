"""Putting back what devices were last asked to hold, and giving a cabinet a new board."""

from functools import partial

from starlette.responses import Response

from osgp_ws.console.shared import forms, wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.devices import replacing, restoring
from osgp_ws.devices.device_fields import DeviceFields
from osgp_ws.devices.restoring import Restorable, RestoreOptions
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.protocols import definition_of
from osgp_ws.rollout.plan import Plan
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import visibility
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue.intake import Intake

_NEW_BOARD_FIELDS = ("public_key", "host", "port")


async def restore(view: PageView) -> Response:
    """Asks whether to put the form's devices back, and then starts a rollout for each organisation."""
    names = list(dict.fromkeys(forms.lines_of(view.form.get("devices", ""))))
    back = view.safe_target(view.form.get("back") or view.url("drift"))
    if not names:
        return await view.done("Choose some devices first.", back)
    if view.form.get("of") not in list(Restorable):
        raise Problem(f"what can be put back is one of {', '.join(Restorable)}")
    only = Restorable(view.form["of"])
    plans = await view.read(_plans, view.intake, names, only, view.account.name)
    startable = [plan for plan in plans if plan.taking_part]
    if not (startable and view.form.get("confirmed") and view.request.method == "POST"):
        count = sum(len(plan.taking_part) for plan in plans)
        return await view.page("restore", names=names, only=only, plans=plans, count=count, back=back)
    numbers = [await view.write(plan.start) for plan in startable]
    return view.redirect(view.url("rollouts") if numbers[1:] else view.url("rollout", id=numbers[0]))


def _plans(
    connection: Connection, scope: Scope, intake: Intake, names: list[str], only: Restorable, operator: str
) -> list[Plan]:
    return [
        restoring.plan(
            connection,
            scope,
            intake,
            RestoreOptions(organisation=holder, selection=Selection(its), only=only),
            operator,
        )
        for holder, its in restoring.by_acting_organisation(connection, scope, names, only).items()
    ]


async def replacement_form(view: PageView, problem: Problem | None = None) -> Response:
    entry = await view.read(visibility.get, view.query.get("id", ""))
    return await view.page(
        "replace",
        400 if problem else 200,
        device=entry.device,
        has_key=definition_of(entry.device.protocol).is_signed,
        may_readdress=await view.read(replacing.may_readdress, entry),
        given=forms.entered(view, *_NEW_BOARD_FIELDS),
        problem=problem and wording.sentence(problem),
    )


async def replace_board(view: PageView) -> Response:
    return await forms.or_again(_replace_board(view), partial(replacement_form, view))


async def _replace_board(view: PageView) -> Response:
    name = view.query.get("id", "")
    values = DeviceFields.check(
        {field: text for field, text in forms.entered(view, *_NEW_BOARD_FIELDS).items() if text}
    )
    await view.write(replacing.replace_board, view.intake, name, values)
    return await view.done("The controller is on record as replaced.", view.url("device", id=name))
