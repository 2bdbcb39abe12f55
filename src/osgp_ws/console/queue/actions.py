"""Cancel and retry: for one request, a selection, or every match of a filter."""

import asyncio

from starlette.responses import Response

from osgp_ws.console.queue import requests
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.logs import failures_logged
from osgp_ws.model import clock
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import Problem
from osgp_ws.requests import bulk_actions, request_search
from osgp_ws.store.database.connections import Transaction

_WAIT_SECONDS = 10

# The event loop keeps only weak references to its tasks.
_running_tasks: set[asyncio.Task[None]] = set()


def _checked_action(name: str | None) -> str:
    if name is None or name not in bulk_actions.STATES_BY_ACTION:
        raise Problem("The action must be cancel or retry.")
    return name


async def act(view: PageView) -> Response:
    """Cancels or retries the requests that the form names, each in a transaction of its own."""
    action = _checked_action(view.form.get("action"))
    uids = view.form.getlist("uid")
    if not uids:
        return await view.done("Select some requests first.", view.form.get("back"))
    progress = await view.read(bulk_actions.plan_for_uids, action, uids)
    while progress.found:
        progress = await view.write(bulk_actions.act_on_next, progress, view.intake)
    if progress.new_uid and view.form.get("follow"):
        return await view.done(str(progress), view.url("request", uid=progress.new_uid))
    return await view.done(str(progress), view.form.get("back"))


async def confirm(view: PageView) -> Response:
    """Shows how many requests an action on every match would touch, and asks whether to go on."""
    action = _checked_action(view.query.get("action"))
    texts = requests.filter_texts(view.query)
    # What arrives after the operator has seen the number is not part of it.
    frozen = texts | {"until": texts["until"] or clock.iso(clock.now())}
    state_filters = bulk_actions.filters_by_state(await requests.read_filter(view, frozen), action)
    counts = [await view.read(request_search.count, state_filter) for state_filter in state_filters]
    return await view.page(
        "confirm",
        action=action,
        filters=texts,
        frozen=frozen,
        count=sum(count.at_least for count in counts),
        may_be_more=any(count.may_be_more for count in counts),
    )


async def act_on_matches(view: PageView) -> Response:
    """Starts a bulk job that cancels or retries every match, and reports how far it got in a few seconds."""
    progress = bulk_actions.Progress(_checked_action(view.form.get("action")))
    request_filter = await requests.read_filter(view, requests.filter_texts(view.form))
    has_seen_the_end = False
    job_id = await view.write(bulk_actions.begin, progress.action, request_filter)

    def step(transaction: Transaction, _actor: Actor) -> bulk_actions.Progress | None:
        # The job has kept its actor, since a dispatcher may have to finish it.
        return bulk_actions.step(transaction, job_id, view.intake)

    async def work() -> None:
        nonlocal progress, has_seen_the_end
        # Whatever stops this, a dispatcher takes the job over.
        with failures_logged("an action on every match"):
            while latest := await view.write(step):
                progress = latest
                has_seen_the_end = latest.is_finished

    # A task of its own, which a closed tab does not stop halfway.
    task = asyncio.create_task(work())
    _running_tasks.add(task)
    task.add_done_callback(_running_tasks.discard)
    await asyncio.wait([task], timeout=_WAIT_SECONDS)
    rest = "" if has_seen_the_end else " The rest follow in the background; Activity shows how far it is."
    return await view.done(f"{progress}{rest}", view.form.get("back"))
