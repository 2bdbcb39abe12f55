import subprocess

import pytest
from sqlalchemy import text

from osgp_ws.settings import Settings
from osgp_ws.store import tables
from osgp_ws.store.database import Database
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
            if row[0] != "alembic_version"
        }


def test_the_migrations_make_exactly_the_defined_tables(new_site, database, request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else None
    defined = Database(Settings(data_dir=tmp_path, database_url=url))
    with defined.transaction() as transaction:
        tables.metadata.create_all(transaction.connection)
    assert described(new_site(database).database, database) == described(defined, database) != set()
    defined.close()


def test_a_database_from_a_newer_release_is_refused(new_site, database):
    site = new_site(database)
    site.write(
        lambda transaction: transaction.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    )
    outcome = site.try_cli("org", "list")
    assert (outcome.status, outcome.error.count("\n")) == (1, 1)
    assert "from a newer release" in outcome.error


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
