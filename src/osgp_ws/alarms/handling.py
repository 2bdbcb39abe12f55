"""Acknowledging and closing alarms, with notes."""

from collections.abc import Sequence

from sqlalchemy import case, insert, select, update

from osgp_ws.alarms.model import CONDITIONS
from osgp_ws.alarms.queries import IS_OPEN, get
from osgp_ws.alarms.tables import alarm, alarm_note
from osgp_ws.model.errors import Problem
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices

MAX_NOTE_LENGTH = 1000


def handle(
    transaction: Transaction, numbers: Sequence[int], who: str, note: str | None, *, closes: bool
) -> None:
    """Acknowledges them, or closes them. A note is added to those that they have."""
    if note and (len(note) > MAX_NOTE_LENGTH or "\0" in note):
        raise Problem(f"a note is text of at most {MAX_NOTE_LENGTH} characters")
    found = [get(transaction.connection, number) for number in dict.fromkeys(numbers)]
    now = transaction.now
    devices.lock(transaction, names={one.device for one in found})
    these = update(alarm).where(alarm.c.id.in_([one.id for one in found]))
    transaction.execute(
        these.where(alarm.c.acknowledged_at.is_(None)).values(acknowledged_at=now, acknowledged_by=who)
    )
    if note:
        _add_note(transaction, [one.id for one in found], who, note)
    if closes:
        ended_at = case((alarm.c.kind.in_(CONDITIONS), alarm.c.ended_at), else_=now)
        transaction.execute(
            these.where(IS_OPEN).values(closed_at=now, closed_by=who, ended_at=ended_at, news_at=now)
        )
    if found:
        subjects = (f"alarm {one.id}, {one.kind.in_words} on {one.device}" for one in found)
        activity.record(transaction, who, "closed" if closes else "acknowledged", *subjects)


def _add_note(transaction: Transaction, numbers: list[int], author: str, note: str) -> None:
    """Not twice in a row, as a second click would."""
    query = select(alarm_note).where(alarm_note.c.alarm_id.in_(numbers)).order_by(alarm_note.c.id)
    newest = {row.alarm_id: (row.author, row.text) for row in transaction.execute(query)}
    rows = [
        {"alarm_id": number, "at": transaction.now, "author": author, "text": note}
        for number in numbers
        if newest.get(number) != (author, note)
    ]
    if rows:
        transaction.execute(insert(alarm_note), rows)
    transaction.execute(update(alarm).where(alarm.c.id.in_(numbers)).values(note=note))
