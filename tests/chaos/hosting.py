"""What the machines and their keepers do to a storm: clocks step, commands are suspended, nodes are upgraded."""

import signal
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

from osgp_ws import resources
from osgp_ws.housekeeping.schema import open_database
from osgp_ws.model import clock
from osgp_ws.store.database import formats
from osgp_ws.store.database.connections import read_clock
from tests.support import releases
from tests.support.site import OWNER, eventually
from tests.support.soap import REPOSITORY, Client
from tests.support.suspension import suspended_command
from tests.support.system_clock import HOUR, YEAR


class Hosting:
    def __init__(self, site, lamps, system_clock, exclusive, stack):
        """`exclusive` has the storm's locks. Nodes are locked before the database."""
        self.site, self.clock, self._exclusive, self._stack = site, system_clock, exclusive, stack
        self._release, self._launchers = REPOSITORY / "src", {node: node.launcher for node in site.nodes}
        self._lamps = lamps
        # Nodes that said that they were ready, with the database in a newer format.
        self.unaware = []

    def step_clock(self, chance):
        """For a moment."""
        with self._exclusive["intents"]:
            for step in (YEAR, -HOUR):
                self.clock.set(step)
                time.sleep(chance.uniform(2, 4))
                self.clock.set(0)
                time.sleep(3)

    def misset_clock(self, _):
        """For so long that the platform follows it ahead, and then back."""
        with self._exclusive["intents"]:
            for step in (HOUR, 0):
                self.clock.set(step)
                eventually(self._is_followed, timeout=120)

    def _is_followed(self):
        time.sleep(1)
        with self._exclusive["database"]:
            now = self.site.query(read_clock)
        return abs(now - clock.to_millis(self.clock.now())) < clock.MINUTE

    def suspend_command(self, chance):
        lamp, prefix = chance.choice(self._lamps), self.clock.prefix
        for number in (signal.SIGTSTP, signal.SIGSTOP):
            with (
                self._exclusive["database"],
                suspended_command(
                    self.site, lamp, number, prefix + releases.prefix(self._release)
                ) as process,
            ):
                time.sleep(chance.uniform(2, 7))
                process.send_signal(signal.SIGCONT)
                process.wait()

    def upgrade_nodes(self, chance):
        """One after the other, so that for a while the releases are mixed."""
        with ExitStack() as locks:
            for held in (*self.site.nodes, "database"):
                locks.enter_context(self._exclusive[held])
            folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
            self._release = releases.successor(folder, of=self._release)
            self._become_release(folder)
            for node in self.site.nodes:
                time.sleep(chance.uniform(1, 4))
                if "upgrade this node" not in Client(node.url, OWNER).session.get(f"{node.url}/readyz").text:
                    self.unaware.append(node.url)
                node.stop()
                node.launcher = [*releases.prefix(self._release), *self._launchers[node]]
                node.start()
                self.site.fleet.platform = node.oslp

    def _become_release(self, folder):
        """This process runs the commands and the audit, so it is the first to be upgraded."""
        self._stack.callback(formats.revisions.cache_clear)
        self._stack.enter_context(mock.patch.object(resources, "MIGRATIONS", folder / "migrations"))
        formats.revisions.cache_clear()
        self._stack.callback(self.site.database.close)
        self.site.database = open_database(self.site.settings)
