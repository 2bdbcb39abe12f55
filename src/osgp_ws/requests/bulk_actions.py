"""Cancels or retries many requests: every match of a filter as a bulk job, one request to a step."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection, or_, select

from osgp_ws.bulk import jobs
from osgp_ws.logs import log
from osgp_ws.model import stored
from osgp_ws.model.errors import Problem
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Outdated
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

STATES = {"cancel": CANCELLABLE, "retry": RETRYABLE}
_PAST = {"cancel": "Cancelled", "retry": "Retried"}
_FOUND_AT_ONCE = 50
_WINNERS_NAMED = 3


@dataclass
class Progress:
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
        commonest = sorted(self.skipped.items(), key=lambda one: -one[1])
        others = sum(count for _, count in commonest[3:])
        if others:
            commonest[3:] = [("for other reasons", others)]
        reasons = "".join(
            f" Skipped {count:,}: {reason}.{self._what_won(reason, count)}" for reason, count in commonest
        )
        return f"{_PAST[self.action]} {self.done:,} request{'' if self.done == 1 else 's'}.{reasons}"

    def _what_won(self, reason: str, count: int) -> str:
        winners = self.winners.get(reason)
        if not winners:
            return ""
        are_all = count == len(winners) or len(winners) < _WINNERS_NAMED
        return f" What won: {', '.join(winners)}{'' if are_all else ' and perhaps others'}."


def of_selection(connection: Connection, action: str, uids: list[str]) -> Progress:
    """The newest intent first, so that of two for one thing the later is retried, and supersedes the other."""
    query = select(request.c.correlation_uid, *precedence.INTENT).where(
        among(request.c.correlation_uid, "uids")
    )
    rows = sorted(connection.execute(query, {"uids": uids}), key=precedence.intent_of, reverse=True)
    known = [row.correlation_uid for row in rows]
    return Progress(action, [*known, *set(uids).difference(known)])


def narrowed(wanted: Filter, action: str) -> list[Filter]:
    """One filter for each state that the action applies to."""
    states = [state for state in State if state in STATES[action] and wanted.state in (None, state)]
    return [replace(wanted, state=state) for state in states]


def begin(transaction: Transaction, action: str, wanted: Filter, operator: str) -> int:
    # Its own retries must not become matches.
    frozen = replace(wanted, until=transaction.now if wanted.until is None else wanted.until)
    progress = Progress(action, filters=narrowed(frozen, action), matching=narrowed(frozen, action))
    return jobs.begin(transaction, jobs.JobKind.MATCHES, jobs.Phase.COMMITTED, operator, progress)


def step(transaction: Transaction, job_id: int, intake: Intake) -> Progress | None:
    """None if another process has finished it."""
    job = jobs.lock(transaction, job_id)
    if job is None:
        return None
    progress = stored.load(Progress, job.progress)
    if progress.found:
        progress = act_on_next(transaction, progress, intake, job.operator)
    elif progress.filters:
        # Newest first, so that cancelling gives nothing that is behind its turn meanwhile.
        page = request_search.page(
            transaction.connection, progress.filters[0], _FOUND_AT_ONCE, progress.cursor
        )
        progress.found = [one.correlation_uid for one in page.requests]
        progress.cursor = page.older
        if page.older is None:
            del progress.filters[0]
    if progress.is_finished:
        what = f"finished a {progress.action} of every match"
        activity.record(transaction, job.operator, what, str(progress))
        jobs.end(transaction, job)
    else:
        jobs.save(transaction, job, progress)
    return progress


def act_on_next(transaction: Transaction, before: Progress, intake: Intake, operator: str) -> Progress:
    uid = before.found[0]
    after = replace(before, found=before.found[1:])
    try:
        if before.action == "cancel":
            interventions.cancel(transaction, uid, operator)
        else:
            _check_is_newest_match(transaction.connection, intake, uid, before.matching)
            after.new_uid = interventions.retry(transaction, intake, uid, operator)
    except Outdated as outdated:
        return _skipped(after, outdated.reason, outdated.winners)
    except Problem as problem:
        # Without the particulars that it may end in, so that like reasons add up.
        return _skipped(after, str(problem).partition(" (")[0])
    except ValueError as error:
        log.error("a stored value is damaged", correlation_uid=uid, cause=str(error)[:300])
        return _skipped(after, "its stored form cannot be read")
    return replace(after, done=after.done + 1)


def _skipped(progress: Progress, reason: str, winners: Sequence[str] = ()) -> Progress:
    named = list(dict.fromkeys([*progress.winners.get(reason, []), *winners]))
    return replace(
        progress,
        skipped=progress.skipped | {reason: progress.skipped.get(reason, 0) + 1},
        winners=progress.winners | {reason: named[:_WINNERS_NAMED]},
    )


def _check_is_newest_match(connection: Connection, intake: Intake, uid: str, filters: list[Filter]) -> None:
    """Matches are found state by state and in the order of acceptance, so a newer intent may be yet to come."""
    if not filters:
        return
    columns = (*request.c["correlation_uid", "operation", "payload", "device_id"], *precedence.INTENT)
    own = connection.execute(
        select(*columns, device.c.protocol).join(device).where(request.c.correlation_uid == uid)
    ).first()
    if own is None or own.protocol not in intake.translations:
        return
    translation = intake.translations[own.protocol]
    purpose = precedence.purpose_of(own, translation)
    newer = select(*columns).where(
        request.c.device_id == own.device_id,
        own.intent_at <= precedence.INTENT_AT,
        # One that is not due yet will come after it in any case.
        max(read_clock(connection), own.intent_at) >= precedence.INTENT_AT,
        or_(*map(request_search.is_match, filters)),
    )
    for row in connection.execute(newer.order_by(precedence.INTENT_AT.desc())).all():
        if intents.winners(purpose.intent, purpose.subjects, [precedence.purpose_of(row, translation)]):
            raise Outdated.by_requests([row.correlation_uid])
