"""Tells an outage of the database from a mistake in one statement, which must fail alone and be seen."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import exc

from osgp_ws.model.errors import StoreFull, StoreLocked, StoreUnavailable, invalid

POSTGRES_READ_ONLY = "25006"
POSTGRES_DEADLOCK = "40P01"
POSTGRES_UNTRANSLATABLE = "22P05"
_MISSING_TABLE = "a table is missing; restore a backup"
# States that are the administrator's to mend, and not mistakes in our SQL.
_POSTGRES_CURES = {
    POSTGRES_READ_ONLY: "it is read-only; the URL must lead to the primary",
    "42501": "make the role the owner of the database and of our tables, or grant it CREATE on the schema",
    "3F000": "create the schema that search_path names, and grant the role USAGE and CREATE on it",
    "42P01": _MISSING_TABLE,
}
# By SQLSTATE, or by its class.
_POSTGRES_OUTAGES: dict[str, type[StoreUnavailable]] = {
    "53100": StoreFull,
    # A lock that was not had in time; our own limits on a transaction; damaged data and indexes.
    **dict.fromkeys(("55P03", "25P03", "25P04", "XX001", "XX002"), StoreUnavailable),
    # The connection, the login, the database's name, a deadlock, resources, a shutdown, the system.
    **dict.fromkeys(("08", "28", "3D", "40", "53", "57", "58"), StoreUnavailable),
}
_SQLITE_OUTAGES: dict[int, type[StoreUnavailable]] = {
    sqlite3.SQLITE_FULL: StoreFull,
    sqlite3.SQLITE_BUSY: StoreLocked,
    **dict.fromkeys(
        (
            sqlite3.SQLITE_CANTOPEN,
            sqlite3.SQLITE_CORRUPT,
            sqlite3.SQLITE_INTERRUPT,
            sqlite3.SQLITE_IOERR,
            sqlite3.SQLITE_NOMEM,
            sqlite3.SQLITE_NOTADB,
            sqlite3.SQLITE_PERM,
            sqlite3.SQLITE_PROTOCOL,
            sqlite3.SQLITE_READONLY,
        ),
        StoreUnavailable,
    ),
}


def first_line(error: exc.DBAPIError) -> str:
    return str(error.orig).strip().partition("\n")[0]


def sqlstate(error: BaseException | None) -> str:
    """Returns PostgreSQL's code for the error, or an empty text."""
    return getattr(getattr(error, "orig", None), "sqlstate", None) or ""


@contextmanager
def explained_failures() -> Iterator[None]:
    """Translates the database's errors within the block.

    An outage becomes StoreUnavailable, and a text that the encoding lacks a refusal. Other errors pass.
    """
    try:
        yield
    except exc.DBAPIError as error:
        cause = first_line(error)
        if sqlstate(error) == POSTGRES_UNTRANSLATABLE:
            raise invalid(f"The database cannot store this text: {cause}.") from error
        cure = _cure(error)
        if cure:
            raise StoreUnavailable(f"the database is unavailable: {cause} ({cure})") from error
        outage = _outage(error)
        if outage:
            raise outage(f"the database is unavailable: {cause}") from error
        raise
    except exc.TimeoutError as error:
        raise StoreUnavailable("the database is unavailable: all connections are busy") from error


def _cure(error: exc.DBAPIError) -> str | None:
    is_missing = first_line(error).startswith("no such table")
    return _MISSING_TABLE if is_missing else _POSTGRES_CURES.get(sqlstate(error))


def _outage(error: exc.DBAPIError) -> type[StoreUnavailable] | None:
    """Returns the kind of outage that this error shows, or None if it is a mistake in one statement."""
    code = getattr(error.orig, "sqlite_errorcode", None)
    if code:
        # The higher bits of an extended code only add detail.
        return _SQLITE_OUTAGES.get(code & 0xFF)
    state = sqlstate(error)
    # Without a state, no server has spoken.
    is_cut_off = not state and isinstance(error, exc.OperationalError | exc.InterfaceError)
    if is_cut_off or error.connection_invalidated:
        return StoreUnavailable
    return _POSTGRES_OUTAGES.get(state) or _POSTGRES_OUTAGES.get(state[:2])
