"""Shows what an edit of the calendar would do, before it is saved."""

from collections.abc import Mapping

from starlette.responses import Response

from osgp_ws.calendar.editing import Edit, Saved
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.store.fleet.groups import DeviceGroup


def is_confirmed(view: PageView) -> bool:
    return bool(view.form.get("confirmed"))


async def ask(
    view: PageView, edit: Edit[Saved], question: str, entered: Mapping[str, str], back: str
) -> Response:
    """Shows the impact. The page sends the same values again: to be saved, or for their form to be shown again.

    `back` is where that form is, or for an edit that has no form, where the person came from.
    """
    return await view.page(
        "calendar/impact", question=question, impact=edit.impact, entered=entered, back=back
    )


async def save(view: PageView, edit: Edit[Saved]) -> Saved:
    return await view.write(edit.save, bool(view.form.get("now")))


def group_url(view: PageView, group: DeviceGroup, path: str = "group") -> str:
    return view.url(path, name=group.name, organisation=group.organisation)
