"""Asks the devices whose lights are in doubt how they stand."""

import asyncio

from osgp_ws.logs import log, surviving
from osgp_ws.model import clock, rights
from osgp_ws.model.errors import Refusal
from osgp_ws.model.requests import LOWEST_PRIORITY, Caller, Submission
from osgp_ws.operations.lighting import CHECK_RELAYS, CheckRelaysRequest
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.watch import doubts

# When a whole city is switched its events queue up, and asking every device would only add to that.
_MOST_A_SECOND = 50


async def ask_when_in_doubt(store: Store, intake: Intake) -> None:
    while True:
        with surviving("asking how lights stand"):
            if await store.read(doubts.are_due):
                await store.write(ask, intake)
        await asyncio.sleep(1)


def ask(transaction: Transaction, intake: Intake) -> None:
    """Each on behalf of an organisation that may read it, the owner by preference."""
    connection, questions = transaction.connection, []
    ids = doubts.take_due(transaction, _MOST_A_SECOND, clock.from_seconds(intake.settings.alarm_mismatch))
    for found in devices.with_rights(connection, list(devices.readable(connection, ids).values())):
        holder = rights.holder(CHECK_RELAYS.permission, found.rights)
        if holder:
            command = CheckRelaysRequest(device_identification=found.device.identification)
            questions.append(Submission(Caller(holder, "osgp-ws", "lights"), command, LOWEST_PRIORITY))
    answers = intake(transaction, questions) if questions else []
    for question, answer in zip(questions, answers, strict=True):
        if isinstance(answer, Refusal):
            log.info("relays not checked", device=question.command.device_identification, cause=str(answer))
