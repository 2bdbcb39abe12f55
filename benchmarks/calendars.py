"""The calendar of a whole fleet: what it costs to find the devices that are due, and what a quiet day sends."""

import gc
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
from osgp_ws.protocols import definition_of
from osgp_ws.requests.accepting import new_intake
from osgp_ws.rollout.tables import member
from osgp_ws.schedules import reading_words
from osgp_ws.server.processes import tune_garbage_collection
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request
from tests.support import seasons
from tests.support.site import OWNER

FLEET, GROUPS, EXCEPTIONS = 25_000, 200, 50
USUAL = (seasons.ALL_NIGHT, seasons.UNTIL_ONE, seasons.UNTIL_TWO)


@dataclass
class Day:
    """The round in which the calendar turns to the next night."""

    # To find what is due, and then to start its rollouts.
    seconds: float
    starting: float
    devices_due: int
    requests: int


@dataclass
class Costs:
    reconfiguring: float
    first: Day
    quiet: Day
    turning: Day
    idle_look: float


async def measure(bench, postgres):
    groups, exceptions = (4, 1) if bench.is_tiny else (GROUPS, EXCEPTIONS)
    tenth = await _costs(postgres, bench.size(FLEET // 10), groups, exceptions)
    whole = await _costs(postgres, bench.size(FLEET), groups, exceptions)
    yield "Reconfiguring all", f"{whole.reconfiguring:.0f} s"
    for name, day, among_few in (
        ("A quiet day", whole.quiet, tenth.quiet),
        ("The day on which all exceptions begin", whole.turning, tenth.turning),
    ):
        yield (
            f"{name}: finding what is due; against reconfiguring; against a tenth of the fleet",
            f"{day.seconds:.1f} s; {day.seconds / whole.reconfiguring:.3f}; {day.seconds / among_few.seconds:.1f}",
        )
        yield f"{name}: devices put in rollouts; starting those", f"{day.devices_due:,}; {day.starting:.1f} s"
    yield "A quiet day: requests made", f"{whole.quiet.requests}"
    yield "Comparing every device, as after an edit that concerns all", f"{whole.first.seconds:.1f} s"
    yield "A look in between, every five seconds", f"{1000 * whole.idle_look:.0f} ms"


async def _costs(postgres, size, groups, exceptions):
    with ExitStack() as stack:
        site = rigs.ours(stack, postgres, size)
        _spread(site, size, groups)
        reconfiguring, _ = await fleet.time_reconfiguring(site, size, size)
        noon = datetime.now(seasons.ZONE).replace(hour=13, minute=0)
        quiet_day, first_day = noon + timedelta(days=1), noon + timedelta(days=2)

        site.node.stop()
        _give_usual_schedules(site, size, groups)
        _fill_calendar(site, groups, exceptions, first_day.date())

        store, intake = stack.enter_context(closing(Store(site.settings))), new_intake(site.settings)
        # As in the server's process.
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.callback(gc.unfreeze)
        tune_garbage_collection()
        first = await _round_at(site, store, intake, datetime.now(seasons.ZONE))
        assert _count(site, calendar_standing, calendar_standing.c.status == Status.HELD) == size
        quiet = await _round_at(site, store, intake, quiet_day)
        idle = await _round_at(site, store, intake, quiet_day + timedelta(minutes=1))
        turning = await _round_at(site, store, intake, first_day)
        assert turning.devices_due == sum(n % groups < exceptions for n in range(size))
        return Costs(reconfiguring, first, quiet, turning, idle.seconds)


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


def _give_usual_schedules(site, size, groups):
    """Puts on record that each device has confirmed its group's usual schedule."""
    example = site.device(load.lamp(0).decode())
    requests = [reading_words.read(words).request(definition_of(example.protocol)) for words in USUAL]
    same = {"light_schedule_at": clock.now(), "sunrise_offset": 0, "sunset_offset": 0}
    confirmed = [{"light_schedule": one.schedules, **same} for one in requests]
    changes = {example.id + n: confirmed[n % groups % len(USUAL)] for n in range(size)}
    site.write(devices.save_all, changes)


def _fill_calendar(site, groups, exceptions, first_day):
    """Half of the groups are rules, and half are lists. Each has a usual schedule."""
    for number, words in enumerate((*USUAL, seasons.UNTIL_THREE)):
        seasons.add_schedule(site, f"Schedule {number}", words)
    for number in range(groups):
        listed = ["--fixed"] * (number % 2)
        where = f"district=District {number}"
        site.cli("group", "add", f"Group {number}", "--org", OWNER, "--where", where, *listed)
        seasons.assign(site, f"Schedule {number % len(USUAL)}", f"Group {number}")
        if number < exceptions:
            seasons.assign(site, "Schedule 3", f"Group {number}", first_day, first_day + timedelta(days=6))


async def _round_at(site, store, intake, moment):
    """Takes one of the server's rounds in this process, with the clock put forward."""
    members, requests = _count(site, member), _count(site, request)
    ahead = clock.to_millis(moment) - clock.now()
    with pytest.MonkeyPatch.context() as monkeypatch:
        seasons.put_clock_ahead(monkeypatch, lambda: ahead)
        began = time.monotonic()
        await keeper.find_what_is_due(store, intake)
        found_at = time.monotonic()
        await keeper.take_round(store, intake)
        starting = time.monotonic() - found_at
    return Day(found_at - began, starting, _count(site, member) - members, _count(site, request) - requests)


def _count(site, table, *conditions):
    query = select(func.count()).select_from(table).where(*conditions)
    return site.query(lambda connection: connection.scalar(query))
