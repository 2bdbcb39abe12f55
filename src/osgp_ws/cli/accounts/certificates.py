"""osgp-ws cert"""

import re
import secrets
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from cryptography import x509
from typer import Argument, Option

from osgp_ws.alarms.certificates import watched
from osgp_ws.authority import issuing, signed_files, signing_requests
from osgp_ws.authority.issuing import Credential
from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.housekeeping import optional_records
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.model.errors import Problem
from osgp_ws.runtime.private_files import write_privately
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.accounts.organisations import Certificate
from osgp_ws.store.database.connections import Connection, Transaction

app = common.group(
    "A small CA for mutual TLS, watching when certificates expire, and shutting out lost ones.",
    "cert ca",
    "cert server osgp.example.org",
    "cert org MyCity",
    "cert org MyCity --csr mycity.csr",
    "cert watched",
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


def _record_issued(subject: str, *, is_in_data_folder: bool) -> None:
    """Records a certificate of the platform's own. A CA in a folder of its own is no reason to make a database."""
    try:
        settings = Settings.load()
    except Problem as problem:
        log.warning("this could not be recorded in the audit trail", cause=str(problem))
        return
    optional_records.record_if_installed(
        settings, common.actor(), "issued", subject, may_install=is_in_data_folder
    )


@app.command()
def ca(folder: Folder = None, days: Days = 3650) -> None:
    """Make the certificate authority. An existing one is never overwritten."""
    issued = issuing.new_authority(days)
    file = issued.save(_folder(folder), "ca")
    print(f"Made {file}")
    subject = f"CA certificate {issued.certificate.serial_number:x}"
    _record_issued(subject, is_in_data_folder=folder is None)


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
    is_in_data_folder = folder is None
    folder = _folder(folder)
    hosts = hosts or ["localhost", "127.0.0.1", "::1"]
    issued = issuing.for_server(Credential.load(folder, "ca"), hosts, days)
    file = issued.save(folder, "server", replace=replace)
    print(f"Made {file}. Start with:")
    key = folder / "server.key"
    client_ca = folder / "ca.pem"
    print(f"  osgp-ws serve --tls-certificate {file} --tls-key {key} --tls-client-ca {client_ca}")
    subject = f"server certificate {issued.certificate.serial_number:x} for {', '.join(hosts)}"
    _record_issued(subject, is_in_data_folder=is_in_data_folder)


@app.command()
def org(
    identification: Annotated[str, Argument(metavar="ID")],
    password: Annotated[
        str | None, Option(help="For the PKCS#12 file. [default: a new one, printed]")
    ] = None,
    csr: Annotated[
        Path | None, Option(metavar="FILE", help="Sign this request of the client's, and make no key.")
    ] = None,
    folder: Folder = None,
    days: Days = 825,
    replace: Replace = False,
) -> None:
    """Make an organisation's client certificate, as PEM and as the PKCS#12 file that SoapUI and Java want."""
    folder = _folder(folder)
    if csr is None:
        _issue_with_key(identification, password, folder, days, replace)
    elif password is None:
        _sign_request(identification, csr, folder, days, replace)
    else:
        raise Problem("--password is for the PKCS#12 file, and with --csr there is none")


def _file_name(identification: str) -> str:
    return f"org-{quote(identification, safe='')}"


def _add(transaction: Transaction, identification: str, certificate: x509.Certificate, action: str) -> None:
    """Stores an organisation's new certificate, and who made it."""
    issued = _as_record(certificate)
    organisations.add_certificate(transaction, issued)
    activity.record(
        transaction, common.actor(), action, f"certificate {issued.serial}", organisations=[identification]
    )


def _issue_with_key(
    identification: str, password: str | None, folder: Path, days: int, replace: bool
) -> None:
    name = _file_name(identification)
    signer = Credential.load(folder, "ca")
    with common.writing() as transaction:
        organisations.get(transaction.connection, identification)
        issued = issuing.for_organisation(signer, identification, days)
        _add(transaction, identification, issued.certificate, "issued")
        file = issued.save(folder, name, replace=replace)
    (folder / f"{name}.p7b").unlink(missing_ok=True)
    secret = password or secrets.token_urlsafe(12)
    write_privately(folder / f"{name}.p12", issued.as_pkcs12(identification, signer, secret))
    print(f"Made {file}, {name}.key and {name}.p12 (serial {issued.certificate.serial_number:x}).")
    if not password:
        print(f"The password of the .p12 file: {secret}")


def _sign_request(identification: str, csr: Path, folder: Path, days: int, replace: bool) -> None:
    name = _file_name(identification)
    request = signing_requests.read(csr)
    signer = Credential.load(folder, "ca")
    with common.writing() as transaction:
        organisations.get(transaction.connection, identification)
        certificate = issuing.for_organisations_key(signer, identification, request.key, days)
        _add(transaction, identification, certificate, "signed a request for")
        removed = signed_files.save(folder, name, certificate, replace=replace)
    if request.common_names != [identification]:
        asked = ", ".join(f"CN={one}" for one in request.common_names) or "no CN"
        printing.remark(
            f"The request has {asked[:200]}. The certificate has CN={identification}, as it must."
        )
    print(f"Made {folder / name}.pem and {name}.p7b (serial {certificate.serial_number:x}).")
    print(f"Give the client {name}.pem and ca.pem. For keytool and Windows, the .p7b file holds both.")
    for file in removed:
        print(f"Removed {file.name}, which belonged to the earlier certificate.")


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the organisations' certificates that were made or revoked here."""
    columns = ("organisation", "serial", "expires_at", "revoked_at")
    common.print_records(organisations.certificates, columns, as_json, "No certificates.")


@app.command("watched")
def list_watched(
    organisation: Annotated[str | None, Option("--org", help="Only its client certificates.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the certificates that servers have loaded or seen on calls, the first to expire first."""
    scope = WHOLE_PLATFORM
    with common.reading() as connection:
        if organisation is not None:
            scope = Scope.of(organisations.get(connection, organisation).identification)
        found = watched.every(connection, scope)
    columns = ("id", "role", "organisation", "state", "expires_at", "last_seen_at", "subject", "serial")
    printing.print_list(map(printing.plain, found), columns, as_json, "No certificate has been seen.")


@app.command()
def dismiss(number: Annotated[int, Argument(metavar="NUMBER", help="From `cert watched`.")]) -> None:
    """End the warnings of a client certificate that is out of use. They return if it is seen again."""
    with common.writing() as transaction:
        dismissed = watched.dismiss(transaction, common.actor(), number)
    print(f"Dismissed serial {dismissed.serial}.")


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
            _revoke(transaction, certificate)
    for certificate in lost:
        print(f"Revoked serial {certificate.serial}.")


def _revoke(transaction: Transaction, lost: Certificate) -> None:
    """Revokes a certificate, and records that unless it was revoked already."""
    if organisations.revoke_certificate(transaction, lost):
        holders = _holders(transaction.connection, lost)
        activity.record(
            transaction, common.actor(), "revoked", f"certificate {lost.serial}", organisations=holders
        )


def _holders(connection: Connection, lost: Certificate) -> set[str]:
    """Returns the organisations that a certificate names, or that its serial was made for or seen from."""
    made = {one.organisation for one in organisations.certificates(connection) if one.serial == lost.serial}
    seen = {
        one.organisation for one in watched.every(connection, WHOLE_PLATFORM) if one.serial == lost.serial
    }
    names = {lost.organisation, *made, *seen}
    return {name for name in names if name and organisations.find(connection, name)}


def _from_serial_or_file(serial_or_file: str) -> Certificate:
    """Returns the certificate that a serial in hex, or the path of a PEM file, stands for."""
    if re.fullmatch("[0-9a-fA-F][0-9a-fA-F:]*", serial_or_file) and not Path(serial_or_file).exists():
        return Certificate(f"{int(serial_or_file.replace(':', ''), 16):x}", None, None)
    content = Path(serial_or_file).read_bytes()
    try:
        return _as_record(x509.load_pem_x509_certificate(content))
    except (ValueError, x509.InvalidVersion) as error:
        raise Problem(f"{serial_or_file} is not a PEM certificate ({error})") from None
