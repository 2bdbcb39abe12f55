"""Rollouts, and the devices in them."""

from sqlalchemy import BigInteger, Boolean, Column, Date, Double, Index, Integer, Table, Text, false, true

from osgp_ws.rollout.model import MemberValues, Parts, Wave, Window
from osgp_ws.store.tables.columns import key, metadata, partial_index, reference, required, texts
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.json_columns import Expendable, Json, JsonList

rollout = Table(
    "rollout",
    metadata,
    key(),
    required("state", Text),
    required("kind", Text, server_default="configuration"),
    # Both may be NULL for one that only reads. The second is JSON that only its kind can read.
    Column("organisation", Text),
    Column("configuration", Text, key="content"),
    required("waves", JsonList(list[Wave])),
    Column("rate", Double),
    required("register_within", BigInteger),
    required("start_at", BigInteger),
    required("created_by", Text),
    required("created_at", BigInteger),
    Column("finished_at", BigInteger),
    required("wave", Integer),
    required("tolerated", Integer),
    required("paced_until", Double),
    required("is_undoing", Boolean),
    required("awaits_consent", Boolean),
    required("has_consent", Boolean),
    required("note", Text),
    Column("daily_window", Json(Window), key="window"),
    required("allows_dark", Boolean, server_default=true()),
    Column("reason", Text),
    required("is_unattended", Boolean, server_default=false()),
    Column("intent_at", BigInteger),
    Column("last_night", Date),
    # Operators quote its number, so none may be used again after a purge.
    sqlite_autoincrement=True,
)

IS_UNDER_WAY = "request IS NOT NULL"

member = Table(
    "rollout_member",
    metadata,
    key(),
    reference("rollout_id", rollout),
    # A skipped one has no wave, and may be no device of ours.
    required("device", Text),
    reference("device_id", device, nullable=True),
    *texts("protocol", "organisation"),
    Column("wave", Integer),
    required("state", Text),
    required("is_touched", Boolean),
    required("is_unproven", Boolean),
    required("is_undoing", Boolean),
    # The UID of the request that it waits on.
    Column("request", Text),
    Column("change", Expendable(MemberValues)),
    required("note", Text),
    required("undo_note", Text),
    Column("parts", Expendable(Parts)),
    Index("member_by_state", "rollout_id", "state", "is_undoing", "wave", "id"),
    Index("member_in_order", "rollout_id", "id"),
    # Two rollouts at work on one device would take each other's values for its own.
    partial_index("member_under_way", "device_id", where=IS_UNDER_WAY, unique=True),
)
