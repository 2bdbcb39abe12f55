"""Moves rollouts on. A turn is one transaction, so any node can take the next, also after a crash."""

import asyncio
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from osgp_ws.logs import failures_logged, log
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import BacklogFull, Refusal
from osgp_ws.model.queue.requests import LOWEST_PRIORITY, Caller, Submission
from osgp_ws.model.stored import Damaged
from osgp_ws.rollout import controls, kinds, rollouts, steps, window
from osgp_ws.rollout.kinds.kind import Change
from osgp_ws.rollout.model import ACTIVE, Member, MemberState, RolloutState
from osgp_ws.rollout.rollouts import StepResult
from osgp_ws.rollout.steps import Step, Stepper
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.runtime.wakeup import Wakeup
from osgp_ws.schedules import guard
from osgp_ws.schedules.guard import Guard
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import DatabaseError, Transaction
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue import notifications
from osgp_ws.store.queue.intake import Intake

# A turn holds up every other write of its process, and on SQLite of all. Clients get the pause after it.
_STEPS_PER_TURN = 25
# Judging a device that is like no other takes a year's worth of switching, so a turn has a limit in time too.
_JUDGING_SECONDS = 0.03
_SHORTEST_PAUSE = 0.03
_LONGEST_PAUSE = 0.5
_IDLE_PAUSE = 5.0


async def run_rollouts(store: Store, intake: Intake) -> None:
    wakeup = Wakeup()
    runner = _Runner(store, intake)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(store.listen(Channel.ROLLOUTS, wakeup.set))
        await keep_polling("running rollouts", runner.give_turns, every=_IDLE_PAUSE, wakeup=wakeup)


class _Runner:
    """Gives each rollout its turns: in quick succession while devices move on, and less often while they wait."""

    def __init__(self, store: Store, intake: Intake) -> None:
        self._store = store
        self._intake = intake
        self._pause = _SHORTEST_PAUSE
        # Since when this node has had the database, and so could have heard a device register.
        self._listening_since = time.monotonic()
        self._next_look_for_blocked = 0.0
        # By rollout. They outlive a turn, so that devices that are alike are judged once.
        self._guards: dict[int, Guard] = {}

    async def give_turns(self) -> float | None:
        """Gives one turn to each rollout that needs work, and returns the seconds until the next round."""
        numbers = None
        next_start = None
        with failures_logged("looking for rollouts"):
            numbers, next_start = await self._store.read(rollouts.needing_work)
        if numbers is None:
            self._listening_since = time.monotonic()
        has_moved = await self._turn_each(numbers or [])
        self._pause = _SHORTEST_PAUSE if has_moved else min(self._pause * 1.5, _LONGEST_PAUSE)
        is_idle = numbers == []
        if not is_idle:
            return self._pause
        return None if next_start is None else next_start / clock.SECOND

    async def _turn_each(self, numbers: list[int]) -> bool:
        """Returns whether any of these rollouts has moved on."""
        if numbers:
            await self._fail_blocked_steps()
        self._guards = {number: guard for number, guard in self._guards.items() if number in numbers}
        has_moved = False
        for number in numbers:
            with failures_logged("a rollout's turn"):
                listening_for = clock.from_seconds(time.monotonic() - self._listening_since)
                has_moved |= await self._store.write(turn, self._intake, number, listening_for, self._guards)
        return has_moved

    async def _fail_blocked_steps(self) -> None:
        if time.monotonic() < self._next_look_for_blocked:
            return
        self._next_look_for_blocked = time.monotonic() + _LONGEST_PAUSE
        with failures_logged("looking for blocked steps"):
            longest_wait = _longest_wait_behind_failing(self._intake.settings)
            await self._store.write(rollouts.give_up_behind_failing, longest_wait)


def _longest_wait_behind_failing(settings: Settings) -> Millis:
    """As long as a step's own attempts at a silent device would take."""
    delays = settings.retry_delays
    return clock.from_seconds(sum(delays) + (len(delays) + 1) * settings.oslp_timeout)


def _while_time_lasts(read: list[tuple[Member, StepResult]]) -> Iterator[tuple[Member, StepResult]]:
    """At least the first. The others wait for the next turn."""
    deadline = time.thread_time() + _JUDGING_SECONDS
    for one in read:
        yield one
        if time.thread_time() > deadline:
            return


def turn(
    transaction: Transaction, intake: Intake, number: int, listening_for: Millis, guards: dict[int, Guard]
) -> bool:
    """Returns whether anything changed."""
    return _Turn(transaction, intake, number, listening_for, guards).take()


class _Turn:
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
        self._rollout = rollouts.get(self._connection, number, lock=True)
        self._kind = kinds.of(self._rollout)
        first_night = guard.first_night(self._rollout.start_at, intake.settings)
        self._judge = guards.setdefault(number, Guard(intake.settings, first_night))
        self._has_moved = False
        self._is_in_window = window.is_open(
            self._rollout.window, transaction.now, intake.settings.device_time_zone
        )

    def take(self) -> bool:
        rollout = self._rollout
        at_first = replace(self._rollout)
        if rollout.state is RolloutState.SCHEDULED and rollout.start_at <= self._transaction.now:
            rollout.state = RolloutState.RUNNING
        answered_at = partial(rollouts.answered, self._connection, rollout.id)
        # The changed ones come first, so that their failures halt it before those that were only read are changed.
        changed = answered_at([MemberState.CHECKING, MemberState.SETTING], _STEPS_PER_TURN)
        read = answered_at([MemberState.READING], _STEPS_PER_TURN - len(changed))
        changed += answered_at([MemberState.REGISTERING], None)
        waiting = rollouts.next_in_line(self._connection, rollout, self._most_to_begin(len(changed + read)))
        # All at once, since locks taken in several goes could deadlock with a dispatcher's.
        concerned = [member for member, _ in changed + read] + waiting
        devices.lock(self._transaction, [member.device_id for member in concerned if member.device_id])

        for answered in (changed, _while_time_lasts(read)):
            self._follow_up(answered)
            self._halt_if_failing()
        if rollout.state in ACTIVE:
            self._mind_window()
            self._begin(waiting)
        if rollout != at_first:
            rollouts.save(self._transaction, rollout)
        if rollout.state is not at_first.state:
            log.info("rollout", number=rollout.id, state=rollout.state, note=rollout.note)
        return self._has_moved or rollout != at_first

    def _follow_up(self, answered: Iterable[tuple[Member, StepResult]]) -> None:
        taken = []
        collected = []
        for member, report in answered:
            step = self._step(member, report)
            if step:
                taken.append(step)
                collected += [report.request_id] if report.request_id else []
        if collected:
            # As a poll would, so that the organisation is not reminded of them.
            notifications.mark_collected(self._transaction, collected)
        self._carry_out(taken)
        if any(step.needs_consent for step in taken):
            self._ask_for_consent({step.member.protocol or "" for step in taken if step.needs_consent})

    def _step(self, member: Member, report: StepResult) -> Step | None:
        """Whatever goes wrong with one device ends that device alone."""
        number = self._rollout.id
        try:
            translation = self._intake.translations.get(report.protocol)
            if translation is None:
                raise Damaged(f"the device's protocol {report.protocol!r} is unknown")
            now = self._transaction.now
            return Stepper(
                self._rollout,
                self._kind,
                member,
                report,
                translation,
                now,
                self._listening_for,
                self._is_in_window,
                self._connection,
                self._judge,
            ).step()
        except DatabaseError:
            # That is not this device's fault. The whole turn is taken again.
            raise
        except Damaged as error:
            log.error("a stored value is damaged", rollout=number, device=member.device, cause=str(error))
            return steps.end(member, "What is stored of it is damaged; the log has the details.")
        except Exception as error:
            log.exception("a rollout's step failed unexpectedly", rollout=number, device=member.device)
            return steps.end(member, f"An internal {type(error).__name__}; the log has the details.")

    def _carry_out(self, taken: list[Step]) -> None:
        sending = [step for step in taken if step.command]
        changed = [step.member for step in taken if not step.command]
        answers = self._intake(self._transaction, list(map(self._submission, sending))) if sending else []
        for step, answer in zip(sending, answers, strict=True):
            if not isinstance(answer, Refusal):
                changed.append(replace(step.member, request=answer))
            # A full backlog passes, so that step is left for a later turn.
            elif not isinstance(answer, BacklogFull):
                changed.append(steps.failed(step.member, self._kind, str(answer)).member)
        for member in changed:
            if self._rollout.is_undoing and member.is_touched and not (member.is_undoing or member.request):
                member.state = MemberState.PENDING
                member.is_undoing = True
        rollouts.save_members(self._transaction, changed)
        self._has_moved |= bool(changed)
        for step in taken:
            if step.record:
                step.record(self._transaction)

    def _submission(self, step: Step) -> Submission:
        assert step.command
        caller = Caller(
            step.member.organisation or "", self._rollout.created_by, f"rollout {self._rollout.id}"
        )
        return Submission(caller, step.command, LOWEST_PRIORITY, intent=self._rollout.intent)

    def _halt_if_failing(self) -> None:
        rollout = self._rollout
        wave = rollout.waves[rollout.wave - 1]
        if rollout.state is not RolloutState.RUNNING or wave.failures_to_halt is None:
            return
        failed = rollouts.failures(self._connection, rollout)
        if failed - rollout.tolerated >= wave.failures_to_halt:
            note = f"Halted in wave {rollout.wave}, where {failed:,} of {wave.size:,} failed."
            controls.stop(self._transaction, rollout, RolloutState.HALTED, note)

    def _mind_window(self) -> None:
        rollout = self._rollout
        note = "" if self._is_in_window else f"Waiting for its daily window: {rollout.window}."
        if note:
            rollouts.withdraw_unsent(
                self._transaction, rollout, is_undoing=rollout.is_undoing, why="outside its window"
            )
        rollout.note = note

    def _most_to_begin(self, finishing: int) -> int:
        rollout = self._rollout
        if rollout.state not in (RolloutState.RUNNING, RolloutState.UNDOING) or not self._is_in_window:
            return 0
        room = rollout.at_once - rollouts.count_under_way(self._connection, rollout.id) + finishing
        if rollout.rate:
            due = math.floor((self._transaction.now - self._pace_from()) * rollout.rate / clock.MINUTE) + 1
            room = min(room, due)
        return min(max(room, 0), _STEPS_PER_TURN)

    def _pace_from(self) -> float:
        """Time in which no device could begin is not made up for, beyond the pause between two turns."""
        earliest = self._transaction.now - _LONGEST_PAUSE * clock.SECOND
        return (
            max(self._rollout.paced_until, earliest) if self._rollout.paced_until else self._transaction.now
        )

    def _begin(self, waiting: list[Member]) -> None:
        rollout = self._rollout
        under_way = rollouts.count_under_way(self._connection, rollout.id)
        beginning = waiting[: max(rollout.at_once - under_way, 0)]
        if beginning:
            self._carry_out([steps.read(member, self._kind) for member in beginning])
            if rollout.rate:
                rollout.paced_until = self._pace_from() + len(beginning) * clock.MINUTE / rollout.rate
        elif not under_way and not rollouts.has_pending(self._connection, rollout):
            self._end_wave()

    def _end_wave(self) -> None:
        rollout = self._rollout
        if rollout.state is RolloutState.SCHEDULED:
            return
        if not rollout.is_undoing and (protocols := self._unverifiable_protocols()):
            self._ask_for_consent(protocols)
        elif not rollout.is_undoing and rollout.wave < len(rollout.waves):
            rollout.wave = rollout.wave + 1
            rollout.tolerated = 0
        else:
            ended = RolloutState.UNDONE if rollout.is_undoing else RolloutState.COMPLETED
            rollout.become(ended, "", self._transaction.now)

    def _unverifiable_protocols(self) -> set[str]:
        """After the canary: those on which a value is new, or may be, and cannot be proven."""
        rollout = self._rollout
        if rollout.wave != 1 or rollout.has_consent or not isinstance(self._kind, Change):
            return set()
        found = rollouts.protocols_by_wave(self._connection, rollout.id)
        tried = {protocol for wave, protocol, _ in found if wave == 1}
        return {
            protocol
            for _, protocol, is_unproven in found
            if (is_unproven or protocol not in tried)
            and self._kind.unprovable(self._intake.translations[protocol])
        }

    def _ask_for_consent(self, protocols: set[str]) -> None:
        assert isinstance(self._kind, Change)
        self._rollout.awaits_consent = True
        doubt = f"Cannot verify the {self._kind.doubt} on {' and '.join(sorted(protocols))} devices"
        note = f"{doubt}: {self._kind.advice}, and then resume."
        controls.stop(self._transaction, self._rollout, RolloutState.PAUSED, note)
