"""One turn of a rollout: it follows up the requests that have finished, and begins with further devices."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import BacklogFull, Refusal
from osgp_ws.model.queue.requests import LOWEST_PRIORITY, Caller, Submission
from osgp_ws.model.stored import Damaged
from osgp_ws.rollout import controls, kinds, member_queue, member_requests, rollouts, steps, window
from osgp_ws.rollout.kinds.kind import Change
from osgp_ws.rollout.member_requests import StepResult
from osgp_ws.rollout.model import ACTIVE, Member, MemberState, RolloutState
from osgp_ws.rollout.steps import Step, Stepper
from osgp_ws.schedules import guard
from osgp_ws.schedules.guard import Guard
from osgp_ws.store.database.connections import DatabaseError, Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue import notifications
from osgp_ws.store.queue.intake import Intake

# A turn holds up every other write of its process, and on SQLite of all. Clients get the pause after it.
_STEPS_PER_TURN = 25
# The guard works out a year of switching for a device that is like no other, so a turn has a limit in time too.
_GUARD_SECONDS = 0.03
# In seconds, between two turns of a rollout.
LONGEST_PAUSE = 0.5


def _while_time_lasts(answered: list[tuple[Member, StepResult]]) -> Iterator[tuple[Member, StepResult]]:
    """Yields the members until their steps have taken _GUARD_SECONDS of CPU time, and at least one.

    The others wait for the next turn.
    """
    deadline = time.thread_time() + _GUARD_SECONDS
    for member_and_result in answered:
        yield member_and_result
        if time.thread_time() > deadline:
            return


def _queue_for_undo_if_finished(member: Member) -> None:
    """Makes a member pending for the undo, if it was under way when that began and its change has ended."""
    if member.is_touched and not member.is_undoing and not member.request:
        member.state = MemberState.PENDING
        member.is_undoing = True


class Turn:
    """One turn of one rollout, within one transaction and under the rollout's lock."""

    def __init__(
        self,
        transaction: Transaction,
        intake: Intake,
        number: int,
        listening_for: Millis,
        guards: dict[int, Guard],
    ) -> None:
        self._transaction = transaction
        self._connection = transaction.connection
        self._intake = intake
        self._listening_for = listening_for
        self._rollout = rollouts.get(self._connection, WHOLE_PLATFORM, number, lock=True)
        self._kind = kinds.kind_of(self._rollout)
        first_night = guard.first_night(self._rollout.start_at, intake.settings)
        self._guard = guards.setdefault(number, Guard(intake.settings, first_night, self._rollout.last_night))
        self._has_moved = False
        self._is_in_window = window.is_open(
            self._rollout.window, transaction.now, intake.settings.device_time_zone
        )

    def take(self) -> bool:
        """Takes the turn, and returns whether the rollout or any member has changed."""
        rollout = self._rollout
        before = replace(self._rollout)
        if rollout.state is RolloutState.SCHEDULED and rollout.start_at <= self._transaction.now:
            rollout.state = RolloutState.RUNNING
        answered_in = partial(member_requests.answered, self._connection, rollout.id)
        # Members that have been changed come first, so that their failures can halt the rollout before
        # those that have only been read are changed too.
        changed = answered_in([MemberState.CHECKING, MemberState.SETTING], _STEPS_PER_TURN)
        read = answered_in([MemberState.READING], _STEPS_PER_TURN - len(changed))
        changed += answered_in([MemberState.REGISTERING], None)
        most_to_begin = self._most_to_begin(finishing=len(changed) + len(read))
        waiting = member_queue.next_in_line(self._connection, rollout, most_to_begin)
        # All at once, since locks taken in several goes could deadlock with a dispatcher's.
        concerned = [member for member, _ in changed + read] + waiting
        devices.lock(self._transaction, [member.device_id for member in concerned if member.device_id])

        self._follow_up(changed)
        self._halt_if_failing()
        self._follow_up(_while_time_lasts(read))
        self._halt_if_failing()
        if rollout.state in ACTIVE:
            self._follow_window()
            self._begin(waiting)
        if rollout != before:
            rollouts.save(self._transaction, rollout)
        if rollout.state is not before.state:
            log.info("rollout", number=rollout.id, state=rollout.state, note=rollout.note)
        return self._has_moved or rollout != before

    def _follow_up(self, answered: Iterable[tuple[Member, StepResult]]) -> None:
        """Decides and carries out the next step of each member whose request has finished."""
        next_steps = []
        collected_request_ids = []
        for member, step_result in answered:
            step = self._next_step(member, step_result)
            if step is None:
                continue
            next_steps.append(step)
            if step_result.request_id:
                collected_request_ids.append(step_result.request_id)
        if collected_request_ids:
            # As a poll would, so that the organisation is not reminded of them.
            notifications.mark_collected(self._transaction, collected_request_ids)
        self._carry_out(next_steps)
        protocols_needing_consent = {step.member.protocol or "" for step in next_steps if step.needs_consent}
        if protocols_needing_consent:
            self._ask_for_consent(protocols_needing_consent)

    def _next_step(self, member: Member, step_result: StepResult) -> Step | None:
        """Returns a member's next step, or None while it must wait. An error ends this member alone."""
        number = self._rollout.id
        try:
            translation = self._intake.translations.get(step_result.protocol)
            if translation is None:
                raise Damaged(f"the device's protocol {step_result.protocol!r} is unknown")
            stepper = Stepper(
                rollout=self._rollout,
                kind=self._kind.for_member(self._connection, member),
                member=member,
                step_result=step_result,
                translation=translation,
                now=self._transaction.now,
                listening_for=self._listening_for,
                is_in_window=self._is_in_window,
                connection=self._connection,
                guard=self._guard,
            )
            return stepper.step()
        except DatabaseError:
            # That is not this device's fault. The whole turn is taken again.
            raise
        except Damaged as error:
            return self._damaged(member, error)
        except Exception as error:
            log.exception("a rollout's step failed unexpectedly", rollout=number, device=member.device)
            return steps.finish(member, f"An internal {type(error).__name__}; the log has the details.")

    def _carry_out(self, next_steps: list[Step]) -> None:
        """Submits the steps' requests, saves their members, and corrects our records where a step asks for it."""
        changed = [steps.after_part(step) for step in next_steps if not step.command]
        changed += self._submit([step for step in next_steps if step.command])
        if self._rollout.is_undoing:
            for member in changed:
                _queue_for_undo_if_finished(member)
        rollouts.save_members(self._transaction, changed)
        if changed:
            self._has_moved = True
        for step in next_steps:
            if step.record:
                step.record(self._transaction)

    def _submit(self, sending: list[Step]) -> list[Member]:
        """Submits the steps' requests. Returns their members: waiting on the request, or failed if it is refused."""
        if not sending:
            return []
        answers = self._intake(self._transaction, [self._submission(step) for step in sending])
        members = []
        for step, answer in zip(sending, answers, strict=True):
            if isinstance(answer, BacklogFull):
                # That passes, so the member stays as it is stored, and a later turn tries again.
                continue
            if isinstance(answer, Refusal):
                refused = steps.request_failed(self._rollout, step.member, self._kind, str(answer))
                members.append(steps.after_part(refused))
            else:
                members.append(replace(step.member, request=answer))
        return members

    def _submission(self, step: Step) -> Submission:
        assert step.command
        caller = Caller(
            step.member.organisation or "", self._rollout.created_by, f"rollout {self._rollout.id}"
        )
        return Submission(caller, step.command, LOWEST_PRIORITY, intent=self._rollout.intent)

    def _halt_if_failing(self) -> None:
        """Halts a running rollout if its wave has too many failures, beyond those that were tolerated."""
        rollout = self._rollout
        wave = rollout.current_wave
        if rollout.state is not RolloutState.RUNNING or wave.failures_to_halt is None:
            return
        failed = member_queue.count_failures(self._connection, rollout)
        if failed - rollout.tolerated >= wave.failures_to_halt:
            note = f"Halted in wave {rollout.wave}, where {failed:,} of {wave.size:,} failed."
            controls.stop(self._transaction, rollout, RolloutState.HALTED, note)

    def _follow_window(self) -> None:
        """Withdraws the unsent changes outside the daily window, and notes why.

        Inside it, clears the note.
        """
        rollout = self._rollout
        if self._is_in_window:
            rollout.note = ""
        else:
            rollout.note = f"Waiting for its daily window: {rollout.window}."
            member_requests.withdraw_unsent(
                self._transaction, rollout, is_undoing=rollout.is_undoing, why="outside its window"
            )

    def _most_to_begin(self, finishing: int) -> int:
        """Returns how many members could begin in this turn, if `finishing` of those under way finish."""
        rollout = self._rollout
        if rollout.state not in (RolloutState.RUNNING, RolloutState.UNDOING) or not self._is_in_window:
            return 0
        room = rollout.at_once - rollouts.count_under_way(self._connection, rollout.id) + finishing
        if rollout.rate:
            overdue_for = self._transaction.now - self._next_start_by_rate()
            due_count = math.floor(overdue_for * rollout.rate / clock.MINUTE) + 1
            room = min(room, due_count)
        return min(max(room, 0), _STEPS_PER_TURN)

    def _next_start_by_rate(self) -> float:
        """Returns the time at which the rollout's rate lets the next member begin.

        Time in which no device could begin is not made up for, beyond the pause between two turns.
        """
        now = self._transaction.now
        if not self._rollout.paced_until:
            return now
        return max(self._rollout.paced_until, now - LONGEST_PAUSE * clock.SECOND)

    def _begin(self, waiting: list[Member]) -> None:
        """Starts reading as many waiting members as there is room for, or ends the wave if none is left."""
        rollout = self._rollout
        under_way = rollouts.count_under_way(self._connection, rollout.id)
        beginning = waiting[: max(rollout.at_once - under_way, 0)]
        if beginning:
            self._carry_out(list(map(self._first_step, beginning)))
            if rollout.rate:
                rollout.paced_until = (
                    self._next_start_by_rate() + len(beginning) * clock.MINUTE / rollout.rate
                )
        elif not under_way and not member_queue.has_pending(self._connection, rollout):
            self._end_wave()

    def _first_step(self, member: Member) -> Step:
        try:
            return steps.start_reading(member, self._kind.for_member(self._connection, member))
        except Damaged as error:
            return self._damaged(member, error)

    def _damaged(self, member: Member, error: Damaged) -> Step:
        log.error(
            "a stored value is damaged", rollout=self._rollout.id, device=member.device, cause=str(error)
        )
        return steps.finish(member, "What is stored of it is damaged; the log has the details.")

    def _end_wave(self) -> None:
        """Goes on to the next wave or ends the rollout, unless it must first pause for consent."""
        rollout = self._rollout
        if rollout.state is RolloutState.SCHEDULED:
            return
        if rollout.is_undoing:
            rollout.become(RolloutState.UNDONE, "", self._transaction.now)
            return
        unverifiable_protocols = self._unverifiable_protocols()
        if unverifiable_protocols:
            self._ask_for_consent(unverifiable_protocols)
        elif rollout.is_unattended and member_queue.replace_skipped_canary(self._transaction, rollout):
            self._has_moved = True
        elif rollout.wave < len(rollout.waves):
            rollout.wave += 1
            rollout.tolerated = 0
        else:
            rollout.become(RolloutState.COMPLETED, "", self._transaction.now)

    def _unverifiable_protocols(self) -> set[str]:
        """Returns the protocols that need an operator's consent when the canary wave ends.

        They are those on which a value cannot be proven, and is new to a device or was not tried in the
        canary.
        """
        rollout = self._rollout
        if rollout.wave != 1 or rollout.has_consent or not isinstance(self._kind, Change):
            return set()
        combinations = rollouts.protocols_by_wave(self._connection, rollout.id)
        tried = {protocol for wave, protocol, _ in combinations if wave == 1}
        return {
            protocol
            for _, protocol, is_unproven in combinations
            if (is_unproven or protocol not in tried)
            and self._kind.unprovable_values(self._intake.translations[protocol])
        }

    def _ask_for_consent(self, protocols: set[str]) -> None:
        """Pauses the rollout, with a note that says what cannot be verified on these protocols."""
        assert isinstance(self._kind, Change)
        self._rollout.awaits_consent = True
        doubt = (
            f"Cannot verify the {self._kind.unprovable_subject} on {' and '.join(sorted(protocols))} devices"
        )
        note = f"{doubt}: {self._kind.verification_advice}, and then resume."
        controls.stop(self._transaction, self._rollout, RolloutState.PAUSED, note)
