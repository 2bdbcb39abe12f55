"""The time that simulated devices go by. A device costs nothing between its alarms."""

import heapq
import itertools
import threading
from collections.abc import Callable
from datetime import UTC, datetime

# The system's clock may be put forward while we wait.
_LONGEST_WAIT_SECONDS = 60


class Clock:
    """The real time. One thread rings the alarms of all devices, and runs only while there are any."""

    def __init__(self) -> None:
        # Held while an alarm rings, and by whoever changes what an alarm looks at.
        self.lock = threading.Condition()
        self._alarms: list[tuple[datetime, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._is_watched = False

    def now(self) -> datetime:
        return datetime.now(UTC)

    def call_at(self, moment: datetime, ring: Callable[[], None]) -> None:
        with self.lock:
            heapq.heappush(self._alarms, (moment, next(self._order), ring))
            self._watch()

    def _watch(self) -> None:
        self.lock.notify()
        if not self._is_watched:
            self._is_watched = True
            threading.Thread(target=self._ring_in_time, daemon=True).start()

    def _ring_in_time(self) -> None:
        while True:
            with self.lock:
                if not self._alarms:
                    self._is_watched = False
                    return
                seconds = (self._alarms[0][0] - self.now()).total_seconds()
                if seconds > 0:
                    self.lock.wait(min(seconds, _LONGEST_WAIT_SECONDS))
                else:
                    heapq.heappop(self._alarms)[2]()


class ManualClock(Clock):
    """Stands still until it is moved."""

    def __init__(self, now: datetime) -> None:
        super().__init__()
        self._now = now.astimezone(UTC)

    def now(self) -> datetime:
        return self._now

    def advance_to(self, moment: datetime) -> None:
        """Returns when its devices have done all that was due on the way."""
        with self.lock:
            if moment < self._now:
                raise ValueError(f"the clock shows {self._now}, and does not go back to {moment}")
            while self._alarms and self._alarms[0][0] <= moment:
                self._now, _, ring = heapq.heappop(self._alarms)
                ring()
            self._now = moment.astimezone(UTC)

    def _watch(self) -> None:
        pass


REAL_TIME = Clock()
