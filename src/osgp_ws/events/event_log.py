"""Events as operators page through them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, func, literal, select, true, tuple_

from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.operations.devices import FIND_EVENTS
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.paging import KeysetPage, keyset_page
from osgp_ws.store.fleet import visibility
from osgp_ws.store.tables.fleet import device, device_right, event

# With a filter on a type, at least this many events are looked through before going device by device.
_SCANNED_OF_A_TYPE = 5000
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


def page(
    connection: Connection, scope: Scope, event_filter: Filter, size: int, before: Cursor | None
) -> KeysetPage[LoggedEvent, Cursor]:
    """Returns a page of the matching events, the latest first.

    A confined scope sees those of the devices for which FindEvents would give them.
    """
    held = _held_devices(connection, scope, event_filter.organisation)
    search = _Search(connection, event_filter, before)

    def fetch(limit: int) -> list[LoggedEvent]:
        if event_filter.device:
            device_id = visibility.get(connection, scope, event_filter.device).device.id
            may_be_seen = true() if held is None else _is_among(held, literal(device_id))
            return search.latest(limit, event.c.device_id == device_id, may_be_seen, by_device=True)
        return search.latest(limit) if held is None else search.latest_among(held, limit)

    return keyset_page(fetch, size, lambda last: Cursor(last.at, last.id))


def _held_devices(connection: Connection, scope: Scope, organisation: str) -> Select[int] | None:
    """Returns the query for the devices whose events count, or None if all do."""
    permission = FIND_EVENTS if scope.is_confined else None
    if organisation:
        scope = Scope.of(organisations.get_within(connection, scope, organisation).identification)
    return visibility.held_device_ids(scope, permission) if scope.is_confined else None


def _is_among(held: Select[int], device_id: ColumnElement[int]) -> ColumnElement[bool]:
    return held.where(device_right.c.device_id == device_id).correlate(event).exists()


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
        """Returns the latest matching events of these devices, at a cost that only their number decides.

        No index has an organisation's events. So it looks through as many of everybody's events as there are
        devices here, which mostly fills the page. If others' events crowd them out, it goes device by device.
        """
        device_count = self.connection.execute(select(func.count()).select_from(held.subquery())).scalar_one()
        scanned = max(device_count, _SCANNED_OF_A_TYPE if self.event_filter.type else limit)
        end_of_scan = self.connection.execute(self._keys(by_device=False).offset(scanned).limit(1)).first()
        # "+ 0" keeps the planner off the events' index by device.
        is_held = _is_among(held, event.c.device_id + 0)
        if end_of_scan is None:
            return self.latest(limit, is_held)
        found = self.latest(limit, is_held, tuple_(*end_of_scan) <= _SORT_KEY)
        return found if len(found) == limit else self._device_by_device(held, limit)

    def _device_by_device(self, held: Select[int], limit: int) -> list[LoggedEvent]:
        """Finds each device's last matching event. The page lies among the devices that have the latest of those."""
        devices = held.distinct().subquery()
        its_events = self._keys(by_device=True).where(event.c.device_id == devices.c.device_id)
        last_of_each = select(
            its_events.with_only_columns(event.c.id).limit(1).correlate(devices).scalar_subquery()
        )
        is_last = event.c.id.in_(last_of_each.select_from(devices).correlate(None))
        leading = select(event.c.device_id, event.c.at, event.c.id).where(is_last).order_by(*_LATEST_FIRST)
        rows = self.connection.execute(leading.limit(limit)).all()
        conditions: list[ColumnElement[bool]] = [event.c.device_id.in_([row.device_id for row in rows])]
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
