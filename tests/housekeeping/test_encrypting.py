"""Encryption at rest, through the commands, running servers and the bytes of the files."""

import os
import re
import shlex
import signal
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest import mock

import pyotp
import pytest
from sqlalchemy import text

from osgp_ws.accounts import second_factor
from osgp_ws.accounts.tables import operator
from osgp_ws.housekeeping import encrypting
from osgp_ws.housekeeping.schema import open_database
from osgp_ws.model.encryption import EncryptionKey, key_id_of
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.store.database import scrubbing
from osgp_ws.store.database.connections import SQLITE_FILE
from osgp_ws.store.fleet import keys
from osgp_ws.store.tables.fleet import platform_key
from tests.support.accounts import add_account
from tests.support.encryption import Person, actions, encrypt, key_file, new_key, stored
from tests.support.manual import blocks, running
from tests.support.site import COMMAND, OWNER, clean_environment, eventually

OK = {"Result": "OK"}


def add_second_factor(site, name="ada"):
    add_account(site, name)
    secret = pyotp.random_base32().encode()
    site.write(lambda t: t.execute(operator.update().filter_by(name=name).values(totp_secret=secret)))


def found_in(files, secrets):
    """By the 32 bytes that are secret in each: the number in a PKCS#8 key, or all of a TOTP secret."""
    cores = [secret if len(secret) == 32 else secret[36:68] for secret in secrets]
    return [file.name for file in files if any(core in file.read_bytes() for core in cores)]


def database_files(site):
    # By another process: closing a file in this one would drop SQLite's locks on it.
    copies = site.folder / "copies"
    subprocess.run(["rm", "-rf", copies], check=True)
    copies.mkdir()
    files = [file for file in site.settings.data_dir.glob(f"{SQLITE_FILE}*") if file.is_file()]
    subprocess.run(["cp", *files, copies], check=True)
    return list(copies.iterdir())


def status(site):
    return site.cli("secrets", "status", "--json")


def exported(site, name):
    site.cli("key", "export", file := site.folder / name)
    return file.read_bytes()


def test_secrets_are_encrypted_rotated_and_decrypted(new_site, database):
    site = new_site(database)
    site.cli("key", "generate")
    add_second_factor(site)
    plain = stored(site)
    assert (status(site)["is_encrypted"], status(site)["key_file"]) == (False, None)

    first = encrypt(site)
    assert status(site) == {
        "is_encrypted": True,
        "key": first,
        "key_file": str(site.folder / "key"),
        "keys_in_file": [first],
        "secrets": [
            {"kind": "platform keys", "key": first, "count": 2},
            {"kind": "second factors", "key": first, "count": 1},
        ],
        "problem": None,
    }
    assert exported(site, "first.der") == plain[0]
    assert "already" in site.cli("secrets", "encrypt")

    second = new_key(site, site.folder / "key", "--add")
    assert site.cli("secrets", "encrypt") == f"Encrypted 3 secret(s) with key {second}."
    (site.folder / "key").write_text((site.folder / "key").read_text().splitlines()[-1])
    assert site.cli("secrets", "decrypt") == "Decrypted 3 secret(s)."
    assert stored(site) == plain
    assert [one for one in actions(site) if "secrets" in one[0]] == [
        ("encrypted the secrets", f"with key {first}"),
        ("encrypted the secrets", f"with key {second}, from key {first}"),
        ("decrypted the secrets", f"from key {second}"),
    ]


def test_a_backup_needs_no_key_and_holds_no_secret(new_site, database, tmp_path):
    site = new_site(database)
    add_second_factor(site)
    plain = stored(site)
    site.cli("db", "backup", before := tmp_path / "before")
    key_id = encrypt(site)
    with key_file(site, tmp_path / "missing"):
        made = site.try_cli("db", "backup", after := tmp_path / "after")
    assert (made.status, key_id in made.error) == (0, True)
    assert [found_in([before, after], [secret]) for secret in plain] == [["before"]] * 2


def test_the_sqlite_file_and_its_log_keep_no_secret(new_site):
    site = new_site()
    for number in range(40):
        add_second_factor(site, f"person-{number}")
    plain = stored(site)
    # As a build of SQLite that wipes nothing leaves it: with old values in free pages.
    with closing(sqlite3.connect(site.database.file, isolation_level=None)) as link:
        link.executescript(
            "PRAGMA secure_delete = OFF; CREATE TABLE old AS SELECT * FROM operator, platform_key;"
            "PRAGMA wal_checkpoint; DROP TABLE old; UPDATE operator SET code_failures = 300"
        )
    assert sorted(found_in(database_files(site), plain)) == [SQLITE_FILE, f"{SQLITE_FILE}-wal"]
    encrypt(site)
    assert found_in(database_files(site), plain) == []


def test_a_log_that_a_reader_holds_is_warned_of_and_emptied_the_next_time(new_site):
    site = new_site()
    plain = stored(site)
    new_key(site, file := site.folder / "key")
    site.variables["encryption_key_file"] = file
    with closing(sqlite3.connect(site.database.file, isolation_level=None)) as reader:
        reader.execute("BEGIN").execute("SELECT * FROM platform_key").fetchall()
        with mock.patch.object(scrubbing, "_CHECKPOINT_WAIT_MILLISECONDS", 1):
            held = site.try_cli("secrets", "encrypt")
    assert (held.status, "may remain" in held.error, status(site)["is_encrypted"]) == (0, True, True)
    assert found_in(database_files(site), plain)
    assert site.try_cli("secrets", "encrypt").error == ""
    assert found_in(database_files(site), plain) == []


def test_the_statistics_of_postgresql_keep_no_secret(new_site):
    site = new_site("postgresql")
    for name in ("ada", "bob"):
        add_second_factor(site, name)
    secret = stored(site)[-1].hex()
    samples = text("SELECT string_agg(histogram_bounds::text, '') FROM pg_stats WHERE tablename = 'operator'")
    site.write(lambda transaction: transaction.execute(text("ANALYZE")))
    assert secret in site.query(lambda connection: connection.scalar(samples))
    encrypt(site)
    assert secret not in site.query(lambda connection: connection.scalar(samples))


@pytest.mark.parametrize("given", [None, "other", "missing"])
def test_without_the_key_only_commands_that_need_a_secret_fail(new_site, database, tmp_path, given):
    site = new_site(database)
    site.add_record()
    key_id = encrypt(site)
    site.cli("db", "backup", backup := tmp_path / "backup")
    new_key(site, tmp_path / "other")
    (der := tmp_path / "key.der").write_bytes(key_forms.private_der(key_forms.generate()))
    before = stored(site), actions(site)
    site.variables |= {"encryption_key_file": given and tmp_path / given}
    cause = {None: "OSGP_WS_ENCRYPTION_KEY_FILE", "other": key_id, "missing": "No such file"}[given]

    def fails(*command):
        outcome = site.try_cli(*command)
        assert (outcome.status, outcome.error.count("\n"), cause in outcome.error) == (1, 1, True), outcome

    fails("key", "generate", "--activate")
    fails("key", "import", der)
    fails("key", "export", tmp_path / "new")
    fails("secrets", "encrypt")
    fails("secrets", "decrypt")
    fails("db", "copy", f"sqlite:///{tmp_path}/new")
    with mock.patch.dict(site.variables, database_url=f"sqlite:///{tmp_path}/new"):
        fails("db", "restore", backup)
    assert ((stored(site), actions(site)), (tmp_path / "new").exists()) == (before, False)

    assert cause in status(site)["problem"]
    assert site.cli("key", "show") == site.platform_key
    for command in ("key list", "key activate 1", "device list", "db upgrade", "org add Town"):
        site.cli(*command.split())


@pytest.mark.slow
def test_a_server_without_the_key_does_not_start(new_site, database, tmp_path):
    site = new_site(database, bind="127.0.0.1:0", oslp_bind="127.0.0.1:0")
    key_id = encrypt(site)
    new_key(site, tmp_path / "other")
    before = stored(site)
    for file, cause in ((None, key_id), (tmp_path / "other", key_id), (tmp_path / "missing", "No such file")):
        environment = clean_environment(**site.variables | {"encryption_key_file": file})
        done = subprocess.run(
            [*COMMAND, "serve"], env=environment, capture_output=True, text=True, timeout=60
        )
        assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
        assert re.fullmatch(f"osgp-ws: .*{cause}.*\n", done.stderr)
    assert stored(site) == before


def test_a_new_secret_gets_the_databases_key_and_not_the_newest(new_site, database):
    site = new_site(database)
    new_key(site, file := site.folder / "early")
    with key_file(site, file):
        site.cli("key", "generate")
    assert status(site)["secrets"] == [{"kind": "platform keys", "key": None, "count": 2}]
    first = encrypt(site)
    new_key(site, site.folder / "key", "--add")
    site.cli("key", "generate")
    assert status(site)["secrets"] == [{"kind": "platform keys", "key": first, "count": 3}]


def test_a_database_that_is_created_with_a_key_never_holds_a_secret(new_site, tmp_path):
    key_id = new_key(new_site(), file := tmp_path / "key")
    site = new_site(encryption_key_file=file)
    assert status(site)["key"] == key_id
    assert found_in(database_files(site), [exported(site, "key.der")]) == []


def test_gxfs_key_is_encrypted_as_the_first_of_a_new_database(new_site, tmp_path):
    site, der = new_site(), key_forms.private_der(key_forms.generate())
    key_id = new_key(site, file := tmp_path / "key")
    (tmp_path / "gxf.der").write_bytes(der)
    site.variables |= {"data_dir": tmp_path / "new", "encryption_key_file": file}
    site.cli("key", "import", tmp_path / "gxf.der", "--activate")
    assert status(site)["secrets"] == [{"kind": "platform keys", "key": key_id, "count": 1}]
    assert exported(site, "back.der") == der


def test_a_value_that_is_damaged_or_from_another_row_stops_a_rotation_whole(new_site, database):
    site = new_site(database)
    site.cli("key", "generate")
    encrypt(site)
    first, second = stored(site)
    new_key(site, site.folder / "key", "--add")
    for value in (first, second[:-1], second[:36]):
        change = platform_key.update().filter_by(id=2).values(private_der=value)
        site.write(lambda transaction, change=change: transaction.execute(change))
        assert "is damaged" in site.try_cli("secrets", "encrypt").error
        assert "is damaged" in status(site)["problem"]
        assert stored(site) == [first, value]


def test_a_secret_that_is_written_during_encryption_is_not_left_in_the_clear(new_site):
    site = new_site("postgresql")
    key_id = new_key(site, file := site.folder / "key")
    site.variables["encryption_key_file"] = file
    waiting = text("SELECT count(*) FROM pg_locks WHERE NOT granted")
    with ThreadPoolExecutor(1) as threads:
        with site.database.transaction() as transaction:
            keys.add(transaction, key_forms.generate())
            job = threads.submit(site.cli, "secrets", "encrypt")
            eventually(lambda: job.done() or site.query(lambda connection: connection.scalar(waiting)))
        job.result()
    assert status(site)["secrets"] == [{"kind": "platform keys", "key": key_id, "count": 2}]


def test_signing_decrypts_a_key_once(new_site):
    site = new_site()
    encrypt(site)
    settings = site.settings.model_copy(update={"encryption_key_file": site.folder / "key"})
    counting = mock.patch.object(EncryptionKey, "decrypt", autospec=True, side_effect=EncryptionKey.decrypt)
    with closing(open_database(settings)) as database, counting as decrypt:
        signers = [database.read(keys.ring)[None].private_key for _ in range(3)]
    assert (key_forms.public_text(signers[-1].public_key()), decrypt.call_count) == (site.platform_key, 1)


def test_a_value_as_this_release_stores_it_can_still_be_read():
    key = EncryptionKey(bytes(range(32)))
    value = b"osgp-ws:aes256gcm:f6f637251f5c79f3" + bytes.fromhex(
        "1f8a8c4b1eb5610c300241570ac56442a7ae18c299d139509eda6b78edfa"
        "1223e40d17c27cf156cc5ef682ab875ba69e490e83082e873cac9fdc1b7c"
    )
    assert key.decrypt(value, second_factor.label(7)) == b"A" * 32
    assert key_id_of(value) == key.id
    assert key_forms.label("AAAA") == "platform key 709e80c88487a241"


def test_an_old_backup_needs_its_own_key_and_is_restored_under_the_new_one(new_site, database, tmp_path):
    site = new_site(database)
    add_second_factor(site)
    plain = stored(site)
    site.cli("db", "backup", tmp_path / "plain")
    old = encrypt(site)
    site.cli("db", "backup", tmp_path / "old")
    new = new_key(site, both := site.folder / "key", "--add")
    (only_new := tmp_path / "only-new").write_text(both.read_text().splitlines()[-1])

    for backup in ("plain", "old"):
        target = new_site(database, owner=None, encryption_key_file=only_new)
        if backup == "old":
            assert old in target.try_cli("db", "restore", tmp_path / backup).error
        with key_file(target, both):
            target.cli("db", "restore", tmp_path / backup)
        assert [one["key"] for one in status(target)["secrets"]] == [new, new]
        assert database == "postgresql" or found_in(database_files(target), plain) == []
        target.cli("secrets", "decrypt")
        assert set(plain) < set(stored(target))


def test_a_targets_own_key_is_encrypted_when_it_takes_in_encrypted_secrets(new_site, database):
    site, target = new_site(database), new_site(owner=None)
    own = stored(target)
    key_id = encrypt(site)
    site.cli("db", "copy", f"sqlite:///{target.database.file}")
    assert status(target)["secrets"] == [{"kind": "platform keys", "key": key_id, "count": 2}]
    assert found_in(database_files(target), own) == []


@pytest.mark.slow
def test_running_nodes_follow_encryption_and_rotation(new_site, database):
    site = new_site(database, workers=1)
    new_key(site, file := site.folder / "key")
    site.variables["encryption_key_file"] = file
    first, second = site.serve(), site.serve()
    assert "in the clear until" in first.log
    lamp = site.add_lamp()
    ada, bob = Person(site, "ada"), Person(site, "bob")
    assert ada.set_up(first).ok

    site.cli("secrets", "encrypt")
    assert site.client.apply(lamp) == OK
    assert bob.set_up(first).ok
    assert bob.phone.secret.encode() not in b"".join(stored(site))
    key_id = new_key(site, file, "--add")
    site.cli("secrets", "encrypt")
    assert ada.log_in_with_code(first).ok
    assert bob.log_in_with_code(second).ok

    # Neither node has seen this platform key before.
    site.cli("key", "generate", "--activate")
    assert site.client.apply(site.add_lamp(fleet=site.new_fleet(second.oslp))) == OK
    assert {one["key"] for one in status(site)["secrets"]} == {key_id}
    assert '"exception"' not in first.log + second.log


@pytest.mark.slow
def test_a_node_without_the_key_goes_on_signing_and_stores_no_secret(new_site, database):
    site = new_site(database, workers=1)
    node = site.serve()
    ada, bob = Person(site, "ada"), Person(site, "bob")
    recovery_code = re.search("(?:[a-z2-9]{4}-){3}[a-z2-9]{4}", ada.set_up(node).text)[0]
    key_id = encrypt(site)
    # Also in workers that start only now.
    earlier = set(node.workers)
    os.kill(node.process.pid, signal.SIGHUP)
    eventually(lambda: not earlier & set(node.workers))
    assert site.client.apply(site.add_lamp()) == OK

    before = stored(site)
    assert "cannot store a second factor" in bob.set_up(node).text
    refused = ada.log_in_with_code(node)
    assert (refused.status_code, "cannot check codes" in refused.text, key_id in refused.text) == (
        400,
        True,
        False,
    )
    assert key_id in node.log
    assert ada.log_in_with_code(node, recovery_code).ok
    assert stored(site) == before


@pytest.mark.slow
def test_a_large_file_is_not_rebuilt_under_a_running_server(new_site):
    site = new_site(workers=1)
    site.serve()
    lamp = site.add_lamp()
    assert site.client.apply(lamp) == OK
    encrypt(site)
    with mock.patch.object(encrypting, "_LARGEST_REBUILT_WHILE_SERVING", 1000):
        assert "too large" in site.try_cli("secrets", "encrypt").error
        site.node.stop()
        assert site.try_cli("secrets", "encrypt").error == ""


@pytest.mark.slow
def test_the_simulator_and_the_demo_need_no_key(new_site):
    site = new_site(workers=1)
    encrypt(site)
    missing = {"encryption_key_file": site.folder / "missing"}
    environment = clean_environment(**site.serve().settings | missing)
    with running(["simulate", "--devices", "1", "--owner", OWNER], environment, "ready"):
        assert site.client.apply("sim-00001") == OK
    assert "Result: OK" in subprocess.check_output([*COMMAND, "demo", "--once"], env=environment, text=True)


@pytest.mark.slow
def test_the_manuals_commands_work(new_site):
    site = new_site()
    turn_on, rotate, _, _ = blocks("docs/secrets.md")
    script = re.sub("(?m)^osgp-ws", shlex.join(COMMAND), f"{turn_on}{rotate}osgp-ws secrets status")
    environment = clean_environment(**site.variables) | {"HOME": str(site.folder)}
    shown = subprocess.check_output(["bash", "-ec", script], env=environment, text=True)
    first, second = re.findall(r"Wrote key (\w+)", shown)
    assert re.findall(r"platform keys +1, encrypted with key (\w+)", shown) == [first, second]
