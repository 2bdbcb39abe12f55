"""Starts the rollouts for the devices that are due, and calls those that are away."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, select, update

from osgp_ws.calendar import assignments, daylight, fitting, standings
from osgp_ws.calendar.assignments import Assignment
from osgp_ws.calendar.standings import Standing, Status
from osgp_ws.calendar.tables import calendar_review, calendar_standing
from osgp_ws.logs import failures_logged
from osgp_ws.model import stored
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.batches import batched
from osgp_ws.model.clock import Millis
from osgp_ws.rollout import calls, planning, window
from osgp_ws.rollout.choosing import as_member
from osgp_ws.rollout.kinds.schedules import SCHEDULE_CHANGES
from osgp_ws.rollout.model import DAYLIGHT, RolloutState, Window
from osgp_ws.rollout.plan import Plan
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.forecast import place_of
from osgp_ws.schedules.sun import Place
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database import platform_clock
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.queue.intake import Intake

ACTOR = Actor("the calendar", platform_clock.MACHINE, WHOLE_PLATFORM)
# A rollout waits for daylight at all its devices, so a device with a wild position gets one of its own.
_REGION_DEGREES = 10
_CALLS_AT_ONCE = 200
# A rollout is stored in one write, for which every other write waits.
LARGEST_ROLLOUT = 2000
_GOING_BACK = "Their own schedule, after an exception"


class _Change(NamedTuple):
    """What the devices in one rollout have in common."""

    organisation: str
    content: ScheduleContent
    # As JSON. One schedule has several, since protocols differ in the unit of an offset.
    request: str
    reason: str
    intent_at: Millis
    allows_dark: bool
    last_night: date | None
    is_hurried: bool
    hours: tuple[time, time] | None
    region: tuple[float, float]
    has_failed: bool


class Sending(NamedTuple):
    """A rollout to start, with the standings that it was planned from."""

    plan: Plan
    planned_from: list[Standing]


def _ready(connection: Connection, status: Status, *conditions: ColumnElement[bool]) -> list[Standing]:
    """Returns the standings with this status whose time has come, unless their device needs a review first."""
    now = read_clock(connection)
    # No join. Both tables change all at once each morning, so the statistics from which a join is planned are wrong.
    review_at = select(calendar_review.c.review_at).filter_by(device_id=calendar_standing.c.device_id)
    is_reviewed = review_at.scalar_subquery() > now
    is_ready = (calendar_standing.c.status == status) & (calendar_standing.c.act_at <= now) & is_reviewed
    return list(standings.where(connection, standings.IS_UNSETTLED, is_ready, *conditions).values())


def plan(connection: Connection, intake: Intake) -> list[Sending]:
    """Plans a rollout for each change that is due. That is slow, so it only reads, and holds no lock."""
    due = _ready(connection, Status.DUE)
    if not due:
        return []
    now = read_clock(connection)
    by_number = {one.id: one for one in assignments.in_force(connection).assignments}
    records = list(devices.readable(connection, {standing.device_id for standing in due}).values())
    entries = {entry.device.id: entry for entry in devices.with_rights(connection, records)}
    by_change = defaultdict(list)
    for standing in due:
        entry = entries.get(standing.device_id)
        holding = by_number.get(standing.assignment_id or 0)
        change = _change_for(standing, holding, entry, intake, now) if entry else None
        if entry and change:
            by_change[change].append((standing, entry))
    sendings = []
    for change, its_devices in by_change.items():
        with failures_logged("planning a rollout of the calendar"):
            for some in batched(its_devices, LARGEST_ROLLOUT):
                sendings.append(_plan_change(connection, intake.settings, change, some))
    return sendings


def _change_for(
    standing: Standing, holding: Assignment | None, entry: DeviceWithRights, intake: Intake, now: Millis
) -> _Change | None:
    """Returns the change that a device is due for, or None if the calendar has been edited since its review."""
    version = holding.schedule.version if holding else None
    content = version.content if version else standing.own
    if content is None or standing.version_id != (version.id if version else None):
        return None
    place = place_of(entry.device, intake.settings)
    night = daylight.night_at(place, now)
    _, last_night = fitting.guarded_nights(holding.period if holding else None, night)
    return _Change(
        organisation=standing.organisation,
        content=content,
        request=_as_json(content, entry.device.protocol),
        reason=f"{holding.schedule.name}, version {holding.schedule.version.number}"
        if holding
        else _GOING_BACK,
        intent_at=standing.intent_at,
        allows_dark=holding is None or holding.allows_dark,
        last_night=last_night,
        is_hurried=standing.is_hurried,
        hours=daylight.day_before(place, night).hours,
        region=(place.latitude // _REGION_DEGREES, place.longitude // _REGION_DEGREES),
        has_failed=standing.has_failed,
    )


@lru_cache(maxsize=1024)
def _as_json(content: ScheduleContent, protocol: str) -> str:
    return stored.dump(fitting.request_for(content, protocol))


def _plan_change(
    connection: Connection,
    settings: Settings,
    change: _Change,
    its_devices: Sequence[tuple[Standing, DeviceWithRights]],
) -> Sending:
    """Plans one rollout. The device that was last in contact is its canary, as the likeliest to answer."""
    kind = SCHEDULE_CHANGES[change.content.kind].load(change.request)
    caller = organisations.get(connection, change.organisation)
    entries = sorted(
        (entry for _, entry in its_devices), key=lambda entry: -(entry.device.last_contact_at or 0)
    )
    members = [as_member(entry.device.identification, entry, caller, kind.operations) for entry in entries]
    planned = planning.plan_members(kind, members, change.organisation, settings, ACTOR.name)
    planned.rollout = replace(
        planned.rollout,
        reason=change.reason,
        is_unattended=True,
        intent_at=change.intent_at,
        allows_dark=change.allows_dark,
        last_night=change.last_night,
        window=_window(change, list({place_of(entry.device, settings) for entry in entries})),
    )
    return Sending(planned, [standing for standing, _ in its_devices])


def _window(change: _Change, places: Sequence[Place]) -> Window | None:
    if change.is_hurried:
        return None
    return Window(hours=change.hours) if change.hours else window.parse(DAYLIGHT, places)


def start(transaction: Transaction, sending: Sending) -> None:
    """Starts a planned rollout, unless something has changed since: another node may have started the same."""
    ready = _still_ready(transaction, sending.planned_from, Status.DUE)
    if len(ready) == len(sending.planned_from):
        number = sending.plan.start(transaction, ACTOR)
        standings.save(transaction, [in_rollout(standing, number, transaction.now) for standing in ready])


def in_rollout(standing: Standing, number: int, now: Millis) -> Standing:
    """Returns the standing of a device that has just been put in this rollout."""
    return replace(
        standing,
        status=Status.SENDING,
        note="",
        act_at=None,
        rollout_id=number,
        rollout_state=RolloutState.RUNNING,
        tried_at=now,
        called_at=None,
        tries=standing.tries + 1,
    )


def _still_ready(transaction: Transaction, as_read: Sequence[Standing], status: Status) -> list[Standing]:
    """Locks the devices, and returns those of their standings that are still ready for the same change."""
    ids = [standing.device_id for standing in as_read]
    devices.lock(transaction, ids)
    present = _ready(transaction.connection, status, is_among(calendar_standing.c.device_id, ids))
    changes = {(one.device_id, one.kind, one.intent_at, one.tried_at) for one in as_read}
    return [one for one in present if (one.device_id, one.kind, one.intent_at, one.tried_at) in changes]


def to_call(connection: Connection) -> list[Standing]:
    return _ready(connection, Status.AWAY)[:_CALLS_AT_ONCE]


def call(transaction: Transaction, intake: Intake, away: Sequence[Standing]) -> None:
    """Calls devices that are away, since one can come back without a word. Their next review plans the next call."""
    away = _still_ready(transaction, away, Status.AWAY)
    calls.submit(
        transaction, intake, {standing.device_id: (standing.organisation, standing.kind) for standing in away}
    )
    standings.save(
        transaction, [replace(standing, called_at=transaction.now, act_at=None) for standing in away]
    )
    is_called = is_among(calendar_review.c.device_id, [standing.device_id for standing in away])
    transaction.execute(update(calendar_review).where(is_called).values(review_at=transaction.now))
