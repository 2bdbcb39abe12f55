"""Who wants to hear of alarms, and the messages that they have yet to get."""

import base64
import json
import secrets
from collections import Counter
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, exists, func, insert, select, text, update

from osgp_ws.model import clock
from osgp_ws.model.alarms import Alarm, AlarmKind, Subscription
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.store.accounts import operators, organisations
from osgp_ws.store.database import tables
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.prepared import among
from osgp_ws.store.database.tables import (
    alarm,
    alarm_listener,
    alarm_message,
    device,
    organisation,
    subscription,
)
from osgp_ws.store.watch import desk

LISTED = 5000
# While alarms keep coming, a message waits at most this many times the quiet that it waits for.
_LONGEST_WAIT = 4
_FIRST_RETRY, _LONGEST_RETRY, _GIVE_UP_AFTER = 2 * clock.SECOND, 15 * clock.MINUTE, clock.DAY
_HAS_NEWS = text(tables.HAS_NEWS)
# An open one that is muted keeps its news until its device is back in use.
_IS_TELLABLE = (_HAS_NEWS, desk.MUTED.is_(None) | alarm.c.closed_at.is_not(None))
_SUBSCRIPTIONS = select(subscription, organisation.c.identification, organisation.c.enabled).join(
    organisation
)
_AUDIENCE = _SUBSCRIPTIONS.where(organisation.c.enabled).order_by(subscription.c.id)


@dataclass(slots=True)
class Message:
    id: int
    # Stays the same when it is sent again.
    uid: str
    # JSON.
    body: str
    to: Subscription
    secret: str


def _subscription(row: AnyRow) -> Subscription:
    return Subscription(
        id=row.id, organisation=row.identification, kinds=row.kinds, webhook=row.webhook, email=row.email
    )


def subscriptions(connection: Connection) -> list[Subscription]:
    return list(map(_subscription, connection.execute(_SUBSCRIPTIONS.order_by(subscription.c.id))))


def subscribe(transaction: Transaction, wanted: Subscription, who: str) -> tuple[int, str]:
    """Returns its number, and the secret that signs its webhooks."""
    holder, secret = (
        organisations.get(transaction.connection, wanted.organisation),
        f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}",
    )
    values = {"kinds": wanted.kinds, "webhook": wanted.webhook, "email": wanted.email, "secret": secret}
    number = transaction.execute(
        insert(subscription).returning(subscription.c.id), values | {"organisation_id": holder.id}
    ).scalar_one()
    operators.record(transaction, who, "added", f"alarm subscription {number}")
    return number, secret


def unsubscribe(transaction: Transaction, number: int, who: str) -> None:
    number = min(max(number, 0), 2**62)
    transaction.execute(delete(alarm_message).where(alarm_message.c.subscription_id == number))
    if not transaction.execute(delete(subscription).where(subscription.c.id == number)).rowcount:
        raise NotFound(f"there is no subscription {number}")
    operators.record(transaction, who, "removed", f"alarm subscription {number}")


def is_ripe(connection: Connection, quiet: Millis) -> bool:
    times = select(func.min(alarm.c.news_at), func.max(alarm.c.news_at)).join(device).where(*_IS_TELLABLE)
    (first, last), now = connection.execute(times).one(), read_clock(connection)
    return first is not None and (now >= last + quiet or now >= first + _LONGEST_WAIT * quiet)


def gather(transaction: Transaction) -> None:
    """All the news in one message for each subscription."""
    # Locking these keeps two nodes from each telling half.
    audience = transaction.execute(_AUDIENCE.with_for_update(of=subscription)).all()
    untold = select(alarm.c.id).join(device).where(*_IS_TELLABLE).with_for_update(of=alarm, skip_locked=True)
    taken = update(alarm).where(alarm.c.id.in_(untold.scalar_subquery())).values(news_at=None)
    ids = list(transaction.connection.scalars(taken.returning(alarm.c.id)))
    for row in audience if ids else ():
        is_its_concern = desk.MUTED.is_(None) & desk.is_of(row.organisation_id)
        news = _tell(transaction, row, ids, is_its_concern | _has_heard(row))
        listeners = [{"alarm_id": one.id, "subscription_id": row.id} for one in news if not one.closed_at]
        if listeners:
            transaction.execute(insert(alarm_listener), listeners)


def close_for_good(transaction: Transaction, device_ids: list[int], who: str) -> None:
    """Before their alarms are deleted with these devices, whoever has heard of one hears that it is over."""
    its_alarms = update(alarm).where(alarm.c.device_id.in_(device_ids))
    closing = {"closed_at": transaction.now, "closed_by": who, "news_at": transaction.now}
    transaction.execute(its_alarms.where(desk.IS_OPEN).values(closing))
    untold = select(alarm.c.id).where(alarm.c.device_id.in_(device_ids), _HAS_NEWS)
    ids = list(transaction.connection.scalars(untold))
    for row in transaction.execute(_AUDIENCE).all() if ids else ():
        _tell(transaction, row, ids, _has_heard(row))


def _has_heard(row: AnyRow) -> ColumnElement[bool]:
    """Whether this subscription was told that the alarm had opened."""
    return exists().where(alarm_listener.c.alarm_id == alarm.c.id, alarm_listener.c.subscription_id == row.id)


def _tell(transaction: Transaction, row: AnyRow, ids: list[int], wanted: ColumnElement[bool]) -> list[Alarm]:
    """Gives one subscription a message, and returns the alarms in it."""
    query = desk.ALARMS.where(among(alarm.c.id, "ids"), wanted, alarm.c.kind.in_(row.kinds or AlarmKind))
    news = list(map(desk.record, transaction.execute(query.order_by(alarm.c.id), {"ids": ids})))
    if news:
        message = {
            "subscription_id": row.id,
            "uid": f"msg_{secrets.token_hex(12)}",
            "body": _body(row.identification, news, transaction.now),
            "attempts": 0,
            "created_at": transaction.now,
            "due_at": transaction.now,
        }
        transaction.execute(insert(alarm_message), message)
    return news


def _body(holder: str, news: list[Alarm], now: Millis) -> str:
    def told(one: Alarm) -> dict[str, object]:
        closed = {"closed_at": clock.iso(one.closed_at), "closed_by": one.closed_by} if one.closed_at else {}
        return {
            "id": one.id,
            "device": one.device,
            "place": one.place,
            "kind": one.kind,
            "since": clock.iso(one.since),
            "detail": one.detail,
        } | closed

    parts = {
        "opened": [one for one in news if not one.closed_at],
        "closed": [one for one in news if one.closed_at],
    }
    counts = {name: _count_kinds(some) for name, some in parts.items()}
    by_hand = _count_kinds([one for one in parts["closed"] if one.closed_by])
    lists = {name: list(map(told, some[:LISTED])) for name, some in parts.items()}
    head = {"type": "alarms", "timestamp": clock.iso(now), "organisation": holder}
    return json.dumps(head | {"counts": counts, "closed_by_hand": by_hand} | lists)


def _count_kinds(some: list[Alarm]) -> dict[AlarmKind, int]:
    """The gravest first."""
    counts = Counter(one.kind for one in some)
    return {kind: counts[kind] for kind in AlarmKind if counts[kind]}


def _due(now: Millis) -> tuple[ColumnElement[bool], ...]:
    """Only the oldest of each subscription, so that a closing never overtakes its opening."""
    oldest = select(func.min(alarm_message.c.id)).group_by(alarm_message.c.subscription_id).correlate(None)
    return alarm_message.c.due_at <= now, alarm_message.c.id.in_(oldest)


def has_due(connection: Connection) -> bool:
    return (
        connection.scalar(select(alarm_message.c.id).where(*_due(read_clock(connection))).limit(1))
        is not None
    )


def claim(transaction: Transaction, hold: Millis) -> list[Message]:
    """Each is due again after `hold`, unless it is settled by then."""
    due = select(alarm_message).where(*_due(transaction.now)).with_for_update(skip_locked=True)
    claimed = []
    for row in transaction.execute(due).all():
        transaction.execute(
            update(alarm_message).where(alarm_message.c.id == row.id).values(due_at=transaction.now + hold)
        )
        to = transaction.execute(_SUBSCRIPTIONS.where(subscription.c.id == row.subscription_id)).one()
        claimed.append(Message(row.id, row.uid, row.body, _subscription(to), to.secret))
    return claimed


def settle(transaction: Transaction, number: int, is_done: bool) -> bool:
    """Returns whether it will be tried again."""
    this = alarm_message.c.id == number
    row = transaction.execute(select(*alarm_message.c["attempts", "created_at"]).where(this)).first()
    if is_done or row is None or transaction.now > row.created_at + _GIVE_UP_AFTER:
        transaction.execute(delete(alarm_message).where(this))
        return False
    pause = min(_FIRST_RETRY * 2 ** min(row.attempts, 20), _LONGEST_RETRY)
    transaction.execute(
        update(alarm_message).where(this).values(attempts=row.attempts + 1, due_at=transaction.now + pause)
    )
    return True


def waiting(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(alarm_message)).scalar_one()
