"""The form that makes or changes a group: from nothing, from the map, from a filtered list or from a file."""

from functools import partial

from starlette.datastructures import MultiDict
from starlette.responses import Response

from osgp_ws.console.calendar import confirming
from osgp_ws.console.shared import device_filters, forms, wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.devices import groups as group_edits
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import groups, selection
from osgp_ws.store.fleet.groups import DeviceGroup, Rule
from osgp_ws.store.fleet.selection import FILTER_FIELDS, Selection

# By the name of their box. Any other field of a rule goes in `where`.
_RULE_FIELDS = device_filters.PLACE_FIELDS | {"street": "container_street"}
_FIELDS = ("name", "organisation", "devices", "where", "fixed", *_RULE_FIELDS)


async def _edited(view: PageView) -> DeviceGroup | None:
    """Returns the group that the address names, or None if the form is for a new one."""
    name = view.query.get("name")
    return await view.read(groups.get, name, view.query.get("organisation")) if name else None


async def show(view: PageView) -> Response:
    """Shows the form: as it was when its login ended, or else filled in from a group or a filtered list."""
    group = await _edited(view)
    if view.form:
        return await forms.or_again(_with_upload(view), partial(_form, view))
    if group:
        members = (
            _rule_values(group.rule)
            if group.rule
            else {"devices": "\n".join(await view.read(_members, group))}
        )
        view.form = MultiDict({"name": group.name, "organisation": group.organisation} | members)
    elif view.query.get("of") == "list":
        view.form = MultiDict(await view.read(_list_values, device_filters.read_filter(view)))
    return await _form(view)


async def from_map(view: PageView, names: list[str]) -> Response:
    view.form = MultiDict(await view.read(_list_values, Selection(names)))
    return await _form(view)


async def _with_upload(view: PageView) -> Response:
    await forms.take_upload(view)
    return await _form(view)


def _members(connection: Connection, _: Scope, group: DeviceGroup) -> list[str]:
    return group_edits.member_names(connection, group)


def _rule_values(rule: Rule) -> dict[str, str]:
    """Returns a rule as the form's values."""
    in_boxes = {
        name: ", ".join(rule[field])
        for name, field in _RULE_FIELDS.items()
        if field in rule and "," not in "".join(rule[field])
    }
    others = [field for field in rule if field not in map(_RULE_FIELDS.get, in_boxes)]
    return in_boxes | {
        "where": "\n".join(f"{field}={pattern}" for field in others for pattern in rule[field])
    }


def _list_values(connection: Connection, scope: Scope, chosen: Selection) -> dict[str, str]:
    """Returns the form's values for some devices: a rule if one can say which they are, and else their names."""
    entries = selection.select_devices(connection, scope, chosen, acting=None)
    holders = {scope.own(entry.rights)[0].organisation for entry in entries if scope.own(entry.rights)}
    values = {"organisation": chosen.holder or (holders.pop() if len(holders) == 1 else "")}
    if chosen.names or chosen.search or chosen.groups:
        return values | {"devices": "\n".join(entry.device.identification for entry in entries)}
    rule = dict(chosen.patterns) | ({"protocol": chosen.protocols} if chosen.protocols else {})
    return values | _rule_values(rule or {"identification": ["*"]})


async def _form(view: PageView, problem: Problem | None = None) -> Response:
    group = await _edited(view)
    return await view.page(
        "calendar/group_form",
        400 if problem else 200,
        group=group,
        address=confirming.group_url(view, group, "groups/edit") if group else view.url("groups/edit"),
        given=forms.entered(view, *_FIELDS),
        organisations=[group.organisation] if group else await view.organisations(),
        fields=FILTER_FIELDS,
        problem=problem and wording.sentence(problem),
    )


async def submit(view: PageView) -> Response:
    group = await _edited(view)
    if view.form.get("action") == "show":
        return await _form(view)
    return await forms.or_again(_change(view, group) if group else _add(view), partial(_form, view))


async def _chosen(view: PageView, organisation: str) -> Selection:
    """Returns the members that the form asks for."""
    await forms.take_upload(view)
    given = forms.entered(view, *_FIELDS)
    conditions = [
        f"{field}={value}"
        for name, field in _RULE_FIELDS.items()
        for value in device_filters.values_in(given[name])
    ]
    conditions += forms.lines_of(given["where"])
    if not (given["devices"] or conditions):
        raise Problem("give it a rule or a list of devices")
    chosen = Selection.of(forms.listed_devices(given["devices"]), conditions)
    return await view.read(group_edits.as_fixed_list, organisation, chosen) if given["fixed"] else chosen


async def _add(view: PageView) -> Response:
    given = forms.entered(view, *_FIELDS)
    if not given["organisation"]:
        raise Problem("choose the organisation that it belongs to")
    chosen = await _chosen(view, given["organisation"])
    group = await view.write(group_edits.add, given["organisation"], given["name"], chosen)
    return await view.done(f"Added group {group.name}.", confirming.group_url(view, group))


async def _change(view: PageView, group: DeviceGroup) -> Response:
    if view.form.get("action") == "remove":
        await view.write(group_edits.remove, group.name, group.organisation)
        return await view.done(f"Removed group {group.name}.", view.url("groups"))
    chosen = await _chosen(view, group.organisation)
    edit = await view.read(group_edits.plan_changing, view.intake, group, view.form.get("name", ""), chosen)
    if edit.impact.changing and not confirming.is_confirmed(view):
        return await confirming.ask(
            view, edit, f"Change {group.name}?", forms.entered(view, *_FIELDS), view.here
        )
    changed = await confirming.save(view, edit)
    return await view.done(f"Saved group {changed.name}.", confirming.group_url(view, changed))
