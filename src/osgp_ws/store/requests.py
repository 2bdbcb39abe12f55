"""Reads the request table: for polls, and for operators."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, bindparam, select, text

from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.requests import Progress, Request, Step
from osgp_ws.model.states import FailureKind, State
from osgp_ws.store import tables
from osgp_ws.store.database import AnyRow
from osgp_ws.store.tables import device, organisation, request, step

_NAMES = {"organisation": organisation.c.identification, "device": device.c.identification}
_FIELDS = [field.name for field in fields(Request)]
RECORDS = (
    select(*(_NAMES[name].label(name) if name in _NAMES else request.c[name] for name in _FIELDS))
    .join(organisation, organisation.c.id == request.c.organisation_id)
    .join(device, device.c.id == request.c.device_id)
)

_POLLED = (
    select(
        *request.c["id", "correlation_uid", "operation", "state", "attempts", "due_at", "wake_at", "is_head"],
        *request.c["fault", "explanation", "result", "collected_at", "device_id", "organisation_id"],
        *organisation.c["identification", "enabled", "notification_url"],
    )
    .join(organisation)
    .where(request.c.correlation_uid.in_(bindparam("uids", expanding=True)))
)
_HEAD = select(request.c.correlation_uid, request.c.organisation_id).where(
    request.c.device_id == bindparam("device"), text(tables.IS_HEAD)
)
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
    rows = connection.execute(_POLLED, {"uids": [one.correlation_uid for one in polls]})
    found = {(row.identification, row.operation, row.correlation_uid): row for row in rows}
    return [
        PollAnswer(not row.enabled, _progress(connection, row))
        if (row := found.get(one))
        else PollAnswer(connection.scalar(_ENABLED, {"name": one.organisation}) is False, None)
        for one in polls
    ]


def _progress(connection: Connection, row: AnyRow) -> Progress:
    behind = None
    is_behind = row.state == State.QUEUED and not row.is_head
    if is_behind and (head := connection.execute(_HEAD, {"device": row.device_id}).first()):
        behind = head.correlation_uid if head.organisation_id == row.organisation_id else ""
    return Progress(
        row.id,
        State(row.state),
        row.attempts,
        row.due_at,
        row.wake_at,
        row.fault,
        row.explanation,
        row.result,
        behind,
        row.notification_url is not None and row.collected_at is None,
    )


def finished_among(connection: Connection, ids: list[int]) -> list[int]:
    query = select(request.c.id, request.c.finished_at).where(
        request.c.id.in_(bindparam("ids", expanding=True))
    )
    return [
        row.id
        for start in range(0, len(ids), 500)
        for row in connection.execute(query, {"ids": ids[start : start + 500]})
        if row.finished_at is not None
    ]


@dataclass(frozen=True, slots=True)
class Filter:
    state: State | None = None
    organisation: str | None = None
    device: str | None = None
    operation: str | None = None
    correlation_uid: str | None = None
    since: Millis | None = None
    until: Millis | None = None

    def condition(self) -> ColumnElement[bool]:
        wanted = [
            (self.state, request.c.state == self.state),
            (self.organisation, request.c.organisation_id == _id_of(organisation, self.organisation)),
            (self.device, request.c.device_id == _id_of(device, self.device)),
            (self.operation, request.c.operation == self.operation),
            (self.correlation_uid, request.c.correlation_uid == self.correlation_uid),
            (self.since, request.c.accepted_at >= (self.since or 0)),
            (self.until, request.c.accepted_at <= (self.until or 0)),
        ]
        return and_(True, *(condition for value, condition in wanted if value is not None))


def _id_of(table: Any, identification: str | None) -> Any:
    named = table.alias()
    return select(named.c.id).where(named.c.identification == identification).scalar_subquery()


def record(row: AnyRow) -> Request:
    failure = FailureKind(row.failure) if row.failure else None
    values = dict(zip(_FIELDS, row, strict=False))
    values.update(state=State(row.state), failure=failure)
    return Request(**values)


def newest(
    connection: Connection, wanted: Filter, limit: int | None, before: int | None = None
) -> list[Request]:
    query = RECORDS.where(wanted.condition()).order_by(request.c.id.desc()).limit(limit)
    return [
        record(row) for row in connection.execute(query.where(request.c.id < before) if before else query)
    ]


def get(connection: Connection, correlation_uid: str) -> Request:
    if row := connection.execute(RECORDS.where(request.c.correlation_uid == correlation_uid)).first():
        return record(row)
    raise Problem(f"there is no request {correlation_uid!r}")


def timeline(connection: Connection, request_id: int) -> list[Step]:
    rows = connection.execute(select(step).where(step.c.request_id == request_id).order_by(step.c.id))
    return [Step(row.at, State(row.state), row.attempt, row.note, row.traces) for row in rows]


def waits_behind(connection: Connection, waiting: Request) -> str | None:
    device_id = connection.scalar(select(request.c.device_id).where(request.c.id == waiting.id))
    head: str | None = connection.scalar(_HEAD, {"device": device_id})
    return head if waiting.state is State.QUEUED and head != waiting.correlation_uid else None
