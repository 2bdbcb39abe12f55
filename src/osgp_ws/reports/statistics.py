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
    minute: Millis
    operation: str
    state: str
    failure: str
    cause: str
    bucket: int
    count: int
    millis: Millis


def counts(connection: Connection, name: str) -> dict[tuple[str, str], int]:
    rows = connection.execute(select(*counter.c["subject", "outcome", "count"]).where(counter.c.name == name))
    return {(subject, outcome): count for subject, outcome, count in rows}


def totals(connection: Connection) -> list[Tally]:
    return [Tally(*row) for row in connection.execute(select(tally).where(tally.c.minute == ALL_TIME))]


def since(connection: Connection, minute: Millis) -> list[Tally]:
    return [Tally(*row) for row in connection.execute(select(tally).where(tally.c.minute >= minute))]


def requests_by_state(connection: Connection, cap: int | None = None) -> dict[State, int]:
    """Those in the table now. Unfinished ones are really counted, up to the cap."""
    found = dict.fromkeys(State, 0)
    finished = (
        select(tally.c.state, func.sum(tally.c["count"]))
        .where(tally.c.minute == ALL_TIME)
        .group_by(tally.c.state)
    )
    purged = counts(connection, PURGED)
    for state, count in connection.execute(finished):
        found[State(state)] = int(count) - purged.get(("request", state), 0)
    for state in found.keys() - FINAL:
        some = select(request.c.state).where(request.c.state == state).limit(cap).subquery()
        found[state] = connection.execute(select(func.count()).select_from(some)).scalar_one()
    return found


def devices_by_protocol(connection: Connection) -> dict[str, int]:
    present = select(device.c.protocol, func.count()).where(device.c.removed_at.is_(None))
    counts = connection.execute(present.group_by(device.c.protocol))
    return {protocol or NO_PROTOCOL_NAME: count for protocol, count in counts}


def notifications_waiting(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(notification.c.deliveries == 0)).scalar_one()
