"""Records in the audit trail what must go ahead even if the database takes no writes."""

from contextlib import closing

from sqlalchemy import exc

from osgp_ws.logs import log
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import formats
from osgp_ws.store.database.connections import Database, is_missing_file, is_sqlite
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


def record_if_installed(settings: Settings, actor: Actor, action: str, subject: str) -> None:
    """Does the same for a command that needs no database, and so must neither create nor upgrade one."""
    try:
        if is_missing_file(settings):
            return
        with closing(Database(settings)) as database:
            if database.read(formats.revision) == formats.revisions()[-1]:
                record(database, actor, action, subject)
    except (Problem, exc.DBAPIError, OSError) as error:
        _warn(error)


def _warn(error: Exception) -> None:
    cause = first_line(error) if isinstance(error, exc.DBAPIError) else str(error)
    log.warning("this could not be recorded in the audit trail", cause=cause)
