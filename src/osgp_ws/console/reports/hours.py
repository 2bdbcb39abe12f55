"""Burning hours by device and relay, and their export."""

from collections.abc import AsyncIterator
from datetime import date, timedelta

from starlette.responses import Response

from osgp_ws.console.shared import device_filters, exports
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.reports import burning
from osgp_ws.reports.burning import Burning

_HEADER = ("device", "alias", "relay", "since", "until", "on_hours", "off_hours", "unknown_hours")


def _periods(today: date) -> dict[str, dict[str, str]]:
    first = today.replace(day=1)
    days = {
        "Last 7 days": (today - timedelta(days=7), today),
        "This month": (first, (first + timedelta(days=31)).replace(day=1)),
        "Last month": ((first - timedelta(days=1)).replace(day=1), first),
    }
    return {
        name: {"since": f"{since}T00:00", "until": f"{until}T00:00"} for name, (since, until) in days.items()
    }


def _period(view: PageView) -> tuple[dict[str, str], Millis, Millis]:
    """As it was typed, and as it is counted: what is still to come is no gap."""
    default = _periods(view.today)["Last 7 days"]
    texts = {name: text or default[name] for name, text in view.filters("since", "until").items()}
    since, until = (clock.parse(text, view.zone) for text in texts.values())
    if since >= until:
        raise Problem("the period must end after it begins")
    now = clock.now()
    if since >= now:
        raise Problem("the period has not begun yet")
    return texts, since, min(until, now)


async def _some(
    view: PageView, since: Millis, until: Millis, after: str | None
) -> tuple[list[Burning], str | None]:
    found, after = await device_filters.some(view, after)
    days = view.backend.settings.keep_events_days
    return await view.store.read(burning.of_devices, [one.device for one in found], since, until, days), after


async def table(view: PageView) -> Response:
    texts, since, until = _period(view)
    found, after = await _some(view, since, until, view.query.get("after"))
    form = await device_filters.filter_form(view)
    form["filters"] |= texts
    return await view.page(
        "hours", found=found, after=after, since=since, until=until, periods=_periods(view.today), **form
    )


async def export(view: PageView) -> Response:
    _, since, until = _period(view)
    period = [clock.iso(since), clock.iso(until)]

    async def batches() -> AsyncIterator[exports.Rows]:
        after = None
        while True:
            found, after = await _some(view, since, until, after)
            yield [
                [one.device.identification, one.device.alias, one.relay, *period]
                + [f"{time / clock.HOUR:.3f}" for time in one.times]
                for one in found
            ]
            if after is None:
                return

    return await exports.download(view, "burning hours", _HEADER, batches())
