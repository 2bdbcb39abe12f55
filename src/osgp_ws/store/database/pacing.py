"""Large work as many short transactions, with a pause after each so that other writers get their turn."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from osgp_ws.model.batches import batched

Item = TypeVar("Item")

# A lock that is taken again at once never reaches those who wait for it.
PAUSE_SECONDS = 0.005


def in_batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    """Yields the items `size` at a time, for one transaction each."""
    batches = batched(items, size)
    return steps(lambda: next(batches, None))


def steps(write_next: Callable[[], Item | None]) -> Iterator[Item]:
    """Calls `write_next` until it returns None or False, and yields what it returns until then."""
    while result := write_next():
        yield result
        time.sleep(PAUSE_SECONDS)
