"""Removes what a database's files still hold of values that have been overwritten."""

from collections.abc import Iterable

from sqlalchemy import Connection, Table

from osgp_ws.model.errors import StoreLocked
from osgp_ws.store.database.connections import Database

_CHECKPOINT_TRIES = 5
# A checkpoint holds up writers for as long as it waits for readers.
_CHECKPOINT_WAIT_MILLISECONDS = 1000


def rebuild_file(database: Database) -> None:
    """Writes a SQLite file anew, without its free space. Other writers wait meanwhile."""
    assert database.write_lock
    with database.write_lock.held(), database.reading() as connection:
        connection.exec_driver_sql("VACUUM")


def empty_log(database: Database) -> None:
    """Moves SQLite's write-ahead log into the file, and cuts the log to nothing."""
    assert database.write_lock
    with database.reading() as connection:
        for _ in range(_CHECKPOINT_TRIES):
            with database.write_lock.held():
                if _checkpoint(connection):
                    return
    raise StoreLocked("a long read keeps the write-ahead log in use")


def vacuum_tables(database: Database, tables: Iterable[Table]) -> None:
    """Frees PostgreSQL's dead rows of these tables, and replaces its statistics, which hold sample values."""
    with database.reading() as connection:
        names = map(connection.dialect.identifier_preparer.format_table, tables)
        connection.exec_driver_sql(f"VACUUM (ANALYZE) {', '.join(names)}")


def _checkpoint(connection: Connection) -> bool:
    usual_wait = connection.exec_driver_sql("PRAGMA busy_timeout").scalar_one()
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {_CHECKPOINT_WAIT_MILLISECONDS}").close()
    try:
        return not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").one().busy
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {usual_wait}").close()
