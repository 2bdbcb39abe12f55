"""Statements that are written in SQLAlchemy Core, compiled once, and run by the driver itself.

This reads internals of SQLAlchemy's compiled statements, so use it only for work that benchmarks/statements.py
measures: what every request, event and registration runs, a page of the feed, and two large inserts.

SQLAlchemy's own execution costs several times what SQLite takes for one of these. The price is that only
`Json` columns are converted, so SQLite gives booleans as 0 and 1, and that columns get no Python defaults.
"""

from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

from pydantic_core import to_json
from sqlalchemy import (
    BindParameter,
    Connection,
    Dialect,
    Table,
    Text,
    TypeDecorator,
    bindparam,
    cast,
    column,
    exc,
    func,
    select,
)
from sqlalchemy.dialects import postgresql
from sqlalchemy.sql import visitors

from osgp_ws.store.database.upserts import upsert

Values = Mapping[str, Any]
_WORTH_A_TABLE = 4


class _Compiled:
    def __init__(self, statement: Any, dialect: Dialect, names: Sequence[str]) -> None:
        compiled = statement.compile(dialect=dialect, column_keys=list(names))
        self.sql = str(compiled)
        self._dialect = dialect
        binds = {name: bind for bind, name in compiled.bind_names.items()}
        self._constants = {name: bind.effective_value for name, bind in binds.items() if not bind.required}
        self._to_driver = [(name, b.type) for name, b in binds.items() if isinstance(b.type, TypeDecorator)]
        order = compiled.positiontup or ()
        self._arrange: Callable[[Values], Any] = dict
        if compiled.positional:
            self._arrange = (
                itemgetter(*order) if len(order) > 1 else lambda values: [values[one] for one in order]
            )
        columns = statement.selected_columns if statement.is_select else {}
        self._row: Any = namedtuple("Row", list(columns.keys()), rename=True)  # type: ignore[misc]
        self._from_driver = [
            (n, c.type) for n, c in enumerate(columns.values()) if isinstance(c.type, TypeDecorator)
        ]

    def parameters(self, given: Sequence[Values]) -> list[Any]:
        """Turns rows into the driver's parameters.

        The rows of a batch often hold one and the same value, which is then converted once.
        """
        rows = [{**self._constants, **values} for values in given]
        for name, kind in self._to_driver:
            distinct = {id(row[name]): row[name] for row in rows}
            converted = {key: kind.process_bind_param(one, self._dialect) for key, one in distinct.items()}
            for row in rows:
                row[name] = converted[id(row[name])]
        return list(map(self._arrange, rows))

    def rows(self, fetched: Sequence[Any]) -> list[Any]:
        """Turns the driver's rows into named tuples.

        Those that have equal JSON share its value, so that must not be changed.
        """
        if self._from_driver:
            fetched = list(map(list, fetched))
        for position, kind in self._from_driver:
            texts = {row[position] for row in fetched}
            converted = {text: kind.process_result_value(text, self._dialect) for text in texts}
            for row in fetched:
                row[position] = converted[row[position]]
        return list(map(self._row._make, fetched))


class Prepared:
    def __init__(self, statement: Any) -> None:
        self._statement = statement
        # An insert or update sets the columns that it is given values for.
        self._compiled: dict[tuple[str, ...], _Compiled] = {}

    def rows(self, connection: Connection, **values: Any) -> list[Any]:
        """Runs a select, and gives named tuples."""
        return self._run(connection, [values])

    def write(self, connection: Connection, rows: Sequence[Values]) -> None:
        """Runs once for each row. All must have the same keys."""
        if rows:
            self._run(connection, rows)

    def _run(self, connection: Connection, rows: Sequence[Values]) -> list[Any]:
        """Runs the statement on the driver's own cursor, compiling it the first time."""
        dialect = connection.dialect
        key = (dialect.name, *rows[0])
        if key not in self._compiled:
            self._compiled[key] = _Compiled(self._statement, dialect, key[1:])
        compiled = self._compiled[key]
        driver = connection.connection
        try:
            cursor = driver.cursor()
            if len(rows) > 1:
                cursor.executemany(compiled.sql, compiled.parameters(rows))
            else:
                cursor.execute(compiled.sql, compiled.parameters(rows)[0])
            return compiled.rows(cursor.fetchall()) if self._statement.is_select else []
        except dialect.loaded_dbapi.Error as error:
            # As SQLAlchemy would have reported it, but without the values.
            is_lost = dialect.is_disconnect(error, driver, None)
            if is_lost:
                connection.invalidate()
            kind = dialect.loaded_dbapi.Error
            raise exc.DBAPIError.instance(
                compiled.sql, None, error, kind, connection_invalidated=is_lost
            ) from error


class AtOnce(Prepared):
    """An insert, or an update of distinct rows, that PostgreSQL gets as one statement for a whole batch.

    SQLite gains nothing by that, since it has no server to talk to.
    """

    def __init__(self, statement: Any) -> None:
        super().__init__(statement)
        self._wholes: dict[tuple[str, ...], tuple[Prepared, dict[str, TypeDecorator[Any]]]] = {}

    def write(self, connection: Connection, rows: Sequence[Values]) -> None:
        if len(rows) < _WORTH_A_TABLE or connection.dialect.name == "sqlite":
            super().write(connection, rows)
            return
        names = tuple(rows[0])
        if names not in self._wholes:
            self._wholes[names] = self._whole(names)
        whole, converted = self._wholes[names]
        for name, kind in converted.items():
            rows = [{**row, name: kind.process_bind_param(row[name], connection.dialect)} for row in rows]
        whole.write(connection, [{"rows": to_json(rows).decode()}])

    def _whole(self, names: Sequence[str]) -> tuple[Prepared, dict[str, TypeDecorator[Any]]]:
        """Builds the statement with its parameters taken from a table, which comes as JSON."""
        statement = self._statement
        bound = {one.key: one.type for one in visitors.iterate(statement) if _is_parameter(one)}  # type: ignore[attr-defined]
        kinds = {name: bound[name] if name in bound else statement.table.c[name].type for name in names}
        converted = {name: kind for name, kind in kinds.items() if isinstance(kind, TypeDecorator)}
        columns = (column(name, Text if name in converted else kind) for name, kind in kinds.items())
        records = func.json_to_recordset(cast(bindparam("rows", type_=Text), postgresql.JSON))
        given = records.table_valued(*columns).render_derived("given", with_types=True).c
        if statement.is_insert:
            return Prepared(statement.from_select(names, select(*given))), converted

        def from_table(element: Any, **_: Any) -> Any:
            return given[element.key] if _is_parameter(element) else None

        whole: Any = visitors.replacement_traverse(statement, {}, from_table)
        others = {name: given[name] for name in names if name not in bound}
        return Prepared(whole.values(others) if others else whole), converted


def _is_parameter(element: object) -> bool:
    return isinstance(element, BindParameter) and element.required


class Upsert:
    """`upserts.upsert`, prepared for both databases."""

    def __init__(self, table: Table, *, adding: bool = False) -> None:
        self._by_dialect = {
            name: Prepared(upsert(name, table, adding=adding)) for name in ("sqlite", "postgresql")
        }

    def write(self, connection: Connection, rows: Sequence[Values]) -> None:
        self._by_dialect[connection.dialect.name].write(connection, rows)
