"""What each device was asked to hold, and what it last reported."""

from sqlalchemy import BigInteger, Column, ForeignKey, Table, Text

from osgp_ws.model.protocols.device_values import DeviceValues
from osgp_ws.store.tables.columns import Id, metadata, required
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.json_columns import Expendable

# The last GetConfiguration result of each device, which outlives its request.
reading = Table(
    "reading",
    metadata,
    Column("device_id", Id, ForeignKey(device.c.id), primary_key=True, autoincrement=False),
    required("at", BigInteger),
    required("result", Text),
)

# What each device was last asked to hold, field by field, and how its last reading compared.
drift = Table(
    "drift",
    metadata,
    Column("device_id", Id, ForeignKey(device.c.id), primary_key=True, autoincrement=False),
    required("protocol", Text),
    required("asked", Expendable(DeviceValues)),
    required("asked_at", BigInteger),
    required("status", Text),
    Column("differing", Expendable(list[str])),
)
