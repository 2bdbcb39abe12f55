"""Acknowledging and closing alarms, with notes."""

from collections.abc import Sequence
from itertools import groupby

from sqlalchemy import case, insert, select, update

from osgp_ws.alarms.model import CONDITIONS, Alarm
from osgp_ws.alarms.queries import IS_OPEN, get
from osgp_ws.alarms.tables import alarm, alarm_note
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import owner_or
from osgp_ws.model.errors import Problem
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import devices, selection

MAX_NOTE_LENGTH = 1000
# An alarm is one for all who hold a right on its device, so not each of them may take it off the list.
TO_HANDLE = owner_or(Group.MANAGEMENT, Group.INSTALLATION)


def acknowledge_or_close(
    transaction: Transaction, actor: Actor, numbers: Sequence[int], note: str | None, *, closes: bool
) -> None:
    """Acknowledges the alarms with these numbers, and closes them if asked. A note joins their earlier notes."""
    if note and (len(note) > MAX_NOTE_LENGTH or "\0" in note):
        raise Problem(f"a note is text of at most {MAX_NOTE_LENGTH} characters")
    alarms = [get(transaction.connection, actor.scope, number) for number in dict.fromkeys(numbers)]
    ids = [each.id for each in alarms]
    devices.lock(transaction, names={each.device for each in alarms})
    _record(transaction, actor, "closed" if closes else "acknowledged", alarms)
    _acknowledge(transaction, ids, actor.name)
    if note:
        _add_note(transaction, ids, actor.name, note)
    if closes:
        _close(transaction, ids, actor.name)


def _record(transaction: Transaction, actor: Actor, action: str, alarms: list[Alarm]) -> None:
    """Records each alarm for the organisation that the actor handles it for. Raises Problem if they may not."""
    rights = selection.rights_by_device(transaction.connection, [each.device for each in alarms])
    for each in alarms:
        if not actor.scope.allows(TO_HANDLE, rights[each.device]):
            raise Problem(
                f"handling the alarms of {each.device} needs the right OWNER, MANAGEMENT or INSTALLATION"
            )
    for holder, run in groupby(alarms, lambda each: actor.scope.holder(TO_HANDLE, rights[each.device])):
        subjects = (f"alarm {each.id}, {each.kind.in_words} on {each.device}" for each in run)
        activity.record(transaction, actor, action, *subjects, organisations=[holder] if holder else [])


def _acknowledge(transaction: Transaction, numbers: list[int], who: str) -> None:
    """Acknowledges those of the alarms that nobody has acknowledged yet."""
    unacknowledged = update(alarm).where(alarm.c.id.in_(numbers), alarm.c.acknowledged_at.is_(None))
    transaction.execute(unacknowledged.values(acknowledged_at=transaction.now, acknowledged_by=who))


def _close(transaction: Transaction, numbers: list[int], who: str) -> None:
    """Closes those of the alarms that are open. That ends their fault too, unless it is a lasting condition."""
    now = transaction.now
    ended_at = case((alarm.c.kind.in_(CONDITIONS), alarm.c.ended_at), else_=now)
    still_open = update(alarm).where(alarm.c.id.in_(numbers), IS_OPEN)
    transaction.execute(still_open.values(closed_at=now, closed_by=who, ended_at=ended_at, news_at=now))


def _add_note(transaction: Transaction, numbers: list[int], author: str, note: str) -> None:
    """Adds the note to each alarm, unless it repeats that alarm's newest note, as a second click would."""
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
