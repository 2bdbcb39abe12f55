"""What the engine asks of a kind of change. It compares values as terms, so a kind needs no steps of its own."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, ClassVar, Self

from osgp_ws.model import clock, stored
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.device_values import Comparison, DeviceValues, ValueFormatter, only
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue.intents import Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.declaration import Operation
from osgp_ws.rollout.model import MOST_AT_ONCE, Member, MemberState, MemberValues
from osgp_ws.rollout.rollouts import StepResult
from osgp_ws.schedules.guard import Guard
from osgp_ws.schedules.year import Year
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection, Transaction


@dataclass(frozen=True)
class PlanningContext:
    """What a change is planned against."""

    connection: Connection
    settings: Settings
    # Of the chosen devices.
    translations: Mapping[str, Translation]
    has_window: bool
    allows_dark: bool
    # The evening of the day on which it starts.
    first_night: date


@dataclass(slots=True)
class Forecast:
    """What a dry run says of one device."""

    changes: list[Comparison] = field(default_factory=list)
    is_known: bool = True


@dataclass(frozen=True, slots=True)
class Verdict:
    """Of a device that has been waited for: read it back, unless there is a problem."""

    problem: str = ""


def left_alone(terms: Iterable[str], overtaken: Mapping[str, str], formatter: ValueFormatter) -> str:
    """Names the terms, and the requests that won, if requests changed them."""
    labels = ", ".join(map(formatter.label, terms))
    return f"Left alone, because changed again since: {labels}. {what_won(overtaken)}".strip()


def what_won(overtaken: Mapping[str, str]) -> str:
    winners = ", ".join(dict.fromkeys(overtaken.values()))
    return f"What won: {winners}." if winners else ""


class RolloutKind(ABC):
    """By itself, a rollout that only reads."""

    # Stored, so it never changes.
    name: ClassVar[str]
    # A device takes part only if the organisation may do all of these with it.
    operations: ClassVar[Sequence[Operation]]
    # What is stored as JSON, and shown.
    content: Any = None
    # For people: "It took the values".
    noun: ClassVar[str] = "the values"

    @classmethod
    def load(cls, content: str | None) -> Self:
        return cls()

    @abstractmethod
    def read(self, device: str) -> Command: ...

    @abstractmethod
    def held(self, result: str, connection: Connection, device: str) -> DeviceValues:
        """From the stored result of `read`."""


class Change(RolloutKind):
    # The request that a file must hold for this kind, and the class of its content.
    request: ClassVar[type]
    content_class: ClassVar[type]
    # Follows "12 device(s)" in a dry run.
    unknown: ClassVar[str]
    # What `unprovable` is about, and how an operator can make sure of it.
    doubt: ClassVar[str] = ""
    advice: ClassVar[str] = ""
    # Unless the operator names a number.
    most_at_once: ClassVar[int] = MOST_AT_ONCE
    # If not, a device that holds what is asked is left alone.
    is_harmless: ClassVar[bool] = True

    def __init__(self, content: Any, start_at: Millis | None = None) -> None:
        # The start is the request's own. An operator can name another.
        self.content = content
        self.start_at = start_at

    @classmethod
    def like(cls, request: Any) -> Self:
        start = getattr(request, "scheduled_time", None)
        return cls(cls.content_of(request), clock.to_millis(start) if start else None)

    @classmethod
    @abstractmethod
    def content_of(cls, request: Any) -> Any: ...

    @classmethod
    def load(cls, content: str | None) -> Self:
        return cls(stored.load(cls.content_class, content or ""))

    # To plan.

    def prepare(self, context: PlanningContext, count: int) -> None:
        """Raises a Problem if it is unsafe for this many devices, or cannot be meant."""

    def objection(self, context: PlanningContext, device: Device) -> str:
        """Why this device is skipped, if it is."""
        return ""

    def warnings(self, context: PlanningContext, devices: Sequence[Device]) -> Iterable[str]:
        """Raises a Problem if it is unsafe for these devices."""
        return ()

    def reboots(self, context: PlanningContext, device: Device) -> bool:
        """Whether the change will restart this device, as far as our records tell."""
        return False

    def dropped(self, translation: Translation, protocol: str) -> list[str]:
        return []

    def forecasts(self, context: PlanningContext, devices: Sequence[Device]) -> list[Forecast]:
        return [Forecast(is_known=False) for _ in devices]

    def year(self, device: Device) -> Year | None:
        """To be drawn in a dry run."""
        return None

    def no_way_back(self, context: PlanningContext, devices: Sequence[Device]) -> dict[str, str]:
        """By device, why an undo would not restore it."""
        return {}

    def default_wait_seconds(self, settings: Settings) -> float:
        """Seconds that a changed device may be waited for, unless the operator says."""
        return settings.reboot_grace

    # To apply and verify.

    @abstractmethod
    def apply(self, device: str) -> Command: ...

    @abstractmethod
    def asked(self, translation: Translation, protocol: str) -> DeviceValues:
        """What `held` must give afterwards."""

    @abstractmethod
    def subjects(self, term: str, translation: Translation) -> Collection[Subject]:
        """What a request sets when it sets this term. A newer intent for any of it wins."""

    def without(self, terms: Collection[str], translation: Translation) -> Self | None:
        """What is left of the change when these terms are not to be set. Most go whole, or not at all."""
        return None

    def darkening(self, judge: Guard, connection: Connection, device: str, result: str) -> str:
        """How it would leave a street dark, going by the stored result of `read`. Empty if it would not."""
        return ""

    def earlier(self, asked: DeviceValues, held: DeviceValues) -> DeviceValues:
        """What an undo should bring back."""
        return only(asked, held)

    @abstractmethod
    def formatter(self, translation: Translation) -> ValueFormatter: ...

    def goes_on_despite(self, member: Member, report: StepResult) -> bool:
        """Whether to wait for a device although the request to change it has failed."""
        return False

    def verdict(
        self, member: Member, report: StepResult, translation: Translation, waited: float | None
    ) -> Verdict | None:
        """None while the changed device must be waited for. `waited` is in seconds, once the wait is over."""
        return Verdict()

    def success(self, protocol: str) -> MemberState:
        return MemberState.VERIFIED

    def unprovable(self, translation: Translation) -> DeviceValues:
        """The asked values that can be read back and still be wrong. Past the canary they need consent."""
        return {}

    # To undo.

    def restoring(
        self,
        change: MemberValues,
        held: DeviceValues,
        overtaken: Mapping[str, str],
        formatter: ValueFormatter,
    ) -> tuple[DeviceValues, str]:
        """What to give back, and what cannot be. `overtaken` has the terms that a later request has set."""
        restoring = {}
        unknown = []
        changed_since = []
        for term, asked in change.asked.items():
            before = change.before.get(term)
            after = (change.after or change.asked).get(term)
            if term in overtaken or held.get(term) not in (before, asked, after):
                changed_since.append(term)
            elif term not in change.before:
                unknown += [term] if term in held else []
            elif before != asked or before != held.get(term):
                restoring[term] = before
        notes = []
        if unknown:
            notes.append(f"It had reported no earlier value for {', '.join(map(formatter.label, unknown))}.")
        if changed_since:
            notes.append(left_alone(changed_since, overtaken, formatter))
        return restoring, " ".join(notes)

    @abstractmethod
    def restore(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        """Raises a Problem if there is no way."""

    def after_undo(
        self, transaction: Transaction, member: Member, relays: list[RelayMap], unsent: DeviceValues
    ) -> None:
        """Sets our own records right. `unsent` are earlier values that were found in place."""
