"""The key file, through the commands that write and read it."""

import base64
import os
import secrets
from unittest import mock

import pytest

from tests.support.encryption import encrypt, key_file, new_key, stored


def status(site):
    return site.cli("secrets", "status", "--json")


def test_a_new_key_file_is_private_and_is_never_overwritten(new_site, tmp_path):
    site, file = new_site(), tmp_path / "key"
    new_key(site, file)
    before = file.read_bytes()
    assert file.stat().st_mode & 0o777 == 0o600
    assert "exists already" in site.try_cli("secrets", "new-key", file).error
    assert file.read_bytes() == before


def test_making_a_key_creates_no_database(new_site, tmp_path):
    site = new_site()
    site.variables["data_dir"] = tmp_path / "none"
    new_key(site, tmp_path / "key")
    assert [one.name for one in tmp_path.iterdir()] == ["key"]


def test_an_added_key_comes_last_and_the_file_keeps_its_mode_and_link(new_site, tmp_path):
    site, file, link = new_site(), tmp_path / "key", tmp_path / "link"
    first = new_key(site, file)
    file.write_bytes(file.read_text().strip().encode("utf-16"))
    file.chmod(0o640)
    link.symlink_to(file)
    second = new_key(site, link, "--add")
    with key_file(site, file):
        assert status(site)["keys_in_file"] == [first, second]
    assert (file.stat().st_mode & 0o777, link.is_symlink()) == (0o640, True)
    assert sorted(one.name for one in tmp_path.iterdir()) == ["key", "link"]


def test_a_key_is_added_only_to_a_key_file(new_site, tmp_path):
    site, file = new_site(), tmp_path / "notes"
    assert "No such file" in site.try_cli("secrets", "new-key", "--add", file).error
    file.write_text("milk\n")
    assert "is not a key" in site.try_cli("secrets", "new-key", "--add", file).error
    assert file.read_text() == "milk\n"


def test_a_key_is_read_however_it_was_saved(new_site, tmp_path):
    site, file = new_site(), tmp_path / "saved"
    key_id = encrypt(site)
    key = (site.folder / "key").read_text().splitlines()[-1]
    other = base64.b64encode(secrets.token_bytes(32)).decode()
    for content in (
        key.encode(),
        f"  {key} # ours\r\n\r\n".encode(),
        f"{key}\r\n".encode("utf-8-sig"),
        f"{key}\r\n".encode("utf-16"),
        f"{other}\n".encode("utf-8-sig") + f"{key}\n".encode("utf-8-sig"),
        f"# clé\n{key}\n".encode("cp1252"),
        base64.urlsafe_b64encode(base64.b64decode(key)).rstrip(b"="),
    ):
        file.write_bytes(content)
        with key_file(site, file):
            assert (status(site)["problem"], status(site)["keys_in_file"][-1]) == (None, key_id), content


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no key"),
        (b"# soon\n", "holds no key"),
        (b"\nMapleBirch" + b"A" * 32 + b"=\n", "line 2 of"),
        (b"MapleBirch" + b"\xff\x00" * 11, "line 1 of"),
        (b"MapleBirch" * 10_000, "not a key file"),
    ],
    ids=["empty", "comment", "short", "binary", "large"],
)
def test_a_bad_key_file_is_refused_without_being_quoted(new_site, tmp_path, content, cause):
    site, file = new_site(), tmp_path / "key"
    file.write_bytes(content)
    before = stored(site)
    with key_file(site, file):
        refused = site.try_cli("secrets", "encrypt")
    assert (refused.status, cause in refused.error, "Maple" in refused.error) == (1, True, False)
    assert stored(site) == before


def test_a_folder_or_a_pipe_is_no_key_file(new_site, tmp_path):
    site = new_site()
    os.mkfifo(pipe := tmp_path / "pipe")
    for path in (tmp_path, pipe):
        with key_file(site, path):
            assert "not a key file" in site.try_cli("secrets", "encrypt").error


def test_a_systemd_credential_is_used_unless_the_setting_names_a_file(new_site, tmp_path):
    site = new_site()
    with mock.patch.dict(os.environ, CREDENTIALS_DIRECTORY=str(tmp_path)):
        assert "no key is given" in site.try_cli("secrets", "encrypt").error
        key_id = new_key(site, tmp_path / "osgp-ws.encryption-key")
        site.cli("secrets", "encrypt")
        assert (status(site)["key"], status(site)["problem"]) == (key_id, None)
        other = new_key(site, tmp_path / "other")
        with key_file(site, tmp_path / "other"):
            assert status(site)["keys_in_file"] == [other]
