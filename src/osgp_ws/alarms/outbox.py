"""Who wants to hear of alarms, and the messages that they have yet to get."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from osgp_ws.alarms.model import Subscription
from osgp_ws.alarms.subscriptions import (
    GIVE_UP_AFTER,
    WITH_ORGANISATION,
    change,
    lock,
    subscription_of,
)
from osgp_ws.alarms.tables import alarm_message, subscription
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.store.database.connections import Transaction, read_clock

_FIRST_RETRY = 2 * clock.SECOND
_LONGEST_RETRY = 15 * clock.MINUTE
_STOPPED = select(subscription.c.id).where(subscription.c.stopped_at.is_not(None))


@dataclass(slots=True)
class Message:
    id: int
    # Stays the same when it is sent again.
    uid: str
    # JSON.
    body: str
    to: Subscription
    secret: str
    # Counts from 1. It also tells this claim from a later one.
    attempt: int = 1


@dataclass(frozen=True, slots=True)
class Failure:
    """Why a message has not arrived, and what its receiver has asked for."""

    cause: str
    # The least time until the next attempt.
    wait: Millis = 0
    # To be sent from now on.
    smaller_body: str | None = None
    # The receiver wants no more messages.
    is_gone: bool = False


def _due(now: Millis) -> tuple[ColumnElement[bool], ...]:
    """Returns the conditions for a message that may be sent now.

    That is only the oldest of each subscription, so that a closing never overtakes its opening.
    """
    oldest = select(func.min(alarm_message.c.id)).group_by(alarm_message.c.subscription_id).correlate(None)
    is_wanted = alarm_message.c.subscription_id.not_in(_STOPPED)
    return alarm_message.c.due_at <= now, alarm_message.c.id.in_(oldest), is_wanted


def has_due(connection: Connection) -> bool:
    return (
        connection.scalar(select(alarm_message.c.id).where(*_due(read_clock(connection))).limit(1))
        is not None
    )


def claim(transaction: Transaction, hold: Millis, busy: Collection[int] = ()) -> list[Message]:
    """Claims the messages that are due, except for the subscriptions in `busy`.

    Each is due again after `hold`, unless it is renewed or settled.
    """
    due = select(alarm_message).where(*_due(transaction.now), alarm_message.c.subscription_id.not_in(busy))
    claimed = []
    for row in transaction.execute(due.with_for_update(skip_locked=True)).all():
        attempt = row.attempts + 1
        this = update(alarm_message).where(alarm_message.c.id == row.id)
        transaction.execute(this.values(attempts=attempt, due_at=transaction.now + hold))
        to = transaction.execute(WITH_ORGANISATION.where(subscription.c.id == row.subscription_id)).one()
        claimed.append(Message(row.id, row.uid, row.body, subscription_of(to), to.secret, attempt))
    return claimed


def _is(message: Message) -> ColumnElement[bool]:
    """Returns the condition for this message's row.

    It has the uid too, since SQLite gives the id of a deleted row to the next.
    """
    return (alarm_message.c.id == message.id) & (alarm_message.c.uid == message.uid)


def _is_still_claimed(message: Message) -> ColumnElement[bool]:
    return _is(message) & (alarm_message.c.attempts == message.attempt)


def renew(transaction: Transaction, message: Message, hold: Millis) -> bool:
    """Extends the claim on a message by `hold`, and returns whether that claim still stood."""
    renewal = update(alarm_message).where(_is_still_claimed(message)).values(due_at=transaction.now + hold)
    return transaction.execute(renewal).rowcount > 0


def settle(transaction: Transaction, message: Message, failure: Failure | None) -> None:
    """Records how an attempt ended. A failure counts only if no other node has taken the message over."""
    to = lock(transaction, message.to.id)
    if to is None:
        return
    if failure is None:
        transaction.execute(delete(alarm_message).where(_is(message)))
        change(transaction, to.id, failing_since=None, failure=None)
        return
    claimed = select(alarm_message.c.created_at).where(_is_still_claimed(message)).with_for_update()
    created_at = transaction.connection.scalar(claimed)
    if created_at is None:
        return
    now = transaction.now
    change(transaction, to.id, failing_since=to.failing_since or now, failure=failure.cause)
    this = update(alarm_message).where(_is(message))
    if failure.is_gone:
        change(transaction, to.id, stopped_at=now)
        transaction.execute(this.values(due_at=now))
        log.warning("alarm subscription stopped", subscription=to.id, cure=f"osgp-ws alarm resume {to.id}")
    elif now > created_at + GIVE_UP_AFTER:
        transaction.execute(delete(alarm_message).where(_is(message)))
        # What the receiver asked for holds for the next message too.
        later = update(alarm_message).where(alarm_message.c.subscription_id == to.id)
        transaction.execute(later.values(due_at=now + _pause(1, failure)))
        log.warning("alarm message given up", subscription=to.id, cause=failure.cause)
    else:
        body = failure.smaller_body or message.body
        transaction.execute(this.values(due_at=now + _pause(message.attempt, failure), body=body))


def _pause(attempt: int, failure: Failure) -> Millis:
    back_off: Millis = min(_FIRST_RETRY * 2 ** min(attempt - 1, 20), _LONGEST_RETRY)
    return max(back_off, min(failure.wait, GIVE_UP_AFTER))


def waiting(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(alarm_message)).scalar_one()
