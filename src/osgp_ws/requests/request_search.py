"""Pages through the request table, at a cost that does not depend on its size."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, Table, and_, func, select

from osgp_ws.model.clock import Millis
from osgp_ws.model.queue.requests import Request
from osgp_ws.model.queue.states import FINAL, State
from osgp_ws.store.queue import requests
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

# An index serves one filter. With more, a page looks at no more than this many of that one's rows.
SCAN_LIMIT = 5000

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


class Page(NamedTuple):
    requests: list[Request]
    # Where to go on, unless this is the end. A page can be short, or empty, and still have one.
    older: Cursor | None


def _id_of(table: Table, identification: str | None) -> Any:
    named = table.alias()
    return select(named.c.id).where(named.c.identification == identification).scalar_subquery()


def _given(wanted: Filter) -> list[tuple[str, Any]]:
    """Columns with their values, the narrowest first."""
    values = {
        "correlation_uid": wanted.correlation_uid or None,
        "device_id": _id_of(device, wanted.device) if wanted.device else None,
        "state": wanted.state,
        "operation": wanted.operation or None,
        "organisation_id": _id_of(organisation, wanted.organisation) if wanted.organisation else None,
    }
    return [(name, value) for name, value in values.items() if value is not None]


def _in_period(wanted: Filter) -> list[ColumnElement[bool]]:
    conditions = []
    if wanted.since is not None:
        conditions.append(request.c.accepted_at >= wanted.since)
    if wanted.until is not None:
        conditions.append(request.c.accepted_at <= wanted.until)
    return conditions


def is_match(wanted: Filter) -> ColumnElement[bool]:
    """For a query that is narrow already."""
    return and_(*(request.c[name] == value for name, value in _given(wanted)), *_in_period(wanted))


def _candidates(wanted: Filter, before: Cursor | None) -> tuple[Select[Any], dict[str, Any]]:
    """The rows that the narrowest filter gives, newest first; and what the other filters ask of them."""
    given = _given(wanted)
    conditions = [*(request.c[name] == value for name, value in given[:1]), *_in_period(wanted)]
    others = dict(given[1:])
    if before:
        conditions.append(request.c.accepted_at <= before.accepted_at)
        conditions.append((request.c.accepted_at < before.accepted_at) | (request.c.id < before.id))
    columns: list[Any] = [request.c[name] for name in ("accepted_at", "id", *others)]
    return select(*columns).where(*conditions).order_by(*_NEWEST_FIRST), others


def _matching(candidates: Select[Any], others: dict[str, Any]) -> Select[Any]:
    looked_at = candidates.limit(SCAN_LIMIT).subquery()
    query = select(looked_at.c.id).where(*(looked_at.c[name] == value for name, value in others.items()))
    return query.order_by(looked_at.c.accepted_at.desc(), looked_at.c.id.desc())


def _last_looked_at(connection: Connection, candidates: Select[Any]) -> Cursor | None:
    row = connection.execute(candidates.offset(SCAN_LIMIT - 1).limit(1)).first()
    return Cursor(row.accepted_at, row.id) if row else None


def page(connection: Connection, wanted: Filter, limit: int, before: Cursor | None = None) -> Page:
    candidates, others = _candidates(wanted, before)
    ids = _matching(candidates, others) if others else candidates.with_only_columns(request.c.id)
    query = requests.RECORDS.where(request.c.id.in_(list(connection.scalars(ids.limit(limit + 1)))))
    found = [requests.record(row) for row in connection.execute(query.order_by(*_NEWEST_FIRST))]
    if len(found) > limit:
        return Page(found[:limit], Cursor(found[limit - 1].accepted_at, found[limit - 1].id))
    return Page(found, _last_looked_at(connection, candidates) if others else None)


def count(connection: Connection, wanted: Filter) -> tuple[int, bool]:
    """How many match at least, and whether there may be more."""
    candidates, others = _candidates(wanted, None)
    found = connection.scalar(
        select(func.count()).select_from(_matching(candidates, others).order_by(None).subquery())
    )
    return found or 0, _last_looked_at(connection, candidates) is not None


def every(connection: Connection, wanted: Filter) -> Iterator[Request]:
    """Newest first."""
    before = None
    while True:
        found, before = page(connection, wanted, 500, before)
        yield from found
        if before is None:
            return


def oldest_waiting(connection: Connection) -> Request | None:
    query = requests.RECORDS.where(request.c.state == State.QUEUED).order_by(request.c.accepted_at).limit(1)
    row = connection.execute(query).first()
    return requests.record(row) if row else None


def queue_of(connection: Connection, device_id: int, limit: int) -> list[Request]:
    """In the order in which they will run."""
    unfinished = select(request.c.id).where(request.c.device_id == device_id).order_by(request.c.stamp.desc())
    is_recent = request.c.id.in_(unfinished.limit(SCAN_LIMIT).correlate(None))
    query = requests.RECORDS.where(is_recent, request.c.state.not_in(FINAL))
    order = (request.c.is_head.desc(), request.c.due_at, request.c.id)
    return [requests.record(row) for row in connection.execute(query.order_by(*order).limit(limit))]
