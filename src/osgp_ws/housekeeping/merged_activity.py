"""Carries a database's own audit trail over a restore or a copy, whose rows may have the same ids."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, insert, select

from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.tables.accounts import activity, activity_organisation


@dataclass(frozen=True)
class Entry:
    # Its columns, but for the id.
    values: dict[str, Any]
    organisations: list[str]


def missing_from(source: Connection, target: Connection) -> list[Entry]:
    """Returns the target's activity that the source does not have too, oldest first."""
    entries = []
    for row in target.execute(select(activity).order_by(activity.c.id)).mappings().all():
        values = {name: value for name, value in row.items() if name != "id"}
        if source.execute(select(activity.c.id).filter_by(**values).limit(1)).first() is None:
            names = select(activity_organisation.c.organisation).filter_by(activity_id=row["id"])
            entries.append(Entry(values, list(target.scalars(names))))
    return entries


def append(transaction: Transaction, entries: list[Entry]) -> None:
    """Stores the entries under new ids, with the times that they had."""
    for entry in entries:
        new_id = transaction.execute(insert(activity).returning(activity.c.id), entry.values).scalar_one()
        for name in entry.organisations:
            transaction.execute(insert(activity_organisation).values(activity_id=new_id, organisation=name))
