"""Cancels or retries many requests: every match of a filter as a bulk job, one request to a step."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection, or_, select

from osgp_ws.bulk import jobs
from osgp_ws.logs import log
from osgp_ws.model import stored
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Outdated
from osgp_ws.model.queue.requests import without_foreign_uids
from osgp_ws.model.queue.states import CANCELLABLE, RETRYABLE, State
from osgp_ws.requests import interventions, request_search
from osgp_ws.requests.request_search import Cursor, Filter
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.lists import among
from osgp_ws.store.queue import precedence
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

STATES_BY_ACTION = {"cancel": CANCELLABLE, "retry": RETRYABLE}
_PAST_TENSE = {"cancel": "Cancelled", "retry": "Retried"}
_FOUND_AT_ONCE = 50
_WINNERS_NAMED = 3
_REASONS_NAMED = 3


@dataclass
class Progress:
    """The progress of a cancel or retry of many requests. A bulk job stores it as JSON."""

    action: str
    # What is left: the UIDs that have been found, the first filter from its cursor on, and the other filters.
    found: list[str] = field(default_factory=list)
    cursor: Cursor | None = None
    filters: list[Filter] = field(default_factory=list)
    done: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    new_uid: str | None = None
    # For each reason, the first few things that won over a request.
    winners: dict[str, list[str]] = field(default_factory=dict)
    # The filters as they were at first.
    matching: list[Filter] = field(default_factory=list)

    @property
    def is_finished(self) -> bool:
        return not (self.found or self.filters)

    def __str__(self) -> str:
        """Returns how many requests were done, and how many were skipped for each of the commonest reasons."""
        by_frequency = Counter(self.skipped).most_common()
        reasons = by_frequency[:_REASONS_NAMED]
        others = sum(count for _, count in by_frequency[_REASONS_NAMED:])
        if others:
            reasons.append(("for other reasons", others))
        skipped = "".join(
            f" Skipped {count:,}: {reason}.{self._what_won(reason, count)}" for reason, count in reasons
        )
        noun = "request" if self.done == 1 else "requests"
        return f"{_PAST_TENSE[self.action]} {self.done:,} {noun}.{skipped}"

    def _what_won(self, reason: str, count: int) -> str:
        """Returns a sentence that names what superseded the `count` requests skipped for this reason, if any."""
        winners = self.winners.get(reason)
        if not winners:
            return ""
        are_all = count == len(winners) or len(winners) < _WINNERS_NAMED
        return f" What won: {', '.join(winners)}{'' if are_all else ' and perhaps others'}."


def plan_for_uids(connection: Connection, scope: Scope, action: str, uids: list[str]) -> Progress:
    """Returns the starting progress for an action on these requests, with the newest intent first.

    In that order, of two requests for one thing the later is retried, and supersedes the other. UIDs that do
    not exist come last.
    """
    query = select(request.c.correlation_uid, *precedence.INTENT).where(
        among(request.c.correlation_uid, "uids"), request_search.is_within(scope)
    )
    rows = sorted(connection.execute(query, {"uids": uids}), key=precedence.intent_of, reverse=True)
    existing = [row.correlation_uid for row in rows]
    return Progress(action, found=list(dict.fromkeys([*existing, *uids])))


def filters_by_state(request_filter: Filter, action: str) -> list[Filter]:
    """Splits the filter into one for each state that it allows and that the action applies to."""
    states = [
        state
        for state in State
        if state in STATES_BY_ACTION[action] and request_filter.state in (None, state)
    ]
    return [replace(request_filter, state=state) for state in states]


def begin(transaction: Transaction, actor: Actor, action: str, request_filter: Filter) -> int:
    """Starts a bulk job that cancels or retries every match of the filter in the actor's scope. Returns its id."""
    # Its own retries must not become matches.
    frozen = replace(
        request_filter, until=transaction.now if request_filter.until is None else request_filter.until
    )
    progress = Progress(
        action, filters=filters_by_state(frozen, action), matching=filters_by_state(frozen, action)
    )
    return jobs.begin(transaction, jobs.JobKind.MATCHES, jobs.Phase.COMMITTED, actor, progress)


def step(transaction: Transaction, job_id: int, intake: Intake) -> Progress | None:
    """Takes one step of the job: acts on one request, or finds the next ones.

    Returns the progress, or None if another process has finished the job.
    """
    job = jobs.lock(transaction, job_id)
    if job is None:
        return None
    progress = stored.load(Progress, job.progress)
    if progress.found:
        progress = act_on_next(transaction, job.actor, progress, intake)
    elif progress.filters:
        _find_next_matches(transaction.connection, job.actor.scope, progress)
    if progress.is_finished:
        what = f"finished a {progress.action} of every match"
        activity.record(transaction, job.actor, what, without_foreign_uids(str(progress), job.actor.scope))
        jobs.end(transaction, job)
    else:
        jobs.save(transaction, job, progress)
    return progress


def _find_next_matches(connection: Connection, scope: Scope, progress: Progress) -> None:
    """Puts the first filter's next page in `progress.found`, and drops that filter after its last page."""
    # Newest first, so that cancelling a request does not give the match behind it its turn meanwhile.
    page = request_search.page(connection, scope, progress.filters[0], _FOUND_AT_ONCE, progress.cursor)
    progress.found = [match.correlation_uid for match in page.items]
    progress.cursor = page.next_cursor
    if page.next_cursor is None:
        del progress.filters[0]


def act_on_next(transaction: Transaction, actor: Actor, before: Progress, intake: Intake) -> Progress:
    """Cancels or retries the first of the found requests. Returns the progress with it done or skipped."""
    uid = before.found[0]
    after = replace(before, found=before.found[1:])
    try:
        if before.action == "cancel":
            interventions.cancel(transaction, actor, uid)
        else:
            _check_is_newest_match(transaction.connection, actor.scope, intake, uid, before.matching)
            after.new_uid = interventions.retry(transaction, actor, intake, uid)
    except Outdated as outdated:
        return _with_skip(after, outdated.reason, outdated.winners)
    except Problem as problem:
        # Without the particulars that it may end in, so that like reasons add up.
        return _with_skip(after, str(problem).partition(" (")[0])
    except ValueError as error:
        log.error("a stored value is damaged", correlation_uid=uid, cause=str(error)[:300])
        return _with_skip(after, "its stored form cannot be read")
    return replace(after, done=after.done + 1)


def _with_skip(progress: Progress, reason: str, winners: Sequence[str] = ()) -> Progress:
    """Returns the progress with one more request skipped for this reason, and with what won over it."""
    named = list(dict.fromkeys([*progress.winners.get(reason, []), *winners]))
    return replace(
        progress,
        skipped=progress.skipped | {reason: progress.skipped.get(reason, 0) + 1},
        winners=progress.winners | {reason: named[:_WINNERS_NAMED]},
    )


def _check_is_newest_match(
    connection: Connection, scope: Scope, intake: Intake, uid: str, filters: list[Filter]
) -> None:
    """Raises Outdated if another match of the filters has a newer intent that supersedes this request.

    Matches are found state by state and in the order of acceptance, so that newer one may be yet to come.
    """
    if not filters:
        return
    columns = (*request.c["correlation_uid", "operation", "payload", "device_id"], *precedence.INTENT)
    this_request = connection.execute(
        select(*columns, device.c.protocol).join(device).where(request.c.correlation_uid == uid)
    ).first()
    if this_request is None or this_request.protocol not in intake.translations:
        return
    translation = intake.translations[this_request.protocol]
    purpose = precedence.purpose_of(this_request, translation)
    newer = select(*columns).where(
        request.c.device_id == this_request.device_id,
        this_request.intent_at <= precedence.INTENT_AT,
        # One that is not due yet will come after it in any case.
        max(read_clock(connection), this_request.intent_at) >= precedence.INTENT_AT,
        or_(*map(request_search.is_match, filters)),
        request_search.is_within(scope),
    )
    for row in connection.execute(newer.order_by(precedence.INTENT_AT.desc())).all():
        if intents.winners(purpose.intent, purpose.subjects, [precedence.purpose_of(row, translation)]):
            raise Outdated.by_requests([row.correlation_uid])
