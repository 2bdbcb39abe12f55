"""Accepts requests: checks them and stores them, many to a commit."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from sqlalchemy import Connection, bindparam, exists, func, insert, select, text

from osgp_ws import operations
from osgp_ws.model import clock, errors, stored
from osgp_ws.model.accounts import rights
from osgp_ws.model.errors import Refusal
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, NO_PROTOCOL
from osgp_ws.model.fleet.keys import PlatformKey
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue.intents import Intent
from osgp_ws.model.queue.requests import Submission, correlation_uid
from osgp_ws.model.queue.states import State
from osgp_ws.model.steady_time import TOLERANCE
from osgp_ws.operations.declaration import Operation, RuleContext
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.settings import Settings
from osgp_ws.store.accounts.field_changes import record_change
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import AtOnce, Prepared
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.fleet.liveness import liveness_at
from osgp_ws.store.queue import counting, feed, notifications, transitions, urgency
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import IS_HEAD, request

_ORGANISATIONS = Prepared(
    select(
        organisation.c.id, organisation.c.identification, organisation.c.enabled, organisation.c.backlog
    ).where(among(organisation.c.identification, "names"))
)
_DEVICES = Prepared(
    select(
        device.c.id,
        device.c.identification,
        device.c.busy_until,
        *devices.ACCESS_COLUMNS,
        liveness_at(bindparam("now", type_=request.c.due_at.type)).label("liveness"),
        select(func.max(request.c.stamp)).where(request.c.device_id == device.c.id).label("last_stamp"),
        exists().where(request.c.device_id == device.c.id, text(IS_HEAD)).label("has_head"),
    ).where(among(device.c.identification, "names"))
)
_WITH_KEY = select(request.c.correlation_uid, request.c.operation, request.c.payload).where(
    request.c.organisation_id == bindparam("organisation"), request.c.idempotency_key == bindparam("key")
)
_INSERT = AtOnce(insert(request))
_INSERTED = Prepared(select(*transitions.QUEUE_COLUMNS).where(among(request.c.correlation_uid, "uids")))

_FIRST_NOTE = {
    State.QUEUED: "Accepted",
    State.SCHEDULED: "Accepted for later",
    State.SUCCEEDED: "Accepted and stored; the device has no part in it",
}


@dataclass(frozen=True, eq=False)
class Intake:
    settings: Settings
    translations: Mapping[str, Translation]
    # Whether a firmware file is for another model than a device's. It gets the identification and the path.
    is_for_other_model: Callable[[Connection, str, str], bool]

    def __call__(self, transaction: Transaction, submissions: list[Submission]) -> list[str | Refusal]:
        """Checks and stores the submissions, and returns a correlation UID or a refusal for each."""
        batch = _Batch(self, transaction, submissions)
        answers: list[str | Refusal] = []
        for submission in submissions:
            try:
                answers.append(batch.admit(submission))
            except Refusal as refusal:
                answers.append(refusal)
        batch.store()
        return answers


class _Batch:
    def __init__(self, intake: Intake, transaction: Transaction, submissions: list[Submission]) -> None:
        self._settings = intake.settings
        self._translations = intake.translations
        self._is_for_other_model = intake.is_for_other_model
        self._transaction = transaction
        names = list({one.command.device_identification for one in submissions})
        callers = list({one.caller.organisation for one in submissions})
        devices.lock(transaction, names=names)
        self._devices = self._by_identification(_DEVICES, names)
        self._organisations = self._by_identification(_ORGANISATIONS, callers)
        self._groups = devices.groups(transaction.connection, [row.id for row in self._devices.values()])
        self._last_stamps = {row.id: row.last_stamp or 0 for row in self._devices.values()}
        self._with_head = {row.id for row in self._devices.values() if row.has_head}
        self._added: Counter[int] = Counter()
        self._keys: dict[tuple[int, str], tuple[str, str, str]] = {}
        self._rows: list[dict[str, Any]] = []

    def _by_identification(self, query: Prepared, names: list[str]) -> dict[str, AnyRow]:
        rows = query.rows(self._transaction.connection, names=names, now=self._transaction.now)
        return {row.identification: row for row in rows}

    def admit(self, submission: Submission) -> str:
        """Checks one submission and adds its row to the batch. Returns its correlation UID, or raises a Refusal."""
        operation = operations.of(submission.command)
        name = submission.command.device_identification
        caller = self._organisations.get(submission.caller.organisation)
        device_row = self._devices.get(name)
        payload = stored.dump(submission.command)
        if caller and caller.enabled:
            earlier_uid = self._same_as_earlier(caller.id, submission, payload)
            if earlier_uid:
                return earlier_uid
        rights.check(
            operation.permission,
            submission.caller.organisation,
            caller.enabled if caller else None,
            name,
            devices.access_facts(device_row) if device_row else None,
            self._groups[device_row.id, caller.id] if device_row and caller else (),
        )
        assert caller
        assert device_row
        if operation.edit:
            record = devices.get(self._transaction.connection, name)
            values = operation.edit(
                record, submission.command, partial(devices.find, self._transaction.connection)
            )
            devices.save(self._transaction, record.id, values)
            record_change(
                self._transaction,
                submission.caller.actor,
                "changed device",
                name,
                values,
                [caller.identification],
            )
            # Later submissions in this batch must be checked against the change.
            self._devices |= self._by_identification(_DEVICES, [name])
        elif device_row.device_type == LIGHT_SENSOR and device_row.protocol == NO_PROTOCOL:
            raise operation.unsupported("OSGP_CORE")
        else:
            context = RuleContext(
                self._settings,
                definition_of(device_row.protocol),
                self._platform_keys,
                partial(self._relays, name),
                partial(self._is_for_other_model, self._transaction.connection, name),
            )
            operation.check(submission.command, context, self._translations.get(device_row.protocol))
            if caller.backlog + self._added[caller.id] >= self._settings.max_backlog:
                raise errors.BacklogFull(self._settings.max_backlog)
            self._added[caller.id] += 1
        row = self._row(operation, submission, caller, device_row) | {"payload": payload}
        self._rows.append(row)
        if submission.idempotency_key:
            self._keys[caller.id, submission.idempotency_key] = (
                row["correlation_uid"],
                operation.name,
                payload,
            )
        return str(row["correlation_uid"])

    def _same_as_earlier(self, organisation_id: int, submission: Submission, payload: str) -> str | None:
        """Returns the UID of the request that has used this Idempotency-Key, if there is one."""
        key = submission.idempotency_key
        if not key:
            return None
        earlier = (
            self._keys.get((organisation_id, key))
            or self._transaction.execute(_WITH_KEY, {"organisation": organisation_id, "key": key}).first()
        )
        if earlier and tuple(earlier[1:]) != (operations.of(submission.command).name, payload):
            raise errors.invalid("This Idempotency-Key was used before, for a different request.")
        return earlier[0] if earlier else None

    def _relays(self, name: str) -> list[RelayMap]:
        device_row = devices.get(self._transaction.connection, name)
        return assumed_relays(device_row)

    def _platform_keys(self) -> Iterable[PlatformKey]:
        return keys.ring(self._transaction.connection).values()

    def _row(
        self, operation: Operation, submission: Submission, caller: AnyRow, device_row: AnyRow
    ) -> dict[str, Any]:
        """Builds the request's row: its UID, its first state, its intent and its place in the device's queue."""
        now = self._transaction.now
        # The device is locked, so this is unique across workers and nodes, and never runs backwards.
        stamp = self._last_stamps[device_row.id] = max(now, self._last_stamps[device_row.id] + 1)
        wanted = getattr(submission.command, "scheduled_time", None)
        scheduled_at = clock.to_millis(wanted) if wanted else None
        start = max(now, scheduled_at or submission.not_before or now)
        state = State.QUEUED
        is_head = False
        wake_at = None
        if not operation.reaches_device:
            state = State.SUCCEEDED
        elif start > now:
            state = State.SCHEDULED
            wake_at = start
        elif device_row.id not in self._with_head:
            self._with_head.add(device_row.id)
            is_head = True
            wake_at = device_row.busy_until if (device_row.busy_until or 0) > now else None
        due_at = start if state is State.SCHEDULED else stamp
        # After the clock has gone back, a stamp stays ahead of it. An intent must not.
        intent = submission.intent or Intent(due_at if due_at - start <= TOLERANCE else start, stamp)
        return {
            "correlation_uid": correlation_uid(caller.identification, device_row.identification, stamp),
            "organisation_id": caller.id,
            "device_id": device_row.id,
            "protocol": device_row.protocol,
            "operation": operation.name,
            "state": state,
            "is_head": is_head,
            "priority": submission.priority,
            "liveness": device_row.liveness,
            "attempts": 0,
            "maybe_sent": False,
            "stamp": stamp,
            "accepted_at": now,
            "scheduled_at": scheduled_at,
            "due_at": due_at,
            "intent_at": intent.at,
            "intent_rank": intent.rank,
            "wake_at": wake_at,
            "expires_at": start
            + (submission.time_to_live or clock.from_seconds(operation.expires_after(self._settings))),
            "time_to_live": submission.time_to_live,
            "finished_at": now if state is State.SUCCEEDED else None,
            "idempotency_key": submission.idempotency_key,
            "retry_of": submission.retry_of,
            "user_name": submission.caller.user,
            "application": submission.caller.application,
        }

    def store(self) -> None:
        """Inserts the admitted requests with their timelines, and wakes the dispatchers."""
        if not self._rows:
            return
        transaction = self._transaction
        _INSERT.write(transaction.connection, self._rows)
        request_rows = _INSERTED.rows(
            transaction.connection, uids=[row["correlation_uid"] for row in self._rows]
        )
        transitions.add_to_timeline(
            transaction,
            (
                (request_row.id, request_row.state, 0, _FIRST_NOTE[request_row.state], [])
                for request_row in request_rows
            ),
        )
        transitions.count_backlog(transaction, self._added)
        held_up = [
            one.device_id for one in request_rows if not one.is_head and one.operation in operations.URGENT
        ]
        urgency.let_urgent_requests_ahead(transaction, held_up)
        done = [request_row for request_row in request_rows if request_row.state == State.SUCCEEDED]
        notifications.add_results(transaction, [(request_row, None) for request_row in done])
        counting.count_finished(
            transaction, [(request_row, State.SUCCEEDED, None, None) for request_row in done]
        )
        feed.add_finished(transaction, done)
        if any(request_row.is_head or request_row.state == State.SCHEDULED for request_row in request_rows):
            transaction.signal(Channel.WORK)
