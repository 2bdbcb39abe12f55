"""The two incompatible forms of OSLP that share one version number."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

from google.protobuf.message import DecodeError

# The dialects' generated classes are alike but unrelated, so messages are typed loosely.
Message = Any
Fields = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Dialect:
    protocol: str
    messages: ModuleType
    seconds_per_offset_unit: int
    has_tls: bool
    reboots_after_configuration: bool

    def describe(self, message: bytes) -> str:
        try:
            return str(self.decode(message)).rstrip() or f"(unknown message) {message.hex()}"
        except DecodeError:
            return f"(not valid {self.protocol}) {message.hex()}"

    def decode(self, payload: bytes) -> Message:
        return self.messages.Message.FromString(payload)

    def encode(self, name: str, /, **fields: Any) -> bytes:
        return bytes(self.messages.Message(**{name: fields}).SerializeToString())
