"""The audit trail of commands that must also work without a database."""

import os
from pathlib import Path
from urllib.parse import unquote, urlsplit

from osgp_ws.cli.shared import common
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import SQLITE_FILE, DatabaseError


def record(action: str, subject: str, *, may_create_database: bool) -> None:
    """Records what was done for the platform as a whole, or warns that it could not."""
    try:
        file = _sqlite_file(Settings.load())
        if file:
            _check_place(file, may_create_database)
        with common.writing() as transaction:
            activity.record(transaction, common.actor(), action, subject)
    except (Problem, DatabaseError, OSError) as error:
        log.warning("this is not recorded in the audit trail", cause=str(error))


def _sqlite_file(settings: Settings) -> Path | None:
    if not settings.database_url:
        return settings.data_dir / SQLITE_FILE
    if settings.database_url.startswith("sqlite"):
        return Path(unquote(urlsplit(settings.database_url).path.removeprefix("/")))
    return None


def _check_place(file: Path, may_create: bool) -> None:
    """Raises a Problem if opening the file would leave a stray database, or files that the server cannot use."""
    if not file.exists() and not may_create:
        raise Problem(f"there is no database at {file}")
    nearest = next(one for one in (file, *file.absolute().parents) if one.exists())
    if nearest.stat().st_uid != os.geteuid():
        raise Problem(f"{nearest} belongs to another user")
