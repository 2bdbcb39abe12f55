"""Some devices, each with what a preview or a restoration needs to know of its place in the calendar."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, select

from osgp_ws.calendar import standings
from osgp_ws.calendar.assignments import Calendar, Covering
from osgp_ws.calendar.standings import Standing, own_schedule
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules import confirmed
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.fleet import devices, membership
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.tables.fleet import device


@dataclass(frozen=True, slots=True)
class Covered:
    entry: DeviceWithRights
    group_ids: Collection[int]
    standings: dict[ScheduleKind, Standing | None]
    # What it has on the nights for which the calendar gives it nothing. None where that is not known.
    own: dict[ScheduleKind, ScheduleContent | None]

    def covering(self, calendar: Calendar, kind: ScheduleKind) -> Covering:
        return calendar.covering(self.entry, self.group_ids, kind)


def of_devices(connection: Connection, calendar: Calendar, which: ColumnElement[bool]) -> list[Covered]:
    """Returns the devices that meet a condition on the device table, in the order of their identifications."""
    rows = connection.execute(devices.RECORDS.where(which).order_by(device.c.identification))
    entries = devices.with_rights(connection, list(map(devices.record, rows)))
    ids = [entry.device.id for entry in entries]
    group_ids = membership.group_ids_by_device(connection, calendar.groups, ids)
    by_key = standings.of_devices(connection, ids)
    as_stored = select(device.c.id, *confirmed.AS_STORED).where(is_among(device.c.id, ids))
    texts = {device_id: its_texts for device_id, *its_texts in connection.execute(as_stored)}
    found = []
    for entry in entries:
        subject = entry.device
        its_standings = {kind: by_key.get((subject.id, kind)) for kind in ScheduleKind}
        own = {
            kind: own_schedule(its_standings[kind], confirmed.stored_content(subject, kind, text))
            for kind, text in zip(ScheduleKind, texts[subject.id], strict=True)
        }
        found.append(Covered(entry, group_ids[subject.id], its_standings, own))
    return found
