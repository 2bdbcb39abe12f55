"""Named schedules with their versions, their assignments, and how far each device has followed them."""

from sqlalchemy import BigInteger, Boolean, Column, Date, ForeignKey, Index, Integer, Table, Text

from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.columns import Id, key, metadata, partial_index, reference, required
from osgp_ws.store.tables.fleet import device, device_group
from osgp_ws.store.tables.json_columns import Expendable

named_schedule = Table(
    "named_schedule",
    metadata,
    key(),
    reference("organisation_id", organisation),
    *(required(name, Text) for name in ("name", "folded_name", "kind")),
    # The number of its present version.
    required("version", Integer),
    Index("named_schedule_once", "organisation_id", "folded_name", unique=True),
    sqlite_autoincrement=True,
)

schedule_version = Table(
    "schedule_version",
    metadata,
    key(),
    reference("schedule_id", named_schedule),
    required("number", Integer),
    required("content", Text),
    required("created_at", BigInteger),
    required("created_by", Text),
    Index("schedule_version_once", "schedule_id", "number", unique=True),
    sqlite_autoincrement=True,
)

assignment = Table(
    "assignment",
    metadata,
    key(),
    reference("group_id", device_group),
    reference("schedule_id", named_schedule),
    # Both are NULL for a usual schedule.
    Column("first_night", Date),
    Column("last_night", Date),
    required("is_yearly", Boolean),
    required("allows_dark", Boolean),
    required("created_at", BigInteger),
    required("created_by", Text),
    # The higher number is the newer, and operators quote it.
    sqlite_autoincrement=True,
)

# When each device was last compared with the calendar.
calendar_review = Table(
    "calendar_review",
    metadata,
    Column("device_id", Id, ForeignKey(device.c.id), primary_key=True, autoincrement=False),
    required("review_at", BigInteger),
    # Its coming night then, the last night that the review holds for, and its `reviewing.STAMP`. NULL before the first.
    Column("night", Date),
    Column("last_night", Date),
    Column("stamp", BigInteger),
    # Set from when a person changes something that concerns it, until its next review.
    Column("edited_at", BigInteger),
    required("is_hurried", Boolean),
)

# For each device and kind of schedule that the calendar covers. `standings.Standing` explains the columns.
calendar_standing = Table(
    "calendar_standing",
    metadata,
    Column("device_id", Id, ForeignKey(device.c.id), primary_key=True, autoincrement=False),
    Column("kind", Text, primary_key=True),
    required("organisation", Text),
    # No references, since it outlives what they name until its next review.
    *(Column(name, BigInteger) for name in ("assignment_id", "version_id")),
    required("is_exception", Boolean),
    Column("own", Expendable(ScheduleContent)),
    required("intent_at", BigInteger),
    required("status", Text),
    required("note", Text),
    required("is_hurried", Boolean),
    *(Column(name, BigInteger) for name in ("act_at", "overdue_at", "rollout_id")),
    Column("rollout_state", Text),
    *(Column(name, BigInteger) for name in ("tried_at", "called_at")),
    required("tries", Integer),
    required("has_failed", Boolean),
    partial_index("calendar_standing_unsettled", "status", where="status <> 'held'"),
)
