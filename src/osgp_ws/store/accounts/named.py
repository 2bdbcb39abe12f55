"""Finds what belongs to an organisation and has a name that is unique within it: a group, or a schedule."""

from typing import Any

from sqlalchemy import Connection, Integer, Select, Table, cast, func, select

from osgp_ws.model import names
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import AnyRow, Transaction, is_sqlite
from osgp_ws.store.tables.accounts import organisation

_LOCK_CLASS = cast(int.from_bytes(b"name"), Integer)


def within(connection: Connection, scope: Scope, table: Table, holder: str | None) -> Select[Any]:
    """Returns the query for the scope's rows, or those of `holder` alone, each with its `organisation`."""
    query = select(table, organisation.c.identification.label("organisation")).join_from(table, organisation)
    if holder:
        query = query.where(organisation.c.id == organisations.get_within(connection, scope, holder).id)
    elif scope.is_confined:
        query = query.where(organisation.c.identification.in_(scope.names))
    return query.order_by(organisation.c.identification, table.c.folded_name)


def with_name(connection: Connection, query: Select[Any], noun: str, name: str) -> list[AnyRow]:
    """Returns the rows of a query from `within` that have this name. Raises NotFound if there are none."""
    rows = connection.execute(query.where(query.selected_columns.folded_name == names.folded(name))).all()
    if not rows:
        raise NotFound(f"there is no {noun} {name[: names.LONGEST]!r}")
    return list(rows)


def only_one(connection: Connection, query: Select[Any], noun: str, name: str) -> AnyRow:
    """Returns the one row that has this name. Raises Problem if several organisations have one."""
    first, *others = with_name(connection, query, noun, name)
    if others:
        holders = " and ".join(row.organisation for row in (first, *others))
        raise Problem(f"{holders} each have a {noun} {name!r}: name the organisation")
    return first


def name_columns(
    transaction: Transaction, table: Table, noun: str, organisation_id: int, name: str, own_id: int = 0
) -> dict[str, str]:
    """Returns the columns that give a row this name. Raises Problem if a row other than `own_id` has it.

    It locks the organisation, so that nobody else takes the name before the commit.
    """
    name = names.checked(name)
    lock_holder(transaction, organisation_id)
    same_name = select(table.c.name).filter_by(
        organisation_id=organisation_id, folded_name=names.folded(name)
    )
    taken = transaction.connection.scalar(same_name.where(table.c.id != own_id))
    if taken:
        raise Problem(f"there is a {noun} {taken!r} already")
    return {"name": name, "folded_name": names.folded(name)}


def lock_holder(transaction: Transaction, organisation_id: int) -> None:
    """Waits for whoever else is changing this organisation's groups, schedules or calendar."""
    # Not the organisation's row, which every request that is accepted needs for its backlog.
    if not is_sqlite(transaction.connection):
        transaction.execute(select(func.pg_advisory_xact_lock(_LOCK_CLASS, cast(organisation_id, Integer))))
