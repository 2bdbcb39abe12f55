"""Asks each device that has been updated which version it now runs."""

from osgp_ws.firmware import updates
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.errors import Refusal
from osgp_ws.model.queue.requests import Caller, Submission
from osgp_ws.operations.firmware import CheckFirmwareRequest
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.queue.intake import Intake

_LOOK_EVERY_SECONDS = 1


async def check_updated_devices(store: Store, intake: Intake) -> None:
    async def ask_those_due() -> float | None:
        has_asked = await store.read(updates.are_checks_due) and await store.write(_ask, intake)
        return 0 if has_asked else None

    await keep_polling("checking firmware", ask_those_due, every=_LOOK_EVERY_SECONDS)


def _ask(transaction: Transaction, intake: Intake) -> bool:
    due = updates.take_due_checks(transaction, clock.from_seconds(intake.settings.firmware_wait))
    submissions = [
        Submission(
            Caller(update.organisation, "osgp-ws", "firmware"),
            CheckFirmwareRequest(device_identification=name),
        )
        for name, update in due.items()
    ]
    for name, answer in zip(due, intake(transaction, submissions), strict=True):
        if isinstance(answer, Refusal):
            log.warning("firmware not checked", device=name, cause=str(answer))
    return bool(due)
