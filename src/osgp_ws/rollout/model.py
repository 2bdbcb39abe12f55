"""A rollout: one change for many devices, in waves, verified device by device."""

import math
import re
from dataclasses import dataclass, field
from datetime import date, time
from enum import StrEnum
from fractions import Fraction

from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.device_values import DeviceValues
from osgp_ws.model.queue.intents import Intent
from osgp_ws.schedules.content import ScheduleContent

DEFAULT_WAVES = "1,10%,100%"
DEFAULT_HALT_AT = "5%"
FEWEST_AT_ONCE = 10
MOST_AT_ONCE = 500
DAYLIGHT = "daylight"
_MAX_WAVES = 50
_AMOUNT = re.compile(r"(?P<count>[0-9]{1,9})|(?P<percent>[0-9]{1,3}(?:\.[0-9]{1,6})?)\s*%")
# So large that no two shares of it round to the same number.
_HUGE_FLEET = 10**8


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
    """Where one device stands. An undo passes through the same states from PENDING to CHECKING."""

    SKIPPED = "skipped"
    PENDING = "pending"
    READING = "reading"
    SETTING = "setting"
    # It has taken the change, and is waited for until it has restarted.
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
    """A rollout's daily window: either hours in the devices' time zone, or positions at which it must be day."""

    hours: tuple[time, time] | None = None
    # The latitude and longitude of each corner of a box round the devices.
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
    # How long a changed device is waited for.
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
    # With a rate: the time at which the next device may begin.
    paced_until: float = 0
    is_undoing: bool = False
    # Consent is an operator's word, given by resuming, that a value that we cannot verify is right.
    awaits_consent: bool = False
    has_consent: bool = False
    note: str = ""
    # What it is for, if the server started it.
    reason: str | None = None
    # Nobody waits for it, so a device that does not answer is passed over, and halts nothing.
    is_unattended: bool = False
    # For one that carries out an earlier decision. Any other is a new intent.
    intent_at: Millis | None = None
    # For a schedule that another will follow: the last night that the guard looks at.
    last_night: date | None = None

    @property
    def at_once(self) -> int:
        """How many devices may be under way at once. An undo has no waves, and takes the highest number."""
        if self.is_undoing:
            return max(wave.at_once for wave in self.waves)
        return self.current_wave.at_once

    @property
    def current_wave(self) -> Wave:
        return self.waves[self.wave - 1]

    @property
    def intent(self) -> Intent:
        """The intent that all its changes carry, however late a device's turn comes.

        An undo carries it too.
        """
        return Intent(self.intent_at or self.start_at, self.created_at)

    def become(self, state: RolloutState, note: str, now: Millis) -> None:
        """Sets the state and its note, and the finishing time if that state ends the rollout."""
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
    # As they were read back after the change.
    after: DeviceValues | None = None
    # What an undo is giving back.
    restoring: DeviceValues = field(default_factory=dict)


class Holding(StrEnum):
    """What a device can be asked to hold, in the order in which it is put back: a schedule needs its relays."""

    CONFIGURATION = "configuration"
    LIGHT_SCHEDULE = "light schedule"
    TARIFF_SCHEDULE = "tariff schedule"
    EVENT_MASK = "event mask"


@dataclass(frozen=True, slots=True)
class Part:
    holding: Holding
    # The calendar's. Without it, our records say what the device is given when its turn comes.
    schedule: ScheduleContent | None = None


@dataclass(frozen=True, slots=True)
class Parts:
    """For a member that is given several things, one after the other."""

    every: list[Part]
    # How each part has ended so far, and what there is to say of them. Both are emptied when the member ends.
    states: list[MemberState] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    was_out_of_reach: bool = False

    @property
    def in_hand(self) -> Part:
        return self.every[len(self.states)]


@dataclass(slots=True, kw_only=True)
class Member:
    """One device in a rollout."""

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
    # The correlation UID of the request that it waits on.
    request: str | None = None
    change: MemberValues | None = None
    note: str = ""
    undo_note: str = ""
    parts: Parts | None = None


def plan_waves(
    total: int, waves: str, halt_at: str, at_once: int | None, most_at_once: int = MOST_AT_ONCE
) -> list[Wave]:
    """Divides `total` devices into waves, by cumulative amounts such as "1,10%,100%".

    An amount that would add no device gives no wave. `halt_at` is the number or share of a wave's devices whose
    failure halts the rollout.
    """
    amounts = waves.split(",")
    _check_amounts(amounts)
    planned = []
    reached = 0
    for amount in amounts:
        size = min(_device_count(amount, total), total) - reached
        if size <= 0:
            continue
        failures_to_halt = min(max(_device_count(halt_at, size), 1), size)
        # About as many as may fail, so that a halt comes before much more than that is at risk.
        default_at_once = min(max(failures_to_halt, FEWEST_AT_ONCE), most_at_once)
        planned.append(Wave(size, failures_to_halt, at_once or default_at_once))
        reached += size
    if reached < total:
        raise Problem(f"the waves {waves} reach only {reached} of the {total} devices: end them with 100%")
    return planned


def _check_amounts(amounts: list[str]) -> None:
    """Raises a Problem if there are too many, if one is 0, or if the shares or the numbers among them shrink."""
    if len(amounts) > _MAX_WAVES:
        raise Problem(f"a rollout has at most {_MAX_WAVES} waves")
    shares = [amount for amount in amounts if "%" in amount]
    numbers = [amount for amount in amounts if "%" not in amount]
    for comparable_amounts in (shares, numbers):
        counts = [_device_count(amount, _HUGE_FLEET) for amount in comparable_amounts]
        if counts != sorted(counts) or 0 in counts:
            raise Problem(f"waves are cumulative, so they start above 0 and grow, as in {DEFAULT_WAVES}")


def _device_count(amount: str, total: int) -> int:
    """Returns the number of devices that a text such as "25" or "10%" means. A share of `total` is rounded up."""
    match = _AMOUNT.fullmatch(amount.strip())
    if match is None or (match["percent"] and Fraction(match["percent"]) > 100):
        raise Problem(f"{amount[:40]!r} is neither a number of devices nor a share such as 10%")
    if match["count"]:
        return int(match["count"])
    return math.ceil(Fraction(match["percent"]) * total / 100)
