"""Looks for the alarms that no event announces, and for those that have ended."""

import asyncio
import time
from datetime import datetime, timedelta

from osgp_ws.logs import surviving
from osgp_ws.model import clock
from osgp_ws.preview.fleet import Outlook
from osgp_ws.settings import Settings
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.watch import contacts, lights

_LOOK_EVERY_SECONDS = 1.0
# Between batches, so that requests and events go first.
_PAUSE_SECONDS = 0.05
_SILENCE_EVERY_SECONDS = 60


async def watch_contacts(store: Store, settings: Settings) -> None:
    patience, next_search = clock.from_seconds(settings.alarm_silence), 0.0
    while True:
        with surviving("watching contacts"):
            while ids := await store.read(contacts.recovered):
                await store.write(contacts.end_alarms, ids)
                await asyncio.sleep(_PAUSE_SECONDS)
            # This one reads the whole fleet.
            if time.monotonic() >= next_search:
                next_search = time.monotonic() + min(_SILENCE_EVERY_SECONDS, settings.alarm_silence / 4)
                while ids := await store.read(contacts.silent, patience):
                    await store.write(contacts.begin_alarms, ids, patience)
                    await asyncio.sleep(_PAUSE_SECONDS)
        await asyncio.sleep(_LOOK_EVERY_SECONDS)


async def watch_lights(store: Store, settings: Settings) -> None:
    patience, outlook = clock.from_seconds(settings.alarm_mismatch), Outlook(settings)
    while True:
        findings = []
        if outlook.first != (yesterday := datetime.now(settings.device_time_zone).date() - timedelta(days=1)):
            outlook = Outlook(settings, yesterday, 3)
        with surviving("watching the lights"):
            if findings := await store.read(lights.due, outlook):
                await store.write(lights.record, findings, patience)
        await asyncio.sleep(_PAUSE_SECONDS if len(findings) == lights.AT_ONCE else _LOOK_EVERY_SECONDS)
