"""Which key a database's secrets are encrypted with, if any.

They all share one, and the first platform key shows which. So it is the database that decides how a new
secret is stored, and never a node's settings.
"""

from sqlalchemy import Connection, func, select

from osgp_ws.model import encryption
from osgp_ws.model.encryption import EncryptionKey
from osgp_ws.store.database import key_file
from osgp_ws.store.database.connections import Transaction, is_sqlite
from osgp_ws.store.database.key_file import KeyFile
from osgp_ws.store.tables.fleet import platform_key

_SECRETS_LOCK = int.from_bytes(b"osgp-key")


def key_file_of(connection: Connection) -> KeyFile:
    its_file: KeyFile = connection.get_execution_options()[key_file.OPTION]
    return its_file


def key_id_in_use(connection: Connection) -> str | None:
    """Returns the id of the key that this database is encrypted with. It needs no key."""
    first = _first_platform_key(connection)
    return encryption.key_id_of(first) if first else None


def key_in_use(connection: Connection) -> EncryptionKey | None:
    """Returns the key for new secrets, or None if they go in the clear. Raises if this process lacks it.

    A new database takes the newest key that is given.
    """
    first = _first_platform_key(connection)
    if first is None:
        return key_file_of(connection).newest()
    key_id = encryption.key_id_of(first)
    return key_file_of(connection).get(key_id) if key_id else None


def lock(transaction: Transaction) -> None:
    """Makes the writers of secrets take turns, so that a rotation misses none. Take it before any row's lock."""
    if not is_sqlite(transaction.connection):
        transaction.execute(select(func.pg_advisory_xact_lock(_SECRETS_LOCK)))


def for_storing(transaction: Transaction, secret: bytes, label: str) -> bytes:
    """Returns a new secret in the form in which this database keeps its secrets."""
    lock(transaction)
    key = key_in_use(transaction.connection)
    return key.encrypt(secret, label) if key else secret


def _first_platform_key(connection: Connection) -> bytes | None:
    query = select(platform_key.c.private_der).order_by(platform_key.c.id).limit(1)
    stored: bytes | None = connection.scalar(query)
    return stored
