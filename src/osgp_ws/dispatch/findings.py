"""What a result adds to our records, where that takes more than a change to the device's own row."""

from functools import singledispatch

from osgp_ws.firmware import updates
from osgp_ws.model.fleet.firmware import Versions
from osgp_ws.model.lighting.schedules import ScheduleReading
from osgp_ws.schedules import confirmed
from osgp_ws.store.database.connections import Transaction


@singledispatch
def record(result: object, transaction: Transaction, device: str) -> None:
    """Stores what a result of this type adds to our records. Most types add nothing."""


@record.register
def _versions(result: Versions, transaction: Transaction, device: str) -> None:
    updates.record_versions(transaction, device, result.modules)


@record.register
def _schedule(result: ScheduleReading, transaction: Transaction, device: str) -> None:
    confirmed.record_reading(transaction, device, result)
