"""Each device has a copy of its manufacturer's name and its model's description, for searches."""

from sqlalchemy import update

from osgp_ws.firmware.catalogue import models
from osgp_ws.firmware.catalogue.entries import Model
from osgp_ws.store.database import pacing
from osgp_ws.store.database.connections import Database, Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

_AT_ONCE = 500


def refresh(database: Database, maker: str, code: str | None = None) -> None:
    """After a change to a manufacturer, or with `code` to one model. Other writers get turns in between."""
    for ids in pacing.in_batches(database.read(models.device_ids, maker, code), _AT_ONCE):
        database.write(_copy, ids, maker, code)


def _copy(transaction: Transaction, ids: list[int], maker: str, code: str | None) -> None:
    # Read anew for each batch, so that of two changes at once the later one wins everywhere.
    models.lock(transaction)
    if code is None and (row := models.find_manufacturer(transaction.connection, maker)):
        values = {"manufacturer": row.name, "manufacturer_code": row.code}
        values["manufacturer_uses_prefix"] = row.use_prefix
    elif code and (row := models.find(transaction.connection, Model(maker, code))):
        values = {"model_description": row.description}
    else:
        return
    devices.lock(transaction, ids)
    still = models.device_ids(transaction.connection, maker, code, device.c.id.in_(ids))
    transaction.execute(update(device).where(device.c.id.in_(still)).values(values))
