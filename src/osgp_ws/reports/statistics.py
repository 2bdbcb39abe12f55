"""Figures for the console and for metrics."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import NO_PROTOCOL_NAME
from osgp_ws.model.queue.states import FINAL, State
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


def counter_values(connection: Connection, name: str) -> dict[tuple[str, str], int]:
    """Returns the values of one counter, by subject and outcome."""
    rows = connection.execute(select(*counter.c["subject", "outcome", "count"]).where(counter.c.name == name))
    return {(subject, outcome): count for subject, outcome, count in rows}


def totals(connection: Connection) -> list[Tally]:
    """Returns the tallies of all requests that have ever finished."""
    return [Tally(*row) for row in connection.execute(select(tally).where(tally.c.minute == ALL_TIME))]


def tallies_since(connection: Connection, minute: Millis) -> list[Tally]:
    """Returns the tallies of each minute from this one on."""
    return [Tally(*row) for row in connection.execute(select(tally).where(tally.c.minute >= minute))]


def requests_by_state(connection: Connection, cap: int | None = None) -> dict[State, int]:
    """Returns how many requests the table holds in each state.

    Finished ones come from the tallies, less those that were purged. Unfinished ones are really counted, up
    to the cap for each state.
    """
    by_state = dict.fromkeys(State, 0)
    finished = (
        select(tally.c.state, func.sum(tally.c["count"]))
        .where(tally.c.minute == ALL_TIME)
        .group_by(tally.c.state)
    )
    purged = counter_values(connection, PURGED)
    for state, count in connection.execute(finished):
        by_state[State(state)] = int(count) - purged.get(("request", state), 0)
    for state in by_state.keys() - FINAL:
        capped = select(request.c.state).where(request.c.state == state).limit(cap).subquery()
        by_state[state] = connection.execute(select(func.count()).select_from(capped)).scalar_one()
    return by_state


def devices_by_protocol(connection: Connection) -> dict[str, int]:
    present = select(device.c.protocol, func.count()).where(device.c.removed_at.is_(None))
    counts = connection.execute(present.group_by(device.c.protocol))
    return {protocol or NO_PROTOCOL_NAME: count for protocol, count in counts}


def notifications_waiting(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(notification.c.deliveries == 0)).scalar_one()
