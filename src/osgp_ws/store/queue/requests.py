"""Reads the request table: for polls, and for operators."""

from dataclasses import fields
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select, text

from osgp_ws.model.queue.requests import Progress, Request, Step
from osgp_ws.model.queue.states import FailureKind, State
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.queue.notifications import IS_LISTENING
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import IS_HEAD, request, step

_NAMES = {"organisation": organisation.c.identification, "device": device.c.identification}
_FIELDS = [field.name for field in fields(Request)]
RECORDS = (
    select(*(_NAMES[name].label(name) if name in _NAMES else request.c[name] for name in _FIELDS))
    .join(organisation, organisation.c.id == request.c.organisation_id)
    .join(device, device.c.id == request.c.device_id)
)

_POLLED = Prepared(
    select(
        *request.c["id", "correlation_uid", "operation", "state", "attempts", "due_at", "wake_at", "is_head"],
        *request.c["fault", "explanation", "result", "collected_at", "device_id", "organisation_id"],
        *organisation.c["identification", "enabled"],
        IS_LISTENING.label("is_listening"),
    )
    .join(organisation)
    .where(among(request.c.correlation_uid, "uids"))
)
_HEAD = Prepared(
    select(request.c.correlation_uid, request.c.organisation_id).where(
        request.c.device_id == bindparam("device"), text(IS_HEAD)
    )
)
_FINISHED_AT = select(request.c.id, request.c.finished_at).where(among(request.c.id, "ids"))
_ENABLED = select(organisation.c.enabled).where(organisation.c.identification == bindparam("name"))


class Poll(NamedTuple):
    organisation: str
    operation: str
    correlation_uid: str


class PollAnswer(NamedTuple):
    is_disabled: bool
    # None as well for another organisation's request, and for another operation's.
    progress: Progress | None


def poll(connection: Connection, polls: list[Poll]) -> list[PollAnswer]:
    """Answers each poll with its request's progress, if that request is the caller's and of this operation."""
    rows = _POLLED.rows(connection, uids=[one.correlation_uid for one in polls])
    by_poll = {(row.identification, row.operation, row.correlation_uid): row for row in rows}
    answers = []
    for asked in polls:
        row = by_poll.get(asked)
        if row:
            answers.append(PollAnswer(is_disabled=not row.enabled, progress=_progress(connection, row)))
        else:
            is_enabled = connection.scalar(_ENABLED, {"name": asked.organisation})
            answers.append(PollAnswer(is_disabled=is_enabled is False, progress=None))
    return answers


def _progress(connection: Connection, row: AnyRow) -> Progress:
    return Progress(
        id=row.id,
        state=State(row.state),
        attempts=row.attempts,
        due_at=row.due_at,
        wake_at=row.wake_at,
        fault=row.fault,
        explanation=row.explanation,
        result=row.result,
        behind=request_ahead(connection, row),
        awaits_collection=bool(row.is_listening) and row.collected_at is None,
    )


def request_ahead(connection: Connection, row: AnyRow) -> str | None:
    """Returns the UID of the request that this one waits behind, or "" if that is another organisation's."""
    if row.state != State.QUEUED or row.is_head:
        return None
    for head in _HEAD.rows(connection, device=row.device_id):
        return str(head.correlation_uid) if head.organisation_id == row.organisation_id else ""
    return None


def finished_among(connection: Connection, ids: list[int]) -> list[int]:
    return [row.id for row in connection.execute(_FINISHED_AT, {"ids": ids}) if row.finished_at is not None]


def record(row: AnyRow) -> Request:
    failure = FailureKind(row.failure) if row.failure else None
    values = dict(zip(_FIELDS, row, strict=False))
    values.update(state=State(row.state), failure=failure)
    return Request(**values)


def timeline(connection: Connection, request_id: int) -> list[Step]:
    rows = connection.execute(select(step).where(step.c.request_id == request_id).order_by(step.c.id))
    return [Step(row.at, State(row.state), row.attempt, row.note, row.traces) for row in rows]


def waits_behind(connection: Connection, waiting: Request) -> str | None:
    device_id = connection.scalar(select(request.c.device_id).where(request.c.id == waiting.id))
    head: str | None = next((row.correlation_uid for row in _HEAD.rows(connection, device=device_id)), None)
    return head if waiting.state is State.QUEUED and head != waiting.correlation_uid else None
