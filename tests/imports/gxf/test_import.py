"""A mixed fleet with all that GXF allows. No server dials here: the addresses are only data."""

import csv
import re

import psycopg
import pytest
from sqlalchemy import text

from osgp_ws.firmware.catalogue import files
from osgp_ws.imports.gxf import events
from osgp_ws.imports.storing import gxf_batches, staged_imports
from osgp_ws.model.fleet import keys
from tests.support.gxf import PASSWORD
from tests.support.postgres import free_port
from tests.support.site import OWNER
from tests.support.soap import listed

KEY = keys.public_text(keys.generate().public_key())
MIXED = f"""
INSERT INTO organisation (id, organisation_identification, name, prefix, enabled, domains) VALUES
    (2, 'Fitter', 'A Fitter', 'FITTR', false, 'TARIFF_SWITCHING;'), (3, 'No|name', 'Odd', NULL, true, '');
INSERT INTO manufacturer VALUES (1, 'KAIF', 'Kaifa', true), (2, 'kaif', 'Twin', false);
INSERT INTO device_model (id, manufacturer_id, model_code, description) VALUES (1, 1, 'AS 101', 'Cabinet');
INSERT INTO firmware_file (id, identification, filename, description, active, push_to_new_devices, file) VALUES
    (1, 'a1', 'one.bin', 'Replaced', false, false, NULL), (2, 'b2', 'one.bin', 'Second', true, true, NULL),
    (3, 'c3', 'lost.bin', 'Lost', true, false, NULL), (4, 'd4', '../up', '', true, false, NULL),
    (5, 'e5', 'inside.bin', '', true, false, lo_from_bytea(5005, 'large')),
    (6, 'f6', 'shut.bin', '', true, false, lo_from_bytea(0, 'private'));
GRANT SELECT ON LARGE OBJECT 5005 TO PUBLIC;
INSERT INTO device_model_firmware_file SELECT 1, generate_series(1, 6);
INSERT INTO firmware_file_firmware_module VALUES (1, 1, 'F1'), (1, 2, 'S1'), (2, 1, 'F2');
INSERT INTO device VALUES (10, '2019-01-01', '2020-01-01', 3, 'lamp', 'SSLD', 'Café <1>', true, true, 'IN_USE', 14, 1,
    NULL, '127.0.0.9', '2020-02-03 04:05:06.789', 'Arnhem', 'Mill Lane', 'Gelder', '6811AA', 12, 'b', '51.985', '5.9',
    'M1', 3, 7, 8, '2024-05-06 07:08:09');
INSERT INTO device (id, device_identification, device_type, protocol_info_id, gps_latitude, alias,
    technical_installation_date) VALUES
    (11, 'cabinet', 'SSLD', 4, NULL, NULL, NULL), (12, 'sensor', NULL, 4, NULL, NULL, NULL),
    (13, 'meter', 'SMART_METER_E', 5, NULL, NULL, NULL), (14, 'pump', 'RTU', 4, NULL, NULL, NULL),
    (15, '=odd', 'PSLD', 14, '512.3', 'Kept', 'infinity'), (16, 'boxed', NULL, NULL, NULL, NULL, NULL),
    (17, 'two words', 'SSLD', 14, NULL, NULL, NULL);
INSERT INTO ssld VALUES (10, true, true, 12), (11, true, false, NULL), (15, true, false, NULL),
    (16, false, false, NULL), (17, false, false, NULL);
INSERT INTO light_measurement_device VALUES (12, 'Roof', 'N-01', '#c9eec9', 2, '2024-01-02 03:04:05');
INSERT INTO device_authorization (device, organisation, function_group) SELECT id, 1, 0 FROM device;
INSERT INTO device_authorization (device, organisation, function_group) VALUES (10, 2, 7), (10, 2, 7), (10, 3, 1);
INSERT INTO device_output_setting VALUES (10, 1, 2, 2, 'Tariff'), (10, 2, 1, 0, 'Road'), (15, 1, 1, 0, ''),
    (15, 2, 1, 0, '');
INSERT INTO relay_status (device_id, index, last_known_state, last_known_state_time, last_switching_event_state,
    last_switching_event_time) VALUES (10, 1, false, '2023-01-01', NULL, NULL),
    (10, 1, true, '2024-01-01 17:00:00.25', false, '2024-01-01 08:00');
INSERT INTO ean (device, code, description) VALUES (10, 871687120000000001, 'Main'), (10, 42, ''), (NULL, 1, '');
INSERT INTO device_firmware_file (device_id, firmware_file_id, installation_date, installed_by) VALUES
    (10, 2, '2022-01-01', 'Bo'), (10, 1, '2021-01-01', 'Al');
INSERT INTO event (device_identification, date_time, event, index, description) VALUES
    ('lamp', '2018-01-01 10:00:00.5', 25, 0, 'it''s open'), ('lamp', '2018-01-02', 8, 2, ''),
    ('lamp', '2018-01-02', 8, 2, ''), ('sensor', '2018-01-03', 45, 1, '{"x" * 300}'), ('meter', '2018-01-04', 0, 0, ''),
    (NULL, '2018-01-04', 0, 0, ''), ('lamp', '2018-01-04', 48, 0, ''), ('lamp', 'infinity', 0, 0, '');
INSERT INTO scheduled_task (correlation_uid, device_identification, message_type, scheduled_time, status) VALUES
    ('u1', 'lamp', 'UPDATE_FIRMWARE', '2031-01-01', 0), ('u2', 'lamp', 'SET_CONFIGURATION', '2020-01-01', 2)
"""


@pytest.fixture
def mixed(gxf):
    gxf.run(MIXED)
    for name, uid, key in (
        ("lamp", "AAECAwQFBgcICQoL", KEY),
        ("=odd", None, "bm8ga2V5"),
        ("gone", "B" * 16, KEY),
    ):
        gxf.add(
            "oslp_device", device_identification=name, device_uid=uid, sequence_number=65535, public_key=key
        )
    gxf.add("iec61850_device", device_identification="cabinet", port=10102)
    address = "INSERT INTO notification_web_service_configuration VALUES (%s, %s, %s, %s)"
    gxf.run(address, ["Fitter", "OSGP", f"http://me:{PASSWORD}@127.0.0.1:1/core", PASSWORD], on="ws-core")
    gxf.run(address, [OWNER, "OSGP", f"ftp://me:{PASSWORD}@127.0.0.1/", PASSWORD], on="ws-core")
    gxf.run(address, ["Fitter", "OSGP", "http://127.0.0.1:1/lights", PASSWORD], on="ws-publiclighting")
    return gxf


def move(site, gxf, *flags):
    return site.cli(*gxf.command(site.folder), *flags)


def details(site):
    return list(csv.DictReader((site.folder / "report.csv").read_text(encoding="utf-8-sig").splitlines()))


def count(site, table):
    return site.query(lambda connection: connection.scalar(text(f"SELECT count(*) FROM {table}")))


@pytest.mark.slow
def test_clients_find_what_gxfs_tables_hold(new_site, database, mixed):
    site = new_site(database)
    move(site, mixed)
    site.serve()
    found = {one["DeviceIdentification"]: one for one in site.client.call("FindDevices")["Devices"]}
    assert found.keys() == {"lamp", "cabinet", "sensor", "=odd", "boxed"}
    assert found["lamp"] == LAMP
    assert found["sensor"]["LightMeasurementDevice"].items() >= SENSOR.items()
    assert (found["=odd"]["Alias"], found["=odd"]["PublicKeyPresent"]) == ("Kept", "false")
    assert [(one.protocol, one.port) for one in map(site.device, ("lamp", "cabinet", "sensor", "boxed"))] == [
        ("oslp", None),
        ("iec61850", 10102),
        ("", None),
        ("", None),
    ]
    lamp = site.device("lamp")
    assert (lamp.light_sensor, lamp.mast_segment, lamp.batch_number, lamp.bts_id) == ("sensor", "M1", 3, 7)
    assert (lamp.firmware_functional, lamp.firmware_security) == ("F2", "S1")
    assert [tuple(one.values()) for one in site.client.call("FindEvents")["Events"]] == [
        ("sensor", "2018-01-03T00:00:00.000Z", "LIGHT_SENSOR_REPORTS_DARK", "x" * 300, "1"),
        *[("lamp", "2018-01-02T00:00:00.000Z", "LIGHT_EVENTS_LIGHT_ON", "", "2")] * 2,
        ("lamp", "2018-01-01T10:00:00.500Z", "MONITOR_DOOR_OPENED", "it's open", "0"),
    ]
    assert [tuple(one.values()) for one in site.client.call("FindAllOrganisations")["Organisations"]] == [
        ("Fitter", "A Fitter", "FITTR", "USER", "false", "TARIFF_SWITCHING"),
        (OWNER, "The Grid", "LIA", "ADMIN", "true", ["COMMON", "PUBLIC_LIGHTING"]),
    ]
    (fitter, _) = site.cli("org", "list", "--json")
    assert (fitter["notification_url"][-5:], fitter["lighting_notification_url"][-7:]) == ("/core", "/lights")
    assert (count(site, "alarm"), count(site, "notification")) == (0, 0)


def test_what_gxfs_tables_hold_beyond_its_schemas_gives_valid_answers(new_site, database, mixed):
    mixed.run(
        """ALTER TABLE device_model ALTER description TYPE text;
        UPDATE device_model SET description = repeat('m', 256);
        UPDATE firmware_file SET description = repeat('f', 256);
        UPDATE organisation SET domains = 'SMART_METERING;'"""
    )
    site = new_site(database)
    move(site, mixed)
    site.serve()
    organisations = site.client.call("FindAllOrganisations")["Organisations"]
    assert [one["Domains"] for one in organisations if one["Name"] == "A Fitter"] == ["COMMON"]
    found = {one["DeviceIdentification"]: one for one in site.client.call("FindDevices")["Devices"]}
    assert found["lamp"]["DeviceModel"]["Description"] == "m" * 255
    call = site.client.to("firmware").call
    assert call("FindAllDeviceModels")["DeviceModels"]["Description"] == "m" * 255
    history = call("GetDeviceFirmwareHistory", DeviceIdentification="lamp")["DeviceFirmwareHistory"]
    records = call("FindAllFirmwares", ModelCode="AS 101")["Firmwares"]
    records += [one["Firmware"] for one in history["DeviceFirmwares"]]
    assert {one["Description"] for one in records} == {"f" * 255}


SENSOR = {"Description": "Roof", "Code": "N-01", "Color": "#c9eec9", "DigitalInput": "2"}
LAMP = {
    "DeviceIdentification": "lamp",
    "Alias": "Café <1>",
    "Owner": "The Grid",
    "ContainerAddress": {
        "City": "Arnhem",
        "PostalCode": "6811AA",
        "Street": "Mill Lane",
        "Number": "12",
        "NumberAddition": "b",
        "Municipality": "Gelder",
    },
    "GpsLatitude": "51.985",
    "GpsLongitude": "5.9",
    "NetworkAddress": "127.0.0.9",
    "DeviceType": "SSLD",
    "Activated": "true",
    "HasSchedule": "true",
    "PublicKeyPresent": "true",
    "InMaintenance": "true",
    "DeviceLifecycleStatus": "IN_USE",
    "TechnicalInstallationDate": "2020-02-03T04:05:06.789Z",
    "LastCommunicationTime": "2024-05-06T07:08:09.000Z",
    "Organisations": [OWNER, "Fitter"],
    "DeviceAuthorizations": [
        {"functionGroup": "OWNER", "organisation": OWNER},
        {"functionGroup": "CONFIGURATION", "organisation": "Fitter"},
    ],
    "OutputSettings": [
        {"internalId": "1", "externalId": "2", "alias": "Tariff", "relayType": "TARIFF_REVERSED"},
        {"internalId": "2", "externalId": "1", "alias": "Road", "relayType": "LIGHT"},
    ],
    "RelayStatuses": {
        "Index": "1",
        "LastSwitchingEventState": "false",
        "LastSwitchingEventTime": "2024-01-01T08:00:00.000Z",
        "LastKnownState": "true",
        "LastKnownStateTime": "2024-01-01T17:00:00.250Z",
    },
    "Eans": {"code": "871687120000000001", "description": "Main"},
    "DeviceModel": {
        "Manufacturer": {"Name": "Kaifa", "ManufacturerId": "KAIF", "UsePrefix": "true"},
        "ModelCode": "AS 101",
        "Description": "Cabinet",
    },
}


def test_event_types_have_gxfs_positions():
    assert gxf_batches.EVENT_TYPES[::10] + gxf_batches.EVENT_TYPES[47:] == [
        "DIAG_EVENTS_GENERAL",
        "MONITOR_EVENTS_LONG_BUFFER_FULL",
        "SECURITY_EVENTS_OUT_OF_SEQUENCE",
        "MONITOR_EVENTS_TEST_RELAY_OFF",
        "NTP_SERVER_NOT_REACH",
        "UNKNOWN_EVENT_HEADEND",
    ]


@pytest.mark.slow
def test_the_report_accounts_for_every_row_and_a_dry_run_gives_the_same(new_site, mixed):
    site = new_site()
    rehearsed, rehearsed_details = move(site, mixed, "--dry-run"), details(site)
    assert [count(site, table) for table in ("device", "event", "firmware_chunk", "gxf_memory")] == [0] * 4
    told = move(site, mixed)
    assert (rehearsed, rehearsed_details) == (
        f"{told}\nNothing was stored: this was a dry run.",
        details(site),
    )
    counts = {
        name: tuple(map(int, row)) for name, *row in re.findall(r"(?m)^(\w+) +(\d+) +(\d+) +(\d+)$", told)
    }
    expected = {
        "organisation": (3, 2, 1),
        "device": (8, 5, 3),
        "device_authorization": (11, 6, 5),
        "device_output_setting": (4, 3, 1),
        "relay_status": (2, 1, 1),
        "ean": (3, 1, 2),
        "event": (8, 4, 4),
        "firmware_file": (6, 5, 1),
        "manufacturer": (2, 1, 1),
        "oslp_device": (3, 2, 1),
    }
    assert {name: counts[name] for name in expected} == expected
    assert [count(site, table) for table in ("device", "device_right", "event", "firmware")] == [5, 6, 4, 5]
    assert re.search("2031-01-01 00:00:00 +lamp +UPDATE_FIRMWARE", told)
    assert "SET_CONFIGURATION" not in told
    # With a quote first, or a spreadsheet would run it.
    assert {row["reason"] for row in details(site) if row["about"] == "'=odd"} == {
        "gps_latitude is not valid",
        "technical_installation_date is not valid",
        "public_key is not valid",
        "another relay has its external index",
    }
    activity = site.query(lambda connection: connection.execute(text("SELECT * FROM activity")).all())
    assert "5 device added" in str(activity)
    assert PASSWORD not in f"{told}{details(site)}{activity}"


@pytest.mark.slow
def test_firmware_comes_with_its_history_and_only_real_content_is_served(new_site, database, mixed):
    site = new_site(database, firmware_bind=f"127.0.0.1:{free_port()}")
    assert "give --firmware-dir" in move(site, mixed)
    (folder := site.folder / "files/KAIF/AS_101").mkdir(parents=True)
    (folder / "one.bin").write_bytes(b"second")
    move(site, mixed, "--firmware-dir", site.folder / "files")
    assert [row["about"] for row in details(site) if row["reason"].startswith("no content")] == [
        "one.bin",
        "lost.bin",
        "shut.bin",
    ]
    site.serve()

    def fetch(name):
        answer = site.client.session.get(
            f"http://{site.variables['firmware_bind']}/firmware/KAIF/AS_101/{name}"
        )
        return answer.content if answer.ok else answer.status_code

    assert list(map(fetch, ("one.bin", "inside.bin", "lost.bin"))) == [b"second", b"large", 404]
    (late := site.folder / "lost.bin").write_bytes(b"found")
    site.cli("firmware", "add", late, "--model", "KAIF/AS 101", "--version", "FUNCTIONAL=F3")
    assert fetch("lost.bin") == b"found"
    history = site.client.to("firmware").call("GetDeviceFirmwareHistory", DeviceIdentification="lamp")
    assert [
        (one["InstalledBy"], one["InstallationDate"][:4], one["Firmware"]["Identification"])
        for one in listed(history["DeviceFirmwareHistory"]["DeviceFirmwares"])
    ] == [("Al", "2021", "a1"), ("Bo", "2022", "b2")]


def test_a_file_that_was_added_here_keeps_its_path(new_site, mixed):
    site = new_site()
    (own := site.folder / "inside.bin").write_bytes(b"ours")
    site.cli("model", "add", "KAIF/AS 101")
    site.cli("firmware", "add", own, "--model", "KAIF/AS 101", "--version", "FUNCTIONAL=F3")
    assert "a file that was added here has its path" in move(site, mixed)
    assert site.query(files.at_path, "KAIF/AS_101/inside.bin").size == len(b"ours")


@pytest.mark.slow
def test_a_repeat_catches_up_and_keeps_what_has_changed_here(new_site, database, mixed):
    site = new_site(database)
    move(site, mixed)
    assert "5 device unchanged" in move(site, mixed)
    site.change("lamp", alias="Ours", container_street="Our Street")
    site.cli("device", "revoke", "cabinet", OWNER, "OWNER")
    site.cli("device", "remove", "boxed")
    site.cli("org", "enable", "Fitter")
    mixed.run("""
        UPDATE device SET alias = 'Theirs', container_city = NULL WHERE id IN (10, 11, 16);
        UPDATE organisation SET name = 'Renamed' WHERE id = 2;
        DELETE FROM device_authorization WHERE organisation = 2;
        DELETE FROM device WHERE id = 12;
        INSERT INTO event (id, device_identification, date_time, event, index, description) VALUES
            (50000, 'lamp', '2019-01-01', 9, 2, ''), (-50000, 'late', '2017-01-01', 9, 2, '')""")
    mixed.add_controller("late")
    # The controller has gone to another cabinet.
    mixed.run(
        "UPDATE oslp_device SET device_uid = repeat('C', 16), sequence_number = 4 WHERE id = 1", on="oslp"
    )
    mixed.add("oslp_device", device_identification="late", device_uid="AAECAwQFBgcICQoL")
    move(site, mixed)
    lamp = site.device("lamp")
    assert (lamp.alias, lamp.container_street, lamp.container_city) == ("Ours", "Our Street", None)
    assert (lamp.device_uid, lamp.sequence_number) == ("C" * 16, 4)
    assert (site.device("late").device_uid, site.device("cabinet").alias) == ("AAECAwQFBgcICQoL", "Theirs")
    rights = [site.cli("device", "show", name, "--json")["rights"] for name in ("lamp", "cabinet")]
    assert [[one["organisation"] for one in held] for held in rights] == [[OWNER], []]
    assert next((one["name"], one["enabled"]) for one in site.cli("org", "list", "--json")) == (
        "Renamed",
        True,
    )
    assert [count(site, table) for table in ("event", "installed_firmware")] == [6, 2]
    said = {(row["about"], row["reason"].partition(":")[0]) for row in details(site)}
    assert said >= {
        ("lamp", "changed both here and in GXF"),
        ("boxed", "it has been removed here"),
        ("sensor", "GXF no longer has it"),
    }
    site.cli(*mixed.command(site.folder, oslp=None))
    assert site.device("lamp").public_key == KEY


def test_a_change_during_the_reading_is_not_seen(new_site, mixed, monkeypatch):
    site, account = new_site(), events.account_for
    monkeypatch.setattr(
        events, "account_for", lambda *given: (mixed.run("DELETE FROM event"), account(*given))
    )
    move(site, mixed)
    assert count(site, "event") == 4


@pytest.mark.parametrize(
    ("damage", "url", "message"),
    [
        ("DROP TABLE ean", "{core}", "lacks the table ean"),
        ("ALTER TABLE device DROP mast_segment", "{core}", "lacks the column device.mast_segment"),
        ("REVOKE SELECT ON event FROM {reader}", "{core}", "permission denied for table event"),
        ("", "{oslp}", "is it GXF's osgp_core?"),
        ("", "{core}x", "cannot connect"),
        ("", f"postgresql://me:a@{PASSWORD}@127.0.0.1:1/x", "written as %40"),
        ("", f"postgresql://me:{PASSWORD}%zz@127.0.0.1:1/x", "written as %40"),
    ],
)
def test_a_database_that_cannot_be_read_is_named(new_site, mixed, damage, url, message):
    site = new_site()
    mixed.run(damage.format(reader=mixed.reader))
    outcome = site.try_cli(*mixed.command(site.folder, core=url.format(**mixed.urls)))
    assert (outcome.status, count(site, "device")) == (1, 0)
    assert re.fullmatch(f"osgp-ws: --core: .*{re.escape(message)}.*nothing was imported\n", outcome.error)
    assert PASSWORD not in outcome.error


@pytest.mark.slow
def test_a_connection_lost_after_the_devices_were_read_moves_nothing(new_site, database, mixed, monkeypatch):
    site, account = new_site(database), events.account_for

    def cut_off(*given):
        assert count(site, "bulk_batch")
        with psycopg.connect(mixed.owners["core"]) as connection:
            ending = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = %s"
            connection.execute(ending, [mixed.reader])
        account(*given)

    monkeypatch.setattr(events, "account_for", cut_off)
    outcome = site.try_cli(*mixed.command(site.folder))
    last_line = outcome.error.splitlines()[-1]
    assert re.fullmatch("osgp-ws: --core: the connection was lost .*: nothing was imported", last_line)
    assert [count(site, table) for table in ("device", "manufacturer", "bulk_batch", "gxf_memory")] == [0] * 4


def test_the_next_command_finishes_a_move_that_was_committed(new_site, database, mixed, monkeypatch):
    site = new_site(database)

    def one_step(database, job_id, _):
        database.write(staged_imports.store_next_batch, job_id)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(staged_imports, "finish", one_step)
        assert "the import is committed" in site.try_cli(*mixed.command(site.folder)).error
    assert (len(site.cli("device", "list", "--json")), count(site, "event")) == (5, 4)
