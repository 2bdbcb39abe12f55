"""The requests that are ready to start, in their lines. No query here reads more of a line than one turn takes."""

from collections.abc import Callable, Mapping

from sqlalchemy import Connection, bindparam, func, select, text, tuple_

from osgp_ws.model.queue.shares import Line
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.queue import precedence, transitions
from osgp_ws.store.tables.queue import IS_READY, request

# The most requests that one turn starts.
LONGEST_TURN = 256

# Gets the length of each line, and says how many to take of which.
Division = Callable[[Mapping[Line, int]], Mapping[Line, int]]

_LINE = request.c[Line._fields]
_IS_READY = text(IS_READY)
_FIRST = Line(organisation_id=0, protocol="", liveness=0, priority=0)
_page = (
    select(*_LINE)
    .where(_IS_READY, tuple_(*_LINE) >= tuple_(*(bindparam(one.name, type_=one.type) for one in _LINE)))
    .order_by(*_LINE)
    .limit(LONGEST_TURN)
    .subquery()
)
_NEXT_LINES = Prepared(select(*_page.c, func.count().label("length")).group_by(*_page.c).order_by(*_page.c))
_FRONT = Prepared(
    select(
        *transitions.QUEUE_COLUMNS,
        *request.c["protocol", "liveness", "priority", "time_to_live", "expires_at", "payload"],
        *request.c["checkpoint", "checkpoint_at"],
        *precedence.INTENT,
    )
    .where(_IS_READY, *(one == bindparam(one.name) for one in _LINE))
    .order_by(request.c.due_at)
    .limit(bindparam("limit"))
    .with_for_update(skip_locked=True, key_share=True)
)


def lengths(connection: Connection) -> dict[Line, int]:
    """Counts the requests in every line, up to the longest turn.

    It leaps through the index, from one line to the next.
    """
    found: dict[Line, int] = {}
    start = _FIRST
    while True:
        rows = _NEXT_LINES.rows(connection, **start._asdict())
        page = {Line(*row[:-1]): row.length for row in rows}
        found |= page
        if sum(page.values()) < LONGEST_TURN:
            return found
        # The page may have cut its last line short. Unless that fills the page, it is counted again.
        in_order = list(page)
        counted = in_order[-2] if len(in_order) > 1 else in_order[0]
        # Asked for what is greater than a line, SQLite would walk the whole of that line first.
        start = counted._replace(priority=counted.priority + 1)


def take(transaction: Transaction, divide: Division) -> list[AnyRow]:
    """Locks and returns the requests at the front of each line, as many as `divide` gives that line."""
    connection = transaction.connection
    return [
        row
        for line, count in divide(lengths(connection)).items()
        for row in _FRONT.rows(connection, limit=count, **line._asdict())
    ]
