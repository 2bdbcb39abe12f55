"""The lighting engineer's chart: days across, hours down from noon, and the lit area against dusk and dawn."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from xml.sax.saxutils import escape

from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules.sun import Span
from osgp_ws.schedules.warnings import relay_name
from osgp_ws.schedules.year import Night, Relay, Year, whole_span

_LEFT_MARGIN = 46
_TOP_MARGIN = 28
_BOTTOM_MARGIN = 30
_DAY_WIDTH = 2
_HOUR_HEIGHT = 11
_PANEL_HEIGHT = 24 * _HOUR_HEIGHT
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
_LEGEND_ITEM_WIDTH = 96
# In a sketch, each character stands for this much of the night.
_SKETCH_STEP = timedelta(minutes=30)
_SKETCH_WIDTH = 48


def title(year: Year, index: int) -> str:
    """Returns the heading for one relay, with its hours in the year."""
    what = "burning hours" if year.kind is ScheduleKind.LIGHT else "hours of high tariff"
    return f"{relay_name(index, list(year.relays)).capitalize()}: {year.burning_hours()[index]:,.0f} {what}"


def svg(year: Year) -> str:
    """Draws the year as SVG, with a panel for each relay.

    It is styled by attributes alone, so that a page that forbids inline styles can hold it.
    """
    panel_spacing = _TOP_MARGIN + _PANEL_HEIGHT + _BOTTOM_MARGIN
    width = _LEFT_MARGIN + len(year.nights) * _DAY_WIDTH + 12
    height = panel_spacing * len(year.relays) + 24
    panels = ""
    for number, index in enumerate(year.relays):
        top = _TOP_MARGIN + number * panel_spacing
        panels += f'<g transform="translate({_LEFT_MARGIN} {top})">{"".join(_panel(year, index))}</g>'
    place = year.place
    caption = f"From {year.nights[0].date} at {place.latitude:g}, {place.longitude:g}, in {place.zone}"
    summary = escape("; ".join([caption, *(title(year, index) for index in year.relays)]))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" role="img"'
        f' font-family="sans-serif" font-size="11" fill="{_INK}"><title>{summary}</title>'
        f'<rect width="{width}" height="{height}" fill="#fff"/>{panels}{"".join(_legend(year.kind, height))}'
        f"{_text(width - 12, height - 10, caption, 'end')}</svg>\n"
    )


def _legend(kind: ScheduleKind, chart_height: int) -> Iterator[str]:
    """Yields a square and a name for each colour, along the bottom of the chart."""
    for number, (name, colour) in enumerate(_LEGENDS[kind].items()):
        x = _LEFT_MARGIN + number * _LEGEND_ITEM_WIDTH
        yield f'<rect x="{x}" y="{chart_height - 20}" width="12" height="12" fill="{colour}"/>'
        yield _text(x + 16, chart_height - 10, name)


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def _panel(year: Year, index: int) -> Iterator[str]:
    """Yields the SVG elements of one relay's panel. Later areas are painted over earlier ones."""
    relay = year.relays[index]
    width = len(year.nights) * _DAY_WIDTH
    yield f'<g font-size="13" font-weight="bold">{_text(0, -9, title(year, index))}</g>'
    yield f'<rect width="{width}" height="{_PANEL_HEIGHT}" fill="{_DAYLIGHT}"/>'
    if year.kind is ScheduleKind.LIGHT:
        windows = [moment.window for moment in relay.moments if moment.window and not moment.overruled]
        yield _area(year, _DARK, ([night.darkness] if night.darkness else [] for night in year.nights))
        yield _area(year, _WASTED, (relay.on_during(night.whole) for night in year.nights))
        yield _area(year, _LIT, (relay.on_during(night.darkness) for night in year.nights))
        yield f'<g opacity="0.55">{_area(year, _SENSOR, (windows for _ in year.nights))}</g>'
    else:
        yield _area(year, _LIT, (relay.on_during(night.whole) for night in year.nights))
    yield from _axes(year, width)


def _axes(year: Year, width: int) -> Iterator[str]:
    """Yields a panel's labels for hours and months, and its grid lines."""
    grid = ""
    for hour in range(0, 25, 3):
        grid += f"M0 {hour * _HOUR_HEIGHT}h{width}"
        yield _text(-5, hour * _HOUR_HEIGHT + 4, f"{(hour + 12) % 24:02}:00", "end")
    for number, night in enumerate(year.nights):
        if night.date.day == 1:
            grid += f"M{number * _DAY_WIDTH} 0v{_PANEL_HEIGHT}"
        elif night.date.day == 16:
            yield _text(number * _DAY_WIDTH, _PANEL_HEIGHT + 14, f"{night.date:%b}", "middle")
    yield f'<path d="{grid}" stroke="#888" stroke-opacity="0.4" fill="none"/>'


def _area(year: Year, colour: str, spans_by_night: Iterable[list[Span]]) -> str:
    """Returns an SVG path with a bar in each night's column for each of its spans that overlaps that night."""

    def y(night: Night, moment: datetime) -> float:
        """Returns a moment's height by the clock on the wall, so that a fixed time is a straight line."""
        zone = year.place.zone
        since_noon = moment.astimezone(zone) - datetime.combine(night.date, time(12), zone)
        return min(max(since_noon / timedelta(hours=1), 0), 24) * _HOUR_HEIGHT

    bars = []
    for number, (night, spans) in enumerate(zip(year.nights, spans_by_night, strict=True)):
        x = number * _DAY_WIDTH
        night_begins, night_ends = night.whole
        for begins, ends in spans:
            if begins < night_ends and ends > night_begins:
                bars.append(f"M{x} {y(night, begins):.1f}h{_DAY_WIDTH}V{y(night, ends):.1f}h-{_DAY_WIDTH}z")
    return f'<path d="{"".join(bars)}" fill="{colour}" shape-rendering="crispEdges"/>'


def sketch(year: Year, index: int) -> Iterator[str]:
    """Yields one relay's chart as lines for a terminal: one for each month, with a character for each half hour."""
    relay = year.relays[index]
    is_light = year.kind is ScheduleKind.LIGHT
    yield title(year, index)
    hour_labels = "".join(f"{(hour + 12) % 24:02}    " for hour in range(0, 25, 3))
    dark_heading = "   dark" if is_light else ""
    yield f"     {hour_labels}hours{dark_heading}"
    for month in range(1, 13):
        nights = [night for night in year.nights if night.date.month == month]
        cells = "".join(_sketch_character(year, relay, nights, step) for step in range(_SKETCH_WIDTH))
        hours_on = relay.hours_on(whole_span(nights))
        line = f"{nights[0].date:%b} |{cells}|{hours_on:10.0f}"
        if is_light:
            hours_dark = sum(map(relay.dark_minutes, nights)) / 60
            line += f"{hours_dark:7.0f}"
        yield line


SKETCH_LEGEND = "# on in every night of the month, + in some, . off in the dark, ! on with the sun up in most"


def _sketch_character(year: Year, relay: Relay, nights: list[Night], step: int) -> str:
    """Returns the character of SKETCH_LEGEND for one month's nights, `step` half hours after noon."""
    lit_count = 0
    dark_count = 0
    for night in nights:
        at = datetime.combine(night.date, time(12), year.place.zone) + (step + 0.5) * _SKETCH_STEP
        if relay.is_on_at(at):
            lit_count += 1
        if night.darkness:
            dusk, dawn = night.darkness
            if dusk <= at < dawn:
                dark_count += 1
    is_light = year.kind is ScheduleKind.LIGHT
    if is_light and lit_count - dark_count > len(nights) / 2:
        return "!"
    if lit_count == len(nights):
        return "#"
    if lit_count:
        return "+"
    return "." if is_light and dark_count else " "
