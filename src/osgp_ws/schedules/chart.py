"""The lighting engineer's chart: days across, hours down from noon, and the lit area against dusk and dawn."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from xml.sax.saxutils import escape

from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules.sun import Span
from osgp_ws.schedules.warnings import relay_name
from osgp_ws.schedules.year import Night, Relay, Year

_LEFT = 46
_TOP = 28
_BELOW = 30
_DAY_WIDTH = 2
_HOUR_HEIGHT = 11
_HEIGHT = 24 * _HOUR_HEIGHT
_DAYLIGHT = "#eef3f8"
_DARK = "#1f2a44"
_LIT = "#ffd25a"
_WASTED = "#d9480f"
_SENSOR = "#3aa7c9"
_INK = "#222"
_LEGENDS = {
    ScheduleKind.LIGHT: {"dark": _DARK, "lit": _LIT, "lit by day": _WASTED, "sensor window": _SENSOR},
    ScheduleKind.TARIFF: {"high tariff": _LIT},
}
_STEP = timedelta(minutes=30)


def title(year: Year, index: int) -> str:
    what = "burning hours" if year.kind is ScheduleKind.LIGHT else "hours of high tariff"
    return f"{relay_name(index, list(year.relays)).capitalize()}: {year.burning_hours()[index]:,.0f} {what}"


def svg(year: Year) -> str:
    """Styled by attributes alone, so that a page that forbids inline styles can hold it."""
    panel = _TOP + _HEIGHT + _BELOW
    width = _LEFT + len(year.nights) * _DAY_WIDTH + 12
    height = panel * len(year.relays) + 24
    panels = (
        f'<g transform="translate({_LEFT} {_TOP + number * panel})">{"".join(_panel(year, index))}</g>'
        for number, index in enumerate(year.relays)
    )
    legend = (
        f'<rect x="{_LEFT + n * 96}" y="{height - 20}" width="12" height="12" fill="{colour}"/>'
        + _text(_LEFT + n * 96 + 16, height - 10, name)
        for n, (name, colour) in enumerate(_LEGENDS[year.kind].items())
    )
    place = year.place
    where = f"From {year.nights[0].date} at {place.latitude:g}, {place.longitude:g}, in {place.zone}"
    summary = escape("; ".join([where, *(title(year, index) for index in year.relays)]))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" role="img"'
        f' font-family="sans-serif" font-size="11" fill="{_INK}"><title>{summary}</title>'
        f'<rect width="{width}" height="{height}" fill="#fff"/>{"".join(panels)}{"".join(legend)}'
        f"{_text(width - 12, height - 10, where, 'end')}</svg>\n"
    )


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def _panel(year: Year, index: int) -> Iterator[str]:
    relay = year.relays[index]
    width = len(year.nights) * _DAY_WIDTH
    yield f'<g font-size="13" font-weight="bold">{_text(0, -9, title(year, index))}</g>'
    yield f'<rect width="{width}" height="{_HEIGHT}" fill="{_DAYLIGHT}"/>'
    if year.kind is ScheduleKind.LIGHT:
        windows = [one.window for one in relay.moments if one.window and not one.overruled]
        yield _area(year, _DARK, ([night.darkness] if night.darkness else [] for night in year.nights))
        yield _area(year, _WASTED, (relay.on_during(night.whole) for night in year.nights))
        yield _area(year, _LIT, (relay.on_during(night.darkness) for night in year.nights))
        yield f'<g opacity="0.55">{_area(year, _SENSOR, (windows for _ in year.nights))}</g>'
    else:
        yield _area(year, _LIT, (relay.on_during(night.whole) for night in year.nights))
    grid = ""
    for hour in range(0, 25, 3):
        grid += f"M0 {hour * _HOUR_HEIGHT}h{width}"
        yield _text(-5, hour * _HOUR_HEIGHT + 4, f"{(hour + 12) % 24:02}:00", "end")
    for number, night in enumerate(year.nights):
        if night.date.day == 1:
            grid += f"M{number * _DAY_WIDTH} 0v{_HEIGHT}"
        elif night.date.day == 16:
            yield _text(number * _DAY_WIDTH, _HEIGHT + 14, f"{night.date:%b}", "middle")
    yield f'<path d="{grid}" stroke="#888" stroke-opacity="0.4" fill="none"/>'


def _area(year: Year, colour: str, spans_by_night: Iterable[list[Span]]) -> str:
    def y(night: Night, moment: datetime) -> float:
        """By the clock on the wall, so that a fixed time is a straight line."""
        zone = year.place.zone
        since_noon = moment.astimezone(zone) - datetime.combine(night.date, time(12), zone)
        return min(max(since_noon / timedelta(hours=1), 0), 24) * _HOUR_HEIGHT

    bars = (
        f"M{number * _DAY_WIDTH} {y(night, begins):.1f}h{_DAY_WIDTH}V{y(night, ends):.1f}h-{_DAY_WIDTH}z"
        for number, (night, spans) in enumerate(zip(year.nights, spans_by_night, strict=True))
        for begins, ends in spans
        if begins < night.whole[1] and ends > night.whole[0]
    )
    return f'<path d="{"".join(bars)}" fill="{colour}" shape-rendering="crispEdges"/>'


def sketch(year: Year, index: int) -> Iterator[str]:
    """For a terminal: a line for each month, and a character for each half hour."""
    relay = year.relays[index]
    is_light = year.kind is ScheduleKind.LIGHT
    yield title(year, index)
    yield (
        "     "
        + "".join(f"{(hour + 12) % 24:02}    " for hour in range(0, 25, 3))
        + "hours"
        + "   dark" * is_light
    )
    for month in range(1, 13):
        nights = [night for night in year.nights if night.date.month == month]
        cells = "".join(_cell(year, relay, nights, step) for step in range(48))
        spans = relay.on_during((nights[0].whole[0], nights[-1].whole[1]))
        hours = sum((ends - begins) / timedelta(hours=1) for begins, ends in spans)
        dark = f"{sum(map(relay.dark_minutes, nights)) / 60:7.0f}" * is_light
        yield f"{nights[0].date:%b} |{cells}|{hours:10.0f}{dark}"


SKETCH_LEGEND = "# on in every night of the month, + in some, . off in the dark, ! on with the sun up in most"


def _cell(year: Year, relay: Relay, nights: list[Night], step: int) -> str:
    lit = dark = 0
    for night in nights:
        at = datetime.combine(night.date, time(12), year.place.zone) + (step + 0.5) * _STEP
        lit += bool(relay.on_during((at, at + timedelta(seconds=1))))
        dark += night.darkness is not None and night.darkness[0] <= at < night.darkness[1]
    if year.kind is ScheduleKind.LIGHT and lit - dark > len(nights) / 2:
        return "!"
    if lit:
        return "#" if lit == len(nights) else "+"
    return "." if year.kind is ScheduleKind.LIGHT and dark else " "
