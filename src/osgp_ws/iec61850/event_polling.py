"""Calls on controllers to fetch their events, since they never call in with them."""

import asyncio
import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from osgp_ws.iec61850 import PROTOCOL_NAME, attributes, events, session
from osgp_ws.iec61850.mms import Association, Busy, LinkError, Refused
from osgp_ws.logs import failures_logged, log
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.model.protocols.link import EventPoll, EventPollOutcome, Registry, Target
from osgp_ws.model.queue.shares import Line, Shares
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.settings import Settings

# One organisation gets four fifths of them at most.
MAX_POLLS = 80
_LOOK_EVERY_SECONDS = 1.0
# During a poll, since an urgent request waits for the next look.
_WATCH_EVERY_SECONDS = 0.25
_AGAIN_AFTER_A_BREAK = 5 * clock.SECOND
_AGAIN_WHEN_BUSY = clock.MINUTE


class EventPoller:
    def __init__(self, settings: Settings, registry: Registry) -> None:
        self._settings = settings
        self._registry = registry
        self._threads = ThreadPoolExecutor(MAX_POLLS, thread_name_prefix="iec61850-visit")
        self._every = clock.from_seconds(settings.iec61850_event_interval)
        self._under_way: dict[int, tuple[EventPoll, asyncio.Task[None]]] = {}
        self._shares = Shares(MAX_POLLS, {PROTOCOL_NAME: MAX_POLLS})
        self._look_at = 0.0

    async def run(self) -> None:
        interval = min(_LOOK_EVERY_SECONDS, self._settings.lease / 4)
        async with asyncio.TaskGroup() as tasks:
            await keep_polling("planning visits", partial(self._start_due, tasks), every=interval)

    async def _start_due(self, tasks: asyncio.TaskGroup) -> float | None:
        """Renews the hold on the devices that are being polled, and starts polling those that are due."""
        hold = clock.from_seconds(self._settings.lease)
        await self._keep_devices(hold)
        for poll, line in await self._begin_some(hold):
            self._shares.start(line)
            task = tasks.create_task(self._poll(poll))
            task.add_done_callback(partial(self._release, line))
            self._under_way[poll.device.id] = (poll, task)
        return _WATCH_EVERY_SECONDS if self._under_way else None

    async def _begin_some(self, hold: clock.Millis) -> list[tuple[EventPoll, Line]]:
        """Starts polls of the devices that are due, as far as there are slots.

        The slots are shared as those of requests are.
        """
        if time.monotonic() < self._look_at:
            return []
        self._look_at = time.monotonic() + _LOOK_EVERY_SECONDS / 2
        due = await self._registry.due_event_polls(PROTOCOL_NAME, MAX_POLLS)
        granted = self._shares.divide({line: len(ids) for line, ids in due.items()}, MAX_POLLS)
        chosen = {one: line for line, count in granted.items() for one in due[line][:count]}
        begun = await self._registry.begin_event_polls(list(chosen), self._every, hold) if chosen else []
        return [(one, chosen[one.device.id]) for one in begun if one.device.id not in self._under_way]

    def _release(self, line: Line, _: object) -> None:
        self._shares.end(line)

    async def _keep_devices(self, hold: clock.Millis) -> None:
        """Extends the hold on the devices being polled, and breaks off the polls that must stop."""
        polls = [poll for poll, _ in self._under_way.values()]
        if polls:
            for stopping in await self._registry.extend_event_polls(polls, hold):
                under_way = self._under_way.get(stopping.device.id)
                if under_way:
                    under_way[1].cancel()
                    log.info("visit broken off", device=stopping.device.identification)
                    with failures_logged("breaking a visit off"):
                        await self._registry.end_event_poll(
                            stopping, _AGAIN_AFTER_A_BREAK, EventPollOutcome.BROKEN_OFF
                        )

    async def _poll(self, poll: EventPoll) -> None:
        """Connects to one controller, collects its events, and records how that went."""
        loop = asyncio.get_running_loop()
        outcome = EventPollOutcome.UNANSWERED
        again_in = self._every
        connecting = self._threads.submit(session.associate, poll.device, self._settings)
        try:
            link = await asyncio.wrap_future(connecting)
            outcome = EventPollOutcome.FAILED
            if poll.after_registration:
                await loop.run_in_executor(self._threads, self._acknowledge_registration, link, poll.device)
            await self._collect_events(link, poll.device)
            outcome = EventPollOutcome.FETCHED
        except Problem as problem:
            if isinstance(problem, Busy):
                again_in = min(again_in, _AGAIN_WHEN_BUSY)
            log.warning("events not collected", device=poll.device.identification, cause=str(problem))
        except Exception:
            log.exception("events not collected", device=poll.device.identification)
        finally:
            # Now, or when a connection comes about that nobody is waiting for any more.
            connecting.add_done_callback(_hang_up)
            del self._under_way[poll.device.id]
        with failures_logged("ending a visit"):
            await self._registry.end_event_poll(poll, again_in, outcome)

    def _acknowledge_registration(self, link: Association, device: Target) -> None:
        """Tells a controller to stop registering, and gives it its position."""
        link.write(attributes.KEEPS_REGISTERING, False)
        latitude, longitude = device.position or (
            self._settings.default_latitude,
            self._settings.default_longitude,
        )
        try:
            link.write(attributes.LONGITUDE, longitude)
            link.write(attributes.LATITUDE, latitude)
        except Refused as refusal:
            log.warning("position not set", device=device.identification, cause=str(refusal))

    async def _collect_events(self, link: Association, device: Target) -> None:
        """Turns reporting on, stores what comes until it is quiet, turns it off, and purges the buffer."""
        loop = asyncio.get_running_loop()

        last: events.Report | events.Overflow | None = None

        async def store_reports(quiet: float) -> int:
            nonlocal last
            reports = await loop.run_in_executor(self._threads, link.reports, quiet)
            if reports:
                found = [events.to_event(report, device.relays, device.now()) for report in reports]
                await self._registry.record_events(device, found)
                last = reports[-1]
            return len(reports)

        await loop.run_in_executor(self._threads, link.write, attributes.REPORTS_ENABLED, True)
        while await store_reports(self._settings.iec61850_event_quiet) >= Association.REPORTS_AT_ONCE:
            pass
        await loop.run_in_executor(self._threads, link.write, attributes.REPORTS_ENABLED, False)
        while await store_reports(0):
            pass
        # Only now, with all of them on disk. If we fail before this, they come again and are recognised.
        if last:
            await loop.run_in_executor(self._threads, _purge_up_to, link, last.entry_id, device)


def _hang_up(connecting: Future[Association]) -> None:
    if not connecting.cancelled() and connecting.exception() is None:
        connecting.result().close()


def _purge_up_to(link: Association, entry_id: bytes | None, device: Target) -> None:
    """Empties the controller's buffer of events, if this entry is still its newest.

    A purge empties the whole buffer, so it is left to the next poll if a newer event has come. The events are
    stored, so the poll has succeeded whatever happens here.
    """
    try:
        if entry_id is None or _newest_entry(link, device) in (None, entry_id):
            link.write(attributes.PURGE_REPORTS, True)
    except (Refused, LinkError) as error:
        log.warning("events not purged", device=device.identification, cause=str(error))


def _newest_entry(link: Association, device: Target) -> bytes | None:
    """Reads the id of the newest entry in the buffer. It is None for a controller that never tells."""
    try:
        newest: bytes = link.read([attributes.NEWEST_REPORT])[attributes.NEWEST_REPORT.name]
    except Busy:
        raise
    except Refused as refusal:
        log.info("purging without a check for newer events", device=device.identification, cause=str(refusal))
        return None
    return newest
