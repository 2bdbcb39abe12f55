"""The process tree: gunicorn's master, the web workers, the dispatcher, and one for downloads.

Each departure from stock gunicorn has its reason beside it. Some use its private parts, so it is pinned.
"""

import asyncio
import gc
import logging
import os
import signal
import socket
from collections import Counter
from typing import Any

# gunicorn reads these as it is imported, and fails on values that were meant for another program.
os.environ.pop("WEB_CONCURRENCY", None)
os.environ.pop("PORT", None)
os.environ.pop("FORWARDED_ALLOW_IPS", None)
os.environ.pop("GUNICORN_PID", None)

from gunicorn import util

# It refuses to start in a folder that is gone or out of our reach, though it has no use for it here.
util.getcwd = lambda: "/"

from gunicorn.app.base import BaseApplication
from gunicorn.arbiter import Arbiter
from gunicorn.glogging import Logger
from gunicorn.workers.gasgi import ASGIWorker

from osgp_ws.dispatch.dispatcher import Dispatcher
from osgp_ws.firmware.downloads import Downloads
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.runtime import asgi, tcp
from osgp_ws.server import background, tls
from osgp_ws.server import sockets as listening
from osgp_ws.server.connection import HttpConnection
from osgp_ws.server.sockets import Sockets
from osgp_ws.server.tls_connection import RefusalLog, TlsConnection
from osgp_ws.server.web import WebApplication
from osgp_ws.settings import Settings

# A web worker's slot is the index of its socket.
_DISPATCHER = -1
# A process of its own, so that gigabytes of firmware hold up neither clients nor the dispatcher.
_DOWNLOADS = -2
_QUICK_STOP_SECONDS = 0.2
_IDLE_GRACE_SECONDS = 0.5
_HELD_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGQUIT, signal.SIGHUP)


def run(settings: Settings, sockets: Sockets, *, stop_with_parent: bool = False) -> None:
    """Ends the process when the server has stopped."""
    listening.raise_file_limit()
    tune_garbage_collection()
    _Master(_Application(settings, sockets), os.getppid() if stop_with_parent else None).run()


def tune_garbage_collection() -> None:
    # What is loaded by now is shared with the workers, as long as no collection touches it.
    gc.freeze()
    # A batch has thousands of short-lived objects alive at once, which the default takes for growth.
    gc.set_threshold(20_000)


class _Application(BaseApplication):
    def __init__(self, settings: Settings, sockets: Sockets) -> None:
        self.settings = settings
        self.sockets = sockets
        self.slots = {slot: [one] for slot, one in enumerate(sockets.http)}
        if sockets.devices:
            self.slots[_DISPATCHER] = list(sockets.devices.values())
        if sockets.firmware:
            self.slots[_DOWNLOADS] = [sockets.firmware]
        super().__init__()

    def load_config(self) -> None:
        options = {
            "workers": len(self.slots),
            "worker_class": _Worker,
            "logger_class": _Logger,
            "proc_name": "osgp-ws",
            "control_socket_disable": True,
            "graceful_timeout": int(self.settings.shutdown_timeout) + 5,
            "timeout": 60,
            "keepalive": 3600,  # HttpConnection has its own timer, which also covers slow requests.
            "asgi_disconnect_grace_period": 0,  # Frees a held poll as soon as its client has gone.
            "secure_scheme_headers": {},  # By default gunicorn trusts these from loopback.
            "header_map": "dangerous",  # Or SSL_CLIENT_CERT is dropped. The danger is WSGI's alone.
            "limit_request_field_size": 16384,  # Room for a proxy's certificate header.
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> None:
        """Loads nothing. A worker builds what its slot needs, once its loop runs."""


class _Logger(Logger):
    # gunicorn would work this out anew for every request.
    access_log_enabled = False

    def setup(self, cfg: Any) -> None:
        self.loglevel = logging.WARNING
        self.error_log.setLevel(logging.WARNING)
        self.error_log.propagate = True


class _Master(Arbiter):
    """Keeps one worker in each slot, also across a reload.

    The dispatcher is such a worker rather than one of gunicorn's "dirty" apps: those need a further process,
    and on starting they kill the one of any other server of the same name on the machine.
    """

    def __init__(self, app: _Application, parent: int | None) -> None:
        super().__init__(app)
        self._parent = parent
        self.LISTENERS = app.sockets.every

    def spawn_worker(self) -> Any:
        taken = Counter(worker.slot for worker in self.WORKERS.values() if not worker.is_leaving)
        self.app.next_slot = min(self.app.slots, key=lambda slot: taken[slot])
        # Until it has its own handlers, a new worker would put a signal in its copy of the master's queue.
        signal.pthread_sigmask(signal.SIG_BLOCK, _HELD_SIGNALS)
        try:
            return super().spawn_worker()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _HELD_SIGNALS)

    def manage_workers(self) -> None:
        """Keeps one worker in each slot, and stops the master if its parent has gone."""
        if self._parent not in (None, os.getppid()):
            raise StopIteration
        newest = {worker.slot: worker for worker in sorted(self.WORKERS.values(), key=lambda one: one.age)}
        for pid, worker in list(self.WORKERS.items()):
            if worker is not newest[worker.slot] and not worker.is_leaving:
                worker.is_leaving = True
                self.kill_worker(pid, signal.SIGTERM)
        staying = [worker for worker in self.WORKERS.values() if not worker.is_leaving]
        for _ in range(len(self.app.slots) - len(staying)):
            self.spawn_worker()

    def handle_hup(self) -> None:
        """Replaces the workers on SIGHUP, without waiting for the old ones.

        Stock gunicorn goes deaf until those have left, and the dispatcher can take a while.
        """
        try:
            # New workers that cannot start must not replace those that work.
            tls.context(self.app.settings)
        except Problem as problem:
            log.error("not reloading", cause=str(problem))
            return
        log.info("reloading")
        for _ in self.app.slots:
            self.spawn_worker()

    def _ignore(self) -> None:
        log.warning("signal ignored: to change the number of workers or the version, restart")

    handle_ttin = handle_ttou = handle_usr2 = _ignore


class _Worker(ASGIWorker):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.slot: int = self.app.next_slot
        self.is_leaving = False
        self.connections: dict[HttpConnection, None] = {}

    def load_wsgi(self) -> None:
        sockets: Sockets = self.app.sockets
        self.sockets = self.app.slots[self.slot]
        # Or an orphan would keep ports open that it does not serve.
        for other in set(sockets.every) - set(self.sockets):
            other.close()
        self.stopping = asyncio.Event()

    def init_signals(self) -> None:
        super().init_signals()
        # A SIGHUP to the whole process group is the master's to act on.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        # uvloop loses a signal that comes before it runs.
        self.loop.call_soon(signal.pthread_sigmask, signal.SIG_UNBLOCK, _HELD_SIGNALS)

    def handle_exit_signal(self) -> None:
        # `alive` stays set: without it gunicorn closes a connection that it has just promised to keep.
        self.stopping.set()

    def handle_quit_signal(self) -> None:
        super().handle_quit_signal()
        self.stopping.set()

    @property
    def _stop_seconds(self) -> float:
        return _QUICK_STOP_SECONDS if self._quick_shutdown else float(self.app.settings.shutdown_timeout)

    def run(self) -> None:
        """Runs this slot's work, the dispatcher or a server, and then ends the process."""
        status = 1
        try:
            self.loop.run_until_complete(self._dispatch() if self.slot == _DISPATCHER else self._serve())
            status = 0
        except Exception:
            log.exception("a worker failed")
            # The master starts another at once, which may fail in the same way.
            self.loop.run_until_complete(asyncio.sleep(1))
        finally:
            # Without waiting for threads that are stuck on a device or on the database.
            os._exit(status)

    async def _beat(self) -> None:
        while self.ppid == os.getppid():
            self.notify()
            await asyncio.sleep(1)
        # The master was killed. Free the ports soon, for its successor.
        self.handle_quit_signal()

    async def _dispatch(self) -> None:
        beating = asyncio.create_task(self._beat())
        await background.run(self.app.settings, self.app.sockets.devices, self._pass_on_stops)
        beating.cancel()

    async def _pass_on_stops(self, dispatcher: Dispatcher) -> None:
        while await self.stopping.wait():
            self.stopping.clear()
            dispatcher.stop(self._stop_seconds)

    async def _serve(self) -> None:
        """Serves until the worker is stopped.

        It replaces gunicorn's method, which cuts the listen queue to 100 and waits for idle connections to end.
        """
        settings: Settings = self.app.settings
        is_web = self.slot != _DOWNLOADS
        context = None
        application: WebApplication | Downloads
        if is_web:
            context, certificates = tls.load(settings)
            application = WebApplication(settings, certificates)
        else:
            application = Downloads(settings)
        self.asgi = asgi.http_only(settings, application.answer)
        most = settings.max_connections if is_web else min(settings.max_connections, tcp.MAX_CONNECTIONS)
        files = listening.raise_file_limit()
        self.max_connections = min(most, max(files - 100, files // 2))
        beating = asyncio.create_task(self._beat())
        refusals = RefusalLog()

        def connection() -> asyncio.Protocol:
            http = HttpConnection(self)
            return TlsConnection(context, http, settings.http_timeout, refusals) if context else http

        server = await self.loop.create_server(connection, sock=self.sockets[0], backlog=socket.SOMAXCONN)
        await self.stopping.wait()
        server.close()
        application.begin_stopping()
        began = self.loop.time()
        # A client that is still in its TLS handshake is not among the connections yet.
        while (self.connections or context) and self.loop.time() - began < self._stop_seconds:
            waited = self.loop.time() - began
            # A busy client's next answer tells it to reconnect. Only the quiet ones are cut.
            if waited > _IDLE_GRACE_SECONDS and all(connection.is_idle for connection in self.connections):
                break
            await asyncio.sleep(0.02)
        await application.close()
        beating.cancel()
        await asyncio.sleep(0)
