"""Cancel and retry: for one request, a selection, or every match of a filter."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from dataclasses import dataclass, field, replace

from starlette.responses import Response

from osgp_ws.console import requests
from osgp_ws.console.visit import Visit
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.model.states import CANCELLABLE, RETRYABLE, State
from osgp_ws.store import browsing, interventions, operators
from osgp_ws.store.browsing import Filter

_STATES = {"cancel": CANCELLABLE, "retry": RETRYABLE}
_PAST = {"cancel": "Cancelled", "retry": "Retried"}
_PATIENCE_SECONDS = 10

_under_way: set[asyncio.Task[None]] = set()


@dataclass
class _Outcome:
    action: str
    done: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    new_uid: str | None = None

    def __str__(self) -> str:
        reasons = "".join(f" Skipped {count:,}: {reason}." for reason, count in self.skipped.most_common(3))
        return f"{_PAST[self.action]} {self.done:,} request{'' if self.done == 1 else 's'}.{reasons}"


def _action(name: str | None) -> str:
    if name is None or name not in _STATES:
        raise Problem("The action must be cancel or retry.")
    return name


async def _apply(visit: Visit, outcome: _Outcome, uid: str) -> None:
    try:
        if outcome.action == "cancel":
            await visit.store.write(interventions.cancel, uid, visit.operator.name)
        else:
            outcome.new_uid = await visit.store.write(
                interventions.retry, visit.backend.intake, uid, visit.operator.name
            )
        outcome.done += 1
    except StoreUnavailable:
        raise
    except Problem as problem:
        # Without the UID that it may end in, so that like reasons add up.
        outcome.skipped[str(problem).removeprefix("not retried: ").partition(" (")[0]] += 1


async def act(visit: Visit) -> Response:
    outcome, uids = _Outcome(_action(visit.form.get("action"))), visit.form.getlist("uid")
    if not uids:
        return await visit.done("Select some requests first.", visit.form.get("back"))
    # Newest first, so that of two failed requests for one device the later is retried, and supersedes the other.
    for uid in sorted(uids, reverse=True):
        await _apply(visit, outcome, uid)
    follows_retry = outcome.new_uid and visit.form.get("follow")
    return await visit.done(
        str(outcome), visit.url("request", uid=outcome.new_uid) if follows_retry else visit.form.get("back")
    )


def _narrowed(wanted: Filter, action: str) -> list[Filter]:
    """One filter for each state that the action applies to."""
    states = [state for state in State if state in _STATES[action] and wanted.state in (None, state)]
    return [replace(wanted, state=state) for state in states]


async def _matches(visit: Visit, wanted: Filter, action: str) -> AsyncIterator[str]:
    # Newest first, so that cancelling gives nothing that is behind its turn meanwhile.
    for narrowed in _narrowed(wanted, action):
        async for found in requests.pages(visit, narrowed, 500):
            for request in found:
                yield request.correlation_uid


async def confirm(visit: Visit) -> Response:
    action, texts = _action(visit.query.get("action")), requests.filter_texts(visit.query)
    # What arrives after the operator has seen the number is not part of it.
    frozen = texts | {"until": texts["until"] or clock.iso(clock.now())}
    counts = [
        await visit.store.read(browsing.count, one) for one in _narrowed(requests.read_filter(frozen), action)
    ]
    count, may_be_more = sum(number for number, _ in counts), any(more for _, more in counts)
    return await visit.page(
        "confirm", action=action, filters=texts, frozen=frozen, count=count, may_be_more=may_be_more
    )


async def act_on_matches(visit: Visit) -> Response:
    outcome, wanted = (
        _Outcome(_action(visit.form.get("action"))),
        requests.read_filter(requests.filter_texts(visit.form)),
    )

    async def work() -> None:
        async for uid in _matches(visit, wanted, outcome.action):
            await _apply(visit, outcome, uid)
        await visit.store.write(
            operators.record, visit.operator.name, f"finished a {outcome.action} of every match", str(outcome)
        )

    # A task of its own, which a closed tab does not stop halfway.
    _under_way.add(task := asyncio.create_task(work()))
    task.add_done_callback(_under_way.discard)
    await asyncio.wait([task], timeout=_PATIENCE_SECONDS)
    if task.done():
        task.result()
    rest = "" if task.done() else " The rest follow in the background; Activity will show the total."
    return await visit.done(f"{outcome}{rest}", visit.form.get("back"))
