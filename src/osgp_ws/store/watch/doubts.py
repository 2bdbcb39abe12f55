"""When a device whose lights are in doubt is asked how they stand: once for each doubt, and never in vain."""

from sqlalchemy import exists, select, text

from osgp_ws.model import clock, evidence
from osgp_ws.model.clock import Millis
from osgp_ws.model.devices import DeviceProtocol
from osgp_ws.model.evidence import Known, Source
from osgp_ws.store.database import tables
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.tables import request
from osgp_ws.store.fleet.relays import Knowledge

# Time for an event to come and settle it, which spares the question.
_FOR_AN_EVENT = 5 * clock.SECOND
# A controller's events have to be fetched first.
_FOR_A_VISIT = 10 * clock.SECOND
# The device goes by its own clock and its own sums for the sun.
_FOR_A_MOMENT = 5 * clock.MINUTE


def when_to_ask(transaction: Transaction, row: AnyRow, known: Knowledge, patience: Millis) -> Millis | None:
    """None if there is nothing to ask. `patience` is how long lights may be wrong before an alarm."""
    # One that was imported and has never spoken to us may still be GXF's to call.
    if not row.has_been_in_contact or evidence.is_away(known.evidence, known.contacts):
        return None
    asked_at = row.lights_asked_at or 0
    times = [
        (state.at or 0) + _wait(state, row.protocol, patience)
        for state in known.lights.values()
        if state.is_in_doubt and (state.at or 0) >= asked_at
    ]
    if not times:
        return None
    if min(times) <= transaction.now and _is_failing(transaction, row.id):
        return transaction.now + _FOR_AN_EVENT
    return min(times)


def _wait(state: Known, protocol: str, patience: Millis) -> Millis:
    if state.source is Source.SCHEDULE:
        return min(_FOR_A_MOMENT, patience // 2)
    return _FOR_A_VISIT if protocol == DeviceProtocol.IEC61850 else _FOR_AN_EVENT


def _is_failing(transaction: Transaction, device_id: int) -> bool:
    """Whether a request is being tried again and again, which will show if the device is there."""
    its_head = (request.c.device_id == device_id, text(tables.IS_HEAD), request.c.explanation.is_not(None))
    return bool(transaction.connection.scalar(select(exists().where(*its_head))))
