"""What a release has stored opens, whole, in this one. Never change the folders beside this file."""

import shutil
import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import pytest
from argon2 import PasswordHasher
from sqlalchemy import text

from osgp_ws import operations
from osgp_ws.accounts import kept_forms, logins, operators, second_factor
from osgp_ws.drift import asked
from osgp_ws.housekeeping import schema
from osgp_ws.housekeeping.all_tables import metadata
from osgp_ws.model import clock, stored
from osgp_ws.model.protocols.device_values import ConfigurationReading
from osgp_ws.rollout.tables import rollout
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import SQLITE_FILE, Database
from tests.formats.make import DEVICES, IMAGE, PASSWORD, RELAYS, TOWN, simulate
from tests.support.accounts import newest_activity
from tests.support.feed import Reader
from tests.support.site import Site
from tests.support.soap import fault_of, listed

FORMATS = sorted(path.parent.name for path in Path(__file__).parent.glob(f"*/{SQLITE_FILE}"))
FOR_EVER = {f"keep_{kind}_days": 100_000 for kind in ("succeeded", "failed", "events", "activity")}


def rows_of(file):
    with closing(sqlite3.connect(file)) as database:
        database.row_factory = sqlite3.Row
        names = database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT IN ('alembic_version', 'osgp_ws_version')"
        )
        return {
            name: [dict(row) for row in database.execute(f'SELECT * FROM "{name}" ORDER BY rowid')]
            for (name,) in names.fetchall()
        }


@pytest.fixture(params=FORMATS)
def folder(request, tmp_path):
    shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "data")
    return tmp_path


def test_the_present_format_is_kept():
    assert schema.revisions()[-1] in FORMATS


def test_every_stored_value_is_still_there_and_can_be_read(folder):
    before = rows_of(file := folder / "data" / SQLITE_FILE)
    assert all(rows for name, rows in before.items() if not name.startswith("bulk_"))  # Empty at rest.
    with (
        closing(schema.open_database(Settings(data_dir=folder / "data"))) as database,
        database.reading() as connection,
    ):
        read = {table.name: connection.execute(table.select()).all() for table in metadata.sorted_tables}
    after = rows_of(file)
    for name, rows in before.items():
        assert [
            {column: now[column] for column in then} for then, now in zip(rows, after[name], strict=True)
        ] == rows
    for row in read["request"]:
        assert (
            stored.load(operations.BY_NAME[row.operation].request, row.payload).device_identification
            in DEVICES
        )
        assert not row.result or stored.load(operations.BY_NAME[row.operation].result, row.result)
    assert all(stored.load(ConfigurationReading, row.result).held for row in read["reading"])


@pytest.mark.slow
@pytest.mark.parametrize("moved_to_postgresql", [False, True])
def test_its_keys_results_waiting_work_and_rollouts_all_still_work(folder, request, moved_to_postgresql):
    url = request.getfixturevalue("postgres").new_database() if moved_to_postgresql else None
    with closing(Site(folder, url, owner=None, insecure=None, **FOR_EVER)) as site:
        if url:
            site.cli("db", "restore", folder / "data" / SQLITE_FILE)
        site.cli("org", "update", TOWN, "--notification-url", "")
        tls = folder / "data" / "tls"
        site.serve(
            tls_certificate=tls / "server.pem", tls_key=tls / "server.key", tls_client_ca=tls / "ca.pem"
        )
        client = site.client_for(
            TOWN, cert=(tls / "org-Town.pem", tls / "org-Town.key"), verify=tls / "ca.pem"
        )
        assert PasswordHasher().verify(site.write(logins.begin_attempt, "admin", ""), PASSWORD)

        def only(*options):
            (found,) = site.cli("request", "list", *options, "--json")
            return found["correlation_uid"]

        again = client.configure("lamp-1", http={"Idempotency-Key": "once"}, RelayConfiguration=RELAYS)
        assert client.poll(again) == {"Result": "OK"}
        assert "relayType: TARIFF" in site.cli("request", "show", again)
        assert fault_of(client.poll, only("--state", "failed")).string == "Device reports failure"
        assert (
            fault_of(client.poll, only("--state", "cancelled")).string == "Request cancelled by an operator"
        )
        finished = [
            one for one in site.cli("request", "list", "--limit", 999, "--json") if one["finished_at"]
        ]
        fed = Reader(client).rest(limit=7)
        assert len(fed) == len(set(fed))
        assert {one["correlation_uid"] for one in finished} <= set(fed)
        assert "dusk" in [event["description"] for event in listed(client.call("FindEvents")["Events"])]
        found = {one["DeviceIdentification"]: one for one in client.call("FindDevices")["Devices"]}
        assert (found["lamp-1"]["Alias"], found["lamp-1"]["OutputSettings"]["alias"]) == (
            "Market Square",
            "Café",
        )
        assert [(one["device"], one["fields"]) for one in site.cli("drift", "list", "--json")] == [
            ("lamp-2", ["LightType"])
        ]

        # They register only if we still have their keys, and sign with the one that they trust.
        _, old_lamp, _ = simulate(site)
        site.hasten(waiting := only("--state", "scheduled"))
        assert (client.result(waiting), old_lamp.configuration.timeSyncFrequency) == ({"Result": "OK"}, 1234)
        # As the first rollout left it. A request for that would be a newer intent, which undo leaves alone.
        rolled_out = old_lamp.dialect.messages.SetConfigurationRequest(summerTimeDetails="0460500")
        old_lamp.act("setConfigurationRequest", rolled_out)
        site.cli("rollout", "undo", 1, "--wait")
        assert old_lamp.configuration.summerTimeDetails == "0360100"
        site.write(lambda t: t.execute(rollout.update().values(start_at=clock.now())))
        site.cli("rollout", "pause", 3)
        site.cli("rollout", "resume", 3, "--wait")
        assert site.cli("rollout", "show", 3, "--json")["counts"] == {"skipped": 1, "verified": 3}


@pytest.mark.parametrize("folder", FORMATS[1:], indirect=True)
def test_its_schedules_firmware_and_alarms_are_there(folder):
    with closing(Site(folder, owner=None, **FOR_EVER)) as site:
        assert "Relay 2: on at 18:00, off at 06:00 every day" in site.cli("device", "show", "KAI-3")
        assert "Firmware: installed" in site.cli("device", "show", "lamp-1")
        assert [one["sha256"] for one in site.cli("firmware", "list", "--json")] == [
            sha256(IMAGE).hexdigest()
        ]
        assert site.cli("alarm", "show", 1, "--json")["note"] == "Vän"
        assert site.cli("rollout", "show", 4, "--json")["only_between"] == "daylight"


@pytest.mark.parametrize("folder", [name for name in FORMATS if name >= "0008"], indirect=True)
def test_its_towns_account_has_its_reach_its_second_factor_and_its_form(folder):
    with closing(Site(folder, owner=None, **FOR_EVER)) as site:
        account = site.query(operators.find, "maaike")
        assert (account.role, account.scope.names) == ("admin", [TOWN])
        # RFC 6238's code for this time.
        with site.database.transaction() as transaction:
            transaction.now = 20_000_000_000 * clock.SECOND
            assert second_factor.use_code(transaction, account, "353130") == "code"
        assert site.write(kept_forms.take, account, 1).files == {"list_file": ("north.xlsx", IMAGE)}
        assert [one["serial"] for one in site.cli("cert", "watched", "--org", TOWN, "--json")] == ["ab"]


def test_each_device_has_the_event_mask_that_it_last_confirmed(folder):
    with closing(Site(folder, owner=None, **FOR_EVER)) as site:
        device_id = site.device("lamp-2").id
        assert site.query(asked.of_devices, [device_id])[device_id].event_mask == ["LIGHT_EVENTS"]


def test_a_database_from_before_rollouts_is_upgraded_in_place(database, request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else None
    with (
        closing(Database(Settings(data_dir=tmp_path / "data", database_url=url))) as old,
        old.transaction() as transaction,
    ):
        schema.migrate(transaction, "0001")
        transaction.execute(
            text("INSERT INTO activity (at, operator, action, subject) VALUES (1, 'a', 'b', 'c')")
        )
    with closing(Site(tmp_path, url)) as site:
        assert (len(newest_activity(site, 9)), site.cli("rollout", "list")) == (1, "No rollouts.")
