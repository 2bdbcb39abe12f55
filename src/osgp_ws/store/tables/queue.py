"""Requests, with their timelines, feeds, dispatchers, notifications and counts."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    column,
    table,
)

from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.queue.requests import Trace
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.columns import Id, key, metadata, partial_index, reference, required, texts
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.json_columns import Json, JsonList

# A query must repeat an index's condition word for word, or SQLite will not use the index.
# None names the state, or it would prefer the index on that, and read every queued request.
IS_HEAD = "is_head"
IS_BEHIND = "NOT is_head AND finished_at IS NULL AND wake_at IS NULL"
IS_READY = "is_head AND dispatcher IS NULL AND wake_at IS NULL"
IS_WAKING = "wake_at IS NOT NULL"
IS_WAITING = "finished_at IS NULL AND dispatcher IS NULL"
IS_OPEN_TASK = "scheduled_at IS NOT NULL AND finished_at IS NULL"

request = Table(
    "request",
    metadata,
    key(),
    required("correlation_uid", Text, unique=True),
    reference("organisation_id", organisation),
    reference("device_id", device),
    required("protocol", Text),
    required("operation", Text),
    required("state", Text),
    # Only the head of a device's queue can be claimed, so claiming never looks at the rest.
    required("is_head", Boolean),
    required("priority", Integer),
    # Its device's model.shares.Liveness, as it was when the request came to the head or last met it.
    required("liveness", Integer, server_default="0"),
    required("attempts", Integer),
    required("maybe_sent", Boolean),
    Column("dispatcher", Text),
    # How far a request of several exchanges has come.
    Column("checkpoint", Text),
    Column("checkpoint_at", BigInteger),
    # The time in the UID: the time of acceptance, or later if the device's last request has that.
    required("stamp", BigInteger),
    required("accepted_at", BigInteger),
    Column("scheduled_at", BigInteger),
    # Its place in its device's queue, which can change.
    required("due_at", BigInteger),
    # Its intent, which cannot. If these are NULL, due_at and stamp stand in for them.
    Column("intent_at", BigInteger),
    Column("intent_rank", BigInteger),
    Column("wake_at", BigInteger),
    required("expires_at", BigInteger),
    Column("time_to_live", BigInteger),
    Column("finished_at", BigInteger),
    Column("collected_at", BigInteger),
    Column("failure", Text),
    Column("fault", Json(FaultDetail)),
    *texts("explanation", "idempotency_key", "retry_of"),
    required("user_name", Text),
    required("application", Text),
    Column("result", Text),
    required("payload", Text),
    CheckConstraint("state <> 'running' OR is_head", name="request_runs_at_head"),
    partial_index("request_one_head", "device_id", where=IS_HEAD, unique=True),
    partial_index("request_behind", "device_id", "due_at", "id", where=IS_BEHIND),
    partial_index(
        "request_ready", "organisation_id", "protocol", "liveness", "priority", "due_at", where=IS_READY
    ),
    partial_index("request_waking", "organisation_id", "wake_at", where=IS_WAKING),
    partial_index("request_expiring", "organisation_id", "expires_at", where=IS_WAITING),
    partial_index("request_running", "dispatcher", where="dispatcher IS NOT NULL"),
    partial_index("request_finished", "state", "finished_at", where="finished_at IS NOT NULL"),
    partial_index("request_tasks", "organisation_id", where=IS_OPEN_TASK),
    partial_index(
        "request_once", "organisation_id", "idempotency_key", where="idempotency_key IS NOT NULL", unique=True
    ),
    Index("request_by_device", "device_id", "stamp"),
    Index("request_by_time", "accepted_at", "id"),
    # With the columns of the filters that may be combined with each, so that those read no rows.
    Index("request_by_state", "state", "accepted_at", "id", "operation", "organisation_id"),
    Index("request_by_operation", "operation", "accepted_at", "id", "organisation_id"),
    Index("request_by_organisation", "organisation_id", "accepted_at", "id"),
    Index("request_by_organisation_and_state", "organisation_id", "state", "accepted_at", "id", "operation"),
)

step = Table(
    "step",
    metadata,
    key(),
    reference("request_id", request, ondelete="CASCADE"),
    required("at", BigInteger),
    required("state", Text),
    required("attempt", Integer),
    required("note", Text),
    Column("traces", JsonList(list[Trace])),
    Index("step_by_request", "request_id"),
    partial_index("step_traced", "at", "id", where="traces IS NOT NULL"),
)

# An organisation's finished requests, numbered from 1 without a gap. Gaps come only from retention.
feed = Table(
    "feed",
    metadata,
    Column("organisation_id", Id, ForeignKey(organisation.c.id), primary_key=True),
    required("length", BigInteger),
    # The highest position whose request has been purged, or 0.
    required("last_purged", BigInteger),
)

feed_entry = Table(
    "feed_entry",
    metadata,
    Column("request_id", Id, ForeignKey(request.c.id, ondelete="CASCADE"), primary_key=True),
    required("organisation_id", Id),
    required("position", BigInteger),
    required("written_at", BigInteger),
    Index("feed_entry_in_order", "organisation_id", "position", unique=True),
)

# One lease covers all that a dispatcher runs, so renewing costs the same for 1 request as for 10,000.
dispatcher = Table(
    "dispatcher",
    metadata,
    Column("name", Text, primary_key=True),
    required("started_at", BigInteger),
    required("lease_until", BigInteger),
    # The releases up to format 0003 do not notice a newer one. They leave this out, so they get no lease.
    required("confirmed_until", BigInteger),
    CheckConstraint("confirmed_until = lease_until", name="this_release_is_too_old_for_the_database"),
)

notification = Table(
    "notification",
    metadata,
    key(),
    reference("organisation_id", organisation),
    reference("device_id", device),
    required("type", Text),
    *texts("correlation_uid", "result", "message"),
    required("deliveries", Integer),
    required("created_at", BigInteger),
    required("due_at", BigInteger),
    # For the ApplicationName header, in place of the configured one.
    Column("application", Text),
    # Which of its organisation's receivers it is for: the name of the field that holds that one's URL.
    required("receiver", Text, server_default="notification_url"),
    Index("notification_due", "organisation_id", "receiver", "due_at"),
    Index("notification_by_age", "created_at"),
)

# Finished requests, counted as they finish, so that no statistic has to read the request table.
tally = Table(
    "tally",
    metadata,
    # The start of a minute, or 0 for all time.
    Column("minute", BigInteger, primary_key=True),
    # 0 for all time, and in rows from before format 0007.
    Column("organisation_id", Id, primary_key=True),
    *(Column(name, Text, primary_key=True) for name in ("operation", "state", "failure", "cause")),
    Column("bucket", Integer, primary_key=True),
    required("count", BigInteger),
    required("millis", BigInteger),
)

counter = Table(
    "counter",
    metadata,
    *(Column(name, Text, primary_key=True) for name in ("name", "subject", "outcome")),
    required("count", BigInteger),
)

# The columns of the rollouts' tables by which the queue orders requests. rollout/tables.py declares those tables.
rollout_view = table(
    "rollout",
    *(column(name, BigInteger) for name in ("intent_at", "start_at", "created_at")),
    column("is_undoing", Boolean),
)
rollout_member_view = table("rollout_member", column("device_id", BigInteger), column("request", Text))
