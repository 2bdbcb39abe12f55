"""What an edit of the calendar would do: to how many devices, on which nights, and to their burning hours."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from osgp_ws.calendar import daylight, fitting
from osgp_ws.calendar.assignments import Assignment, Calendar, Covering, has_way_back, why_not_covered, winner
from osgp_ws.calendar.coverage import Covered
from osgp_ws.calendar.fitting import Fitter
from osgp_ws.calendar.periods import Period, nights_from, runs_of
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules import warnings
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.forecast import ScheduleForecast, place_of
from osgp_ws.store.queue.intake import Intake

NIGHT_COUNT = 365
HOURS_OF = {ScheduleKind.LIGHT: "burning hours", ScheduleKind.TARIFF: "hours of high tariff"}


class LeavesDark(Problem):
    """An edit that a person can still make, by allowing dark nights."""


@dataclass
class Impact:
    """What changes in the year from `first`."""

    first: date
    # The devices that the edit concerns, and those of them that will switch differently on some night.
    concerned: int
    changing: list[str] = field(default_factory=list)
    nights: list[Period] = field(default_factory=list)
    # How many more hours all their relays are on. It leaves out the devices whose schedule until now is unknown.
    hours: dict[ScheduleKind, float] = field(default_factory=dict)
    without_comparison: int = 0
    # Those that change for the coming night, and those of them for which its daylight is over.
    changing_tonight: int = 0
    too_late: int = 0
    # By reason, the devices that the schedule passes by.
    left_out: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def night_count(self) -> int:
        return sum(run.night_count for run in self.nights)

    def as_json(self) -> dict[str, Any]:
        return {
            "from": self.first.isoformat(),
            "devices": self.concerned,
            "changing": self.changing,
            "nights": [{"from": run.first.isoformat(), "until": run.last.isoformat()} for run in self.nights],
            "burning_hours": self.hours.get(ScheduleKind.LIGHT),
            "high_tariff_hours": self.hours.get(ScheduleKind.TARIFF),
            "without_comparison": self.without_comparison,
            "changing_tonight": self.changing_tonight,
            "too_late_for_tonight": self.too_late,
            "left_out": self.left_out,
            "warnings": self.warnings,
        }

    def in_words(self, is_hurried: bool) -> list[str]:
        """Returns it as sentences, for the commands and the pages alike."""
        lines = [
            f"{len(self.changing):,} of {self.concerned:,} device(s) change in the year from {self.first}."
        ]
        if self.nights:
            lines.append(f"They do so on {self.night_count:,} night(s): {_some_runs(self.nights)}.")
        lines += [
            f"Their {HOURS_OF[kind]}, all relays together: {more:+,.1f}." for kind, more in self.hours.items()
        ]
        if self.without_comparison:
            lines.append(
                f"{self.without_comparison:,} had no known schedule, so their hours cannot be compared."
            )
        lines += [
            f"{len(names):,} left out, such as {names[0]}: {why}." for why, names in self.left_out.items()
        ]
        if self.changing_tonight and is_hurried:
            lines.append(f"{self.changing_tonight:,} are changed at once, without waiting for daylight.")
        elif self.too_late:
            lines.append(
                f"It is too late in the day for {self.too_late:,}: tonight they keep what they have."
            )
        elif self.changing_tonight:
            lines.append(f"{self.changing_tonight:,} are changed today, in daylight.")
        return lines + [f"Warning: {warning}" for warning in self.warnings]


def _some_runs(runs: Sequence[Period]) -> str:
    listed = [str(run.first) if run.first == run.last else f"{run.first} to {run.last}" for run in runs[:6]]
    return ", ".join(listed) + (f" and {len(runs) - len(listed)} more periods" if runs[len(listed) :] else "")


class Move(NamedTuple):
    """One device, with the groups that it is in before and after an edit."""

    before: Covered
    after: Covered


class _Case(NamedTuple):
    """What is equal for devices to which an edit does the same, in one kind of schedule."""

    kind: ScheduleKind
    before: Covering
    after: Covering
    own: ScheduleContent | None
    likeness: Hashable


class Assessment:
    """Compares the calendar before an edit with the one after it, for the devices that the edit concerns."""

    def __init__(
        self, intake: Intake, now: Millis, before: Calendar, after: Calendar, moves: Sequence[Move]
    ) -> None:
        self._intake = intake
        self._now = now
        self._moves = moves
        self._devices_by_case: dict[_Case, list[Device]] = defaultdict(list)
        for move in moves:
            subject = move.after.entry.device
            likeness = fitting.likeness(subject, intake.settings)
            for kind in ScheduleKind:
                coverings = (move.before.covering(before, kind), move.after.covering(after, kind))
                if coverings[0] != coverings[1]:
                    self._devices_by_case[_Case(kind, *coverings, move.after.own[kind], likeness)].append(
                        subject
                    )

    def _newly_assigned(self, today: date) -> Iterator[tuple[_Case, Assignment]]:
        """Yields each case with each assignment that is new to its devices, or that has a new version."""
        for case in self._devices_by_case:
            yield from (
                (case, new) for new in case.after if new not in case.before and not new.has_ended(today)
            )

    def check(self, today: date) -> None:
        """Raises a Problem if a device cannot follow an assignment that is new to it."""
        for case, new in self._newly_assigned(today):
            subject, *others = self._devices_by_case[case]
            _check_fit(
                new,
                fitting.fitter_for(self._intake, new.schedule.version.content, new.period, today),
                subject,
            )
            if new.period and not has_way_back(case.after, case.own):
                more = f" (nor {len(others):,} more)" if others else ""
                raise Problem(
                    f"{subject.identification} has no {case.kind} schedule to go back to after the exception"
                    f"{more}: first give group {new.group.name!r} a usual one"
                )

    def _warnings(self, first: date) -> list[str]:
        """Returns what looks wrong in the nights of each new assignment, on one of its devices."""
        examples = {new: self._devices_by_case[case][0] for case, new in self._newly_assigned(first)}
        by_nights = {(new.schedule.version.content, new.period): subject for new, subject in examples.items()}
        found = []
        for (content, period), subject in by_nights.items():
            begins, last = fitting.guarded_nights(period, first)
            count = min((last - begins).days + 1, NIGHT_COUNT) if last else NIGHT_COUNT
            forecast = ScheduleForecast(self._intake.settings, begins, count)
            found += warnings.of_nights(
                forecast.year(fitting.request_for(content, subject.protocol), subject)
            )
        return list(dict.fromkeys(found))

    def impact(self, first: date, edited: Sequence[Assignment]) -> Impact:
        """Returns what changes in the year from this night. `edited` are the assignments that the edit is about."""
        nights = nights_from(first, NIGHT_COUNT)
        forecast = ScheduleForecast(self._intake.settings, first, NIGHT_COUNT)
        impact = Impact(
            first, concerned=len(self._moves), left_out=self._left_out(edited), warnings=self._warnings(first)
        )
        changed_nights: set[date] = set()
        changing: set[str] = set()
        without_comparison: set[str] = set()
        too_late: dict[str, bool] = {}
        hours = defaultdict[ScheduleKind, float](float)
        for case, subjects in self._devices_by_case.items():
            changes = _changes(case, subjects[0], nights)
            names = [subject.identification for subject in subjects] if changes else []
            changed_nights.update(changes)
            changing.update(names)
            if any(None in pair for pair in changes.values()):
                without_comparison.update(names)
            elif changes:
                hours[case.kind] += len(subjects) * _more_hours(forecast, subjects[0], changes)
            day = self._day(subjects[0])
            if _changes(case, subjects[0], [day.night]):
                too_late |= {subject.identification: self._now >= day.closes for subject in subjects}
        impact.changing = sorted(changing)
        impact.nights = runs_of(sorted(changed_nights))
        impact.hours = {kind: round(more, 1) for kind, more in hours.items()}
        impact.without_comparison = len(without_comparison)
        impact.changing_tonight = len(too_late)
        impact.too_late = sum(too_late.values())
        return impact

    def _day(self, subject: Device) -> daylight.Day:
        place = place_of(subject, self._intake.settings)
        return daylight.day_before(place, daylight.night_at(place, self._now))

    def _left_out(self, edited: Sequence[Assignment]) -> dict[str, list[str]]:
        left_out = defaultdict(list)
        for organisation, kind in dict.fromkeys((one.organisation, one.kind) for one in edited):
            for move in self._moves:
                why = why_not_covered(move.after.entry, organisation, kind)
                if why:
                    left_out[why].append(move.after.entry.device.identification)
        return dict(left_out)


def _check_fit(new: Assignment, fitter: Fitter, subject: Device) -> None:
    cause = fitter.misfit(subject)
    if cause:
        raise Problem(f"schedule {new.schedule.name!r} does not suit group {new.group.name!r}: {cause}")
    cause = "" if new.allows_dark else fitter.darkness(subject)
    if cause:
        raise LeavesDark(f"under schedule {new.schedule.name!r} {cause}")


# For each night that changes: the schedule before, and the one after.
_Changes = dict[date, tuple[ScheduleContent | None, ScheduleContent | None]]


def _changes(case: _Case, subject: Device, nights: Sequence[date]) -> _Changes:
    @cache
    def differing(
        *holding: Assignment | None,
    ) -> tuple[ScheduleContent | None, ScheduleContent | None] | None:
        before, after = (one.schedule.version.content if one else case.own for one in holding)
        return None if fitting.are_alike(before, after, subject.protocol) else (before, after)

    pairs = {night: differing(winner(case.before, night), winner(case.after, night)) for night in nights}
    return {night: pair for night, pair in pairs.items() if pair}


def _more_hours(forecast: ScheduleForecast, subject: Device, changes: _Changes) -> float:
    """Returns how many more hours one device's relays are on in the nights that change."""

    @cache
    def by_night(content: ScheduleContent) -> list[float]:
        return forecast.hours_by_night(fitting.request_for(content, subject.protocol), subject)

    more = 0.0
    for night, (before, after) in changes.items():
        assert before
        assert after
        number = (night - forecast.first).days
        more += by_night(after)[number] - by_night(before)[number]
    return more
