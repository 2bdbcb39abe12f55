"""The job of GXF's published load test, switching 40,000 devices; and all of them registering at once."""

import asyncio
import time
from contextlib import ExitStack
from functools import partial

from sqlalchemy import func, select

from benchmarks import fleet, load, rigs, throughput
from osgp_ws.store.tables.fleet import event
from tests.support import soap
from tests.support.site import COMMAND, OWNER, clean_environment

SIZE = 40_000
_LIGHTS_EACH = 2
# Seconds.
_LONGEST_LULL = 10
# SetLight and ResumeSchedule; or a registration and its confirmation.
_EXCHANGES = 2
_SERVICE, _PATH = soap.SERVICES["lighting"]
_SWITCH = load.template(
    "SetLightRequest", {"DeviceIdentification": "@", "LightValue": {"On": True}}, _SERVICE
)


async def _through_soap(site, size):
    def switch(link, number):
        return link.post(_SWITCH % load.lamp(number), path=_PATH.encode())

    await load.repeat(site.server, switch, throughput.CONNECTIONS, times=size)


async def _by_command(site, _):
    words = ("lights", "on", "--org", OWNER, "--where", "identification=*")
    command = await asyncio.create_subprocess_exec(
        *COMMAND, *words, env=clean_environment(**site.variables), stdout=asyncio.subprocess.DEVNULL
    )
    assert await command.wait() == 0


async def _switch(submit, site, size):
    await submit(site, size)
    while fleet.succeeded(site) < size:
        await asyncio.sleep(0.1)


async def _register(site, size):
    assert await rigs.order(site, f"register {size}") == size


async def _events_stored(site, expected):
    """Once all have come, or none has for a while. A stalled disk looks quiet too, so quiet is no sign."""
    count, grew_at = 0, time.monotonic()
    while count < expected and time.monotonic() - grew_at < _LONGEST_LULL:
        await asyncio.sleep(0.5)
        latest = site.query(lambda one: one.scalar(select(func.count()).select_from(event)))
        if latest > count:
            count, grew_at = latest, time.monotonic()
    return count


# Each list has a fleet of its own, whose lights are off at first.
_JOBS = (
    {"SetLight through SOAP": partial(_switch, _through_soap)},
    {"`lights on`": partial(_switch, _by_command), "All register at once": _register},
)


async def measure(bench):
    size = bench.size(SIZE)
    for jobs in _JOBS:
        with ExitStack() as stack:
            site, lamps = rigs.ours(stack, None, size), bench.size(throughput.FLEET)
            step = throughput.bare_exchanges(
                stack, lamps, ("resumeSchedule", {"index": b"\0", "immediate": False})
            )
            bare_loop = partial(load.repeat, None, step, min(throughput.CONNECTIONS, lamps))
            await bare_loop(bench.seconds(1))
            for name, job in jobs.items():
                before, began = await bare_loop(bench.seconds(3)), time.monotonic()
                async with asyncio.timeout(600):
                    await job(site, size)
                took = time.monotonic() - began
                # The devices report that they have switched, and their lights are judged anew.
                events = await _events_stored(site, _LIGHTS_EACH * size)
                await bench.until_quiet(600)
                aftermath = time.monotonic() - began - took
                rate, limit = _EXCHANGES * size / took, (before + await bare_loop(bench.seconds(3))) / 2
                cells = {
                    "Takes": f"{took:.0f} s",
                    "Exchanges a second": f"{rate:,.0f}",
                    "Of the bare loop": f"{rate / limit:.2f}",
                }
                yield (
                    name,
                    cells
                    | (
                        {}
                        if job is _register
                        else {"Then busy for": f"{aftermath:.0f} s", "Events stored": f"{events:,}"}
                    ),
                )
