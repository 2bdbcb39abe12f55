"""Asks each device that has been updated which version it now runs."""

from sqlalchemy import Connection, select, update

from osgp_ws.firmware.updates import CHECK_ON_REGISTRATION, FOLLOWED_FOR
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Refusal
from osgp_ws.model.fleet.firmware import Update
from osgp_ws.model.queue.requests import Caller, Submission
from osgp_ws.operations.firmware import CheckFirmwareRequest
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.tables.fleet import device

_LOOK_EVERY_SECONDS = 1
_CHECKS_AT_ONCE = 200


async def check_updated_devices(store: Store, intake: Intake) -> None:
    """Keeps submitting version checks for the updated devices whose check is due."""

    async def ask_those_due() -> float | None:
        """Returns 0 to run again at once, since more may be due, or None for the usual pause."""
        if not await store.read(_are_checks_due):
            return None
        has_asked = await store.write(_submit_checks, intake)
        return 0 if has_asked else None

    await keep_polling("checking firmware", ask_those_due, every=_LOOK_EVERY_SECONDS)


def _submit_checks(transaction: Transaction, intake: Intake) -> bool:
    """Submits a version check for a batch of the devices that are due. Returns whether there were any."""
    due = _take_due_checks(transaction, clock.from_seconds(intake.settings.firmware_wait))
    submissions = [
        Submission(
            Caller(last_update.organisation, "osgp-ws", "firmware"),
            CheckFirmwareRequest(device_identification=name),
        )
        for name, last_update in due.items()
    ]
    for name, answer in zip(due, intake(transaction, submissions), strict=True):
        if isinstance(answer, Refusal):
            log.warning("firmware not checked", device=name, cause=str(answer))
    return bool(due)


def _are_checks_due(connection: Connection) -> bool:
    due = select(device.c.id).where(device.c.firmware_check_at <= read_clock(connection))
    return connection.scalar(due.limit(1)) is not None


def _take_due_checks(transaction: Transaction, wait: Millis) -> dict[str, Update]:
    """Claims a batch of the checks that are due, and returns the unsettled updates by device identification.

    Each is due again after `wait`, unless the device has answered by then.
    """
    now = transaction.now
    due = select(*device.c["id", "identification", "firmware_update"]).where(
        device.c.firmware_check_at <= now
    )
    rows = transaction.execute(
        due.limit(_CHECKS_AT_ONCE).with_for_update(key_share=True, skip_locked=True)
    ).all()
    unsettled = {}
    for row in rows:
        values: dict[str, object] = {"firmware_check_at": None}
        last_update = row.firmware_update
        if last_update and not last_update.is_settled:
            unsettled[row.identification] = last_update
            is_still_followed = now < last_update.ordered_at + FOLLOWED_FOR
            values["firmware_update"] = last_update.after_silence(now)
            values["firmware_check_at"] = now + wait if is_still_followed else CHECK_ON_REGISTRATION
        transaction.execute(update(device).where(device.c.id == row.id).values(values))
    return unsettled
