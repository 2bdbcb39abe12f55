"""Compares a device with the calendar whenever either has changed, and on each morning that may bring a change."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from itertools import chain
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Select,
    cast,
    exists,
    func,
    literal,
    or_,
    select,
    text,
)

from osgp_ws.calendar import assignments, daylight, judging, standings
from osgp_ws.calendar.assignments import Calendar, Covering
from osgp_ws.calendar.judging import DeviceFacts, Judge
from osgp_ws.calendar.standings import Standing, Status
from osgp_ws.calendar.tables import assignment, calendar_review, calendar_standing
from osgp_ws.drift.tables import IS_UNFINISHED, replacement
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.devices import DeviceLifecycleStatus
from osgp_ws.model.queue.shares import Liveness
from osgp_ws.rollout.model import MemberState, RolloutState
from osgp_ws.rollout.tables import member, rollout
from osgp_ws.schedules import confirmed
from osgp_ws.schedules.forecast import place_of
from osgp_ws.schedules.sun import DAY, Place
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.database.upserts import insert_for
from osgp_ws.store.fleet import devices, membership
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.liveness import liveness_at
from osgp_ws.store.queue import precedence
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device, device_right

AT_ONCE = 500
# A device that has its schedule is still reviewed this often, such as for a changed setting. Each day takes its share.
_LONGEST_REST_NIGHTS = 28
_rights_total = (
    select(func.sum(device_right.c.id))
    .join_from(device_right, organisation)
    .where(device_right.c.device_id == device.c.id, organisation.c.enabled)
)
# It changes with the device's record and with the rights in force on it, so that nobody has to tell the calendar.
STAMP = cast(device.c.modified_at + func.coalesce(_rights_total.scalar_subquery(), 0), BigInteger)
_WITH_REVIEW = device.outerjoin(calendar_review)
# What must be the same when a review is stored as when it was made.
BASIS = select(
    device.c.id,
    STAMP.label("present_stamp"),
    *calendar_review.c["review_at", "night", "last_night", "edited_at", "is_hurried"],
).select_from(_WITH_REVIEW)


@dataclass(slots=True)
class Review:
    """What was found of one device, and from what."""

    # Its row of BASIS.
    basis: AnyRow
    earlier: list[Standing]
    standings: list[Standing]
    night: date | None
    last_night: date | None
    review_at: Millis
    is_in_use: bool = False


def due_ids(connection: Connection) -> list[int]:
    """Returns the devices that need a review, those that a person is waiting for first."""
    if not connection.scalar(select(exists(assignment.select()) | exists(calendar_standing.select()))):
        return []
    now = read_clock(connection)
    is_due = or_(calendar_review.c.stamp.is_distinct_from(STAMP), calendar_review.c.review_at <= now)
    changed = select(device.c.id).select_from(_WITH_REVIEW).where(devices.IS_PRESENT, is_due)
    has_moved_on = or_(
        rollout.c.state != calendar_standing.c.rollout_state,
        (calendar_standing.c.status == Status.AWAY) & (liveness_at(now) != Liveness.SILENT.value),
    )
    waiting = (
        select(device.c.id)
        .select_from(
            calendar_standing.join(device).outerjoin(rollout, rollout.c.id == calendar_standing.c.rollout_id)
        )
        .where(standings.IS_UNSETTLED, has_moved_on)
    )
    in_order = changed.order_by(calendar_review.c.edited_at.is_(None), device.c.id)
    return list(dict.fromkeys([*connection.scalars(waiting), *connection.scalars(in_order)]))


def ask_for_review(transaction: Transaction, which: ColumnElement[bool], *, is_hurried: bool = False) -> None:
    """Notes that a person has changed something for the devices that meet this condition, and wakes the server."""
    connection = transaction.connection
    chosen = select(device.c.id).where(devices.IS_PRESENT, which)
    devices.lock(transaction, connection.scalars(chosen).all())
    marked = chosen.add_columns(literal(0), literal(transaction.now, BigInteger), literal(is_hurried))
    statement = insert_for(connection.dialect.name, calendar_review).from_select(
        ["device_id", "review_at", "edited_at", "is_hurried"], marked
    )
    values = {
        "review_at": 0,
        "edited_at": transaction.now,
        "is_hurried": calendar_review.c.is_hurried | statement.excluded.is_hurried,
    }
    transaction.execute(statement.on_conflict_do_update(index_elements=["device_id"], set_=values))
    transaction.signal(Channel.CALENDAR)


def review(
    connection: Connection, intake: Intake, device_ids: Sequence[int], noticed_at: Millis
) -> list[Review]:
    """Reviews a batch of devices. That is slow, so it only reads, and holds no lock."""
    return list(_Batch(connection, intake, device_ids, noticed_at).reviews())


class _Batch:
    def __init__(
        self, connection: Connection, intake: Intake, ids: Sequence[int], noticed_at: Millis
    ) -> None:
        self._intake = intake
        self._noticed_at = noticed_at
        self._now = read_clock(connection)
        # First, so that whatever changes while the rest is read shows when the reviews are stored.
        self._bases = connection.execute(BASIS.where(devices.IS_PRESENT, is_among(device.c.id, ids))).all()
        self._standings = standings.of_devices(connection, ids)
        self._calendar: Calendar = assignments.in_force(connection)
        self._group_ids = membership.group_ids_by_device(connection, self._calendar.groups, ids)
        records = list(devices.readable(connection, ids).values())
        self._entries = {entry.device.id: entry for entry in devices.with_rights(connection, records)}
        concerned = {*self._group_ids, *(device_id for device_id, _ in self._standings)}
        # Before the devices' schedules, so that a rollout never seems to have ended without having changed them.
        self._rollout_states = _rollout_states(connection, list(self._standings.values()))
        self._failed = _failed_members(connection, self._rollout_states)
        self._details = {row.id: row for row in connection.execute(_details(concerned, self._now))}
        self._organisations = {one.identification: one for one in organisations.every(connection)}
        self._withdrawn = precedence.withdrawn_intents(connection)
        self._last_night_alike = cache(partial(assignments.last_night_alike, at_most=_LONGEST_REST_NIGHTS))

    def reviews(self) -> Iterator[Review]:
        for basis in self._bases:
            earlier = [
                self._standings[basis.id, kind]
                for kind in ScheduleKind
                if (basis.id, kind) in self._standings
            ]
            try:
                yield self._review(basis, self._entries[basis.id], earlier)
            except (KeyError, ValueError, OverflowError) as error:
                log.error(
                    "a device cannot be compared with the calendar",
                    device_id=basis.id,
                    cause=repr(error)[:300],
                )
                again_at = self._now + clock.HOUR
                yield Review(basis, earlier, earlier, basis.night, basis.last_night, again_at, is_in_use=True)

    def _review(self, basis: AnyRow, entry: DeviceWithRights, earlier: list[Standing]) -> Review:
        place = place_of(entry.device, self._intake.settings)
        coverings = {
            kind: self._calendar.covering(entry, self._group_ids[basis.id], kind) for kind in ScheduleKind
        }
        hurried_for = tuple(chain(*coverings.values())) if basis.is_hurried else ()
        night = judging.coming_night(place, self._now, basis.night, hurried_for, basis.edited_at)
        found = []
        for kind, covering in coverings.items():
            if covering or (basis.id, kind) in self._standings:
                facts = self._facts(basis, entry, kind, covering, place, night)
                found.append(
                    Judge(facts, self._intake, self._organisations, self._now, self._noticed_at).standing()
                )
        present = list(filter(None, found))
        is_at_rest = all(one.status is Status.HELD for one in present)
        last_night = self._end_of_rest(basis.id, coverings.values(), night) if is_at_rest else night
        times = [
            daylight.day_before(place, last_night + DAY).opens,
            *(one.overdue_at or 0 for one in present),
        ]
        if any(one.act_at for one in present):
            times.append(daylight.day_before(place, night).closes)
        review_at = min(time for time in times if time > self._now)
        is_in_use = entry.device.device_lifecycle_status is DeviceLifecycleStatus.IN_USE
        return Review(basis, earlier, present, night, last_night, review_at, is_in_use)

    def _end_of_rest(self, device_id: int, coverings: Iterable[Covering], night: date) -> date:
        """Returns the last night for which a device that has its schedules needs no further review."""
        before_its_turn = night + (device_id - night.toordinal()) % _LONGEST_REST_NIGHTS * DAY
        return min(before_its_turn, *(self._last_night_alike(covering, night) for covering in coverings))

    def _earlier_night(self, basis: AnyRow, place: Place) -> date | None:
        """Returns the last night that the device's last review is right for, before any edit since."""
        if basis.night is None:
            return None
        reached = daylight.night_at(place, basis.edited_at or self._now)
        return max(basis.night, min(basis.last_night, reached))

    def _facts(
        self,
        basis: AnyRow,
        entry: DeviceWithRights,
        kind: ScheduleKind,
        covering: Covering,
        place: Place,
        night: date,
    ) -> DeviceFacts:
        details = self._details[basis.id]
        earlier = self._standings.get((basis.id, kind))
        return DeviceFacts(
            entry=entry,
            kind=kind,
            place=place,
            covering=covering,
            earlier=earlier,
            night=night,
            earlier_night=self._earlier_night(basis, place),
            is_same_night=night == basis.night,
            edited_at=basis.edited_at,
            is_hurried=bool(basis.is_hurried),
            confirmed=confirmed.stored_content(entry.device, kind, getattr(details, f"{kind}_schedule")),
            is_in_doubt=bool(getattr(details, kind.doubt)),
            purposes=[one for one in details.purposes or () if one.intent not in self._withdrawn],
            rollout_state=self._rollout_states.get(earlier.rollout_id or 0) if earlier else None,
            has_failed=earlier is not None and (earlier.rollout_id, basis.id) in self._failed,
            is_silent=details.liveness == Liveness.SILENT,
            silent_at=details.silent_at,
            is_being_replaced=details.is_being_replaced,
        )


def _rollout_states(connection: Connection, some: Sequence[Standing]) -> dict[int, RolloutState]:
    numbers = {standing.rollout_id for standing in some if standing.rollout_id}
    query = select(*rollout.c["id", "state"]).where(is_among(rollout.c.id, numbers))
    return {number: RolloutState(state) for number, state in connection.execute(query)}


def _failed_members(connection: Connection, numbers: Collection[int]) -> set[tuple[int | None, int]]:
    """Returns the rollout's number and the device's id of each member that has failed in these rollouts."""
    query = select(member.c.rollout_id, member.c.device_id).where(is_among(member.c.rollout_id, numbers))
    return {
        (number, id_) for number, id_ in connection.execute(query.where(member.c.state == MemberState.FAILED))
    }


def _details(device_ids: Collection[int], now: Millis) -> Select[Any]:
    """Returns the query for what a review needs of these devices beyond their records."""
    return select(
        *device.c["id", "purposes", "silent_at"],
        *confirmed.AS_STORED,
        *(device.c[kind.doubt] for kind in ScheduleKind),
        liveness_at(now).label("liveness"),
        device.c.id.in_(select(replacement.c.device_id).where(text(IS_UNFINISHED))).label(
            "is_being_replaced"
        ),
    ).where(is_among(device.c.id, device_ids))
