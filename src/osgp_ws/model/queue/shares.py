"""Divides a dispatcher's turns and slots among organisations, so that none can crowd out another.

A slot is the room for one exchange with a device. A dead device keeps its slot until it times out.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterator, Mapping
from copy import copy
from enum import IntEnum
from typing import NamedTuple, Self

# A party may hold this many slots for each that stays free. So one party gets four fifths at most,
# and there is room for a newcomer however many are busy.
_HELD_PER_FREE_SLOT = 4


class Liveness(IntEnum):
    """How likely a device is to answer. The likeliest goes first."""

    LIVE = 0
    # It has not been heard from lately, but no call has gone unanswered either.
    UNKNOWN = 1
    # Our last call went unanswered, and nothing has come from it since.
    SILENT = 2


class Line(NamedTuple):
    """The ready requests that have these four in common. They go in the order in which they became due."""

    organisation_id: int
    protocol: str
    liveness: int
    priority: int

    @property
    def party(self) -> tuple[int, int]:
        """Who holds its slots: the organisation and the liveness.

        An organisation's silent devices must not take the slots of its live ones either.
        """
        return self.organisation_id, self.liveness


class _Pool(NamedTuple):
    """A number of slots that exchanges count against."""

    name: str
    size: int


class Shares:
    """What one dispatcher has under way, and whose turn it is."""

    def __init__(self, node_slots: int, protocol_slots: Mapping[str, int]) -> None:
        self._node_slots = node_slots
        self._protocol_slots = protocol_slots
        self._taken: Counter[_Pool] = Counter()
        self._held: Counter[tuple[_Pool, tuple[int, int]]] = Counter()
        # By line and by organisation: the number of its last start.
        self._last_served: Counter[Line | int] = Counter()
        self._starts = 0

    def snapshot(self) -> Self:
        other = copy(self)
        other._taken = self._taken.copy()
        other._held = self._held.copy()
        other._last_served = self._last_served.copy()
        return other

    def start(self, line: Line) -> None:
        self._hold(line, 1)
        self._starts += 1
        self._last_served[line] = self._last_served[line.organisation_id] = self._starts

    def end(self, line: Line) -> None:
        self._hold(line, -1)

    def divide(
        self, waiting: Mapping[Line, int], most: int, rationed: Collection[int] = (), ration: int = 0
    ) -> dict[Line, int]:
        """Returns how many requests of each line to start in a turn of `most`.

        It changes nothing. The `rationed` organisations together get no more than `ration`.
        """
        planned = self.snapshot()
        granted = Counter[Line]()
        # They are dealt like cards, so that scarce slots are shared as evenly as the turn.
        askers = deque(self._in_order_of_turns(waiting))
        while askers and granted.total() < most:
            lines = askers.popleft()
            can_start = (one for one in lines if granted[one] < waiting[one] and planned._has_room(one))
            is_rationed = lines[0].organisation_id in rationed
            if is_rationed and not ration:
                continue
            line = next(can_start, None)
            if line:
                if is_rationed:
                    ration -= 1
                planned._hold(line, 1)
                granted[line] += 1
                askers.append(lines)
        return granted

    def _in_order_of_turns(self, waiting: Mapping[Line, int]) -> list[list[Line]]:
        """Groups the lines by organisation, in the order of their turns.

        Within a priority, whoever was served longest ago comes first.
        """
        served = self._last_served
        by_organisation: dict[int, list[Line]] = defaultdict(list)
        for line in sorted(waiting, key=lambda one: (-one.priority, one.liveness, served[one])):
            if line.protocol in self._protocol_slots:
                by_organisation[line.organisation_id].append(line)
        return sorted(
            by_organisation.values(), key=lambda lines: (-lines[0].priority, served[lines[0].organisation_id])
        )

    def _pools(self, line: Line) -> Iterator[_Pool]:
        """Yields the pools of slots that an exchange of this line counts against.

        Silent devices, whoever's they are, share half of the node's slots and half of their protocol's.
        """
        whole = {"node": self._node_slots, line.protocol: self._protocol_slots[line.protocol]}
        for name, size in whole.items():
            yield _Pool(name, size)
            if line.liveness == Liveness.SILENT:
                yield _Pool(f"{name}, silent", max(size // 2, 1))

    def _hold(self, line: Line, count: int) -> None:
        for pool in self._pools(line):
            self._taken[pool] += count
            self._held[pool, line.party] += count

    def _has_room(self, line: Line) -> bool:
        for pool in self._pools(line):
            free = pool.size - self._taken[pool]
            held = self._held[pool, line.party]
            # The very last slot is for a party that has none.
            if not free or (held and held + 1 > _HELD_PER_FREE_SLOT * (free - 1)):
                return False
        return True
