"""The first page, and the record of who did what."""

from collections import Counter
from datetime import datetime
from typing import Any

from starlette.responses import Response

from osgp_ws.alarms import queries, subscriptions
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.housekeeping import abandoned_jobs
from osgp_ws.model import clock
from osgp_ws.model.queue.states import State
from osgp_ws.reports import lights, statistics
from osgp_ws.reports.statistics import Tally
from osgp_ws.requests import request_search
from osgp_ws.schedules.sun import DAY, Place
from osgp_ws.settings import Settings
from osgp_ws.store.accounts.activity import newest
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.queue import leases
from osgp_ws.store.queue.counting import BUCKETS

COUNT_CAP = 10_000
_MINUTES = 60
_ACTIVITIES_PER_PAGE = 100


async def overview(view: PageView) -> Response:
    lighting = await view.store.read(_lighting, view.backend.settings)
    return await view.page("overview", **lighting, **await view.store.read(_figures))


def _lighting(connection: Connection, settings: Settings) -> dict[str, Any]:
    census = lights.census(connection)
    position = census.centre or (settings.default_latitude, settings.default_longitude)
    sun = next_twilight(Place(*position, settings.device_time_zone), datetime.now(settings.device_time_zone))
    return {"lights": census.counts, "alarms": queries.counts(connection), "sun": sun}


def next_twilight(place: Place, now: datetime) -> tuple[clock.Millis, str] | None:
    days = [now.date() + n * DAY for n in (-1, 0, 1)]
    moments = [one for day in days for one in ((place.sunrise(day), "Dawn"), (place.sunset(day), "Dusk"))]
    return min(((clock.to_millis(at), name) for at, name in moments if at and at > now), default=None)


def _figures(connection: Connection) -> dict[str, Any]:
    first_minute = clock.now() // clock.MINUTE * clock.MINUTE - (_MINUTES - 1) * clock.MINUTE
    tallies = statistics.since(connection, first_minute)
    finished = Counter[tuple[int, str]]()
    causes = Counter[tuple[str, str]]()
    for one in tallies:
        finished[one.minute, one.state] += one.count
        if one.state == State.FAILED:
            causes[one.cause, one.failure] += one.count
    minutes = range(first_minute, first_minute + _MINUTES * clock.MINUTE, clock.MINUTE)
    bars = [(minute, finished[minute, State.SUCCEEDED], finished[minute, State.FAILED]) for minute in minutes]
    return {
        "counts": statistics.requests_by_state(connection, COUNT_CAP),
        "cap": COUNT_CAP,
        "bars": bars,
        "scale": _round_up(max(good + bad for _, good, bad in bars)),
        "latency": _latency([one for one in tallies if one.state == State.SUCCEEDED]),
        "causes": causes.most_common(5),
        "troubled": subscriptions.troubled(connection),
        "oldest": request_search.oldest_waiting(connection),
        "dispatchers": leases.dispatchers(connection),
    }


def _round_up(highest: int) -> int:
    """To an even, round number, so that the axis has a tidy middle."""
    unit: int = 10 ** (len(str(highest)) - 1)
    return next(step * unit for step in (2, 4, 6, 8, 10) if step * unit >= highest)


def _latency(tallies: list[Tally]) -> dict[str, str]:
    counts = [sum(one.count for one in tallies if one.bucket <= n) for n in range(len(BUCKETS) + 1)]
    if not counts[-1]:
        return {}
    labels = [
        *(f"within {wording.duration(bound)}" for bound in BUCKETS),
        f"over {wording.duration(BUCKETS[-1])}",
    ]
    shares = {"Half": 0.5, "95%": 0.95, "99%": 0.99}
    return {"Mean": wording.duration(sum(one.millis for one in tallies) // counts[-1])} | {
        name: next(label for label, count in zip(labels, counts, strict=True) if count >= share * counts[-1])
        for name, share in shares.items()
    }


async def activity(view: PageView) -> Response:
    found = await view.store.read(newest, _ACTIVITIES_PER_PAGE, view.query_number("before"))
    under_way = await view.store.read(abandoned_jobs.so_far)
    return await view.page(
        "activity", activities=found, under_way=under_way, has_older=len(found) == _ACTIVITIES_PER_PAGE
    )
