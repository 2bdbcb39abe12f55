"""Moves rollouts on. A turn is one transaction, so any node can take the next, also after a crash."""

import asyncio
import time

from osgp_ws.logs import failures_logged
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.rollout import member_requests, rollouts
from osgp_ws.rollout.turns import LONGEST_PAUSE, Turn
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.runtime.wakeup import Wakeup
from osgp_ws.schedules.guard import Guard
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.queue.intake import Intake

_SHORTEST_PAUSE = 0.03
_IDLE_PAUSE = 5.0


async def run_rollouts(store: Store, intake: Intake) -> None:
    """Gives the rollouts their turns for as long as the dispatcher runs."""
    wakeup = Wakeup()
    runner = _Runner(store, intake)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(store.listen(Channel.ROLLOUTS, wakeup.set))
        await keep_polling("running rollouts", runner.give_turns, every=_IDLE_PAUSE, wakeup=wakeup)


class _Runner:
    """Gives each rollout its turns: in quick succession while devices move on, and less often while they wait."""

    def __init__(self, store: Store, intake: Intake) -> None:
        self._store = store
        self._intake = intake
        self._pause = _SHORTEST_PAUSE
        # Since when this node has had the database, and so could have heard a device register.
        self._listening_since = time.monotonic()
        self._next_look_for_blocked = 0.0
        # By rollout. They outlive a turn, so that devices that are alike are judged once.
        self._guards: dict[int, Guard] = {}

    async def give_turns(self) -> float | None:
        """Gives one turn to each rollout that needs work, and returns the seconds until the next round.

        It returns None if no rollout is active or scheduled.
        """
        numbers = None
        time_to_next_start = None
        with failures_logged("looking for rollouts"):
            numbers, time_to_next_start = await self._store.read(rollouts.needing_work)
        if numbers is None:
            # The database is unavailable.
            self._listening_since = time.monotonic()
        has_moved = await self._turn_each(numbers or [])
        self._pause = _SHORTEST_PAUSE if has_moved else min(self._pause * 1.5, LONGEST_PAUSE)
        is_idle = numbers == []
        if not is_idle:
            return self._pause
        return None if time_to_next_start is None else time_to_next_start / clock.SECOND

    async def _turn_each(self, numbers: list[int]) -> bool:
        """Gives each of these rollouts a turn, and returns whether any has moved on."""
        if numbers:
            await self._fail_blocked_steps()
        self._guards = {number: guard for number, guard in self._guards.items() if number in numbers}
        has_moved = False
        for number in numbers:
            with failures_logged("a rollout's turn"):
                listening_for = clock.from_seconds(time.monotonic() - self._listening_since)
                has_moved |= await self._store.write(turn, self._intake, number, listening_for, self._guards)
        return has_moved

    async def _fail_blocked_steps(self) -> None:
        """Fails the requests that are stuck behind a failing one. It looks only so often."""
        if time.monotonic() < self._next_look_for_blocked:
            return
        self._next_look_for_blocked = time.monotonic() + LONGEST_PAUSE
        with failures_logged("looking for blocked steps"):
            longest_wait = _longest_wait_behind_failing(self._intake.settings)
            await self._store.write(member_requests.give_up_behind_failing, longest_wait)


def _longest_wait_behind_failing(settings: Settings) -> Millis:
    """Returns how long a request may be stuck: as long as its own attempts at a silent device take."""
    delays = settings.retry_delays
    return clock.from_seconds(sum(delays) + (len(delays) + 1) * settings.oslp_timeout)


def turn(
    transaction: Transaction, intake: Intake, number: int, listening_for: Millis, guards: dict[int, Guard]
) -> bool:
    """Takes one turn of a rollout, and returns whether anything changed. `guards` is kept between turns."""
    return Turn(transaction, intake, number, listening_for, guards).take()
