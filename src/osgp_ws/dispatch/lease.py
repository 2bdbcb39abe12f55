"""A dispatcher's lease, as its holder keeps it."""

import os
import secrets
import socket

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.protocols.link import LeaseLost
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.queue import leases


class Lease:
    """The right to write to the claimed devices. It runs out here before it does in the database."""

    def __init__(self, seconds: float) -> None:
        self.name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(2)}"
        self._length = clock.from_seconds(seconds)
        # By the machine's uptime.
        self._renewed_at: Millis | None = None

    @property
    def is_due(self) -> bool:
        return self._is_older_than(0.25)

    def check(self) -> None:
        if self._is_older_than(0.9):
            raise LeaseLost

    async def renew(self, store: Store) -> None:
        asked_at = clock.uptime()
        if not await store.write(leases.renew, self.name, self._length, is_first=self._renewed_at is None):
            raise LeaseLost
        self._renewed_at = asked_at

    def _is_older_than(self, part: float) -> bool:
        return self._renewed_at is None or clock.uptime() - self._renewed_at > self._length * part
