"""Figures for the console and for metrics."""

from dataclasses import dataclass

from sqlalchemy import BigInteger, ColumnElement, Connection, cast, func, select

from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import NO_PROTOCOL_NAME
from osgp_ws.model.queue.states import FINAL, State
from osgp_ws.store.accounts import organisations
from osgp_ws.store.queue.counting import ALL_TIME, PURGED
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import counter, notification, request, tally


@dataclass(slots=True)
class Tally:
    """A tally of the requests that finished alike in one minute: how many, and their total duration."""

    minute: Millis
    operation: str
    state: str
    failure: str
    cause: str
    bucket: int
    count: int
    millis: Millis


@dataclass(slots=True)
class StateCount:
    requests: int
    # The counting stopped there.
    is_capped: bool


def counter_values(connection: Connection, name: str) -> dict[tuple[str, str], int]:
    """Returns the values of one counter, by subject and outcome."""
    rows = connection.execute(select(*counter.c["subject", "outcome", "count"]).where(counter.c.name == name))
    return {(subject, outcome): count for subject, outcome, count in rows}


def totals(connection: Connection) -> list[Tally]:
    """Returns the tallies of all requests that have ever finished."""
    return _tallies(connection, tally.c.minute == ALL_TIME)


def tallies_between(connection: Connection, scope: Scope, first: Millis, last: Millis) -> list[Tally]:
    """Returns the tallies of the scope's requests for each minute from the first to the last."""
    if not scope.is_confined:
        return _tallies(connection, tally.c.minute.between(first, last))
    # Minute by minute, so that the key leads straight to the scope's own rows.
    in_minutes = tally.c.minute.in_(range(first, last + 1, clock.MINUTE))
    return _tallies(connection, in_minutes, tally.c.organisation_id.in_(organisations.ids_within(scope)))


def _tallies(connection: Connection, *conditions: ColumnElement[bool]) -> list[Tally]:
    """Returns these tallies, with those of different organisations added up."""
    alike = tally.c["minute", "operation", "state", "failure", "cause", "bucket"]
    sums = (cast(func.sum(column), BigInteger) for column in tally.c["count", "millis"])
    return [
        Tally(*row) for row in connection.execute(select(*alike, *sums).where(*conditions).group_by(*alike))
    ]


def requests_by_state(
    connection: Connection, scope: Scope, cap: int | None = None
) -> dict[State, StateCount]:
    """Returns how many of the scope's requests the table holds in each state.

    The whole platform's finished ones come from the tallies. All others are really counted, up to the cap.
    """
    tallied = {} if scope.is_confined else _finished_by_state(connection)
    counted = [state for state in State if state not in tallied]
    counts = connection.execute(select(*(_count(scope, state, cap) for state in counted))).one()
    by_state = {state: StateCount(count, is_capped=False) for state, count in tallied.items()}
    for state, count in zip(counted, counts, strict=True):
        by_state[state] = StateCount(count, is_capped=count == cap)
    return {state: by_state[state] for state in State}


def _count(scope: Scope, state: State, cap: int | None) -> ColumnElement[int]:
    in_state = select(request.c.state).where(request.c.state == state)
    if scope.is_confined:
        in_state = in_state.where(request.c.organisation_id.in_(organisations.ids_within(scope)))
    return select(func.count()).select_from(in_state.limit(cap).subquery()).scalar_subquery()


def _finished_by_state(connection: Connection) -> dict[State, int]:
    """Returns the number of finished requests in each state: all that were tallied, less those that were purged."""
    query = (
        select(tally.c.state, func.sum(tally.c["count"]))
        .where(tally.c.minute == ALL_TIME)
        .group_by(tally.c.state)
    )
    by_state = dict.fromkeys(FINAL, 0)
    purged = counter_values(connection, PURGED)
    for state, count in connection.execute(query):
        by_state[State(state)] = int(count) - purged.get(("request", state), 0)
    return by_state


def devices_by_protocol(connection: Connection) -> dict[str, int]:
    present = select(device.c.protocol, func.count()).where(device.c.removed_at.is_(None))
    counts = connection.execute(present.group_by(device.c.protocol))
    return {protocol or NO_PROTOCOL_NAME: count for protocol, count in counts}


def notifications_waiting(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(notification.c.deliveries == 0)).scalar_one()
