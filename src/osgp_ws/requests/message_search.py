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

# None stands for the order in time, which every search ends with.
_SORT_COLUMNS = {
    "modificationTime": None,
    "creationTime": None,
    "id": None,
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
    connection: Connection, caller: str, log_filter: MessageLogFilter
) -> tuple[list[Message], bool]:
    """Returns one numbered page of the messages that the caller may see, and whether another page follows."""
    query = _steps_query(connection, caller, log_filter)
    if log_filter.page < 0:
        raise errors.invalid("Page must not be negative.")
    start = min(log_filter.page, MAX_PAGES) * PAGE_SIZE
    # One more than fits, to learn whether another page follows.
    end = start + PAGE_SIZE + 1
    is_ascending = _is_ascending(log_filter)
    messages = list(islice(_messages(connection, query, end, is_ascending), start, end))
    if messages and log_filter.page >= MAX_PAGES:
        raise errors.invalid(f"Page must be below {MAX_PAGES}: narrow the search, by StartTime or EndTime.")
    return messages[:PAGE_SIZE], len(messages) > PAGE_SIZE


def _messages(
    connection: Connection, query: Select[*tuple[Any, ...]], at_once: int, is_ascending: bool
) -> Iterator[Message]:
    """Yields the messages in the timeline steps that the query finds, reading `at_once` steps at a time."""
    for offset in count(0, at_once):
        rows = connection.execute(query.limit(at_once).offset(offset)).all()
        for at, organisation_name, device_name, device_uid, traces in rows:
            ordered = traces if is_ascending else reversed(traces)
            exchanged = [trace for trace in ordered if trace.direction is not Direction.REMARK]
            for trace in exchanged:
                yield Message(at, organisation_name, without_removal_mark(device_name), device_uid, trace)
        if len(rows) < at_once:
            return


def _is_ascending(log_filter: MessageLogFilter) -> bool:
    return bool(log_filter.sort_by) and log_filter.sort_direction is SortDirectionEnum.ASC


def _conditions_by_table(
    connection: Connection, caller: str, log_filter: MessageLogFilter
) -> dict[Table, list[Condition]]:
    """Returns the conditions on devices and on organisations. Only an ADMIN sees devices it has no right on."""
    calling = organisations.known_caller(connection, caller)
    by_table: dict[Table, list[Condition]] = {}
    if log_filter.device_identification:
        by_table[device] = [matches(connection, device.c.identification, log_filter.device_identification)]
    if log_filter.organisation_identification:
        by_table[organisation] = [
            matches(connection, organisation.c.identification, log_filter.organisation_identification)
        ]
    if calling.function_group is not PlatformFunctionGroup.ADMIN:
        by_table.setdefault(device, []).append(is_held_by(calling))
    return by_table


def _request_ids_if_few(connection: Connection, by_table: dict[Table, list[Condition]]) -> list[int] | None:
    """Returns the ids of the requests that meet the conditions, or None if there are FEW_REQUESTS or more."""
    query = select(request.c.id).limit(FEW_REQUESTS)
    for table, conditions in by_table.items():
        # With a join, SQLite would read every request.
        query = query.where(request.c[f"{table.name}_id"].in_(select(table.c.id).where(*conditions)))
    ids = list(connection.scalars(query))
    return ids if len(ids) < FEW_REQUESTS else None


def _steps_query(
    connection: Connection, caller: str, log_filter: MessageLogFilter
) -> Select[*tuple[Any, ...]]:
    """Builds the sorted query for the timeline steps that hold messages and pass the filter."""
    by_table = _conditions_by_table(connection, caller, log_filter)
    conditions = list(chain(*by_table.values()))
    at: ColumnElement[int] = step.c.at
    ids = _request_ids_if_few(connection, by_table) if by_table else None
    if ids is not None:
        # "+ 0" keeps the planner off the index by time.
        conditions = [step.c.request_id.in_(ids)]
        at = step.c.at + 0
    if log_filter.start_time:
        conditions.append(at >= clock.to_millis(log_filter.start_time))
    if log_filter.end_time:
        conditions.append(at <= clock.to_millis(log_filter.end_time))
    sort_columns = [*_leading_sort_columns(connection, log_filter), at, step.c.id]
    return (
        select(
            step.c.at, organisation.c.identification, *device.c["identification", "device_uid"], step.c.traces
        )
        .select_from(step.join(request).join(device).join(organisation))
        .where(step.c.traces.is_not(None), *conditions)
        .order_by(*(column.asc() if _is_ascending(log_filter) else column.desc() for column in sort_columns))
    )


def _leading_sort_columns(connection: Connection, log_filter: MessageLogFilter) -> list[ColumnElement[Any]]:
    """Returns the column that SortBy puts ahead of the time, as a list that is empty if there is none."""
    if not (log_filter.sort_by and log_filter.sort_direction):
        return []
    if log_filter.sort_by not in _SORT_COLUMNS:
        raise errors.invalid(
            f"SortBy cannot be {log_filter.sort_by[:60]}; use one of {', '.join(_SORT_COLUMNS)}."
        )
    column = _SORT_COLUMNS[log_filter.sort_by]
    if column is None:
        return []
    return [column if is_sqlite(connection) else column.collate("C")]
