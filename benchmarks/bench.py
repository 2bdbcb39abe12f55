"""What the parts of a run share."""

import asyncio
import statistics
from dataclasses import dataclass, field

import psutil


@dataclass
class Bench:
    postgres: object
    is_tiny: bool
    # For the chart: by database and figure, each contender's rate.
    rates: dict = field(default_factory=dict)

    def size(self, full):
        return max(full // 500, 20) if self.is_tiny else full

    def rounds(self, full):
        return 1 if self.is_tiny else full

    def seconds(self, full):
        return 0.1 if self.is_tiny else full

    async def until_quiet(self, seconds=30):
        """So that no run pays for the one before. Returns the seconds that it took."""
        for tenths in range(2 if self.is_tiny else 10 * seconds):
            before = psutil.cpu_times()
            await asyncio.sleep(0.1)
            after = psutil.cpu_times()
            if self.is_tiny or after.user + after.system - before.user - before.system < 0.05:
                return tenths / 10
        raise TimeoutError("something else is using this machine")


def beside(idle, busy):
    """The rows for a client's times in ms, without and with other work."""
    usual, meanwhile = statistics.median(idle), statistics.median(busy)
    yield (
        "A client's median time: when idle; meanwhile",
        f"{usual:.0f} ms; {meanwhile:.0f} ms ({meanwhile / usual:.1f} times)",
    )
    yield "Its worst time meanwhile", f"{max(busy):,.0f} ms"
