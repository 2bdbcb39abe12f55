"""Counts requests as they finish, in the database, so that all processes and nodes agree."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from osgp_ws.model import clock
from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.queue.states import State
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.prepared import Upsert
from osgp_ws.store.database.upserts import upsert
from osgp_ws.store.tables.queue import counter, tally

ALL_TIME = 0
_ALL_ORGANISATIONS = 0
PURGED = "purged"
SOAP_CALLS = "soap_calls"
DROPPED_EVENTS = "dropped_events"
# Upper bounds on the time from due to finished. A last bucket takes the rest.
BUCKETS = (10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 15_000, 60_000, 300_000, 3_600_000)


_TALLY = Upsert(tally, adding=True)


def count_finished(
    transaction: Transaction, ended: Iterable[tuple[AnyRow, State, str | None, FaultDetail | None]]
) -> None:
    """Counts finished requests, for their organisation's minute and for all time, just before the commit."""
    now = transaction.now
    this_minute = now - now % clock.MINUTE
    counts = Counter[Any]()
    millis = Counter[Any]()
    for request_row, state, failure, fault in ended:
        took = max(0, now - request_row.due_at)
        # Without the address or attribute that follows, which would give each device a row.
        cause = fault.message.partition(" while ")[0][:100] if fault else ""
        outcome = (request_row.operation, state, failure or "", cause, bisect_left(BUCKETS, took))
        for minute_and_organisation in (
            (ALL_TIME, _ALL_ORGANISATIONS),
            (this_minute, request_row.organisation_id),
        ):
            key = (*minute_and_organisation, *outcome)
            counts[key] += 1
            millis[key] += took
    names = [column.name for column in tally.c]
    rows = [dict(zip(names, (*key, counts[key], millis[key]), strict=True)) for key in sorted(counts)]
    if rows:
        transaction.before_commit.append(lambda: _TALLY.write(transaction.connection, rows))


def add_counts(transaction: Transaction, name: str, counts: Mapping[tuple[str, str], int]) -> None:
    rows = [
        {"name": name, "subject": subject, "outcome": outcome, "count": n}
        for (subject, outcome), n in sorted(counts.items())
    ]
    if rows:
        transaction.execute(upsert(transaction.connection.dialect.name, counter, adding=True), rows)
