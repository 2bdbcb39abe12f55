"""One device's way through a rollout: read, set, wait for it, read back. It writes nothing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from osgp_ws.model import clock, stored
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.device_values import DeviceValues, differences, differing, only
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue.intents import Outdated, Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.model.queue.states import State
from osgp_ws.rollout.kinds.kind import Change, RolloutKind, Survey, left_alone
from osgp_ws.rollout.member_requests import StepResult
from osgp_ws.rollout.model import ACTIVE, UNDER_WAY, Member, MemberState, MemberValues, Parts, Rollout
from osgp_ws.schedules.guard import Guard
from osgp_ws.store.database.connections import Connection, Transaction
from osgp_ws.store.queue.precedence import PrecedenceCheck

# What it means if the request fails, by the member's state. The braces take the kind's noun.
_FAILURES = {
    MemberState.READING: "It could not be read, so nothing was sent.",
    MemberState.SETTING: "It did not confirm {}.",
    MemberState.CHECKING: "It took {}, but then could not be read.",
}
_WORST_FIRST = (MemberState.FAILED, MemberState.CONFIRMED, MemberState.VERIFIED, MemberState.SKIPPED)


@dataclass(slots=True)
class Step:
    """A member as it is after a step, and what the turn must do to make that so."""

    member: Member
    # The request to submit, which the member then waits on.
    command: Command | None = None
    # Corrects our own records of the device.
    record: Callable[[Transaction], None] | None = None
    needs_consent: bool = False
    # The member has ended because a request failed before anything was changed.
    is_out_of_reach: bool = False


def start_reading(member: Member, kind: Survey, state: MemberState = MemberState.READING) -> Step:
    """Returns the step that reads the device: before the change, or with CHECKING after it."""
    return Step(replace(member, state=state), kind.read_request(member.device))


def finish(member: Member, problem: str = "") -> Step:
    """Returns the step that ends a member: as failed with this problem, or in an undo as restored or not.

    An undo counts as restored only if there is neither a problem nor a note on values that were left alone.
    """
    ended = replace(member, request=None)
    if member.is_undoing:
        note = f"{problem} {member.undo_note}".strip()
        ended.state = MemberState.UNRESTORED if note else MemberState.RESTORED
        ended.undo_note = note
    else:
        ended.state = MemberState.FAILED
        ended.note = problem
    return Step(ended)


def request_failed(rollout: Rollout, member: Member, kind: RolloutKind, cause: str) -> Step:
    """Returns the last step of a member whose request was not accepted, or did not succeed.

    If the change has not reached the device, that says nothing of the change, and an unattended rollout skips it.
    """
    is_out_of_reach = not member.is_touched and not member.is_undoing
    if is_out_of_reach and rollout.is_unattended:
        note = f"Passed over, and tried again later. {cause}"
        step = Step(replace(member, state=MemberState.SKIPPED, request=None, note=note))
    else:
        failure = _FAILURES.get(member.state, "").format(kind.noun)
        step = finish(member, f"{failure} {cause}".strip())
    return replace(step, is_out_of_reach=is_out_of_reach)


def after_part(step: Step) -> Member:
    """Returns a step's member: pending again if it has come to the end of one part, and has more.

    It ends as its worst part did, or at once if the device is out of reach. A retry begins with the first part.
    """
    member = step.member
    parts = member.parts
    if parts is None or member.state in (MemberState.PENDING, *UNDER_WAY):
        return member
    states = [*parts.states, member.state]
    notes = (
        [*parts.notes, f"{parts.in_hand.holding.capitalize()}: {member.note}"] if member.note else parts.notes
    )
    member = replace(member, is_touched=False, change=None)
    if len(states) < len(parts.every) and not step.is_out_of_reach:
        return replace(member, parts=Parts(parts.every, states, notes), state=MemberState.PENDING, note="")
    return replace(
        member,
        parts=Parts(parts.every, was_out_of_reach=step.is_out_of_reach),
        state=member.state if step.is_out_of_reach else min(states, key=_WORST_FIRST.index),
        note=" ".join(notes),
    )


@dataclass(frozen=True)
class Stepper:
    """Decides the next step of one member, from the result of the request that it waited on."""

    rollout: Rollout
    kind: Survey
    member: Member
    step_result: StepResult
    translation: Translation
    now: Millis
    # How long this node has been able to take registrations.
    listening_for: Millis
    is_in_window: bool
    connection: Connection
    guard: Guard

    def step(self) -> Step | None:
        """Returns the member's next step, or None while the device must be waited for."""
        member = self.member
        result = self.step_result
        # `maybe_sent` is None if the request has been deleted, and then it may have been sent too.
        if member.state is MemberState.SETTING and result.maybe_sent is not False:
            member.is_touched = True
        is_changing = member.state in (MemberState.SETTING, MemberState.REGISTERING)
        if result.state != State.SUCCEEDED:
            may_have_arrived = is_changing and self._change.goes_on_despite_failure(member, result)
            if not may_have_arrived:
                return self._after_failure()
        if result.protocol != member.protocol:
            return finish(member, f"Its protocol has been changed to {result.protocol}.")
        if is_changing:
            return self._wait_for_restart()
        return self._after_reading()

    def _after_failure(self) -> Step:
        """Ends the member as failed, unless a later request has overtaken the values that it was being sent."""
        if self.member.state is MemberState.SETTING and self._overtaken_terms(self._values_being_set):
            # It begins again, and then leaves out what the later request has set.
            return start_reading(self.member, self.kind)
        cause = self.step_result.explanation or "The request has been deleted."
        return request_failed(self.rollout, self.member, self.kind, cause)

    def _after_reading(self) -> Step:
        """Returns the step after a successful reading: to verify, to end a survey, or to send a change or undo."""
        member = self.member
        held = self.kind.held_values(self.step_result.result or "", self.connection, member.device)
        if member.state is MemberState.CHECKING:
            return self._verify(held)
        if not isinstance(self.kind, Change):
            return Step(replace(member, state=MemberState.READ, request=None))
        has_same_direction = self.rollout.is_undoing == member.is_undoing
        may_send = self.rollout.state in ACTIVE and has_same_direction and self.is_in_window
        if not may_send:
            return self._hold_back()
        return self._send_undo(held) if member.is_undoing else self._send_change(held)

    @property
    def _change(self) -> Change:
        assert isinstance(self.kind, Change)
        return self.kind

    @property
    def _relays(self) -> list[RelayMap]:
        """Our own record of the device's relays."""
        return stored.load(list[RelayMap], self.step_result.relays or "[]")

    @property
    def _member_values(self) -> MemberValues:
        if self.member.change is None:
            raise stored.Damaged("the record of what was changed is missing")
        return self.member.change

    @property
    def _values_being_set(self) -> DeviceValues:
        """The values that the member is being sent: the asked ones, or in an undo the earlier ones."""
        values = self._member_values
        return values.restoring if self.member.is_undoing else values.asked

    @property
    def _precedence(self) -> PrecedenceCheck:
        device_id = self.member.device_id or 0
        return PrecedenceCheck(self.connection, self.translation, device_id, self.rollout.intent, self.now)

    def _terms_by_subject(self, terms: Iterable[str]) -> list[tuple[Subject, str]]:
        """Returns each subject that setting these terms affects, paired with its term."""
        return [
            (subject, term) for term in terms for subject in self._change.subjects(term, self.translation)
        ]

    def _overtaken_terms(self, terms: Iterable[str]) -> dict[str, str]:
        """Returns the terms that a newer intent than this rollout has set or waits to set.

        Each has the name of the request that won.
        """
        pairs = self._terms_by_subject(terms)
        winners = self._precedence.winners([subject for subject, _ in pairs]) if pairs else {}
        return {term: winners[subject] for subject, term in pairs if subject in winners}

    def _is_reading_outdated(self, terms: Iterable[str]) -> bool:
        """Returns whether another request may have set these terms since the device was read.

        An older request can come after the reading, as a retry does. An undo must give back its values.
        """
        subjects = [subject for subject, _ in self._terms_by_subject(terms)]
        return self._precedence.is_anything_setting(subjects, self.step_result.finished_at or 0)

    def _darkening(self, change: Change) -> str:
        """Returns how the change would leave the street dark, or "" if it would not or that is allowed.

        The plan went by our records. The device has just said what it holds, and that may be otherwise.
        """
        if self.rollout.allows_dark:
            return ""
        return change.darkening_cause(
            self.guard, self.connection, self.member.device, self.step_result.result or ""
        )

    def _hold_back(self) -> Step:
        """Returns the step that makes the member pending again, with nothing sent."""
        return Step(replace(self.member, state=MemberState.PENDING, request=None))

    def _send_change(self, held: DeviceValues) -> Step:
        """Returns the step that sends the change to a device that holds these values, unless something forbids it."""
        member = replace(self.member, state=MemberState.SETTING)
        change, overtaken = self._change_without_overtaken()
        if change is None:
            note = f"Not changed: {Outdated.by_requests(overtaken.values())}."
            return Step(replace(member, state=MemberState.SKIPPED, request=None, note=note))
        if overtaken:
            member.note = left_alone(overtaken, overtaken, self._change.formatter(self.translation))
        asked = change.asked_values(self.translation, member.protocol or "")
        if self._is_reading_outdated(asked):
            return start_reading(self.member, self.kind)
        cause = self._darkening(change)
        if cause:
            return finish(member, f"Not changed, because {cause}. Only --allow-dark accepts that.")
        member.change = self._values_for_undo(change, asked, held)
        if not change.is_harmless_to_repeat and not differing(asked, held):
            return self._succeeded(replace(member, note="It needed no change."))
        member.is_unproven = bool(differing(change.unprovable_values(self.translation), member.change.before))
        is_canary = member.wave == 1
        if member.is_unproven and not is_canary and not self.rollout.has_consent:
            return replace(self._hold_back(), needs_consent=True)
        return Step(member, change.change_request(member.device))

    def _change_without_overtaken(self) -> tuple[Change | None, dict[str, str]]:
        """Takes out of the change every setting that a newer request has set, or waits to set.

        Returns what is left of the change, or None if nothing is. It also returns the settings taken out, by the
        protocol's names for them ("terms"), each with the name of the newer request.
        """
        asked = self._change.asked_values(self.translation, self.member.protocol or "")
        overtaken = self._overtaken_terms(asked)
        if not overtaken:
            return self._change, overtaken
        return self._change.without(overtaken, self.translation), overtaken

    def _values_for_undo(self, change: Change, asked: DeviceValues, held: DeviceValues) -> MemberValues:
        """Returns the record of what the member is asked to hold, and of what it held before the rollout."""
        if not self.member.is_touched:
            return MemberValues(asked, before=change.values_before_change(asked, held), relays=self._relays)
        # After a first try, what it holds may be our own doing.
        if self.member.change:
            return replace(self.member.change, asked=asked)
        return MemberValues(asked, before={}, relays=self._relays)

    def _send_undo(self, held: DeviceValues) -> Step:
        """Returns the step that gives a device its earlier values back, or ends the undo if it has them already."""
        values = self._member_values
        formatter = self._change.formatter(self.translation)
        restoring, note = self._change.values_to_restore(
            values, held, self._overtaken_terms(values.asked), formatter
        )
        if self._is_reading_outdated(restoring):
            return start_reading(self.member, self.kind)
        member = replace(self.member, change=replace(values, restoring=restoring), undo_note=note)
        if not differing(restoring, held):
            return self._finish_undo(member, unsent=restoring)
        try:
            command = self._change.restore_request(self.connection, member, restoring)
        except Problem as problem:
            return finish(member, str(problem))
        return Step(replace(member, state=MemberState.SETTING), command)

    def _finish_undo(self, member: Member, unsent: DeviceValues) -> Step:
        """Returns the last step of an undo, which also corrects our records. `unsent` were in place already."""
        undone, _ = self._change_without_overtaken()
        if undone is None:
            return finish(member)
        record = partial(undone.after_undo, member=member, relays=self._relays, unsent=unsent)
        return replace(finish(member), record=record)

    def _wait_for_restart(self) -> Step | None:
        """Returns the step after a change was sent: to wait, to read back, or to fail. None if it waits already."""
        member = self.member
        longest_wait = self.rollout.register_within
        # Time in which this node could not have heard the device register does not count.
        waited = min(self.now - (self.step_result.finished_at or 0), self.listening_for)
        timed_out_after = longest_wait / clock.SECOND if waited >= longest_wait else None
        verdict = self._change.verdict(member, self.step_result, self.translation, timed_out_after)
        if verdict is None:
            if member.state is MemberState.REGISTERING:
                return None
            return Step(replace(member, state=MemberState.REGISTERING))
        if verdict.problem:
            return finish(member, verdict.problem)
        return start_reading(member, self.kind, MemberState.CHECKING)

    def _verify(self, held: DeviceValues) -> Step:
        """Compares what was read back with what was sent, and returns the member's last step."""
        member = self.member
        values = self._member_values
        asked = self._values_being_set
        formatter = self._change.formatter(self.translation)
        if not member.is_undoing:
            values.after = only(asked, held)
        # What a later request has changed again is no failure of this one.
        overtaken = self._overtaken_terms(differing(asked, held))
        still_asked = {term: value for term, value in asked.items() if term not in overtaken}
        wrong = differences(formatter, still_asked, held)
        if wrong:
            return finish(member, f"It said OK, but {'; '.join(map(str, wrong))}.")
        if member.is_undoing:
            return self._finish_undo(member, unsent={})
        notes = [member.note]
        if overtaken:
            notes.append(left_alone(overtaken, overtaken, formatter))
        if member.is_unproven:
            notes.append(f"Its new {self._change.unprovable_subject} could not be verified.")
        return self._succeeded(replace(member, note=" ".join(filter(None, notes))))

    def _succeeded(self, member: Member) -> Step:
        return Step(replace(member, state=self._change.success_state(member.protocol or ""), request=None))
