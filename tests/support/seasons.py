"""A town under a clock that the test moves: the server's background work in this process, and devices on sockets."""

import asyncio
import socket
import threading
import time
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import exists, select

from osgp_ws.calendar import reviewing, sending, standings
from osgp_ws.calendar.standings import Status
from osgp_ws.devices import new_boards
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.network import Endpoint
from osgp_ws.model.queue.requests import Caller, Submission
from osgp_ws.model.steady_time import ClockReading
from osgp_ws.protocols import definition_of
from osgp_ws.requests.accepting import new_intake
from osgp_ws.rollout import rollouts, window
from osgp_ws.rollout.model import ACTIVE
from osgp_ws.schedules import reading_words
from osgp_ws.server import background
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.simulator.clocks import ManualClock
from osgp_ws.simulator.iec61850 import Iec61850Controller
from osgp_ws.simulator.oslp_device import OslpDevice
from osgp_ws.store.database.platform_clock import PlatformClock
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.tables.fleet import device as device_table
from osgp_ws.store.tables.queue import request
from tests.support import lighting
from tests.support.site import OWNER, eventually

ZONE = ZoneInfo("Europe/Amsterdam")
# Nothing here is about events or silence, and each jump of the clock would bring a call on every device for them.
SETTINGS = {"iec61850_event_interval": 10**8, "alarm_silence": 10**8, "retry_delays": "0.02,0.02"}

ALL_NIGHT = "All light relays: on at sunset, off at sunrise every day"
UNTIL_ONE = "All light relays: on at sunset, off at 01:00 every day"
UNTIL_TWO = "All light relays: on at sunset, off at 02:00 every day"
UNTIL_THREE = "All light relays: on at sunset, off at 03:00 every day"


def local(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE)


def write_words(site, words):
    (file := site.folder / "schedule.txt").write_text(words)
    return file


def add_schedule(site, name, words, organisation=OWNER):
    return site.cli("schedule", "add", name, write_words(site, words), "--org", organisation)


def add_group(site, name, devices, organisation=OWNER):
    return site.cli("group", "add", name, *devices, "--org", organisation)


def assigning(schedule, group, first=None, last=None, *options, organisation=OWNER):
    nights = ["--from", first, "--until", last or first] if first else []
    return "schedule", "assign", schedule, "--group", group, "--org", organisation, *nights, *options


def assign(site, *arguments, **options):
    return site.cli(*assigning(*arguments, **options), "--json")


def off_at(device):
    """When the simulated device switches relay 2 off by the clock, as hours * 100 + minutes. None if it never does."""
    if isinstance(device, OslpDevice):
        times = [int(e.time[:4]) for e in device.schedules["LIGHT"] if e.time and not e.value[0].on]
    else:
        times = [at for at, on in lighting.switching_times(device) if at and not on]
    return times[0] if times else None


def put_clock_ahead(monkeypatch, milliseconds):
    """Has the platform in this process go by a clock that is ahead by what that function returns."""
    monkeypatch.setattr(clock, "now", lambda: time.time_ns() // 10**6 + milliseconds())
    monkeypatch.setattr(PlatformClock, "read", lambda *_: ClockReading(clock.now(), clock.now()))


class Server:
    """What runs in a dispatcher's process, on a thread."""

    def __init__(self, settings, listener):
        self._started = threading.Event()
        running = background.run(settings, {"--oslp-bind": listener.dup()}, self._note_dispatcher)
        self._thread = threading.Thread(target=asyncio.run, args=(running,), daemon=True)
        self._thread.start()
        assert self._started.wait(30)

    async def _note_dispatcher(self, dispatcher):
        self._loop, self._dispatcher = asyncio.get_running_loop(), dispatcher
        self._started.set()

    def stop(self):
        self._loop.call_soon_threadsafe(self._dispatcher.stop, 0)
        self._thread.join(60)
        assert not self._thread.is_alive()


class Town:
    def __init__(self, site, monkeypatch, start):
        self.site, self.intake, self.servers = site, new_intake(site.settings), []
        self.device_clock = ManualClock(local(start))
        self._ahead = 0
        put_clock_ahead(monkeypatch, lambda: self._ahead)
        for watcher in ("monitor_lights", "ask_when_in_doubt"):
            monkeypatch.setattr(background, watcher, lambda *_: asyncio.sleep(0))
        self.jump_to(local(start))
        self._listener = socket.create_server(("127.0.0.1", 0))
        site.new_fleet(Endpoint(*self._listener.getsockname()))
        self.serve()

    def serve(self):
        self.servers.append(Server(self.site.settings, self._listener))

    def stop(self):
        while self.servers:
            self.servers.pop().stop()

    def close(self):
        self.stop()
        self._listener.close()

    def jump_to(self, moment):
        self.device_clock.advance_to(moment)
        self.set_platform_clock(moment)

    def set_platform_clock(self, moment):
        self._ahead += clock.to_millis(moment) - clock.now()

    def go_to(self, text):
        self.jump_to(local(text))
        if self.servers:
            self.settle()

    def add_device(self, protocol="oslp", **options):
        if protocol == "iec61850":
            return self.site.add_controller(clock=self.device_clock, **options)
        return self.site.add_lamp(protocol, clock=self.device_clock, event_mask=0, **options)

    def replace_board(self, old, is_connected=True):
        """Takes a device's board out, puts a blank one in, and says so with `device replace`."""
        old.behaviour = Behaviour.OFFLINE
        if isinstance(old, OslpDevice):
            new = self.site.fleet.add(
                OslpDevice(str(old), old.dialect, clock=self.device_clock, event_mask=0)
            )
            options = "--public-key", new.public_key
        else:
            self.site.controllers.append(new := Iec61850Controller(str(old), clock=self.device_clock))
            options = "--host", "127.0.0.1", "--port", new.listen()
        new.behaviour = Behaviour.OFFLINE
        self.site.cli("device", "replace", old, *options)
        if is_connected:
            self.connect(new)
        return new

    def connect(self, device, behaviour=Behaviour.NORMAL):
        device.behaviour = behaviour
        if isinstance(device, OslpDevice):
            self.site.run(self.site.fleet.register(device))

    def set_by_client(self, device, words, protocol=None, **options):
        command = reading_words.read(words).request(definition_of(protocol))
        command.device_identification = str(device)
        return self.submit(command, **options)

    def submit(self, command, **options):
        (uid,) = self.site.write(
            self.intake, [Submission(Caller(OWNER, "client", "tests"), command, **options)]
        )
        assert isinstance(uid, str), uid
        return uid

    def settle(self, timeout=40):
        """Returns when the server has nothing left to do at this time of the day."""
        quiet_looks, woken_at = 0, 0

        def is_at_rest():
            nonlocal quiet_looks, woken_at
            # Work passes from one part to the next, and one look could miss it between two.
            busy = self.site.query(self._what_is_busy)
            quiet_looks = 0 if busy else quiet_looks + 1
            if busy == "calendar" and time.monotonic() > woken_at + 0.1:
                woken_at = time.monotonic()
                self.site.write(lambda transaction: transaction.signal(Channel.CALENDAR))
            return quiet_looks == 2

        eventually(is_at_rest, timeout)

    def _what_is_busy(self, connection):
        is_unfinished = request.c.finished_at.is_(None) & (
            request.c.wake_at.is_(None) | (request.c.wake_at < clock.now() + 3000)
        )
        if connection.scalar(select(exists().where(request.c.is_head, is_unfinished))):
            return "requests"
        if connection.scalar(select(exists().where(device_table.c.busy_until > clock.now()))):
            return "event polls"
        for number in rollouts.needing_work(connection)[0]:
            rollout = rollouts.get(connection, WHOLE_PLATFORM, number)
            if rollout.state not in ACTIVE or window.is_open(rollout.window, clock.now(), ZONE):
                return "rollouts"
        if new_boards._needing_work(connection):
            return "new boards"
        if reviewing.due_ids(connection) or any(
            sending._ready(connection, one) for one in (Status.DUE, Status.AWAY)
        ):
            return "calendar"
        return None

    def rollouts(self):
        return self.site.cli("rollout", "list", "--json")[::-1]

    def sent_to(self, device, operation="SetLightSchedule"):
        listed = self.site.cli("request", "list", "--device", device, "--json")
        return [one["state"] for one in reversed(listed) if one["operation"] == operation]

    def overdue(self):
        return {
            one["device"]: one
            for one in self.site.cli("alarm", "list", "--kind", "schedule_overdue", "--json")
        }

    def status(self, device, kind="light"):
        device_id = self.site.device(device).id
        standing = self.site.query(standings.of_devices, [device_id]).get((device_id, kind))
        return standing and standing.status


def days(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]
