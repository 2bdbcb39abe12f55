"""Encryption of one stored secret with AES-256-GCM. The stored value says which key it needs."""

import hashlib
import secrets
from dataclasses import dataclass, field
from functools import cached_property

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from osgp_ws.model.errors import Problem

KEY_BYTES = 32
# A value is this prefix, the key's id, a nonce and the ciphertext. No DER and no base32 begins like this.
_PREFIX = b"osgp-ws:aes256gcm:"
_ID_LENGTH = 16
_HEADER_BYTES = len(_PREFIX) + _ID_LENGTH
_NONCE_BYTES = 12


class EncryptionProblem(Problem):
    """The encryption key is missing or wrong, or an encrypted secret is damaged."""


@dataclass(frozen=True)
class EncryptionKey:
    """`label` says whose secret a value is. It is authenticated, so the value is of no use in another row."""

    material: bytes = field(repr=False)

    @classmethod
    def generate(cls) -> "EncryptionKey":
        return cls(secrets.token_bytes(KEY_BYTES))

    @cached_property
    def id(self) -> str:
        return hashlib.sha256(_PREFIX + self.material).hexdigest()[:_ID_LENGTH]

    def encrypt(self, secret: bytes, label: str) -> bytes:
        nonce = secrets.token_bytes(_NONCE_BYTES)
        ciphertext = AESGCM(self.material).encrypt(nonce, secret, label.encode())
        return _PREFIX + self.id.encode() + nonce + ciphertext

    def decrypt(self, stored: bytes, label: str) -> bytes:
        body = stored[_HEADER_BYTES:]
        try:
            return AESGCM(self.material).decrypt(body[:_NONCE_BYTES], body[_NONCE_BYTES:], label.encode())
        except (InvalidTag, ValueError):
            raise EncryptionProblem(f"the stored {label} is damaged: it cannot be decrypted") from None


def key_id_of(stored: bytes) -> str | None:
    """Returns the id of the key that a stored value needs, or None if it is in the clear."""
    if not stored.startswith(_PREFIX):
        return None
    return stored[len(_PREFIX) : _HEADER_BYTES].decode(errors="replace")
