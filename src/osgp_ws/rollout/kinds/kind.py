"""What the rollout engine asks of each kind of change.

Values are compared by term, which is the name of one value on a device, so a kind needs no steps of its own.
"""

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
from osgp_ws.rollout.member_requests import StepResult
from osgp_ws.rollout.model import MOST_AT_ONCE, Member, MemberState, MemberValues
from osgp_ws.schedules.guard import Guard
from osgp_ws.schedules.year import Year
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection, Transaction


@dataclass(frozen=True)
class PlanningContext:
    """What a change is planned against."""

    connection: Connection
    settings: Settings
    # For the protocols of the chosen devices.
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
    """The end of the wait for a changed device. It is read back, unless there is a problem."""

    problem: str = ""


def left_alone(terms: Iterable[str], overtaken: Mapping[str, str], formatter: ValueFormatter) -> str:
    """Returns a note that these terms were not set because they changed since, and by which requests if known."""
    labels = ", ".join(map(formatter.label, terms))
    return f"Left alone, because changed again since: {labels}. {what_won(overtaken)}".strip()


def what_won(overtaken: Mapping[str, str]) -> str:
    """Returns a sentence that names the requests that overtook the rollout, or "" if none did."""
    winners = ", ".join(dict.fromkeys(overtaken.values()))
    return f"What won: {winners}." if winners else ""


class RolloutKind(ABC):
    """What a rollout is about."""

    # Stored, so it never changes.
    name: ClassVar[str]
    # What is stored as JSON, and shown.
    content: Any = None
    # For people: "It took the values".
    noun: ClassVar[str] = "the values"

    @classmethod
    def load(cls, content: str | None) -> Self:
        """Returns the kind with a rollout's stored content."""
        return cls()

    @abstractmethod
    def for_member(self, connection: Connection, member: Member) -> "Survey":
        """Returns what the rollout is doing with this device."""


class Survey(RolloutKind):
    """A kind of rollout that does the same with each device. One that is no `Change` only reads."""

    # A device takes part only if the organisation may do all of these with it.
    operations: ClassVar[Sequence[Operation]]

    def for_member(self, connection: Connection, member: Member) -> "Survey":
        return self

    @abstractmethod
    def read_request(self, device: str) -> Command:
        """Returns the request that reads this kind's values from a device."""

    @abstractmethod
    def held_values(self, result: str, connection: Connection, device: str) -> DeviceValues:
        """Returns the values that a device holds, from the stored result of `read_request`."""


class Change(Survey):
    """A kind of rollout that sets values: it reads each device, changes it, reads it back, and can undo that."""

    # The request that a file must hold for this kind, and the class of its content.
    request_class: ClassVar[type]
    content_class: ClassVar[type]
    # Why a dry run cannot tell what would change on some devices. It follows "12 device(s)".
    never_read_remark: ClassVar[str]
    # What `unprovable_values` is about, and how an operator can make sure of it.
    unprovable_subject: ClassVar[str] = ""
    verification_advice: ClassVar[str] = ""
    # The most devices under way at once, unless the operator names a number.
    most_at_once: ClassVar[int] = MOST_AT_ONCE
    # If it is not, a device that already holds what is asked is sent nothing.
    is_harmless_to_repeat: ClassVar[bool] = True

    def __init__(self, content: Any, start_at: Millis | None = None) -> None:
        self.content = content
        # The request's own scheduled time. An operator can name another.
        self.start_at = start_at

    @classmethod
    def from_request(cls, request: Any) -> Self:
        """Returns the change that rolls out this request."""
        start = getattr(request, "scheduled_time", None)
        return cls(cls.content_of(request), clock.to_millis(start) if start else None)

    @classmethod
    @abstractmethod
    def content_of(cls, request: Any) -> Any:
        """Returns the part of a request that the rollout stores."""

    @classmethod
    def load(cls, content: str | None) -> Self:
        return cls(stored.load(cls.content_class, content or ""))

    # To plan.

    def prepare(self, context: PlanningContext, count: int) -> None:
        """Prepares for planning.

        Raises a Problem if the change is unsafe for `count` devices, or cannot be meant.
        """

    def reason_to_skip(self, context: PlanningContext, device: Device) -> str:
        """Returns why this device must be skipped, or "" if it can take part."""
        return ""

    def warnings(self, context: PlanningContext, devices: Sequence[Device]) -> Iterable[str]:
        """Returns warnings for the plan. Raises a Problem if the change is unsafe for these devices."""
        return ()

    def reboots(self, context: PlanningContext, device: Device) -> bool:
        """Returns whether the change will restart this device, as far as our records tell."""
        return False

    def dropped_elements(self, translation: Translation, protocol: str) -> list[str]:
        """Returns the names of the parts of the change that this protocol cannot carry."""
        return []

    def forecasts(self, context: PlanningContext, devices: Sequence[Device]) -> list[Forecast]:
        """Returns what would change on each device, going by our records."""
        return [Forecast(is_known=False) for _ in devices]

    def year(self, device: Device) -> Year | None:
        """Returns the device's coming year for a dry run to draw, if the change is a schedule."""
        return None

    def no_way_back(self, context: PlanningContext, devices: Sequence[Device]) -> dict[str, str]:
        """Returns why an undo would not restore a device, by identification. Other devices are left out."""
        return {}

    def default_wait_seconds(self, settings: Settings) -> float:
        """Returns how long a changed device may be waited for, unless the operator says."""
        return settings.reboot_grace

    # To apply and verify.

    @abstractmethod
    def change_request(self, device: str) -> Command:
        """Returns the request that makes the change on a device."""

    @abstractmethod
    def asked_values(self, translation: Translation, protocol: str) -> DeviceValues:
        """Returns the values that `held_values` must give after the change."""

    @abstractmethod
    def subjects(self, term: str, translation: Translation) -> Collection[Subject]:
        """Returns what a request sets when it sets this term. A newer intent for any of it wins."""

    def without(self, terms: Collection[str], translation: Translation) -> Self | None:
        """Returns the change without these terms, or None if nothing is left.

        Most kinds cannot be divided.
        """
        return None

    def darkening_cause(self, guard: Guard, connection: Connection, device: str, result: str) -> str:
        """Returns how the change would leave the device's street dark, or "" if it would not.

        It goes by `result`, the stored result of `read_request`.
        """
        return ""

    def values_before_change(self, asked: DeviceValues, held: DeviceValues) -> DeviceValues:
        """Returns those of the values held before the change that an undo should bring back."""
        return only(asked, held)

    @abstractmethod
    def formatter(self, translation: Translation) -> ValueFormatter:
        """Returns what puts this kind's terms and values into words."""

    def goes_on_despite_failure(self, member: Member, step_result: StepResult) -> bool:
        """Returns whether to wait for a device although the request to change it has failed."""
        return False

    def verdict(
        self, member: Member, step_result: StepResult, translation: Translation, timed_out_after: float | None
    ) -> Verdict | None:
        """Returns how the wait for a changed device ends, or None while it must go on.

        `timed_out_after` is None until the longest wait is over, and then that wait in seconds.
        """
        return Verdict()

    def success_state(self, protocol: str) -> MemberState:
        """Returns the state in which a member ends if all went well."""
        return MemberState.VERIFIED

    def unprovable_values(self, translation: Translation) -> DeviceValues:
        """Returns the asked values that can be read back and still be wrong.

        Past the canary they need consent.
        """
        return {}

    # To undo.

    def values_to_restore(
        self,
        values: MemberValues,
        held: DeviceValues,
        overtaken: Mapping[str, str],
        formatter: ValueFormatter,
    ) -> tuple[DeviceValues, str]:
        """Returns the earlier values that an undo gives back, and a note on those that it cannot.

        `overtaken` has the terms that a later request has set. They are left alone, and so is a value that is
        neither the earlier one nor one that the rollout caused.
        """
        restoring = {}
        without_earlier_value = []
        changed_since = []
        for term, asked in values.asked.items():
            before = values.before.get(term)
            after = (values.after or values.asked).get(term)
            if term in overtaken or held.get(term) not in (before, asked, after):
                changed_since.append(term)
            elif term in values.before and (before != asked or before != held.get(term)):
                restoring[term] = before
            elif term not in values.before and term in held:
                without_earlier_value.append(term)
        notes = []
        if without_earlier_value:
            labels = ", ".join(map(formatter.label, without_earlier_value))
            notes.append(f"It had reported no earlier value for {labels}.")
        if changed_since:
            notes.append(left_alone(changed_since, overtaken, formatter))
        return restoring, " ".join(notes)

    @abstractmethod
    def restore_request(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        """Returns the request that gives a device these earlier values back.

        Raises a Problem if there is none.
        """

    def after_undo(
        self, transaction: Transaction, member: Member, relays: list[RelayMap], unsent: DeviceValues
    ) -> None:
        """Corrects our own records of a restored device. `unsent` are earlier values that it had already."""
