"""Work on all stored secrets at once: encrypting them, changing their key, and saying how they stand."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Table, select, update

from osgp_ws.accounts import second_factor
from osgp_ws.accounts.tables import operator
from osgp_ws.logs import log
from osgp_ws.model import encryption
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.encryption import EncryptionKey, EncryptionProblem
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import scrubbing, stored_secrets
from osgp_ws.store.database.connections import Database, Transaction, is_sqlite
from osgp_ws.store.database.key_file import KeyFile
from osgp_ws.store.queue import leases
from osgp_ws.store.tables.fleet import platform_key

Row = Mapping[Any, Any]
# Rebuilding a larger SQLite file could hold a running server up for longer than its leases last.
_LARGEST_REBUILT_WHILE_SERVING = 100_000_000


@dataclass(frozen=True)
class SecretColumn:
    kind: str
    table: Table
    name: str
    label: Callable[[Row], str]


COLUMNS = (
    SecretColumn(
        "platform keys", platform_key, "private_der", lambda row: key_forms.label(row["public_key"])
    ),
    SecretColumn("second factors", operator, "totp_secret", lambda row: second_factor.label(row["id"])),
)


@dataclass(slots=True)
class SecretCount:
    kind: str
    # None for those in the clear.
    key: str | None
    count: int


@dataclass(slots=True)
class Status:
    is_encrypted: bool
    key: str | None
    key_file: str | None
    # The newest is last.
    keys_in_file: list[str]
    secrets: list[SecretCount]
    # Why this process cannot read the key file or a secret.
    problem: str | None


def status(connection: Connection) -> Status:
    """Counts the secrets by their key, and tries to decrypt each."""
    key_file = stored_secrets.key_file_of(connection)
    key_id = stored_secrets.key_id_in_use(connection)
    secrets = list(_secrets(connection))
    counted = Counter((column.kind, encryption.key_id_of(row[column.name])) for column, row in secrets)
    found = Status(
        is_encrypted=key_id is not None,
        key=key_id,
        key_file=str(key_file.path) if key_file.path else None,
        keys_in_file=[],
        secrets=[SecretCount(kind, key, count) for (kind, key), count in counted.items()],
        problem=None,
    )
    try:
        found.keys_in_file = [key.id for key in key_file.every()]
        for column, row in secrets:
            key_file.decrypt(row[column.name], column.label(row))
    except EncryptionProblem as problem:
        found.problem = str(problem)
    return found


def store_all_with(transaction: Transaction, actor: Actor, key: EncryptionKey | None) -> int:
    """Stores every secret encrypted with this key, or in the clear. Returns how many that has changed."""
    connection = transaction.connection
    stored_secrets.lock(transaction)
    if is_sqlite(connection):
        # Not every build of SQLite wipes an old value by default.
        connection.exec_driver_sql("PRAGMA secure_delete = ON").close()
    earlier_key = stored_secrets.key_id_in_use(connection)
    changed = 0
    for column, row in _secrets(connection):
        value = _converted(column, row, stored_secrets.key_file_of(connection), key)
        if value != row[column.name]:
            # By its value too, since a second factor may have been removed meanwhile.
            same_row = update(column.table).filter_by(id=row["id"], **{column.name: row[column.name]})
            changed += transaction.execute(same_row.values({column.name: value})).rowcount
    if changed:
        _record(transaction, actor, earlier_key, key)
    return changed


def converted_row(table: Table, row: Row, key_file: KeyFile, key: EncryptionKey) -> dict[str, Any]:
    """Returns a row of any table, with its secrets encrypted with this key."""
    own_columns = (column for column in COLUMNS if column.table is table and row[column.name] is not None)
    return dict(row) | {column.name: _converted(column, row, key_file, key) for column in own_columns}


def scrub(database: Database) -> None:
    """Removes earlier forms of the secrets from the database's files, and warns if it cannot."""
    try:
        if database.file is None:
            scrubbing.vacuum_tables(database, [column.table for column in COLUMNS])
        elif database.file.stat().st_size > _LARGEST_REBUILT_WHILE_SERVING and database.read(
            leases.any_alive
        ):
            scrubbing.empty_log(database)
            _warn_of_remains("the file is too large to rebuild while a server runs")
        else:
            scrubbing.rebuild_file(database)
            scrubbing.empty_log(database)
    except StoreUnavailable as error:
        _warn_of_remains(str(error))


def _warn_of_remains(cause: str) -> None:
    log.warning(
        "earlier forms of the secrets may remain in the database's free space:"
        " stop the server, and run `osgp-ws secrets encrypt` again",
        cause=cause,
    )


def _secrets(connection: Connection) -> Iterator[tuple[SecretColumn, Row]]:
    for column in COLUMNS:
        query = select(column.table).where(column.table.c[column.name].is_not(None))
        for row in connection.execute(query.order_by(column.table.c.id)).mappings().all():
            yield column, row


def _converted(column: SecretColumn, row: Row, key_file: KeyFile, key: EncryptionKey | None) -> bytes:
    stored: bytes = row[column.name]
    if key and encryption.key_id_of(stored) == key.id:
        return stored
    secret = key_file.decrypt(stored, column.label(row))
    return key.encrypt(secret, column.label(row)) if key else secret


def _record(
    transaction: Transaction, actor: Actor, earlier_key: str | None, key: EncryptionKey | None
) -> None:
    if key is None:
        activity.record(transaction, actor, "decrypted the secrets", f"from key {earlier_key}")
    elif earlier_key is None:
        activity.record(transaction, actor, "encrypted the secrets", f"with key {key.id}")
    else:
        activity.record(
            transaction, actor, "encrypted the secrets", f"with key {key.id}, from key {earlier_key}"
        )
