"""What every table is declared with. migrations/ creates the tables, and a test holds the two equal.

Times are UTC milliseconds.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_name)s_key",
    }
)

# SQLite numbers rows by itself only for a key of exactly this type, which there has 64 bits.
Id = BigInteger().with_variant(Integer, "sqlite")


def key() -> Column[int]:
    return Column("id", Id, primary_key=True)


def required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def reference(name: str, target: Table, *, nullable: bool = False, **options: Any) -> Column[int]:
    """Declares a column that holds the id of a row of `target`."""
    return Column(name, Id, ForeignKey(target.c.id, **options), nullable=nullable)


def texts(*names: str) -> list[Column[str]]:
    return [Column(name, Text) for name in names]


def partial_index(name: str, *columns: Any, where: str, unique: bool = False) -> Index:
    return Index(name, *columns, unique=unique, sqlite_where=text(where), postgresql_where=text(where))
