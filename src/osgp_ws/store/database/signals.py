"""Wake-ups between processes. One may get lost, so every listener also looks at the tables on a timer."""

import asyncio
import errno
import os
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, text

from osgp_ws.logs import log

# Keeps a message under a pipe's 4,096 atomic bytes, and under NOTIFY's 8,000.
_IDS_PER_MESSAGE = 200

Listener = Callable[[list[int]], None]


class Channel(StrEnum):
    WORK = "osgp_ws_work"
    FINISHED = "osgp_ws_finished"
    NOTIFICATIONS = "osgp_ws_notifications"
    ROLLOUTS = "osgp_ws_rollouts"
    CALENDAR = "osgp_ws_calendar"


Pending = Mapping[Channel, Sequence[int]]


class Signals:
    """A database sends them either within the transaction or after it."""

    def before_commit(self, connection: Connection, pending: Pending) -> None: ...

    def after_commit(self, pending: Pending) -> None: ...

    async def listen(self, channel: Channel, listener: Listener) -> None:
        """Calls the listener with the signalled request ids, until cancelled."""


def _messages(ids: Sequence[int]) -> Iterator[str]:
    for start in range(0, len(ids) or 1, _IDS_PER_MESSAGE):
        yield " ".join(map(str, ids[start : start + _IDS_PER_MESSAGE])) + " "


class PipeSignals(Signals):
    """For SQLite: a named pipe for each listener. Unlike a Unix socket's, its path may be of any length."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def after_commit(self, pending: Pending) -> None:
        """Writes to the pipe of every process that listens on one of these channels."""
        if not pending:
            return
        try:
            pipes = list(self._folder.iterdir())
        except OSError as error:
            # The folder is missing until a server has listened.
            log.debug("nobody can be woken", cause=str(error))
            return
        for pipe in pipes:
            channel = pipe.name.partition(".")[0]
            if channel in pending:
                self._write(pipe, pending[Channel(channel)])

    @staticmethod
    def _write(path: Path, ids: Sequence[int]) -> None:
        """Writes the ids to one listener's pipe. It never raises, since the transaction has committed."""
        try:
            pipe = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
            try:
                for message in _messages(ids):
                    os.write(pipe, message.encode())
            finally:
                os.close(pipe)
        except OSError as error:
            log.debug("a wake-up is lost, so its work waits for a timer", pipe=path.name, cause=str(error))
            if error.errno == errno.ENXIO and os.access(path.parent, os.W_OK):
                # Nobody reads it: its process was killed.
                path.unlink(missing_ok=True)

    async def listen(self, channel: Channel, listener: Listener) -> None:
        path = self._folder / f"{channel}.{secrets.token_hex(8)}"
        # Made under another name: until it is open, a sender would take it for a dead process's.
        unopened = path.with_name(f"new-{path.name}")
        try:
            self._folder.mkdir(mode=0o700, exist_ok=True)
            os.mkfifo(unopened, 0o600)
            pipe = os.open(unopened, os.O_RDWR | os.O_NONBLOCK)
            unopened.rename(path)
        except OSError as error:
            log.warning("wake-ups are off, so work waits for a timer", cause=str(error))
            return
        loop = asyncio.get_running_loop()
        loop.add_reader(pipe, lambda: listener(list(map(int, os.read(pipe, 1 << 16).split()))))
        try:
            listener([])
            await loop.create_future()
        finally:
            loop.remove_reader(pipe)
            path.unlink(missing_ok=True)
            os.close(pipe)


class NotifySignals(Signals):
    """For PostgreSQL: LISTEN and NOTIFY, which delivers at commit."""

    _NOTIFY = text("SELECT pg_notify(:channel, :message)")

    def __init__(self, url: URL, options: Mapping[str, Any], generation: Callable[[], int]) -> None:
        self._generation = generation
        # As SQLAlchemy reads the URL, which may name several hosts.
        self._parameters = {**options, **url.get_dialect()().create_connect_args(url)[1]}

    def before_commit(self, connection: Connection, pending: Pending) -> None:
        for channel, ids in pending.items():
            for message in _messages(ids):
                connection.execute(self._NOTIFY, {"channel": channel.value, "message": message})

    async def listen(self, channel: Channel, listener: Listener) -> None:
        import psycopg  # Costs SQLite users nothing this way.

        is_reported = False
        while True:
            generation = self._generation()
            try:
                async with await psycopg.AsyncConnection.connect(autocommit=True, **self._parameters) as link:
                    await link.execute(f"LISTEN {channel}")
                    is_reported = False
                    listener([])
                    while generation == self._generation():
                        async for notice in link.notifies(timeout=1):
                            listener([int(word) for word in notice.payload.split() if word.isdecimal()])
            except psycopg.Error as error:
                if not is_reported:
                    log.warning(
                        "wake-ups are off, so work waits for a timer", cause=str(error).partition("\n")[0]
                    )
                is_reported = True
            await asyncio.sleep(1)
