"""Many towns of one size, written straight into the database, with some of all that the console lists."""

from sqlalchemy import text

from osgp_ws.model import clock

# By name and by age, all of its rows come after those of every other town: the worst case for a scan.
TOWN = "zz-town"
PAGES = {
    "Overview": [""],
    "The map's data": ["map.json"],
    "Alarms": ["alarms", "alarms?closed=on"],
    "Devices": ["devices", "devices?q=avenue"],
    "A device": [f"device?id={TOWN}-100007"],
    "Events": ["events", "events?type=LIGHT_EVENTS_LIGHT_ON"],
    "Burning hours": ["hours"],
    "Requests": ["requests", "requests?state=failed", "requests?state=failed&operation=GetConfiguration"],
    "Rollouts": ["rollouts"],
    "Drift": ["drift", "drift?of=schedules", "drift?of=firmware"],
    "Activity": ["activity"],
}
_EVENTS_EACH, _REQUESTS_EACH = 20, 10
_NUMBERS = """WITH RECURSIVE numbers(n) AS
    (SELECT CAST(0 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {})"""
# `first` is the id of the town's first device, and `end` the time of its last news.
_STATEMENTS = (
    """{each_device} INSERT INTO device (id, identification, alias, protocol, device_type, is_activated, in_maintenance,
        device_lifecycle_status, registrations, has_schedule, manufacturer_uses_prefix, has_been_in_contact, created_at,
        modified_at, visit_at, heard_at, gps_latitude, gps_longitude, lights_on, lights_expected)
    SELECT {first} + n, '{name}-' || (100000 + n), 'Linden Avenue ' || n, 'oslp', 'SSLD', TRUE, FALSE, 'IN_USE', 1,
        TRUE, FALSE, TRUE, {end}, {end}, {end}, {end}, 52 + n / 40 * 0.001, 5.5 + n % 40 * 0.0016, n % 9 > 0, TRUE
    FROM numbers""",
    """{each_device} INSERT INTO device_right (device_id, organisation_id, function_group)
    SELECT {first} + n, {id}, 'OWNER' FROM numbers""",
    """{each_device} INSERT INTO alarm (device_id, kind, detail, since, last_at, opened_at, closed_at, ended_at)
    SELECT {first} + n, 'power_lost', 'mains lost', {end}, {end}, {end}, CASE WHEN n % 10 > 0 THEN {end} END,
        CASE WHEN n % 10 > 0 THEN {end} END FROM numbers""",
    """{each_device} INSERT INTO drift (device_id, protocol, asked, asked_at, status)
    SELECT {first} + n, 'oslp', '{{}}', {end}, CASE WHEN n % 10 = 0 THEN 'drifted' ELSE 'matching' END FROM numbers""",
    """{each_event} INSERT INTO event (device_id, at, received_at, type, description, relay_index, fingerprint)
    SELECT {first} + n % {devices}, {end} - n / {devices} * 43200000, {end}, CASE WHEN n / {devices} % 2 = 0
        THEN 'LIGHT_EVENTS_LIGHT_ON' ELSE 'LIGHT_EVENTS_LIGHT_OFF' END, 'sun', 0, CAST(CAST(n AS TEXT) AS {blob})
    FROM numbers""",
    """{each_request} INSERT INTO request (correlation_uid, organisation_id, device_id, protocol, operation, state,
        is_head, priority, attempts, maybe_sent, stamp, accepted_at, due_at, expires_at, finished_at, user_name,
        application, payload)
    SELECT '{name}|||' || n, {id}, {first} + n % {devices}, 'oslp',
        CASE WHEN n % 3 = 0 THEN 'GetConfiguration' ELSE 'SetConfiguration' END,
        CASE WHEN n % 20 = 0 THEN 'failed' ELSE 'succeeded' END, FALSE, 4, 1, FALSE, {end} - n, {end} - n, {end} - n,
        {end}, {end}, 'planner', 'bench', '{{}}' FROM numbers""",
    """{each_minute} INSERT INTO tally
    SELECT {minute} - n * 60000, {id}, 'SetConfiguration', 'succeeded', '', '', 3, 10, 800 FROM numbers""",
    """{each_device} INSERT INTO activity (id, at, operator, action, subject, origin)
    SELECT {first} + n, {end}, 'ada', 'added device', '{name}-' || (100000 + n), '127.0.0.1' FROM numbers""",
    "{each_device} INSERT INTO activity_organisation SELECT {first} + n, '{name}' FROM numbers",
)


def fill(site, towns, devices):
    """Gives each of the towns this many devices. Add the accounts first: the ids here begin at 1,000."""
    now = clock.now()
    counts = {
        "device": devices,
        "event": devices * _EVENTS_EACH,
        "request": devices * _REQUESTS_EACH,
        "minute": 120,
    }
    common = {f"each_{kind}": _NUMBERS.format(count) for kind, count in counts.items()} | {
        "devices": devices,
        "minute": now - now % clock.MINUTE,
        "blob": "BLOB" if site.database.file else "BYTEA",
    }
    for number in range(towns):
        name = site.add_organisation(f"town-{number}") if number else TOWN
        with site.database.transaction(is_maintenance=True) as transaction:
            own = {
                "name": name,
                "id": transaction.connection.scalar(
                    text(f"SELECT id FROM organisation WHERE identification = '{name}'")
                ),
                "first": 1000 + number * devices,
                "end": now - (clock.MINUTE if number else 2 * clock.DAY),
            }
            for statement in _STATEMENTS:
                transaction.execute(text(statement.format(**common, **own)))
    if not site.database.file:
        site.query(lambda connection: connection.execute(text("VACUUM ANALYZE")))
