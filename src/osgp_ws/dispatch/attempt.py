"""One attempt at one request, and what follows from how it ends."""

import asyncio
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from osgp_ws import operations
from osgp_ws.dispatch import outcomes, payloads
from osgp_ws.dispatch.claims import Claim
from osgp_ws.dispatch.outcomes import AttemptOutcome
from osgp_ws.lighting import staleness
from osgp_ws.lighting.staleness import Switch
from osgp_ws.logs import log
from osgp_ws.model import clock, errors
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import FaultDetail, Refusal, StoreUnavailable
from osgp_ws.model.events.event_order import CLOCK_SLACK
from osgp_ws.model.fleet.devices import LIGHT_SENSOR
from osgp_ws.model.protocols.link import (
    Checkpoint,
    DeviceFailure,
    Driver,
    Job,
    LeaseLost,
    Pause,
    Success,
    Translation,
)
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Outdated, Subject
from osgp_ws.model.queue.requests import Command, Direction
from osgp_ws.model.queue.states import FailureKind, State
from osgp_ws.operations.declaration import OutgoingRequest, RuleContext
from osgp_ws.protocols import definition_of
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.queue import precedence

LONGEST_BACK_OFF = 300.0
# The name under which the checkpoint before a request that is written ahead is stored.
_WRITTEN_AHEAD = "anticipated"


def retry_delay(settings: Settings, attempt: int, has_time_to_live: bool) -> Millis | None:
    """Returns the wait after this attempt, or None if it is the last.

    A TimeToLive goes on, doubling, until it expires.
    """
    delays = settings.retry_delays
    if attempt <= len(delays):
        return clock.from_seconds(delays[attempt - 1])
    if not has_time_to_live:
        return None
    doublings = min(attempt - len(delays), 20)
    return clock.from_seconds(min((delays[-1] if delays else 1) * 2**doublings, LONGEST_BACK_OFF))


@dataclass(frozen=True)
class Attempts:
    settings: Settings
    translations: Mapping[str, Translation]
    drivers: Mapping[str, Driver]
    store: Store

    async def run(self, claim: Claim, check_lease: Callable[[], None]) -> AttemptOutcome:
        """Makes one attempt at a claimed request. It never raises: whatever goes wrong ends this attempt alone."""
        outcome = await self._try(claim, check_lease)
        operation = operations.BY_NAME.get(claim.request.operation)
        has_not_acted = outcome.failure is FailureKind.REFUSED or not outcome.maybe_sent
        if has_not_acted:
            outcome.switched = []
        if operation and operation.write_ahead and claim.has_written_ahead and has_not_acted:
            outcome.changes = {**outcome.changes, **operation.write_ahead.retraction}
        return outcome

    async def _write_ahead(self, claim: Claim, job: Job) -> None:
        """Stores what must be on record before the request is sent, for an operation that asks for that."""
        write_ahead = operations.of(job.command).write_ahead
        if write_ahead and not job.maybe_sent:
            uid = claim.request.correlation_uid
            organisation = claim.caller_row.identification
            job.changes |= write_ahead.changes(
                job.command,
                OutgoingRequest(
                    uid, organisation, definition_of(job.device.protocol), claim.at, self.settings
                ),
            )
            await job.reach(_WRITTEN_AHEAD)
            # Not again at the end, when what follows from them may be on record already.
            job.changes = {}
            claim.has_written_ahead = True

    async def _try(self, claim: Claim, check_lease: Callable[[], None]) -> AttemptOutcome:
        """Checks the request, has its protocol's driver carry it out, and turns any error into an outcome."""
        job = None
        try:
            job = self._prepare(claim, check_lease)
            await self._check_still_wanted(claim, job)
            await self._write_ahead(claim, job)
            outcome = await self.drivers[job.device.protocol].run(job)
            return (
                _paused(claim, job, outcome)
                if isinstance(outcome, Pause)
                else self._succeeded(claim, job, outcome)
            )
        except DeviceFailure as failure:
            return self._after_failure(claim, job, failure)
        except Outdated as outdated:
            return _failed(claim, job, FailureKind.NEVER_SENT, errors.SUPERSEDED, f"Not sent: {outdated}.")
        except Refusal as refusal:
            return _failed(claim, job, FailureKind.NEVER_SENT, refusal.detail, f"Not sent: {refusal}")
        except asyncio.CancelledError:
            return _interrupted(claim, job, "the dispatcher is stopping")
        except LeaseLost:
            return _interrupted(claim, job, "the dispatcher could not renew its lease")
        except StoreUnavailable:
            return _interrupted(claim, job, "the dispatcher has lost the database")
        except Exception as error:
            log.exception("request failed unexpectedly", correlation_uid=claim.request.correlation_uid)
            kind = FailureKind.OUTCOME_UNKNOWN if _has_written(job) else FailureKind.NEVER_SENT
            explanation = f"An internal {type(error).__name__}; the log has the details."
            return _failed(claim, job, kind, errors.BACKGROUND_ERROR, explanation)

    async def _check_still_wanted(self, claim: Claim, job: Job) -> None:
        """Raises Outdated if a newer intent has won, or the lights have switched since.

        Every request passes here before each attempt, so nothing older can overwrite something newer.
        """
        translation = self.translations[job.device.protocol]

        def check(connection: Connection) -> None:
            contest = precedence.PrecedenceCheck(
                connection, translation, job.device.id, claim.intent, claim.at
            )
            contest.check(job.command, counts_waiting=False)

        # The database is asked only then, because the winner may be a rollout that has been undone.
        if intents.winners(claim.intent, job.once(_subjects, translation), claim.purposes):
            await self.store.read(check)
        is_prompt = claim.attempt == 1 and claim.at - claim.intent.at <= CLOCK_SLACK
        switching = operations.of(job.command).switches(job.command)
        if switching and not is_prompt:
            switch = Switch(job.device.id, switching, claim.intent.at, claim.at, self.settings)
            # Like any exception among a batch's results, an Outdated is raised here.
            await self.store.look_up(staleness.find, switch)

    def _prepare(self, claim: Claim, check_lease: Callable[[], None]) -> Job:
        """Checks the request's rights and values again, and builds the job for the driver."""
        request = claim.request
        operation = operations.BY_NAME[request.operation]
        device = claim.target()
        command, shared = payloads.load(operation, request.payload, device.identification)
        try:
            # Again, because someone may be working on the device by now.
            claim.check(operation.permission)
            operation.precondition(device)
        except Refusal as refusal:
            raise refusal.from_component(f"DOMAIN_{operation.application.domain}") from None
        if device.device_type == LIGHT_SENSOR:
            raise operation.unsupported("OSGP_CORE")
        context = RuleContext(
            self.settings, definition_of(device.protocol), claim.ring.values, lambda: device.assumed_relays
        )
        operation.check(command, context, self.translations.get(device.protocol))

        async def reach(job: Job, name: str) -> None:
            so_far = AttemptOutcome(
                claim=claim,
                state=State.RUNNING,
                note="",
                device=device,
                checkpoint=name,
                changes=dict(job.changes),
            )
            await self.store.write_batched(outcomes.store_checkpoints, so_far)

        return Job(
            device=device,
            command=command,
            # What is written ahead has a checkpoint before it leaves, so without one it has not.
            maybe_sent=request.maybe_sent and not (operation.write_ahead and request.checkpoint is None),
            is_repeatable=operation.is_repeatable,
            is_last_attempt=retry_delay(self.settings, claim.attempt, request.time_to_live is not None)
            is None,
            checkpoint=Checkpoint(request.checkpoint, request.checkpoint_at) if request.checkpoint else None,
            store_checkpoint=reach,
            shared=shared,
            check_lease=check_lease,
            expires_at=time.monotonic() + (request.expires_at - claim.at) / clock.SECOND,
        )

    def _succeeded(self, claim: Claim, job: Job, success: Success) -> AttemptOutcome:
        """Builds the outcome of a success, with all that it adds to our record of the device."""
        outcome = _outcome(
            claim, job, State.SUCCEEDED, success.caveat or "The device confirmed it", maybe_sent=True
        )
        outcome.explanation = success.caveat
        outcome.result = success.result
        outcome.subjects = job.once(_subjects, self.translations[job.device.protocol])
        outcome.reboot_grace = clock.from_seconds(self.settings.reboot_grace) if success.rebooted else 0
        outcome.changes = {
            **job.changes,
            **operations.of(job.command).stores(job.command, success.result, job.device),
        }
        return outcome

    def _after_failure(self, claim: Claim, job: Job | None, failure: DeviceFailure) -> AttemptOutcome:
        """Builds the outcome of a failed attempt, which queues the request again if it has attempts left."""
        # We rebooted it ourselves, so its absence does not count against the next request.
        is_starting = job is not None and job.device.was_just_rebooted
        delay = retry_delay(
            self.settings, 1 if is_starting else claim.attempt, claim.request.time_to_live is not None
        )
        outcome = _failed(claim, job, failure.kind, failure.fault, str(failure))
        outcome.was_answered |= failure.kind is FailureKind.REFUSED
        outcome.met_silence = not outcome.was_answered and not failure.final
        if delay is not None and not failure.final:
            outcome.state = State.QUEUED
            outcome.failure = None
            outcome.fault = None
            outcome.retry_in = delay
            outcome.costs_attempt = not is_starting
            outcome.note += " It is restarting, so this attempt does not count." if is_starting else ""
        return outcome


def _subjects(command: Command, translation: Translation) -> tuple[Subject, ...]:
    return operations.of(command).subjects(command, translation)


def _has_written(job: Job | None) -> bool:
    return job is not None and any(trace.direction is Direction.SENT for trace in job.traces)


def _outcome(claim: Claim, job: Job | None, state: State, note: str, *, maybe_sent: bool) -> AttemptOutcome:
    """Builds an outcome with what the job, if it came to one, has learnt of the device."""
    outcome = AttemptOutcome(claim=claim, state=state, note=note, maybe_sent=maybe_sent)
    if job:
        outcome.device = job.device
        outcome.traces = job.traces
        outcome.asked = job.asked
        outcome.changes = job.changes
        # An earlier attempt may have ended in a crash, which recorded nothing.
        if _has_written(job) or state is State.FAILED:
            outcome.switched = operations.of(job.command).switches(job.command)
        outcome.was_answered = state is State.SUCCEEDED or any(
            one.direction is Direction.RECEIVED for one in job.traces
        )
    return outcome


def _failed(
    claim: Claim, job: Job | None, kind: FailureKind, fault: FaultDetail, explanation: str
) -> AttemptOutcome:
    """Builds the outcome of a failure. It cannot count as never sent if an earlier attempt may have arrived."""
    if kind is FailureKind.NEVER_SENT and claim.request.maybe_sent:
        kind = FailureKind.OUTCOME_UNKNOWN
    outcome = _outcome(claim, job, State.FAILED, explanation, maybe_sent=kind is not FailureKind.NEVER_SENT)
    outcome.failure = kind
    outcome.fault = fault
    outcome.explanation = explanation
    return outcome


def _paused(claim: Claim, job: Job, pause: Pause) -> AttemptOutcome:
    outcome = _outcome(claim, job, State.QUEUED, pause.note, maybe_sent=True)
    outcome.explanation = pause.note
    outcome.checkpoint = pause.checkpoint
    outcome.retry_in = clock.from_seconds(pause.seconds)
    outcome.costs_attempt = False
    return outcome


def _interrupted(claim: Claim, job: Job | None, cause: str) -> AttemptOutcome:
    note = f"Interrupted: {cause}"
    outcome = _outcome(
        claim, job, State.QUEUED, note, maybe_sent=claim.request.maybe_sent or _has_written(job)
    )
    outcome.costs_attempt = False
    return outcome
