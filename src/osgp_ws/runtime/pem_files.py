"""Certificates and keys for TLS, with errors that say more than OpenSSL's "PEM lib"."""

import ssl
from pathlib import Path

from cryptography import x509

from osgp_ws.model.encodings import evident_encoding
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings


def certificates(file: Path) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(_read(file))
    except (ValueError, x509.InvalidVersion):
        raise Problem(f"cannot load {file}: expected a file of PEM certificates") from None


def chain_of(first: x509.Certificate, others: list[x509.Certificate]) -> list[x509.Certificate]:
    """Returns a certificate and its issuers among the others, going by their names. It verifies nothing."""
    # Of two with one name, the one that lasts longer.
    by_name = {one.subject: one for one in sorted(others, key=lambda one: one.not_valid_after_utc)}
    chain = [first]
    while chain[-1].issuer != chain[-1].subject and chain[-1].issuer in by_name:
        chain.append(by_name.pop(chain[-1].issuer))
    return chain


def load_identity(
    context: ssl.SSLContext, settings: Settings, certificate: Path, key: Path | None = None
) -> None:
    """Loads our certificate and its key into a TLS context. Without `key`, the certificate's file holds that too."""
    key = key or certificate
    is_encrypted = False

    def passphrase() -> bytes:
        nonlocal is_encrypted
        is_encrypted = True
        return _passphrase(settings, key)

    try:
        context.load_cert_chain(certificate, key, passphrase)
    except (OSError, ValueError) as error:
        certificates(certificate)
        reason = getattr(error, "reason", None)
        if b"PRIVATE KEY-----" not in _read(key):
            cause = "it holds no private key in PEM"
        elif reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            cause = f"it is not the key of the first certificate in {certificate}"
        elif is_encrypted:
            cause = "the passphrase is wrong"
        else:
            cause = str(reason or "the key is damaged").lower().replace("_", " ")
        raise Problem(f"cannot load {key}: {cause}") from None


def _passphrase(settings: Settings, key: Path) -> bytes:
    if settings.tls_key_passphrase:
        return settings.tls_key_passphrase.get_secret_value().encode(errors="surrogateescape")
    if not settings.tls_key_passphrase_file:
        raise Problem(
            f"cannot load {key}: the key has a passphrase; give it in OSGP_WS_TLS_KEY_PASSPHRASE,"
            " or name its file in OSGP_WS_TLS_KEY_PASSPHRASE_FILE"
        )
    data = _read(settings.tls_key_passphrase_file)
    encoding = evident_encoding(data)
    if encoding:
        data = data.decode(encoding, errors="replace").encode()
    return data.partition(b"\n")[0].removesuffix(b"\r")


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise Problem(f"cannot load {file}: {error.strerror}") from None
