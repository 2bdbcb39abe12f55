"""What `Prepared` gains: each kind of work that uses it, done with it and with plain SQLAlchemy in turns."""

import itertools
import json
import statistics
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from unittest import mock

from benchmarks import devices as simulated
from benchmarks import load, rigs
from osgp_ws.devices import registrations, registry
from osgp_ws.dispatch import outcomes, turns
from osgp_ws.dispatch.outcomes import AttemptOutcome
from osgp_ws.events import recording
from osgp_ws.imports.storing import gxf_batches
from osgp_ws.model import clock
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.messages.configuration import Configuration
from osgp_ws.model.messages.devices import EventType
from osgp_ws.model.protocols.device_values import ConfigurationReading
from osgp_ws.model.protocols.link import Registration
from osgp_ws.model.queue.states import State
from osgp_ws.requests import feed_reading
from osgp_ws.requests.accepting import new_intake
from osgp_ws.rollout import rollouts
from osgp_ws.rollout.model import Member, Rollout, RolloutState, Wave
from osgp_ws.soap.queue import request_management
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.prepared import AtOnce, Prepared
from osgp_ws.store.queue import leases, requests
from tests.support.desk import first_turn, submission

FLEET, BATCH = 2000, 50
_DISPATCHER = "benchmark"
# Not loopback, which devices may share. No dispatcher runs, so it is never dialled.
_ADDRESS = "192.0.2.1"
_VALUES = {"timeSyncFrequency": 60}
_READING = ConfigurationReading(Configuration(time_sync_frequency=60), _VALUES)


@contextmanager
def plain_sqlalchemy():
    """Within the block, every prepared statement runs as any other does."""

    def rows(prepared, connection, **values):
        return connection.execute(prepared._statement, values).all()

    def write(prepared, connection, rows):
        if rows:
            connection.execute(prepared._statement, list(rows))

    with mock.patch.multiple(Prepared, rows=rows, write=write), mock.patch.object(AtOnce, "write", write):
        yield


class Work:
    """Each method does one kind of work for some devices, as the server would, but on this thread."""

    def __init__(self, site):
        self.database, self.intake = site.database, new_intake(site.settings)
        self.numbers = itertools.count()
        self.database.write(leases.renew, _DISPATCHER, clock.DAY, is_first=True)

    def accept(self, names):
        """Two for each device, so that one waits behind the other."""
        self.uids = self.database.write(self.intake, [submission(name) for name in names * 2])

    def poll(self, names):
        polls = [requests.Poll(load.OWNER, "SetConfiguration", uid) for uid in self.uids]
        assert all(answer.progress for answer in self.database.read(requests.poll, polls))

    def claim_and_record(self, names):
        """Both requests of each device, with a checkpoint as before a reboot."""
        for _ in range(2):
            claims, _ = self.database.write(turns.turn, _DISPATCHER, [], first_turn(len(names)))
            assert len(claims) == len(names)
            ended = [
                AttemptOutcome(
                    claim=claim,
                    state=State.SUCCEEDED,
                    note="",
                    device=claim.target(),
                    asked=_VALUES,
                    result=_READING,
                )
                for claim in claims
            ]
            self.database.write(
                outcomes.store_checkpoints, [replace(one, checkpoint="restarting") for one in ended]
            )
            self.database.write(turns.turn, _DISPATCHER, ended)

    def read_feed(self, names):
        page = self.database.read(feed_reading.read_page, load.OWNER, None, len(names))
        assert len(list(map(request_management._request, page.rows))) == len(names)

    def store_events(self, names):
        uids = [registrations.uid_text(simulated.uid(int(name.removeprefix("lamp-")))) for name in names]
        senders = self.database.read(registry._targets, [(registry._WITH_UID, uid) for uid in uids])
        kinds = (EventType.LIGHT_EVENTS_LIGHT_ON, EventType.MONITOR_EVENTS_LOSS_OF_POWER)
        events = [DeviceEvent(clock.now(), kind, "", 2, b"%d" % next(self.numbers)) for kind in kinds]
        messages = [recording.EventMessage(target, events, load.OWNER, 300) for target in senders]
        self.database.write(recording.record, messages)

    def register(self, names):
        number = next(self.numbers)
        asked = [Registration(one.id, _ADDRESS, "SSLD", one.uid, 0, number) for one in self._targets(names)]
        ours = self.database.write(registrations.offer, asked)
        answered = [replace(one, random_platform=random) for one, random in zip(asked, ours, strict=True)]
        handshakes = [(one.uid, one.random_device, one.random_platform) for one in answered]
        assert all(self.database.read(registrations.find_offers, handshakes))
        confirmations = [registrations.Confirmation(one, ()) for one in answered]
        assert not any(self.database.write(registrations.register, confirmations))

    def check_certificates(self, names):
        self.database.read(organisations.are_revoked, names)

    def add_rollout(self, names):
        new = Rollout(
            state=RolloutState.PAUSED,
            organisation=load.OWNER,
            kind="configuration",
            content=None,
            waves=[Wave(len(names), None, 1)],
            rate=None,
            register_within=0,
            start_at=0,
            created_by="",
            created_at=0,
        )
        self.database.write(rollouts.add, new, [Member(device=name) for name in names])

    def import_events(self, names):
        """Ten of GXF's events for each device."""
        rows = [(name, next(self.numbers), clock.now(), 0, "", 1) for name in names * 10]
        self.database.write(gxf_batches.store, json.dumps(["events", rows]), Counter())

    def _targets(self, names):
        return self.database.read(registry._targets, [(registry._NAMED, name) for name in names])


# In this order, since a poll and a claim need the requests that were just accepted.
KINDS = {
    "Accept requests": Work.accept,
    "Answer polls": Work.poll,
    "Claim requests and record their outcomes": Work.claim_and_record,
    "Read a page of the feed": Work.read_feed,
    "Store events": Work.store_events,
    "Register": Work.register,
    "Check that a certificate is not revoked": Work.check_certificates,
    "Store a new rollout": Work.add_rollout,
    "Import events from GXF": Work.import_events,
}


def _median_times(work, fleet, size, rounds):
    """By kind and by whether it was plain, the processor time of one call for `size` devices."""
    taken = {(kind, is_plain): [] for kind in KINDS for is_plain in (False, True)}
    for is_plain in (False, True) * rounds:
        names = list(itertools.islice(fleet, size))
        with plain_sqlalchemy() if is_plain else nullcontext():
            for kind, do in KINDS.items():
                began = time.process_time()
                do(work, names)
                taken[kind, is_plain].append(time.process_time() - began)
    return {key: statistics.median(times) for key, times in taken.items()}


async def measure(bench, postgres):
    count = max(bench.size(FLEET), BATCH)
    with ExitStack() as stack:
        site = rigs.ours(stack, postgres, count, simulated=1, role="web")
        work, fleet = Work(site), itertools.cycle(load.lamp(number).decode() for number in range(count))
        alone = _median_times(work, fleet, 1, bench.rounds(200))
        batched = _median_times(work, fleet, BATCH, bench.rounds(30))
    database = "PostgreSQL" if postgres else "SQLite"
    for kind in KINDS:
        ratios = [f"{times[kind, True] / times[kind, False]:.1f}" for times in (alone, batched)]
        yield (
            kind,
            dict(zip((f"{database}, one device", f"{database}, {BATCH} devices"), ratios, strict=True)),
        )


async def measure_both(bench):
    for postgres in (None, bench.postgres):
        async for row in measure(bench, postgres):
            yield row
