"""When a device whose lights are in doubt is asked how they stand, and when it is left in peace."""

from sqlalchemy import exists, func, select

from osgp_ws import operations
from osgp_ws.model import clock, evidence
from osgp_ws.model.clock import Millis
from osgp_ws.model.devices import DeviceProtocol
from osgp_ws.model.evidence import Known, Source
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.tables import request
from osgp_ws.store.fleet.relays import Knowledge

# Time for an event to come and settle it, which spares the question.
_FOR_AN_EVENT = 5 * clock.SECOND
# A controller's events have to be fetched first.
_FOR_A_VISIT = 10 * clock.SECOND
# The device goes by its own clock and its own sums for the sun.
_FOR_A_MOMENT = 5 * clock.MINUTE
FOR_AN_ANSWER = 30 * clock.SECOND


def when_to_ask(transaction: Transaction, row: AnyRow, known: Knowledge, patience: Millis) -> Millis | None:
    """None if there is nothing to ask. `patience` is how long lights may be wrong before an alarm."""
    # One that was imported and has never spoken to us may still be GXF's to call.
    if not row.has_been_in_contact or evidence.is_away(known.evidence, known.contacts):
        return None
    times = [_time_for(state, row, patience) for state in known.lights.values() if state.is_in_doubt]
    if not times:
        return None
    if min(times) <= transaction.now and _is_pointless(transaction, row.id):
        return transaction.now + _FOR_AN_EVENT
    return min(times)


def _time_for(state: Known, row: AnyRow, patience: Millis) -> Millis:
    doubt_at: Millis = state.at or 0
    asked_at: Millis = row.lights_asked_at or 0
    if asked_at <= doubt_at:
        return doubt_at + _wait(state, row.protocol, patience)
    # A question that has not settled it is repeated at ever longer intervals.
    return asked_at + max(FOR_AN_ANSWER, 3 * (asked_at - doubt_at))


def _wait(state: Known, protocol: str, patience: Millis) -> Millis:
    if state.source is Source.SCHEDULE:
        return min(_FOR_A_MOMENT, patience // 2)
    return _FOR_A_VISIT if protocol == DeviceProtocol.IEC61850 else _FOR_AN_EVENT


def _is_pointless(transaction: Transaction, device_id: int) -> bool:
    """While our last question waits, or a request is being tried again, which will show if the device is there."""
    # Through a function, so that the index on the device is used, and not the one on the operation.
    is_question = func.trim(request.c.operation).in_(operations.GIVING_WAY)
    is_failing = request.c.is_head & request.c.explanation.is_not(None)
    unfinished = (request.c.device_id == device_id, request.c.finished_at.is_(None))
    return bool(transaction.connection.scalar(select(exists().where(*unfinished, is_question | is_failing))))
