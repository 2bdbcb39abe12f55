"""The loop in which all background work runs."""

from collections.abc import Awaitable, Callable

from osgp_ws.logs import failures_logged
from osgp_ws.runtime.wakeup import Wakeup

# Does one round of work. It returns the seconds until its next round, or None for the usual interval.
Round = Callable[[], Awaitable[float | None]]


async def keep_polling(name: str, one_round: Round, *, every: float, wakeup: Wakeup | None = None) -> None:
    """Runs rounds until it is cancelled, at most `every` seconds apart, and at once when `wakeup` is set.

    A round that fails is logged under `name`, and the next follows as usual.
    """
    wakeup = wakeup or Wakeup()
    while True:
        pause = None
        with failures_logged(name):
            pause = await one_round()
        await wakeup.wait(every if pause is None else min(pause, every))
