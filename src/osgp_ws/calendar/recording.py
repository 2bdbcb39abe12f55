"""Stores reviews: the standings, the calendar's intent on each device, and the alarms of those that are overdue."""

from collections.abc import Sequence

from sqlalchemy import bindparam, select, update

from osgp_ws.alarms import lifecycle
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.alarms.tables import alarm
from osgp_ws.calendar import standings
from osgp_ws.calendar.reviewing import BASIS, Review
from osgp_ws.calendar.standings import Standing
from osgp_ws.calendar.tables import calendar_review
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Intent, Purpose
from osgp_ws.store.database.connections import Connection, Transaction
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.database.upserts import upsert
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

# Where a request would have its UID: a skip names it as what won.
WINNER = "the calendar"
_SAVE_PURPOSES = update(device).where(device.c.id == bindparam("row_id"))


def record(transaction: Transaction, reviews: Sequence[Review]) -> None:
    """Stores those of the reviews whose devices have not changed meanwhile. The others stay due."""
    devices.lock(transaction, [review.basis.id for review in reviews])
    reviews = _still_as_read(transaction.connection, reviews)
    if not reviews:
        return
    before = {(one.device_id, one.kind): one for review in reviews for one in review.earlier}
    after = {(one.device_id, one.kind): one for review in reviews for one in review.standings}
    standings.remove(transaction, before.keys() - after.keys())
    standings.save(transaction, [one for key, one in after.items() if one != before.get(key)])
    _claim(
        transaction,
        [one for key, one in after.items() if key not in before or one.intent_at != before[key].intent_at],
    )
    _follow_alarms(transaction, [review for review in reviews if review.earlier or review.standings])
    rows = [
        {
            "device_id": review.basis.id,
            "review_at": review.review_at,
            "night": review.night,
            "last_night": review.last_night,
            "stamp": review.basis.present_stamp,
            "edited_at": None,
            "is_hurried": False,
        }
        for review in reviews
    ]
    transaction.execute(upsert(transaction.connection.dialect.name, calendar_review), rows)


def _still_as_read(connection: Connection, reviews: Sequence[Review]) -> list[Review]:
    ids = [review.basis.id for review in reviews]
    bases = set(map(tuple, connection.execute(BASIS.where(devices.IS_PRESENT, is_among(device.c.id, ids)))))
    present = standings.of_devices(connection, ids)

    def standings_of(device_id: int) -> list[Standing]:
        return [present[device_id, kind] for kind in ScheduleKind if (device_id, kind) in present]

    return [one for one in reviews if tuple(one.basis) in bases and one.earlier == standings_of(one.basis.id)]


def _claim(transaction: Transaction, changed: Sequence[Standing]) -> None:
    """Puts each new intent on its device's record, so that nothing older is sent while it waits for daylight.

    It also stops a halted rollout of last week's schedule from going on, where a device needs nothing sent.
    """
    if not changed:
        return
    query = select(*device.c["id", "purposes"]).where(
        is_among(device.c.id, [one.device_id for one in changed])
    )
    purposes = {device_id: held or [] for device_id, held in transaction.execute(query)}
    for standing in changed:
        claim = Purpose(Intent(standing.intent_at, 0), (standing.kind.subject,), WINNER)
        held = purposes[standing.device_id]
        if not intents.winners(claim.intent, claim.subjects, held):
            purposes[standing.device_id] = intents.after_success(held, claim)
    transaction.execute(_SAVE_PURPOSES, [{"row_id": id_, "purposes": held} for id_, held in purposes.items()])


def _follow_alarms(transaction: Transaction, reviews: Sequence[Review]) -> None:
    """Opens an alarm for each device in use that still lacks a schedule at sunset, and ends those of the others."""
    causes = []
    in_time = []
    for review in reviews:
        overdue = [one for one in review.standings if one.overdue_at and one.overdue_at <= transaction.now]
        if overdue and review.is_in_use:
            since = min(one.overdue_at or 0 for one in overdue)
            detail = " ".join(map(_overdue_in_words, overdue))
            causes.append(Cause(review.basis.id, AlarmKind.SCHEDULE_OVERDUE, since, detail))
        else:
            in_time.append(review.basis.id)
    lifecycle.begin(transaction, causes)
    lifecycle.end(
        transaction, (alarm.c.kind == AlarmKind.SCHEDULE_OVERDUE) & is_among(alarm.c.device_id, in_time)
    )


def _overdue_in_words(standing: Standing) -> str:
    # Without the schedule's name, since every organisation with a right on the device sees the alarm.
    cause = standing.note or f"{standing.status.in_words.capitalize()}."
    return f"It lacks the {standing.kind} schedule that the calendar gives it. {cause}"
