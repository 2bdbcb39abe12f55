"""Claims requests, runs them side by side, and records how they end."""

import asyncio
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from osgp_ws.dispatch import timers, turns
from osgp_ws.dispatch.attempt import Attempts
from osgp_ws.dispatch.claims import Claim
from osgp_ws.dispatch.lease import Lease
from osgp_ws.dispatch.outcomes import AttemptOutcome
from osgp_ws.dispatch.pace import Pace
from osgp_ws.housekeeping import timekeeping
from osgp_ws.logs import failures_logged, log, log_outage
from osgp_ws.model import clock, steady_time
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.model.protocols.link import LeaseLost
from osgp_ws.model.queue.shares import Line, Shares
from osgp_ws.runtime.wakeup import Wakeup
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.queue import leases
from osgp_ws.store.queue.lines import LONGEST_TURN

# The longest sleep, and so the longest delay when a wake-up gets lost.
FALLBACK_SECONDS = 1.0


@dataclass
class _Division:
    """Divides one turn. It runs on the store's thread, and so has a snapshot of the shares."""

    shares: Shares
    pace: Pace
    ration: int
    batch_senders: set[int] = field(default_factory=set)

    def __call__(self, waiting: Mapping[Line, int]) -> Mapping[Line, int]:
        self.batch_senders = self.pace.batch_senders(waiting)
        rationed = self.batch_senders if self.pace.must_ration(self.batch_senders) else ()
        return self.shares.divide(waiting, LONGEST_TURN, rationed, self.ration)


class Dispatcher:
    def __init__(self, store: Store, attempts: Attempts, capacity: int, pace: Pace) -> None:
        self._store = store
        self._attempts = attempts
        self._shares = Shares(capacity, {name: driver.capacity for name, driver in attempts.drivers.items()})
        self._pace = pace
        self._lease = Lease(attempts.settings.lease)
        self._wakeup = Wakeup()
        self._running: dict[int, asyncio.Task[None]] = {}
        self._outcomes: list[AttemptOutcome] = []
        self._timers_due_at = 0.0
        self._note_time_at = 0
        # A claim may have committed without our hearing of it.
        self._is_in_doubt = False
        self._stop_by: float | None = None

    def stop(self, within: float) -> None:
        """Claims nothing more. What has not ended in time goes back to its queue."""
        self._stop_by = min(time.monotonic() + within, self._stop_by or float("inf"))
        self._wakeup.set()

    async def run(self) -> None:
        """Takes turns until it is stopped, and then hands back its requests and its lease."""
        listening = asyncio.create_task(self._store.listen(Channel.WORK, self._wakeup.set))
        while self._stop_by is None or (self._running and time.monotonic() < self._stop_by):
            await self._wakeup.wait(await self._guarded_turn())
        listening.cancel()
        await self._interrupt()
        try:
            while self._outcomes:
                await self.turn()
            await self._store.write(leases.leave, self._lease.name, f"{self._lease.name} stopped")
            await self._store.write(timekeeping.stop_keeping)
        except (StoreUnavailable, LeaseLost) as error:
            log.warning("left without handing back its requests", cause=str(error) or "the lease was lost")

    async def _guarded_turn(self) -> float:
        """Takes a turn and outlasts any error in it. Returns the seconds until the next."""
        try:
            return await self.turn()
        except LeaseLost:
            log.warning("the lease was lost: another dispatcher has taken over", dispatcher=self._lease.name)
            await self._interrupt()
            self._outcomes.clear()
            self._lease = Lease(self._attempts.settings.lease)
            return 0
        except StoreUnavailable as outage:
            log_outage(outage)
        except Exception:
            log.exception("a dispatcher turn failed")
            await self._record_one_by_one()
        self._is_in_doubt = True
        await asyncio.sleep(FALLBACK_SECONDS / 2)
        return 0

    async def turn(self) -> float:
        """Records ended attempts and starts new ones. Returns the seconds until the next turn is needed."""
        await self._keep_house()
        ration = self._pace.take_ration()
        if ration and self._timers_due_at <= time.monotonic():
            # Before claiming: a scheduled request that is due may belong ahead of one that is ready.
            await self._store.write(timers.fire, 2 * ration)
        # Between rations a turn is for single requests alone, and so stays short.
        outcomes = [one for one in self._next_outcomes() if ration or self._pace.is_single(one.claim.line)]
        division = _Division(self._shares.snapshot(), self._pace, ration)
        claimed, next_timer = await self._store.write(
            turns.turn, self._lease.name, outcomes, None if self._stop_by else division
        )
        self._forget(outcomes)
        self._pace.note_starts(claimed, division.batch_senders)
        for claim in claimed:
            self._start(claim)
        wait = float("inf") if next_timer is None else next_timer / clock.SECOND
        self._timers_due_at = time.monotonic() + wait
        if any(self._pace.is_single(one.claim.line) for one in self._outcomes):
            return 0
        if self._outcomes:
            return self._pace.rest()
        # A batch that has got less than it could waits for slots, and an outcome will wake us.
        if not wait or len(claimed) >= LONGEST_TURN or (division.batch_senders and len(claimed) >= ration):
            wait = self._pace.rest()
        return min(wait, FALLBACK_SECONDS, self._attempts.settings.lease / 4)

    def _next_outcomes(self) -> list[AttemptOutcome]:
        """Picks the outcomes for one turn. An organisation that has few does not wait behind one that has many."""
        counts = Counter(outcome.claim.request.organisation_id for outcome in self._outcomes)
        return sorted(self._outcomes, key=lambda one: counts[one.claim.request.organisation_id])[
            :LONGEST_TURN
        ]

    def _forget(self, recorded: list[AttemptOutcome]) -> None:
        done = set(recorded)
        self._outcomes[:] = [outcome for outcome in self._outcomes if outcome not in done]
        for outcome in recorded:
            _log(outcome)

    async def _keep_house(self) -> None:
        """Notes the time, renews the lease, and queues again the requests that nobody is running."""
        # First, since after a step of the clock the leases have to be put right.
        if clock.uptime() >= self._note_time_at:
            with failures_logged("noting the time"):
                await self._store.write(timekeeping.note_time)
            self._note_time_at = clock.uptime() + steady_time.NOTE_EVERY
        if self._lease.is_due:
            await self._lease.renew(self._store)
            count = await self._store.write(leases.take_over)
            if count:
                log.warning("took over the requests of a silent dispatcher", requests=count)
        if self._is_in_doubt:
            known = {*self._running, *(outcome.claim.request.id for outcome in self._outcomes)}
            await self._store.write(leases.put_back, self._lease.name, "The database was lost", known)
            self._is_in_doubt = False

    def _start(self, claim: Claim) -> None:
        """Starts an attempt as a task, which frees its slot and wakes the dispatcher when it ends."""

        async def attempt() -> None:
            outcome = await self._attempts.run(claim, self._lease.check)
            self._outcomes.append(outcome)

        def release(task: asyncio.Task[None]) -> None:
            if self._running.get(claim.request.id) is task:
                del self._running[claim.request.id]
            self._shares.end(claim.line)
            # The outcomes of a batch that is rationed wait for its next ration, which saves a turn for each.
            rest = 0 if self._pace.is_single(claim.line) else self._pace.rest()
            if rest:
                self._wakeup.set_within(rest)
            else:
                self._wakeup.set()
            error = None if task.cancelled() else task.exception()
            if error:
                uid = claim.request.correlation_uid
                log.error("an attempt left no ending", correlation_uid=uid, cause=repr(error))
                # So that its request goes back to its queue.
                self._is_in_doubt = True

        self._shares.start(claim.line)
        task = asyncio.create_task(attempt())
        self._running[claim.request.id] = task
        task.add_done_callback(release)

    async def _interrupt(self) -> None:
        tasks = list(self._running.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _record_one_by_one(self) -> None:
        """Stores each outcome in its own transaction, or else a bare failure in its place.

        An outcome that cannot be stored must not hold up the others.
        """
        for outcome in self._next_outcomes():
            uid = outcome.claim.request.correlation_uid
            for version in (outcome, outcome.bare()):
                with failures_logged(f"recording the end of {uid}"):
                    await self._store.write(turns.turn, self._lease.name, [version])
                    break
            self._outcomes.remove(outcome)


def _log(outcome: AttemptOutcome) -> None:
    request = outcome.claim.request
    log.info(
        "attempt ended",
        correlation_uid=request.correlation_uid,
        operation=request.operation,
        attempt=outcome.claim.attempt,
        state=outcome.state,
        note=outcome.note,
    )
