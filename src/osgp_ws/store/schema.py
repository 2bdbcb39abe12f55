"""Opens a database for use: creates or upgrades its tables, and makes the first platform key."""

from sqlalchemy import Connection, inspect, text

from osgp_ws import resources
from osgp_ws.model import keys as key_forms
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store import keys
from osgp_ws.store.database import Database, Transaction, is_sqlite

_UPGRADE_LOCK = int.from_bytes(b"osgp-ws")


def revisions() -> list[str]:
    """Oldest first. Read from the file names, so that an ordinary start need not import Alembic."""
    return sorted(file.name.partition("_")[0] for file in (resources.MIGRATIONS / "versions").glob("*_*.py"))


def revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.execute(text("SELECT version_num FROM alembic_version")).scalar()


def open_database(settings: Settings, first_key: key_forms.PrivateKey | None = None) -> Database:
    database = Database(settings)
    with database.reading() as connection:
        found = revision(connection)
        if found == revisions()[-1]:
            return database
        if found and found not in revisions():
            raise Problem(
                f"the database {database} is from a newer release (format {found}; this release knows up to"
                f" {revisions()[-1]}): install that release, or restore a backup"
            )
    with database.transaction() as transaction:
        migrate(transaction)
        if not keys.every(transaction.connection):
            keys.add(transaction, first_key or key_forms.generate(), activate=True)
    return database


def migrate(transaction: Transaction, to: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    if not is_sqlite(transaction.connection):
        transaction.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _UPGRADE_LOCK})
    config = Config(attributes={"connection": transaction.connection})
    config.set_main_option("script_location", str(resources.MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, to)
