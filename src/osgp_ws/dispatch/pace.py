"""Keeps batches from taking the whole processor while another organisation is asking for single things.

Taking turns is not enough for that: a request is many small steps, and each would wait for the batch's.
So the batches then get a ration of requests at a time, and the process rests between rations.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from osgp_ws.dispatch.claims import Claim
from osgp_ws.model.queue.requests import LOWEST_PRIORITY
from osgp_ws.model.queue.shares import Line, Liveness
from osgp_ws.store.queue.lines import LONGEST_TURN

# An organisation is sending a batch if it has more than this waiting, or starts more than that in a second.
_MOST_SINGLES_WAITING = 8
_MOST_SINGLES_A_SECOND = 30
# For this long after a single request, more are expected.
_EXPECTING_SECONDS = 5.0
# For the batches of all organisations together.
_RATION = 10
# The part of the time that the process may be at work.
_BUSIEST = 0.5
# Or else other work, such as a storm of events, could stop the batches altogether.
_LONGEST_REST_SECONDS = 0.1
# Giving way must not make a batch expire. Once it has waited this part of its life, it goes at full speed.
_LATEST = 1 / 3
# A single request puts the next ration off by about as long as it takes, but only once.
_RIGHT_OF_WAY_SECONDS = 0.025


class Pace:
    def __init__(self) -> None:
        # By organisation: its starts in the present second and the one before, and when it last had a single one.
        self._starts: Counter[int] = Counter()
        self._starts_before: Counter[int] = Counter()
        self._second = 0
        self._single_at: dict[int, float] = {}
        self._next_ration_at = 0.0
        self._has_given_way = False
        self._processor_then = time.process_time()
        self._batch_at = self._pressed_at = float("-inf")

    def is_single(self, line: Line) -> bool:
        return line.organisation_id in self._single_at

    def rest(self) -> float:
        """Returns the seconds until the next ration."""
        return max(self._next_ration_at - time.monotonic(), 0)

    async def await_next_ration(self) -> None:
        """Makes events wait for the next ration while a batch is running.

        The events that a batch causes cost more than it does.
        """
        rest = self.rest()
        if rest and _is_recent(self._batch_at, 1):
            await asyncio.sleep(rest)

    def take_ration(self) -> int:
        """Returns how many requests the batches may start now, and plans the next ration."""
        if self.rest():
            return 0
        worked = time.process_time() - self._processor_then
        self._processor_then += worked
        if not self.must_ration():
            return LONGEST_TURN
        self._next_ration_at = time.monotonic() + min(worked / _BUSIEST, _LONGEST_REST_SECONDS)
        self._has_given_way = False
        return _RATION

    def batch_senders(self, waiting: Mapping[Line, int]) -> set[int]:
        """Returns the organisations that have many requests waiting, or have just started many."""
        lengths: Counter[int] = Counter()
        for line, length in waiting.items():
            lengths[line.organisation_id] += length
        rates = self._starts | self._starts_before
        return {
            organisation
            for organisation, length in lengths.items()
            if length > _MOST_SINGLES_WAITING or rates[organisation] > _MOST_SINGLES_A_SECOND
        }

    def must_ration(self, batch_senders: Collection[int] = ()) -> bool:
        """Whether single requests are expected from anyone but these."""
        others = (
            at for organisation, at in list(self._single_at.items()) if organisation not in batch_senders
        )
        return any(_is_recent(at, _EXPECTING_SECONDS) for at in others) and not _is_recent(
            self._pressed_at, 1
        )

    def note_starts(self, claimed: Sequence[Claim], batch_senders: Collection[int]) -> None:
        """Counts the requests that a turn has started, and notes who is asking for single things."""
        now = time.monotonic()
        if int(now) != self._second:
            self._starts_before = self._starts if int(now) == self._second + 1 else Counter()
            self._starts = Counter()
            self._second = int(now)
        for organisation in batch_senders:
            self._single_at.pop(organisation, None)
        for claim in claimed:
            organisation = claim.request.organisation_id
            self._starts[organisation] += 1
            if organisation in batch_senders:
                self._note_batch(claim, now)
            # Nobody waits for our own requests, such as a rollout's.
            elif claim.request.priority > LOWEST_PRIORITY:
                self._note_single(organisation, now)
        if not self.must_ration():
            self._next_ration_at = 0.0

    def _note_batch(self, claim: Claim, now: float) -> None:
        self._batch_at = now
        request = claim.request
        is_late = claim.at - request.due_at > _LATEST * (request.expires_at - request.due_at)
        if is_late and request.liveness != Liveness.SILENT:
            self._pressed_at = now

    def _note_single(self, organisation: int, now: float) -> None:
        self._single_at[organisation] = now
        if _is_recent(self._batch_at, 1) and not self._has_given_way:
            self._next_ration_at = max(self._next_ration_at, now + _RIGHT_OF_WAY_SECONDS)
            self._has_given_way = True


def _is_recent(moment: float, seconds: float) -> bool:
    return time.monotonic() - moment < seconds
