"""Reads a client's certificate signing request. Only its public key goes into a certificate."""

import base64
import re
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa
from cryptography.hazmat.primitives.asymmetric.types import CertificatePublicKeyTypes
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from osgp_ws.model.encodings import evident_encoding
from osgp_ws.model.errors import Problem

_LARGEST_FILE = 100_000
_LEAST_RSA_BITS = 2048
# Those that TLS 1.3 takes.
_CURVES = (ec.SECP256R1, ec.SECP384R1, ec.SECP521R1)
_KEYS_TAKEN = f"RSA of {_LEAST_RSA_BITS} bits or more, EC on P-256, P-384 or P-521, or Ed25519"
_PEM_BLOCK = re.compile("-----BEGIN (?:NEW )?CERTIFICATE REQUEST-----([^-]*)-----END ")
_DER_SEQUENCE = b"\x30"


class SigningRequest(NamedTuple):
    key: CertificatePublicKeyTypes
    common_names: list[str]


def read(file: Path) -> SigningRequest:
    """Reads a request in PEM or DER. Raises a Problem unless its key is strong and has signed it."""
    with file.open("rb") as opened:
        content = opened.read(_LARGEST_FILE + 1)
    if len(content) > _LARGEST_FILE:
        raise Problem(f"{file} is too large for a certificate signing request")
    try:
        request = x509.load_der_x509_csr(_as_der(file, content))
        key = request.public_key()
        _check_key(file, request, key)
        _check_signature(file, request, key)
        names = request.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion) as error:
        raise Problem(f"{file} cannot be read as a certificate signing request ({error})") from None
    return SigningRequest(key, [str(name.value) for name in names])


def _as_der(file: Path, content: bytes) -> bytes:
    text = content.decode(evident_encoding(content) or "ascii", errors="replace")
    blocks = _PEM_BLOCK.findall(text)
    if len(blocks) > 1:
        raise Problem(f"{file} holds {len(blocks)} requests: give one")
    if blocks:
        return base64.b64decode("".join(blocks[0].split()), validate=True)
    if content.startswith(_DER_SEQUENCE):
        return content
    raise Problem(f"{file} is not a certificate signing request: expected BEGIN CERTIFICATE REQUEST, or DER")


def _check_key(file: Path, request: x509.CertificateSigningRequest, key: CertificatePublicKeyTypes) -> None:
    if isinstance(key, rsa.RSAPublicKey):
        is_fit = key.key_size >= _LEAST_RSA_BITS
    elif isinstance(key, ec.EllipticCurvePublicKey):
        is_fit = isinstance(key.curve, _CURVES)
    else:
        is_fit = isinstance(key, ed25519.Ed25519PublicKey)
    if not is_fit:
        raise Problem(f"the key in {file} is too weak, or unfit for TLS: use {_KEYS_TAKEN}")
    # We would write an RSA-PSS key as plain RSA, and the client could not pair the certificate with its key.
    if key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo) not in request.tbs_certrequest_bytes:
        raise Problem(f"the key in {file} has an unusual form, such as RSA-PSS: use {_KEYS_TAKEN}")


def _check_signature(
    file: Path, request: x509.CertificateSigningRequest, key: CertificatePublicKeyTypes
) -> None:
    if not (request.is_signature_valid or _is_signed_with_sha1(request, key)):
        raise Problem(f"the signature of {file} is not its key's: it is damaged, or was changed")


def _is_signed_with_sha1(request: x509.CertificateSigningRequest, key: CertificatePublicKeyTypes) -> bool:
    """Verifies a SHA-1 signature, which Windows makes by default and cryptography's own check refuses.

    It only shows who holds the key. The certificate is signed with SHA-256.
    """
    signed = request.tbs_certrequest_bytes
    try:
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(request.signature, signed, padding.PKCS1v15(), hashes.SHA1())
        elif isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(request.signature, signed, ec.ECDSA(hashes.SHA1()))
        else:
            return False
    except InvalidSignature:
        return False
    return True
