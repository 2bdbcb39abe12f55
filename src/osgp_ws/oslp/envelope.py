"""OSLP's frame: a signature, a sequence number, the device's UID, and one message."""

import struct
from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from osgp_ws.model.fleet.keys import PrivateKey, PublicKey

SIGNATURE_SIZE = 128
_SIGNED_HEADER = struct.Struct(">H12sH")
HEADER_SIZE = SIGNATURE_SIZE + _SIGNED_HEADER.size

_ALGORITHM = ec.ECDSA(hashes.SHA256())


@dataclass(frozen=True, slots=True)
class Envelope:
    sequence_number: int
    device_uid: bytes
    payload: bytes
    signature: bytes = b""

    @property
    def signed_part(self) -> bytes:
        return _SIGNED_HEADER.pack(self.sequence_number, self.device_uid, len(self.payload)) + self.payload

    def seal(self, key: PrivateKey) -> bytes:
        signed = self.signed_part
        return key.sign(signed, _ALGORITHM).ljust(SIGNATURE_SIZE, b"\0") + signed

    def is_signed_by(self, key: PublicKey) -> bool:
        # DER states its own length. Stripping the filler instead would spoil one signature in 256.
        signature = self.signature[: self.signature[1] + 2]
        try:
            key.verify(signature, self.signed_part, _ALGORITHM)
        except InvalidSignature:
            return False
        return True


def parse(data: bytes | bytearray) -> Envelope | None:
    """Returns the envelope at the start of `data`, or None while more bytes are needed."""
    if len(data) < HEADER_SIZE:
        return None
    sequence_number, device_uid, length = _SIGNED_HEADER.unpack_from(data, SIGNATURE_SIZE)
    if len(data) < HEADER_SIZE + length:
        return None
    payload = bytes(data[HEADER_SIZE : HEADER_SIZE + length])
    return Envelope(sequence_number, device_uid, payload, bytes(data[:SIGNATURE_SIZE]))
