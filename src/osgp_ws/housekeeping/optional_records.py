"""Records in the audit trail what must go ahead even if the database takes no writes."""

import os
from contextlib import closing

from sqlalchemy import exc

from osgp_ws.housekeeping import schema
from osgp_ws.logs import log
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import formats
from osgp_ws.store.database.connections import Database, is_sqlite, sqlite_file
from osgp_ws.store.database.failures import first_line


def record(database: Database, actor: Actor, action: str, subject: str) -> None:
    """Records the action, or warns if the database is read-only, full, or locked for longer than its timeout."""
    try:
        with database.transaction(may_give_up=True) as transaction:
            if not is_sqlite(transaction.connection):
                # The commit would wait for ever for a synchronous standby that is down.
                transaction.connection.exec_driver_sql("SET LOCAL synchronous_commit = local")
            activity.record(transaction, actor, action, subject)
    except (Problem, exc.DBAPIError) as error:
        _warn(error)


def record_if_installed(
    settings: Settings, actor: Actor, action: str, subject: str, *, may_install: bool = False
) -> None:
    """Does the same for a command that needs no database, and so must not upgrade one.

    With `may_install` it creates the tables if there are none, and leaves the first platform key to a later command.
    """
    try:
        _check_sqlite_file(settings, may_install)
        with closing(Database(settings)) as database:
            if may_install and database.read(formats.revision) is None:
                schema.create_tables(database)
            if database.read(formats.revision) != formats.revisions()[-1]:
                raise Problem(f"{database} is not in this release's format")
            record(database, actor, action, subject)
    except (Problem, exc.DBAPIError, OSError) as error:
        _warn(error)


def _check_sqlite_file(settings: Settings, may_create: bool) -> None:
    """Raises a Problem if opening the file would leave a stray database, or files that the server cannot use."""
    file = sqlite_file(settings)
    if file is None:
        return
    if not file.exists() and not may_create:
        raise Problem(f"there is no database at {file}")
    nearest = next(path for path in (file, *file.parents) if path.exists())
    if nearest.stat().st_uid != os.geteuid():
        raise Problem(f"{nearest} belongs to another user")


def _warn(error: Exception) -> None:
    cause = first_line(error) if isinstance(error, exc.DBAPIError) else str(error)
    log.warning("this could not be recorded in the audit trail", cause=cause)
