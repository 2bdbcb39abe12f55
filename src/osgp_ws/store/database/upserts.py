"""INSERT ... ON CONFLICT, which each database spells in its own way."""

from sqlalchemy import Insert, Table
from sqlalchemy.dialects import postgresql, sqlite


def upsert(dialect: str, table: Table, *, adding: bool = False) -> Insert:
    """Builds an insert of whole rows. Where the key exists, the other columns are replaced, or added to."""
    statement = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    values = {}
    for column in table.c:
        if not column.primary_key:
            given = statement.excluded[column.name]
            values[column] = column + given if adding else given
    return statement.on_conflict_do_update(index_elements=table.primary_key, set_=values)
