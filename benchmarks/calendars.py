"""The calendar of a whole fleet: what it costs to find the devices that are due, and what a quiet day sends."""

import asyncio
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import datetime, timedelta

import pytest
from sqlalchemy import bindparam, func, select, update

from benchmarks import fleet, load, rigs
from osgp_ws.calendar import keeper
from osgp_ws.calendar.standings import Status
from osgp_ws.calendar.tables import calendar_standing
from osgp_ws.model import clock
from osgp_ws.requests.accepting import new_intake
from osgp_ws.rollout.tables import member
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request
from tests.support import seasons
from tests.support.site import OWNER

FLEET, GROUPS, EXCEPTIONS = 25_000, 200, 50
USUAL = (seasons.ALL_NIGHT, seasons.UNTIL_ONE, seasons.UNTIL_TWO)


@dataclass
class Day:
    """The round in which the calendar turns to the next night."""

    seconds: float
    devices_due: int
    requests: int


@dataclass
class Costs:
    reconfiguring: float
    first_schedule: float
    quiet: Day
    turning: Day
    idle_look: float


async def measure(bench, postgres):
    groups, exceptions = (4, 1) if bench.is_tiny else (GROUPS, EXCEPTIONS)
    tenth = await _costs(postgres, bench.size(FLEET // 10), groups, exceptions)
    whole = await _costs(postgres, bench.size(FLEET), groups, exceptions)
    yield "Reconfiguring all", f"{whole.reconfiguring:.0f} s"
    yield "Giving all their first schedule, until it is read back", f"{whole.first_schedule:.0f} s"
    for name, day, among_few in (
        ("A quiet day", whole.quiet, tenth.quiet),
        ("The day on which all exceptions begin", whole.turning, tenth.turning),
    ):
        yield (
            f"{name}: finding what is due; against reconfiguring; against a tenth of the fleet",
            f"{day.seconds:.1f} s; {day.seconds / whole.reconfiguring:.3f}; {day.seconds / among_few.seconds:.1f}",
        )
        yield f"{name}: devices put in rollouts", f"{day.devices_due:,}"
    yield "A quiet day: requests made", f"{whole.quiet.requests}"
    yield "A look in between, every five seconds", f"{1000 * whole.idle_look:.0f} ms"


async def _costs(postgres, size, groups, exceptions):
    with ExitStack() as stack:
        site = rigs.ours(stack, postgres, size)
        _spread(site, size, groups)
        reconfiguring, _ = await fleet.time_reconfiguring(site, size, size)
        noon = datetime.now(seasons.ZONE).replace(hour=13, minute=0)
        quiet_day, first_day = noon + timedelta(days=1), noon + timedelta(days=2)

        began = time.monotonic()
        _fill_calendar(site, groups, exceptions, first_day.date())
        while _count(site, calendar_standing, calendar_standing.c.status == Status.HELD) < size:
            assert time.monotonic() < began + 1800
            await asyncio.sleep(0.5)
        first_schedule = time.monotonic() - began

        site.node.stop()
        store, intake = stack.enter_context(closing(Store(site.settings))), new_intake(site.settings)
        quiet = await _round_at(site, store, intake, quiet_day)
        idle = await _round_at(site, store, intake, quiet_day + timedelta(minutes=1))
        turning = await _round_at(site, store, intake, first_day)
        assert turning.devices_due == sum(n % groups < exceptions for n in range(size))
        return Costs(reconfiguring, first_schedule, quiet, turning, idle.seconds)


def _spread(site, size, groups):
    """Gives each device a district and a position of its own. The districts cover 100 km by 100 km."""
    rows = [
        {
            "name": load.lamp(n).decode(),
            "district": f"District {n % groups}",
            "gps_latitude": 51.8 + n % groups // 14 * 0.065 + n / size / 100,
            "gps_longitude": 4.8 + n % groups % 14 * 0.105 + n / size / 100,
        }
        for n in range(size)
    ]
    site.write(lambda t: t.execute(update(device).where(device.c.identification == bindparam("name")), rows))


def _fill_calendar(site, groups, exceptions, first_day):
    """Half of the groups are rules, and half are lists. Each has a usual schedule, which it is sent at once."""
    for number, words in enumerate((*USUAL, seasons.UNTIL_THREE)):
        seasons.add_schedule(site, f"Schedule {number}", words)
    for number in range(groups):
        listed = ["--fixed"] * (number % 2)
        where = f"district=District {number}"
        site.cli("group", "add", f"Group {number}", "--org", OWNER, "--where", where, *listed)
        seasons.assign(site, f"Schedule {number % len(USUAL)}", f"Group {number}", None, None, "--now")
        if number < exceptions:
            seasons.assign(site, "Schedule 3", f"Group {number}", first_day, first_day + timedelta(days=6))


async def _round_at(site, store, intake, moment):
    """Takes one of the server's rounds in this process, with the clock put forward."""
    members, requests = _count(site, member), _count(site, request)
    ahead = clock.to_millis(moment) - clock.now()
    with pytest.MonkeyPatch.context() as monkeypatch:
        seasons.put_clock_ahead(monkeypatch, lambda: ahead)
        began = time.monotonic()
        await keeper.take_round(store, intake)
        seconds = time.monotonic() - began
    return Day(seconds, _count(site, member) - members, _count(site, request) - requests)


def _count(site, table, *conditions):
    query = select(func.count()).select_from(table).where(*conditions)
    return site.query(lambda connection: connection.scalar(query))
