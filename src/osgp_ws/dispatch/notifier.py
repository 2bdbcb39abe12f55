"""Delivers notifications. Each receiver has its own few connections, so a slow one delays only itself."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable

from osgp_ws.logs import failures_logged, log
from osgp_ws.model import clock
from osgp_ws.model.accounts.organisations import Receiver
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.notification import Notification
from osgp_ws.operations.services import APPLICATIONS, CORE
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.runtime.wakeup import Wakeup
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.queue import notifications
from osgp_ws.store.queue.notifications import Delivery, Destination

CONNECTIONS_PER_RECEIVER = 8
_FALLBACK_SECONDS = 5.0
_PURGE_BATCH = 500
_PURGE_EVERY_SECONDS = 60.0
# Between batches, so that other writers go first.
_PURGE_PAUSE_SECONDS = 0.02

Send = Callable[[Receiver, Notification, str | None], Awaitable[None]]


async def deliver_notifications(store: Store, settings: Settings, send: Send) -> None:
    """Sends each notification and reminder when it is due, until it is cancelled."""
    wakeup = Wakeup()
    busy = Counter[Destination]()
    hold = clock.from_seconds(settings.notification_timeout + settings.lease)
    delays = dict.fromkeys(APPLICATIONS, settings.schedule_notification_reminders)
    delays[CORE] = settings.notification_reminders
    reminders = {application: list(map(clock.from_seconds, delays[application])) for application in delays}

    async def deliver(delivery: Delivery) -> None:
        with failures_logged("a notification"):
            try:
                await send(delivery.receiver, delivery.notification, delivery.application)
            except Problem as problem:
                log.warning(
                    "notification failed",
                    organisation=delivery.organisation,
                    correlation_uid=delivery.notification.correlation_uid,
                    cause=str(problem),
                )
        with failures_logged("recording a notification"):
            await store.write_batched(notifications.delivered, delivery)
        busy[delivery.destination] -= 1
        wakeup.set()

    async def start_deliveries() -> float | None:
        due, until_more = await store.write(
            notifications.claim, dict(busy), CONNECTIONS_PER_RECEIVER, hold, reminders
        )
        for delivery in due:
            busy[delivery.destination] += 1
            tasks.create_task(deliver(delivery))
        return None if until_more is None else until_more / clock.SECOND

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(store.listen(Channel.NOTIFICATIONS, wakeup.set))
        tasks.create_task(_drop_overdue(store, settings))
        await keep_polling(
            "looking for notifications", start_deliveries, every=_FALLBACK_SECONDS, wakeup=wakeup
        )


async def _drop_overdue(store: Store, settings: Settings) -> None:
    """Keeps the queue of a receiver that hangs from growing without end."""
    retention = clock.from_seconds(settings.notification_retention)

    def purge(transaction: Transaction) -> int:
        return notifications.purge(transaction, transaction.now - retention, _PURGE_BATCH)

    async def drop_some() -> float | None:
        dropped = await store.write(purge)
        return _PURGE_PAUSE_SECONDS if dropped == _PURGE_BATCH else None

    interval = min(_PURGE_EVERY_SECONDS, settings.notification_retention)
    await keep_polling("dropping undelivered notifications", drop_some, every=interval)
