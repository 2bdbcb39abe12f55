"""When a device whose lights are in doubt is asked how they stand, and when it is left in peace."""

from sqlalchemy import Connection, bindparam, exists, func, select, update

from osgp_ws import operations
from osgp_ws.lighting import relays
from osgp_ws.lighting.relays import RelayKnowledge
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.lighting import evidence
from osgp_ws.model.lighting.evidence import RelayAssessment, Source
from osgp_ws.protocols import definition_of
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

# What `when_to_ask` needs to know of a device.
COLUMNS = device.c["id", "protocol", "has_been_in_contact", "lights_asked_at"]

# Time for an event to come and settle it, which spares the question.
_FOR_AN_EVENT = 5 * clock.SECOND
# A controller's events have to be fetched first.
_FOR_AN_EVENT_POLL = 10 * clock.SECOND
# The device goes by its own clock and its own sums for the sun.
_FOR_A_MOMENT = 5 * clock.MINUTE
_FOR_AN_ANSWER = 30 * clock.SECOND
_SAVE = update(device).where(device.c.id == bindparam("row_id"))


def when_to_ask(row: AnyRow, known: RelayKnowledge, allowed_mismatch: Millis) -> Millis | None:
    """Returns when to ask the device how its lights stand, or none if there is nothing to ask.

    `allowed_mismatch` is how long lights may be wrong before an alarm.
    """
    # One that was imported and has never spoken to us may still be GXF's to call.
    if not row.has_been_in_contact or evidence.is_away(known.evidence, known.contacts):
        return None
    times = [_time_for(state, row, allowed_mismatch) for state in known.lights.values() if state.is_in_doubt]
    return min(times, default=None)


def _time_for(state: RelayAssessment, row: AnyRow, allowed_mismatch: Millis) -> Millis:
    """Returns when to ask about one relay that is in doubt."""
    doubt_at: Millis = state.at or 0
    asked_at: Millis = row.lights_asked_at or 0
    if asked_at > doubt_at:
        # A question that has not settled it is repeated at ever longer intervals.
        return asked_at + max(_FOR_AN_ANSWER, 3 * (asked_at - doubt_at))
    if state.source is Source.SCHEDULE:
        return doubt_at + min(_FOR_A_MOMENT, allowed_mismatch // 2)
    return doubt_at + (_FOR_AN_EVENT_POLL if definition_of(row.protocol).has_polled_events else _FOR_AN_EVENT)


def are_due(connection: Connection) -> bool:
    return bool(connection.scalar(select(exists().where(device.c.lights_ask_at <= read_clock(connection)))))


def take_due(transaction: Transaction, most: int, allowed_mismatch: Millis) -> list[int]:
    """Returns the ids of the devices to ask now, longest due first, and plans when each is looked at again."""
    now = transaction.now
    to_ask = []
    rows = []
    due = select(device.c.id).where(device.c.lights_ask_at <= now).order_by(device.c.lights_ask_at)
    ids = list(transaction.connection.scalars(due.limit(most)))
    devices.lock(transaction, ids)
    knowledge = relays.of_devices(transaction.connection, ids)
    for row in transaction.execute(select(*COLUMNS).where(device.c.id.in_(ids))).all():
        asked_at = row.lights_asked_at
        ask_at = when_to_ask(row, knowledge[row.id], allowed_mismatch)
        if ask_at is not None and ask_at <= now:
            ask_at = now + _FOR_AN_ANSWER
            if not _is_asking_pointless(transaction.connection, row.id):
                asked_at = now
                to_ask.append(row.id)
        rows.append({"row_id": row.id, "lights_ask_at": ask_at, "lights_asked_at": asked_at})
    if rows:
        transaction.execute(_SAVE, rows)
    return to_ask


def _is_asking_pointless(connection: Connection, device_id: int) -> bool:
    """Whether our last question still waits, or a request is being tried again.

    Either will show if the device is there.
    """
    # Through a function, so that the index on the device is used, and not the one on the operation.
    is_question = func.trim(request.c.operation).in_(operations.GIVING_WAY)
    is_failing = request.c.is_head & request.c.explanation.is_not(None)
    unfinished = (request.c.device_id == device_id, request.c.finished_at.is_(None))
    return bool(connection.scalar(select(exists().where(*unfinished, is_question | is_failing))))
