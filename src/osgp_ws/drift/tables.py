"""What each device was asked to hold, and what it last reported."""

from sqlalchemy import BigInteger, Column, ForeignKey, Table, Text

from osgp_ws.model.messages.light_schedules import Schedule
from osgp_ws.model.messages.tariff_schedules import TariffSchedule
from osgp_ws.model.protocols.device_values import DeviceValues
from osgp_ws.store.tables.columns import Id, metadata, partial_index, required
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.json_columns import Expendable

IS_UNFINISHED = "(waits_since IS NOT NULL OR rollout_id IS NOT NULL)"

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

# The last time that each device was given a new board.
replacement = Table(
    "replacement",
    metadata,
    Column("device_id", Id, ForeignKey(device.c.id), primary_key=True, autoincrement=False),
    required("replaced_at", BigInteger),
    # What the old board had confirmed. It counts until the new one has confirmed a schedule of that kind.
    Column("light_schedule", Expendable(list[Schedule])),
    Column("tariff_schedule", Expendable(list[TariffSchedule])),
    # Set while the new board is waited for: a contact after this is its first. And when it is next called.
    Column("waits_since", BigInteger),
    Column("call_at", BigInteger),
    # Set while this rollout is giving the new board what the old one held.
    Column("rollout_id", BigInteger),
    partial_index("replacement_unfinished", "device_id", where=IS_UNFINISHED),
)
