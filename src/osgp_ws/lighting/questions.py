"""Asks the devices whose lights are in doubt how they stand."""

from osgp_ws.lighting import doubts
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.accounts import rights
from osgp_ws.model.errors import Refusal
from osgp_ws.model.queue.requests import LOWEST_PRIORITY, Caller, Submission
from osgp_ws.operations.lighting import CHECK_RELAYS, CheckRelaysRequest
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue.intake import Intake

# When a whole city is switched its events queue up, and asking every device would only add to that.
_MOST_A_SECOND = 50


async def ask_when_in_doubt(store: Store, intake: Intake) -> None:
    async def ask_those_due() -> None:
        if await store.read(doubts.are_due):
            await store.write(ask, intake)

    await keep_polling("asking how lights stand", ask_those_due, every=1)


def ask(transaction: Transaction, intake: Intake) -> None:
    """Submits a reading of the relays for each device that is due.

    Each is on behalf of an organisation that may read the device, the owner by preference.
    """
    connection = transaction.connection
    questions = []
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
