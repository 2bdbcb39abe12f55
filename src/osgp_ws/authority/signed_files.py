"""The files of a certificate whose key stays with its client."""

from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key, pkcs7

from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.runtime import pem_files


def save(folder: Path, name: str, certificate: x509.Certificate, *, replace: bool) -> list[Path]:
    """Writes NAME.pem, and NAME.p7b with the CA's chain too. Removes and returns the files that no longer fit."""
    file = folder / f"{name}.pem"
    stale = _stale_files(folder, name, certificate)
    for earlier in (file, *stale):
        if earlier.exists() and not replace:
            raise Problem(f"{earlier} exists already: give --replace to replace it")
    authority, *others = pem_files.certificates(folder / "ca.pem")
    chain = [certificate, *pem_files.chain_of(authority, others)]
    (folder / f"{name}.p7b").write_bytes(pkcs7.serialize_certificates(chain, Encoding.PEM))
    file.write_bytes(certificate.public_bytes(Encoding.PEM))
    for earlier in stale:
        earlier.unlink()
    return stale


def _stale_files(folder: Path, name: str, certificate: x509.Certificate) -> list[Path]:
    key_file = folder / f"{name}.key"
    bundle = folder / f"{name}.p12"
    stale = []
    if key_file.exists() and _is_another_key(key_file, certificate):
        stale.append(key_file)
    if bundle.exists():
        stale.append(bundle)
    return stale


def _is_another_key(file: Path, certificate: x509.Certificate) -> bool:
    """Whether the file is known to hold another key. One that we cannot read may be the client's only copy."""
    try:
        key = load_pem_private_key(file.read_bytes(), password=None)
    except (TypeError, ValueError, UnsupportedAlgorithm) as error:
        log.warning(f"{file} is left as it is, and may not fit the new certificate", cause=str(error))
        return False
    return key.public_key() != certificate.public_key()
