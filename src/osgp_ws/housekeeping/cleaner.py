"""Applies the retention settings."""

from osgp_ws.housekeeping import retention
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.settings import Settings
from osgp_ws.store.database.group_commit import Store

_SWEEP_SECONDS = 60
_PAUSE_SECONDS = 0.02


async def purge_old_rows(store: Store, settings: Settings) -> None:
    """Deletes old rows batch by batch, and looks for more every minute, until it is cancelled."""
    was_behind = False

    async def purge_some() -> float | None:
        nonlocal was_behind
        lag = await store.read(retention.lag)
        if lag and not was_behind:
            log.warning("retention keeps behind the clock, which has leapt", hours=lag // clock.HOUR)
        was_behind = bool(lag)
        deleted = await store.write(retention.purge, settings)
        return _PAUSE_SECONDS if deleted else None

    await keep_polling("retention", purge_some, every=_SWEEP_SECONDS)
