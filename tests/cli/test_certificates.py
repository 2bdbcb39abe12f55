"""`osgp-ws cert`. tests/soap/test_authentication.py uses what it makes."""

import os
import subprocess

import pytest
from cryptography import x509

from osgp_ws.model.fleet import keys
from osgp_ws.store.database.connections import SQLITE_FILE
from tests.support import pki
from tests.support.postgres import free_port
from tests.support.site import COMMAND, clean_environment

NOT_RECORDED = "could not be recorded in the audit trail"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["server", "--dir", "nowhere"], "there is no CA in nowhere"),
        (["server", "https://osgp.example.org"], "neither an IP address nor an ASCII host name"),
        (["revoke"], "either a serial or file, or --org"),
        (["revoke", "0a", "--org", "Town"], "either a serial or file, or --org"),
        (["revoke", "--org", "Town"], "no certificate was made here for 'Town'"),
        (["revoke", __file__], "is not a PEM certificate"),
    ],
)
def test_a_mistake_is_named(new_site, arguments, cause):
    site = new_site()
    site.cli("cert", "ca")
    assert cause in site.try_cli("cert", *arguments).error


def test_the_list_has_our_own_certificates_and_the_revoked_ones_of_any_ca(new_site):
    site = new_site(owner="Town")
    assert site.cli("cert", "list") == "No certificates."
    site.cli("cert", "ca")
    site.cli("cert", "org", "Town")
    own = x509.load_pem_x509_certificate((site.settings.data_dir / "tls" / "org-Town.pem").read_bytes())
    # As OpenSSL and browsers show a serial.
    site.cli("cert", "revoke", "00:AB:0C")
    listed = {int(one["serial"], 16): one for one in site.cli("cert", "list", "--json")}
    assert {serial: (one["organisation"], bool(one["revoked_at"])) for serial, one in listed.items()} == {
        own.serial_number: ("Town", False),
        0xAB0C: (None, True),
    }


def test_every_change_is_recorded_for_its_organisation(new_site, database, tmp_path):
    site = new_site(database, owner="Town")
    pki.issue(tmp_path, "foreign", None)
    for command in (
        ["ca"],
        ["server", "osgp.example.org"],
        ["org", "Town"],
        ["revoke", "--org", "Town"],
        ["revoke", "--org", "Town"],
        ["org", "Town", "--csr", tmp_path / "request", "--replace"],
        ["revoke", tmp_path / "foreign.pem"],
        ["revoke", "ab"],
    ):
        site.cli("cert", *command)
    assert site.try_cli("cert", "org", "Town").status == 1
    recorded = site.cli("activity", "list", "--json")[::-1]
    assert [(one["action"], one["subject"].split()[0], one["organisations"]) for one in recorded] == [
        ("issued", "CA", []),
        ("issued", "server", []),
        ("issued", "certificate", ["Town"]),
        ("revoked", "certificate", ["Town"]),
        ("signed a request for", "certificate", ["Town"]),
        ("revoked", "certificate", ["Town"]),
        ("revoked", "certificate", []),
    ]


def run(*arguments, **settings):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        command, env=clean_environment(**settings), capture_output=True, text=True, check=True
    )


@pytest.mark.slow
def test_the_first_command_of_an_installation_is_recorded(tmp_path):
    assert run("cert", "ca", data_dir=tmp_path / "data").stderr == ""
    assert "CA certificate" in run("activity", "list", data_dir=tmp_path / "data").stdout


@pytest.mark.slow
def test_a_key_that_is_imported_after_the_ca_is_made_is_still_the_first_and_active(tmp_path):
    (file := tmp_path / "key.der").write_bytes(keys.private_der(keys.generate()))
    run("cert", "ca", data_dir=tmp_path)
    imported = run("key", "import", file, data_dir=tmp_path).stdout
    assert run("key", "show", data_dir=tmp_path).stdout == imported


@pytest.mark.slow
def test_the_ca_works_while_the_database_is_down(tmp_path):
    url = f"postgresql://osgp@127.0.0.1:{free_port()}/osgp"
    for command in ("ca", "server"):
        assert NOT_RECORDED in run("cert", command, data_dir=tmp_path, database_url=url).stderr
        assert (tmp_path / "tls" / f"{command}.pem").exists()


@pytest.mark.slow
def test_a_ca_in_a_folder_of_its_own_creates_no_database(tmp_path):
    for command in ("ca", "server"):
        assert (
            NOT_RECORDED in run("cert", command, "--dir", tmp_path / "ca", data_dir=tmp_path / "data").stderr
        )
    assert not (tmp_path / "data").exists()


@pytest.mark.slow
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can write in another user's folder")
def test_root_creates_no_database_in_the_services_folder(tmp_path):
    os.chown(tmp_path, 10001, 10001)
    assert "belongs to another user" in run("cert", "ca", data_dir=tmp_path).stderr
    assert not (tmp_path / SQLITE_FILE).exists()
