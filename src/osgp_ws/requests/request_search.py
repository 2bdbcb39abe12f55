"""Pages through the request table, at a cost that does not depend on its size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, Subquery, Table, and_, func, select, true, union_all

from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.model.queue.requests import Request, Step, organisation_of
from osgp_ws.model.queue.states import FINAL, State
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.database.paging import KeysetPage, keyset_page, walk_pages
from osgp_ws.store.queue import requests
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

# An index serves only some of the filters. With others, a page looks at no more than this many of its rows.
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
    # Only those for these devices: the members that some groups had when the filter was made.
    device_ids: tuple[int, ...] | None = None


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


def _column_values(request_filter: Filter) -> dict[str, Any]:
    """Returns the columns that the filter sets, each with its value, the narrowest first."""
    values = {
        "correlation_uid": request_filter.correlation_uid or None,
        "device_id": _id_of(device, request_filter.device) if request_filter.device else None,
        "organisation_id": _id_of(organisation, request_filter.organisation)
        if request_filter.organisation
        else None,
        "state": request_filter.state,
        "operation": request_filter.operation or None,
    }
    return {name: value for name, value in values.items() if value is not None}


def is_within(scope: Scope) -> ColumnElement[bool]:
    """Returns the condition that a request is of the scope. No index serves it: use it in a query that is narrow."""
    if not scope.is_confined:
        return true()
    return (request.c.organisation_id + 0).in_(organisations.ids_within(scope))


def _by_organisation(scope: Scope, request_filter: Filter) -> list[Filter]:
    """Splits a filter into one for each of the scope's organisations that it allows, so that indexes serve them."""
    if not scope.is_confined:
        return [request_filter]
    names = [name for name in scope.names if request_filter.organisation in (None, "", name)]
    return [replace(request_filter, organisation=name) for name in names]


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
        *(request.c[name] == value for name, value in _column_values(request_filter).items()),
        *_in_period(request_filter),
        *_for_devices(request_filter),
    )


def _for_devices(request_filter: Filter) -> list[ColumnElement[bool]]:
    ids = request_filter.device_ids
    return [] if ids is None else [is_among(request.c.device_id + 0, ids)]


def _indexed_columns(column_values: dict[str, Any]) -> list[str]:
    """Returns the columns that an index serves: the narrowest, and with an organisation also the state."""
    names = list(column_values)
    if names[:2] == ["organisation_id", "state"]:
        return names[:2]
    # One device has few requests, but a scan of them must not count those of other organisations.
    return [name for name in names if name in (names[0], "organisation_id")]


def _indexed_rows(request_filter: Filter, before: Cursor | None) -> Select[int, int, bool]:
    """Returns the query for the rows that pass the filters that an index serves, newest first.

    Its column `is_match` tells whether a row passes the other filters too.
    """
    column_values = _column_values(request_filter)
    indexed = _indexed_columns(column_values)
    conditions = _in_period(request_filter)
    others = _for_devices(request_filter)
    for name, value in column_values.items():
        # "+ 0" keeps the planner on the device's index.
        column = request.c[name] + 0 if name == "organisation_id" and name != indexed[0] else request.c[name]
        (conditions if name in indexed else others).append(column == value)
    if before:
        conditions.append(request.c.accepted_at <= before.accepted_at)
        conditions.append((request.c.accepted_at < before.accepted_at) | (request.c.id < before.id))
    passes_others = and_(true(), *others).label("is_match")
    return (
        select(request.c.accepted_at, request.c.id, passes_others).where(*conditions).order_by(*_NEWEST_FIRST)
    )


def _candidates(filters: list[Filter], before: Cursor | None, limit: int) -> Subquery:
    """Returns the newest `limit` of the rows that the indexes give for any of these filters."""
    each = [_indexed_rows(request_filter, before).limit(limit).subquery() for request_filter in filters]
    if len(each) == 1:
        return each[0]
    merged = union_all(*map(select, each)).subquery()
    return _newest_first(merged).limit(limit).subquery()


def _newest_first(candidates: Subquery) -> Select[Any]:
    return select(candidates).order_by(candidates.c.accepted_at.desc(), candidates.c.id.desc())


def _needs_scan(request_filter: Filter) -> bool:
    column_values = _column_values(request_filter)
    return len(_indexed_columns(column_values)) < len(column_values)


def _end_of_scan(connection: Connection, candidates: Subquery) -> Cursor | None:
    """Returns the cursor at which the scan of the candidates stops, or None if it reaches their end sooner."""
    query = _newest_first(candidates).with_only_columns(candidates.c.accepted_at, candidates.c.id)
    row = connection.execute(query.offset(SCAN_LIMIT - 1).limit(1)).first()
    return Cursor(row.accepted_at, row.id) if row else None


def page(
    connection: Connection, scope: Scope, request_filter: Filter, size: int, before: Cursor | None = None
) -> KeysetPage[Request, Cursor]:
    """Returns a page of the scope's matching requests, newest first.

    With several filters the scan is limited, so a short or empty page need not be the last.
    """
    filters = _by_organisation(scope, request_filter)
    if not filters:
        return KeysetPage([], None)
    needs_scan = _needs_scan(filters[0])
    candidates = _candidates(filters, before, SCAN_LIMIT if needs_scan else size + 1)
    id_query = _newest_first(candidates).with_only_columns(candidates.c.id).where(candidates.c.is_match)

    def fetch(limit: int) -> list[Request]:
        ids = list(connection.scalars(id_query.limit(limit)))
        query = requests.RECORDS.where(request.c.id.in_(ids)).order_by(*_NEWEST_FIRST)
        return [requests.record(row) for row in connection.execute(query)]

    matches, next_cursor = keyset_page(fetch, size, lambda last: Cursor(last.accepted_at, last.id))
    if next_cursor is None and needs_scan:
        next_cursor = _end_of_scan(connection, candidates)
    return KeysetPage(matches, next_cursor)


def count(connection: Connection, scope: Scope, request_filter: Filter) -> MatchCount:
    """Counts the scope's matching requests, as far as one limited scan reaches."""
    filters = _by_organisation(scope, request_filter)
    if not filters:
        return MatchCount(0, may_be_more=False)
    candidates = _candidates(filters, None, SCAN_LIMIT)
    counts = select(func.count().filter(candidates.c.is_match), func.count()).select_from(candidates)
    matches, scanned = connection.execute(counts).one()
    return MatchCount(matches, may_be_more=scanned == SCAN_LIMIT)


def every(connection: Connection, scope: Scope, request_filter: Filter) -> Iterator[Request]:
    """Yields all of the scope's matching requests, newest first."""
    read_page = partial(page, connection, scope, request_filter, REQUESTS_READ_AT_ONCE)
    return chain.from_iterable(walk_pages(read_page))


def get(connection: Connection, scope: Scope, correlation_uid: str) -> Request:
    """Returns a request. Raises NotFound alike for an unknown one and one outside the scope."""
    query = requests.RECORDS.where(request.c.correlation_uid == correlation_uid, is_within(scope))
    row = connection.execute(query).first()
    if row is None:
        raise NotFound(f"there is no request {correlation_uid!r}")
    return requests.record(row)


class Story(NamedTuple):
    request: Request
    timeline: list[Step]
    # The UID of the request that it waits behind, or "" if that is outside the scope.
    behind: str | None


def story(connection: Connection, scope: Scope, correlation_uid: str) -> Story:
    """Returns a request of the scope, with what has happened to it and what it waits for."""
    found = get(connection, scope, correlation_uid)
    behind = requests.waits_behind(connection, found)
    if behind and not scope.includes(organisation_of(behind)):
        behind = ""
    return Story(found, requests.timeline(connection, found.id), behind)


def oldest_waiting(connection: Connection, scope: Scope) -> Request | None:
    oldest_of_each: list[Request] = []
    for waiting in _by_organisation(scope, Filter(state=State.QUEUED)):
        query = requests.RECORDS.where(is_match(waiting)).order_by(request.c.accepted_at).limit(1)
        oldest_of_each += map(requests.record, connection.execute(query))
    return min(oldest_of_each, key=lambda oldest: oldest.accepted_at, default=None)


def queue_of(connection: Connection, scope: Scope, device_id: int, limit: int) -> list[Request]:
    """Returns the scope's unfinished requests to the device, in the order in which they will run."""
    latest_ids = select(request.c.id).where(request.c.device_id == device_id).order_by(request.c.stamp.desc())
    is_recent = request.c.id.in_(latest_ids.limit(SCAN_LIMIT).correlate(None))
    query = (
        requests.RECORDS.where(is_recent, request.c.state.not_in(FINAL), is_within(scope))
        .order_by(request.c.is_head.desc(), request.c.due_at, request.c.id)
        .limit(limit)
    )
    return [requests.record(row) for row in connection.execute(query)]
