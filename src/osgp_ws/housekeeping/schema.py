"""Opens a database for use: creates or upgrades its tables, and makes the first platform key."""

from sqlalchemy import exc, text

from osgp_ws import resources
from osgp_ws.logs import log
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import encoding
from osgp_ws.store.database.connections import Database, Transaction, is_sqlite
from osgp_ws.store.database.failures import POSTGRES_DEADLOCK, first_line, sqlstate
from osgp_ws.store.database.formats import revision, revisions, version_table, wait_out_writers
from osgp_ws.store.fleet import keys

_UPGRADE_LOCK = int.from_bytes(b"osgp-ws")
# A node of a release before format 0005 writes on during an upgrade, and may deadlock with it.
_UPGRADE_TRIES = 10


def open_database(
    settings: Settings, first_key: key_forms.PrivateKey | None = None, actor: Actor | None = None
) -> Database:
    """Opens the configured database in this release's format, or raises a Problem that says why it cannot.

    With an actor, the upgrade of an existing database is recorded.
    """
    database = Database(settings)
    try:
        _bring_up_to_date(database, first_key, actor)
    except (StoreUnavailable, exc.DBAPIError, UnicodeError) as error:
        database.close()
        cause = first_line(error) if isinstance(error, exc.DBAPIError) else str(error)
        if cause.endswith("already exists"):
            raise Problem(
                f"{database} is in use by another application: {cause.rpartition(': ')[2]}"
                " (give osgp-ws a database or a schema of its own)"
            ) from None
        if isinstance(error, StoreUnavailable):
            raise
        raise Problem(f"cannot open the database {database}: {cause}") from None
    except Problem:
        database.close()
        raise
    return database


def _bring_up_to_date(
    database: Database, first_key: key_forms.PrivateKey | None, actor: Actor | None
) -> None:
    """Creates or upgrades the tables where that is needed, and refuses a format that is newer than ours."""
    with database.reading() as connection:
        found = revision(connection)
        if found == revisions()[-1] and keys.any_exist(connection):
            return
        if found is None:
            encoding.require_utf_8(connection, database)
        if found and found not in revisions():
            raise Problem(
                f"the database {database} is from a newer release (format {found}; this release knows up to"
                f" {revisions()[-1]}): install that release, or restore a backup"
            )
    for tries_left in reversed(range(_UPGRADE_TRIES)):
        try:
            _upgrade(database, first_key, actor)
            return
        except StoreUnavailable as error:
            if not tries_left or sqlstate(error.__cause__) != POSTGRES_DEADLOCK:
                raise
            log.info("the upgrade is tried again", cause=str(error))


def create_tables(database: Database) -> None:
    """Gives an empty database its tables, and no platform key yet: the first one may be about to be imported."""
    with database.transaction(is_maintenance=True) as transaction:
        encoding.require_utf_8(transaction.connection, database)
        migrate(transaction)


def _upgrade(database: Database, first_key: key_forms.PrivateKey | None, actor: Actor | None) -> None:
    with database.transaction(is_maintenance=True) as transaction:
        before = migrate(transaction)
        if not keys.any_exist(transaction.connection):
            keys.add(transaction, first_key or key_forms.generate(), activate=True)
        after = revisions()[-1]
        if actor and before not in (None, after):
            activity.record(transaction, actor, "upgraded the database", f"from format {before} to {after}")


def migrate(transaction: Transaction, to: str = "head") -> str | None:
    """Runs the migrations up to this revision, on PostgreSQL after all other writers have ended.

    Returns the revision that it found.
    """
    from alembic import command
    from alembic.config import Config

    if not is_sqlite(transaction.connection):
        transaction.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _UPGRADE_LOCK})
        wait_out_writers(transaction.connection)
    connection = transaction.connection
    config = Config(attributes={"connection": connection, "version_table": version_table(connection)})
    config.set_main_option("script_location", str(resources.MIGRATIONS).replace("%", "%%"))
    found = revision(connection)
    command.upgrade(config, to)
    return found
