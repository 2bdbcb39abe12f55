"""One of GXF's databases, read-only and as it was at one moment.

No message reveals any part of a password.
"""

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
_COLUMNS_OF_TABLE = "SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(%s) AND NOT attisdropped"


def _connection_parameters(option: str, url: str) -> dict[str, Any]:
    """Parses a database URL. Raises a Problem, which does not quote the URL, if it is malformed."""
    # libpq quotes what it cannot read, and takes part of a password with @ or / in it for the host or the name.
    with suppress(psycopg.Error, ValueError):
        parameters = conninfo.conninfo_to_dict(url)
        has_stray_at_sign = any("@" in str(parameters.get(name, "")) for name in ("host", "dbname"))
        is_port_numeric = set(str(parameters.get("port", ""))) <= set("0123456789,")
        if "://" in url and is_port_numeric and not has_stray_at_sign:
            return parameters
    raise Problem(
        f"--{option}: expected postgresql://USER:PASSWORD@HOST/NAME, with @ / % and spaces in the password"
        " written as %40 %2F %25 %20"
    )


class Snapshot:
    def __init__(self, option: str, url: str) -> None:
        self.option = option
        self._cursor_numbers = count()
        self._usual_name, self._layout = DATABASES[option]
        with self._errors_as_problems("cannot connect"):
            self._connection = psycopg.connect(
                **POSTGRES_OPTIONS | _connection_parameters(option, url), row_factory=namedtuple_row
            )
        self._connection.read_only = True
        self._connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        # As text, so that a time such as infinity is one odd value, and not the end of the reading.
        for kind in ("timestamp", "timestamptz"):
            self._connection.adapters.register_loader(kind, TextLoader)

    def close(self) -> None:
        self._connection.close()

    def begin(self) -> None:
        """Takes the snapshot. Raises a Problem unless every table and column that we need can be read."""
        with self._errors_as_problems():
            # With row security on, a policy would hide rows in silence; off, it is an error.
            self._connection.execute(
                "SET DateStyle = ISO; SET TimeZone = UTC; SET row_security = off; SET cursor_tuple_fraction = 1;"
                " SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0"
            )
        self._check_layout()
        for table in self._layout:
            # Fails if the role may not read the table.
            list(self.query(f"{self._select(table)} LIMIT 0"))

    def _check_layout(self) -> None:
        """Raises a Problem if the database lacks a table or a column that we read."""
        actual_columns = {
            table: {row.attname for row in self.query(_COLUMNS_OF_TABLE, table)} for table in self._layout
        }
        database = f"--{self.option}: the database {self._connection.info.dbname}"
        missing_tables = [table for table, columns in actual_columns.items() if not columns]
        if len(missing_tables) > len(self._layout) / 2:
            raise Problem(
                f"{database} has no table {missing_tables[0]} that this role sees: is it GXF's {self._usual_name}?"
            )
        missing = [f"the table {table}" for table in missing_tables]
        missing += [
            f"the column {table}.{column}"
            for table, columns in self._layout.items()
            for column in columns
            if table not in missing_tables and column not in actual_columns[table]
        ]
        if missing:
            raise Problem(f"{database} lacks {', '.join(missing)}: we read the tables of GXF 6.7.0")

    def rows(self, table: str, order: str = "1") -> Iterator[AnyRow]:
        """Yields a table's rows, with the columns that the layout names. `order` is SQL for ORDER BY."""
        return self.query(f"{self._select(table)} ORDER BY {order}")

    def count(self, table: str) -> int:
        (row,) = self.query(f"SELECT count(*) AS total FROM {table}")
        return int(row.total)

    def query(self, text: str, *values: object) -> Iterator[AnyRow]:
        """Yields a query's rows through a cursor on the server, so that a table's size does not matter."""
        with (
            self._errors_as_problems(),
            self._connection.cursor(f"rows_{next(self._cursor_numbers)}") as cursor,
        ):
            cursor.execute(sql.SQL(text), values)
            while batch := cursor.fetchmany(_ROWS_AT_ONCE):
                yield from batch

    def large_object(self, oid: int, limit: int) -> bytes | None:
        """Returns up to `limit` bytes of a large object, or None if it is gone or may not be read."""
        refusals = (psycopg.errors.InsufficientPrivilege, psycopg.errors.UndefinedObject)
        with self._errors_as_problems():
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
    def _errors_as_problems(self, outage: str = "the connection was lost") -> Iterator[None]:
        """Turns the driver's errors into Problems. `outage` is what to say if the connection fails."""
        try:
            yield
        except psycopg.Error as error:
            cause = str(error).strip().partition("\n")[0]
            if isinstance(error, psycopg.errors.InsufficientPrivilege):
                raise Problem(f"--{self.option}: {cause} (grant the role SELECT on it)") from None
            what = outage if isinstance(error, psycopg.OperationalError) else "cannot be read"
            raise Problem(f"--{self.option}: {what} ({cause})") from None
