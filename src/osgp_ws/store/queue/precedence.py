"""Finds what is newer than a request: another that sets the same thing.

Whatever we send of our own accord asks here first, and every attempt asks again.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from osgp_ws import operations
from osgp_ws.logs import log
from osgp_ws.model import stored
from osgp_ws.model.clock import Millis
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Intent, Outdated, Purpose, Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.model.queue.states import RETRYABLE, State
from osgp_ws.model.steady_time import TOLERANCE
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request, rollout_view

INTENT_AT = func.coalesce(request.c.intent_at, request.c.due_at)
INTENT_RANK = func.coalesce(request.c.intent_rank, request.c.stamp)
# What `intent_of` needs to know of a request.
INTENT = (INTENT_AT.label("intent_at"), INTENT_RANK.label("intent_rank"))
# Through a function, so that the index on the device is used, and not the one on the state.
_STATE = func.trim(request.c.state)
_PURPOSES = select(*request.c["correlation_uid", "operation", "payload"], *INTENT)


def intent_of(row: AnyRow) -> Intent:
    return Intent(row.intent_at, row.intent_rank)


def purpose_of(row: AnyRow, translation: Translation) -> Purpose:
    """Works out from a request's row what it sets, and with which intent. One that cannot be read sets nothing."""
    subjects: tuple[Subject, ...] = ()
    try:
        operation = operations.BY_NAME[row.operation]
        subjects = operation.subjects(stored.load(operation.request, row.payload), translation)
    except (KeyError, ValueError) as error:
        log.error("a stored value is damaged", correlation_uid=row.correlation_uid, cause=str(error)[:300])
    return Purpose(intent_of(row), subjects, row.correlation_uid)


def withdrawn_intents(connection: Connection) -> set[Intent]:
    """Returns those of the rollouts that someone has taken back, which are no longer anybody's intent."""
    undone = select(func.coalesce(*rollout_view.c["intent_at", "start_at"]), rollout_view.c.created_at)
    return {Intent(*row) for row in connection.execute(undone.where(rollout_view.c.is_undoing))}


@dataclass(frozen=True)
class PrecedenceCheck:
    """An intent for one device, to be held against what has come since."""

    connection: Connection
    translation: Translation
    device_id: int
    intent: Intent
    now: Millis

    def winners(self, subjects: Collection[Subject]) -> dict[Subject, str]:
        """Returns, for each of these subjects that a newer intent has set or waits to set, that request's UID."""
        return self._among([*self._succeeded(), *self._in_the_table()], subjects)

    def check(self, command: Command, *, counts_waiting: bool) -> None:
        """Raises Outdated. Before an attempt, those that wait do not count: they will follow it."""
        subjects = operations.of(command).subjects(command, self.translation)
        found = self.winners(subjects) if counts_waiting else self._among(self._succeeded(), subjects)
        if found:
            raise Outdated.by_requests(found.values())

    def is_anything_setting(self, subjects: Collection[Subject], since: Millis) -> bool:
        """Whether a request of any intent has set one of these after then, or is about to."""
        # One that seems to have finished in the future did so before the clock was put back.
        has_succeeded = (_STATE == State.SUCCEEDED) & (request.c.finished_at + 0).between(
            since + 1, self.now + TOLERANCE
        )
        query = _PURPOSES.where(
            request.c.device_id == self.device_id,
            has_succeeded | _STATE.in_([State.QUEUED, State.RUNNING]),
        )
        others = [purpose_of(row, self.translation) for row in self.connection.execute(query).all()]
        return any(intents.sets_any(other, subjects) for other in others)

    def _among(self, others: list[Purpose], subjects: Collection[Subject]) -> dict[Subject, str]:
        """Returns the winners among these other requests, leaving out rollouts that were undone."""
        if not intents.winners(self.intent, subjects, others):
            return {}
        withdrawn = withdrawn_intents(self.connection)
        return intents.winners(self.intent, subjects, [one for one in others if one.intent not in withdrawn])

    def _succeeded(self) -> list[Purpose]:
        return self.connection.scalar(select(device.c.purposes).where(device.c.id == self.device_id)) or []

    def _in_the_table(self) -> Iterator[Purpose]:
        """Yields the newer requests that are due or have succeeded.

        The device's own record lacks what an earlier release sent.
        """
        query = _PURPOSES.where(
            request.c.device_id == self.device_id,
            self.intent.at <= INTENT_AT,
            request.c.state.not_in(RETRYABLE),
            (request.c.state != State.SCHEDULED) | (self.now >= INTENT_AT),
        )
        for row in self.connection.execute(query).all():
            if intent_of(row) > self.intent:
                yield purpose_of(row, self.translation)
