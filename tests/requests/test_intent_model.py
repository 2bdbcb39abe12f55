"""Clients, retries, rollouts, undo and outages, interleaved by chance, on real devices of every protocol.

Each intent has a number, and that number is the value that it sets. So what a device holds says whose it is.
"""

import random
import time
from dataclasses import dataclass, field

import pytest

from osgp_ws.iec61850 import attributes
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.simulator.iec61850 import Iec61850Controller
from tests.support import lighting, upkeep
from tests.support.rollouts import PROTOCOLS, Run, request_xml
from tests.support.site import eventually
from tests.support.timetables import at

ACTIONS = {"ask": 9, "retry": 7, "roll_out": 3, "steer": 4, "outage": 3, "recover": 4, "wait": 4}
OFFSETS = {"sunrise": "AstroGateSunRiseOffset", "sunset": "AstroGateSunSetOffset"}


@dataclass
class Intent:
    number: int
    subjects: set[str]
    # Of a client's request and its retries.
    uids: list[str] = field(default_factory=list)
    run: Run | None = None
    is_undone: bool = False


def entries(number):
    """Its number is in the date, which is far enough ahead never to switch anything."""
    return [at("12:00", True, day="ABSOLUTEDAY", start=f"{2100 + number}-01-01")]


def holdings(device):
    """By subject, the number of the intent that it holds. 0 for none."""
    if isinstance(device, Iec61850Controller):
        sunrise, sunset = device.get(attributes.SUNRISE_OFFSET), device.get(attributes.SUNSET_OFFSET)
        day = device.get(attributes.slot_field(2, 1, "day"))
    else:
        unit, held = device.dialect.seconds_per_offset_unit, device.configuration
        sunrise, sunset = held.astroGateSunRiseOffset // unit, held.astroGateSunSetOffset // unit
        day = int(next((entry.startDay for entry in device.schedules["LIGHT"]), 0))
    return {"sunrise": sunrise, "sunset": sunset, "schedule": max(day // 10_000 - 2100, 0)}


class Story:
    def __init__(self, site, protocol, chance):
        self.site, self.chance, self.intents = site, chance, []
        self.device = lighting.add_device(site, protocol)
        self.device.delay = 0.002 if protocol == "iec61850" else 0.05
        # A reboot would return the lights to their schedule.
        self.kinds = ["sunrise", "sunset", "both", "schedule", "schedule with offset"]
        self.kinds += [] if protocol == "oslp" else ["light"] * 2
        self.done = dict.fromkeys(("retried", "refused", "rolled out"), 0)

    def new(self, kinds):
        """An intent, with the request that carries it: its service, operation and values."""
        kind, number = self.chance.choice(kinds), len(self.intents) + 1
        if kind == "light":
            subjects = {"light"}
            request = ("lighting", "SetLight", {"LightValue": {"Index": 3, "On": number % 2 == 1}})
        elif kind.startswith("schedule"):
            offset = number if kind.endswith("offset") else None
            subjects = {"schedule", "sunset"} if offset else {"schedule"}
            values = {"AstronomicalSunsetOffset": offset, "Schedules": entries(number)}
            request = ("light_schedules", "SetSchedule", values)
        else:
            subjects = set(OFFSETS) if kind == "both" else {kind}
            fields = {name: number for subject, name in OFFSETS.items() if subject in subjects}
            request = (None, "SetConfiguration", {"Configuration": fields})
        self.intents.append(Intent(number, subjects))
        # Intents of one millisecond would have no order that this test could know.
        time.sleep(0.003)
        return self.intents[-1], *request

    def ask(self):
        intent, service, operation, values = self.new(self.kinds)
        client = self.site.client.to(service) if service else self.site.client
        intent.uids.append(client.start(operation, self.device, **values))

    def roll_out(self):
        intent, _, operation, values = self.new([kind for kind in self.kinds if kind != "light"])
        options = ("--allow-dark", "--waves", "100%", "--register-within", 3)
        intent.run = Run(self.site, [self.device], request_xml(operation, **values), *options)
        self.done["rolled out"] += 1

    def retry(self):
        failed = [one for one in self.intents if one.uids and self.state(one.uids[-1]) == "failed"]
        if not failed:
            return
        intent = self.chance.choice(failed)
        outcome = self.site.try_cli("request", "retry", self.chance.choice(intent.uids))
        if outcome.status == 0:
            intent.uids.append(outcome.out.strip())
            self.done["retried"] += 1
        else:
            assert self.newer_than(intent), outcome
            assert "|||" in outcome.error
            self.done["refused"] += 1

    def steer(self):
        if rollouts := [one for one in self.intents if one.run]:
            intent, action = (
                self.chance.choice(rollouts),
                self.chance.choice(["retry", "retry", "undo", "pause"]),
            )
            # Not every action is possible in every state.
            is_done = self.site.try_cli("rollout", action, intent.run.number).status == 0
            intent.is_undone |= is_done and action == "undo"

    def outage(self):
        self.device.behaviour = self.chance.choice([Behaviour.OFFLINE, Behaviour.REFUSING])

    def recover(self):
        self.device.behaviour = Behaviour.NORMAL

    def wait(self):
        time.sleep(self.chance.choice([0.1, 0.5]))

    def state(self, uid):
        return self.site.request(uid).state

    def newer_than(self, intent):
        return [one for one in self.intents[intent.number :] if one.subjects & intent.subjects]

    def has_succeeded(self, intent):
        if intent.run is None:
            return any(self.state(uid) == "succeeded" for uid in intent.uids)
        (member,) = intent.run.show()["devices"]
        if member["state"] == "skipped":
            assert self.newer_than(intent), member
        # One with a note has left some of it to a newer intent.
        return member["state"] in ("verified", "confirmed") and not member["note"] and not intent.is_undone

    def settle(self):
        self.recover()
        for intent in self.intents:
            if intent.run:
                self.site.try_cli("rollout", "resume", intent.run.number)
        for intent in self.intents:
            if intent.run:
                intent.run.at_rest()
            for uid in intent.uids:
                eventually(lambda uid=uid: self.site.request(uid).finished_at)

    def check(self):
        succeeded = [one for one in self.intents if self.has_succeeded(one)]
        for subject, held in holdings(self.device).items():
            newest = max((one.number for one in succeeded if subject in one.subjects), default=0)
            # A newer one that failed halfway may have left its value too.
            assert held >= newest, (subject, self.intents)
            assert held == 0 or subject in self.intents[held - 1].subjects
        if switched := [one.number for one in succeeded if "light" in one.subjects]:
            assert lighting.relays(self.device)[2] == (switched[-1] % 2 == 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_in_the_end_each_device_holds_the_newest_intent_that_succeeded(new_site, database, seed):
    site = upkeep.serving(new_site, database, reboot_grace=2, oslp_registration_wait=2)
    chance = random.Random(f"{database}/{seed}")
    stories = [Story(site, protocol, chance) for protocol in PROTOCOLS]
    for action in chance.choices(list(ACTIONS), list(ACTIONS.values()), k=240):
        getattr(chance.choice(stories), action)()
    for story in stories:
        story.settle()
    # With all at rest, every failure is tried once more, in any order.
    for story in stories:
        for _ in range(10):
            story.retry()
        story.settle()
        story.check()
    assert all(sum(story.done[what] for story in stories) for what in stories[0].done)
