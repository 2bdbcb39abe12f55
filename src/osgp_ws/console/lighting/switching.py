"""What an operator can have one device do, or a selection from the map."""

from functools import partial

from starlette.responses import Response

from osgp_ws.bulk import broadcasts
from osgp_ws.bulk.broadcasts import Recipient
from osgp_ws.console.calendar import group_form
from osgp_ws.console.shared.device_actions import FOR_MANY, FOR_ONE
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.lighting.actions import DeviceAction
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem, Refusal
from osgp_ws.model.fleet.devices import is_switching
from osgp_ws.requests import interventions
from osgp_ws.store.database.connections import Connection, Database
from osgp_ws.store.fleet import groups, selection
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue.intake import Intake


def _action_named(name: str | None, offered: dict[str, DeviceAction]) -> DeviceAction:
    if name is None or name not in offered:
        raise Problem(f"the action must be one of {', '.join(offered)}")
    return offered[name]


async def ask_one(view: PageView) -> Response:
    """Submits the form's action for one device, and goes back to that device's page with the outcome."""
    name = view.form.get("id", "")
    action = _action_named(view.form.get("action", "read"), FOR_ONE)
    notice = f"Asked the device {action.aim}."
    command = action.command_for(name)
    try:
        await view.write(
            interventions.submit_for_operator,
            view.intake,
            command,
            action.activity,
        )
    except Refusal as refusal:
        notice = f"The device cannot be asked now. {refusal}"
    return await view.done(notice, view.url("device", id=name))


def _selected_names(view: PageView) -> list[str]:
    return list(dict.fromkeys(line for line in view.form.get("devices", "").splitlines() if line))


def _members_that_switch(
    connection: Connection, scope: Scope, name: str, organisation: str | None
) -> list[str]:
    group = groups.get(connection, scope, name, organisation)
    members = selection.select_devices(
        connection, scope, Selection(groups=[name], holder=group.organisation), None
    )
    return [member.device.identification for member in members if is_switching(member.device.device_type)]


async def confirm_many(view: PageView) -> Response:
    """Has the operator confirm an action for the devices selected on the map.

    For a group, those are its members now.
    The page sends the same names again, with `confirmed` set. For a rollout it leads to that form.
    """
    names = _selected_names(view)
    if view.form.get("group"):
        names = await view.read(_members_that_switch, view.form["group"], view.form.get("organisation"))
    action_name = view.form.get("action")
    back = view.safe_target(view.form.get("back") or view.url("map"))
    if not names:
        return await view.done("Select some devices first.", back)
    if action_name == "group":
        return await group_form.from_map(view, names)
    confirmation_page = partial(view.page, "selection", names=names, action_name=action_name, back=back)
    if action_name == "rollout":
        return await confirmation_page(action=None, by_organisation={}, count=len(names))
    action = _action_named(action_name, FOR_MANY)
    by_organisation = await view.read(
        selection.group_by_acting_organisation, names, action.operation.permission
    )
    count = sum(len(its_devices) for its_devices in by_organisation.values())
    return await confirmation_page(action=action, by_organisation=by_organisation, count=count)


async def ask_many(view: PageView) -> Response:
    """Submits an action for the devices selected on the map, once the operator has confirmed it."""
    names = _selected_names(view)
    if not names or not view.form.get("confirmed") or view.form.get("action") == "rollout":
        return await confirm_many(view)
    action = _action_named(view.form.get("action"), FOR_MANY)
    by_organisation = await view.read(
        selection.group_by_acting_organisation, names, action.operation.permission
    )
    recipients = await view.on_thread(_broadcast, view.intake, action, by_organisation)
    return await view.done(_outcome_in_words(action, recipients, selected=len(names)), view.form.get("back"))


def _broadcast(
    database: Database,
    actor: Actor,
    intake: Intake,
    action: DeviceAction,
    by_organisation: dict[str, list[str]],
) -> list[Recipient]:
    """Submits the action on behalf of each organisation for its devices, and returns all the recipients."""
    everyone = []
    for organisation, names in by_organisation.items():
        recipients = [Recipient(name) for name in names]
        for _progress in broadcasts.submit(
            database, actor, intake, organisation, recipients, action.command_for, action.activity
        ):
            pass
        everyone += recipients
    return everyone


def _outcome_in_words(action: DeviceAction, recipients: list[Recipient], selected: int) -> str:
    """Returns how many of the selected devices were asked and how many were not, with the first refusal."""
    refused = [recipient for recipient in recipients if recipient.refusal]
    asked = len(recipients) - len(refused)
    words = f"Asked {asked:,} device(s) {action.aim}."
    if asked < selected:
        words += f" {selected - asked:,} could not be asked."
    if refused:
        words += f" Such as {refused[0].device}: {refused[0].refusal}"
    return words
