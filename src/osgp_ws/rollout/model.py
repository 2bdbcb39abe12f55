"""A rollout: one change for many devices, in waves, verified device by device."""

import math
import re
from dataclasses import dataclass, field
from datetime import time
from enum import StrEnum
from fractions import Fraction

from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.device_values import DeviceValues
from osgp_ws.model.queue.intents import Intent

DEFAULT_WAVES = "1,10%,100%"
DEFAULT_HALT_AT = "5%"
FEWEST_AT_ONCE = 10
MOST_AT_ONCE = 500
DAYLIGHT = "daylight"
_MAX_WAVES = 50
_AMOUNT = re.compile(r"([0-9]{1,9})|([0-9]{1,3}(?:\.[0-9]{1,6})?)\s*%")


class RolloutState(StrEnum):
    SCHEDULED = "scheduled"
    RUNNING = "running"
    PAUSED = "paused"
    HALTED = "halted"
    COMPLETED = "completed"
    ABORTED = "aborted"
    UNDOING = "undoing"
    UNDONE = "undone"


ACTIVE = frozenset({RolloutState.SCHEDULED, RolloutState.RUNNING, RolloutState.UNDOING})
STOPPED = frozenset({RolloutState.PAUSED, RolloutState.HALTED})
ENDED = frozenset(RolloutState) - ACTIVE - STOPPED


class MemberState(StrEnum):
    """Where one device stands. An undo passes through the same middle stages."""

    SKIPPED = "skipped"
    PENDING = "pending"
    READING = "reading"
    SETTING = "setting"
    REGISTERING = "registering"
    CHECKING = "checking"
    VERIFIED = "verified"
    # It said OK to what its protocol cannot read back.
    CONFIRMED = "confirmed"
    FAILED = "failed"
    RESTORED = "restored"
    UNRESTORED = "unrestored"
    # The end for a rollout that only reads.
    READ = "read"


UNDER_WAY = (MemberState.READING, MemberState.SETTING, MemberState.REGISTERING, MemberState.CHECKING)


@dataclass(frozen=True, slots=True)
class Wave:
    size: int
    # None for never.
    failures_to_halt: int | None
    at_once: int


@dataclass(frozen=True, slots=True)
class Window:
    """Either hours in the devices' time zone, or the positions at which it must be day."""

    hours: tuple[time, time] | None = None
    corners: list[tuple[float, float]] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.hours[0]:%H:%M}-{self.hours[1]:%H:%M}" if self.hours else DAYLIGHT


@dataclass(slots=True, kw_only=True)
class Rollout:
    id: int = 0
    state: RolloutState
    organisation: str | None
    kind: str
    # JSON, which only its kind can read. None for a rollout that only reads.
    content: str | None
    waves: list[Wave]
    # Devices a minute.
    rate: float | None
    register_within: Millis
    start_at: Millis
    created_by: str
    created_at: Millis
    finished_at: Millis | None = None
    window: Window | None = None
    # Whether it may change a device that it leaves dark at night.
    allows_dark: bool = False
    # Counted from 1, which is the canary.
    wave: int = 1
    # Failures in this wave that an operator saw before resuming.
    tolerated: int = 0
    paced_until: float = 0
    is_undoing: bool = False
    # An operator's word that what we cannot verify is right.
    awaits_consent: bool = False
    has_consent: bool = False
    note: str = ""

    @property
    def at_once(self) -> int:
        return (
            max(wave.at_once for wave in self.waves) if self.is_undoing else self.waves[self.wave - 1].at_once
        )

    @property
    def intent(self) -> Intent:
        """Of all its changes, however late a device's turn comes, and of their undoing."""
        return Intent(self.start_at, self.created_at)

    def become(self, state: RolloutState, note: str, now: Millis) -> None:
        self.state = state
        self.note = note
        self.finished_at = now if state in ENDED else None


@dataclass(slots=True)
class MemberValues:
    """One device's values of the fields that a rollout sets."""

    asked: DeviceValues
    before: DeviceValues
    # Our own record of its relays, which has the aliases and reversals that the device is never told.
    relays: list[RelayMap]
    after: DeviceValues | None = None
    restoring: DeviceValues = field(default_factory=dict)


@dataclass(slots=True, kw_only=True)
class Member:
    id: int = 0
    device: str
    device_id: int | None = None
    protocol: str | None = None
    organisation: str | None = None
    wave: int | None = None
    state: MemberState = MemberState.PENDING
    # The new values may have reached it.
    is_touched: bool = False
    # It got a value that reading back cannot show to be right.
    is_unproven: bool = False
    is_undoing: bool = False
    request: str | None = None
    change: MemberValues | None = None
    note: str = ""
    undo_note: str = ""


def plan_waves(
    total: int, waves: str, halt_at: str, at_once: int | None, most_at_once: int = MOST_AT_ONCE
) -> list[Wave]:
    """`waves` is cumulative. One that would add no device is left out."""
    amounts = waves.split(",")
    if len(amounts) > _MAX_WAVES:
        raise Problem(f"a rollout has at most {_MAX_WAVES} waves")
    for is_share in (True, False):
        alike = [_amount(one, 10**8) for one in amounts if ("%" in one) is is_share]
        if alike != sorted(alike) or 0 in alike:
            raise Problem(f"waves are cumulative, so they start above 0 and grow, as in {DEFAULT_WAVES}")
    planned = []
    reached = 0
    for amount in amounts:
        size = min(_amount(amount, total), total) - reached
        if size > 0:
            failures = min(max(_amount(halt_at, size), 1), size)
            # About as many as may fail, so that a halt comes before much more than that is at risk.
            planned.append(Wave(size, failures, at_once or min(max(failures, FEWEST_AT_ONCE), most_at_once)))
            reached += size
    if reached < total:
        raise Problem(f"the waves {waves} reach only {reached} of the {total} devices: end them with 100%")
    return planned


def _amount(text: str, whole: int) -> int:
    parts = _AMOUNT.fullmatch(text.strip())
    if parts is None or (parts[2] and Fraction(parts[2]) > 100):
        raise Problem(f"{text[:40]!r} is neither a number of devices nor a share such as 10%")
    return int(parts[1]) if parts[1] else math.ceil(Fraction(parts[2]) * whole / 100)
