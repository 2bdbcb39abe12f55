"""kill -9 at each step of a schedule of 50 entries with new offsets."""

import asyncio
import threading

import pytest

from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules import confirmed
from tests.support.lighting import add_device, many, switching_times
from tests.support.site import OWNER, eventually

REQUEST = {"AstronomicalSunriseOffset": -20, "AstronomicalSunsetOffset": 10, "Schedules": many(50)}
WHOLE = [(1800 + n, n % 2 == 0) for n in range(50)]
# The configuration read and written, the reboot, and ten pages.
MESSAGES = 13


def crash_when(site, devices, have_stopped, carry_on):
    """Each device stops at a step of its own, so that one kill falls on all of them."""
    client = site.client.to("light_schedules")
    uids = [client.start("SetSchedule", device, **REQUEST) for device in devices]
    eventually(have_stopped)
    site.node.kill()
    for device in devices:
        known = site.query(confirmed.of_device, site.device(device).id)[ScheduleKind.LIGHT]
        assert known.entries is None
        assert known.may_be_incomplete or switching_times(device) == []
    carry_on()
    site.node.start()
    client = site.client_for(OWNER).to("light_schedules")
    for device, uid in zip(devices, uids, strict=True):
        assert (client.result(uid, "SetSchedule"), switching_times(device)) == ({"Result": "OK"}, WHOLE), (
            device
        )
        assert not site.query(confirmed.of_device, site.device(device).id)[
            ScheduleKind.LIGHT
        ].may_be_incomplete


@pytest.mark.slow
@pytest.mark.parametrize("has_acted", [False, True])
def test_an_oslp_device_restarts_once_and_ends_with_the_whole_schedule(new_site, database, has_acted):
    (site := new_site(database, lease=2, oslp_timeout=60, retry_delays="2,10")).serve()
    fleet, stopped, released = site.fleet, set(), asyncio.Event()
    steps = {add_device(site, "oslp"): step for step in range(1, MESSAGES + 2)}
    answer, register = fleet._answer, fleet.try_to_register

    async def stop(lamp):
        stopped.add(lamp)
        await released.wait()

    async def answer_until_its_step(lamp, request):
        if lamp in stopped or len(site.received[str(lamp)]) + 1 != steps[lamp]:
            return await answer(lamp, request)
        if has_acted:
            await answer(lamp, request)
        await stop(lamp)
        return None

    async def register_unless_that_is_its_step(lamp):
        if steps[lamp] > MESSAGES:
            await stop(lamp)
        return await register(lamp)

    fleet._answer, fleet.try_to_register = answer_until_its_step, register_unless_that_is_its_step
    crash_when(
        site,
        list(steps),
        lambda: len(stopped) == len(steps),
        lambda: site.loop.call_soon_threadsafe(released.set),
    )
    for lamp in steps:
        held = lamp.configuration
        assert (held.astroGateSunRiseOffset, held.astroGateSunSetOffset) == (-1200, 600)
        assert site.messages(lamp).count("setRebootRequest") == 1, steps[lamp]


@pytest.mark.slow
def test_a_controller_ends_with_the_whole_schedule(new_site, database):
    (site := new_site(database, lease=2, iec61850_timeout=60)).serve()
    stopped, released = set(), threading.Event()
    # Two offsets, then five writes for each slot: before, within and after a slot, and the very last.
    steps = {site.add_controller(): step for step in (1, 2, 3, 6, 7, 8, 127, 252)}

    def stop_at_its_step(controller, *write):
        site.received[str(controller)].append(write)
        if len(site.received[str(controller)]) == steps[controller]:
            stopped.add(controller)
            released.wait()

    for controller in steps:
        controller._observer = stop_at_its_step
    try:
        crash_when(site, list(steps), lambda: len(stopped) == len(steps), released.set)
    finally:
        released.set()
