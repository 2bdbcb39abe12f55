"""What someone should know of a schedule before a street gets it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from osgp_ws import protocols
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.light_schedules import ActionTimeType, Schedule, WeekDayType
from osgp_ws.schedules.moments import Moment
from osgp_ws.schedules.year import Night, Year


def of(year: Year, *, with_drops: bool = True) -> list[str]:
    """Returns the warnings about a schedule's year. `with_drops` adds what some protocol cannot carry."""
    found = list(_of_nights(year)) if year.kind is ScheduleKind.LIGHT else []
    found += _of_entries(year)
    if with_drops:
        for definition in protocols.DEFINITIONS:
            found += definition.schedule_warnings(year.timing.entries)
    return found


def some_nights(nights: Sequence[Night]) -> str:
    if len(nights) == 1:
        return f"in the night of {nights[0].date}"
    return f"in {len(nights)} nights, the first on {nights[0].date} and the last on {nights[-1].date}"


def relay_name(index: int, among: Sequence[int]) -> str:
    return f"relay {index}" if index else "every other relay" if len(among) > 1 else "every relay"


def _of_nights(year: Year) -> Iterator[str]:
    unlit = year.unlit_nights()
    if unlit:
        yield f"No light is on at all {some_nights(unlit)}."
    all_unlit = {night.date for night in unlit}
    for index, relay in year.relays.items():
        name = relay_name(index, list(year.relays)).capitalize()
        own = [one for one in year.nights if one.darkness and not relay.on_during(one.darkness)]
        own = [night for night in own if night.date not in all_unlit]
        if own:
            yield f"{name} stays off {some_nights(own)}."
        lit = [
            night.date
            for night in year.nights
            if _is_day(year, night.date)
            and relay.on_during((night.whole[0], night.whole[0] + timedelta(seconds=1)))
        ]
        if lit:
            yield f"{name} is lit at noon on {len(lit)} day(s), the first on {lit[0]}."


def _is_day(year: Year, day: date) -> bool:
    daylight = year.place.daylight(day)
    return daylight is not None and daylight[0] < year.place.noon(day) < daylight[1]


def _of_entries(year: Year) -> Iterator[str]:
    fired: dict[int, list[Moment]] = defaultdict(list)
    for relay in year.relays.values():
        for moment in relay.moments:
            if year.span[0] - timedelta(hours=12) <= moment.at < year.span[1]:
                fired[moment.position].append(moment)
    for position, entry in enumerate(year.timing.entries, 1):
        if not fired[position]:
            yield f"Entry {position} never fires: {_why_never(entry)}."
        elif overruled := [moment for moment in fired[position] if moment.overruled]:
            count = len({moment.at for moment in overruled})
            how_often = "always" if len(overruled) == len(fired[position]) else f"{count} time(s)"
            yield f"Entry {position} is overridden {how_often}, by {overruled[0].overruled}."
        if entry.week_day is WeekDayType.ABSOLUTEDAY and entry.end_day not in (None, entry.start_day):
            yield f"Entry {position} counts on {entry.start_day} alone: ABSOLUTEDAY means the start day."


def _why_never(entry: Schedule) -> str:
    if entry.is_enabled is False:
        return "it is disabled"
    if entry.action_time is ActionTimeType.ABSOLUTETIME and schedules.time_of(entry.time) is None:
        return "it has no time"
    return "none of its days in this year has such a moment"
