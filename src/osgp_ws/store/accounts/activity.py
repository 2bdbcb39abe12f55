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
    rows = [{"at": transaction.now, "operator": who, "action": action, "subject": one} for one in subjects]
    transaction.execute(insert(activity), rows)


def newest(connection: Connection, limit: int, before: int | None = None) -> list[Activity]:
    query = select(activity).order_by(activity.c.id.desc()).limit(limit)
    return [
        Activity(*row) for row in connection.execute(query.where(activity.c.id < before) if before else query)
    ]
