"""Pages through the request table, at a cost that does not depend on its size."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, Table, and_, func, select

from osgp_ws.model.clock import Millis
from osgp_ws.model.queue.requests import Request
from osgp_ws.model.queue.states import FINAL, State
from osgp_ws.store.database.paging import KeysetPage, keyset_page, walk_pages
from osgp_ws.store.queue import requests
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

# An index serves one filter. With more, a page looks at no more than this many of that one's rows.
SCAN_LIMIT = 5000
REQUESTS_READ_AT_ONCE = 500

_NEWEST_FIRST = (request.c.accepted_at.desc(), request.c.id.desc())


@dataclass(frozen=True, slots=True)
class Filter:
    state: State | None = None
    organisation: str | None = None
    device: str | None = None
    operation: str | None = None
    correlation_uid: str | None = None
    since: Millis | None = None
    until: Millis | None = None


class Cursor(NamedTuple):
    accepted_at: Millis
    id: int


class MatchCount(NamedTuple):
    at_least: int
    # The scan reached its limit.
    may_be_more: bool


def _id_of(table: Table, identification: str | None) -> Any:
    """Returns a subquery for the id of the device or organisation that has this identification."""
    named = table.alias()
    return select(named.c.id).where(named.c.identification == identification).scalar_subquery()


def _column_values(request_filter: Filter) -> list[tuple[str, Any]]:
    """Returns the columns that the filter sets, each with its value, the narrowest first."""
    values = {
        "correlation_uid": request_filter.correlation_uid or None,
        "device_id": _id_of(device, request_filter.device) if request_filter.device else None,
        "state": request_filter.state,
        "operation": request_filter.operation or None,
        "organisation_id": _id_of(organisation, request_filter.organisation)
        if request_filter.organisation
        else None,
    }
    return [(name, value) for name, value in values.items() if value is not None]


def _in_period(request_filter: Filter) -> list[ColumnElement[bool]]:
    conditions = []
    if request_filter.since is not None:
        conditions.append(request.c.accepted_at >= request_filter.since)
    if request_filter.until is not None:
        conditions.append(request.c.accepted_at <= request_filter.until)
    return conditions


def is_match(request_filter: Filter) -> ColumnElement[bool]:
    """Returns the whole filter as one condition. Nothing limits its scan, so use it in a query that is narrow."""
    return and_(
        *(request.c[name] == value for name, value in _column_values(request_filter)),
        *_in_period(request_filter),
    )


def _candidates(request_filter: Filter, before: Cursor | None) -> tuple[Select[Any], dict[str, Any]]:
    """Returns the query for the rows that pass the narrowest filter, newest first, and the other filters.

    Those are given as the value that each column must have.
    """
    column_values = _column_values(request_filter)
    conditions = [
        *(request.c[name] == value for name, value in column_values[:1]),
        *_in_period(request_filter),
    ]
    other_filters = dict(column_values[1:])
    if before:
        conditions.append(request.c.accepted_at <= before.accepted_at)
        conditions.append((request.c.accepted_at < before.accepted_at) | (request.c.id < before.id))
    columns: list[Any] = [request.c[name] for name in ("accepted_at", "id", *other_filters)]
    return select(*columns).where(*conditions).order_by(*_NEWEST_FIRST), other_filters


def _matching_ids(candidates: Select[Any], other_filters: dict[str, Any]) -> Select[Any]:
    """Returns the query for the ids that pass the other filters too, among the first SCAN_LIMIT candidates."""
    looked_at = candidates.limit(SCAN_LIMIT).subquery()
    query = select(looked_at.c.id).where(
        *(looked_at.c[name] == value for name, value in other_filters.items())
    )
    return query.order_by(looked_at.c.accepted_at.desc(), looked_at.c.id.desc())


def _end_of_scan(connection: Connection, candidates: Select[Any]) -> Cursor | None:
    """Returns the cursor at which the scan of the candidates stops, or None if it reaches their end sooner."""
    row = connection.execute(candidates.offset(SCAN_LIMIT - 1).limit(1)).first()
    return Cursor(row.accepted_at, row.id) if row else None


def page(
    connection: Connection, request_filter: Filter, size: int, before: Cursor | None = None
) -> KeysetPage[Request, Cursor]:
    """Returns a page of the matching requests, newest first.

    With several filters the scan is limited, so a short or empty page need not be the last.
    """
    candidates, other_filters = _candidates(request_filter, before)
    id_query = (
        _matching_ids(candidates, other_filters)
        if other_filters
        else candidates.with_only_columns(request.c.id)
    )

    def fetch(limit: int) -> list[Request]:
        ids = list(connection.scalars(id_query.limit(limit)))
        query = requests.RECORDS.where(request.c.id.in_(ids)).order_by(*_NEWEST_FIRST)
        return [requests.record(row) for row in connection.execute(query)]

    matches, next_cursor = keyset_page(fetch, size, lambda last: Cursor(last.accepted_at, last.id))
    if next_cursor is None and other_filters:
        next_cursor = _end_of_scan(connection, candidates)
    return KeysetPage(matches, next_cursor)


def count(connection: Connection, request_filter: Filter) -> MatchCount:
    """Counts the matching requests, as far as one limited scan reaches."""
    candidates, other_filters = _candidates(request_filter, None)
    matches = _matching_ids(candidates, other_filters).order_by(None).subquery()
    at_least = connection.scalar(select(func.count()).select_from(matches)) or 0
    return MatchCount(at_least, may_be_more=_end_of_scan(connection, candidates) is not None)


def every(connection: Connection, request_filter: Filter) -> Iterator[Request]:
    """Yields all matching requests, newest first."""
    return chain.from_iterable(walk_pages(partial(page, connection, request_filter, REQUESTS_READ_AT_ONCE)))


def oldest_waiting(connection: Connection) -> Request | None:
    query = requests.RECORDS.where(request.c.state == State.QUEUED).order_by(request.c.accepted_at).limit(1)
    row = connection.execute(query).first()
    return requests.record(row) if row else None


def queue_of(connection: Connection, device_id: int, limit: int) -> list[Request]:
    """Returns the device's unfinished requests, in the order in which they will run."""
    latest_ids = select(request.c.id).where(request.c.device_id == device_id).order_by(request.c.stamp.desc())
    is_recent = request.c.id.in_(latest_ids.limit(SCAN_LIMIT).correlate(None))
    query = (
        requests.RECORDS.where(is_recent, request.c.state.not_in(FINAL))
        .order_by(request.c.is_head.desc(), request.c.due_at, request.c.id)
        .limit(limit)
    )
    return [requests.record(row) for row in connection.execute(query)]
