"""PostgreSQL databases whose encoding is not UTF-8."""

import secrets
from contextlib import closing

import psycopg
import pytest

from osgp_ws.housekeeping import schema
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Database
from osgp_ws.store.fleet import keys
from tests.support.site import OWNER


def created(postgres, encoding):
    server = f"postgresql://postgres@127.0.0.1:{postgres.port}"
    name = f"test_{secrets.token_hex(6)}"
    with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
    return f"{server}/{name}"


def in_use(postgres, encoding, folder):
    """As an earlier release left it, which took any encoding."""
    url = created(postgres, encoding)
    with closing(Database(Settings(database_url=url, data_dir=folder))) as database:
        database.write(schema.migrate, "0003")
        with database.transaction() as transaction:
            transaction.now = clock.now()
            keys.add(transaction, key_forms.generate(), activate=True)
    return url


def load(site, *rows):
    (file := site.folder / "devices.csv").write_text("\n".join(["device,alias", *rows]), encoding="utf-8")
    return site.try_cli("device", "import", file, "--owner", OWNER, "--protocol", "oslp")


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_new_database_is_refused_and_left_empty(postgres, tmp_path, encoding):
    url = created(postgres, encoding)
    with pytest.raises(Problem, match=f"has the encoding {encoding}, and osgp-ws needs UTF8"):
        schema.open_database(Settings(database_url=url, data_dir=tmp_path))
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT 1 FROM pg_tables WHERE schemaname = 'public'").fetchall() == []


@pytest.mark.parametrize(("encoding", "alias"), [("LATIN1", "Café"), ("SQL_ASCII", "Łódź")])
def test_a_database_in_use_still_opens_and_can_be_moved(postgres, new_site, tmp_path, encoding, alias):
    site = new_site(database_url=in_use(postgres, encoding, tmp_path))
    assert load(site, f"lamp,{alias}").status == 0
    site.cli("db", "copy", target := postgres.new_database())
    assert new_site(database_url=target, owner=None).device("lamp").alias == alias


def test_an_import_with_a_character_that_the_database_lacks_stores_nothing(postgres, new_site, tmp_path):
    site = new_site(database_url=in_use(postgres, "LATIN1", tmp_path))
    refused = load(site, "lamp-1,Café", "lamp-2,Łódź", "lamp-€,")
    assert "row 3, column alias: the database's encoding, LATIN1, has no 'Ł'" in refused.error
    assert "row 4, column device_identification: the database's encoding" in refused.error
    assert site.cli("device", "list", "--json") == []


def test_any_other_text_that_the_database_lacks_is_refused_in_one_line(postgres, new_site, tmp_path):
    site = new_site(database_url=in_use(postgres, "LATIN1", tmp_path))
    refused = site.try_cli("device", "update", name := site.add_record(), "--set", "alias=Łódź")
    assert (refused.status, refused.error.count("\n"), site.device(name).alias) == (1, 1, None)
    assert "The database cannot store this text" in refused.error
