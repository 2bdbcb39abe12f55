"""Changes to organisations, each with its record in the activity. The caller checks whether the actor may make it."""

from collections.abc import Mapping
from typing import Any

from osgp_ws.model.accounts.actors import Actor
from osgp_ws.store.accounts import organisations
from osgp_ws.store.accounts.field_changes import record_change
from osgp_ws.store.database.connections import Transaction

Values = Mapping[str, Any]


def add_organisation(transaction: Transaction, actor: Actor, identification: str, values: Values) -> None:
    organisations.add(transaction, identification, **values)
    record_change(transaction, actor, "added organisation", identification, values, [identification])


def change_organisation(transaction: Transaction, actor: Actor, identification: str, values: Values) -> None:
    organisations.change(transaction, identification, **values)
    record_change(transaction, actor, "changed organisation", identification, values, [identification])
