"""The requests that a rollout's members wait on: how they ended, and ending them early."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Text, exists, func, select, text, type_coerce, update

from osgp_ws.model import errors
from osgp_ws.model.clock import Millis
from osgp_ws.model.queue.states import State
from osgp_ws.rollout.model import Member, MemberState, Rollout
from osgp_ws.rollout.rollouts import MEMBER_FIELDS, SELECT_MEMBERS, member_from_row
from osgp_ws.rollout.tables import IS_UNDER_WAY, member
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue import transitions
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import IS_HEAD, request, step


class StepResult(NamedTuple):
    """What has become of the request that a member waits on, and of its device."""

    # None if the request has been deleted, which only a finished one can be.
    request_id: int | None
    state: str | None
    maybe_sent: bool | None
    explanation: str | None
    result: str | None
    finished_at: Millis | None
    # A registration after this follows from the request.
    restarted_at: Millis | None
    protocol: str
    registered_at: Millis | None
    # As stored, and read later, so that a damaged value fails one device and not the turn.
    relays: str | None
    firmware_update: str | None


def answered(
    connection: Connection, number: int, states: Sequence[MemberState], limit: int | None
) -> list[tuple[Member, StepResult]]:
    """Returns the rollout's members in these states whose request has finished, each with how it ended."""
    last_attempt_at = select(func.max(step.c.at)).where(
        step.c.request_id == request.c.id, step.c.state == State.RUNNING
    )
    # A request with no checkpoint has not restarted its device, unless an earlier release sent it.
    restarted_at = func.coalesce(request.c.checkpoint_at, last_attempt_at.scalar_subquery())
    # In the order of StepResult's fields.
    result_columns = (
        *request.c["id", "state", "maybe_sent", "explanation", "result", "finished_at"],
        restarted_at,
        *device.c["protocol", "registered_at"],
        type_coerce(device.c.relays, Text),
        type_coerce(device.c.firmware_update, Text),
    )
    is_deleted_or_finished = request.c.id.is_(None) | request.c.finished_at.is_not(None)
    query = (
        SELECT_MEMBERS.add_columns(*result_columns)
        .select_from(member.join(device).outerjoin(request, request.c.correlation_uid == member.c.request))
        .where(member.c.rollout_id == number, member.c.state.in_(states), is_deleted_or_finished)
        .order_by(None)
    )
    rows = connection.execute(query.limit(limit))
    return [(member_from_row(row), StepResult(*row[len(MEMBER_FIELDS) :])) for row in rows]


def withdraw_unsent(transaction: Transaction, stopped: Rollout, *, is_undoing: bool, why: str = "") -> None:
    """Cancels the rollout's changes that have not left yet, and makes their members pending again.

    `is_undoing` chooses between the requests of its undo and those of the change itself.
    """
    is_setting = (
        member.c.rollout_id == stopped.id,
        member.c.state == MemberState.SETTING,
        member.c.is_undoing == is_undoing,
    )
    members_by_request = {row.request: row for row in transaction.execute(select(member).where(*is_setting))}
    devices.lock(transaction, [row.device_id for row in members_by_request.values()])
    query = (
        select(*transitions.QUEUE_COLUMNS)
        .where(request.c.correlation_uid.in_(members_by_request))
        .with_for_update(key_share=True)
    )
    unsent = [
        queued
        for queued in transaction.execute(query)
        if queued.state == State.QUEUED and not queued.maybe_sent
    ]
    if unsent:
        transitions.cancel_waiting(
            transaction, unsent, f"Withdrawn: rollout {stopped.id} is {why or stopped.state}"
        )
        withdrawn = member.c.id.in_([members_by_request[queued.correlation_uid].id for queued in unsent])
        transaction.execute(update(member).where(withdrawn).values(state=MemberState.PENDING, request=None))


def give_up_behind_failing(transaction: Transaction, longest_wait: Millis) -> None:
    """Fails the rollouts' requests that have waited this long behind another, which the device does not answer."""
    query = _blocked_requests(transaction.now, longest_wait)
    device_ids = [row.device_id for row in transaction.execute(query)]
    if not device_ids:
        return
    devices.lock(transaction, device_ids)
    moves = []
    # Read again, since they may have moved before their devices were locked.
    for blocked in transaction.execute(query.where(device.c.id.in_(device_ids))).all():
        note = f"It waited {longest_wait / 1000:g} s behind a request that the device does not answer. {blocked.cause}"
        outcome = transitions.result_columns(transitions.failure_while_waiting(blocked), errors.EXPIRED, note)
        moves.append(transitions.Move(blocked, State.FAILED, note, outcome))
    transitions.move(transaction, moves)


def _blocked_requests(now: Millis, longest_wait: Millis) -> Any:
    """Returns the query for the rollouts' requests that have waited this long behind a failing one.

    Their device has been silent for as long, and is not rebooting. `cause` explains the failing request.
    """
    since = now - longest_wait
    head = request.alias("head")
    is_failing_head = (
        head.c.device_id == request.c.device_id,
        text(f"head.{IS_HEAD}"),
        head.c.explanation.is_not(None),
    )
    rollout_requests = select(member.c.request).where(text(IS_UNDER_WAY))
    return (
        select(*transitions.QUEUE_COLUMNS, select(head.c.explanation).where(*is_failing_head).label("cause"))
        .join(device)
        .where(
            request.c.correlation_uid.in_(rollout_requests),
            ~request.c.is_head,
            request.c.finished_at.is_(None),
        )
        # The "+ 0" keeps the database from choosing an index on that column.
        .where(request.c.accepted_at + 0 <= since, func.coalesce(device.c.last_contact_at, 0) <= since)
        .where(func.coalesce(device.c.rebooting_until, 0) <= now, exists().where(*is_failing_head))
    )
