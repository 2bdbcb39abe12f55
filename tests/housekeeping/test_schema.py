import subprocess
from contextlib import closing

import pytest
from sqlalchemy import text

from osgp_ws.housekeeping import schema
from osgp_ws.housekeeping.all_tables import metadata
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Database
from tests.support.site import COMMAND, clean_environment

CATALOGUE = {
    "sqlite": [
        "SELECT m.name, c.name, c.type, c.[notnull], c.pk FROM sqlite_master m, pragma_table_info(m.name) c",
        "SELECT m.name, k.[table], k.[from], k.on_delete FROM sqlite_master m, pragma_foreign_key_list(m.name) k",
        "SELECT tbl_name, sql FROM sqlite_master WHERE type = 'index' AND sql IS NOT NULL",
        "SELECT m.name, c.name FROM sqlite_master m, pragma_index_list(m.name) i, pragma_index_info(i.name) c",
    ],
    "postgresql": [
        "SELECT table_name, column_name, data_type, is_nullable, column_default FROM information_schema.columns"
        " WHERE table_schema = 'public'",
        "SELECT tablename, indexdef FROM pg_indexes WHERE schemaname = 'public'",
        "SELECT CAST(CAST(conrelid AS regclass) AS text), pg_get_constraintdef(oid) FROM pg_constraint"
        " WHERE connamespace = CAST('public' AS regnamespace)",
    ],
}


def described(database, kind):
    with database.reading() as connection:
        return {
            tuple(row)
            for query in CATALOGUE[kind]
            for row in connection.execute(text(query))
            if row[0] != "osgp_ws_version"
        }


def test_the_migrations_make_exactly_the_defined_tables(new_site, database, request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else None
    defined = Database(Settings(data_dir=tmp_path, database_url=url))
    with defined.transaction() as transaction:
        metadata.create_all(transaction.connection)
    assert described(new_site(database).database, database) == described(defined, database) != set()
    defined.close()


def test_a_database_from_a_newer_release_is_refused(new_site, database):
    site = new_site(database)
    site.write(
        lambda transaction: transaction.execute(text("UPDATE osgp_ws_version SET version_num = '9999'"))
    )
    outcome = site.try_cli("org", "list")
    assert (outcome.status, outcome.error.count("\n")) == (1, 1)
    assert "from a newer release" in outcome.error


def empty_database(kind, request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if kind == "postgresql" else None
    return Settings(data_dir=tmp_path, database_url=url)


def execute(settings, *statements):
    with closing(Database(settings)) as database, database.transaction() as transaction:
        result = [transaction.execute(text(statement)) for statement in statements][-1]
        return result.scalars().all() if result.returns_rows else None


@pytest.mark.parametrize("theirs", ["ae1027a6acf", "0002"])
def test_another_applications_alembic_table_is_left_alone(database, request, tmp_path, theirs):
    settings = empty_database(database, request, tmp_path)
    execute(
        settings,
        "CREATE TABLE alembic_version (version_num VARCHAR(32) PRIMARY KEY)",
        f"INSERT INTO alembic_version VALUES ('{theirs}')",
    )
    for _ in range(2):
        schema.open_database(settings).close()
    assert execute(settings, "SELECT count(*) FROM platform_key") == [1]
    assert execute(settings, "SELECT version_num FROM alembic_version") == [theirs]


def test_a_database_that_has_our_format_in_alembics_table_is_upgraded_there(database, request, tmp_path):
    settings = empty_database(database, request, tmp_path)
    with closing(Database(settings)) as old, old.transaction() as transaction:
        schema.migrate(transaction, "0001")
    execute(settings, "ALTER TABLE osgp_ws_version RENAME TO alembic_version")
    schema.open_database(settings).close()
    assert execute(settings, "SELECT version_num FROM alembic_version") == schema.revisions()[-1:]


def test_another_applications_table_under_one_of_our_names_is_named(database, request, tmp_path):
    execute(settings := empty_database(database, request, tmp_path), "CREATE TABLE device (id INTEGER)")
    with pytest.raises(Problem, match=r"another application: .*device.* already exists .*of its own"):
        schema.open_database(settings)


@pytest.mark.slow
def test_simultaneous_first_starts_make_one_database_and_one_key(database, request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else None
    environment = clean_environment(data_dir=tmp_path / "new", database_url=url)
    starts = [
        subprocess.Popen([*COMMAND, "key", "show"], env=environment, stdout=subprocess.PIPE) for _ in range(3)
    ]
    (key,) = {start.communicate()[0] for start in starts}
    assert key.startswith(b"MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE")


@pytest.mark.parametrize(
    ("database", "query", "expected"),
    [
        ("sqlite", "PRAGMA synchronous", 2),
        ("sqlite", "PRAGMA journal_mode", "wal"),
        ("postgresql", "SHOW synchronous_commit", "on"),
    ],
)
def test_commits_are_durable(new_site, database, query, expected):
    assert new_site(database).write(lambda transaction: transaction.execute(text(query)).scalar()) == expected
