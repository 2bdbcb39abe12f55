"""Puts the stored times right when the platform follows a step of the system clock.

A wait keeps its length. A scheduled time stays, since it names a moment. After a step back, what has
happened must not lie in the future, or it would count as newer than all that follows.
"""

import re
from dataclasses import replace
from typing import Any

from sqlalchemy import Column, ColumnElement, Text, bindparam, select, text, type_coerce, update

from osgp_ws.accounts.tables import login_attempt, operator
from osgp_ws.alarms.tables import alarm, alarm_message, certificate_use, watched_certificate
from osgp_ws.bulk.tables import bulk_job
from osgp_ws.calendar.tables import calendar_review, calendar_standing
from osgp_ws.drift.tables import drift, reading, replacement
from osgp_ws.model.clock import Millis
from osgp_ws.model.queue.intents import Intent
from osgp_ws.model.queue.states import State
from osgp_ws.rollout.model import RolloutState
from osgp_ws.rollout.tables import rollout
from osgp_ws.store.database import platform_clock
from osgp_ws.store.database.connections import AnyRow, Transaction, lift_limits
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import IS_WAITING, dispatcher, notification, request

# By way of two small indexes.
_IS_UNFINISHED = request.c.id.in_(
    select(request.c.id)
    .where(text(IS_WAITING))
    .union_all(select(request.c.id).where(request.c.dispatcher.is_not(None)))
)
# Those that we have put off ourselves, such as a later batch of lights, only wait.
_NAMES_NO_MOMENT = (request.c.state != State.SCHEDULED) | request.c.scheduled_at.is_(None)
_ONLY_WAITS = _IS_UNFINISHED & _NAMES_NO_MOMENT
# The ends and the beginnings of waits.
_WAITS = (
    *device.c["busy_until", "rebooting_until", "firmware_check_at", "lights_wrong_since"],
    *notification.c["due_at", "created_at"],
    *alarm_message.c["due_at", "created_at"],
    alarm.c.news_at,
    bulk_job.c.touched_at,
)
# Times that cannot lie ahead, or that are worked out again when they come.
_NOT_AFTER_NOW = (
    *device.c["lights_check_at", "lights_ask_at", "lights_asked_at", "lights_away_since", "modified_at"],
    *device.c["visited_at", "visit_failed_at", "light_schedule_at", "tariff_schedule_at"],
    *alarm.c["since", "last_at", "opened_at", "ended_at"],
    *rollout.c["paced_until", "intent_at"],
    *calendar_review.c["review_at", "edited_at"],
    *calendar_standing.c["intent_at", "tried_at", "called_at"],
    *replacement.c["replaced_at", "waits_since", "call_at"],
    drift.c.asked_at,
    reading.c.at,
    operator.c.code_failed_at,
    login_attempt.c.at,
    *watched_certificate.c["reminded_at", "dismissed_at"],
    *certificate_use.c["first_seen_at", "last_seen_at"],
)
# These tell in which order things happened to a device, so that order must survive.
_CONTACTS = ("registered_at", "answered_at", "heard_at", "silent_at")
_EVIDENCE = type_coerce(device.c.relay_evidence, Text).label("relay_evidence")
# In a device's evidence, only a time has so many digits.
_TIME = re.compile("[0-9]{12,}")
_SAVE_HISTORY = (
    update(device)
    .where(device.c.id == bindparam("row_id"))
    .values(relay_evidence=bindparam("evidence", type_=Text))
)


def follow(transaction: Transaction, step: Millis, now: Millis) -> None:
    """Corrects the stored times for a step of the clock. `now` is the time after the step."""
    lift_limits(transaction.connection)
    platform_clock.lock_for_step(transaction.connection)
    _keep_waits(transaction, step, now)
    _shift_firmware_updates(transaction, step)
    if step < 0:
        _bring_back_the_past(transaction, step, now)


def _keep_waits(transaction: Transaction, step: Millis, now: Millis) -> None:
    """Moves every wait by the step, so that it keeps its length."""
    for column in _WAITS:
        _shift(transaction, column, step, column.is_not(None))
    lease_until = dispatcher.c.lease_until + step
    transaction.execute(update(dispatcher).values(lease_until=lease_until, confirmed_until=lease_until))
    for column in request.c["wake_at", "checkpoint_at"]:
        _shift(transaction, column, step, _ONLY_WAITS & column.is_not(None))
    # One that was accepted after a step that no dispatcher saw has the right time already.
    _shift(transaction, request.c.expires_at, step, _ONLY_WAITS & (request.c.expires_at + step > now))


def _shift_firmware_updates(transaction: Transaction, step: Millis) -> None:
    """Moves the deadlines of the updates that are being followed, so that each keeps its time left."""
    followed = select(*device.c["id", "firmware_update"]).where(device.c.firmware_check_at.is_not(None))
    for device_id, last in transaction.execute(followed.order_by(device.c.id)).all():
        if last:
            shifted = replace(last, ordered_at=last.ordered_at + step, due_at=last.due_at + step)
            transaction.execute(
                update(device).where(device.c.id == device_id).values(firmware_update=shifted)
            )


def _bring_back_the_past(transaction: Transaction, step: Millis, now: Millis) -> None:
    """After a step back, sets to now every time of a past event that would lie in the future."""
    _shift(transaction, device.c.visit_at, step, device.c.visit_at > now)
    for column in _NOT_AFTER_NOW:
        transaction.execute(update(column.table).where(column > now).values({column: now}))
    transaction.execute(update(device).where(device.c.event_rates.is_not(None)).values(event_rates=None))
    # These are worked out again at the next review.
    transaction.execute(
        update(calendar_standing).where(calendar_standing.c.overdue_at > now).values(overdue_at=None)
    )
    # Intents that all get one time keep their order by their ranks.
    has_begun = rollout.c.state != RolloutState.SCHEDULED
    transaction.execute(update(rollout).where(has_begun, rollout.c.start_at > now).values(start_at=now))
    ahead = update(request).where(_NAMES_NO_MOMENT, request.c.intent_at > now).values(intent_at=now)
    for is_recent in (request.c.accepted_at > now, _IS_UNFINISHED):
        transaction.execute(ahead.where(is_recent))
    _rewrite_histories(transaction, now)


def _shift(transaction: Transaction, column: Column[Any], step: Millis, which: ColumnElement[bool]) -> None:
    transaction.execute(update(column.table).where(which).values({column: column + step}))


def _rewrite_histories(transaction: Transaction, now: Millis) -> None:
    query = select(device.c.id, *device.c[_CONTACTS], _EVIDENCE, device.c.purposes).order_by(device.c.id)
    rows = transaction.execute(query.with_for_update(key_share=True)).all()
    rewritten = list(filter(None, (_rewritten(row, now) for row in rows)))
    if rewritten:
        transaction.execute(_SAVE_HISTORY, rewritten)


def _rewritten(row: AnyRow, now: Millis) -> dict[str, Any] | None:
    """Returns a device's times with those that lie ahead moved, in their order, to just before now.

    None if it has no such times.
    """
    contacts = {name: getattr(row, name) for name in _CONTACTS}
    evidence = row.relay_evidence or ""
    purposes = row.purposes or []
    times = {*filter(None, contacts.values()), *map(int, _TIME.findall(evidence))}
    ahead = sorted((moment for moment in times if moment > now), reverse=True)
    if not ahead and all(one.intent.at <= now for one in purposes):
        return None
    moved = {moment: now - place for place, moment in enumerate(ahead)}
    return {name: moved.get(moment, moment) for name, moment in contacts.items()} | {
        "row_id": row.id,
        "evidence": _TIME.sub(lambda found: str(moved.get(int(found[0]), found[0])), evidence) or None,
        "purposes": [
            replace(one, intent=Intent(min(one.intent.at, now), one.intent.rank)) for one in purposes
        ],
    }
