"""Calls devices that a rollout has passed over, only to learn whether they answer again."""

from collections.abc import Mapping

from sqlalchemy import exists, select, text

from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Refusal
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.queue.requests import LOWEST_PRIORITY, Caller, Submission
from osgp_ws.rollout.kinds.schedules import SCHEDULE_CHANGES
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import IS_HEAD, request

IS_BEING_CALLED = exists().where(request.c.device_id == device.c.id, text(IS_HEAD))
_SOONEST = 10 * clock.SECOND
_LATEST = clock.HOUR


def next_call(away_since: Millis, called_at: Millis) -> Millis:
    """Returns when to call a device again: after as long as it has been away, within bounds."""
    return called_at + min(max(called_at - away_since, _SOONEST), _LATEST)


def submit(transaction: Transaction, intake: Intake, callers: Mapping[int, tuple[str, ScheduleKind]]) -> None:
    """Has each device's schedule read, unless a request is calling it already.

    `callers` has, by device id, an organisation and the kind of schedule that it may set.
    """
    idle = select(*device.c["id", "identification"]).where(is_among(device.c.id, callers), ~IS_BEING_CALLED)
    submissions = []
    for device_id, name in transaction.execute(idle).all():
        organisation, kind = callers[device_id]
        command = SCHEDULE_CHANGES[kind].reading(device_identification=name)
        submissions.append(
            Submission(Caller(organisation, "osgp-ws", "catching up"), command, LOWEST_PRIORITY)
        )
    answers = intake(transaction, submissions) if submissions else []
    for submission, answer in zip(submissions, answers, strict=True):
        if isinstance(answer, Refusal):
            log.info(
                "a device is not called", device=submission.command.device_identification, cause=str(answer)
            )
