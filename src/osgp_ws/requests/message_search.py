"""The messages exchanged with devices, from the traces in the requests' timelines."""

from collections.abc import Iterator
from itertools import chain, count, islice
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, Table, select

from osgp_ws.model import clock, errors
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import without_removal_mark
from osgp_ws.model.messages.admin import MessageLogFilter, SortDirectionEnum
from osgp_ws.model.messages.devices import PlatformFunctionGroup
from osgp_ws.model.queue.requests import Direction, Trace
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import is_sqlite
from osgp_ws.store.database.patterns import matches
from osgp_ws.store.fleet.selection import is_held_by
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request, step

PAGE_SIZE = 30
# A row holds any number of messages, so a page is found by reading all before it.
MAX_PAGES = 1000
# Up to this many matching requests are looked up and sorted. Among more, the index by time soon finds a page.
FEW_REQUESTS = 5000

Condition = ColumnElement[bool]

_SORT_COLUMNS = {
    **dict.fromkeys(("modificationTime", "creationTime", "id")),
    "deviceIdentification": device.c.identification,
    "organisationIdentification": organisation.c.identification,
}


class Message(NamedTuple):
    # When its attempt ended.
    at: Millis
    organisation: str
    device: str
    device_uid: str | None
    trace: Trace


def find_messages(
    connection: Connection, caller: str, wanted: MessageLogFilter
) -> tuple[list[Message], bool]:
    """One page, and whether another follows."""
    query = _steps(connection, caller, wanted)
    if wanted.page < 0:
        raise errors.invalid("Page must not be negative.")
    start = min(wanted.page, MAX_PAGES) * PAGE_SIZE
    end = start + PAGE_SIZE + 1
    is_ascending = _is_ascending(wanted)
    found = list(islice(_messages(connection, query, end, is_ascending), start, end))
    if found and wanted.page >= MAX_PAGES:
        raise errors.invalid(f"Page must be below {MAX_PAGES}: narrow the search, by StartTime or EndTime.")
    return found[:PAGE_SIZE], len(found) > PAGE_SIZE


def _messages(
    connection: Connection, query: Select[*tuple[Any, ...]], at_once: int, is_ascending: bool
) -> Iterator[Message]:
    for offset in count(0, at_once):
        rows = connection.execute(query.limit(at_once).offset(offset)).all()
        for at, holder, name, uid, traces in rows:
            for trace in traces if is_ascending else reversed(traces):
                if trace.direction is not Direction.REMARK:
                    yield Message(at, holder, without_removal_mark(name), uid, trace)
        if len(rows) < at_once:
            return


def _is_ascending(wanted: MessageLogFilter) -> bool:
    return bool(wanted.sort_by) and wanted.sort_direction is SortDirectionEnum.ASC


def _conditions(
    connection: Connection, caller: str, wanted: MessageLogFilter
) -> dict[Table, list[Condition]]:
    known = organisations.known_caller(connection, caller)
    patterns = ((device, wanted.device_identification), (organisation, wanted.organisation_identification))
    found = {table: [matches(connection, table.c.identification, text)] for table, text in patterns if text}
    if known.function_group is not PlatformFunctionGroup.ADMIN:
        found.setdefault(device, []).append(is_held_by(known))
    return found


def _few_requests(connection: Connection, by_table: dict[Table, list[Condition]]) -> list[int] | None:
    # With a join, SQLite would read every request.
    tests = [request.c[f"{one.name}_id"].in_(select(one.c.id).where(*by_table[one])) for one in by_table]
    ids = list(connection.scalars(select(request.c.id).where(*tests).limit(FEW_REQUESTS)))
    return ids if len(ids) < FEW_REQUESTS else None


def _steps(connection: Connection, caller: str, wanted: MessageLogFilter) -> Select[*tuple[Any, ...]]:
    by_table = _conditions(connection, caller, wanted)
    conditions = list(chain(*by_table.values()))
    at: ColumnElement[int] = step.c.at
    if by_table and (ids := _few_requests(connection, by_table)) is not None:
        # "+ 0" keeps the planner off the index by time.
        conditions = [step.c.request_id.in_(ids)]
        at = step.c.at + 0
    if wanted.start_time:
        conditions.append(at >= clock.to_millis(wanted.start_time))
    if wanted.end_time:
        conditions.append(at <= clock.to_millis(wanted.end_time))
    order = [*_first_order(connection, wanted), at, step.c.id]
    return (
        select(
            step.c.at, organisation.c.identification, *device.c["identification", "device_uid"], step.c.traces
        )
        .select_from(step.join(request).join(device).join(organisation))
        .where(step.c.traces.is_not(None), *conditions)
        .order_by(*(one.asc() if _is_ascending(wanted) else one.desc() for one in order))
    )


def _first_order(connection: Connection, wanted: MessageLogFilter) -> list[ColumnElement[Any]]:
    if not (wanted.sort_by and wanted.sort_direction):
        return []
    if wanted.sort_by not in _SORT_COLUMNS:
        raise errors.invalid(
            f"SortBy cannot be {wanted.sort_by[:60]}; use one of {', '.join(_SORT_COLUMNS)}."
        )
    column = _SORT_COLUMNS[wanted.sort_by]
    if column is None:
        return []
    return [column if is_sqlite(connection) else column.collate("C")]
