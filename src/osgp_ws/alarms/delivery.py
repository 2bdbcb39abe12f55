"""Groups the news of alarms into messages, and delivers them. No subscription waits for another."""

import asyncio
from functools import partial

from osgp_ws.alarms import grouping, mail, outbox, webhooks, wording
from osgp_ws.alarms.outbox import Failure, Message
from osgp_ws.alarms.refusal import Gone, Postponed, TooLarge
from osgp_ws.logs import failures_logged, log
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.runtime.wakeup import Wakeup
from osgp_ws.settings import Settings
from osgp_ws.store.database.group_commit import Store

_LOOK_EVERY_SECONDS = 1.0
_RENEWALS_PER_HOLD = 4
_LONGEST_CAUSE = 500


async def deliver_alarm_messages(store: Store, settings: Settings) -> None:
    await _Delivery(store, settings).run()


class _Delivery:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        # How long the messages of a node that has died stay its own.
        self._hold = clock.from_seconds(settings.notification_timeout + settings.lease)
        # The subscriptions to which this node is sending.
        self._busy: set[int] = set()
        self._wakeup = Wakeup()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            one_round = partial(self._gather_and_send, tasks)
            await keep_polling(
                "looking for alarm messages", one_round, every=_LOOK_EVERY_SECONDS, wakeup=self._wakeup
            )

    async def _gather_and_send(self, tasks: asyncio.TaskGroup) -> None:
        """Groups the alarms' news into messages when it is time, and starts sending each message that is due."""
        with failures_logged("gathering alarm messages"):
            quiet = clock.from_seconds(self._settings.alarm_grouping)
            if await self._store.read(grouping.is_time_to_tell, quiet):
                await self._store.write(grouping.gather)
        for message in await self._claim():
            self._busy.add(message.to.id)
            tasks.create_task(self._deliver(message))

    async def _claim(self) -> list[Message]:
        if not await self._store.read(outbox.has_due):
            return []
        return await self._store.write(outbox.claim, self._hold, list(self._busy))

    async def _deliver(self, message: Message) -> None:
        """Sends one claimed message and records how that went, unless the claim is lost meanwhile."""
        with failures_logged("an alarm message"):
            sending = asyncio.create_task(self._send(message))
            try:
                if await self._hold_until_done(message, sending):
                    await self._record(message, sending.result())
                else:
                    log.warning(
                        "alarm message broken off", subscription=message.to.id, cause="no longer ours"
                    )
            finally:
                sending.cancel()
        self._busy.remove(message.to.id)
        self._wakeup.set()

    async def _send(self, message: Message) -> Failure | None:
        """Sends a message by webhook or by mail. Returns why it failed, or None."""
        try:
            await (webhooks.send if message.to.webhook else mail.send)(message, self._settings)
        except Problem as problem:
            return _failure(problem)
        except Exception as error:
            # Counted as a failure, so that it shows, and cannot hold up the later messages for ever.
            log.exception("alarm message failed unexpectedly", subscription=message.to.id)
            return Failure(f"an internal {type(error).__name__}; the log has the details")
        return None

    async def _hold_until_done(self, message: Message, sending: asyncio.Task[Failure | None]) -> bool:
        """Renews the claim, since a relay may take minutes. False if another node has it, or it was unsubscribed."""
        while True:
            await asyncio.wait([sending], timeout=self._hold / clock.SECOND / _RENEWALS_PER_HOLD)
            if sending.done():
                return True
            try:
                if not await self._store.write(outbox.renew, message, self._hold):
                    return sending.done()
            except StoreUnavailable as outage:
                log.warning(
                    "alarm message's claim not renewed", subscription=message.to.id, cause=str(outage)
                )

    async def _record(self, message: Message, failure: Failure | None) -> None:
        """Outlasts an outage of the database, after which a message that has arrived would be sent again."""
        if failure:
            log.warning("alarm message failed", subscription=message.to.id, cause=failure.cause)
        while True:
            try:
                return await self._store.write(outbox.settle, message, failure)
            except StoreUnavailable as outage:
                log.warning(
                    "alarm message's fate not recorded", subscription=message.to.id, cause=str(outage)
                )
                await asyncio.sleep(self._hold / clock.SECOND / _RENEWALS_PER_HOLD)


def _failure(problem: Problem) -> Failure:
    return Failure(
        # It can quote the receiver, and is stored and shown.
        cause=wording.one_line(str(problem))[:_LONGEST_CAUSE],
        wait=problem.wait if isinstance(problem, Postponed) else 0,
        smaller_body=problem.smaller_body if isinstance(problem, TooLarge) else None,
        is_gone=isinstance(problem, Gone),
    )
