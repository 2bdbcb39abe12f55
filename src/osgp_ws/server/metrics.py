"""/metrics. Every figure is read from the database, so any worker of any node gives the whole installation's."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from osgp_ws.alarms import outbox, queries, subscriptions
from osgp_ws.alarms.certificates import watched
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.reports import statistics
from osgp_ws.requests import request_search
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.queue import counting, leases

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class CallCounter:
    """Counts SOAP calls in memory, and adds them to the database's counters a second later."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._counts: Counter[tuple[str, str]] = Counter()
        self._flushing: asyncio.Task[None] | None = None

    def count(self, operation: str, outcome: str) -> None:
        self._counts[operation, outcome] += 1
        if self._flushing is None:
            self._flushing = asyncio.create_task(self._flush_soon())

    async def _flush_soon(self) -> None:
        await asyncio.sleep(1)
        self._flushing = None
        await self.flush()

    async def flush(self) -> None:
        counts = self._counts
        self._counts = Counter()
        try:
            if counts:
                await self._store.write(counting.add_counts, counting.SOAP_CALLS, counts)
        except StoreUnavailable as outage:
            log.warning("counts of SOAP calls kept for later", cause=str(outage))
            self._counts += counts


def render(connection: Connection) -> bytes:
    collector: Any = SimpleNamespace(collect=lambda: _families(connection))
    return generate_latest(collector)


def _family(kind: Any, name: str, meaning: str, values: dict[Any, Any], *labels: str) -> Any:
    family = kind(f"osgp_ws_{name}", meaning, labels=labels)
    for key, value in sorted(values.items()):
        family.add_metric([str(part) for part in (key if isinstance(key, tuple) else [key])], value)
    return family


def _families(connection: Connection) -> Iterator[Metric]:
    """Reads every metric from the database."""
    counter = partial(_family, CounterMetricFamily)
    gauge = partial(_family, GaugeMetricFamily)
    calls = statistics.counter_values(connection, counting.SOAP_CALLS)
    yield counter("soap_calls", "SOAP calls answered.", calls, "operation", "outcome")
    totals = statistics.totals(connection)
    finished = Counter[tuple[str, str, str]]()
    for total in totals:
        finished[total.operation, total.state, total.failure] += total.count
    labels = ("operation", "state", "failure")
    yield counter("requests_finished", "Requests that reached a final state.", finished, *labels)
    yield _durations(totals)
    counts = statistics.requests_by_state(connection, WHOLE_PLATFORM)
    by_state = {state: count.requests for state, count in counts.items()}
    yield gauge("requests", "Requests in the table.", by_state, "state")
    backlogs = {one.identification: one.backlog for one in organisations.every(connection)}
    yield gauge("backlog", "Unfinished requests.", backlogs, "organisation")
    oldest = request_search.oldest_waiting(connection, WHOLE_PLATFORM)
    waited = max(0, clock.now() - oldest.due_at) / clock.SECOND if oldest else 0
    yield gauge("oldest_waiting_seconds", "How long the oldest queued request has been due.", {(): waited})
    alive = sum(one.is_alive for one in leases.dispatchers(connection))
    yield gauge("dispatchers", "Dispatchers that hold a lease.", {(): alive})
    yield gauge("devices", "Devices.", statistics.devices_by_protocol(connection), "protocol")
    dropped = {
        name: count
        for (name, _), count in statistics.counter_values(connection, counting.DROPPED_EVENTS).items()
    }
    yield counter("events_dropped", "Events past a device's limit.", dropped, "type")
    yield gauge("alarms", "Open alarms.", queries.counts(connection, WHOLE_PLATFORM), "kind")
    yield gauge(
        "alarm_messages_waiting", "Webhooks and mails not yet delivered.", {(): outbox.waiting(connection)}
    )
    states = Counter(working=0, failing=0, stopped=0)
    states.update(one.state for one in subscriptions.every(connection, WHOLE_PLATFORM))
    yield gauge("alarm_subscriptions", "Alarm subscriptions.", states, "state")
    unsent = statistics.notifications_waiting(connection)
    yield gauge("notifications_waiting", "Notifications not yet sent once.", {(): unsent})
    yield _certificates(connection)


def _certificates(connection: Connection) -> Metric:
    """Builds the gauge of when each certificate in use expires."""
    family = GaugeMetricFamily(
        "osgp_ws_certificate_expiry_timestamp_seconds",
        "When a certificate in use expires.",
        labels=["id", "role", "organisation", "subject", "serial"],
    )
    for one in watched.in_use(connection, WHOLE_PLATFORM):
        labels = [str(one.id), str(one.role), one.organisation or "", one.subject, one.serial]
        family.add_metric(labels, one.expires_at / clock.SECOND)
    return family


def _durations(totals: list[statistics.Tally]) -> Metric:
    """Builds the histogram of the time from due to finished, by operation."""
    family = HistogramMetricFamily(
        "osgp_ws_request_duration_seconds", "From due to a final state.", labels=["operation"]
    )
    bounds = [*(str(bound / clock.SECOND) for bound in counting.BUCKETS), "+Inf"]
    for operation in sorted({one.operation for one in totals}):
        own = [one for one in totals if one.operation == operation]
        buckets = [(le, sum(one.count for one in own if one.bucket <= n)) for n, le in enumerate(bounds)]
        family.add_metric([operation], buckets, sum(one.millis for one in own) / clock.SECOND)
    return family
