"""The first page: the lights, the alarms, expiring certificates, and the requests of the last hour."""

from bisect import bisect_left
from collections import Counter
from datetime import datetime
from typing import Any, NamedTuple

from starlette.responses import Response

from osgp_ws.alarms import queries, subscriptions
from osgp_ws.alarms.certificates import watched
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.queue.states import State
from osgp_ws.reports import lights, statistics
from osgp_ws.reports.statistics import Tally
from osgp_ws.requests import request_search
from osgp_ws.schedules.sun import DAY, Place
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.queue import leases
from osgp_ws.store.queue.counting import BUCKETS

COUNT_CAP = 10_000
_CHART_MINUTES = 60


class Twilight(NamedTuple):
    at: clock.Millis
    # "Dawn" or "Dusk".
    name: str


class _MinuteBar(NamedTuple):
    minute: clock.Millis
    succeeded: int
    failed: int


async def overview(view: PageView) -> Response:
    lighting = await view.read(_lighting_figures, view.settings)
    requests = await view.read(_request_figures)
    expiring = await view.read(watched.expiring)
    return await view.page("overview", expiring=expiring, **lighting, **requests)


def _lighting_figures(connection: Connection, scope: Scope, settings: Settings) -> dict[str, Any]:
    """Returns the counts of lights and of open alarms, and the next dawn or dusk at the fleet's centre."""
    light_counts = lights.count_lights(connection, scope)
    latitude, longitude = light_counts.centre or (settings.default_latitude, settings.default_longitude)
    zone = settings.device_time_zone
    twilight = next_twilight(Place(latitude, longitude, zone), datetime.now(zone))
    return {"lights": light_counts.counts, "alarms": queries.counts(connection, scope), "twilight": twilight}


def next_twilight(place: Place, now: datetime) -> Twilight | None:
    """Returns the next sunrise or sunset, or None if there is none up to tomorrow, as near the poles."""
    coming = []
    for day in (now.date() - DAY, now.date(), now.date() + DAY):
        for at, name in ((place.sunrise(day), "Dawn"), (place.sunset(day), "Dusk")):
            if at and at > now:
                coming.append(Twilight(clock.to_millis(at), name))
    return min(coming, default=None)


def _request_figures(connection: Connection, scope: Scope) -> dict[str, Any]:
    """Returns the figures on requests, mostly of the last hour, and the health of dispatchers and subscriptions."""
    this_minute = clock.now() // clock.MINUTE * clock.MINUTE
    first_minute = this_minute - (_CHART_MINUTES - 1) * clock.MINUTE
    tallies = statistics.tallies_between(connection, scope, first_minute, this_minute)
    bars = _minute_bars(tallies, first_minute)
    dispatchers = leases.dispatchers(connection)
    return {
        "counts": statistics.requests_by_state(connection, scope, COUNT_CAP),
        "bars": bars,
        "scale": _round_up(max(bar.succeeded + bar.failed for bar in bars)),
        "latency": _latency([tally for tally in tallies if tally.state == State.SUCCEEDED]),
        "causes": _failure_causes(tallies).most_common(5),
        "troubled": subscriptions.troubled(connection, scope),
        "oldest": request_search.oldest_waiting(connection, scope),
        # Their names tell of the platform's hosts.
        "dispatchers": [] if scope.is_confined else dispatchers,
        "has_dispatcher": any(dispatcher.is_alive for dispatcher in dispatchers),
    }


def _minute_bars(tallies: list[Tally], first_minute: clock.Millis) -> list[_MinuteBar]:
    """Returns how many requests succeeded and failed in each minute of the chart."""
    finished = Counter[tuple[int, str]]()
    for tally in tallies:
        finished[tally.minute, tally.state] += tally.count
    minutes = range(first_minute, first_minute + _CHART_MINUTES * clock.MINUTE, clock.MINUTE)
    return [
        _MinuteBar(minute, finished[minute, State.SUCCEEDED], finished[minute, State.FAILED])
        for minute in minutes
    ]


def _failure_causes(tallies: list[Tally]) -> Counter[tuple[str, str]]:
    """Counts the failed requests by their cause and kind of failure."""
    causes = Counter[tuple[str, str]]()
    for tally in tallies:
        if tally.state == State.FAILED:
            causes[tally.cause, tally.failure] += tally.count
    return causes


def _round_up(highest: int) -> int:
    """Rounds up to 2, 4, 6, 8 or 10 times a power of ten, so that the axis has a tidy middle."""
    unit: int = 10 ** (len(str(highest)) - 1)
    return next(step * unit for step in (2, 4, 6, 8, 10) if step * unit >= highest)


def _latency(tallies: list[Tally]) -> dict[str, str]:
    """Returns, in words, the requests' mean duration, and the bound within which half, 95% and 99% finished."""
    # The last bucket is for those that took longer than every bound.
    labels = [f"within {wording.duration(bound)}" for bound in BUCKETS]
    labels.append(f"over {wording.duration(BUCKETS[-1])}")
    cumulative = [
        sum(tally.count for tally in tallies if tally.bucket <= bucket) for bucket in range(len(labels))
    ]
    total = cumulative[-1]
    if not total:
        return {}
    latency = {"Mean": wording.duration(sum(tally.millis for tally in tallies) // total)}
    for name, share in (("Half", 0.5), ("95%", 0.95), ("99%", 0.99)):
        bucket = bisect_left(cumulative, share * total)
        latency[name] = labels[bucket]
    return latency
