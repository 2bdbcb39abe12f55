"""Each device has a copy of its manufacturer's name and its model's description, for searches."""

from sqlalchemy import Connection, update

from osgp_ws.firmware.catalogue import models
from osgp_ws.firmware.catalogue.entries import Model
from osgp_ws.store.database import pacing
from osgp_ws.store.database.connections import Database, Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

_AT_ONCE = 500


def refresh(database: Database, manufacturer_code: str, model_code: str | None = None) -> None:
    """Updates the devices' copies after a change to a manufacturer, or with `model_code` to one model.

    It works in batches, so that other writers get turns in between.
    """
    for ids in pacing.in_batches(database.read(models.device_ids, manufacturer_code, model_code), _AT_ONCE):
        database.write(_refresh_batch, ids, manufacturer_code, model_code)


def _refresh_batch(
    transaction: Transaction, ids: list[int], manufacturer_code: str, model_code: str | None
) -> None:
    """Updates the copies on those of these devices that are still of the manufacturer or model."""
    models.lock(transaction)
    # Read anew for each batch, so that of two changes at once the later one wins everywhere.
    values = _values_to_copy(transaction.connection, manufacturer_code, model_code)
    if values is None:
        return
    devices.lock(transaction, ids)
    still_matching = models.device_ids(
        transaction.connection, manufacturer_code, model_code, device.c.id.in_(ids)
    )
    transaction.execute(update(device).where(device.c.id.in_(still_matching)).values(values))


def _values_to_copy(
    connection: Connection, manufacturer_code: str, model_code: str | None
) -> dict[str, object] | None:
    """Returns the device columns for a manufacturer, or for one of its models. None if it has been removed."""
    if model_code is None:
        row = models.find_manufacturer(connection, manufacturer_code)
        if row is None:
            return None
        return {
            "manufacturer": row.name,
            "manufacturer_code": row.code,
            "manufacturer_uses_prefix": row.use_prefix,
        }
    row = models.find(connection, Model(manufacturer_code, model_code)) if model_code else None
    return {"model_description": row.description} if row else None
