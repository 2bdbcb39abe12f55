"""Connections and transactions: all that differs between SQLite and PostgreSQL in opening one."""

import difflib
import os
import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import sqlalchemy
from sqlalchemy import URL, Engine, exc
from sqlalchemy import Connection as Connection  # For those who may not import SQLAlchemy.

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.runtime import scratch, suspension
from osgp_ws.setting_types import HOMELESS
from osgp_ws.settings import Settings
from osgp_ws.store.database import key_file, platform_clock
from osgp_ws.store.database.failures import POSTGRES_READ_ONLY, explained_failures, sqlstate
from osgp_ws.store.database.formats import FormatFence
from osgp_ws.store.database.signals import Channel, NotifySignals, PipeSignals, Signals
from osgp_ws.store.database.write_lock import WriteLock

SQLITE_FILE = "osgp-ws.sqlite3"

# SQLAlchemy's Row, or the named tuple of a Prepared statement.
AnyRow = Any
# For those who may not import SQLAlchemy, and must let its errors pass.
DatabaseError = exc.SQLAlchemyError
P = ParamSpec("P")
Result = TypeVar("Result")

# A search, or a command's transaction, may take this many times as long as any other call.
LONG_TIMEOUT_FACTOR = 3
_IDLE_IN_TRANSACTION = 5 * clock.SECOND
# A server writes a few rows at a time, by their keys. PostgreSQL takes every batch for a hundred rows, and
# would read a table of some thousands whole to join them.
_BY_KEY = {"enable_hashjoin": "off", "enable_mergejoin": "off"}
# transaction_timeout came with PostgreSQL 17.
_SET_IF_KNOWN = (
    "SELECT set_config(%(name)s, %(value)s, %(is_local)s) WHERE current_setting(%(name)s, true) IS NOT NULL"
)
POSTGRES_OPTIONS: dict[str, Any] = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 2,
    "tcp_user_timeout": 15_000,
    "application_name": "osgp-ws",
    "client_encoding": "utf8",
}


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def read_clock(connection: Connection) -> Millis:
    """Returns the platform's time, which all nodes share."""
    return platform_clock.read(connection).now


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.execute = connection.execute
        self.signals: dict[Channel, list[int]] = defaultdict(list)
        # Updates of rows that every writer wants come last, so that their locks are held briefly.
        self.before_commit: list[Callable[[], object]] = []
        self.is_committing = False

    @cached_property
    def now(self) -> Millis:
        return read_clock(self.connection)

    def signal(self, channel: Channel, *request_ids: int) -> None:
        """Wakes the channel's listeners, on every node, once this transaction has committed."""
        self.signals[channel].extend(request_ids)


Query = Callable[Concatenate[Connection, P], Result]
Change = Callable[Concatenate[Transaction, P], Result]


class Database:
    """The blocking face of the store. `Store` is the one for event loops."""

    def __init__(self, settings: Settings, *, serving: bool = False) -> None:
        self.url = _url(settings)
        self.file = sqlite_file(settings)
        self._timeout = min(clock.from_seconds(settings.database_timeout), (2**31 - 1) // LONG_TIMEOUT_FACTOR)
        self._is_serving = serving
        self._clock = platform_clock.PlatformClock()
        self._fence = FormatFence()
        self.key_file = key_file.KeyFile(settings)
        # A server's calls time out, and so say for themselves that they have waited.
        warn_after = None if serving else settings.database_timeout / 2
        self.write_lock = WriteLock(self.file, warn_after) if self.file else None
        self.is_waiting_for_lock = False
        # Connections of an earlier generation are replaced before their next use.
        self.generation = 0
        self._options = _postgres_options(self.url, serving)
        self._has_temporary_folder = scratch.provide(settings)
        self.signals: Signals
        if self.file:
            _check_sqlite_version()
            _create_privately(self.file)
            self.signals = PipeSignals(self.file.with_name(f"{self.file.name}-signals"))
        else:
            self.signals = NotifySignals(self.url, self._options, lambda: self.generation)
        self.writes = self._engine(autocommit=False)
        self.reads = self._engine(autocommit=True)

    def __str__(self) -> str:
        return str(self.file or self.url.set(drivername="postgresql", query={}))

    def close(self) -> None:
        self.writes.dispose()
        self.reads.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with explained_failures(), self.reads.connect() as connection:
            yield connection

    @contextmanager
    def transaction(
        self, *, is_maintenance: bool = False, may_give_up: bool = False
    ) -> Iterator[Transaction]:
        """Opens a write transaction, which commits when the block ends.

        Maintenance, such as an upgrade or a restore, may take any time and meet any format.
        With `may_give_up`, the wait for SQLite's write lock ends at the timeout, as PostgreSQL's always does.
        """
        with suspension.postponed(), explained_failures(), self.writes.connect() as connection:
            transaction = Transaction(connection)
            with self.committing(transaction, is_maintenance=is_maintenance, may_give_up=may_give_up):
                yield transaction

    def read(self, query: Query[P, Result], *args: P.args, **kwargs: P.kwargs) -> Result:
        with self.reading() as connection:
            return query(connection, *args, **kwargs)

    def write(self, change: Change[P, Result], *args: P.args, **kwargs: P.kwargs) -> Result:
        with self.transaction() as transaction:
            return change(transaction, *args, **kwargs)

    @contextmanager
    def committing(
        self, transaction: Transaction, *, is_maintenance: bool = False, may_give_up: bool = False
    ) -> Iterator[None]:
        """Begins the transaction, checks the format, and after the block commits and sends its wake-ups."""
        connection = transaction.connection
        try:
            with self._begun(connection, may_give_up):
                if is_maintenance:
                    lift_limits(connection)
                else:
                    self._fence.check(connection)
                yield
                for update in transaction.before_commit:
                    update()
                self.signals.before_commit(connection, transaction.signals)
                transaction.is_committing = True
        except exc.DBAPIError as error:
            # A server that has become read-only keeps its sessions, so we must leave it: readers too.
            if sqlstate(error) == POSTGRES_READ_ONLY:
                self.generation += 1
            raise
        self.signals.after_commit(transaction.signals)

    def check_lock_file(self) -> None:
        if self.write_lock:
            self.write_lock.check()

    def _check_generation(self, connection: Any, record: Any, _: object) -> None:
        """Makes the pool replace a connection from before the server became read-only."""
        # The answer to the pool's ping has told us this. An idle node has no refused write to learn it from.
        if (
            not self.file
            and self._options.get("target_session_attrs")
            and record.info.get("generation") == self.generation
            and connection.info.parameter_status("default_transaction_read_only") == "on"
        ):
            self.generation += 1
        if record.info.setdefault("generation", self.generation) != self.generation:
            raise exc.DisconnectionError

    @contextmanager
    def _begun(self, connection: Connection, may_give_up: bool) -> Iterator[None]:
        """Begins a transaction, on SQLite after waiting for the turn to write."""
        timeout = self._timeout / clock.SECOND if may_give_up else None
        self.is_waiting_for_lock = self.write_lock is not None
        try:
            with self.write_lock.held(timeout) if self.write_lock else nullcontext(), connection.begin():
                if self.file:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                self.is_waiting_for_lock = False
                yield
        finally:
            self.is_waiting_for_lock = False

    def _engine(self, *, autocommit: bool) -> Engine:
        """Creates the pool of connections for reads (with autocommit) or for writes."""
        transaction_isolation = None if self.file else "READ COMMITTED"
        engine = sqlalchemy.create_engine(
            self.url,
            # Statements can carry private keys, and errors are logged.
            hide_parameters=True,
            pool_pre_ping=not self.file,
            connect_args={"timeout": 10, "check_same_thread": False} if self.file else self._options,
            isolation_level="AUTOCOMMIT" if autocommit else transaction_isolation,
            execution_options={platform_clock.OPTION: self._clock, key_file.OPTION: self.key_file},
        )
        planning = _BY_KEY if self._is_serving and not autocommit else {}
        prepare_postgres = partial(
            _prepare_postgres, {**self._postgres_limits(for_reads=autocommit), **planning}
        )
        prepare_sqlite = partial(_prepare_sqlite, self._has_temporary_folder)
        sqlalchemy.event.listen(engine, "connect", prepare_sqlite if self.file else prepare_postgres)
        sqlalchemy.event.listen(engine, "checkout", self._check_generation)
        return engine

    def _postgres_limits(self, *, for_reads: bool) -> dict[str, Millis]:
        """Returns the time limits that each PostgreSQL session gets, by the name of the setting."""
        if for_reads:
            return {"statement_timeout": self._timeout * LONG_TIMEOUT_FACTOR} if self._is_serving else {}
        return {
            # A frozen process must not keep its row locks.
            "idle_in_transaction_session_timeout": _IDLE_IN_TRANSACTION,
            # That timer stands still in and after a pipeline, which psycopg uses for every batch of rows.
            "transaction_timeout": self._timeout * (1 if self._is_serving else LONG_TIMEOUT_FACTOR),
            "lock_timeout": self._timeout,
        }


def _postgres_options(url: URL, serving: bool) -> dict[str, Any]:
    options = dict(POSTGRES_OPTIONS)
    hosts = url.normalized_query.get("host", ())
    has_several_hosts = len(hosts) > 1 or any("," in host for host in hosts)
    # A server must never settle on a standby. A command may read from one, if the URL names no other.
    if serving or has_several_hosts:
        options["target_session_attrs"] = "read-write"
    return {name: value for name, value in options.items() if name not in url.query}


def _prepare_postgres(settings: Mapping[str, object], connection: Any, _pool_record: object) -> None:
    """Sets up each new session, for the pool's "connect" event. Settings that the server lacks are left out."""
    # An acknowledged request must be on disk. Every value but "off" sees to that, so the others stay.
    connection.execute(
        "SELECT set_config('synchronous_commit', 'on', false)"
        " WHERE current_setting('synchronous_commit') = 'off'"
    )
    for name, value in settings.items():
        connection.execute(_SET_IF_KNOWN, {"name": name, "value": str(value), "is_local": False})
    connection.commit()


def lift_limits(connection: Connection) -> None:
    """Lets this one transaction take any time."""
    if is_sqlite(connection):
        return
    for name in ("idle_in_transaction_session_timeout", "transaction_timeout", "lock_timeout"):
        connection.exec_driver_sql(_SET_IF_KNOWN, {"name": name, "value": "0", "is_local": True})


def _prepare_sqlite(has_temporary_folder: bool, connection: sqlite3.Connection, _: object) -> None:
    """Sets up a new SQLite connection: durable commits, foreign keys, and transactions that we begin."""
    connection.isolation_level = None
    # One damaged value must not make a whole batch unreadable.
    connection.text_factory = lambda data: data.decode(errors="replace")
    _use_write_ahead_log(connection)
    # A longer log, since a checkpoint writes a page once however often it has changed.
    for pragma in (
        "synchronous = FULL",
        "foreign_keys = ON",
        "journal_size_limit = 67108864",
        "wal_autocheckpoint = 5000",
    ):
        connection.execute(f"PRAGMA {pragma}")
    if not has_temporary_folder:
        connection.execute("PRAGMA temp_store = MEMORY")


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Switches the file to WAL mode, trying for two seconds.

    When two processes switch a new file at once, SQLite fails one at once rather than let it wait.
    """
    for tries_left in range(100, -1, -1):
        try:
            connection.execute("PRAGMA journal_mode = WAL").close()
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not tries_left:
                raise
            time.sleep(0.02)


def _url(settings: Settings) -> URL:
    """Returns the URL of the configured database, or of the SQLite file in the data folder."""
    if not settings.database_url:
        if settings.data_dir == HOMELESS:
            raise Problem("this user has no home folder to keep the data in: set OSGP_WS_DATA_DIR")
        return URL.create("sqlite", database=str(settings.data_dir / SQLITE_FILE))
    try:
        url = sqlalchemy.make_url(settings.database_url)
    except (exc.ArgumentError, ValueError):
        raise Problem(
            "the database URL cannot be read: expected postgresql://USER:PASSWORD@HOST/NAME"
        ) from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return _checked(url.set(drivername="postgresql+psycopg"))
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return URL.create("sqlite", database=str(Path(str(url.database)).absolute()))
    raise Problem("the database URL must start with postgresql://, or with sqlite:/// and name a file")


def sqlite_file(settings: Settings) -> Path | None:
    """Returns the configured database's file, which need not exist, or None for PostgreSQL."""
    url = _url(settings)
    return Path(url.database or "") if url.get_backend_name() == "sqlite" else None


def _checked(url: URL) -> URL:
    """Returns a PostgreSQL URL as it is, or raises a Problem for an option or a host that libpq would not take."""
    from psycopg import pq  # Costs SQLite users nothing this way.

    known = [option.keyword.decode() for option in pq.Conninfo.get_defaults()]
    for name, values in url.normalized_query.items():
        if name not in known and "password" in url.query:
            raise Problem("the database URL has an unknown option: write & in the password as %26")
        if name not in known:
            guess = difflib.get_close_matches(name.lower(), known, 1)
            cure = f"did you mean {guess[0]}?" if guess else "remove it, since only libpq's options are known"
            raise Problem(f"the database URL has the unknown option {name}: {cure}")
        if len(values) > 1 and name != "host":
            raise Problem(f"the database URL has the option {name} more than once")
    try:
        url.get_dialect()().create_connect_args(url)
    except exc.ArgumentError as error:
        raise Problem(f"the database URL's hosts cannot be read: {error}") from None
    return url


def _check_sqlite_version() -> None:
    # For RETURNING.
    if sqlite3.sqlite_version_info < (3, 35):
        raise Problem(f"SQLite 3.35 or newer is needed, and this Python has {sqlite3.sqlite_version}")


def sqlite_url(file: Path) -> str:
    """Returns a file's database URL. It is quoted, since a folder's name may have a ? or a % in it."""
    return URL.create("sqlite", database=str(file)).render_as_string()


def _create_privately(file: Path) -> None:
    """Creates the database file, if it is missing, for its owner alone.

    The file holds the platform's private keys. SQLite gives its side files the same mode.
    """
    try:
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Closing any descriptor of a database drops all of this process's locks on it, so open only a new one.
        if not file.exists():
            os.close(os.open(file, os.O_CREAT | os.O_RDWR, 0o600))
        if not (os.access(file, os.R_OK | os.W_OK) and os.access(file.parent, os.W_OK)):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        raise Problem(
            f"cannot write to the data folder {file.parent}: {error.strerror}"
            " (give it to this user, or choose another with OSGP_WS_DATA_DIR)"
        ) from None
