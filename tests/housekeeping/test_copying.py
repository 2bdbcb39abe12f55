import pytest

from osgp_ws.housekeeping.all_tables import metadata
from tests.support.site import OWNER, Site, eventually

# A running node goes on noting the time, and a backup is itself recorded.
ALWAYS_CHANGING = ["clock_mark", "activity"]


@pytest.fixture
def empty_site(new_site):
    return lambda kind: new_site(kind, owner=None)


def fill(site):
    site.serve()
    lamp = site.add_lamp()
    done = site.client.start("SwitchConfiguration", lamp, ConfigurationBank=1)
    eventually(lambda: "Events" in site.client.call("FindEvents"))
    site.client.result(done, "SwitchConfiguration")
    return lamp, done, site.client.configure(lamp, scheduled_time="2999-01-01T00:00:00Z", TimeSyncFrequency=5)


def everything(site: Site, but=()):
    left_out = ("dispatcher", "platform_key", *but)
    kept = [table for table in metadata.sorted_tables if table.name not in left_out]
    return site.query(
        lambda connection: [
            connection.execute(table.select().order_by(*table.primary_key)).all() for table in kept
        ]
    )


def trail(site):
    return site.cli("activity", "list", "--json")


def back_up_between_changes(site, file):
    """Returns what the backup must hold. A running node may write at any time, so it may take several tries."""

    def rows_if_unchanged():
        file.unlink(missing_ok=True)
        before = everything(site, but=ALWAYS_CHANGING)
        site.cli("db", "backup", file)
        return before if everything(site, but=ALWAYS_CHANGING) == before else None

    return eventually(rows_if_unchanged, timeout=120)


def carries_on(site, lamp, done, waiting):
    site.serve()
    assert site.client.poll(done, "SwitchConfiguration") == {"Result": "OK"}
    site.hasten(waiting)
    assert site.client.result(waiting) == site.client.apply(lamp) == {"Result": "OK"}


@pytest.mark.slow
def test_a_backup_made_while_running_restores_whole(new_site, empty_site, database, tmp_path):
    site, restored, file = new_site(database), empty_site(database), tmp_path / "it's a backup"
    state, own_key = fill(site), restored.platform_key
    held = back_up_between_changes(site, file)
    assert file.stat().st_mode & 0o777 == 0o600
    assert "exists already" in site.try_cli("db", "backup", file).error
    assert "is running" in site.try_cli("db", "restore", file).error

    restored.cli("db", "restore", file)
    assert trail(restored)[1:] == trail(site)
    assert everything(restored, but=ALWAYS_CHANGING) == held
    assert [(key["public_key"], key["is_active"]) for key in restored.cli("key", "list", "--json")] == [
        (site.platform_key, True),
        (own_key, False),
    ]
    assert "not empty" in restored.try_cli("db", "restore", file).error
    carries_on(restored, *state)


@pytest.mark.slow
def test_an_installation_moves_from_sqlite_to_postgresql(new_site, empty_site):
    site, target = new_site(), empty_site("postgresql")
    state = fill(site)
    assert "stop it first" in site.try_cli("db", "copy", target.settings.database_url).error
    site.node.stop()
    site.cli("db", "copy", target.settings.database_url)
    assert everything(target, but=["activity"]) == everything(site, but=["activity"])
    assert trail(target)[1:] == trail(site)
    carries_on(target, *state)
    target.add_record(owner=target.add_organisation())


@pytest.mark.parametrize("content", [b"", b"hello" * 500])
def test_another_file_is_not_restored(new_site, tmp_path, content):
    (file := tmp_path / "file").write_bytes(content)
    site = new_site()
    assert "not a backup" in site.try_cli("db", "restore", file).error
    assert [one["identification"] for one in site.cli("org", "list", "--json")] == [OWNER]
