"""The queues of notifications: what a claim costs, and what is dropped."""

from collections import Counter

import pytest
from sqlalchemy import select, text
from structlog.testing import capture_logs

from osgp_ws.model import clock
from osgp_ws.operations.services import APPLICATIONS
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import is_sqlite
from osgp_ws.store.queue import notifications
from osgp_ws.store.tables.queue import notification

GENERAL, LIGHTING = "http://127.0.0.1:1/general", "http://127.0.0.1:1/lighting"
SCHEDULE = {"type": "SET_LIGHT_SCHEDULE", "receiver": "lighting_notification_url"}
NO_REMINDERS = dict.fromkeys(APPLICATIONS, ())
ROWS_READ = text(
    "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relname LIKE 'notification%'"
)


@pytest.fixture
def town(new_site, database):
    site = new_site(database)
    site.add_organisation("Town", notification_url=GENERAL, lighting_notification_url=LIGHTING)
    site.town_id = site.query(organisations.get, "Town").id
    site.device_id = site.device(site.add_record()).id
    return site


def add(site, count, created_at=1, **values):
    row = {"organisation_id": site.town_id, "device_id": site.device_id, "type": "DEVICE_UPDATED"}
    row |= {"deliveries": 0, "created_at": created_at, "due_at": created_at} | values
    site.write(lambda transaction: transaction.execute(notification.insert(), [row] * count))


def claim(transaction, busy):
    return notifications.claim(transaction, busy, 8, clock.HOUR, NO_REMINDERS)[0]


def claim_and_count_work(transaction, busy):
    """The database's own count: SQLite's steps, or the rows and index entries that PostgreSQL has read."""
    if not is_sqlite(transaction.connection):
        before = transaction.connection.scalar(ROWS_READ)
        return claim(transaction, busy), transaction.connection.scalar(ROWS_READ) - before
    steps = []
    driver = transaction.connection.connection.driver_connection
    driver.set_progress_handler(lambda: steps.append(1), 1)
    claimed = claim(transaction, busy)
    driver.set_progress_handler(None, 1)
    return claimed, len(steps)


@pytest.mark.slow
def test_a_claim_costs_no_more_for_the_backlog_of_a_receiver_that_hangs(town):
    add(town, 8)
    busy = Counter(one.destination for one in town.write(claim, {}))
    work = []
    for more in (2000, 18_000):
        add(town, more)
        add(town, 1, created_at=2, **SCHEDULE)
        town.write(lambda transaction: transaction.execute(text("ANALYZE notification")))
        claimed, steps = town.write(claim_and_count_work, busy)
        assert [one.receiver.url for one in claimed] == [LIGHTING]
        work.append(steps)
    assert 0 < work[1] < work[0] + 200


def test_queues_that_lead_to_one_url_share_its_connections_oldest_first(town):
    town.cli("org", "update", "Town", "--lighting-notification-url", "")
    add(town, 8, created_at=2)
    add(town, 3, **SCHEDULE)
    claimed = town.write(claim, {})
    assert {one.receiver.url for one in claimed} == {GENERAL}
    assert [one.notification.notification_type for one in claimed] == [SCHEDULE["type"]] * 3 + [
        "DEVICE_UPDATED"
    ] * 5


def test_only_what_is_overdue_is_dropped_and_in_batches(town):
    add(town, 3, created_at=10)
    add(town, 1, created_at=20, deliveries=1, due_at=90, **SCHEDULE)
    add(town, 1, created_at=5, deliveries=1, due_at=500, message="a reminder for later")
    add(town, 1, created_at=200, message="young")
    with capture_logs() as lines:
        assert [town.write(notifications.purge, 100, 2) for _ in range(3)] == [2, 2, 0]
    left = town.query(lambda connection: set(connection.scalars(select(notification.c.message))))
    assert left == {"a reminder for later", "young"}
    assert [(one["organisation"], one["receiver"], one["count"]) for one in lines] == [
        ("Town", "notification_url", 2),
        ("Town", "notification_url", 1),
        ("Town", "lighting_notification_url", 1),
    ]
