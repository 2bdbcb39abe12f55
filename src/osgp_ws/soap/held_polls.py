"""Polls that wait for their result (`Prefer: wait`). Each costs an event and a timer."""

import asyncio
from collections.abc import Iterable

from osgp_ws.logs import log
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.queue import requests

_RECHECK_SECONDS = 1.0


class HeldPolls:
    def __init__(self, store: Store, limit: int) -> None:
        self._store = store
        self._limit = limit
        self._count = 0
        self._waiting: dict[int, list[asyncio.Event]] = {}
        # Their clients have stopped sending. We cannot tell whether they still listen, or have gone.
        self._maybe_abandoned: set[asyncio.Event] = set()
        # A request may finish between a poll's look at the table and the start of its wait.
        self._just_finished: set[int] = set()
        self._watchers: list[asyncio.Task[None]] = []
        self._is_closed = False

    @property
    def is_full(self) -> bool:
        return self._count - len(self._maybe_abandoned) >= self._limit

    def close(self) -> None:
        """Answers every held poll now, and holds no more."""
        self._is_closed = True
        self._release(list(self._waiting))
        for watcher in self._watchers:
            watcher.cancel()

    async def wait(self, request_id: int, seconds: float, half_closed: asyncio.Future[None]) -> None:
        """Waits until the request has finished or the time is up.

        If the client has stopped sending (`half_closed`), the wait also ends when its place is needed.
        """
        if self._is_closed or request_id in self._just_finished:
            return
        if not self._watchers:
            # Only now: a worker whose clients never wait need not hear of every result.
            listening = self._store.listen(Channel.FINISHED, self._release)
            self._watchers = [asyncio.create_task(listening), asyncio.create_task(self._recheck())]
        released = asyncio.Event()
        timer = asyncio.get_running_loop().call_later(seconds, released.set)
        self._waiting.setdefault(request_id, []).append(released)
        if self._count >= self._limit:
            for release in self._maybe_abandoned:
                release.set()
        self._count += 1

        def mark_maybe_abandoned(_: object) -> None:
            if not released.is_set():
                self._maybe_abandoned.add(released)

        half_closed.add_done_callback(mark_maybe_abandoned)
        try:
            await released.wait()
        finally:
            released.set()
            timer.cancel()
            half_closed.remove_done_callback(mark_maybe_abandoned)
            self._maybe_abandoned.discard(released)
            self._count -= 1
            self._waiting[request_id].remove(released)
            if not self._waiting[request_id]:
                del self._waiting[request_id]

    def _release(self, request_ids: Iterable[int]) -> None:
        for request_id in request_ids:
            self._just_finished.add(request_id)
            for released in self._waiting.get(request_id, ()):
                released.set()

    async def _recheck(self) -> None:
        """Looks in the table now and then for results whose wake-up was lost."""
        # Soon at first, for a result that came while the listener was starting.
        pause = 0.05
        while True:
            await asyncio.sleep(pause)
            pause = min(pause * 2, _RECHECK_SECONDS)
            self._just_finished.clear()
            if self._waiting:
                try:
                    self._release(await self._store.read(requests.finished_among, list(self._waiting)))
                except StoreUnavailable as error:
                    log.warning("held polls wait for the database", cause=str(error))
