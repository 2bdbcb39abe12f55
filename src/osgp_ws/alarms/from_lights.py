"""Holds each device's lights against its schedule, whenever either has changed. The pages read what it finds."""

from dataclasses import dataclass, field, replace

from sqlalchemy import Connection, bindparam, or_, select, update

from osgp_ws.alarms import lifecycle
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.alarms.tables import alarm
from osgp_ws.lighting import doubts, expectation, relays
from osgp_ws.lighting.expectation import ExpectedLightState
from osgp_ws.lighting.relays import RelayKnowledge
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.lighting import evidence, learning
from osgp_ws.model.lighting.evidence import Source
from osgp_ws.model.lighting.relays import light_indexes
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.schedules.forecast import ScheduleForecast
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

AT_ONCE = 200
_KINDS = {True: AlarmKind.DARK_AT_NIGHT, False: AlarmKind.LIT_BY_DAY}
_JUDGED = (*_KINDS.values(), AlarmKind.SCHEDULE_INCOMPLETE)
_WHILE_SENDING = 2 * clock.SECOND
_DUE = select(
    *doubts.COLUMNS,
    *device.c["lights_check_at", "lights_wrong_since", "visited_at", "visit_failed_at"],
    *device.c["light_schedule", "light_schedule_at"],
    *(device.c[kind.doubt] for kind in ScheduleKind),
)
_IS_BACK = (
    device.c.lights_away_since.is_not(None),
    or_(*(one > device.c.lights_away_since for one in device.c["registered_at", "answered_at", "heard_at"])),
)
_SAVE = Prepared(update(device).where(device.c.id == bindparam("this")))

# A device's row as it was read, and what its schedule asks of each light.
Finding = tuple[AnyRow, dict[int, ExpectedLightState]]


def due(connection: Connection, forecast: ScheduleForecast) -> list[Finding]:
    """The slow part, which is why it only reads."""
    now = read_clock(connection)
    found = []
    by_time = select(device.c.id).where(device.c.lights_check_at <= now).order_by(device.c.lights_check_at)
    ids = list(connection.scalars(by_time.limit(AT_ONCE)))
    ids += connection.scalars(select(device.c.id).where(*_IS_BACK).limit(AT_ONCE - len(ids)))
    if not ids:
        return []
    records = devices.readable(connection, ids)
    for row in connection.execute(_DUE.where(device.c.id.in_(ids))).all():
        expected = {}
        try:
            if row.id in records and row.light_schedule and not row.light_schedule_in_doubt:
                year = forecast.year(ScheduleKind.LIGHT.request(row.light_schedule), records[row.id])
                expected = expectation.of_lights(year, light_indexes(assumed_relays(records[row.id])), now)
        except (ValueError, OverflowError) as error:
            log.error("a stored value is damaged", device_id=row.id, cause=str(error)[:300])
        found.append((row, expected))
    return found


def record(transaction: Transaction, findings: list[Finding], allowed_mismatch: Millis) -> None:
    connection = transaction.connection
    ids = [row.id for row, _ in findings]
    devices.lock(transaction, ids)
    check_times = connection.execute(select(*device.c["id", "lights_check_at"]).where(device.c.id.in_(ids)))
    unchanged = set(map(tuple, check_times))
    live = lifecycle.live(connection, ids)
    knowledge = relays.of_devices(connection, ids)
    causes = []
    ended = []
    rows = []
    learnt = {}
    for row, expected in findings:
        # A device that has changed meanwhile stays due.
        if (row.id, row.lights_check_at) not in unchanged:
            continue
        known = _after_moments(knowledge[row.id], expected, row.light_schedule_at or 0)
        if known.evidence != knowledge[row.id].evidence:
            learnt[row.id] = known
        its_live = {kind: live[row.id, kind].id for kind in _JUDGED if (row.id, kind) in live}
        look = _Look(transaction, row, known, expected, allowed_mismatch, set(its_live))
        look.take()
        causes += look.causes
        ended += [number for kind, number in its_live.items() if kind not in look.standing]
        rows.append(look.columns())
    relays.save(transaction, learnt)
    _SAVE.write(connection, rows)
    lifecycle.begin(transaction, causes)
    if ended:
        lifecycle.end(transaction, alarm.c.id.in_(ended))


def _after_moments(
    known: RelayKnowledge, expected: dict[int, ExpectedLightState], confirmed_at: Millis
) -> RelayKnowledge:
    found = known.evidence
    for index, one in expected.items():
        if one.on is not None and one.last_at > confirmed_at:
            found = learning.after_moment(found, known.contacts, index, one.on, one.last_at)
    return replace(known, evidence=found)


@dataclass
class _Look:
    """One look at one device."""

    transaction: Transaction
    row: AnyRow
    known: RelayKnowledge
    expected: dict[int, ExpectedLightState]
    allowed_mismatch: Millis
    live: set[AlarmKind]

    causes: list[Cause] = field(default_factory=list)
    # The kinds of alarm that must not end.
    standing: set[AlarmKind] = field(default_factory=set)
    wrong_since: Millis | None = None
    _next_looks: list[Millis] = field(default_factory=list)

    def take(self) -> None:
        self._next_looks += [one.until for one in self.expected.values() if one.until]
        for should_be_on in _KINDS:
            self._compare(should_be_on)
        self._check_schedules_are_whole()

    def columns(self) -> dict[str, object]:
        now = self.transaction.now
        known = self.known
        is_away = evidence.is_away(known.evidence, known.contacts)
        return {
            "this": self.row.id,
            "lights_on": known.any_light_on,
            "lights_expected": expectation.should_any_be_on(self.expected),
            "lights_wrong_since": self.wrong_since,
            "lights_ask_at": doubts.when_to_ask(self.row, known, self.allowed_mismatch),
            "lights_away_since": known.contacts.last if is_away else None,
            "lights_check_at": min([now + clock.DAY, *self._next_looks]),
        }

    def _compare(self, should_be_on: bool) -> None:
        kind = _KINDS[should_be_on]
        now = self.transaction.now
        states = {index: self.known.state(index) for index in self.expected}
        wrong = expectation.wrong_lights(states, self.expected, should_be_on)
        earlier = self._wrong_before(should_be_on)
        if not wrong:
            # Doubt is no agreement: an alarm waits for the device's answer.
            if expectation.has_doubt(states, self.expected, should_be_on):
                self.standing.add(kind)
                self.wrong_since = self.wrong_since or earlier
            return
        since = max(min(wrong.values()), self.row.light_schedule_at or 0)
        # Reading a relay again must not start its clock again.
        since = min(since, earlier or now)
        self.wrong_since = min(since, self.wrong_since or now)
        if kind not in self.live and now < since + self.allowed_mismatch:
            self._next_looks.append(since + self.allowed_mismatch)
        elif kind not in self.live and self._must_visit(since + self.allowed_mismatch):
            self._next_looks.append(now + self.allowed_mismatch)
        else:
            found, wanted = ("off", "on") if should_be_on else ("on", "off")
            if any(states[index].source is Source.POWER_LOSS for index in wrong):
                found = "without power"
            names = " and ".join(map(str, wrong))
            self._raise(kind, since, f"Relay {names}: {found}, where its schedule says {wanted}.")

    def _wrong_before(self, should_be_on: bool) -> Millis | None:
        """Since when the last look found lights wrong, if the schedule has asked this all that time."""
        since: Millis | None = self.row.lights_wrong_since
        asked_since = [one.since for one in self.expected.values() if one.on is should_be_on]
        return since if since and asked_since and min(asked_since) <= since else None

    def _must_visit(self, due_at: Millis) -> bool:
        """A controller keeps its events until we fetch them, so without a visit its state is not known."""
        # One that will not give its events must not keep its alarm from us for ever.
        last_reached = max(self.row.visited_at or 0, self.row.visit_failed_at or 0)
        if not definition_of(self.row.protocol).has_polled_events or last_reached >= due_at:
            return False
        if evidence.is_away(self.known.evidence, self.known.contacts):
            return False
        is_free = (device.c.id == self.row.id) & device.c.busy_until.is_(None)
        self.transaction.execute(update(device).where(is_free).values(visit_at=self.transaction.now))
        return True

    def _check_schedules_are_whole(self) -> None:
        kind = AlarmKind.SCHEDULE_INCOMPLETE
        now = self.transaction.now
        doubted = [schedule for schedule in ScheduleKind if getattr(self.row, schedule.doubt)]
        if not doubted:
            return
        if kind not in self.live and _is_under_way(self.transaction.connection, self.row.id):
            self._next_looks.append(now + _WHILE_SENDING)
        else:
            self._raise(kind, now, f"Its {' and '.join(doubted)} schedule may be incomplete.")

    def _raise(self, kind: AlarmKind, since: Millis, detail: str) -> None:
        self.causes.append(Cause(self.row.id, kind, since, detail))
        self.standing.add(kind)


def _is_under_way(connection: Connection, device_id: int) -> bool:
    begun = (
        request.c.device_id == device_id,
        request.c.finished_at.is_(None),
        request.c.checkpoint.is_not(None),
    )
    return connection.scalar(select(request.c.id).where(*begun).limit(1)) is not None
