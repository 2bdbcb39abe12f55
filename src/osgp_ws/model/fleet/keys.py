"""P-256 keys, in the forms in which GXF and its devices keep them."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from osgp_ws.model.encodings import evident_encoding
from osgp_ws.model.errors import Problem

PrivateKey = ec.EllipticCurvePrivateKey
PublicKey = ec.EllipticCurvePublicKey

_DER = serialization.Encoding.DER
# A poor link also makes a device register again, and a wrong key would cost it a try.
_TRIES_WITH_LIKELY_KEYS = 8
# By public key, and not by stored value: a process goes on signing whatever its keys are encrypted with next.
_private_keys: dict[str, PrivateKey] = {}


@dataclass(frozen=True, slots=True)
class PlatformKey:
    """One of our signing keys. Only its private half may need the encryption key."""

    id: int
    public_key: str
    stored: bytes = field(repr=False, compare=False)
    # Takes a stored value and its label.
    decrypt: Callable[[bytes, str], bytes] = field(repr=False, compare=False)

    @property
    def private_der(self) -> bytes:
        return self.decrypt(self.stored, label(self.public_key))

    @property
    def private_key(self) -> PrivateKey:
        """The key to sign with. A process decrypts it once."""
        return _private_keys.get(self.public_key) or self.load()

    def load(self) -> PrivateKey:
        """Decrypts the private key, and keeps it for signing."""
        key = read_private(self.private_der)
        _private_keys[self.public_key] = key
        return key


@dataclass(slots=True)
class Trust:
    """Which of our keys a device trusts. Only an exchange proves it, and none is ever ruled out."""

    key: PlatformKey
    is_proven: bool
    # After a change of key, the other one.
    candidate: PlatformKey | None
    # The last that it was sent. Some devices say OK, and switch when they next restart.
    offered: PlatformKey | None
    # Every key: the active one, then the newest first.
    ring: Sequence[PlatformKey]

    @property
    def likely(self) -> list[PlatformKey]:
        known = (self.key, self.candidate, self.offered, *(() if self.is_proven else self.ring))
        return list(dict.fromkeys(filter(None, known)))

    @property
    def possible(self) -> list[PlatformKey]:
        return list(dict.fromkeys((*self.likely, *self.ring)))

    def for_registration(self, unconfirmed: int) -> PlatformKey:
        """Picks the key to answer a registration with: the next one for each that went unconfirmed.

        A device cannot say that our answer had the wrong key: it just registers again.
        """
        keys = self.likely if unconfirmed < _TRIES_WITH_LIKELY_KEYS else self.possible
        return keys[unconfirmed % len(keys)]

    def prove(self, key: PlatformKey) -> None:
        self.key = key
        self.is_proven = True
        self.candidate = None


def generate() -> PrivateKey:
    return ec.generate_private_key(ec.SECP256R1())


def public_text(key: PublicKey) -> str:
    """Writes a key in the form in which keys are stored and compared: its SubjectPublicKeyInfo in base64."""
    return base64.b64encode(key.public_bytes(_DER, serialization.PublicFormat.SubjectPublicKeyInfo)).decode()


def private_der(key: PrivateKey) -> bytes:
    return key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def fingerprint(public_key: str) -> str:
    return hashlib.sha256(base64.b64decode(public_key)).hexdigest()[:16]


def label(public_key: str) -> str:
    """Returns the label with which a private key is encrypted. Stored values depend on its exact words."""
    return f"platform key {fingerprint(public_key)}"


def read_public(data: bytes | str) -> PublicKey:
    """Reads DER, PEM or bare base64."""
    try:
        key = serialization.load_der_public_key(_as_der(data))
    except (ValueError, UnsupportedAlgorithm):
        raise Problem("not a public key: expected X.509 SubjectPublicKeyInfo as base64, PEM or DER") from None
    if not isinstance(key, PublicKey) or not isinstance(key.curve, ec.SECP256R1):
        raise Problem("the public key is not on the curve P-256")
    return key


def read_private(data: bytes) -> PrivateKey:
    """Reads a P-256 private key from DER, PEM or bare base64."""
    try:
        key = serialization.load_der_private_key(_as_der(data), password=None)
    except TypeError:
        raise Problem("the private key is encrypted: decrypt it first, with `openssl pkey`") from None
    except (ValueError, UnsupportedAlgorithm):
        raise Problem("not a private key: expected unencrypted PKCS#8 DER, or PEM") from None
    if not isinstance(key, PrivateKey) or not isinstance(key.curve, ec.SECP256R1):
        raise Problem("the private key is not on the curve P-256")
    return key


def _as_der(data: bytes | str) -> bytes:
    if isinstance(data, bytes):
        if data[:1] == b"\x30":
            return data
        data = data.decode(evident_encoding(data) or "utf-8")
    if "-----" in data:
        # `openssl ecparam -genkey` puts a block of parameters before the key.
        data = data.partition(" KEY-----")[2].partition("-----")[0]
    return base64.b64decode("".join(data.split()), validate=True)
