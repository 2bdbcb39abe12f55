"""osgp-ws cert"""

import re
import secrets
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from cryptography import x509
from typer import Argument, Option

from osgp_ws.authority import issuing
from osgp_ws.authority.issuing import Credential
from osgp_ws.cli.shared import common
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.runtime.private_files import write_privately
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import organisations
from osgp_ws.store.accounts.organisations import Certificate

app = common.group(
    "A small CA for mutual TLS, and shutting out lost certificates.",
    "cert ca",
    "cert server osgp.example.org",
    "cert org MyCity",
    "cert revoke --org MyCity",
)

Folder = Annotated[
    Path | None, Option("--dir", help="Where the files are kept. [default: tls/ in the data folder]")
]
Days = Annotated[int, Option(min=1, max=36500, help="How long it is valid.")]
Replace = Annotated[bool, Option("--replace", help="Overwrite the files of an earlier certificate.")]


def _folder(given: Path | None) -> Path:
    return given or Settings.load().data_dir / "tls"


def _as_record(certificate: x509.Certificate) -> Certificate:
    """Returns what the store keeps of a certificate: its serial, its organisation and when it expires."""
    names = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    expires_at = clock.to_millis(certificate.not_valid_after_utc)
    return Certificate(f"{certificate.serial_number:x}", str(names[0].value) if names else None, expires_at)


@app.command()
def ca(folder: Folder = None, days: Days = 3650) -> None:
    """Make the certificate authority. An existing one is never overwritten."""
    file = issuing.new_authority(days).save(_folder(folder), "ca")
    print(f"Made {file}")


@app.command()
def server(
    hosts: Annotated[
        list[str] | None, Argument(help="The names and addresses that clients use. [default: loopback]")
    ] = None,
    folder: Folder = None,
    days: Days = 825,
    replace: Replace = False,
) -> None:
    """Make the server's certificate."""
    folder = _folder(folder)
    issued = issuing.for_server(
        Credential.load(folder, "ca"), hosts or ["localhost", "127.0.0.1", "::1"], days
    )
    file = issued.save(folder, "server", replace=replace)
    print(f"Made {file}. Start with:")
    key = folder / "server.key"
    client_ca = folder / "ca.pem"
    print(f"  osgp-ws serve --tls-certificate {file} --tls-key {key} --tls-client-ca {client_ca}")


@app.command()
def org(
    identification: Annotated[str, Argument(metavar="ID")],
    password: Annotated[
        str | None, Option(help="For the PKCS#12 file. [default: a new one, printed]")
    ] = None,
    folder: Folder = None,
    days: Days = 825,
    replace: Replace = False,
) -> None:
    """Make an organisation's client certificate, as PEM and as the PKCS#12 file that SoapUI and Java want."""
    folder = _folder(folder)
    name = f"org-{quote(identification, safe='')}"
    signer = Credential.load(folder, "ca")
    with common.writing() as transaction:
        organisations.get(transaction.connection, identification)
        issued = issuing.for_organisation(signer, identification, days)
        organisations.add_certificate(transaction, _as_record(issued.certificate))
        file = issued.save(folder, name, replace=replace)
    secret = password or secrets.token_urlsafe(12)
    write_privately(folder / f"{name}.p12", issued.as_pkcs12(identification, signer, secret))
    print(f"Made {file}, {name}.key and {name}.p12 (serial {issued.certificate.serial_number:x}).")
    if not password:
        print(f"The password of the .p12 file: {secret}")


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the organisations' certificates that were made or revoked here."""
    columns = ("organisation", "serial", "expires_at", "revoked_at")
    common.print_records(organisations.certificates, columns, as_json, "No certificates.")


@app.command()
def revoke(
    which: Annotated[
        str | None, Argument(metavar="SERIAL_OR_FILE", help="A serial in hex, or a PEM file, of any CA.")
    ] = None,
    organisation: Annotated[
        str | None, Option("--org", help="All that were made here for this organisation.")
    ] = None,
) -> None:
    """Shut a certificate out, at once and on every node."""
    if bool(which) == bool(organisation):
        raise Problem("give either a serial or file, or --org")
    with common.writing() as transaction:
        if which:
            lost = [_from_serial_or_file(which)]
        else:
            issued = organisations.certificates(transaction.connection)
            lost = [certificate for certificate in issued if certificate.organisation == organisation]
        if not lost:
            raise Problem(f"no certificate was made here for {organisation!r}")
        for certificate in lost:
            organisations.revoke_certificate(transaction, certificate)
    for certificate in lost:
        print(f"Revoked serial {certificate.serial}.")


def _from_serial_or_file(serial_or_file: str) -> Certificate:
    """Returns the certificate that a serial in hex, or the path of a PEM file, stands for."""
    if re.fullmatch("[0-9a-fA-F][0-9a-fA-F:]*", serial_or_file) and not Path(serial_or_file).exists():
        return Certificate(f"{int(serial_or_file.replace(':', ''), 16):x}", None, None)
    content = Path(serial_or_file).read_bytes()
    try:
        return _as_record(x509.load_pem_x509_certificate(content))
    except (ValueError, x509.InvalidVersion) as error:
        raise Problem(f"{serial_or_file} is not a PEM certificate ({error})") from None
