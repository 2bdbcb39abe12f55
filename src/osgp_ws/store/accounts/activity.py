"""The record of who did what."""

from dataclasses import dataclass

from sqlalchemy import Connection, insert, select

from osgp_ws.model.clock import Millis
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.tables.accounts import activity


@dataclass(slots=True)
class Activity:
    id: int
    at: Millis
    operator: str
    action: str
    subject: str


def record(transaction: Transaction, who: str, action: str, *subjects: str) -> None:
    """Records that `who` did the action, in one row for each subject."""
    rows = [
        {"at": transaction.now, "operator": who, "action": action, "subject": subject} for subject in subjects
    ]
    transaction.execute(insert(activity), rows)


def newest(connection: Connection, limit: int, before: int | None = None) -> list[Activity]:
    """Returns the latest activities, newest first. With `before`, only those that have a lower id."""
    query = select(activity).order_by(activity.c.id.desc()).limit(limit)
    if before:
        query = query.where(activity.c.id < before)
    return [Activity(*row) for row in connection.execute(query)]
