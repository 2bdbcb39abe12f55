"""Events as operators page through them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, func, select, tuple_

from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.operations.devices import FIND_EVENTS
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.database.paging import KeysetPage, keyset_page
from osgp_ws.store.fleet import visibility
from osgp_ws.store.fleet.selection import member_ids
from osgp_ws.store.tables.fleet import device, device_right, event

# How many of everybody's events are looked through before going device by device. That way is the worse one
# for a rare type, of which it may have to read a device's whole history.
_SCANNED_OF_A_TYPE = 2000
_DEVICES_FOR_EACH_SCANNED = 8
_SORT_KEY = tuple_(event.c.at, event.c.id)
_LATEST_FIRST = (event.c.at.desc(), event.c.id.desc())
_DEVICE = select(device.c.identification).where(device.c.id == event.c.device_id).scalar_subquery()


class Cursor(NamedTuple):
    at: Millis
    id: int


class LoggedEvent(NamedTuple):
    at: Millis
    id: int
    device: str
    type: str
    relay: int
    description: str
    received_at: Millis


@dataclass(frozen=True)
class Filter:
    device: str = ""
    type: str = ""
    organisation: str = ""
    since: Millis | None = None
    until: Millis | None = None
    groups: Sequence[str] = ()


def page(
    connection: Connection, scope: Scope, event_filter: Filter, size: int, before: Cursor | None
) -> KeysetPage[LoggedEvent, Cursor]:
    """Returns a page of the matching events, the latest first.

    A confined scope sees those of the devices for which FindEvents would give them.
    """
    held = _held_devices(connection, scope, event_filter.organisation)
    if event_filter.groups:
        members = member_ids(connection, scope, event_filter.groups, event_filter.organisation)
        held = select(device_right.c.device_id).correlate(None) if held is None else held
        held = held.where(is_among(device_right.c.device_id, members))
    search = _Search(connection, event_filter, before)

    def fetch(limit: int) -> list[LoggedEvent]:
        if event_filter.device:
            device_id = visibility.get(connection, scope, event_filter.device).device.id
            if held is not None and not connection.scalar(held.where(device_right.c.device_id == device_id)):
                return []
            return search.latest(limit, event.c.device_id == device_id, by_device=True)
        return search.latest(limit) if held is None else search.latest_among(held, limit)

    return keyset_page(fetch, size, lambda last: Cursor(last.at, last.id))


def _held_devices(connection: Connection, scope: Scope, organisation: str) -> Select[int] | None:
    """Returns the query for the devices whose events count, or None if all do."""
    permission = FIND_EVENTS if scope.is_confined else None
    if organisation:
        scope = Scope.of(organisations.get_within(connection, scope, organisation).identification)
    return visibility.held_device_ids(scope, permission) if scope.is_confined else None


@dataclass(frozen=True)
class _Search:
    connection: Connection
    event_filter: Filter
    before: Cursor | None

    def latest(
        self, limit: int, *conditions: ColumnElement[bool], by_device: bool = False
    ) -> list[LoggedEvent]:
        """Returns the latest matching events that also meet these conditions."""
        whole_events = self._keys(by_device).add_columns(
            _DEVICE, *event.c["type", "relay_index", "description", "received_at"]
        )
        rows = self.connection.execute(whole_events.where(*conditions).limit(limit))
        return [LoggedEvent(*row) for row in rows]

    def latest_among(self, held: Select[int], limit: int) -> list[LoggedEvent]:
        """Returns the latest matching events of these devices, at a cost that no other device adds to.

        No index has an organisation's events. So it first looks through the latest of everybody's, which fills
        the page of a large organisation. If others' events crowd them out, it goes device by device.
        """
        device_count = self.connection.execute(select(func.count()).select_from(held.subquery())).scalar_one()
        most_scanned = (
            _SCANNED_OF_A_TYPE if self.event_filter.type else device_count // _DEVICES_FOR_EACH_SCANNED
        )
        scanned = self._keys(by_device=False).add_columns(event.c.device_id).limit(most_scanned).subquery()
        is_held = held.where(device_right.c.device_id == scanned.c.device_id).correlate(scanned).exists()
        own = select(scanned.c.id).where(is_held).order_by(scanned.c.at.desc(), scanned.c.id.desc())
        ids = self.connection.scalars(own.limit(limit)).all()
        if len(ids) < limit and self._has_at_least(most_scanned):
            return self._device_by_device(held, limit)
        return self.latest(limit, is_among(event.c.id, ids), by_device=True)

    def _has_at_least(self, count: int) -> bool:
        last = self._keys(by_device=False).offset(max(count - 1, 0)).limit(1)
        return self.connection.execute(last).first() is not None

    def _device_by_device(self, held: Select[int], limit: int) -> list[LoggedEvent]:
        """Finds each device's last matching event. The page lies among the devices that have the latest of those."""
        its_events = self._keys(by_device=True).where(event.c.device_id == device_right.c.device_id)
        its_last = its_events.with_only_columns(event.c.id).limit(1).correlate(device_right).scalar_subquery()
        is_last = visibility.is_found_by(
            event.c.id, held.with_only_columns(its_last, maintain_column_froms=True)
        )
        leading = select(event.c.device_id, event.c.at, event.c.id).where(is_last).order_by(*_LATEST_FIRST)
        rows = self.connection.execute(leading.limit(limit)).all()
        conditions = [is_among(event.c.device_id, [row.device_id for row in rows])]
        if len(rows) == limit:
            conditions.append(tuple_(rows[-1].at, rows[-1].id) <= _SORT_KEY)
        return self.latest(limit, *conditions, by_device=True)

    def _keys(self, by_device: bool) -> Select[Any]:
        """Returns the query for the keys of the events of the right type and time, the latest first."""
        event_filter = self.event_filter
        query = select(event.c.at, event.c.id).order_by(*_LATEST_FIRST)
        if event_filter.type:
            # Through a function, so that the index on the device is used, and not the one on the type.
            type_column = func.trim(event.c.type) if by_device else event.c.type
            query = query.where(type_column == event_filter.type)
        if event_filter.since is not None:
            query = query.where(event.c.at >= event_filter.since)
        if self.before:
            query = query.where(tuple_(*self.before) > _SORT_KEY)
        # One upper bound only, or SQLite may start from the wrong one.
        if event_filter.until is not None and (self.before is None or self.before.at >= event_filter.until):
            query = query.where(event.c.at < event_filter.until)
        return query
