"""A read on a thread of its own, which is stopped when nobody waits for it any more."""

import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, Generic

from osgp_ws.logs import log
from osgp_ws.store.database.connections import Connection, Database, Result

_INTERRUPT_EVERY_SECONDS = 0.05


class Search(Generic[Result]):
    def __init__(self, threads: Executor, database: Database, query: Callable[[Connection], Result]) -> None:
        self._database = database
        # Held while we interrupt, so that the connection cannot pass to another search meanwhile.
        self._lock = threading.Lock()
        self._driver: Any = None
        self.future = threads.submit(self._run, query)

    def abandon(self) -> None:
        """Stops the read if it is running. One that has not begun never will."""
        if not self.future.cancel() and not self.future.done():
            threading.Thread(target=self._keep_interrupting, name="interrupt", daemon=True).start()

    def _run(self, query: Callable[[Connection], Result]) -> Result:
        with self._database.reading() as connection:
            self._driver = connection.connection.driver_connection
            try:
                return query(connection)
            finally:
                with self._lock:
                    self._driver = None

    def _keep_interrupting(self) -> None:
        """Interrupts the read again and again until it has ended.

        An interruption between two of its statements would be lost.
        """
        try:
            while not self.future.done():
                with self._lock:
                    self._interrupt()
                time.sleep(_INTERRUPT_EVERY_SECONDS)
        except self._database.reads.dialect.loaded_dbapi.Error as error:
            log.warning("a read could not be cancelled", cause=str(error).partition("\n")[0])

    def _interrupt(self) -> None:
        if isinstance(self._driver, sqlite3.Connection):
            self._driver.interrupt()
        elif self._driver is not None:
            self._driver.cancel_safe(timeout=5)
