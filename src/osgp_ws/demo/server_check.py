"""Says why simulated devices get nowhere: no server runs, or it has another database than they were added to."""

import asyncio
from collections.abc import Callable

from osgp_ws.demo.simulation import Simulation
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Endpoint
from osgp_ws.store.queue import leases

_LOOK_EVERY_SECONDS = 2
# A server binds its port some seconds before its dispatcher has started.
_LOOKS_AT_AN_OPEN_PORT = 5
_SAME_DATABASE = "give `simulate` and `serve` the same OSGP_WS_DATA_DIR and OSGP_WS_DATABASE_URL"

Warn = Callable[[str], None]


async def register(simulation: Simulation, advance: Callable[[int], None], warn: Warn) -> None:
    """Registers the OSLP devices. It waits for a server that is away, and raises a Problem for the wrong one."""
    registering = asyncio.create_task(simulation.register(advance))
    platform = simulation.fleet.platform
    looks_at_open_port = 0
    has_warned = False
    try:
        while not (await asyncio.wait([registering], timeout=_LOOK_EVERY_SECONDS))[0]:
            if any(device.registrations for device in simulation.fleet.devices.values()):
                break
            if await _is_open(platform):
                looks_at_open_port += 1
            elif not has_warned:
                warn(f"Nothing answers at {platform} yet. The devices keep trying.")
                has_warned = True
            if looks_at_open_port == _LOOKS_AT_AN_OPEN_PORT:
                looks_at_open_port += 1
                _explain_refusals(simulation, warn)
        await registering
    finally:
        registering.cancel()


def warn_if_absent(simulation: Simulation, warn: Warn) -> None:
    """Warns if no server runs on the devices' database. It is for a fleet that has no registration to wait for."""
    if not simulation.database.read(leases.any_alive):
        warn(f"No server runs on the database {simulation.database} yet: {_SAME_DATABASE}.")


def _explain_refusals(simulation: Simulation, warn: Warn) -> None:
    refusal = f"the server at {simulation.fleet.platform} registers none of the devices"
    if not simulation.database.read(leases.any_alive):
        raise Problem(f"{refusal}, because its database is not {simulation.database}: {_SAME_DATABASE}")
    warn(
        f"So far {refusal}. Its log says why. If another server has their database, name that one with --platform."
    )


async def _is_open(endpoint: Endpoint) -> bool:
    try:
        async with asyncio.timeout(_LOOK_EVERY_SECONDS):
            _, writer = await asyncio.open_connection(*endpoint)
    except OSError as error:
        log.debug("the platform's port is not open", cause=str(error))
        return False
    writer.close()
    return True
