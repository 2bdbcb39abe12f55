"""The control room's pages on 25,000 devices, with 500,000 and with 5,000,000 events."""

from contextlib import ExitStack

from sqlalchemy import text, update

from benchmarks import console, rigs
from osgp_ws.demo import streets
from osgp_ws.model import clock
from osgp_ws.model.messages.devices import RelayStatus
from osgp_ws.store.tables.fleet import device, event
from tests.support.site import OWNER

DEVICES = 25_000
_NUMBERS = """
WITH RECURSIVE numbers(n) AS (SELECT CAST(0 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {count})
"""
_DEVICES = """
INSERT INTO device (id, identification, alias, protocol, device_type, is_activated, in_maintenance,
    device_lifecycle_status, registrations, has_schedule, manufacturer_uses_prefix, has_been_in_contact, created_at,
    modified_at, visit_at, heard_at, gps_latitude, gps_longitude, lights_on, lights_expected)
SELECT n + 1, 'lamp-' || (100000 + n), 'Linden Avenue ' || n, 'oslp', 'SSLD', TRUE, FALSE, 'IN_USE', 1, TRUE, FALSE,
    TRUE, {now}, {now}, {now}, {now}, 52 + n / 160 * 0.001, 5.5 + n % 160 * 0.0016, n % 9 > 0, TRUE FROM numbers
"""
_RIGHTS = (
    "INSERT INTO device_right (device_id, organisation_id, function_group) SELECT id, 1, 'OWNER' FROM device"
)
# Each device switches twice a day, and the oldest come first. One event in 10,007 is of a rare type.
_EVENTS = """
, made AS (SELECT n, ({count} - 1 - n) / {devices} AS age FROM numbers)
INSERT INTO event (device_id, at, received_at, type, description, relay_index, fingerprint)
SELECT 1 + n % {devices}, {now} - (age + 1) * 43200000 + n % {devices}, {now} - age * 43200000,
    CASE WHEN n % 10007 = 0 THEN 'MONITOR_DOOR_OPENED' WHEN age % 2 = 0 THEN 'LIGHT_EVENTS_LIGHT_ON'
    ELSE 'LIGHT_EVENTS_LIGHT_OFF' END, 'sun', 0, CAST(CAST(age AS TEXT) AS {blob}) FROM made
"""
_ALARMS = """
INSERT INTO alarm (device_id, kind, detail, since, last_at, opened_at)
SELECT id, 'power_lost', 'mains lost', heard_at, heard_at, heard_at FROM device WHERE id % 100 {test} 0
"""
_LATELY = clock.iso(clock.now() - 3 * clock.DAY)
_WITH_ALARMS = {
    "Overview": [""],
    "The map's data": ["map.json", f"map.json?q=avenue&organisation={OWNER}"],
    "Alarms": ["alarms", f"alarms?kind=power_lost&organisation={OWNER}"],
}
_WITH_EVENTS = {
    "Events": [
        "events",
        f"events?type=MONITOR_DOOR_OPENED&until={_LATELY}",
        "events?type=LIGHT_EVENTS_LIGHT_ON",
        "events?organisation=Nobody",
        f"events?until={_LATELY}",
        "events?device=lamp-100007",
        f"events?device=lamp-100007&since={_LATELY}",
    ],
    "A device": ["device?id=lamp-100007"],
    "A week's burning hours of 50 devices": ["hours"],
}


def _run(site, *statements):
    with site.database.transaction(is_maintenance=True) as transaction:
        for statement in statements:
            transaction.execute(text(statement))
    if not site.database.file:
        site.query(lambda connection: connection.execute(text("VACUUM ANALYZE")))


def fill(site, devices, events):
    now, blob = clock.now(), "BLOB" if site.database.file else "BYTEA"
    site.add_organisation("Nobody")
    _run(site, (_NUMBERS + _DEVICES).format(count=devices, now=now), _RIGHTS, _ALARMS.format(test="="))
    switched = {"last_switching_event_state": True, "last_switching_event_time": clock.to_datetime(now)}
    alike = {
        "light_schedule": streets.SCHEDULES["lamp-01"],
        "light_schedule_at": 0,
        "relay_statuses": [RelayStatus(index=n, **switched) for n in (2, 3)],
    }
    with site.database.transaction(is_maintenance=True) as transaction:
        transaction.execute(update(device).values(alike))
        for index in event.indexes:
            index.drop(transaction.connection)
        filling = (_NUMBERS + _EVENTS).format(count=events, devices=devices, now=now, blob=blob)
        transaction.execute(text(filling))
        for index in event.indexes:
            index.create(transaction.connection)
    _run(site)


async def measure(bench, postgres):
    with ExitStack() as stack:
        sites = [rigs.installation(stack, postgres) for _ in range(2)]
        for site, events in zip(sites, (500_000, 5_000_000), strict=True):
            fill(site, bench.size(DEVICES), bench.size(events))
            # With no dispatcher, which would judge the lights anew.
            site.serve(role="web")
        sessions = list(map(console.logged_in, sites))
        for name, pages in (_WITH_ALARMS | _WITH_EVENTS).items():
            yield name, console.worst(console.medians(bench, sessions, pages).values())
        for site in sites:
            _run(site, _ALARMS.format(test="<>"))
        for name, pages in _WITH_ALARMS.items():
            yield (
                f"{name}, with an alarm on every device",
                console.worst(console.medians(bench, sessions, pages).values()),
            )
