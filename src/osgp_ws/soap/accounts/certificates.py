"""Whom a client certificate names. One from a proxy must pass what our own TLS asks in a handshake."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID
from OpenSSL import crypto

from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.runtime import pem_files
from osgp_ws.soap.accounts import certificate_headers

Extension = TypeVar("Extension", bound=x509.ExtensionType)
# A client's certificate and then those of its issuers that we know, as DER.
Chain = tuple[bytes, ...]

# OpenSSL's X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY.
_ISSUER_UNKNOWN = 20
# What OpenSSL's security level 2 asks, which is the level of Python's TLS.
_LEAST_RSA_BITS = 2048
_LEAST_CURVE_BITS = 224
_LEAST_DIGEST_BYTES = 28
_DAMAGE = (ValueError, UnsupportedAlgorithm, x509.DuplicateExtension, x509.InvalidVersion, crypto.Error)


class Identity(NamedTuple):
    names: list[str | bytes]
    serial: str
    valid_from: datetime
    valid_until: datetime
    chain: Chain


def own_identity(der: bytes, issuers: tuple[bytes, ...]) -> Identity:
    """Reads the identity of a certificate that our own TLS has verified."""
    try:
        return _identity([x509.load_der_x509_certificate(der)])._replace(chain=(der, *issuers))
    except _DAMAGE as error:
        raise Problem(f"it cannot be read: {error}") from None


class Trust:
    """Chains are built by OpenSSL, as in a handshake. cryptography's verifier would refuse X.509 version 1."""

    def __init__(self, ca_file: Path | None) -> None:
        self._store = None
        if ca_file:
            self._store = crypto.X509Store()
            self._store.set_flags(crypto.X509StoreFlags.PARTIAL_CHAIN)
            for authority in pem_files.certificates(ca_file):
                self._store.add_cert(crypto.X509.from_cryptography(authority))

    def identity(self, header: str, chain_header: str, is_verified_by_proxy: bool) -> Identity:
        """Verifies the certificate that a proxy hands over, and returns whom it names. Raises a Problem otherwise."""
        given = certificate_headers.read(header)
        if not given:
            raise Problem("the proxy's header holds no certificate")
        leaf = given[0]
        try:
            # A proxy that appends to the caller's own header would let anyone put a public certificate first.
            if not all(one == leaf or _is_authority(one) for one in given):
                raise Problem(
                    "the proxy's header holds the certificates of two callers: it must overwrite it"
                )
            if self._store is None:
                return _identity([leaf])._replace(chain=_unverified_chain(given, chain_header))
            others = [*given[1:], *certificate_headers.read(chain_header)]
            chain = _chain(self._store, leaf, others, is_verified_by_proxy)
            for certificate in chain:
                _check_fitness(
                    certificate, is_leaf=certificate == leaf, is_anchor=certificate == chain[-1] != leaf
                )
            return _identity(chain)
        except _DAMAGE as error:
            raise Problem(f"it cannot be read: {error}") from None


def _unverified_chain(given: list[x509.Certificate], chain_header: str) -> Chain:
    """Picks the caller's chain from what a proxy has handed over. It only serves to watch their expiry."""
    try:
        return _as_der(pem_files.chain_of(given[0], [*given[1:], *certificate_headers.read(chain_header)]))
    except (Problem, *_DAMAGE) as error:
        log.warning("a client's intermediates are not watched", cause=str(error))
        return _as_der(given[:1])


def _as_der(chain: list[x509.Certificate]) -> Chain:
    return tuple(one.public_bytes(Encoding.DER) for one in chain)


def _chain(
    store: crypto.X509Store,
    leaf: x509.Certificate,
    others: list[x509.Certificate],
    is_verified_by_proxy: bool,
) -> list[x509.Certificate]:
    """Builds the verified chain from the caller's certificate to the client CA, or raises a Problem."""
    first, *rest = map(crypto.X509.from_cryptography, (leaf, *others))
    try:
        return [
            one.to_cryptography() for one in crypto.X509StoreContext(store, first, rest).get_verified_chain()
        ]
    except crypto.X509StoreContextError as error:
        if error.errors[0] != _ISSUER_UNKNOWN:
            raise Problem(str(error)) from None
    # nginx hands over no intermediates, and HAProxy none on a resumed session.
    if is_verified_by_proxy and not others:
        return [leaf]
    raise Problem(
        f"its issuer {leaf.issuer.rfc4514_string()[:200]} does not lead to the client CA: if that is an"
        " intermediate of yours, add it to the CA file, or have the proxy send the chain or its verdict"
    )


def _check_fitness(certificate: x509.Certificate, *, is_leaf: bool, is_anchor: bool) -> None:
    """Raises a Problem if a certificate is not meant for clients, or its key or signature is too weak.

    A TLS handshake checks this too, but OpenSSL's verification of a chain alone does not.
    """
    name = certificate.subject.rfc4514_string()[:200]
    purposes = _extension(certificate, x509.ExtendedKeyUsage)
    usage = _extension(certificate, x509.KeyUsage)
    is_for_clients = purposes is None or ExtendedKeyUsageOID.CLIENT_AUTH in purposes
    can_authenticate = usage is None or usage.digital_signature or usage.key_agreement
    if not is_for_clients or (is_leaf and not can_authenticate):
        raise Problem(f"{name} is not meant for client authentication")
    key = certificate.public_key()
    least_bits = _LEAST_CURVE_BITS if isinstance(key, ec.EllipticCurvePublicKey) else _LEAST_RSA_BITS
    # Ed25519 and Ed448 keys state no size, and are strong enough.
    if hasattr(key, "key_size") and key.key_size < least_bits:
        raise Problem(f"the key of {name} is too weak")
    digest = None if is_anchor else certificate.signature_hash_algorithm
    if digest and digest.digest_size < _LEAST_DIGEST_BYTES:
        raise Problem(f"{name} is signed with {digest.name}, which is too weak")


def _is_authority(certificate: x509.Certificate) -> bool:
    constraints = _extension(certificate, x509.BasicConstraints)
    return constraints.ca if constraints else certificate.issuer == certificate.subject


def _extension(certificate: x509.Certificate, kind: type[Extension]) -> Extension | None:
    return next((one.value for one in certificate.extensions if isinstance(one.value, kind)), None)


def _identity(chain: list[x509.Certificate]) -> Identity:
    return Identity(
        [name.value for name in chain[0].subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)],
        f"{chain[0].serial_number:x}",
        max(one.not_valid_before_utc for one in chain),
        min(one.not_valid_after_utc for one in chain),
        _as_der(chain),
    )
