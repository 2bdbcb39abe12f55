"""The firmware catalogue, and the files that each device has had."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Table, Text

from osgp_ws.model.fleet.firmware import Modules
from osgp_ws.store.tables.columns import key, metadata, reference, required
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.json_columns import Json

# Each code_key is model.fleet.firmware.code_key of its code. Clients quote ids, so none may be used twice.
manufacturer = Table(
    "manufacturer",
    metadata,
    key(),
    required("code", Text),
    required("code_key", Text, unique=True),
    required("name", Text),
    required("use_prefix", Boolean),
    sqlite_autoincrement=True,
)

device_model = Table(
    "device_model",
    metadata,
    key(),
    reference("manufacturer_id", manufacturer),
    required("code", Text),
    required("code_key", Text),
    Column("description", Text),
    Index("device_model_once", "manufacturer_id", "code_key", unique=True),
)

firmware = Table(
    "firmware",
    metadata,
    key(),
    required("identification", Text, unique=True),
    required("filename", Text),
    Column("description", Text),
    required("push_to_new_devices", Boolean),
    required("active", Boolean),
    Column("modules", Json(Modules)),
    required("sha256", Text),
    required("size", BigInteger),
    required("created_at", BigInteger),
    sqlite_autoincrement=True,
)

# One for each model that a file is for. The path is model.fleet.firmware.path_key.
firmware_path = Table(
    "firmware_path",
    metadata,
    key(),
    reference("firmware_id", firmware),
    reference("model_id", device_model),
    required("path", Text, unique=True),
    Index("firmware_path_by_file", "firmware_id"),
)

# A file's content, in pieces, so that nobody has to hold all of it.
firmware_chunk = Table(
    "firmware_chunk",
    metadata,
    key(),
    required("sha256", Text),
    required("position", Integer),
    required("stored_at", BigInteger),
    required("content", LargeBinary),
    Index("firmware_chunk_once", "sha256", "position", unique=True),
)

installed_firmware = Table(
    "installed_firmware",
    metadata,
    key(),
    reference("device_id", device),
    reference("firmware_id", firmware),
    required("installed_at", BigInteger),
    Column("installed_by", Text),
    Index("installed_firmware_by_device", "device_id", "installed_at"),
    Index("installed_firmware_by_file", "firmware_id"),
)
