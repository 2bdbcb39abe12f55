"""A true lamp with a bad clock on a bad line, against the real store on a clock that the test moves.

What we show is the truth or unknown. The one exception is a switching by hand of which nothing has reached us.
"""

import random
from dataclasses import replace
from datetime import datetime, time, timedelta

import pytest

from osgp_ws.alarms import from_lights
from osgp_ws.devices import registrations, registry
from osgp_ws.events import recording
from osgp_ws.lighting import questions, relays
from osgp_ws.model import clock
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.lighting.relays import RelayState, Status
from osgp_ws.model.messages import light_schedules, lighting
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.model.messages.devices import EventType
from osgp_ws.model.protocols.link import Registration
from osgp_ws.model.queue.requests import Caller, Direction, Submission, Trace
from osgp_ws.model.queue.states import FailureKind, State
from osgp_ws.schedules.forecast import ScheduleForecast
from osgp_ws.store.fleet import devices
from tests.support.desk import Desk
from tests.support.site import OWNER

LIGHTS = (2, 3)
PATIENCE = 30 * clock.MINUTE
CLOCK_ERRORS = [0, 0, 2_000, -3_000, -90_000, -clock.HOUR, clock.DAY]
# Many things happen in one second.
PAUSES = [1, 1, 200, 900, 4_000, 40_000, 7 * clock.MINUTE]
# Local hours, and whether the schedule then switches on.
MOMENTS = {hour: hour % 2 == 0 for hour in range(24)}


class Street:
    def __init__(self, desk, outlook, chance):
        self.desk, self.outlook, self.chance = desk, outlook, chance
        self.name = desk.site.add_record(device_type="SSLD")
        self.id = desk.site.device(self.name).id
        self.on, self.has_power = dict.fromkeys(LIGHTS, False), True
        self.clock_error, self.number, self.count = chance.choice(CLOCK_ERRORS), 0, 0
        # Events that it has yet to send, messages on their way, and those that have arrived.
        self.unsent, self.on_the_way, self.arrived = [], [], []
        # By relay, or 0 for the power: the last event that no command or moment of ours explains.
        self.unheard = {}
        self.register()
        self.ask(lighting.GetStatusRequest(device_identification=self.name))
        schedule = [
            light_schedules.Schedule(
                week_day=light_schedules.WeekDayType.ALL,
                action_time=light_schedules.ActionTimeType.ABSOLUTETIME,
                time=f"{hour}:00",
                light_value=[light_schedules.LightValue(index=2, on=on)],
            )
            for hour, on in MOMENTS.items()
        ]
        desk.write(devices.save, self.id, {"light_schedule": schedule, "light_schedule_at": desk.now})

    # The lamp.

    def note(self, kind, relay=0):
        self.count += 1
        dated = (self.desk.now + self.clock_error) // 1000 * 1000
        self.unsent.append((self.count, DeviceEvent(dated, kind, "", relay, b"%d" % self.count)))

    def move(self, relay, on):
        if self.on[relay] != on:
            self.on[relay] = on
            self.note(EventType.LIGHT_EVENTS_LIGHT_ON if on else EventType.LIGHT_EVENTS_LIGHT_OFF, relay)

    def by_hand(self):
        relay = self.chance.choice(LIGHTS)
        self.move(relay, not self.on[relay])
        self.unheard[relay] = self.count

    def step_clock(self):
        self.clock_error = self.chance.choice(CLOCK_ERRORS)

    def send(self):
        if self.unsent:
            count = self.chance.randint(1, 3)
            self.number = (self.number + 1) % 65536
            self.on_the_way.append((self.number, self.unsent[:count]))
            del self.unsent[:count]

    def lose_power(self):
        self.unsent, self.on_the_way, self.arrived = [], [], []
        self.on = dict.fromkeys(LIGHTS, False)
        self.note(EventType.MONITOR_EVENTS_LOSS_OF_POWER)
        self.send()
        self.deliver()
        self.has_power = False

    def register(self):
        self.has_power, self.arrived, self.unheard = True, [], {}
        self.number = self.chance.choice([0, 65530])
        self.on = {relay: self.chance.random() < 0.5 for relay in LIGHTS}
        confirmation = registrations.Confirmation(Registration(self.id, "127.0.0.1", "SSLD"), ())
        self.desk.write(registrations.register, [confirmation])
        self.desk.write(devices.save, self.id, {"sequence_number": self.number})

    # The line.

    def deliver(self, position=0):
        if self.on_the_way:
            self.arrived.append(self.on_the_way.pop(position))
            self.receive(*self.arrived[-1])

    def overtake(self):
        self.deliver(-1)

    def lose(self):
        del self.on_the_way[:1]

    def double(self):
        if self.arrived:
            self.receive(*self.chance.choice(self.arrived[-3:]))

    def receive(self, number, counted):
        self.desk.now += 1
        source = replace(self.target(), sequence_number=number)
        self.desk.write(
            recording.record, [recording.EventMessage(source, [event for _, event in counted], OWNER, 300)]
        )
        self.unheard = {relay: count for relay, count in self.unheard.items() if count > counted[-1][0]}

    def target(self):

        return self.desk.site.query(registry._targets, [(registry._NAMED, self.name)])[0]

    # The platform's requests.

    def command(self):
        value = lighting.LightValue(index=self.chance.choice((0, *LIGHTS)), on=self.chance.random() < 0.5)
        command = lighting.SetLightRequest(device_identification=self.name, light_value=[value])
        self.ask(command, is_answered=self.chance.random() < 0.8)

    def read(self):
        self.ask(lighting.GetStatusRequest(device_identification=self.name))

    def ask(self, command, is_answered=True):
        self.desk.now += 1
        self.desk.write(self.desk.intake, [Submission(Caller(OWNER, "tester", "tests"), command)])
        self.serve(getattr(command, "light_value", []), is_answered)

    def serve(self, values=(), is_answered=True):
        for claim in self.desk.claim():
            self.desk.now += self.chance.choice([1, 300])
            device = claim.target()
            if not self.has_power:
                self.desk.end(claim, State.FAILED, device=device, met_silence=True)
                continue
            switched = [(value.index, value.on) for value in values]
            for index, on in switched:
                for relay in [index] if index else LIGHTS:
                    self.move(relay, on)
            self.number = (self.number + 1) % 65536
            if not is_answered:
                device.unanswered += 1
                unknown = FailureKind.OUTCOME_UNKNOWN
                self.desk.end(claim, State.FAILED, device=device, switched=switched, failure=unknown)
                continue
            result = None
            if not values:
                result = Status([RelayState(relay, RelayType.LIGHT, on) for relay, on in self.on.items()])
                self.unheard = {}
            device.sequence_number, device.unanswered = self.number, 0
            sent = [Trace(Direction.SENT, "")]
            self.desk.end(
                claim, device=device, switched=switched, result=result, was_answered=True, traces=sent
            )

    # Time, and what is shown.

    def pause(self, millis=None):
        zone, until = (
            self.desk.site.settings.device_time_zone,
            self.desk.now + (millis or self.chance.choice(PAUSES)),
        )
        next_hour = (self.desk.now // clock.HOUR + 1) * clock.HOUR
        if next_hour <= until and self.has_power:
            self.desk.now = next_hour
            self.move(2, MOMENTS[clock.to_datetime(next_hour).astimezone(zone).hour])
        self.desk.now = until

    def watch(self):
        findings = self.desk.site.query(from_lights.find_due, self.outlook)
        own = [finding for finding in findings if finding[0].id == self.id]
        self.desk.write(from_lights.check, own, PATIENCE)
        self.desk.write(questions.ask, self.desk.intake)

    def shown(self):
        known = self.desk.site.query(relays.of_device, self.id)
        return {relay: state.on for relay, state in known.lights.items()}

    def check(self, story):
        self.watch()
        for relay, on in self.shown().items():
            assert on in (None, self.on[relay]) or relay in self.unheard, (relay, self.on, story)
        self.serve()

    def calm_down(self):
        """Every message comes now, until no moment of the schedule is recent."""
        self.pause(1)
        if not self.has_power:
            self.register()
        self.note(EventType.DIAG_EVENTS_GENERAL)
        calm_since = self.desk.now
        while self.desk.now - max(calm_since, self.desk.now // clock.HOUR * clock.HOUR) < 8 * clock.MINUTE:
            self.pause(clock.MINUTE)
            while self.unsent or self.on_the_way:
                self.send()
                self.deliver()
            self.check("calm")


ACTIONS = {"pause": 8, "send": 8, "deliver": 7, "command": 4, "by_hand": 2, "read": 2}
ACTIONS |= {"overtake": 2, "lose": 2, "double": 1, "step_clock": 1, "lose_power": 0.2}
WITHOUT_POWER = {"pause": 3, "command": 1, "register": 1}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_what_is_shown_is_the_truth_or_unknown_and_the_truth_once_messages_flow(
    new_site, database, monkeypatch, seed
):
    desk, known, looks = Desk(new_site(database)), 0, 0
    monkeypatch.setattr(from_lights, "read_clock", lambda _: desk.now)
    today = datetime.now(desk.site.settings.device_time_zone).date()
    outlook = ScheduleForecast(desk.site.settings, today - timedelta(days=1), 30)
    for number in range(8):
        chance, story = random.Random(f"{database}/{seed}/{number}"), []
        # Shortly before a moment of the schedule, so that the run passes it.
        start = datetime.combine(
            today + timedelta(days=1 + number), time(20, 50), desk.site.settings.device_time_zone
        )
        desk.now = clock.to_millis(start)
        street = Street(desk, outlook, chance)
        for _ in range(100):
            actions = ACTIONS if street.has_power else WITHOUT_POWER
            (action,) = chance.choices(list(actions), list(actions.values()))
            story.append(action)
            desk.now += 1
            getattr(street, action)()
            street.check(story)
            known += sum(on is not None for on in street.shown().values())
            looks += len(LIGHTS)
        street.calm_down()
        assert street.shown() == street.on, story
        desk.site.cli("device", "remove", street.name)
    # To say "unknown" always would be safe, and useless.
    assert known > looks / 3
