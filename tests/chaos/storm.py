"""Steady load on real servers, while processes, the database and devices fail."""

import os
import random
import signal
import threading
import time
from collections import Counter, defaultdict, deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import psutil
import requests

from osgp_ws.iec61850 import attributes
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.tables.queue import request
from tests.chaos import rules
from tests.chaos.audit import DeviceLog, Sent, audit, superseded_by_older
from tests.chaos.hosting import Hosting
from tests.support import lighting
from tests.support.rollouts import Run
from tests.support.site import OWNER
from tests.support.soap import Client, Fault

# Shorter than the defaults, so that a pause of a few seconds outlasts a lease and a deadline.
SETTINGS = {
    "lease": 3,
    "oslp_timeout": 2,
    "iec61850_timeout": 2,
    "retry_delays": "0.3,1",
    "reboot_grace": 5,
    "oslp_registration_wait": 10,
    "firmware_url": "http://127.0.0.1/firmware",
    "log_level": "warning",
}
CLIENTS, DEVICES_EACH, UNANSWERED_EACH = 6, 15, 25
SETTLING_SECONDS = 120
SCHEDULE_ENTRIES = 12


class Storm:
    def __init__(self, site, postgres, seed, system_clock, stack):
        self.site, self.postgres, self.seed = site, postgres, seed
        self.sent, self.faults, self.logs = [], Counter(), defaultdict(DeviceLog)
        self.ends_at, self.verified = None, 0
        self.keys = [site.platform_key, site.cli("key", "generate"), site.cli("key", "generate")]
        # By the value that each sets; and the values that each lamp took.
        self.rollouts, self.rolled_out, self.others = {}, defaultdict(set), []
        # By UID, the mark that each of these carries; and how often a lamp took a message with that mark.
        self.schedules, self.updates, self.marks = {}, {}, Counter()
        self.contention, self.relays_known = rules.Contention(), 0
        self._exclusive = defaultdict(threading.Lock)
        site.fleet._observer = self._on_oslp
        self.lamps = [
            site.add_lamp(
                "oslp" if n % 4 == 0 else "oslp-2016",
                counts_for_itself=n % 3 == 0,
                switches_key_at_restart=n % 5 == 0,
            )
            for n in range(CLIENTS * (DEVICES_EACH - 1))
        ]
        self.hosting = Hosting(site, self.lamps, system_clock, self._exclusive, stack)
        self.controllers = [site.add_controller() for _ in range(CLIENTS)]
        for controller in self.controllers:
            controller._observer = self._on_iec61850

    def _on_oslp(self, lamp, payload, acted):
        message, log = lamp.dialect.decode(payload), self.logs[str(lamp)]
        is_set, page = message.HasField("setConfigurationRequest"), message.setScheduleRequest
        if acted and message.HasField("updateFirmwareRequest"):
            self.marks[message.updateFirmwareRequest.firmwareUrl.rpartition("/")[2]] += 1
        elif acted and page.schedules and len(lamp.schedules["LIGHT"]) == SCHEDULE_ENTRIES:
            self.marks[lamp.schedules["LIGHT"][-1].minimumLightsOn] += 1
        if acted and is_set and message.setConfigurationRequest.HasField("communicationTimeout"):
            self.rolled_out[str(lamp)].add(message.setConfigurationRequest.communicationTimeout)
        elif acted and is_set and message.setConfigurationRequest.HasField("timeSyncFrequency"):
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
        kinds += [self.answer_late, self.change_keys, self.roll_out]
        kinds += [self.switch_lights, self.set_schedules, self.update_firmware, self.retry_old_intents]
        hosting = self.hosting
        kinds += [hosting.step_clock, hosting.misset_clock, hosting.suspend_command, hosting.upgrade_nodes]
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
        stuck_rollouts, false_verified = self._audit_rollouts()
        ours = request.select().where(request.c.application == "tests")
        rows = self.site.query(lambda connection: connection.execute(ours).all())
        self.states = {row.correlation_uid: row.state for row in rows}
        others = {uid: self.states.pop(uid, None) for uid in self.others}
        findings = audit(self.sent, self.logs, self.states)
        explanations = {row.correlation_uid: row.explanation for row in rows}
        findings["superseded by an older request"] = superseded_by_older(self.sent, explanations)
        findings["lost"] += [uid for uid, state in others.items() if state is None]
        findings["false OK"] += false_verified
        # Behind whatever is left in each device's queue, so the other requests have ended after this.
        findings["cut off"] = self._cut_off()
        ended = {uid: self.site.request(uid) for uid, state in others.items() if state}
        findings["stuck"] += stuck_rollouts + [uid for uid, one in ended.items() if not one.finished_at]
        findings["false OK"] += [
            uid
            for uid, mark in (self.schedules | self.updates).items()
            if uid in ended and ended[uid].state == "succeeded" and not self.marks[mark]
        ]
        findings["unaware of an upgrade"] = hosting.unaware
        findings["updated twice"] = [uid for uid, mark in self.updates.items() if self.marks[mark] > 1]
        findings["overwritten"] = self.contention.overwritten(self.site, self.lamps, self.rollouts)
        findings["shown wrong"], findings["left in doubt"], self.relays_known = rules.lights(
            self.site, [*self.lamps, *self.controllers]
        )
        return findings

    def _audit_rollouts(self):
        stuck, false_verified = [], []
        for value, run in self.rollouts.items():
            try:
                members = run.at_rest(SETTLING_SECONDS)["devices"]
            except AssertionError:
                stuck.append(f"rollout {run.number}")
                continue
            verified = [one["device"] for one in members if one["state"] == "verified"]
            false_verified += [name for name in verified if value not in self.rolled_out[name]]
            self.verified += len(verified)
        return stuck, false_verified

    def _cut_off(self):
        """The devices that do not answer the next request, now that all is calm."""
        client, lost = Client(self.site.node.url, OWNER), []
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline and self.site.fleet._tasks:
            time.sleep(0.1)
        reads = {
            device: client.start("GetConfiguration", device) for device in (*self.lamps, *self.controllers)
        }
        for device, uid in reads.items():
            try:
                client.result(uid, "GetConfiguration")
            except Fault:
                lost.append((str(device), self.site.request(uid).explanation, self._disagreement(device)))
        return lost

    def _disagreement(self, device):
        """What tells a lost sequence number from a lost key, or from a registration that never ends."""
        if device not in self.lamps:
            return None
        return {
            "its number": device.sequence_number,
            "our number": self.site.device(str(device)).sequence_number,
            "has had a new key": device.next_key is not None,
            "calls under way": len(self.site.fleet._tasks),
        }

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
            return self._insist(lambda: call(chance.choice(links)))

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

    def _insist(self, call):
        """As a careful client does: until the answer is about the request itself."""
        while self.ends_at is None or time.monotonic() < self.ends_at:
            try:
                return call()
            except Fault as fault:
                if not fault.detail["Component"].startswith("WS_") or fault.number:
                    return fault
            except requests.RequestException:
                pass
            time.sleep(0.1)
        return None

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
        with self._exclusive["database"]:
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

    def answer_late(self, chance):
        lamps = chance.sample(self.lamps, 10)
        for delay in (SETTINGS["oslp_timeout"] + 1, 0):
            for lamp in lamps:
                lamp.delay = delay
            time.sleep(chance.uniform(2, 8) * bool(delay))

    def _ask(self, chance, service, operation, device, **values):
        link = Client(chance.choice(self.site.nodes).url, OWNER, timeout=4)
        start = (link.to(service) if service else link).start
        uid = self._insist(
            partial(start, operation, device, http={"Idempotency-Key": str(chance.random())}, **values)
        )
        assert isinstance(uid, str), uid
        self.others.append(uid)
        return uid

    def switch_lights(self, chance):
        for device in chance.sample([*self.lamps, *self.controllers], 30):
            # A third of the lamps send no events, so that only asking them can tell.
            device.event_mask = chance.choice([0xFF, 0xFF, 0])
            self._ask(chance, "lighting", "GetStatus", device)
            self._ask(chance, "lighting", "SetLight", device, LightValue={"On": chance.random() < 0.5})

    def retry_old_intents(self, chance):
        with self._exclusive["intents"]:
            self.contention.stage(
                chance.sample(self.lamps, 15), partial(self._ask, chance, None), self._operate
            )

    def _operate(self, *words):
        """What the command prints, or nothing if it is refused."""
        with self._exclusive["database"]:
            outcome = self.site.try_cli(*words)
        return outcome.out.strip() if outcome.status == 0 else ""

    def set_schedules(self, chance):
        for lamp in chance.sample(self.lamps, 15):
            mark = chance.randrange(1, 2**31)
            entries = [
                *lighting.many(SCHEDULE_ENTRIES - 1),
                lighting.at("23:00", False, minimumLightsOn=mark),
            ]
            offset = chance.randrange(3)
            uid = self._ask(
                chance,
                "light_schedules",
                "SetSchedule",
                lamp,
                AstronomicalSunsetOffset=offset,
                Schedules=entries,
            )
            self.schedules[uid] = mark

    def update_firmware(self, chance):
        for lamp in chance.sample(self.lamps, 15):
            mark = f"{chance.random()}.bin"
            self.updates[
                self._ask(chance, "firmware", "UpdateFirmware", lamp, FirmwareIdentification=mark)
            ] = mark

    def change_keys(self, chance):
        for lamp in chance.sample(self.lamps, 15):
            self._ask(
                chance, None, "SetDeviceVerificationKey", lamp, VerificationKey=chance.choice(self.keys)
            )
        with self._exclusive["database"]:
            self.site.cli("key", "activate", chance.choice(self.keys))

    def roll_out(self, chance):
        with self._exclusive["database"]:
            value, options = len(self.rollouts) + 100, ("--waves", "100%", "--halt-at", "100%")
            lamps = chance.sample(self.lamps, 30)
            self.rollouts[value] = Run(self.site, lamps, {"CommunicationTimeout": value}, *options)
        if value > 100:
            self._operate("rollout", "retry", self.rollouts[value - 1].number)
