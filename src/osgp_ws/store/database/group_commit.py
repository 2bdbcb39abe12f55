"""The store as event loops use it: writes share commits on one thread, and nothing blocks the loop."""

import asyncio
import queue
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Connection, exc

from osgp_ws.logs import log, log_outage
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import (
    LONG_TIMEOUT_FACTOR,
    Change,
    Database,
    P,
    Query,
    Result,
    Transaction,
    is_sqlite,
)
from osgp_ws.store.database.failures import explained_failures, first_line
from osgp_ws.store.database.searches import Search

Item = TypeVar("Item")

# Far below SQLite's limit on bound parameters, and short enough to keep other writers moving.
MAX_BATCH = 500
_CHECK_SECONDS = 3
_PLANS_KEPT_SECONDS = 2

# Takes a transaction or connection and some items; gives a result or an exception for each.
Batch = Callable[[Any, list[Any]], Sequence[Any]]


@dataclass(slots=True)
class _Call:
    batch: Batch
    item: Any
    future: asyncio.Future[Any]
    outcome: Any = None


class _Lane:
    """One connection. Calls that arrive while it is busy form its next batches."""

    def __init__(self, database: Database, *, writes: bool, on_thread: bool) -> None:
        self._database = database
        self._engine = database.writes if writes else database.reads
        self._writes = writes
        self._connection: Connection | None = None
        self._generation = database.generation
        self._planned_at = time.monotonic()
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="store", daemon=True) if on_thread else None
        if self._thread:
            self._thread.start()

    def submit(self, batch: Batch, item: Any) -> asyncio.Future[Any]:
        loop = asyncio.get_running_loop()
        if self._thread is None and self._calls.empty():
            loop.call_soon(self._work_on_loop)
        call = _Call(batch, item, loop.create_future())
        self._calls.put(call)
        return call.future

    def close(self) -> None:
        if self._thread:
            self._calls.put(None)
            self._thread.join(timeout=2)
        else:
            self._disconnect()

    def _next_batches(self) -> tuple[list[list[_Call]], bool]:
        """Waits for calls, and returns them grouped by their function, with whether the lane is closed."""
        calls = [self._calls.get()]
        while len(calls) < MAX_BATCH and not self._calls.empty():
            calls.append(self._calls.get())
        batches: dict[Batch, list[_Call]] = defaultdict(list)
        for call in filter(None, calls):
            batches[call.batch].append(call)
        return list(batches.values()), not all(calls)

    def _work(self) -> None:
        is_closed = False
        while not is_closed:
            batches, is_closed = self._next_batches()
            for batch in batches:
                self._run(batch)
                _settle_on_loop(batch)
        self._disconnect()

    def _work_on_loop(self) -> None:
        while not self._calls.empty():
            for batch in self._next_batches()[0]:
                self._run(batch)
                _settle(batch)

    def _run(self, calls: list[_Call]) -> None:
        """Runs a batch, and leaves each call's result or error in its `outcome`."""
        try:
            with explained_failures():
                self._execute(calls)
        except Exception as error:
            if len(calls) == 1 or isinstance(error, StoreUnavailable):
                for call in calls:
                    call.outcome = error
            else:
                # Nothing was stored. Find the call at fault, so that it fails alone.
                log.info("a batch is repeated one call at a time", cause=_cause(error))
                for call in calls:
                    self._run([call])

    def _execute(self, calls: list[_Call], may_repeat: bool = True) -> None:
        """Runs a batch in one transaction. After a database error before the commit, it tries once more."""
        if self._generation != self._database.generation:
            self._generation = self._database.generation
            self._disconnect()
        self._connection = self._connection or self._engine.connect()
        transaction = Transaction(self._connection)
        try:
            if self._writes:
                with self._database.committing(transaction):
                    self._renew_plans(self._connection)
                    _apply(transaction, calls)
            else:
                self._renew_plans(self._connection)
                _apply(self._connection, calls)
        except exc.DBAPIError as error:
            self._disconnect()
            # A connection that died while idle, a deadlock, or a lost race for a unique key.
            # A commit that failed may have happened all the same, and is never repeated.
            if not may_repeat or transaction.is_committing:
                raise
            log.info("a database call is repeated", cause=_cause(error))
            self._execute(calls, may_repeat=False)

    def _renew_plans(self, connection: Connection) -> None:
        """Makes PostgreSQL plan its prepared statements anew, every few seconds.

        PostgreSQL keeps a plan that reads the whole of a small table, until it analyses the table again. That takes
        a minute, in which a large batch would slow everybody down.
        """
        if not is_sqlite(connection) and time.monotonic() - self._planned_at > _PLANS_KEPT_SECONDS:
            connection.exec_driver_sql("DISCARD PLANS")
            self._planned_at = time.monotonic()

    def _disconnect(self) -> None:
        if self._connection is not None:
            try:
                self._connection.close()
            except exc.SQLAlchemyError as error:
                log.info("a connection did not close in good order", cause=_cause(error))
            self._connection = None


def _apply(context: Transaction | Connection, calls: list[_Call]) -> None:
    # A caller that has given up was told that nothing was stored.
    wanted = [call for call in calls if not call.future.done()]
    if wanted:
        outcomes = wanted[0].batch(context, [call.item for call in wanted])
        for call, outcome in zip(wanted, outcomes, strict=True):
            call.outcome = outcome


def _cause(error: Exception) -> str:
    return (
        first_line(error) if isinstance(error, exc.DBAPIError) else f"{type(error).__name__}: {error}"[:300]
    )


def _settle_on_loop(calls: list[_Call]) -> None:
    try:
        calls[0].future.get_loop().call_soon_threadsafe(_settle, calls)
    except RuntimeError as error:
        log.debug("nobody waits for these calls any more", cause=str(error))


def _settle(calls: list[_Call]) -> None:
    """Hands each call's outcome to its caller, or logs a failure whose caller has left."""
    for call in calls:
        if call.future.done():
            if isinstance(call.outcome, StoreUnavailable):
                log_outage(call.outcome)
            elif isinstance(call.outcome, exc.SQLAlchemyError):
                log.error("a call failed after its caller had left", cause=_cause(call.outcome))
        elif isinstance(call.outcome, Exception):
            call.future.set_exception(call.outcome)
        else:
            call.future.set_result(call.outcome)


class Store:
    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings, serving=True)
        self.listen = self.database.signals.listen
        self._timeout = settings.database_timeout
        self._writer = _Lane(self.database, writes=True, on_thread=True)
        # In WAL mode a reader never waits, so a read by key is cheaper on the loop than on a thread.
        self._reader = _Lane(self.database, writes=False, on_thread=not self.database.file)
        self._searchers = ThreadPoolExecutor(4, thread_name_prefix="search")

    def close(self) -> None:
        self._searchers.shutdown(wait=False, cancel_futures=True)
        for part in (self._writer, self._reader, self.database):
            part.close()

    async def write(self, change: Change[P, Result], *args: P.args, **kwargs: P.kwargs) -> Result:
        """Runs one change in a transaction of its own. It may be run again if it did not commit."""
        return await self.write_batched(lambda transaction, _: [change(transaction, *args, **kwargs)], None)

    async def write_batched(
        self, batch: Callable[[Transaction, list[Item]], Sequence[Result | Exception]], item: Item
    ) -> Result:
        """Writes the item in one commit with all others that wait, and returns once that is on disk."""
        writing: asyncio.Future[Result] = self._writer.submit(batch, item)
        return await self._in_time(writing, self._timeout, is_write=True)

    async def check_writes(self) -> None:
        """Raises StoreUnavailable unless a write would soon get its turn. It stores nothing."""
        trying = self._writer.submit(lambda _, items: items, None)
        await self._in_time(trying, min(self._timeout, _CHECK_SECONDS), is_write=True)

    async def look_up(
        self, batch: Callable[[Connection, list[Item]], Sequence[Result]], item: Item
    ) -> Result:
        """Runs a quick read by key, in one batch with all others that wait."""
        looking: asyncio.Future[Result] = self._reader.submit(batch, item)
        return await self._in_time(looking, self._timeout)

    async def read(self, query: Query[P, Result], *args: P.args, **kwargs: P.kwargs) -> Result:
        """Runs a read that may take a while on a thread of its own, and stops it if the caller gives up."""
        search = Search(self._searchers, self.database, lambda connection: query(connection, *args, **kwargs))
        try:
            return await self._in_time(
                asyncio.wrap_future(search.future), self._timeout * LONG_TIMEOUT_FACTOR
            )
        finally:
            search.abandon()

    async def _in_time(
        self, future: asyncio.Future[Result], seconds: float, is_write: bool = False
    ) -> Result:
        """Waits for a call, and raises StoreUnavailable if it takes too long.

        Every outage is logged here, whatever the caller makes of it.
        """
        timer = future.get_loop().call_later(seconds, self._give_up, future, is_write)
        try:
            return await future
        except StoreUnavailable as outage:
            log_outage(outage)
            raise
        finally:
            timer.cancel()

    def _give_up(self, future: asyncio.Future[Any], is_write: bool) -> None:
        if future.done():
            return
        if is_write and self.database.write_lock and self.database.is_waiting_for_lock:
            future.set_exception(self.database.write_lock.hold_up())
        else:
            future.set_exception(StoreUnavailable("the database is unavailable: it did not answer in time"))
