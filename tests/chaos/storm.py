"""Steady load on real servers, while processes, the database and devices fail."""

import os
import random
import signal
import threading
import time
from collections import Counter, defaultdict, deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import requests

from osgp_ws.iec61850 import attributes
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store import tables
from tests.chaos.audit import DeviceLog, Sent, audit
from tests.support.site import OWNER
from tests.support.soap import Client, Fault

# Shorter than the defaults, so that a pause of a few seconds outlasts a lease and a deadline.
SETTINGS = {
    "lease": 3,
    "oslp_timeout": 2,
    "iec61850_timeout": 2,
    "retry_delays": "0.3,1",
    "reboot_grace": 5,
    "log_level": "warning",
}
CLIENTS, DEVICES_EACH, UNANSWERED_EACH = 6, 15, 25
SETTLING_SECONDS = 120


class Storm:
    def __init__(self, site, postgres, seed):
        self.site, self.postgres, self.seed = site, postgres, seed
        self.sent, self.faults, self.logs = [], Counter(), defaultdict(DeviceLog)
        self.ends_at = None
        self._exclusive = defaultdict(threading.Lock)
        site.fleet._observer = self._on_oslp
        self.lamps = [
            site.add_lamp("oslp" if n % 4 == 0 else "oslp-2016") for n in range(CLIENTS * (DEVICES_EACH - 1))
        ]
        self.controllers = [site.add_controller() for _ in range(CLIENTS)]
        for controller in self.controllers:
            controller._observer = self._on_iec61850

    def _on_oslp(self, lamp, payload, acted):
        message, log = lamp.dialect.decode(payload), self.logs[str(lamp)]
        is_set = message.HasField("setConfigurationRequest")
        if acted and is_set:
            log.applied.append(message.setConfigurationRequest.timeSyncFrequency)
        if (
            acted
            and lamp.behaviour is Behaviour.NORMAL
            and (is_set or message.HasField("getConfigurationRequest"))
        ):
            log.confirmed.add(lamp.configuration.timeSyncFrequency)

    def _on_iec61850(self, controller, name, value):
        if name == attributes.SYNC_PERIOD.name:
            self.logs[str(controller)].applied.append(value)
            self.logs[str(controller)].confirmed.add(value)

    def run(self, requests_wanted, faults_wanted):
        chance, devices = random.Random(self.seed), [*self.lamps, *self.controllers]
        kinds = [
            self.kill_worker,
            self.pause_worker,
            self.kill_dispatcher,
            self.pause_dispatcher,
            self.kill_node,
            self.pause_node,
        ]
        kinds += [self.reload_node, self.restart_database if self.postgres else self.lock_database]
        kinds += [self.drop_answers, self.stall_devices, self.refuse_requests, self.reboot_devices]
        plan = [kind for _ in range(faults_wanted) for kind in chance.sample(kinds, len(kinds))][
            :faults_wanted
        ]
        with ThreadPoolExecutor(CLIENTS + faults_wanted) as threads:
            clients = [threads.submit(self._client, devices[n::CLIENTS], n) for n in range(CLIENTS)]
            try:
                under_way = []
                for number, kind in enumerate(plan, 1):
                    self._await_requests(requests_wanted * number / (faults_wanted + 1), clients)
                    under_way.append(threads.submit(self._inflict, kind, random.Random(chance.random())))
                for fault in under_way:
                    fault.result()
                self._await_requests(requests_wanted, clients)
            finally:
                self.ends_at = time.monotonic() + SETTLING_SECONDS
            for client in clients:
                client.result()
        self.site.database.close()
        query = tables.request.select().with_only_columns(
            tables.request.c.correlation_uid, tables.request.c.state
        )
        self.states = dict(self.site.query(lambda connection: connection.execute(query).all()))
        return audit(self.sent, self.logs, self.states)

    def _await_requests(self, count, clients):
        deadline = time.monotonic() + SETTLING_SECONDS
        while len(self.sent) < count:
            assert time.monotonic() < deadline, "the load has come to a standstill"
            for client in clients:
                assert not client.done(), client.result()
            time.sleep(0.02)

    def _client(self, devices, seed):
        chance, numbers, unanswered = random.Random(f"{self.seed}/{seed}"), Counter(), deque()
        links = [Client(node.url, OWNER, timeout=4) for node in self.site.nodes]

        def insist(call):
            """As a careful client does: any node, until the answer is about the request itself."""
            while self.ends_at is None or time.monotonic() < self.ends_at:
                try:
                    return call(chance.choice(links))
                except Fault as fault:
                    if fault.detail["Component"] != "WS_CORE" or fault.number:
                        return fault
                except requests.RequestException:
                    pass
                time.sleep(0.1)
            return None

        while self.ends_at is None or (unanswered and time.monotonic() < self.ends_at):
            if self.ends_at is None and len(unanswered) < UNANSWERED_EACH:
                device = str(chance.choice(devices))
                number = numbers[device] = numbers[device] + 1
                options = {"http": {"Idempotency-Key": f"{device}/{number}"}, "TimeSyncFrequency": number}
                uid = insist(lambda link, device=device, options=options: link.configure(device, **options))
                assert isinstance(uid, str), uid
                self.sent.append(one := Sent(uid, device, number))
                unanswered.append(one)
                continue
            one = unanswered.popleft()
            answer = insist(lambda link, one=one: link.poll(one.uid))
            if isinstance(answer, Fault) or (answer and answer["Result"] == "OK"):
                one.told = "fault" if isinstance(answer, Fault) else "OK"
            else:
                unanswered.append(one)
                time.sleep(0.02)

    def _inflict(self, kind, chance):
        self.faults[kind.__name__.replace("_", " ")] += 1
        kind(chance)

    def _at_a_node(self, chance, act):
        node = chance.choice(self.site.nodes)
        with self._exclusive[node]:
            act(node)

    def _signal(self, chance, choose, pause):
        def act(node):
            for _ in range(100):
                with suppress(psutil.Error, IndexError):
                    if victim := choose(node):
                        victim.send_signal(signal.SIGSTOP if pause else signal.SIGKILL)
                        if pause:
                            time.sleep(chance.uniform(0.5, 5))
                            victim.resume()
                        return
                time.sleep(0.1)
            raise AssertionError("the node has no such process")

        self._at_a_node(chance, act)

    def _web_worker(self, chance):
        return lambda node: chance.choice([one for one in node.workers if one != node.dispatcher()])

    def kill_worker(self, chance):
        self._signal(chance, self._web_worker(chance), pause=False)

    def pause_worker(self, chance):
        self._signal(chance, self._web_worker(chance), pause=True)

    def kill_dispatcher(self, chance):
        self._signal(chance, lambda node: node.dispatcher(), pause=False)

    def pause_dispatcher(self, chance):
        self._signal(chance, lambda node: node.dispatcher(), pause=True)

    def kill_node(self, chance):
        def act(node):
            self.site.fleet.platform = next(
                (other for other in self.site.nodes if other is not node), node
            ).oslp
            with self._exclusive["database"]:
                node.kill()
                node.start()

        self._at_a_node(chance, act)

    def pause_node(self, chance):
        def act(node):
            os.killpg(node.process.pid, signal.SIGSTOP)
            time.sleep(chance.uniform(0.5, 5))
            os.killpg(node.process.pid, signal.SIGCONT)

        self._at_a_node(chance, act)

    def reload_node(self, chance):
        self._at_a_node(chance, lambda node: node.process.send_signal(signal.SIGHUP))

    def restart_database(self, chance):
        with self._exclusive["database"]:
            self.postgres.stop()
            time.sleep(chance.uniform(0, 3))
            self.postgres.start()

    def lock_database(self, chance):
        self.site.write(lambda _: time.sleep(chance.uniform(0.5, 4)))

    def _misbehave(self, chance, behaviour):
        devices = chance.sample([*self.lamps, *self.controllers], 10)
        for now in (behaviour, Behaviour.NORMAL):
            for device in devices:
                # On the devices' own loop, so that it never changes in the middle of a request.
                self.site.loop.call_soon_threadsafe(setattr, device, "behaviour", now)
            time.sleep(chance.uniform(0.5, 3) * (now is behaviour))

    def drop_answers(self, chance):
        self._misbehave(chance, chance.choice([Behaviour.DROPPING, Behaviour.OFFLINE]))

    def stall_devices(self, chance):
        self._misbehave(chance, Behaviour.SILENT)

    def refuse_requests(self, chance):
        self._misbehave(chance, Behaviour.REFUSING)

    def reboot_devices(self, chance):
        for lamp in chance.sample(self.lamps, 10):
            self.site.loop.call_soon_threadsafe(self.site.fleet.spawn, self.site.fleet.reboot(lamp))
