"""The 16-bit counter that a device and the platform share. Only the device moves it on."""

from dataclasses import dataclass

MODULUS = 65536
# How far a counter may have moved without our knowing: by events that were lost, or in a crash of ours.
UNSEEN_MESSAGES = 128


def following(number: int) -> int:
    return (number + 1) % MODULUS


@dataclass(frozen=True, slots=True)
class Window:
    size: int = 6
    # GXF also accepts numbers that were used already, and devices that retry rely on it.
    forward_only: bool = False

    def accepts(self, stored: int, received: int, unanswered: int = 0) -> bool:
        """Whether a sequence number is near enough to ours.

        `unanswered` is how many of our messages the device may have counted since `stored`.
        """
        ahead = (received - following(stored)) % MODULUS
        return ahead <= self.size + unanswered or (not self.forward_only and ahead >= MODULUS - self.size)

    def covering(self, stored: int, unanswered: int) -> tuple[list[int], list[int]]:
        """Numbers of which the device takes one: if it counted only our messages, and if events of its own too.

        None lies behind `stored`, where answers that were recorded on the way would fit.
        """
        reach = 0 if self.forward_only else self.size
        stride = self.size + reach + 1
        top = max(unanswered - self.size, 0)
        # Mostly it has counted all of them, or none.
        likely = dict.fromkeys([top, 0, *range(top, 0, -stride)])
        beyond = range(top + stride, unanswered + UNSEEN_MESSAGES + reach + 1, stride)
        return [(stored + n) % MODULUS for n in likely], [(stored + n) % MODULUS for n in beyond]
