"""Schedules in words that an operator reads. `reading_words` reads them back."""

from collections.abc import Sequence
from itertools import combinations

from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.relays import switched_in_words, tariff_in_words
from osgp_ws.model.lighting.schedules import ConfirmedSchedule, ScheduleKind
from osgp_ws.model.messages.light_schedules import WeekDayType
from osgp_ws.protocols import definition_of
from osgp_ws.schedules import confirmed
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.rows import Row, can_swap, gathered

INCOMPLETE = (
    "It may be incomplete: the last one was not confirmed, or the device showed another. Send it again."
)
NONE_KEPT = "None has been confirmed to this platform."
DAYS = {
    WeekDayType.ALL: "every day",
    WeekDayType.WEEKDAY: "on weekdays",
    WeekDayType.WEEKEND: "at weekends",
    **{day: f"on {day.title()}s" for day in list(WeekDayType)[:7]},
}


def schedule_lines(device: Device, kind: ScheduleKind, kept: ConfirmedSchedule) -> list[str]:
    """Says what a device does with the schedule that it confirmed, which is not always what was asked."""
    takes_seconds = definition_of(device.protocol).seconds_per_offset_unit == 1
    return lines(confirmed.content(device, kind, kept.entries or []), offsets_in_seconds=takes_seconds)


def lines(content: ScheduleContent, *, offsets_in_seconds: bool = False) -> list[str]:
    """Describes a schedule with a line for each relay and set of days, or more where the order of rows matters."""
    bundles = gathered(content.rows, _fits_in_line)
    passing = [(one, other) for one, other in combinations(bundles, 2) if one[0].relay > other[0].relay]
    if all(can_swap(one, other) for one, other in passing):
        bundles.sort(key=lambda bundle: bundle[0].relay)
    return [_line(content.kind, bundle, offsets_in_seconds) for bundle in bundles]


def _fits_in_line(line_rows: Sequence[Row], row: Row) -> bool:
    return (line_rows[0].relay, line_rows[0].calendar) == (row.relay, row.calendar)


def _line(kind: ScheduleKind, rows: Sequence[Row], offsets_in_seconds: bool) -> str:
    relay = f"Relay {rows[0].relay}" if rows[0].relay else f"All {kind} relays"
    moments = ", ".join(_moment(kind, row, offsets_in_seconds) for row in rows)
    return f"{relay}: {moments} {_days(rows[0])}"


def _days(row: Row) -> str:
    """Returns words for a row's days, such as "on weekdays from 2030-01-01"."""
    if row.days is WeekDayType.ABSOLUTEDAY:
        words = f"on {row.first_day}"
    else:
        words = DAYS[row.days]
        if row.first_day:
            words += f" from {row.first_day}"
        if row.last_day:
            words += f" until {row.last_day}"
    return words if row.is_enabled else f"{words} (disabled)"


def _moment(kind: ScheduleKind, row: Row, offsets_in_seconds: bool) -> str:
    state = switched_in_words(row.on, row.dim) if kind is ScheduleKind.LIGHT else tariff_in_words(row.on)
    words = f"{state} {_trigger(row, offsets_in_seconds)}"
    if row.shortest_burn:
        words += f" (if for at least {in_minutes(row.shortest_burn)} min)"
    return words


def in_minutes(seconds: int) -> str:
    """Returns seconds as minutes, with enough digits to give the same seconds back."""
    short = f"{seconds / 60:g}"
    is_exact = "e" not in short and round(float(short) * 60) == seconds
    return short if is_exact else f"{seconds / 60:.2f}"


def _trigger(row: Row, offsets_in_seconds: bool) -> str:
    """Returns words for when a row switches: at a fixed time, by sensor, or by the sun with its offset."""
    if row.is_fixed:
        if row.time is None:
            return "at no stated time"
        return f"at {row.time:%H:%M:%S}" if row.time.second else f"at {row.time:%H:%M}"
    sun = row.trigger.lower()
    if row.is_by_sensor:
        span = " ({} min before to {} min after)".format(*row.window) if row.window else ""
        return f"by sensor around {sun}{span}"
    if not row.offset:
        return f"at {sun}"
    seconds = abs(row.offset)
    amount = f"{seconds} s" if offsets_in_seconds or seconds % 60 else f"{seconds // 60} min"
    return f"at {sun} {'-' if row.offset < 0 else '+'} {amount}"
