"""The outbox of notifications. A row is written with the change that it tells of.

An organisation has a queue for each of its URL fields. Queues that lead to one URL share that receiver's
connections.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Label, bindparam, delete, func, insert, or_, select, update

from osgp_ws import operations
from osgp_ws.logs import log
from osgp_ws.model.accounts.organisations import Receiver
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.fleet.devices import Device, without_removal_mark
from osgp_ws.model.messages.common import OsgpResultType
from osgp_ws.model.messages.notification import NotificationType
from osgp_ws.model.queue.requests import correlation_uid
from osgp_ws.model.queue.states import State
from osgp_ws.operations.services import APPLICATIONS, CORE, Application
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import notification, request

_UPDATED = NotificationType.DEVICE_UPDATED
_CHANGES_THE_DEVICE = {
    name for name, one in operations.BY_NAME.items() if one.poll and one.poll.announces_change
}

_APPLICATIONS = {one.poll.message_type: one.application for one in operations.BY_NAME.values() if one.poll}
_URL_FIELDS = sorted({one.url_field for one in APPLICATIONS})
IS_LISTENING = or_(*(organisation.c[field].is_not(None) for field in _URL_FIELDS))
_LISTENING = Prepared(select(*organisation.c["id", "identification"]).where(IS_LISTENING))
_THIS = notification.c.id == bindparam("notification")


def _next_due(field: str) -> Label[Millis]:
    in_queue = (notification.c.organisation_id == organisation.c.id, notification.c.receiver == field)
    return select(func.min(notification.c.due_at)).where(*in_queue).label(f"{field}_due_at")


# Each of these is one step into the index, however long the queue.
_NEXT_DUE = {field: _next_due(field) for field in _URL_FIELDS}
_WITH_WORK = select(organisation, *_NEXT_DUE.values()).where(
    or_(*(due_at.is_not(None) for due_at in _NEXT_DUE.values()))
)


class Destination(NamedTuple):
    """One receiver of one organisation."""

    organisation_id: int
    # None if the organisation no longer has a URL for these notifications.
    url: str | None


@dataclass(slots=True)
class Delivery:
    id: int
    destination: Destination
    organisation: str
    receiver: Receiver
    # The Notification class of the application that it is from.
    notification: Any
    # When the next reminder is due, if one follows.
    next_at: Millis | None
    application: str | None


def _application(notification_type: str) -> Application:
    return _APPLICATIONS.get(notification_type, CORE)


def _add(transaction: Transaction, rows: list[dict[str, Any]]) -> None:
    """Queues these notifications, for those organisations that have a URL for them."""
    if not rows:
        return
    listening = {row.id for row in _LISTENING.rows(transaction.connection)}
    blank = {"correlation_uid": None, "result": None, "message": None, "application": None, "deliveries": 0}
    times = {"created_at": transaction.now, "due_at": transaction.now}
    wanted = [
        blank | row | times | {"receiver": _application(row["type"]).url_field}
        for row in rows
        if row["organisation_id"] in listening
    ]
    if wanted:
        transaction.execute(insert(notification), wanted)
        transaction.signal(Channel.NOTIFICATIONS)


def add_results(transaction: Transaction, ended: Sequence[tuple[AnyRow, FaultDetail | None]]) -> None:
    """Queues a notification for each request that has finished, given with its fault if it failed."""
    rows = []
    for request_row, fault in ended:
        row = {
            "organisation_id": request_row.organisation_id,
            "device_id": request_row.device_id,
            "type": _UPDATED,
        }
        operation = operations.BY_NAME.get(request_row.operation)
        if operation and not operation.is_notified:
            continue
        if operation and operation.poll:
            row["type"] = operation.poll.message_type
            row["correlation_uid"] = request_row.correlation_uid
            row["result"] = OsgpResultType.NOT_OK if fault else OsgpResultType.OK
            row["message"] = fault.message if fault else None
        elif fault:
            continue
        rows.append(row)
    _add(transaction, rows)


def add_relay_changes(transaction: Transaction, receiver: str, switched: Sequence[Device]) -> None:
    rows = (
        {
            "device_id": one.id,
            "correlation_uid": correlation_uid(receiver, one.identification, transaction.now),
        }
        for one in switched
    )
    _add_updates(transaction, receiver, rows)


def add_updates(transaction: Transaction, receiver: str, device_ids: Iterable[int], **columns: str) -> None:
    _add_updates(transaction, receiver, [columns | {"device_id": device_id} for device_id in device_ids])


def _add_updates(transaction: Transaction, receiver: str, rows: Iterable[Mapping[str, Any]]) -> None:
    for holder, name in _LISTENING.rows(transaction.connection):
        if name == receiver:
            _add(transaction, [{"organisation_id": holder, "type": _UPDATED, **row} for row in rows])


def mark_collected(transaction: Transaction, request_ids: list[int]) -> list[None]:
    """Ends the reminders. DEVICE_UPDATED follows the first read only, or a client that polls on it would loop."""
    first_reads = transaction.execute(
        update(request)
        .where(request.c.id.in_(request_ids), request.c.collected_at.is_(None))
        .values(collected_at=transaction.now)
        .returning(*request.c["organisation_id", "device_id", "correlation_uid", "operation", "state"])
    )
    _add(
        transaction,
        [
            {
                "organisation_id": row.organisation_id,
                "device_id": row.device_id,
                "type": _UPDATED,
                "correlation_uid": row.correlation_uid,
                "result": OsgpResultType.OK,
            }
            for row in first_reads
            if row.state == State.SUCCEEDED and row.operation in _CHANGES_THE_DEVICE
        ],
    )
    return [None] * len(request_ids)


def claim(
    transaction: Transaction,
    busy: Mapping[Destination, int],
    per_receiver: int,
    hold: Millis,
    reminders: Mapping[Application, Sequence[Millis]],
) -> tuple[list[Delivery], Millis | None]:
    """Returns what is due, and the time until more is. Unless `delivered` in `hold`, it is due again."""
    deliveries: list[Delivery] = []
    waits: list[Millis] = []
    for holder in transaction.execute(_WITH_WORK).all():
        for destination, queues in _queues_by_destination(holder).items():
            room = per_receiver - busy.get(destination, 0)
            if room <= 0:
                continue
            waits += [due_at - transaction.now for due_at in queues.values() if due_at > transaction.now]
            due_fields = [field for field, due_at in queues.items() if due_at <= transaction.now]
            for row in _longest_due(transaction, holder.id, due_fields, room):
                this = {"notification": row.id}
                if destination.url and holder.enabled and not _is_needless_reminder(row):
                    transaction.execute(
                        update(notification).where(_THIS), this | {"due_at": transaction.now + hold}
                    )
                    deliveries.append(_delivery(holder, destination.url, row, reminders))
                else:
                    transaction.execute(delete(notification).where(_THIS), this)
                    waits.append(0)
    return deliveries, min(waits, default=None)


def _queues_by_destination(holder: AnyRow) -> dict[Destination, dict[str, Millis]]:
    """Returns, for each receiver of this organisation, its queues that hold anything and when each is next due."""
    queues: dict[Destination, dict[str, Millis]] = defaultdict(dict)
    for field, next_due in _NEXT_DUE.items():
        due_at = getattr(holder, next_due.name)
        if due_at is not None:
            url = getattr(holder, field) or holder.notification_url
            queues[Destination(holder.id, url)][field] = due_at
    return queues


def _longest_due(
    transaction: Transaction, organisation_id: int, fields: list[str], most: int
) -> list[AnyRow]:
    """Locks and returns the notifications that have been due longest in these queues.

    It asks each queue apart, since one query for several would have to sort them whole.
    """
    rows: list[AnyRow] = []
    for field in fields:
        due = (
            select(
                notification, device.c.identification, request.c.id.label("request"), request.c.collected_at
            )
            .join(device, device.c.id == notification.c.device_id)
            .outerjoin(request, request.c.correlation_uid == notification.c.correlation_uid)
            .where(notification.c.organisation_id == organisation_id, notification.c.receiver == field)
            .where(notification.c.due_at <= transaction.now)
            .order_by(notification.c.due_at)
            .limit(most)
            .with_for_update(of=notification, skip_locked=True)
        )
        rows += transaction.execute(due).all()
    return sorted(rows, key=lambda row: row.due_at)[:most]


def _is_needless_reminder(row: AnyRow) -> bool:
    return row.deliveries > 0 and (row.request is None or row.collected_at is not None)


def _delivery(
    holder: AnyRow, url: str, row: AnyRow, all_reminders: Mapping[Application, Sequence[Millis]]
) -> Delivery:
    """Builds the notification to send from its row, with the time of its next reminder."""
    application = _application(row.type)
    reminders = all_reminders[application]
    has_reminder = row.type != _UPDATED and row.deliveries < len(reminders)
    return Delivery(
        row.id,
        Destination(holder.id, url),
        holder.identification,
        Receiver(url, holder.notification_certificate, holder.notification_ca),
        application.notifications.Notification(
            correlation_uid=row.correlation_uid,
            device_identification=without_removal_mark(row.identification),
            message=f"Response of type {row.type} is available." if row.deliveries else row.message,
            notification_type=row.type,
            result=OsgpResultType(row.result) if row.result else None,
        ),
        row.created_at + reminders[row.deliveries] if has_reminder else None,
        row.application,
    )


def delivered(transaction: Transaction, deliveries: list[Delivery]) -> list[None]:
    """Plans the reminder of each delivery, or deletes it if none follows.

    As in GXF, a delivery that failed counts too: the reminders are its retries.
    """
    again = update(notification).where(_THIS).values(deliveries=notification.c.deliveries + 1)
    for delivery in deliveries:
        if delivery.next_at is None:
            transaction.execute(delete(notification).where(_THIS), {"notification": delivery.id})
        else:
            transaction.execute(again, {"notification": delivery.id, "due_at": delivery.next_at})
    return [None] * len(deliveries)


def purge(transaction: Transaction, before: Millis, limit: int) -> int:
    """Drops up to `limit` notifications that have been due since before this time, and returns their number.

    A reminder ages from its own moment, so one that is not yet due stays. So does a delivery under way.
    """
    overdue = (
        select(notification.c.id, notification.c.receiver, organisation.c.identification)
        .join(organisation)
        .where(notification.c.created_at < before, notification.c.due_at < before)
        .order_by(notification.c.created_at)
        .limit(limit)
        .with_for_update(of=notification, skip_locked=True)
    )
    rows = transaction.execute(overdue).all()
    if rows:
        transaction.execute(delete(notification).where(notification.c.id.in_([row.id for row in rows])))
    for (holder, receiver), count in Counter((row.identification, row.receiver) for row in rows).items():
        log.warning("undelivered notifications dropped", organisation=holder, receiver=receiver, count=count)
    return len(rows)
