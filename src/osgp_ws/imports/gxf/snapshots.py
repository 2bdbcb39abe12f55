"""One of GXF's databases, read-only and as it was at one moment. No message has any of a password in it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

import psycopg
from psycopg import conninfo, sql
from psycopg.rows import namedtuple_row
from psycopg.types.string import TextLoader

from osgp_ws.imports.gxf.layout import DATABASES
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.store.database.connections import POSTGRES_OPTIONS, AnyRow

_ROWS_AT_ONCE = 2000
_COLUMNS = "SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(%s) AND NOT attisdropped"


def _parameters(option: str, url: str) -> dict[str, Any]:
    # libpq quotes what it cannot read, and takes part of a password with @ or / in it for the host or the name.
    with suppress(psycopg.Error, ValueError):
        given = conninfo.conninfo_to_dict(url)
        place = [str(given.get(name, "")) for name in ("host", "dbname", "port")]
        if "://" in url and "@" not in "".join(place) and not place[2].strip("0123456789,"):
            return given
    raise Problem(
        f"--{option}: expected postgresql://USER:PASSWORD@HOST/NAME, with @ / % and spaces in the password"
        " written as %40 %2F %25 %20"
    )


class Snapshot:
    def __init__(self, option: str, url: str) -> None:
        self.option = option
        self._numbers = count()
        self._usual_name, self._layout = DATABASES[option]
        with self._explained("cannot connect"):
            self._connection = psycopg.connect(
                **POSTGRES_OPTIONS | _parameters(option, url), row_factory=namedtuple_row
            )
        self._connection.read_only = True
        self._connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        # As text, so that a time such as infinity is one odd value, and not the end of the reading.
        for kind in ("timestamp", "timestamptz"):
            self._connection.adapters.register_loader(kind, TextLoader)

    def close(self) -> None:
        self._connection.close()

    def begin(self) -> None:
        """Takes the snapshot, and makes sure that all can be read."""
        with self._explained():
            # With row security on, a policy would hide rows in silence; off, it is an error.
            self._connection.execute(
                "SET DateStyle = ISO; SET TimeZone = UTC; SET row_security = off; SET cursor_tuple_fraction = 1;"
                " SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0"
            )
        found = {table: {row.attname for row in self.query(_COLUMNS, table)} for table in self._layout}
        name = f"--{self.option}: the database {self._connection.info.dbname}"
        tables = [table for table, columns in found.items() if not columns]
        if len(tables) > len(found) / 2:
            raise Problem(
                f"{name} has no table {tables[0]} that this role sees: is it GXF's {self._usual_name}?"
            )
        missing = [f"the table {table}" for table in tables] + [
            f"the column {table}.{column}"
            for table, columns in self._layout.items()
            for column in columns
            if found[table] and column not in found[table]
        ]
        if missing:
            raise Problem(f"{name} lacks {', '.join(missing)}: we read the tables of GXF 6.7.0")
        for table in self._layout:
            list(self.query(f"{self._select(table)} LIMIT 0"))

    def rows(self, table: str, order: str = "1") -> Iterator[AnyRow]:
        return self.query(f"{self._select(table)} ORDER BY {order}")

    def count(self, table: str) -> int:
        (row,) = self.query(f"SELECT count(*) AS total FROM {table}")
        return int(row.total)

    def query(self, text: str, *values: object) -> Iterator[AnyRow]:
        """Through a cursor on the server, so that the size of a table does not matter."""
        with self._explained(), self._connection.cursor(f"rows_{next(self._numbers)}") as cursor:
            cursor.execute(sql.SQL(text), values)
            while some := cursor.fetchmany(_ROWS_AT_ONCE):
                yield from some

    def large_object(self, oid: int, limit: int) -> bytes | None:
        """Up to `limit` bytes. None if it is gone, or the role may not read it."""
        refusals = (psycopg.errors.InsufficientPrivilege, psycopg.errors.UndefinedObject)
        with self._explained():
            try:
                with self._connection.transaction():
                    query = "SELECT lo_get(%s::oid, 0, %s::int)"
                    (row,) = self._connection.execute(query, (oid, limit), binary=True)
            except refusals as refusal:
                log.warning("a file of GXF's cannot be read", cause=str(refusal).partition("\n")[0])
                return None
        return bytes(row[0])

    def _select(self, table: str) -> str:
        return f"SELECT {', '.join(self._layout[table])} FROM {table}"

    @contextmanager
    def _explained(self, outage: str = "the connection was lost") -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            cause = str(error).strip().partition("\n")[0]
            if isinstance(error, psycopg.errors.InsufficientPrivilege):
                raise Problem(f"--{self.option}: {cause} (grant the role SELECT on it)") from None
            what = outage if isinstance(error, psycopg.OperationalError) else "cannot be read"
            raise Problem(f"--{self.option}: {what} ({cause})") from None
