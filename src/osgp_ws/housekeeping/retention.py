"""Deletes what is old, in batches small enough for nobody to notice."""

from sqlalchemy import ColumnElement, Connection, Table, delete, exists, select

from osgp_ws.accounts import kept_forms, logins, throttle
from osgp_ws.accounts.tables import kept_form, login, login_attempt
from osgp_ws.alarms.certificates import watched
from osgp_ws.alarms.tables import alarm
from osgp_ws.devices import removal
from osgp_ws.devices.registrations import OFFER_LIFETIME
from osgp_ws.devices.tables import registration
from osgp_ws.firmware.catalogue import content
from osgp_ws.firmware.tables import firmware_chunk
from osgp_ws.housekeeping import timekeeping
from osgp_ws.model import clock
from osgp_ws.model.queue.states import State
from osgp_ws.rollout.tables import member, rollout
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.queue import counting, feed
from osgp_ws.store.tables.accounts import activity
from osgp_ws.store.tables.fleet import event
from osgp_ws.store.tables.queue import request, tally

BATCH = 200


def purge(transaction: Transaction, settings: Settings) -> int:
    """Deletes one batch of each kind of old row, and returns how many. A request that has not finished has no age."""
    aged_until = timekeeping.retention_time(transaction.connection, transaction.now)

    def ago(days: float) -> clock.Millis:
        return aged_until - round(days * clock.DAY)

    kept_days = {
        State.SUCCEEDED: settings.keep_succeeded_days,
        State.FAILED: settings.keep_failed_days,
        State.CANCELLED: settings.keep_failed_days,
    }
    abandoned = registration.c.offered_at < transaction.now - OFFER_LIFETIME
    old_rollouts = select(rollout.c.id).where(rollout.c.finished_at < ago(settings.keep_activity_days))
    rules = [
        (member, member.c.rollout_id.in_(old_rollouts)),
        (rollout, rollout.c.id.in_(old_rollouts) & ~exists().where(member.c.rollout_id == rollout.c.id)),
        (event, event.c.received_at < ago(settings.keep_events_days)),
        (registration, registration.c.confirmed_at < ago(settings.keep_events_days)),
        (registration, registration.c.confirmed_at.is_(None) & abandoned),
        (alarm, alarm.c.ended_at < ago(settings.keep_events_days)),
        (activity, activity.c.at < ago(settings.keep_activity_days)),
        (login, login.c.expires_at < transaction.now - logins.REMEMBERED),
        (kept_form, kept_form.c.at < transaction.now - kept_forms.LIFETIME),
        (login_attempt, login_attempt.c.at < transaction.now - throttle.WINDOW),
    ]
    purged = {
        ("request", state.value): _delete_requests(transaction, state, finished_before=ago(days))
        for state, days in kept_days.items()
    }
    counting.add_counts(transaction, counting.PURGED, {key: count for key, count in purged.items() if count})
    transaction.execute(delete(tally).where(tally.c.minute > counting.ALL_TIME, tally.c.minute < ago(1)))
    others = sum(_delete_batch(transaction, table, is_old) for table, is_old in rules)
    others += _delete_batch(
        transaction, firmware_chunk, content.is_abandoned(aged_until), content.CHUNKS_AT_ONCE
    )
    others += watched.purge(transaction, ago(settings.keep_events_days), BATCH)
    return sum(purged.values()) + others + removal.purge(transaction)


def lag(connection: Connection) -> clock.Millis:
    """Returns how far retention keeps behind the clock, which has leapt or has not been watched."""
    now = read_clock(connection)
    return now - timekeeping.retention_time(connection, now)


def _delete_requests(transaction: Transaction, state: State, finished_before: clock.Millis) -> int:
    """Deletes one batch of old requests, and with them their entries in the feeds. Returns how many."""
    ids = _lock_batch(
        transaction, request, (request.c.state == state) & (request.c.finished_at < finished_before)
    )
    if ids:
        feed.note_purged(transaction, ids)
        transaction.execute(delete(request).where(request.c.id.in_(ids)))
    return len(ids)


def _delete_batch(
    transaction: Transaction, table: Table, is_old: ColumnElement[bool], limit: int = BATCH
) -> int:
    """Deletes up to `limit` old rows, and returns how many."""
    ids = _lock_batch(transaction, table, is_old, limit)
    return transaction.execute(delete(table).where(table.c.id.in_(ids))).rowcount if ids else 0


def _lock_batch(
    transaction: Transaction, table: Table, is_old: ColumnElement[bool], limit: int = BATCH
) -> list[int]:
    """Locks up to `limit` old rows, passing over those that others have locked, and returns their ids."""
    batch = select(table.c.id).where(is_old).limit(limit).with_for_update(skip_locked=True)
    return list(transaction.connection.scalars(batch))
