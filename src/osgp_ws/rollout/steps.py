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
from osgp_ws.rollout.kinds.kind import Change, RolloutKind, left_alone
from osgp_ws.rollout.model import ACTIVE, Member, MemberState, MemberValues, Rollout
from osgp_ws.rollout.rollouts import StepResult
from osgp_ws.schedules.guard import Guard
from osgp_ws.store.database.connections import Connection, Transaction
from osgp_ws.store.queue.precedence import PrecedenceCheck

_FAILURES = {
    MemberState.READING: "It could not be read, so nothing was sent.",
    MemberState.SETTING: "It did not confirm {}.",
    MemberState.CHECKING: "It took {}, but then could not be read.",
}


@dataclass(slots=True)
class Step:
    """A member as it is after a step, and what must be done for that to be so."""

    member: Member
    command: Command | None = None
    record: Callable[[Transaction], None] | None = None
    needs_consent: bool = False


def read(member: Member, kind: RolloutKind, stage: MemberState = MemberState.READING) -> Step:
    return Step(replace(member, state=stage), kind.read(member.device))


def end(member: Member, problem: str = "") -> Step:
    """Of an undo, or in failure."""
    ended = replace(member, request=None)
    if member.is_undoing:
        note = f"{problem} {member.undo_note}".strip()
        ended.state = MemberState.UNRESTORED if note else MemberState.RESTORED
        ended.undo_note = note
    else:
        ended.state = MemberState.FAILED
        ended.note = problem
    return Step(ended)


def failed(member: Member, kind: RolloutKind, cause: str) -> Step:
    """The request for its present stage was not accepted, or did not succeed."""
    failure = _FAILURES.get(member.state, "").format(kind.noun)
    return end(member, f"{failure} {cause}".strip())


@dataclass(frozen=True)
class Stepper:
    rollout: Rollout
    kind: RolloutKind
    member: Member
    report: StepResult
    translation: Translation
    now: Millis
    # How long this node has been able to take registrations.
    listening_for: Millis
    is_in_window: bool
    connection: Connection
    judge: Guard

    def step(self) -> Step | None:
        """None while the device must be waited for."""
        member = self.member
        report = self.report
        if member.state is MemberState.SETTING:
            member.is_touched |= report.maybe_sent is not False
        is_changing = member.state in (MemberState.SETTING, MemberState.REGISTERING)
        if report.state != State.SUCCEEDED and not (
            is_changing and self._change.goes_on_despite(member, report)
        ):
            if member.state is MemberState.SETTING and self._overtaken(self._being_set):
                # It begins again, and then leaves out what the later request has set.
                return read(member, self.kind)
            return failed(member, self.kind, report.explanation or "The request has been deleted.")
        if report.protocol != member.protocol:
            return end(member, f"Its protocol has been changed to {report.protocol}.")
        if is_changing:
            return self._await_device()
        held = self.kind.held(report.result or "", self.connection, member.device)
        if member.state is MemberState.CHECKING:
            return self._check(held)
        if not isinstance(self.kind, Change):
            return Step(replace(member, state=MemberState.READ, request=None))
        if (
            self.rollout.state not in ACTIVE
            or self.rollout.is_undoing != member.is_undoing
            or not self.is_in_window
        ):
            return self._hold_back()
        return self._restore(held) if member.is_undoing else self._set(held)

    @property
    def _change(self) -> Change:
        assert isinstance(self.kind, Change)
        return self.kind

    @property
    def _relays(self) -> list[RelayMap]:
        return stored.load(list[RelayMap], self.report.relays or "[]")

    @property
    def _record(self) -> MemberValues:
        if self.member.change is None:
            raise stored.Damaged("the record of what was changed is missing")
        return self.member.change

    @property
    def _being_set(self) -> DeviceValues:
        change = self._record
        return change.restoring if self.member.is_undoing else change.asked

    @property
    def _contest(self) -> PrecedenceCheck:
        device_id = self.member.device_id or 0
        return PrecedenceCheck(self.connection, self.translation, device_id, self.rollout.intent, self.now)

    def _terms_by_subject(self, terms: Iterable[str]) -> list[tuple[Subject, str]]:
        return [
            (subject, term) for term in terms for subject in self._change.subjects(term, self.translation)
        ]

    def _overtaken(self, terms: Iterable[str]) -> dict[str, str]:
        """Those that a newer intent than this rollout has set, or waits to set, each with that request."""
        pairs = self._terms_by_subject(terms)
        winners = self._contest.winners([subject for subject, _ in pairs]) if pairs else {}
        return {term: winners[subject] for subject, term in pairs if subject in winners}

    def _is_reading_outdated(self, terms: Iterable[str]) -> bool:
        """An older request can come after the reading, as a retry does. An undo must give back its values."""
        subjects = [subject for subject, _ in self._terms_by_subject(terms)]
        return self._contest.is_anything_setting(subjects, self.report.finished_at or 0)

    def _darkening(self, change: Change) -> str:
        """The plan went by our records. The device has just said what it holds, and that may be otherwise."""
        if self.rollout.allows_dark:
            return ""
        return change.darkening(self.judge, self.connection, self.member.device, self.report.result or "")

    def _hold_back(self) -> Step:
        return Step(replace(self.member, state=MemberState.PENDING, request=None))

    def _set(self, held: DeviceValues) -> Step:
        member = replace(self.member, state=MemberState.SETTING)
        protocol = member.protocol or ""
        change: Change | None = self._change
        overtaken = self._overtaken(self._change.asked(self.translation, protocol))
        if overtaken:
            change = self._change.without(overtaken, self.translation)
            member.note = left_alone(overtaken, overtaken, self._change.formatter(self.translation))
        if change is None:
            note = f"Not changed: {Outdated.by_requests(overtaken.values())}."
            return Step(replace(member, state=MemberState.SKIPPED, request=None, note=note))
        asked = change.asked(self.translation, protocol)
        if self._is_reading_outdated(asked):
            return read(self.member, self.kind)
        cause = self._darkening(change)
        if cause:
            return end(member, f"Not changed, because {cause}. Only --allow-dark accepts that.")
        if member.change and member.is_touched:
            # After a first try, what it holds may be our own doing.
            member.change = replace(member.change, asked=asked)
        else:
            before = {} if member.is_touched else change.earlier(asked, held)
            member.change = MemberValues(asked, before, self._relays)
        if not change.is_harmless and not differing(asked, held):
            return self._succeeded(replace(member, note="It needed no change."))
        member.is_unproven = bool(differing(change.unprovable(self.translation), member.change.before))
        if member.is_unproven and member.wave != 1 and not self.rollout.has_consent:
            return replace(self._hold_back(), needs_consent=True)
        return Step(member, change.apply(member.device))

    def _restore(self, held: DeviceValues) -> Step:
        change = self._record
        formatter = self._change.formatter(self.translation)
        restoring, note = self._change.restoring(change, held, self._overtaken(change.asked), formatter)
        if self._is_reading_outdated(restoring):
            return read(self.member, self.kind)
        member = replace(self.member, change=replace(change, restoring=restoring), undo_note=note)
        if not differing(restoring, held):
            return self._restored(member, unsent=restoring)
        try:
            return Step(
                replace(member, state=MemberState.SETTING),
                self._change.restore(self.connection, member, restoring),
            )
        except Problem as problem:
            return end(member, str(problem))

    def _restored(self, member: Member, unsent: DeviceValues) -> Step:
        undone: Change | None = self._change
        overtaken = self._overtaken(self._change.asked(self.translation, member.protocol or ""))
        if overtaken:
            undone = self._change.without(overtaken, self.translation)
        if undone is None:
            return end(member)
        record = partial(undone.after_undo, member=member, relays=self._relays, unsent=unsent)
        return replace(end(member), record=record)

    def _await_device(self) -> Step | None:
        member = self.member
        report = self.report
        longest_wait = self.rollout.register_within
        is_late = min(self.now - (report.finished_at or 0), self.listening_for) >= longest_wait
        verdict = self._change.verdict(
            member, report, self.translation, longest_wait / clock.SECOND if is_late else None
        )
        if verdict is None:
            return (
                None
                if member.state is MemberState.REGISTERING
                else Step(replace(member, state=MemberState.REGISTERING))
            )
        return (
            end(member, verdict.problem) if verdict.problem else read(member, self.kind, MemberState.CHECKING)
        )

    def _check(self, held: DeviceValues) -> Step:
        member = self.member
        change = self._record
        asked = self._being_set
        formatter = self._change.formatter(self.translation)
        if not member.is_undoing:
            change.after = only(asked, held)
        # What a later request has changed again is no failure of this one.
        overtaken = self._overtaken(differing(asked, held))
        still_asked = {term: value for term, value in asked.items() if term not in overtaken}
        wrong = differences(formatter, still_asked, held)
        if wrong:
            return end(member, f"It said OK, but {'; '.join(map(str, wrong))}.")
        if member.is_undoing:
            return self._restored(member, unsent={})
        notes = [member.note]
        if overtaken:
            notes.append(left_alone(overtaken, overtaken, formatter))
        if member.is_unproven:
            notes.append(f"Its new {self._change.doubt} could not be verified.")
        return self._succeeded(replace(member, note=" ".join(filter(None, notes))))

    def _succeeded(self, member: Member) -> Step:
        return Step(replace(member, state=self._change.success(member.protocol or ""), request=None))
