"""Groups the alarms that have opened or closed into one message for each subscription."""

import json
import secrets
from collections import Counter
from collections.abc import Sequence

from sqlalchemy import ColumnElement, Connection, exists, func, insert, select, text, update

from osgp_ws.alarms import queries
from osgp_ws.alarms.model import Alarm, AlarmKind
from osgp_ws.alarms.subscriptions import (
    WITH_ORGANISATION,
    drop_expired,
)
from osgp_ws.alarms.tables import HAS_NEWS, alarm, alarm_listener, alarm_message, subscription
from osgp_ws.alarms.wording import News
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.lists import among
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device

LISTED = 5000
# While alarms keep coming, a message waits at most this many times the quiet that it waits for.
_LONGEST_WAIT = 4
_HAS_NEWS = text(HAS_NEWS)
# An open one that is muted keeps its news until its device is back in use.
_IS_TELLABLE = (_HAS_NEWS, queries.MUTED.is_(None) | alarm.c.closed_at.is_not(None))
_AUDIENCE = WITH_ORGANISATION.where(organisation.c.enabled).order_by(subscription.c.id)


def is_time_to_tell(connection: Connection, quiet: Millis) -> bool:
    """Whether there is news, and no more has come for `quiet` or the oldest has waited long enough."""
    times = select(func.min(alarm.c.news_at), func.max(alarm.c.news_at)).join(device).where(*_IS_TELLABLE)
    (first, last) = connection.execute(times).one()
    now = read_clock(connection)
    return first is not None and (now >= last + quiet or now >= first + _LONGEST_WAIT * quiet)


def lock_audience(transaction: Transaction) -> Sequence[AnyRow]:
    """Returns the subscriptions of enabled organisations. The lock keeps two nodes from each telling half."""
    return transaction.execute(_AUDIENCE.with_for_update(of=subscription)).all()


def gather(transaction: Transaction) -> None:
    """Puts all the news in one message for each subscription that it concerns."""
    audience = lock_audience(transaction)
    untold = select(alarm.c.id).join(device).where(*_IS_TELLABLE).with_for_update(of=alarm, skip_locked=True)
    taken = update(alarm).where(alarm.c.id.in_(untold.scalar_subquery())).values(news_at=None)
    ids = list(transaction.connection.scalars(taken.returning(alarm.c.id)))
    if not ids:
        return
    for row in audience:
        if row.stopped_at:
            drop_expired(transaction, row.id)
        is_its_concern = queries.MUTED.is_(None) & queries.is_visible_to(row.organisation_id)
        news = _tell(transaction, row, ids, is_its_concern | _has_heard(row))
        listeners = [{"alarm_id": one.id, "subscription_id": row.id} for one in news if not one.closed_at]
        if listeners:
            transaction.execute(insert(alarm_listener), listeners)


def close_for_good(transaction: Transaction, device_ids: list[int], who: str) -> None:
    """Closes the alarms of devices that are being removed, and tells whoever has heard of one."""
    its_alarms = update(alarm).where(alarm.c.device_id.in_(device_ids))
    closing = {"closed_at": transaction.now, "closed_by": who, "news_at": transaction.now}
    transaction.execute(its_alarms.where(queries.IS_OPEN).values(closing))
    untold = select(alarm.c.id).where(alarm.c.device_id.in_(device_ids), _HAS_NEWS)
    ids = list(transaction.connection.scalars(untold))
    if not ids:
        return
    for row in transaction.execute(_AUDIENCE).all():
        _tell(transaction, row, ids, _has_heard(row))


def _has_heard(row: AnyRow) -> ColumnElement[bool]:
    """Whether this subscription was told that the alarm had opened."""
    return exists().where(alarm_listener.c.alarm_id == alarm.c.id, alarm_listener.c.subscription_id == row.id)


def _tell(transaction: Transaction, row: AnyRow, ids: list[int], wanted: ColumnElement[bool]) -> list[Alarm]:
    """Gives one subscription a message, and returns the alarms in it."""
    query = queries.ALARMS.where(among(alarm.c.id, "ids"), wanted, alarm.c.kind.in_(row.kinds or AlarmKind))
    news = list(map(queries.alarm_from_row, transaction.execute(query.order_by(alarm.c.id), {"ids": ids})))
    if news:
        add_message(transaction, row.id, news_of(row.identification, news, transaction.now))
    return news


def add_message(transaction: Transaction, subscription_id: int, news: News) -> None:
    """Puts a message in the outbox, due at once."""
    message = {
        "subscription_id": subscription_id,
        "uid": f"msg_{secrets.token_hex(12)}",
        "body": json.dumps(news),
        "attempts": 0,
        "created_at": transaction.now,
        "due_at": transaction.now,
    }
    transaction.execute(insert(alarm_message), message)


def news_of(holder: str, news: list[Alarm], now: Millis) -> News:
    """Builds a message's JSON: the alarms that opened and closed, with their counts by kind."""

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
    head: News = {"type": "alarms", "timestamp": clock.iso(now), "organisation": holder}
    return head | {"counts": counts, "closed_by_hand": by_hand} | lists


def _count_kinds(some: list[Alarm]) -> dict[AlarmKind, int]:
    """Counts alarms by kind, the gravest first."""
    counts = Counter(one.kind for one in some)
    return {kind: counts[kind] for kind in AlarmKind if counts[kind]}
