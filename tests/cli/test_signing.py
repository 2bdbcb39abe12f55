"""`osgp-ws cert org --csr`, with requests from openssl and keytool."""

import shlex
import shutil
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs7

from tests.support import pki, tools
from tests.support.manual import blocks
from tests.support.soap import fault_of


@pytest.fixture
def site(new_site, monkeypatch):
    site = new_site(owner="Town", insecure=None)
    site.tls = site.settings.data_dir / "tls"
    site.cli("cert", "ca")
    monkeypatch.chdir(site.folder)
    return site


def run(command):
    subprocess.run(shlex.split(command, comments=True), check=True, capture_output=True)


def request(site, key=pki.P256, options="", subject="/CN=Town"):
    run(f"openssl req -new -newkey {key} -nodes -keyout own.key -subj {subject} -out own.csr {options}")
    return site.folder / "own.csr"


def sign(site, *options):
    return site.try_cli("cert", "org", "Town", "--csr", "own.csr", *options)


def signed(site):
    return x509.load_pem_x509_certificate((site.tls / "org-Town.pem").read_bytes())


def files(site):
    return sorted(file.suffix for file in site.tls.glob("org-*"))


def own_key(site):
    return serialization.load_pem_private_key((site.folder / "own.key").read_bytes(), None).public_key()


def serve(site):
    site.cli("cert", "server")
    site.serve(
        tls_certificate=site.tls / "server.pem",
        tls_key=site.tls / "server.key",
        tls_client_ca=site.tls / "ca.pem",
    )


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("rsa:2048", "-outform DER"),
        ("rsa:2048", "-sha1 -newhdr"),
        ("rsa:2048", "-sigopt rsa_padding_mode:pss"),
        (pki.P256, "-text"),
        (pki.P256, "-sha1"),
        ("ec -pkeyopt ec_paramgen_curve:P-384", ""),
        ("ed25519", ""),
    ],
)
def test_the_requests_key_is_signed_and_no_key_is_written(site, key, options):
    request(site, key, options)
    outcome = sign(site)
    assert (outcome.status, outcome.error, files(site)) == (0, "", [".p7b", ".pem"])
    assert signed(site).public_key() == own_key(site)
    run(f"openssl verify -x509_strict -purpose sslclient -CAfile {site.tls}/ca.pem {site.tls}/org-Town.pem")
    ca = x509.load_pem_x509_certificate((site.tls / "ca.pem").read_bytes())
    assert set(pkcs7.load_pem_pkcs7_certificates((site.tls / "org-Town.p7b").read_bytes())) == {
        signed(site),
        ca,
    }


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_as_windows_saves_it(site, encoding):
    file = request(site, options="-newhdr")
    file.write_bytes(file.read_text().replace("\n", "\r\n").encode(encoding))
    assert sign(site).status == 0
    assert signed(site).public_key() == own_key(site)


def test_neither_the_subject_nor_an_extension_is_taken(site):
    asked = "-addext basicConstraints=CA:TRUE -addext subjectAltName=DNS:a.example -addext extendedKeyUsage=serverAuth"
    request(site, options=asked, subject="/CN=Other\x1b/O=Firm")
    said = sign(site).error
    assert ("has CN=Other" in said, "has CN=Town" in said, "\x1b" in said) == (True, True, False)
    extensions = {type(one.value): one.value for one in signed(site).extensions}
    assert signed(site).subject.rfc4514_string() == "CN=Town"
    assert not extensions[x509.BasicConstraints].ca
    assert list(extensions[x509.ExtendedKeyUsage]) == [x509.ExtendedKeyUsageOID.CLIENT_AUTH]
    assert x509.SubjectAlternativeName not in extensions


@pytest.mark.parametrize(
    ("key", "options", "damage", "cause"),
    [
        ("rsa:1024", "", None, "too weak"),
        ("ec -pkeyopt ec_paramgen_curve:P-192", "", None, "too weak"),
        ("ec -pkeyopt ec_paramgen_curve:secp256k1", "", None, "unfit for TLS"),
        ("rsa-pss -pkeyopt rsa_keygen_bits:2048", "", None, "RSA-PSS"),
        (pki.P256, "-outform DER", lambda der: der.replace(b"Town", b"Tow_"), "the signature"),
        ("rsa:2048", "-outform DER -sha1", lambda der: der.replace(b"Town", b"Tow_"), "the signature"),
        (pki.P256, "-outform DER", lambda der: der[:-9], "cannot be read"),
        (pki.P256, "", lambda pem: pem.replace(b"M", "\N{EURO SIGN}".encode(), 1), "cannot be read"),
        (pki.P256, "", lambda pem: pem * 2, "holds 2 requests"),
        (pki.P256, "", lambda pem: pem * 1000, "too large"),
        (pki.P256, "", lambda _: b"", "is not a certificate signing request"),
        (pki.P256, "-x509", None, "is not a certificate signing request"),
    ],
)
def test_a_bad_request_is_refused_and_nothing_is_stored(site, key, options, damage, cause):
    file = request(site, key, options)
    if damage:
        file.write_bytes(damage(file.read_bytes()))
    assert cause in sign(site).error
    assert (files(site), site.cli("cert", "list", "--json")) == ([], [])


def test_a_mistake_in_the_command_is_named(site):
    assert "own.csr: No such file" in sign(site).error
    request(site)
    assert "with --csr there is none" in sign(site, "--password", "secret").error
    assert "no organisation 'Nobody'" in site.try_cli("cert", "org", "Nobody", "--csr", "own.csr").error
    assert files(site) == []


def test_files_that_no_longer_fit_are_removed(site):
    site.cli("cert", "org", "Town")
    request(site)
    assert "give --replace" in sign(site).error
    assert (files(site), len(site.cli("cert", "list", "--json"))) == ([".key", ".p12", ".pem"], 1)
    assert "Removed org-Town.key" in sign(site, "--replace").out
    assert files(site) == [".p7b", ".pem"]
    site.cli("cert", "org", "Town", "--replace")
    assert files(site) == [".key", ".p12", ".pem"]


@pytest.mark.parametrize("options", ["", "-aes128 -passout pass:secret"])
def test_a_key_that_fits_or_may_fit_is_kept(site, options):
    request(site)
    run(f"openssl pkey -in own.key -out {site.tls}/org-Town.key {options}")
    assert sign(site).status == 0
    assert files(site) == [".key", ".p7b", ".pem"]


@pytest.mark.slow
def test_the_manuals_request_gets_in_until_it_is_revoked(site):
    site.add_organisation("MyCity")
    (make, sign_it), listing = (block.splitlines() for block in blocks("docs/certificates.md"))
    run(make)
    site.cli(*sign_it.split()[1:])
    serve(site)
    client = site.client_for(
        "MyCity", cert=(site.tls / "org-MyCity.pem", "mycity.key"), verify=site.tls / "ca.pem"
    )
    assert "Page" in client.call("FindDevices")
    site.cli("cert", "revoke", "--org", "MyCity")
    assert "untrusted" in fault_of(client.call, "FindDevices").string
    site.node.stop()
    table, (own,) = (site.cli(*line.split()[1:]) for line in listing)
    assert (own["state"], own["serial"] in table) == ("revoked", True)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["RSA", "EC"])
def test_keytool_makes_the_request_and_takes_the_reply(site, algorithm):
    tools.require("keytool", shutil.which("keytool"))
    keytool = "keytool -keystore own.p12 -storepass secret -alias town"
    run(f"{keytool} -genkeypair -keyalg {algorithm} -dname CN=Town,O=Works")
    run(f"{keytool} -certreq -file own.csr")
    assert sign(site).status == 0
    run(f"{keytool} -importcert -noprompt -file {site.tls}/org-Town.p7b")
    run("openssl pkcs12 -in own.p12 -passin pass:secret -nodes -out own.pem")
    serve(site)
    assert "Page" in site.client_for("Town", cert="own.pem", verify=site.tls / "ca.pem").call("FindDevices")
