"""What we rely on in SQLite and PostgreSQL themselves."""

import asyncio
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest import mock

import psycopg
import pytest
from sqlalchemy import make_url, text

from osgp_ws.imports import importing
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.requests.accepting import new_intake
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Database
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.fleet import devices
from tests.support.accounts import ADA
from tests.support.desk import submission
from tests.support.postgres import Postgres
from tests.support.site import eventually


def test_an_sqlite_that_is_too_old_is_refused_at_once(new_site):
    site = new_site()
    with mock.patch.object(sqlite3, "sqlite_version_info", (3, 34, 1)):
        assert "SQLite 3.35 or newer is needed" in site.try_cli("org", "list").error


def test_a_server_that_freezes_after_a_batch_of_rows_loses_its_locks(new_site):
    site = new_site("postgresql", database_timeout=1)
    if site.query(lambda connection: connection.dialect.server_version_info) < (17,):
        pytest.skip("needs PostgreSQL 17, for transaction_timeout")
    names = [site.add_record() for _ in range(3)]

    def freeze(transaction):
        new_intake(site.settings)(transaction, list(map(submission, names)))
        transaction.before_commit.pop()
        transaction.connection.connection.cursor().executemany("SELECT %s", [(1,), (2,)])
        with site.database.transaction(is_maintenance=True) as other:
            other.execute(text("SET LOCAL lock_timeout = '30s'"))
            devices.change(other, names[0], {"alias": "free again"})

    with (
        closing(Database(site.settings, serving=True)) as serving,
        pytest.raises(StoreUnavailable),
        serving.transaction() as transaction,
    ):
        freeze(transaction)
    assert site.device(names[0]).alias == "free again"


async def test_wake_ups_work_with_a_url_that_names_several_hosts(postgres):
    name, host = make_url(postgres.new_database()).database, f"host=127.0.0.1:{postgres.port}"
    with closing(Database(Settings(database_url=f"postgresql://postgres@/{name}?{host}&{host}"))) as database:
        is_listening = asyncio.Event()
        listening = asyncio.create_task(database.signals.listen(Channel.WORK, lambda _: is_listening.set()))
        assert await asyncio.wait_for(is_listening.wait(), 30)
        listening.cancel()


@pytest.mark.slow
def test_after_a_failover_that_leaves_our_sessions_read_only_we_move_to_the_new_primary(
    new_site, postgres, request
):
    request.addfinalizer((demoted := Postgres()).remove)
    name = make_url(promoted := postgres.new_database()).database

    def administer(*statements):
        with psycopg.connect(f"postgresql://postgres@127.0.0.1:{demoted.port}", autocommit=True) as link:
            return [link.execute(statement) for statement in statements][-1].fetchall()

    administer(f"CREATE DATABASE {name}", "SELECT 1")
    hosts = "&".join(f"host=127.0.0.1:{server.port}" for server in (demoted, postgres))
    site = new_site(database_url=f"postgresql://postgres@/{name}?{hosts}", workers=1)
    controller = site.add_controller()
    site.cli("db", "copy", promoted)
    site.database.close()
    site.serve()
    assert site.client.apply(controller, TimeSyncFrequency=1) == {"Result": "OK"}

    request.addfinalizer((idle := Database(site.settings, serving=True)).close)

    def port_of_idle_node():
        with idle.reading() as connection:
            return int(connection.scalar(text("SHOW port")))

    assert port_of_idle_node() == demoted.port
    administer("ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
    eventually(lambda: administer("SHOW transaction_read_only") == [("on",)])
    assert site.client.apply(controller, TimeSyncFrequency=2) == {"Result": "OK"}
    assert len(site.cli("request", "list", "--json")) == 1
    assert port_of_idle_node() == postgres.port
    assert '"exception"' not in site.node.log


def test_an_import_cannot_deadlock_with_a_writer(new_site, tmp_path):
    site = new_site("postgresql")
    first, second = site.add_record(), site.add_record()
    (file := tmp_path / "devices.csv").write_text(f"device_identification,alias\n{second},b\n{first},a\n")
    waiting = text("SELECT count(*) FROM pg_locks WHERE NOT granted")
    with ThreadPoolExecutor(1) as threads:
        with site.database.transaction() as writer:
            devices.lock(writer, names=[first])
            job = threads.submit(
                importing.Import(sources.of_file(file)).run,
                site.database,
                None,
                None,
                ADA,
                dry_run=False,
                advance=lambda *_: None,
            )
            eventually(lambda: site.query(lambda connection: connection.scalar(waiting)))
            devices.lock(writer, names=[second])
        job.result()
    assert [site.device(name).alias for name in (first, second)] == ["a", "b"]


@pytest.mark.parametrize("name", ["what?now", "half%20way"])
def test_a_backup_goes_to_its_folder_whatever_that_is_called(new_site, tmp_path, name):
    site, file = new_site("postgresql"), tmp_path / name / "backup"
    file.parent.mkdir()
    site.cli("db", "backup", file)
    assert sorted(tmp_path.rglob("*")) == [file.parent, file]
