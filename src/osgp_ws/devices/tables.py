"""The handshakes by which devices register."""

from sqlalchemy import BigInteger, Column, Index, Integer, Table, Text

from osgp_ws.store.tables.columns import key, metadata, reference, required
from osgp_ws.store.tables.fleet import device, platform_key

# Handshakes. A confirmed one stays, so that a recording of it cannot be confirmed again.
registration = Table(
    "registration",
    metadata,
    key(),
    reference("device_id", device),
    required("device_uid", Text),
    required("random_device", BigInteger),
    required("random_platform", Integer),
    required("sequence_number", Integer),
    required("address", Text),
    required("device_type", Text),
    required("offered_at", BigInteger),
    Column("confirmed_at", BigInteger),
    # The key of our answer, which a confirmation proves.
    reference("platform_key_id", platform_key, nullable=True),
    Index("registration_by_uid", "device_uid", "random_device"),
    Index("registration_by_device", "device_id", "random_device"),
    Index("registration_by_age", "confirmed_at", "offered_at"),
)
