"""Compares each device's lights with its schedule, whenever either has changed. The pages read what it finds."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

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
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting import evidence, learning
from osgp_ws.model.lighting.evidence import Source
from osgp_ws.model.lighting.relays import light_indexes
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.schedules.forecast import ScheduleForecast
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

AT_ONCE = 200
# By whether the lights should be on: the alarm for lights that are not so.
_MISMATCH_KINDS = {True: AlarmKind.DARK_AT_NIGHT, False: AlarmKind.LIT_BY_DAY}
_OWN_KINDS = (*_MISMATCH_KINDS.values(), AlarmKind.SCHEDULE_INCOMPLETE)
_RECHECK_WHILE_SENDING = 2 * clock.SECOND
_DUE = select(
    *doubts.COLUMNS,
    *device.c["lights_check_at", "lights_wrong_since", "visited_at", "visit_failed_at"],
    *device.c["light_schedule", "light_schedule_at"],
    *(device.c[kind.doubt] for kind in ScheduleKind),
)
# It was without power or unreachable, and has been in contact since.
_IS_BACK = (
    device.c.lights_away_since.is_not(None),
    or_(*(one > device.c.lights_away_since for one in device.c["registered_at", "answered_at", "heard_at"])),
)
_SAVE = update(device).where(device.c.id == bindparam("row_id"))


class DueDevice(NamedTuple):
    """A device whose lights are to be checked."""

    row: AnyRow
    # By index, what its schedule asks of each light.
    expected: dict[int, ExpectedLightState]


def find_due(connection: Connection, forecast: ScheduleForecast) -> list[DueDevice]:
    """Finds a batch of devices that are due for a check, and works out how their lights should stand.

    That is slow, so it only reads, and holds no lock.
    """
    now = read_clock(connection)
    by_time = select(device.c.id).where(device.c.lights_check_at <= now).order_by(device.c.lights_check_at)
    ids = list(connection.scalars(by_time.limit(AT_ONCE)))
    ids += connection.scalars(select(device.c.id).where(*_IS_BACK).limit(AT_ONCE - len(ids)))
    if not ids:
        return []
    records = devices.readable(connection, ids)
    rows = connection.execute(_DUE.where(device.c.id.in_(ids))).all()
    return [DueDevice(row, _expected_lights(row, records.get(row.id), forecast, now)) for row in rows]


def _expected_lights(
    row: AnyRow, record: Device | None, forecast: ScheduleForecast, now: Millis
) -> dict[int, ExpectedLightState]:
    """Returns what the schedule asks of each light. That is nothing if the schedule is unknown, in doubt or damaged."""
    if record is None or not row.light_schedule or row.light_schedule_in_doubt:
        return {}
    try:
        year = forecast.year(ScheduleKind.LIGHT.request(row.light_schedule), record)
        return expectation.of_lights(year, light_indexes(assumed_relays(record)), now)
    except (ValueError, OverflowError) as error:
        log.error("a stored value is damaged", device_id=row.id, cause=str(error)[:300])
        return {}


def check(transaction: Transaction, due: list[DueDevice], allowed_mismatch: Millis) -> None:
    """Compares the lights with what is expected, opens and ends alarms, and plans each device's next check.

    `allowed_mismatch` is how long lights may be wrong before an alarm opens.
    """
    connection = transaction.connection
    ids = [row.id for row, _ in due]
    devices.lock(transaction, ids)
    live_alarms = lifecycle.live(connection, ids)
    knowledge = relays.of_devices(connection, ids)
    checks: list[_LightsCheck] = []
    for row, expected in _still_as_read(connection, due):
        known = _after_scheduled_moments(knowledge[row.id], expected, row.light_schedule_at or 0)
        alarm_ids = {
            kind: live_alarms[row.id, kind].id for kind in _OWN_KINDS if (row.id, kind) in live_alarms
        }
        lights_check = _LightsCheck(transaction, row, known, expected, allowed_mismatch, alarm_ids)
        lights_check.run()
        checks.append(lights_check)
    if not checks:
        return

    changed = {
        one.row.id: one.known for one in checks if one.known.evidence != knowledge[one.row.id].evidence
    }
    relays.save(transaction, changed)
    transaction.execute(_SAVE, [one.device_columns() for one in checks])
    lifecycle.begin(transaction, [cause for one in checks for cause in one.causes])
    ended = [alarm_id for one in checks for alarm_id in one.ended_alarms()]
    if ended:
        lifecycle.end(transaction, alarm.c.id.in_(ended))


def _still_as_read(connection: Connection, due: list[DueDevice]) -> list[DueDevice]:
    """Leaves out the devices that have changed since they were read. Those stay due."""
    query = select(device.c.id, device.c.lights_check_at).where(device.c.id.in_([row.id for row, _ in due]))
    present = set(map(tuple, connection.execute(query)))
    return [one for one in due if (one.row.id, one.row.lights_check_at) in present]


def _after_scheduled_moments(
    known: RelayKnowledge, expected: dict[int, ExpectedLightState], confirmed_at: Millis
) -> RelayKnowledge:
    """Adds to the evidence that the schedule should have switched each light, if that was after it was confirmed."""
    updated = known.evidence
    for index, light in expected.items():
        if light.on is not None and light.last_at > confirmed_at:
            updated = learning.after_moment(updated, known.contacts, index, light.on, light.last_at)
    return replace(known, evidence=updated)


@dataclass
class _LightsCheck:
    """One check of one device. `run` fills in the fields from `causes` on."""

    transaction: Transaction
    row: AnyRow
    known: RelayKnowledge
    expected: dict[int, ExpectedLightState]
    allowed_mismatch: Millis
    # By kind, the ids of its live alarms.
    alarm_ids: dict[AlarmKind, int]
    # For the alarms to open, or to bring up to date.
    causes: list[Cause] = field(default_factory=list)
    _kinds_to_keep: set[AlarmKind] = field(default_factory=set)
    _wrong_since: Millis | None = None
    _next_checks: list[Millis] = field(default_factory=list)

    def run(self) -> None:
        self._next_checks += [light.until for light in self.expected.values() if light.until]
        self._check_lights(should_be_on=True)
        self._check_lights(should_be_on=False)
        self._check_schedules_are_whole()

    def ended_alarms(self) -> list[int]:
        return [alarm_id for kind, alarm_id in self.alarm_ids.items() if kind not in self._kinds_to_keep]

    def device_columns(self) -> dict[str, object]:
        """Returns what the device's row keeps of this check: for the pages, and for the next check."""
        known = self.known
        is_away = evidence.is_away(known.evidence, known.contacts)
        return {
            "row_id": self.row.id,
            "lights_on": known.any_light_on,
            "lights_expected": expectation.should_any_be_on(self.expected),
            "lights_wrong_since": self._wrong_since,
            "lights_ask_at": doubts.when_to_ask(self.row, known, self.allowed_mismatch),
            "lights_away_since": known.contacts.last if is_away else None,
            "lights_check_at": min([self.transaction.now + clock.DAY, *self._next_checks]),
        }

    def _check_lights(self, should_be_on: bool) -> None:
        """Checks the lights that should be on, or else those that should be off."""
        states = {index: self.known.state(index) for index in self.expected}
        wrong = expectation.wrong_lights(states, self.expected, should_be_on)
        if wrong:
            self._note_mismatch(wrong, should_be_on)
        elif expectation.has_doubt(states, self.expected, should_be_on):
            # Doubt is no agreement: an alarm waits for the device's answer.
            self._kinds_to_keep.add(_MISMATCH_KINDS[should_be_on])
            self._wrong_since = self._wrong_since or self._wrong_before(should_be_on)

    def _note_mismatch(self, wrong_since: dict[int, Millis], should_be_on: bool) -> None:
        """Opens the alarm for these lights if they have been wrong for long enough, or else plans another check."""
        now = self.transaction.now
        since = max(min(wrong_since.values()), self.row.light_schedule_at or 0)
        # Reading a relay again must not start its clock again.
        since = min(since, self._wrong_before(should_be_on) or now)
        self._wrong_since = min(since, self._wrong_since or now)

        kind = _MISMATCH_KINDS[should_be_on]
        is_new = kind not in self.alarm_ids
        alarm_due_at = since + self.allowed_mismatch
        if is_new and now < alarm_due_at:
            self._next_checks.append(alarm_due_at)
        elif is_new and self._may_hold_unpolled_events(alarm_due_at):
            self._poll_events_now()
            self._next_checks.append(now + self.allowed_mismatch)
        else:
            self._raise(kind, since, self._mismatch_in_words(list(wrong_since), should_be_on))

    def _mismatch_in_words(self, indexes: list[int], should_be_on: bool) -> str:
        wanted = "on" if should_be_on else "off"
        found = "off" if should_be_on else "on"
        if any(self.known.state(index).source is Source.POWER_LOSS for index in indexes):
            found = "without power"
        return f"Relay {' and '.join(map(str, indexes))}: {found}, where its schedule says {wanted}."

    def _wrong_before(self, should_be_on: bool) -> Millis | None:
        """Returns since when the last check found lights wrong, if the schedule has asked the same all that time."""
        since: Millis | None = self.row.lights_wrong_since
        asked_since = [light.since for light in self.expected.values() if light.on is should_be_on]
        if since and asked_since and min(asked_since) <= since:
            return since
        return None

    def _may_hold_unpolled_events(self, since: Millis) -> bool:
        """Whether the device keeps its events until we poll, can be reached, and has not been polled since then."""
        # A failed poll counts too: a device that will not give its events must not hold its alarm off for ever.
        last_polled_at = max(self.row.visited_at or 0, self.row.visit_failed_at or 0)
        if not definition_of(self.row.protocol).has_polled_events or last_polled_at >= since:
            return False
        return not evidence.is_away(self.known.evidence, self.known.contacts)

    def _poll_events_now(self) -> None:
        is_free = (device.c.id == self.row.id) & device.c.busy_until.is_(None)
        self.transaction.execute(update(device).where(is_free).values(visit_at=self.transaction.now))

    def _check_schedules_are_whole(self) -> None:
        """Opens an alarm for a schedule that may be incomplete, unless it is still being sent."""
        doubted = [kind for kind in ScheduleKind if getattr(self.row, kind.doubt)]
        if not doubted:
            return
        now = self.transaction.now
        is_new = AlarmKind.SCHEDULE_INCOMPLETE not in self.alarm_ids
        if is_new and _has_half_done_request(self.transaction.connection, self.row.id):
            self._next_checks.append(now + _RECHECK_WHILE_SENDING)
        else:
            self._raise(
                AlarmKind.SCHEDULE_INCOMPLETE, now, f"Its {' and '.join(doubted)} schedule may be incomplete."
            )

    def _raise(self, kind: AlarmKind, since: Millis, detail: str) -> None:
        self.causes.append(Cause(self.row.id, kind, since, detail))
        self._kinds_to_keep.add(kind)


def _has_half_done_request(connection: Connection, device_id: int) -> bool:
    """Whether a request of several exchanges has reached a checkpoint on this device, and has yet to finish."""
    half_done = select(request.c.id).where(
        request.c.device_id == device_id,
        request.c.finished_at.is_(None),
        request.c.checkpoint.is_not(None),
    )
    return connection.scalar(half_done.limit(1)) is not None
