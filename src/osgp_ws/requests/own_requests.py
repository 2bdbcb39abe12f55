"""What an organisation's client can do with one request of its own: look at it, and cancel it."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from osgp_ws.model import errors
from osgp_ws.model.queue.requests import Caller, why_waiting
from osgp_ws.model.queue.states import CANCELLABLE, FINAL, State
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.queue import requests, transitions
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

# What a client is told of a request.
SUMMARY = (
    *request.c["correlation_uid", "operation", "state", "failure", "fault", "explanation"],
    *request.c["finished_at", "application"],
    device.c.identification.label("device"),
)
_PLACE_IN_QUEUE = request.c["id", "organisation_id", "device_id", "is_head", "attempts", "due_at", "wake_at"]


class OwnRequest(NamedTuple):
    # It has the columns of SUMMARY, and the id.
    row: AnyRow
    # None once it has finished.
    why_waiting: str | None


def get(connection: Connection, organisation: str, correlation_uid: str) -> OwnRequest:
    """Returns a request of this organisation. Another's gets the same refusal as one that does not exist."""
    caller = organisations.known_caller(connection, organisation)
    query = (
        select(*SUMMARY, *_PLACE_IN_QUEUE).join(device).where(request.c.correlation_uid == correlation_uid)
    )
    row = connection.execute(query).first()
    if row is None or row.organisation_id != caller.id:
        raise errors.unknown_correlation_uid()
    if row.state in FINAL:
        return OwnRequest(row, None)
    behind = requests.request_ahead(connection, row)
    return OwnRequest(row, why_waiting(State(row.state), row.attempts, row.due_at, row.wake_at, behind))


def cancel(transaction: Transaction, caller: Caller, correlation_uid: str) -> OwnRequest:
    """Cancels a request of the caller's organisation if it is still waiting, and returns it as it then stands."""
    target = get(transaction.connection, caller.organisation, correlation_uid).row
    queue_row = transitions.lock_request(transaction, target.id)
    if queue_row.state in CANCELLABLE:
        note = f"Cancelled by {caller.actor.name}"
        transitions.cancel_waiting(transaction, [queue_row], note, errors.CANCELLED_BY_CLIENT)
        activity.record(transaction, caller.actor, "cancelled", correlation_uid)
    return get(transaction.connection, caller.organisation, correlation_uid)
