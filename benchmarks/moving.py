"""`gxf import` of 100,000 devices, with 5 million events and with a tenth of them; and the catching up."""

from contextlib import ExitStack

from sqlalchemy import text

from benchmarks import rigs
from benchmarks.commands import run_command
from osgp_ws.model.fleet import keys
from tests.support.gxf import Gxf

DEVICES = 100_000
_FLEET = """
INSERT INTO organisation (organisation_identification, name) VALUES ('Town', 'Town'), ('Fitter', 'Fitter');
INSERT INTO device (id, device_identification, device_type, alias, protocol_info_id, network_address, container_city,
    container_street, gps_latitude, gps_longitude, last_successful_connection_timestamp)
SELECT n, 'lamp-' || n, 'SSLD', 'Cabinet ' || n, 14, '127.0.0.1', 'Town', 'Street ' || n / 50, '52.1', '5.9',
    '2024-01-01' FROM generate_series(1, {devices}) n;
INSERT INTO ssld (id) SELECT id FROM device;
INSERT INTO device_authorization (device, organisation, function_group)
    SELECT id, n, n - 1 FROM device, generate_series(1, 2) n;
INSERT INTO device_output_setting SELECT id, n, n, 0 FROM device, generate_series(1, 3) n;
INSERT INTO relay_status (device_id, index, last_known_state, last_known_state_time)
    SELECT id, n, true, '2024-01-01' FROM device, generate_series(1, 3) n;
INSERT INTO ean (device, code) SELECT id, 871000000000000000 + id FROM device
"""
_KEYS = """INSERT INTO oslp_device (device_identification, device_uid, sequence_number, public_key)
SELECT 'lamp-' || n, lpad(n::text, 16, 'A'), n / 2, %s FROM generate_series(1, {devices}) n"""
# Each device in turn, one a second.
_EVENTS = """INSERT INTO event (device_identification, date_time, event, index, description)
SELECT 'lamp-' || 1 + mod(n, {devices}), timestamp '2024-01-01' + n * interval '1 s', 8 + mod(n / {devices}, 2), 2,
    'schedule' FROM generate_series(%s::int, %s::int) n"""


async def measure(bench):
    gxf, made, devices = Gxf(bench.postgres), 0, bench.size(DEVICES)
    add_events = _EVENTS.format(devices=devices)
    gxf.run(_FLEET.format(devices=devices))
    gxf.run(_KEYS.format(devices=devices), [keys.public_text(keys.generate().public_key())], on="oslp")
    with ExitStack() as stack:
        for events in map(bench.size, (500_000, 5_000_000)):
            gxf.run(add_events, [made + 1, made := events])
            gxf.run("VACUUM ANALYZE")
            yield f"With {events:,} events", _run(gxf, site := rigs.installation(stack), made)
        gxf.run(add_events, [made + 1, made := made + 1000])
        gxf.run("UPDATE oslp_device SET sequence_number = sequence_number + 1 WHERE id <= 1000", on="oslp")
        yield "Then catching up with 1,000 changed devices and 1,000 new events", _run(gxf, site, made)


def _run(gxf, site, events):
    seconds, peak, _ = run_command(site, *gxf.command(site.folder))
    assert site.query(lambda connection: connection.scalar(text("SELECT count(*) FROM event"))) == events
    return {"Takes": f"{seconds:.0f} s", "Peak memory": f"{peak:.0f} MB"}
