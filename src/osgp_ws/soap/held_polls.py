"""Calls that wait for a result, or for more in a feed (`Prefer: wait`). Each costs an event and a timer."""

import asyncio
from collections.abc import Iterable

from osgp_ws.logs import log
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.requests import feed_reading
from osgp_ws.requests.feed_reading import Place
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.runtime.wakeup import Wakeup
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.queue import requests

_RECHECK_SECONDS = 1.0
# Between looks at the feeds, however many requests finish.
_FEED_PAUSE_SECONDS = 0.05

# A request's id, or a reader's place in a feed.
Awaited = int | Place


class HeldPolls:
    def __init__(self, store: Store, limit: int) -> None:
        self._store = store
        self._limit = limit
        self._count = 0
        self._waiting: dict[Awaited, list[asyncio.Event]] = {}
        # Their clients have stopped sending. We cannot tell whether they still listen, or have gone.
        self._maybe_abandoned: set[asyncio.Event] = set()
        # A request may finish between a poll's look at the table and the start of its wait.
        self._just_finished: set[int] = set()
        self._look_at_feeds = Wakeup()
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

    async def wait(self, awaited: Awaited, seconds: float, half_closed: asyncio.Future[None]) -> None:
        """Waits until the request has finished or the feed has more, or the time is up.

        If the client has stopped sending (`half_closed`), the wait also ends when its place is needed.
        """
        if self._is_closed or awaited in self._just_finished:
            return
        if not self._watchers:
            # Only now: a worker whose clients never wait need not hear of every result.
            watching = (
                self._store.listen(Channel.FINISHED, self._on_finished),
                self._recheck(),
                keep_polling(
                    "held feeds", self._check_feeds, every=_RECHECK_SECONDS, wakeup=self._look_at_feeds
                ),
            )
            self._watchers = list(map(asyncio.create_task, watching))
        if isinstance(awaited, Place):
            # The feed may have grown since its reader looked.
            self._look_at_feeds.set()
        released = asyncio.Event()
        timer = asyncio.get_running_loop().call_later(seconds, released.set)
        self._waiting.setdefault(awaited, []).append(released)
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
            self._waiting[awaited].remove(released)
            if not self._waiting[awaited]:
                del self._waiting[awaited]

    def _on_finished(self, request_ids: list[int]) -> None:
        self._just_finished.update(request_ids)
        self._release(request_ids)
        self._look_at_feeds.set()

    def _release(self, arrived: Iterable[Awaited]) -> None:
        for awaited in arrived:
            for released in self._waiting.get(awaited, ()):
                released.set()

    async def _check_feeds(self) -> None:
        """Releases the readers whose feeds have grown."""
        places = [awaited for awaited in self._waiting if isinstance(awaited, Place)]
        if places:
            self._release(await self._store.read(feed_reading.places_with_more, places))
        await asyncio.sleep(_FEED_PAUSE_SECONDS)

    async def _recheck(self) -> None:
        """Looks in the table now and then for results whose wake-up was lost."""
        # Soon at first, for a result that came while the listener was starting.
        pause = 0.05
        while True:
            await asyncio.sleep(pause)
            pause = min(pause * 2, _RECHECK_SECONDS)
            self._just_finished.clear()
            request_ids = [awaited for awaited in self._waiting if isinstance(awaited, int)]
            if request_ids:
                try:
                    self._release(await self._store.read(requests.finished_among, request_ids))
                except StoreUnavailable as error:
                    log.warning("held polls wait for the database", cause=str(error))
