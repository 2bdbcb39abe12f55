"""A small certificate authority, kept as files in one folder."""

import ipaddress
import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.types import CertificatePublicKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509.oid import ExtendedKeyUsageOID

from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys
from osgp_ws.runtime.private_files import write_privately

_PEM = serialization.Encoding.PEM
_FOR_CLIENTS = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])


@dataclass(frozen=True)
class Credential:
    """A certificate with its private key."""

    certificate: x509.Certificate
    key: keys.PrivateKey

    @classmethod
    def load(cls, folder: Path, name: str) -> "Credential":
        if not (folder / f"{name}.pem").exists():
            raise Problem(f"there is no CA in {folder}: make one with `osgp-ws cert ca`")
        certificate = x509.load_pem_x509_certificate((folder / f"{name}.pem").read_bytes())
        return cls(certificate, keys.read_private((folder / f"{name}.key").read_bytes()))

    def save(self, folder: Path, name: str, *, replace: bool = False) -> Path:
        """Writes NAME.pem and NAME.key in the folder, and returns the path of the certificate."""
        file = folder / f"{name}.pem"
        if file.exists() and not replace:
            raise Problem(f"{file} exists already")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        key = self.key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        write_privately(folder / f"{name}.key", key)
        file.write_bytes(self.certificate.public_bytes(_PEM))
        return file

    def as_pkcs12(self, name: str, authority: "Credential", password: str) -> bytes:
        """Returns the key, its certificate and the authority's as a PKCS#12 file, encrypted with the password."""
        encryption = serialization.BestAvailableEncryption(password.encode())
        return pkcs12.serialize_key_and_certificates(
            name.encode(), self.key, self.certificate, [authority.certificate], encryption
        )


def new_authority(days: int) -> Credential:
    return _issue(f"osgp-ws CA {os.urandom(4).hex()}", None, days)


def for_server(authority: Credential, hosts: list[str], days: int) -> Credential:
    names = x509.SubjectAlternativeName([_alternative_name(host) for host in hosts])
    return _issue(
        "osgp-ws server", authority, days, x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), names
    )


def for_organisation(authority: Credential, identification: str, days: int) -> Credential:
    return _issue(identification, authority, days, _FOR_CLIENTS)


def for_organisations_key(
    authority: Credential, identification: str, key: CertificatePublicKeyTypes, days: int
) -> x509.Certificate:
    """Makes an organisation's certificate for a key of its own."""
    return _sign(identification, key, authority.certificate, authority.key, days, _FOR_CLIENTS)


def _alternative_name(host: str) -> x509.GeneralName:
    """Returns the host as a subject alternative name: an IP address if it is one, and else a DNS name."""
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        if not host.isascii() or "/" in host or ":" in host:
            raise Problem(f"{host!r} is neither an IP address nor an ASCII host name") from None
        return x509.DNSName(host)


def _issue(name: str, authority: Credential | None, days: int, *extensions: x509.ExtensionType) -> Credential:
    """Makes a key and its certificate, signed by the authority. Without an authority it is a self-signed CA."""
    key = keys.generate()
    issuer = authority.certificate if authority else None
    signer = authority.key if authority else key
    return Credential(_sign(name, key.public_key(), issuer, signer, days, *extensions), key)


def _sign(
    name: str,
    key: CertificatePublicKeyTypes,
    issuer: x509.Certificate | None,
    signer: keys.PrivateKey,
    days: int,
    *extensions: x509.ExtensionType,
) -> x509.Certificate:
    """Makes the certificate of a public key. Without an issuer it is a CA's own."""
    is_ca = issuer is None
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    expires = datetime.now(UTC) + timedelta(days=days)
    # An hour early, for clocks that run behind.
    starts = min(datetime.now(UTC), expires) - timedelta(hours=1)
    builder = x509.CertificateBuilder(
        issuer_name=issuer.subject if issuer else subject,
        subject_name=subject,
        public_key=key,
        serial_number=x509.random_serial_number(),
        not_valid_before=starts,
        not_valid_after=expires,
    )
    constraints = x509.BasicConstraints(ca=is_ca, path_length=0 if is_ca else None)
    builder = builder.add_extension(constraints, critical=True)
    builder = builder.add_extension(_key_usage(is_ca), critical=True)
    identifiers = (
        x509.SubjectKeyIdentifier.from_public_key(key),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()),
    )
    for extension in (*identifiers, *extensions):
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(signer, hashes.SHA256())


def _key_usage(is_ca: bool) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature=True,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=is_ca,
        crl_sign=is_ca,
        encipher_only=False,
        decipher_only=False,
    )
