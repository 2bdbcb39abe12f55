"""A running demo, as its user sees it."""

import json
import re
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass

from tests.support.manual import running
from tests.support.site import COMMAND, clean_environment


@dataclass
class Demo:
    directions: str

    @property
    def url(self):
        return re.search(r"Console +(http://[^/]+)", self.directions)[1]

    def cli(self, *arguments):
        data = re.search(r"OSGP_WS_DATA_DIR=(\S+)", self.directions)[1]
        done = subprocess.run(
            [*COMMAND, *arguments], env=clean_environment(data_dir=data), capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if "--json" in arguments else done.stdout


@contextmanager
def demo():
    with running(["demo", "--bind", "127.0.0.1:0"], clean_environment(), "request list") as directions:
        yield Demo(directions)
