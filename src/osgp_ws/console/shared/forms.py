"""What several forms share: showing one again with its problem, and the lists of devices in them."""

import asyncio
from collections.abc import Awaitable, Callable

from starlette.responses import Response

from osgp_ws.console.shared.page_view import PageView
from osgp_ws.imports import device_lists
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.imports.spreadsheets.worksheets import Hidden, HiddenCells
from osgp_ws.model.errors import Problem, StoreUnavailable

_HIDDEN_CHOICES: dict[str, Hidden] = {"include": "include", "skip": "skip"}


async def or_again(
    handling: Awaitable[Response], show_again: Callable[[Problem], Awaitable[Response]]
) -> Response:
    """Returns the answer to a form, or the form again if there is a problem with what was entered."""
    try:
        return await handling
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await show_again(problem)


def entered(view: PageView, *names: str) -> dict[str, str]:
    """Returns these fields of the form, stripped. One that is missing is empty."""
    return {name: view.form.get(name, "").strip() for name in names}


async def take_upload(view: PageView) -> list[str]:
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


def listed_devices(text: str) -> list[str] | None:
    """Returns the devices in a list that was typed or pasted, or None if there is no list."""
    return device_lists.read(sources.of_bytes("the device list", text.encode(), "utf-8")) if text else None


def lines_of(text: str) -> list[str]:
    return [line for line in text.splitlines() if line.strip()]
