"""Carries the calendar out. Every dispatcher runs it, and all that it knows is in the database."""

import asyncio
from functools import partial

from osgp_ws.calendar import recording, reviewing, sending
from osgp_ws.logs import failures_logged
from osgp_ws.model.batches import batched
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.runtime.wakeup import Wakeup
from osgp_ws.store.database.connections import read_clock
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.queue.intake import Intake

# Finding out that nothing is due reads a number of each device.
_LOOK_EVERY_SECONDS = 5.0
# While devices are changing, so that a page soon shows them confirmed.
_BUSY_PAUSE_SECONDS = 1.0


async def keep_calendar(store: Store, intake: Intake) -> None:
    wakeup = Wakeup()
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(store.listen(Channel.CALENDAR, wakeup.set))
        one_round = partial(take_round, store, intake)
        await keep_polling("keeping the calendar", one_round, every=_LOOK_EVERY_SECONDS, wakeup=wakeup)


async def take_round(store: Store, intake: Intake) -> float | None:
    """Reviews the devices that need it, starts the rollouts that are due, and calls the devices that are away."""
    device_ids = await find_what_is_due(store, intake)
    sendings = await store.read(sending.plan, intake)
    for one in sendings:
        with failures_logged("starting a rollout of the calendar"):
            await store.write(sending.start, one)
    away = await store.read(sending.to_call)
    if away:
        await store.write(sending.call, intake, away)
    return _BUSY_PAUSE_SECONDS if device_ids or sendings else None


async def find_what_is_due(store: Store, intake: Intake) -> list[int]:
    """Reviews the devices that need it, stores how they stand, and returns their ids."""
    device_ids = await store.read(reviewing.due_ids)
    # One time for the whole round, so that devices which are found together share a rollout.
    noticed_at = await store.read(read_clock)
    for batch in batched(device_ids, reviewing.AT_ONCE):
        with failures_logged("comparing devices with the calendar"):
            await store.write(recording.record, await store.read(reviewing.review, intake, batch, noticed_at))
    return device_ids
