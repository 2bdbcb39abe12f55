"""Pages through the request table, at a cost that does not depend on its size."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, select

from osgp_ws.model.clock import Millis
from osgp_ws.model.requests import Request
from osgp_ws.model.states import FINAL, State
from osgp_ws.store import requests
from osgp_ws.store.tables import device, organisation, request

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


def _conditions(wanted: Filter) -> list[ColumnElement[bool]]:
    """The narrowest first, as a rule."""
    candidates = [
        (wanted.correlation_uid, request.c.correlation_uid == wanted.correlation_uid),
        (wanted.device, request.c.device_id == _id_of(device, wanted.device)),
        (wanted.state, request.c.state == wanted.state),
        (wanted.operation, request.c.operation == wanted.operation),
        (wanted.organisation, request.c.organisation_id == _id_of(organisation, wanted.organisation)),
    ]
    return [condition for value, condition in candidates if value]


def page(connection: Connection, wanted: Filter, limit: int, before: Cursor | None = None) -> Page:
    conditions = _conditions(wanted)
    indexed, others = conditions[:1], conditions[1:]
    if wanted.since is not None:
        indexed.append(request.c.accepted_at >= wanted.since)
    if wanted.until is not None:
        indexed.append(request.c.accepted_at <= wanted.until)
    if before:
        indexed.append(request.c.accepted_at <= before.accepted_at)
        indexed.append((request.c.accepted_at < before.accepted_at) | (request.c.id < before.id))
    candidates = select(request.c.id).where(*indexed).order_by(*_NEWEST_FIRST).correlate(None)
    looked_at = candidates.limit(SCAN_LIMIT if others else limit + 1)
    query = (
        requests.RECORDS.where(request.c.id.in_(looked_at), *others).order_by(*_NEWEST_FIRST).limit(limit + 1)
    )
    found = [requests.record(row) for row in connection.execute(query)]
    if len(found) > limit:
        return Page(found[:limit], Cursor(found[limit - 1].accepted_at, found[limit - 1].id))
    edge = candidates.with_only_columns(request.c.accepted_at, request.c.id).offset(SCAN_LIMIT - 1).limit(1)
    last_looked_at = connection.execute(edge).first() if others else None
    return Page(found, Cursor(*last_looked_at) if last_looked_at else None)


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
