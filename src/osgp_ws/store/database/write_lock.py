"""The turn to write to a SQLite file, and who is holding it up."""

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osgp_ws.logs import log
from osgp_ws.model.errors import StoreLocked, StoreUnavailable

# Where SQLite's shared memory has the lock of a write transaction.
_WAL_WRITE_BYTE = "120"


class WriteLock:
    """SQLite's own waiting sleeps and retries, which can starve a writer for seconds; flock queues."""

    def __init__(self, database: Path, warn_after: float | None) -> None:
        """A wait of more than `warn_after` seconds is logged."""
        self._database = database
        self._path = Path(f"{database}-lock")
        self._warn_after = warn_after

    @contextmanager
    def held(self, timeout: float | None = None) -> Iterator[None]:
        """Holds the lock during the block. Raises StoreLocked if it is not had within `timeout` seconds."""
        descriptor = self._open()
        try:
            with self._warning():
                if timeout is None:
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
                elif not _lock_within(descriptor, timeout):
                    raise self.hold_up()
            yield
        finally:
            os.close(descriptor)

    def check(self) -> None:
        os.close(self._open())

    def hold_up(self) -> StoreLocked:
        """Builds the error for a write that has waited too long, naming the process that holds the lock."""
        holder = _holder(Path(f"{self._database}-shm"), _WAL_WRITE_BYTE) or _holder(self._path, "0")
        who = _describe(holder) if holder else "another process"
        return StoreLocked(f"the database is unavailable: {who} holds its write lock")

    @contextmanager
    def _warning(self) -> Iterator[None]:
        """Logs who holds the lock, if the block takes longer than it should."""
        if self._warn_after is None:
            yield
            return
        timer = threading.Timer(self._warn_after, lambda: log.warning("waiting", cause=str(self.hold_up())))
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _open(self) -> int:
        """Opens the lock file. A new one gets the database's owner, in case root is running a command."""
        try:
            if self._path.exists():
                return os.open(self._path, os.O_RDONLY)
            descriptor = os.open(self._path, os.O_CREAT | os.O_RDONLY, 0o600)
            if os.geteuid() == 0:
                owner = self._database.stat()
                os.fchown(descriptor, owner.st_uid, owner.st_gid)
            return descriptor
        except OSError as error:
            raise StoreUnavailable(
                f"cannot open {self._path}: {error.strerror} (it needs the same owner as the database)"
            ) from None


def _lock_within(descriptor: int, seconds: float) -> bool:
    """Queues for the lock on a thread, since flock has no timeout. Returns whether it was had in time."""
    # Both descriptors share the lock. One that comes too late is freed as the thread closes the last of them.
    duplicate = os.dup(descriptor)
    is_locked = threading.Event()

    def wait() -> None:
        try:
            fcntl.flock(duplicate, fcntl.LOCK_EX)
            is_locked.set()
        finally:
            os.close(duplicate)

    threading.Thread(target=wait, daemon=True).start()
    return is_locked.wait(seconds)


def _holder(file: Path, offset: str) -> str | None:
    """Returns the id of the process that has a write lock on this file from this offset, if Linux tells it."""
    try:
        inode = file.stat().st_ino
        locks = Path("/proc/locks").read_text()
    except OSError as error:
        log.debug("a lock's holder is not known", cause=str(error))
        return None
    for line in locks.splitlines():
        # The line of a process that only waits has a ninth word, an arrow, and so does not match.
        match line.split():
            case [_, _, _, "WRITE", pid, device_and_inode, start, _]:
                if device_and_inode.endswith(f":{inode}") and start == offset:
                    return pid
    return None


def _describe(pid: str) -> str:
    """Names a process and says if it is suspended. It leaves out its arguments, which may hold a password."""
    try:
        status = Path(f"/proc/{pid}/status").read_text(errors="replace")
    except OSError as error:
        log.debug("a lock's holder cannot be looked at", cause=str(error))
        status = ""
    is_suspended = "\nState:\tT" in status
    return f"process {pid}, which is suspended," if is_suspended else f"process {pid}"
