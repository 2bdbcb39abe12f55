"""Which schedule holds on each night, for a device or a group, and why."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from sqlalchemy import Connection

from osgp_ws.calendar import assignments, coverage
from osgp_ws.calendar.assignments import Assignment, Covering, winner
from osgp_ws.calendar.periods import Period, nights_from
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.store.fleet import selection
from osgp_ws.store.fleet.groups import DeviceGroup
from osgp_ws.store.tables.fleet import device

_MOST_NIGHTS = 3660


@dataclass(frozen=True, slots=True)
class Share:
    """Some devices that have the same schedule on a night, for the same reason."""

    # None where the calendar gives them nothing, or where what it gives lies outside the scope.
    assignment: Assignment | None
    is_foreign: bool
    devices: int

    @property
    def schedule(self) -> str | None:
        return self.assignment.schedule.name if self.assignment else None

    @property
    def why(self) -> str:
        if self.assignment:
            return self.assignment.in_words
        return "another organisation's calendar" if self.is_foreign else "the calendar gives it none"


@dataclass(frozen=True, slots=True)
class CalendarNight:
    date: date
    # The largest first. A device's night has one.
    shares: tuple[Share, ...]


Years = dict[ScheduleKind, list[CalendarNight]]


def of_device(connection: Connection, scope: Scope, device_id: int, nights: Period) -> Years:
    """Returns a device's nights by the calendar as it is now. It is no record of the past."""
    calendar = assignments.in_force(connection)
    (covered,) = coverage.of_devices(connection, calendar, device.c.id == device_id)
    return {
        kind: _nights(scope, Counter([covered.covering(calendar, kind)]), nights) for kind in ScheduleKind
    }


def of_group(connection: Connection, scope: Scope, group: DeviceGroup, nights: Period) -> Years:
    """Returns a group's nights. Its members may differ on one, since they can be in other groups too."""
    calendar = assignments.in_force(connection)
    members = coverage.of_devices(connection, calendar, selection.is_member(connection, group))
    years = {}
    for kind in ScheduleKind:
        its_own = tuple(one for one in calendar.assignments if one.group.id == group.id and one.kind is kind)
        coverings = Counter(member.covering(calendar, kind) for member in members)
        years[kind] = _nights(scope, coverings or {its_own: 0}, nights)
    return years


def _nights(scope: Scope, device_counts: Mapping[Covering, int], nights: Period) -> list[CalendarNight]:
    if nights.last < nights.first:
        raise Problem(f"it ends on {nights.last}, before it starts on {nights.first}")
    if nights.night_count > _MOST_NIGHTS:
        raise Problem(f"a calendar shows at most {_MOST_NIGHTS:,} nights")
    found = []
    for night in nights_from(nights.first, nights.night_count):
        counts = Counter[tuple[Assignment | None, bool]]()
        for covering, count in device_counts.items():
            holding = winner(covering, night)
            is_foreign = holding is not None and not scope.includes(holding.organisation)
            counts[None if is_foreign else holding, is_foreign] += count
        found.append(
            CalendarNight(night, tuple(Share(*cause, count) for cause, count in counts.most_common()))
        )
    return found


def runs(nights: Sequence[CalendarNight]) -> list[tuple[Period, tuple[Share, ...]]]:
    """Returns the periods in which nothing changes from one night to the next."""
    found = []
    for shares, alike in groupby(nights, key=lambda night: night.shares):
        dates = [night.date for night in alike]
        found.append((Period(dates[0], dates[-1]), shares))
    return found


def gives_any(nights: Sequence[CalendarNight]) -> bool:
    """Returns whether the calendar gives any device a schedule on any of these nights."""
    return any(share.assignment or share.is_foreign for night in nights for share in night.shares)
