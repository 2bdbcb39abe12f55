"""What our own TLS presents, and whom it trusts."""

import ssl
from pathlib import Path
from typing import NamedTuple

from cryptography import x509

from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.runtime import pem_files
from osgp_ws.settings import Settings


class LoadedCertificates(NamedTuple):
    # Our own or else the proxy's, and then its chain.
    served: list[x509.Certificate]
    trusted: list[x509.Certificate]


def load(settings: Settings) -> tuple[ssl.SSLContext | None, LoadedCertificates]:
    """Returns the context and the certificates in it."""
    # A context does not tell what it holds, so the files are read around it, in case they are being renewed.
    while True:
        before = _read_certificates(settings)
        made = context(settings)
        if _read_certificates(settings) == before:
            return made, before


def _read_certificates(settings: Settings) -> LoadedCertificates:
    served = settings.tls_certificate or settings.proxy_server_certificate
    return LoadedCertificates(_readable(served), _readable(settings.tls_client_ca))


def _readable(file: Path | None) -> list[x509.Certificate]:
    """Returns a file's certificates, or none if they cannot be read: OpenSSL may serve them all the same."""
    try:
        return pem_files.certificates(file) if file else []
    except Problem as problem:
        log.warning("a certificate's expiry is not watched", cause=str(problem))
        return []


def verified_issuers(connection: ssl.SSLObject) -> tuple[bytes, ...]:
    """Returns the issuers of the client's certificate as DER. A resumed session has none."""
    try:
        # The public method came with Python 3.13.
        chain = connection._sslobj.get_verified_chain() or []  # type: ignore[attr-defined]
        return tuple(ssl.PEM_cert_to_DER_cert(one.public_bytes()) for one in chain[1:])
    except (AttributeError, ValueError, ssl.SSLError) as error:
        log.warning("a client's intermediates are not watched", cause=repr(error))
        return ()


def context(settings: Settings) -> ssl.SSLContext | None:
    """Reads the client CA also where a proxy ends TLS, so that a bad file is told before a worker needs it."""
    if settings.tls_client_ca:
        pem_files.certificates(settings.tls_client_ca)
    if settings.tls_certificate is None:
        return None
    made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    made.minimum_version = ssl.TLSVersion.TLSv1_2
    made.options |= ssl.OP_NO_RENEGOTIATION
    pem_files.load_identity(made, settings, settings.tls_certificate, settings.tls_key)
    if settings.tls_client_ca:
        try:
            made.load_verify_locations(settings.tls_client_ca)
        except OSError as error:
            raise Problem(f"cannot load {settings.tls_client_ca}: {error.strerror}") from None
        # Asked for but not demanded here: WSDLs, health checks and the console need none.
        made.verify_mode = ssl.CERT_OPTIONAL
        # Every CA in the file is trusted, with or without its root, as for a proxy's header.
        made.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return made
