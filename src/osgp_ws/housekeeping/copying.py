"""Backup, restore and moving house. A backup is a SQLite file, whichever database it comes from."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Table, Text, column, delete, func, insert, select, table

from osgp_ws.alarms.tables import certificate_use, watched_certificate
from osgp_ws.firmware.catalogue import content
from osgp_ws.firmware.tables import firmware_chunk
from osgp_ws.housekeeping import encrypting, merged_activity, optional_records, schema
from osgp_ws.housekeeping.all_tables import metadata
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.encryption import EncryptionKey
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.runtime.new_files import require_new_file
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import formats, stored_secrets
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
from osgp_ws.store.tables.accounts import activity as activity_table
from osgp_ws.store.tables.accounts import activity_organisation
from osgp_ws.store.tables.clock import clock_mark
from osgp_ws.store.tables.fleet import platform_key
from osgp_ws.store.tables.json_columns import Json
from osgp_ws.store.tables.queue import counter, dispatcher

_ROWS_AT_ONCE = 2000
# A database with rows in these alone counts as empty.
_INCIDENTAL = (
    platform_key,
    dispatcher,
    counter,
    clock_mark,
    activity_organisation,
    activity_table,
    certificate_use,
    watched_certificate,
)

# Gets a table's name, the rows copied, and the rows in all.
Progress = Callable[[str, int, int], None]


def back_up(source: Database, file: Path, actor: Actor, progress: Progress) -> None:
    """Writes one consistent moment of a running database to a file. The file appears whole or not at all.

    Secrets go as they are stored, so this needs no encryption key.
    """
    require_new_file(file)
    with tempfile.TemporaryDirectory(dir=file.parent, prefix=".osgp-ws-") as folder:
        optional_records.record(source, actor, "started a backup to", str(file.absolute()))
        partial = Path(folder).absolute() / "backup"
        if source.file:
            with source.reading() as connection:
                connection.exec_driver_sql("VACUUM INTO ?", (str(partial),))
        else:
            _write_as_sqlite(source, partial, progress)
        partial.chmod(0o600)
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.rename(file)


@contextmanager
def opened_backup(file: Path) -> Iterator[Database]:
    """Opens a backup of this or an earlier release. Refuses another file, and one whose key is not given."""
    with tempfile.TemporaryDirectory() as folder:
        # From a copy, since a backup of an earlier release is upgraded by being opened.
        scratch = Path(shutil.copyfile(file, Path(folder) / "backup"))
        settings = Settings.load(database_url=sqlite_url(scratch))
        with scratch.open("rb") as start:
            is_database = start.read(16) == b"SQLite format 3\0"
        with closing(Database(settings)) as probe:
            if not is_database or probe.read(formats.revision) is None:
                raise Problem(f"{file} is not a backup of osgp-ws")
        with closing(schema.open_database(settings)) as backup:
            backup.read(require_readable_keys)
            yield backup


def require_readable_keys(connection: Connection) -> None:
    """Raises unless this process can decrypt the platform keys. A copy would be of no use without them."""
    _private_keys(connection)


def restore(backup: Database, file: Path, target: Database, actor: Actor, progress: Progress) -> None:
    """Copies the opened backup from this file into an empty database."""
    _fill(backup, target, actor, "restored the database from", str(file.absolute()), progress)


def copy(source: Database, target: Database, actor: Actor, progress: Progress) -> None:
    """Copies a database into an empty one, and records that in both."""
    with target.reading() as connection:
        _require_empty(target, connection)
    optional_records.record(source, actor, "started a copy to", str(target))
    _fill(source, target, actor, "copied the database from", str(source), progress)


def _write_as_sqlite(source: Database, file: Path, progress: Progress) -> None:
    with closing(Database(Settings(database_url=sqlite_url(file)))) as target:
        with target.transaction(is_maintenance=True) as transaction:
            schema.migrate(transaction)
        with _snapshot(source) as reading, target.transaction(is_maintenance=True) as transaction:
            _replace_tables(reading, transaction, None, progress)


def _fill(
    source: Database, target: Database, actor: Actor, action: str, subject: str, progress: Progress
) -> None:
    """Copies every table, all or nothing, into a database that holds no more than platform keys and activity.

    It keeps both. If either database is encrypted the result is too, with the target's key if that has one.
    """
    with _snapshot(source) as reading, target.transaction(is_maintenance=True) as transaction:
        connection = transaction.connection
        stored_secrets.lock(transaction)
        _require_empty(target, connection)
        target_key = stored_secrets.key_in_use(connection)
        is_newly_encrypted = target_key is None and stored_secrets.key_id_in_use(reading) is not None
        own_keys = _private_keys(connection)
        own_activity = merged_activity.missing_from(reading, connection)
        _replace_tables(reading, transaction, target_key, progress)
        for private_der in own_keys:
            keys.add(transaction, key_forms.read_private(private_der))
        merged_activity.append(transaction, own_activity)
        activity.record(transaction, actor, action, subject)
    if is_newly_encrypted:
        encrypting.scrub(target)


def _private_keys(connection: Connection) -> list[bytes]:
    return [key.private_der for key in dict.fromkeys(keys.ring(connection).values())]


def _require_empty(database: Database, connection: Connection) -> None:
    for stored_table in metadata.sorted_tables:
        if stored_table not in _INCIDENTAL and connection.execute(select(stored_table).limit(1)).first():
            raise Problem(f"the database {database} is not empty")


def _replace_tables(
    source: Connection, target: Transaction, key: EncryptionKey | None, progress: Progress
) -> None:
    """Gives the target the source's rows. With a key, each secret is encrypted with it before it is written."""
    for stored_table in _INCIDENTAL:
        target.execute(delete(stored_table))
    for stored_table in metadata.sorted_tables:
        _copy_table(source, target, stored_table, key, progress)
    # They work on the original, so here their requests are free to be taken over.
    leases.end_all(target)


@contextmanager
def _snapshot(database: Database) -> Iterator[Connection]:
    with explained_failures(), database.writes.connect() as connection:
        if database.file:
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            lift_limits(connection)
        yield connection


def _copy_table(
    source: Connection, target: Transaction, real: Table, key: EncryptionKey | None, progress: Progress
) -> None:
    """Copies one table's rows, and on PostgreSQL moves its sequence past their ids."""
    # JSON goes as the text that it is, so that even a damaged value is kept.
    raw = table(real.name, *(column(c.name, Text() if isinstance(c.type, Json) else c.type) for c in real.c))
    total = source.execute(select(func.count()).select_from(raw)).scalar_one()
    key_file = stored_secrets.key_file_of(source)
    done = 0
    at_once = content.CHUNKS_AT_ONCE if real is firmware_chunk else _ROWS_AT_ONCE
    for rows in source.execute(select(raw), execution_options={"yield_per": at_once}).mappings().partitions():
        values = [encrypting.converted_row(real, row, key_file, key) if key else dict(row) for row in rows]
        target.execute(insert(raw), values)
        done += len(rows)
        progress(real.name, done, total)
    if done and "id" in real.c and not is_sqlite(target.connection):
        target.execute(select(func.setval(func.pg_get_serial_sequence(real.name, "id"), func.max(real.c.id))))
