"""Burning hours by device and relay, and their export."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from starlette.responses import Response

from osgp_ws.console.shared import device_filters, exports
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.devices import device_search
from osgp_ws.imports.csv_export import CsvExport, CsvRow
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.reports import burning
from osgp_ws.reports.burning import BurningHours
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import KeysetPage

_HEADER = ("device", "alias", "relay", "since", "until", "on_hours", "off_hours", "unknown_hours")


class _Period(NamedTuple):
    # "since" and "until" as the form shows them.
    typed: dict[str, str]
    since: Millis
    until: Millis


def _preset_periods(today: date) -> dict[str, dict[str, str]]:
    """Returns the periods that the page has a link for, each as values of the form's "since" and "until"."""
    this_month = today.replace(day=1)
    next_month = (this_month + timedelta(days=31)).replace(day=1)
    last_month = (this_month - timedelta(days=1)).replace(day=1)
    days = {
        "Last 7 days": (today - timedelta(days=7), today),
        "This month": (this_month, next_month),
        "Last month": (last_month, this_month),
    }
    return {
        name: {"since": f"{since}T00:00", "until": f"{until}T00:00"} for name, (since, until) in days.items()
    }


def _read_period(view: PageView) -> _Period:
    """Returns the query's period, the last 7 days by default. It ends now at the latest: the future is no gap."""
    default = _preset_periods(view.today)["Last 7 days"]
    typed = {name: text or default[name] for name, text in view.filters("since", "until").items()}
    since = clock.parse(typed["since"], view.zone)
    until = clock.parse(typed["until"], view.zone)
    if since >= until:
        raise Problem("the period must end after it begins")
    now = clock.now()
    if since >= now:
        raise Problem("the period has not begun yet")
    return _Period(typed, since, min(until, now))


def _hours_page(
    view: PageView, period: _Period, connection: Connection, scope: Scope, after: str | None
) -> KeysetPage[BurningHours, str]:
    """Returns the burning hours of each light relay, for one page of the devices that the query selects."""
    page = device_search.device_page(
        connection, scope, device_filters.read_filter(view), device_filters.PAGE_SIZE, after
    )
    devices = [entry.device for entry in page.items]
    kept_days = view.settings.keep_events_days
    hours = burning.burning_hours(connection, devices, period.since, period.until, kept_days)
    return KeysetPage(hours, page.next_cursor)


async def table(view: PageView) -> Response:
    """Shows the burning hours in the query's period, for a page of the selected devices."""
    period = _read_period(view)
    page = await view.read(partial(_hours_page, view, period), view.query.get("after"))
    form = await device_filters.filter_form(view)
    form["filters"] |= period.typed
    return await view.page(
        "hours",
        rows=page.items,
        after=page.next_cursor,
        since=period.since,
        until=period.until,
        periods=_preset_periods(view.today),
        **form,
    )


async def export(view: PageView) -> Response:
    """Downloads the burning hours in the query's period, for all selected devices, as CSV."""
    period = _read_period(view)
    since = clock.iso(period.since)
    until = clock.iso(period.until)

    def csv_rows(hours: BurningHours) -> Iterator[CsvRow]:
        on_off_unknown = [f"{time / clock.HOUR:.3f}" for time in hours.times]
        yield [hours.device.identification, hours.device.alias, hours.relay, since, until, *on_off_unknown]

    read_page = partial(_hours_page, view, period)
    return await exports.download(view, "burning hours", CsvExport(_HEADER, read_page, csv_rows))
