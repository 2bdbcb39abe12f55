"""Backup, restore and moving house. A backup is a SQLite file, whichever database it comes from."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Table, Text, column, delete, func, insert, select, table

from osgp_ws.firmware.catalogue import content
from osgp_ws.firmware.tables import firmware_chunk
from osgp_ws.housekeeping import schema
from osgp_ws.housekeeping.all_tables import metadata
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.settings import Settings
from osgp_ws.store.database import formats
from osgp_ws.store.database.connections import (
    Database,
    Transaction,
    is_sqlite,
    lift_limits,
    sqlite_url,
)
from osgp_ws.store.database.failures import explained_failures
from osgp_ws.store.fleet import keys
from osgp_ws.store.queue import leases
from osgp_ws.store.tables.clock import clock_mark
from osgp_ws.store.tables.fleet import platform_key
from osgp_ws.store.tables.json_columns import Json
from osgp_ws.store.tables.queue import counter, dispatcher

_ROWS_AT_ONCE = 2000
_INCIDENTAL = (platform_key, dispatcher, counter, clock_mark)

# Gets a table's name, the rows copied, and the rows in all.
Progress = Callable[[str, int, int], None]


def _open_file(file: Path) -> Database:
    return schema.open_database(Settings(database_url=sqlite_url(file)))


def back_up(source: Database, file: Path, progress: Progress) -> None:
    """Writes one consistent moment of a running database to a file. The file appears whole or not at all."""
    if file.exists():
        raise Problem(f"{file} exists already")
    with tempfile.TemporaryDirectory(dir=file.parent, prefix=".osgp-ws-") as folder:
        partial = Path(folder).absolute() / "backup"
        if source.file:
            with source.reading() as connection:
                connection.exec_driver_sql("VACUUM INTO ?", (str(partial),))
        else:
            with closing(_open_file(partial)) as target:
                with target.transaction() as transaction:
                    transaction.execute(delete(platform_key))
                copy(source, target, progress)
        partial.chmod(0o600)
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.rename(file)


def restore(file: Path, target: Database, progress: Progress) -> None:
    """Copies a backup, of this or an earlier release, into an empty database."""
    with tempfile.TemporaryDirectory() as folder:
        # From a copy, since a backup of an earlier release is upgraded by being opened.
        scratch = Path(shutil.copyfile(file, Path(folder) / "backup"))
        with scratch.open("rb") as start:
            is_database = start.read(16) == b"SQLite format 3\0"
        with closing(Database(Settings(database_url=sqlite_url(scratch)))) as probe:
            if not is_database or probe.read(formats.revision) is None:
                raise Problem(f"{file} is not a backup of osgp-ws")
        with closing(_open_file(scratch)) as source:
            copy(source, target, progress)


def copy(source: Database, target: Database, progress: Progress) -> None:
    """Copies every table, all or nothing, and only into a database that holds no more than platform keys."""
    with _snapshot(source) as reading, target.transaction(is_maintenance=True) as transaction:
        for stored_table in metadata.sorted_tables:
            if stored_table not in _INCIDENTAL and transaction.execute(select(stored_table).limit(1)).first():
                raise Problem(f"the database {target} is not empty")
        own_keys = {key.private_der for key in keys.ring(transaction.connection).values()}
        for stored_table in _INCIDENTAL:
            transaction.execute(delete(stored_table))
        for stored_table in metadata.sorted_tables:
            _copy_table(reading, transaction, stored_table, progress)
        # They work on the original, so here their requests are free to be taken over.
        leases.end_all(transaction)
        for private_der in own_keys:
            keys.add(transaction, key_forms.read_private(private_der))


@contextmanager
def _snapshot(database: Database) -> Iterator[Connection]:
    with explained_failures(), database.writes.connect() as connection:
        if database.file:
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            lift_limits(connection)
        yield connection


def _copy_table(source: Connection, target: Transaction, real: Table, progress: Progress) -> None:
    """Copies one table's rows as they are, and on PostgreSQL moves its sequence past their ids."""
    # JSON goes as the text that it is, so that even a damaged value is kept.
    raw = table(real.name, *(column(c.name, Text() if isinstance(c.type, Json) else c.type) for c in real.c))
    total = source.execute(select(func.count()).select_from(raw)).scalar_one()
    done = 0
    at_once = content.CHUNKS_AT_ONCE if real is firmware_chunk else _ROWS_AT_ONCE
    for rows in source.execute(select(raw), execution_options={"yield_per": at_once}).mappings().partitions():
        target.execute(insert(raw), [dict(row) for row in rows])
        done += len(rows)
        progress(real.name, done, total)
    if done and "id" in real.c and not is_sqlite(target.connection):
        target.execute(select(func.setval(func.pg_get_serial_sequence(real.name, "id"), func.max(real.c.id))))
