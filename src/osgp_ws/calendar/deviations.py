"""The devices that may not have the schedule that they were given, or that the calendar gives them."""

from collections import defaultdict

from sqlalchemy import Connection, or_, select

from osgp_ws.calendar import standings
from osgp_ws.calendar.standings import Status
from osgp_ws.calendar.tables import calendar_standing
from osgp_ws.drift import fleet_summary
from osgp_ws.drift.fleet_summary import DeviatingDevice, Subject
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.tables.fleet import device

_DOUBTS = [device.c[kind.doubt] for kind in ScheduleKind]
_OFF_COURSE = (Status.OVERRULED, Status.STUCK)


def _with_other_schedule(
    connection: Connection, scope: Scope, selection: Selection, limit: int | None, after: str
) -> list[DeviatingDevice]:
    """Returns a page of the devices whose schedule is in doubt, or is not the calendar's and is not on its way."""
    is_off_course = calendar_standing.c.status.in_(_OFF_COURSE)
    off_course = select(calendar_standing.c.device_id).where(standings.IS_UNSETTLED, is_off_course)
    query = select(*device.c["id", "identification", "protocol"], *_DOUBTS).where(
        or_(*_DOUBTS, device.c.id.in_(off_course)),
        device.c.identification > after,
        *selection.conditions(connection, scope),
    )
    rows = connection.execute(query.order_by(device.c.identification).limit(limit)).all()
    problems = defaultdict(list)
    for row in rows:
        doubted = [kind for kind in ScheduleKind if getattr(row, kind.doubt)]
        if doubted:
            problems[row.id].append(
                f"Its {' and '.join(doubted)} schedule may not be the one last confirmed."
            )
    for standing in standings.of_devices(connection, [row.id for row in rows]).values():
        if standing.status in _OFF_COURSE:
            problems[standing.device_id].append(
                f"Its {standing.kind} schedule is not the calendar's. {standing.note}"
            )
    return [DeviatingDevice(row.identification, row.protocol, " ".join(problems[row.id])) for row in rows]


FIND_DEVIATING = {Subject.SCHEDULES: _with_other_schedule, Subject.FIRMWARE: fleet_summary.with_failed_update}
