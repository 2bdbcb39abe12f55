"""INSERT ... ON CONFLICT, which each database spells in its own way."""

from sqlalchemy import Insert, Table
from sqlalchemy.dialects import postgresql, sqlite


def insert_for(dialect: str, table: Table) -> sqlite.Insert | postgresql.Insert:
    """Builds an insert that can be given an ON CONFLICT."""
    return sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)


def upsert(dialect: str, table: Table, *, adding: bool = False) -> Insert:
    """Builds an insert of whole rows. Where the key exists, the other columns are replaced, or added to."""
    statement = insert_for(dialect, table)
    values = {}
    for column in table.c:
        if not column.primary_key:
            given = statement.excluded[column.name]
            values[column] = column + given if adding else given
    return statement.on_conflict_do_update(index_elements=table.primary_key, set_=values)
