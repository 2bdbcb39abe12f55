"""What a schedule says, apart from any device or protocol, and its way to and from SOAP's entries."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind, SetSchedule
from osgp_ws.model.messages import light_schedules, tariff_schedules
from osgp_ws.model.messages.light_schedules import (
    ActionTimeType,
    LightValue,
    Schedule,
    TriggerType,
    WeekDayType,
    WindowType,
)
from osgp_ws.protocol_definition import ProtocolDefinition
from osgp_ws.schedules.moments import Timing
from osgp_ws.schedules.rows import HIGHEST_RELAY, USUAL_WINDOW, Row, gathered, may_switch_on, order_matters
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import entries_of

# The most that any protocol holds: 64 for each relay.
MOST_ROWS = 64 * HIGHEST_RELAY
_VALUES_IN_AN_ENTRY = 6
# A request that is stored must name a device. A rollout puts in each of its own.
_ANY_DEVICE = "any"
# SOAP's own terms: it takes entries as they are, and offsets in minutes.
AS_SOAP = ProtocolDefinition()


@dataclass(frozen=True, slots=True)
class ScheduleContent:
    """A light or tariff schedule. Unlike a request it always settles the sun offsets that its rows use."""

    kind: ScheduleKind
    rows: tuple[Row, ...]

    @classmethod
    def of(cls, request: SetSchedule, protocol: ProtocolDefinition = AS_SOAP) -> "ScheduleContent":
        """Returns what a device of this protocol does with a request. An offset that it leaves out counts as 0."""
        kind = ScheduleKind.of(request)
        sunrise, sunset = schedules.offsets(request)
        offsets = {
            ActionTimeType.SUNRISE: (sunrise or 0) * protocol.seconds_per_offset_unit,
            ActionTimeType.SUNSET: (sunset or 0) * protocol.seconds_per_offset_unit,
        }
        rows = []
        for entry in entries_of(kind.request(list(map(protocol.entry_as_held, request.schedules)))):
            for value in entry.light_value:
                row = _row_of(kind, *protocol.moment_as_followed(entry, value))
                if row.is_astronomical:
                    row = replace(row, offset=offsets[row.trigger])
                if row.time and not protocol.has_seconds_in_schedule:
                    row = replace(row, time=row.time.replace(second=0))
                rows.append(row)
        return cls(kind, tuple(rows))

    @classmethod
    def checked(cls, kind: ScheduleKind, labelled_rows: Sequence[tuple[str, Row]]) -> "ScheduleContent":
        """Returns the schedule of these rows. A Problem names the one at fault by its label, such as "line 3"."""
        if not labelled_rows:
            raise Problem("the schedule switches nothing")
        if len(labelled_rows) > MOST_ROWS:
            raise Problem(f"the schedule is too long for any device: it switches more than {MOST_ROWS} times")
        first_by_trigger: dict[ActionTimeType, tuple[str, Row]] = {}
        for label, row in labelled_rows:
            for violation in row.violations(kind):
                raise Problem(f"{label}: {violation}")
            if row.is_astronomical:
                first_label, first = first_by_trigger.setdefault(row.trigger, (label, row))
                if first.offset != row.offset:
                    sun = row.trigger.lower()
                    raise Problem(
                        f"{label}: a device has one offset for {sun}, and {first_label} gives another"
                    )
        return cls(kind, tuple(row.with_usual_window() for _, row in labelled_rows))

    def request(self, protocol: ProtocolDefinition = AS_SOAP) -> SetSchedule:
        """Returns the request that gives a device of this protocol the schedule, with offsets in its own unit."""
        entries = list(map(_entry_of, gathered(self.rows, partial(_fits_in_entry, self.kind))))
        if self.kind is ScheduleKind.TARIFF:
            tariff_entries = list(map(_tariff_entry, entries))
            return tariff_schedules.SetScheduleRequest(
                device_identification=_ANY_DEVICE, schedules=tariff_entries
            )

        def offset(trigger: ActionTimeType) -> int | None:
            seconds = self._offset(trigger)
            return None if seconds is None else round(seconds / protocol.seconds_per_offset_unit)

        return light_schedules.SetScheduleRequest(
            device_identification=_ANY_DEVICE,
            schedules=entries,
            astronomical_sunrise_offset=offset(ActionTimeType.SUNRISE),
            astronomical_sunset_offset=offset(ActionTimeType.SUNSET),
        )

    def timing(self, place: Place) -> Timing:
        """Returns when it switches at this place, on a device that follows it to the letter."""
        sunrise = self._offset(ActionTimeType.SUNRISE) or 0
        sunset = self._offset(ActionTimeType.SUNSET) or 0
        return Timing(entries_of(self.request()), place, sunrise / 60, sunset / 60)

    def _offset(self, trigger: ActionTimeType) -> int | None:
        """Returns the seconds after sunrise or sunset at which it switches, or None if no row does so."""
        return next((row.offset for row in self.rows if row.is_astronomical and row.trigger is trigger), None)

    @property
    def essence(self) -> Hashable:
        """What is equal for two schedules that differ only in how they are written, such as in their order.

        It leaves out which of two rows wins on a day when the sun happens to keep a fixed time to the minute.
        """
        rows = [row.with_usual_window() for row in self.rows if row.is_enabled]
        pairs = [(one, other) for one, other in combinations(rows, 2) if one.is_fixed == other.is_fixed]
        return frozenset(rows), frozenset(pair for pair in pairs if order_matters(*pair))

    def labelled(self, noun: str) -> Iterator[tuple[str, Row]]:
        return ((f"{noun} {number}", row) for number, row in enumerate(self.rows, 1))


def _row_of(kind: ScheduleKind, entry: Schedule, value: LightValue) -> Row:
    """Returns one value of an entry as a row, without the fields that have no effect on it."""
    is_by_sensor = schedules.is_by_sensor(entry)
    window = entry.trigger_window if is_by_sensor else None
    return Row(
        relay=value.index or 0,
        on=value.on,
        dim=value.dim_value if value.on else None,
        trigger=entry.action_time,
        time=schedules.time_of(entry.time) if schedules.is_fixed(entry) else None,
        is_by_sensor=is_by_sensor,
        window=(window.minutes_before, window.minutes_after) if window else None,
        days=entry.week_day,
        first_day=entry.start_day,
        last_day=None if entry.week_day is WeekDayType.ABSOLUTEDAY else entry.end_day,
        shortest_burn=(entry.minimum_lights_on or 0) if may_switch_on(kind, value.on) else 0,
        is_enabled=entry.is_enabled is not False,
    )


def _fits_in_entry(kind: ScheduleKind, entry_rows: Sequence[Row], row: Row) -> bool:
    """Returns whether a row can be a further value of an entry, which has one timing and one shortest burn."""
    if len(entry_rows) == _VALUES_IN_AN_ENTRY or entry_rows[0].timing != row.timing:
        return False
    return len({one.shortest_burn for one in (*entry_rows, row) if may_switch_on(kind, one.on)}) <= 1


def _entry_of(rows: Sequence[Row]) -> Schedule:
    first = rows[0]
    entry = Schedule(
        week_day=first.days,
        start_day=first.first_day,
        end_day=first.last_day,
        action_time=first.trigger,
        light_value=[LightValue(index=row.relay, on=row.on, dim_value=row.dim) for row in rows],
        is_enabled=None if first.is_enabled else False,
        minimum_lights_on=max(row.shortest_burn for row in rows) or None,
    )
    if first.is_fixed:
        entry.time = f"{first.time:%H:%M:%S}" if first.time else ""
    elif first.is_by_sensor:
        before, after = first.window or USUAL_WINDOW
        entry.trigger_type = TriggerType.LIGHT_TRIGGER
        entry.trigger_window = WindowType(minutes_before=before, minutes_after=after)
    else:
        entry.trigger_type = TriggerType.ASTRONOMICAL
    return entry


def _tariff_entry(entry: Schedule) -> tariff_schedules.TariffSchedule:
    return tariff_schedules.TariffSchedule(
        week_day=tariff_schedules.WeekDayType(entry.week_day),
        start_day=entry.start_day,
        end_day=entry.end_day,
        time=entry.time or "",
        tariff_value=[
            tariff_schedules.TariffValue(index=value.index, high=value.on) for value in entry.light_value
        ],
        is_enabled=entry.is_enabled,
        minimum_lights_on=entry.minimum_lights_on,
    )
