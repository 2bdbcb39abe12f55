"""The schedules that the calendar wants devices to have now, for a rollout that is not the calendar's own."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from sqlalchemy import Connection, select

from osgp_ws.calendar import assignments, coverage, daylight, fitting, sending, standings
from osgp_ws.calendar.assignments import has_way_back, winner
from osgp_ws.calendar.coverage import Covered
from osgp_ws.calendar.standings import Key, Status
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.forecast import place_of
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.tables.fleet import device


@dataclass(frozen=True, slots=True)
class Wish:
    content: ScheduleContent
    # A later request has given the device something else.
    is_overruled: bool


def of_devices(connection: Connection, intake: Intake, device_ids: Collection[int]) -> dict[Key, Wish]:
    """Returns the wishes by device and kind. A schedule that the calendar itself would not send is left out."""
    finder = _Finder(connection, intake)
    # A device's last review may be from before the request that overruled the calendar.
    query = select(device.c.id, device.c.purposes).where(is_among(device.c.id, device_ids))
    purposes = dict(connection.execute(query).all())
    wishes = {}
    for covered in coverage.of_devices(connection, finder.calendar, is_among(device.c.id, device_ids)):
        for kind, standing in covered.standings.items():
            content = finder.wanted(covered, kind)
            if content:
                device_id = covered.entry.device.id
                newer = standing.overruled_by(purposes[device_id] or [], [kind.subject]) if standing else {}
                wishes[device_id, kind] = Wish(content, is_overruled=bool(newer))
    return wishes


class _Finder:
    def __init__(self, connection: Connection, intake: Intake) -> None:
        self.calendar = assignments.in_force(connection)
        self._intake = intake
        self._now = read_clock(connection)

    def wanted(self, covered: Covered, kind: ScheduleKind) -> ScheduleContent | None:
        subject = covered.entry.device
        night = daylight.night_at(place_of(subject, self._intake.settings), self._now)
        covering = covered.covering(self.calendar, kind)
        holding = winner(covering, night)
        if holding is None:
            standing = covered.standings[kind]
            return standing.own if standing else None
        content = holding.schedule.version.content
        is_fit = not fitting.fitter_for(self._intake, content, holding.period, night).why_unfit(
            subject, holding.allows_dark
        )
        return content if is_fit and has_way_back(covering, covered.own[kind]) else None


def hand_over(transaction: Transaction, keys: Collection[Key], number: int) -> None:
    """Notes that a rollout which starts now gives these devices the calendar's schedule, as a new intent."""
    ids = {device_id for device_id, _ in keys}
    devices.lock(transaction, ids)
    now = transaction.now
    renewed = [
        replace(
            standing if standing.status is Status.HELD else sending.in_rollout(standing, number, now),
            intent_at=now,
        )
        for key, standing in standings.of_devices(transaction.connection, ids).items()
        if key in keys
    ]
    standings.save(transaction, renewed)
