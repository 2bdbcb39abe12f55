"""The 16-bit counter that a device and the platform share. Only the device moves it on."""

from dataclasses import dataclass

MODULUS = 65536


def following(number: int) -> int:
    return (number + 1) % MODULUS


@dataclass(frozen=True, slots=True)
class Window:
    size: int = 6
    # GXF also accepts numbers that were used already, and devices that retry rely on it.
    forward_only: bool = False

    def accepts(self, stored: int, received: int) -> bool:
        ahead = (received - following(stored)) % MODULUS
        return ahead <= self.size or (not self.forward_only and ahead >= MODULUS - self.size)
