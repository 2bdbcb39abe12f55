"""Deletes what is old, in batches small enough for nobody to notice."""

from sqlalchemy import delete, select

from osgp_ws.model import clock
from osgp_ws.model.states import State
from osgp_ws.settings import Settings
from osgp_ws.store.database import Transaction
from osgp_ws.store.registry import OFFER_LIFETIME
from osgp_ws.store.tables import event, registration, request

BATCH = 200


def purge(transaction: Transaction, settings: Settings) -> int:
    """One batch of each kind; returns the number of rows. A request that has not finished has no age."""

    def ago(days: float) -> clock.Millis:
        return transaction.now - round(days * clock.DAY)

    kept_days = {
        State.SUCCEEDED: settings.keep_succeeded_days,
        State.FAILED: settings.keep_failed_days,
        State.CANCELLED: settings.keep_failed_days,
    }
    abandoned = registration.c.offered_at < transaction.now - OFFER_LIFETIME
    rules = [
        *(
            (request, (request.c.state == state) & (request.c.finished_at < ago(days)))
            for state, days in kept_days.items()
        ),
        (event, event.c.received_at < ago(settings.keep_events_days)),
        (registration, registration.c.confirmed_at < ago(settings.keep_events_days)),
        (registration, registration.c.confirmed_at.is_(None) & abandoned),
    ]
    deleted = 0
    for table, is_old in rules:
        batch = select(table.c.id).where(is_old).limit(BATCH).with_for_update(skip_locked=True)
        if ids := list(transaction.connection.scalars(batch)):
            deleted += transaction.execute(delete(table).where(table.c.id.in_(ids))).rowcount
    return deleted
