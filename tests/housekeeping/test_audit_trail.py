"""What the commands for keys and the database leave in the audit trail."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from unittest import mock

import psycopg
import pytest
from sqlalchemy import Engine, event

from osgp_ws.cli.fleet import keys as key_commands
from osgp_ws.cli.shared import common
from osgp_ws.housekeeping import schema
from osgp_ws.model.fleet import keys
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import formats
from osgp_ws.store.database.connections import Database
from tests.support.accounts import ADA
from tests.support.encryption import actions, new_key
from tests.support.postgres import Postgres
from tests.support.site import OWNER

WARNING = "could not be recorded in the audit trail"


def url_of(site):
    return site.settings.database_url or f"sqlite:///{site.database.file}"


def assert_backs_up_with_a_warning(site, file, cause):
    outcome = site.try_cli("db", "backup", file)
    assert (outcome.status, WARNING in outcome.error, cause in outcome.error) == (0, True, True), outcome
    with closing(sqlite3.connect(file)) as backup:
        assert backup.execute("SELECT identification FROM organisation").fetchall() == [(OWNER,)]


def test_work_on_keys_is_recorded(new_site, database, tmp_path):
    site = new_site(database)
    first = keys.fingerprint(site.platform_key)
    generated = keys.fingerprint(site.cli("key", "generate", "--activate"))
    (file := tmp_path / "in.der").write_bytes(keys.private_der(keys.generate()))
    imported = keys.fingerprint(site.cli("key", "import", file))
    site.cli("key", "activate", 1, "--all-devices")
    site.cli("key", "export", tmp_path / "out.der")
    made = new_key(site, tmp_path / "key")
    for failing in (("activate", 9), ("export", file), ("export", tmp_path / "no" / "folder")):
        assert site.try_cli("key", *failing).status == 1
    assert actions(site) == [
        ("generated platform key", generated),
        ("activated platform key", generated),
        ("imported platform key", imported),
        ("activated platform key", f"{first} for all devices"),
        ("exported platform key", f"{first} to {tmp_path}/out.der"),
        ("made encryption key", f"{made} in {tmp_path}/key"),
    ]
    who = {(one["operator"], one["origin"]) for one in site.cli("activity", "list", "--json")}
    assert who == {(common.actor().name, common.actor().origin)}


def test_an_export_is_on_record_before_the_key_is_written(new_site, tmp_path):
    site = new_site()
    with mock.patch.object(key_commands, "write_privately", side_effect=OSError("the disk has gone")):
        assert site.try_cli("key", "export", tmp_path / "key").status == 1
    assert [action for action, _ in actions(site)] == ["exported platform key"]


@pytest.mark.parametrize("command", ["restore", "copy"])
def test_a_restore_or_copy_keeps_the_activity_of_both_sides(new_site, database, tmp_path, command):
    site, target, file = new_site(database), new_site(database, owner=None), tmp_path / "backup"
    site.write(activity.record, ADA, "did", "a", "b", organisations=["North"])
    target.write(activity.record, ADA, "did", "c", organisations=["South"])
    own_key = target.cli("key", "generate")
    own = target.cli("activity", "list", "--json")
    if command == "restore":
        site.cli("db", "backup", file)
        target.cli("db", "restore", file)
        began, ended = ("started a backup to", str(file)), ("restored the database from", str(file))
    else:
        site.cli("db", "copy", url_of(target))
        began = ("started a copy to", str(target.database))
        ended = ("copied the database from", str(site.database))
    assert (actions(site)[-1], actions(target)[-1]) == (began, ended)
    _, *merged = target.cli("activity", "list", "--json")
    assert merged[2:] == site.cli("activity", "list", "--json")
    assert [one | {"id": 0} for one in merged[:2]] == [one | {"id": 0} for one in own]
    assert [one["organisations"] for one in merged] == [[], ["South"], [], ["North"], ["North"]]
    assert own_key in target.cli("key", "list")
    # The next id is free.
    target.cli("key", "generate")


def test_a_backup_that_is_restored_onto_its_own_activity_repeats_none(new_site, tmp_path):
    site = new_site(owner=None)
    site.cli("db", "backup", tmp_path / "backup")
    site.cli("db", "restore", tmp_path / "backup")
    assert [action for action, _ in actions(site)] == ["started a backup to", "restored the database from"]


def test_a_refused_backup_or_copy_is_not_recorded(new_site, tmp_path):
    site, target = new_site(), new_site()
    assert "no folder" in site.try_cli("db", "backup", tmp_path / "no" / "folder").error
    assert "not empty" in site.try_cli("db", "copy", url_of(target)).error
    assert actions(site) == actions(target) == []


def test_the_password_of_a_copys_target_is_not_recorded(new_site, postgres):
    site = new_site()
    site.cli("db", "copy", postgres.new_database().replace("@", ":Maple@") + "?sslpassword=Birch")
    ((_, subject),) = actions(site)
    assert ("127.0.0.1" in subject, "Maple" in subject, "Birch" in subject) == (True, False, False)


def test_only_an_upgrade_that_changes_the_format_is_recorded(new_site, database, request, tmp_path):
    site = new_site()
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else None
    site.variables |= {"data_dir": tmp_path / "new"}
    site.cli("db", "upgrade")
    assert actions(site) == []
    with closing(Database(Settings(data_dir=tmp_path / "old", database_url=url))) as old:
        old.write(schema.migrate, "0003")
    site.variables |= {"data_dir": tmp_path / "old", "database_url": url}
    for _ in range(2):
        site.cli("db", "upgrade")
    assert actions(site) == [("upgraded the database", f"from format 0003 to {formats.revisions()[-1]}")]


def test_a_backup_is_made_while_another_process_holds_the_lock(new_site, database, tmp_path):
    site = new_site(database, database_timeout=0.2)
    with site.database.transaction(is_maintenance=True) as transaction:
        if database == "postgresql":
            transaction.connection.exec_driver_sql("LOCK TABLE activity IN SHARE MODE")
        assert_backs_up_with_a_warning(site, tmp_path / "backup", "lock")
    # The wait that was given up does not keep the lock either.
    site.cli("org", "add", "Town")
    assert "started a backup to" not in dict(actions(site))


def test_a_backup_is_made_when_the_database_is_full(new_site, tmp_path):
    site = new_site()
    # This row needs new pages, and the file may have no more.
    long_row = mock.patch.object(common, "actor", return_value=replace(ADA, origin="far " * 50_000))

    def limit(connection, _):
        connection.execute("PRAGMA max_page_count = 1")

    event.listen(Engine, "connect", limit)
    try:
        with long_row:
            assert_backs_up_with_a_warning(site, tmp_path / "backup", "full")
    finally:
        event.remove(Engine, "connect", limit)


@pytest.mark.slow
def test_a_standby_gives_a_backup_and_a_key_with_a_warning(new_site, request, tmp_path):
    request.addfinalizer((server := Postgres()).remove)
    site = new_site(database_url=server.new_database())
    server.stop()
    (server.folder / "data" / "standby.signal").touch()
    server.start()
    assert_backs_up_with_a_warning(site, tmp_path / "backup", "read-only")
    assert WARNING in site.try_cli("key", "export", tmp_path / "key").error
    assert (tmp_path / "key").exists()
    copied = site.try_cli("db", "copy", f"sqlite:///{tmp_path}/copy")
    assert (copied.status, WARNING in copied.error) == (0, True)


@pytest.mark.slow
def test_a_backup_does_not_wait_for_a_synchronous_standby_that_is_down(new_site, request, tmp_path):
    request.addfinalizer((server := Postgres()).remove)
    site = new_site(database_url=server.new_database())
    with psycopg.connect(site.settings.database_url, autocommit=True) as link:
        link.execute("ALTER SYSTEM SET synchronous_standby_names = 'gone'")
    server.stop()
    server.start()
    site.cli("db", "backup", tmp_path / "backup")
    assert actions(site) == [("started a backup to", str(tmp_path / "backup"))]
