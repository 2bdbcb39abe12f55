"""Runs `osgp-ws` in a process forked from one that has done the imports, which take a second of each start."""

import multiprocessing
import os
import signal
import subprocess

from tests.support import measuring

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "osgp_ws.cli.main",
        "osgp_ws.cli.running.serve",
        "osgp_ws.server.serve",
        "sqlalchemy.dialects.postgresql",
        "psycopg",
        __name__,
    ]
)


def _run(arguments, environment, log_file):
    from osgp_ws.cli.main import run

    os.setsid()
    log = os.open(log_file, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    os.dup2(log, 1)
    os.dup2(log, 2)
    os.environ.clear()
    os.environ.update(environment)
    if measuring.IS_ON:
        measuring.save_at_last_call()
    raise SystemExit(run(arguments))


class Forked:
    """As much of subprocess.Popen as the tests use."""

    def __init__(self, arguments, environment, log_file):
        self._process = _CONTEXT.Process(target=_run, args=(arguments, environment, log_file), daemon=True)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("osgp-ws", timeout)
        return self.poll()

    def send_signal(self, number):
        os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)
