"""What an operator can do with one request: cancel it, have it made again, or make a new one."""

from dataclasses import replace
from typing import Any

from sqlalchemy import func, select

from osgp_ws import operations
from osgp_ws.lighting import staleness
from osgp_ws.lighting.staleness import Switch
from osgp_ws.model import errors, stored
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import Problem, Refusal
from osgp_ws.model.queue.intents import Intent, Outdated
from osgp_ws.model.queue.requests import Caller, Command, Submission
from osgp_ws.model.queue.states import CANCELLABLE, RETRYABLE, State
from osgp_ws.requests import request_search
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices, visibility
from osgp_ws.store.queue import precedence, transitions
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.queue.transitions import cancel_waiting
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request


def cancel(transaction: Transaction, actor: Actor, correlation_uid: str) -> None:
    """Cancels a request that is waiting, and records who did so. Raises Problem if it is in another state."""
    target = request_search.get(transaction.connection, actor.scope, correlation_uid)
    queue_row = transitions.lock_request(transaction, target.id)
    if queue_row.state not in CANCELLABLE:
        raise Problem(f"only a waiting request can be cancelled, and this one is in state {queue_row.state}")
    cancel_waiting(transaction, [queue_row], f"Cancelled by {actor.name}")
    activity.record(transaction, actor, "cancelled", correlation_uid, organisations=[target.organisation])


def retry(
    transaction: Transaction, actor: Actor, intake: Intake, correlation_uid: str, *, force: bool = False
) -> str:
    """Makes a failed or cancelled request again. Returns the new UID.

    The new request passes the same checks as any other. It keeps the intent of the one that it repeats, so it
    is refused if something newer has come since. Only a forced one is a new intent.
    """
    original = request_search.get(transaction.connection, actor.scope, correlation_uid)
    if original.state not in RETRYABLE:
        raise Problem(
            f"only a failed or cancelled request can be retried, and this one is in state {original.state}"
        )
    devices.lock(transaction, names=[original.device])
    query = select(*request.c["device_id", "scheduled_at", "time_to_live"], *precedence.INTENT)
    row = transaction.execute(query.where(request.c.id == original.id)).one()
    command: Any = stored.load(operations.BY_NAME[original.operation].request, original.payload)
    intent = None if force else precedence.intent_of(row)
    if intent:
        _check_still_wanted(transaction, intake, row.device_id, command, intent)
    scheduled_time_has_passed = row.scheduled_at is not None and row.intent_at <= transaction.now
    if scheduled_time_has_passed:
        command = replace(command, scheduled_time=None)
    submission = Submission(
        Caller(original.organisation, actor.name, "osgp-ws"),
        command,
        priority=original.priority,
        time_to_live=row.time_to_live,
        retry_of=correlation_uid,
        intent=intent,
    )
    new_uid = _submit(transaction, intake, submission)
    activity.record(transaction, actor, "retried", correlation_uid, organisations=[original.organisation])
    return new_uid


def _check_still_wanted(
    transaction: Transaction, intake: Intake, device_id: int, command: Command, intent: Intent
) -> None:
    """Raises Outdated if the command has been repeated already, or something newer has come since its intent."""
    connection = transaction.connection
    operation = operations.of(command)
    protocol = connection.execute(select(device.c.protocol).where(device.c.id == device_id)).scalar_one()
    translation = intake.translations.get(protocol)
    if translation is None:
        # Acceptance refuses it, and says why.
        return
    query = select(request.c.correlation_uid, request.c.state, *precedence.INTENT).where(
        request.c.device_id == device_id,
        # Through a function, so that the index on the device is used, and not the one on the operation.
        func.trim(request.c.operation) == operation.name,
        request.c.state.not_in(RETRYABLE),
        intent.at <= precedence.INTENT_AT,
    )
    # What sets nothing, such as a reading or a reboot, has been done by any later one of its kind.
    sets_nothing = not operation.subjects(command, translation)
    for other in connection.execute(query).all():
        is_later = precedence.intent_of(other) > intent and other.state != State.SCHEDULED
        if precedence.intent_of(other) == intent or (sets_nothing and is_later):
            raise Outdated.by_requests([other.correlation_uid])
    precedence_check = precedence.PrecedenceCheck(connection, translation, device_id, intent, transaction.now)
    precedence_check.check(command, counts_waiting=True)
    switching = operation.switches(command)
    if switching:
        staleness.check(connection, Switch(device_id, switching, intent.at, transaction.now, intake.settings))


def submit_for_operator(
    transaction: Transaction, actor: Actor, intake: Intake, command: Command, action: str
) -> str:
    """Submits an operator's command, and records it in the activity as `action`. Returns the request's UID.

    It is made on behalf of an organisation in the actor's scope that has the right to it, the owner by preference.
    """
    operation = operations.of(command)
    target = visibility.get(transaction.connection, actor.scope, command.device_identification)
    organisation = actor.scope.holder(operation.permission, target.rights)
    if organisation is None:
        of_whom = " of yours" if actor.scope.is_confined else ""
        raise errors.technical(f"No organisation{of_whom} has the right to {operation.name}.")
    uid = _submit(transaction, intake, Submission(Caller(organisation, actor.name, "osgp-ws"), command))
    activity.record(transaction, actor, action, uid, organisations=[organisation])
    return uid


def _submit(transaction: Transaction, intake: Intake, submission: Submission) -> str:
    """Returns the UID of the accepted request, or raises its refusal."""
    (answer,) = intake(transaction, [submission])
    if isinstance(answer, Refusal):
        raise answer
    return answer
