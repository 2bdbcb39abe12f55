"""Cancel and retry: for one request, a selection, or every match of a filter."""

import asyncio

from starlette.responses import Response

from osgp_ws.console.queue import requests
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.logs import failures_logged
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.requests import bulk_actions, request_search

_WAIT_SECONDS = 10

_under_way: set[asyncio.Task[None]] = set()


def _action(name: str | None) -> str:
    if name is None or name not in bulk_actions.STATES:
        raise Problem("The action must be cancel or retry.")
    return name


async def act(view: PageView) -> Response:
    action = _action(view.form.get("action"))
    uids = view.form.getlist("uid")
    if not uids:
        return await view.done("Select some requests first.", view.form.get("back"))
    progress = await view.store.read(bulk_actions.of_selection, action, uids)
    while progress.found:
        progress = await view.store.write(
            bulk_actions.act_on_next, progress, view.backend.intake, view.operator.name
        )
    follows_retry = progress.new_uid and view.form.get("follow")
    return await view.done(
        str(progress), view.url("request", uid=progress.new_uid) if follows_retry else view.form.get("back")
    )


async def confirm(view: PageView) -> Response:
    action = _action(view.query.get("action"))
    texts = requests.filter_texts(view.query)
    # What arrives after the operator has seen the number is not part of it.
    frozen = texts | {"until": texts["until"] or clock.iso(clock.now())}
    counts = [
        await view.store.read(request_search.count, one)
        for one in bulk_actions.narrowed(requests.read_filter(view, frozen), action)
    ]
    count = sum(number for number, _ in counts)
    may_be_more = any(more for _, more in counts)
    return await view.page(
        "confirm", action=action, filters=texts, frozen=frozen, count=count, may_be_more=may_be_more
    )


async def act_on_matches(view: PageView) -> Response:
    progress = bulk_actions.Progress(_action(view.form.get("action")))
    wanted = requests.read_filter(view, requests.filter_texts(view.form))
    has_seen_the_end = False
    job_id = await view.store.write(bulk_actions.begin, progress.action, wanted, view.operator.name)

    async def work() -> None:
        nonlocal progress, has_seen_the_end
        # Whatever stops this, a dispatcher takes the job over.
        with failures_logged("an action on every match"):
            while latest := await view.store.write(bulk_actions.step, job_id, view.backend.intake):
                progress = latest
                has_seen_the_end = latest.is_finished

    # A task of its own, which a closed tab does not stop halfway.
    _under_way.add(task := asyncio.create_task(work()))
    task.add_done_callback(_under_way.discard)
    await asyncio.wait([task], timeout=_WAIT_SECONDS)
    rest = "" if has_seen_the_end else " The rest follow in the background; Activity shows how far it is."
    return await view.done(f"{progress}{rest}", view.form.get("back"))
