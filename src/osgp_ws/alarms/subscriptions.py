"""Who wants to hear of alarms."""

import base64
import secrets

from sqlalchemy import Connection, delete, func, insert, select, update

from osgp_ws.alarms.model import Subscription
from osgp_ws.alarms.tables import alarm_message, subscription
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.tables.accounts import organisation

GIVE_UP_AFTER = clock.DAY
WITH_ORGANISATION = select(subscription, organisation.c.identification, organisation.c.enabled).join(
    organisation
)
_WORKING = {"failing_since": None, "failure": None, "stopped_at": None}


def subscription_of(row: AnyRow, waiting: int = 0) -> Subscription:
    return Subscription(
        id=row.id,
        organisation=row.identification,
        kinds=row.kinds,
        webhook=row.webhook,
        email=row.email,
        failing_since=row.failing_since,
        failure=row.failure,
        stopped_at=row.stopped_at,
        waiting=waiting,
    )


def every(connection: Connection, scope: Scope) -> list[Subscription]:
    """Lists the scope's subscriptions, each with the number of messages that wait for it."""
    waiting = select(func.count()).where(alarm_message.c.subscription_id == subscription.c.id)
    query = WITH_ORGANISATION.add_columns(waiting.scalar_subquery().label("waiting"))
    if scope.is_confined:
        query = query.where(organisation.c.identification.in_(scope.names))
    return [
        subscription_of(row, row.waiting) for row in connection.execute(query.order_by(subscription.c.id))
    ]


def troubled(connection: Connection, scope: Scope) -> list[Subscription]:
    """Lists the scope's subscriptions that are failing or stopped."""
    return [one for one in every(connection, scope) if one.failure]


def subscribe(transaction: Transaction, actor: Actor, wanted: Subscription) -> tuple[int, str]:
    """Adds a subscription, and returns its number and the secret that signs its webhooks."""
    holder = organisations.get(transaction.connection, wanted.organisation)
    secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    values = {"kinds": wanted.kinds, "webhook": wanted.webhook, "email": wanted.email, "secret": secret}
    number = transaction.execute(
        insert(subscription).returning(subscription.c.id), values | {"organisation_id": holder.id}
    ).scalar_one()
    _record(transaction, actor, "added", number, wanted.organisation)
    return number, secret


def lock(transaction: Transaction, number: int) -> AnyRow | None:
    """Locks and returns a subscription, if it exists.

    Whoever changes both a subscription and its messages takes the subscription first.
    """
    this = subscription.c.id == min(max(number, 0), 2**62)
    return transaction.execute(select(subscription).where(this).with_for_update()).first()


def _lock_existing(transaction: Transaction, scope: Scope, number: int) -> Subscription:
    if lock(transaction, number):
        found = subscription_of(
            transaction.execute(WITH_ORGANISATION.where(subscription.c.id == number)).one()
        )
        if scope.includes(found.organisation):
            return found
    raise NotFound(f"there is no subscription {number}")


def _record(transaction: Transaction, actor: Actor, action: str, number: int, holder: str) -> None:
    activity.record(transaction, actor, action, f"alarm subscription {number}", organisations=[holder])


def change(transaction: Transaction, number: int, **values: object) -> None:
    transaction.execute(update(subscription).where(subscription.c.id == number).values(values))


def unsubscribe(transaction: Transaction, actor: Actor, number: int) -> None:
    found = _lock_existing(transaction, actor.scope, number)
    transaction.execute(delete(alarm_message).where(alarm_message.c.subscription_id == number))
    transaction.execute(delete(subscription).where(subscription.c.id == number))
    _record(transaction, actor, "removed", number, found.organisation)


def resume(transaction: Transaction, actor: Actor, number: int) -> None:
    """Sends to a stopped subscription again, beginning with the last day's messages."""
    found = _lock_existing(transaction, actor.scope, number)
    if not found.stopped_at:
        raise Problem(f"subscription {number} is not stopped")
    drop_expired(transaction, number)
    change(transaction, number, **_WORKING)
    _record(transaction, actor, "resumed", number, found.organisation)


def drop_expired(transaction: Transaction, number: int) -> None:
    """Deletes a stopped subscription's old messages. Any other gives a message up when an attempt fails."""
    is_expired = alarm_message.c.created_at < transaction.now - GIVE_UP_AFTER
    expired = delete(alarm_message).where(alarm_message.c.subscription_id == number, is_expired)
    count = transaction.execute(expired).rowcount
    if count:
        log.warning("alarm messages given up", subscription=number, count=count, cause="it is stopped")
