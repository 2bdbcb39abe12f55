"""Warnings that someone should see before a street gets a schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

from osgp_ws import protocols
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.light_schedules import ActionTimeType, Schedule, WeekDayType
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.moments import Moment
from osgp_ws.schedules.year import Night, Relay, Year


def for_year(year: Year, *, with_drops: bool = True) -> list[str]:
    """Returns the warnings about a schedule's year. `with_drops` adds what some protocol cannot carry."""
    warnings = of_nights(year)
    warnings += _warn_of_entries(year)
    if with_drops:
        for definition in protocols.DEFINITIONS:
            warnings += definition.schedule_warnings(year.timing.entries)
    return warnings


def of_nights(year: Year) -> list[str]:
    return list(_warn_of_nights(year)) if year.kind is ScheduleKind.LIGHT else []


def of_size(content: ScheduleContent) -> list[str]:
    """Returns why the usual device of some protocol has no room for a schedule."""
    causes = (
        cause
        for definition in protocols.DEFINITIONS
        for cause in definition.schedule_misfits(
            content.request(definition), definition.default_relays("SSLD")
        )
    )
    return [f"Not every device can hold it: {cause}." for cause in dict.fromkeys(causes)]


def some_nights(nights: Sequence[Night]) -> str:
    """Returns words for these nights, such as "in the night of 2030-06-21"."""
    if len(nights) == 1:
        return f"in the night of {nights[0].date}"
    return f"in {len(nights)} nights, the first on {nights[0].date} and the last on {nights[-1].date}"


def relay_name(index: int, among: Sequence[int]) -> str:
    """Returns words for a relay index. 0 means every relay that the other indexes in `among` do not name."""
    if index:
        return f"relay {index}"
    return "every other relay" if len(among) > 1 else "every relay"


def _warn_of_nights(year: Year) -> Iterator[str]:
    """Yields warnings about nights without any light, and relays that stay off at night or are lit at noon."""
    unlit = year.unlit_nights()
    if unlit:
        yield f"No light is on at all {some_nights(unlit)}."
    unlit_dates = {night.date for night in unlit}
    other_nights = [night for night in year.nights if night.darkness and night.date not in unlit_dates]
    for index, relay in year.relays.items():
        name = relay_name(index, list(year.relays)).capitalize()
        nights_off = [night for night in other_nights if not relay.on_during(night.darkness)]
        if nights_off:
            yield f"{name} stays off {some_nights(nights_off)}."
        days_lit = [night.date for night in year.nights if _is_lit_by_day(year, relay, night)]
        if days_lit:
            yield f"{name} is lit at noon on {len(days_lit)} day(s), the first on {days_lit[0]}."


def _is_lit_by_day(year: Year, relay: Relay, night: Night) -> bool:
    """Returns whether the relay is on at the noon before this night, with the sun up."""
    noon, _ = night.whole
    if not relay.is_on_at(noon):
        return False
    daylight = year.place.daylight(night.date)
    if daylight is None:
        return False
    sunrise, sunset = daylight
    return sunrise < noon < sunset


def _warn_of_entries(year: Year) -> Iterator[str]:
    """Yields warnings about entries that never fire, that are overruled, or whose end day has no effect."""
    moments_by_position = _moments_by_position(year)
    for position, entry in enumerate(year.timing.entries, 1):
        moments = moments_by_position[position]
        overruled = [moment for moment in moments if moment.overruled]
        if not moments:
            yield f"Entry {position} never fires: {_why_it_never_fires(entry)}."
        elif overruled:
            count = len({moment.at for moment in overruled})
            how_often = "always" if len(overruled) == len(moments) else f"{count} time(s)"
            yield f"Entry {position} is overridden {how_often}, by {overruled[0].overruled}."
        if entry.week_day is WeekDayType.ABSOLUTEDAY and entry.end_day not in (None, entry.start_day):
            yield f"Entry {position} counts on {entry.start_day} alone: ABSOLUTEDAY means the start day."


def _moments_by_position(year: Year) -> defaultdict[int, list[Moment]]:
    """Returns the moments of all relays in the year, its first morning included, by their entry's position."""
    first_noon, last_noon = year.span
    first_midnight = first_noon - timedelta(hours=12)
    by_position = defaultdict(list)
    for relay in year.relays.values():
        for moment in relay.moments:
            if first_midnight <= moment.at < last_noon:
                by_position[moment.position].append(moment)
    return by_position


def _why_it_never_fires(entry: Schedule) -> str:
    if entry.is_enabled is False:
        return "it is disabled"
    if entry.action_time is ActionTimeType.ABSOLUTETIME and schedules.time_of(entry.time) is None:
        return "it has no time"
    return "none of its days in this year has such a moment"
