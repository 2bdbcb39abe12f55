"""The first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


def upgrade() -> None:
    op.create_table(
        "activity",
        sa.Column("id", ID, nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("operator", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="activity_pkey"),
    )
    op.create_index("activity_by_age", "activity", ["at"])
    op.create_table(
        "certificate",
        sa.Column("serial", sa.Text(), nullable=False),
        sa.Column("organisation", sa.Text()),
        sa.Column("expires_at", sa.BigInteger()),
        sa.Column("revoked_at", sa.BigInteger()),
        sa.PrimaryKeyConstraint("serial", name="certificate_pkey"),
    )
    op.create_table(
        "counter",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name", "subject", "outcome", name="counter_pkey"),
    )
    op.create_table(
        "dispatcher",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("started_at", sa.BigInteger(), nullable=False),
        sa.Column("lease_until", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="dispatcher_pkey"),
    )
    op.create_table(
        "login_attempt",
        sa.Column("id", ID, nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("client", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="login_attempt_pkey"),
    )
    op.create_index("login_attempt_by_age", "login_attempt", ["at"])
    op.create_table(
        "operator",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="operator_pkey"),
        sa.UniqueConstraint("name", name="operator_name_key"),
    )
    op.create_table(
        "organisation",
        sa.Column("id", ID, nullable=False),
        sa.Column("identification", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("prefix", sa.Text(), nullable=False),
        sa.Column("function_group", sa.Text(), nullable=False),
        sa.Column("enabled", sa.Boolean(), nullable=False),
        sa.Column("domains", sa.Text()),
        sa.Column("notification_url", sa.Text()),
        sa.Column("notification_certificate", sa.Text()),
        sa.Column("notification_ca", sa.Text()),
        sa.Column("backlog", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="organisation_pkey"),
        sa.UniqueConstraint("identification", name="organisation_identification_key"),
    )
    op.create_table(
        "platform_key",
        sa.Column("id", ID, nullable=False),
        sa.Column("public_key", sa.Text(), nullable=False),
        sa.Column("private_der", sa.LargeBinary(), nullable=False),
        sa.Column("is_active", sa.Boolean(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="platform_key_pkey"),
        sa.UniqueConstraint("public_key", name="platform_key_public_key_key"),
    )
    op.create_index(
        "platform_key_one_active", "platform_key", ["is_active"], unique=True, **_where("is_active")
    )
    op.create_table(
        "tally",
        sa.Column("minute", sa.BigInteger(), nullable=False),
        sa.Column("operation", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("failure", sa.Text(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("bucket", sa.Integer(), nullable=False),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.Column("millis", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint(
            "minute", "operation", "state", "failure", "cause", "bucket", name="tally_pkey"
        ),
    )
    op.create_table(
        "device",
        sa.Column("id", ID, nullable=False),
        sa.Column("identification", sa.Text(), nullable=False),
        sa.Column("protocol", sa.Text(), nullable=False),
        sa.Column("device_type", sa.Text()),
        sa.Column("is_activated", sa.Boolean(), nullable=False),
        sa.Column("in_maintenance", sa.Boolean(), nullable=False),
        sa.Column("device_lifecycle_status", sa.Text(), nullable=False),
        sa.Column("network_address", sa.Text()),
        sa.Column("host", sa.Text()),
        sa.Column("port", sa.Integer()),
        sa.Column("public_key", sa.Text()),
        sa.Column("device_uid", sa.Text()),
        sa.Column("sequence_number", sa.Integer()),
        sa.Column("platform_key_id", ID),
        sa.Column("candidate_key_id", ID),
        sa.Column("registrations", sa.Integer(), nullable=False),
        sa.Column("alias", sa.Text()),
        sa.Column("container_city", sa.Text()),
        sa.Column("container_street", sa.Text()),
        sa.Column("container_number", sa.Integer()),
        sa.Column("container_number_addition", sa.Text()),
        sa.Column("container_postal_code", sa.Text()),
        sa.Column("container_municipality", sa.Text()),
        sa.Column("gps_latitude", sa.Double()),
        sa.Column("gps_longitude", sa.Double()),
        sa.Column("technical_installation_date", sa.BigInteger()),
        sa.Column("mast_segment", sa.Text()),
        sa.Column("batch_number", sa.Integer()),
        sa.Column("has_schedule", sa.Boolean(), nullable=False),
        sa.Column("manufacturer", sa.Text()),
        sa.Column("manufacturer_code", sa.Text()),
        sa.Column("manufacturer_uses_prefix", sa.Boolean(), nullable=False),
        sa.Column("model_code", sa.Text()),
        sa.Column("model_description", sa.Text()),
        sa.Column("firmware_communication", sa.Text()),
        sa.Column("firmware_functional", sa.Text()),
        sa.Column("firmware_security", sa.Text()),
        sa.Column("firmware_m_bus", sa.Text()),
        sa.Column("firmware_module_active", sa.Text()),
        sa.Column("firmware_active_firmware", sa.Text()),
        sa.Column("sensor_description", sa.Text()),
        sa.Column("sensor_code", sa.Text()),
        sa.Column("sensor_color", sa.Text()),
        sa.Column("sensor_digital_input", sa.Integer()),
        sa.Column("relays", sa.Text()),
        sa.Column("relay_statuses", sa.Text()),
        sa.Column("eans", sa.Text()),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("modified_at", sa.BigInteger(), nullable=False),
        sa.Column("registered_at", sa.BigInteger()),
        sa.Column("last_contact_at", sa.BigInteger()),
        sa.Column("has_been_in_contact", sa.Boolean(), nullable=False),
        sa.Column("rebooting_until", sa.BigInteger()),
        sa.Column("visit_at", sa.BigInteger(), nullable=False),
        sa.Column("visited_at", sa.BigInteger()),
        sa.Column("busy_until", sa.BigInteger()),
        sa.ForeignKeyConstraint(
            ["candidate_key_id"], ["platform_key.id"], name="device_candidate_key_id_fkey"
        ),
        sa.ForeignKeyConstraint(["platform_key_id"], ["platform_key.id"], name="device_platform_key_id_fkey"),
        sa.PrimaryKeyConstraint("id", name="device_pkey"),
        sa.UniqueConstraint("device_uid", name="device_device_uid_key"),
        sa.UniqueConstraint("identification", name="device_identification_key"),
    )
    op.create_index("device_by_address", "device", ["network_address"])
    op.create_index("device_visits", "device", ["protocol", "visit_at"])
    op.create_table(
        "login",
        sa.Column("id", ID, nullable=False),
        sa.Column("token_hash", sa.Text(), nullable=False),
        sa.Column("operator_id", ID, nullable=False),
        sa.Column("is_link", sa.Boolean(), nullable=False),
        sa.Column("expires_at", sa.BigInteger(), nullable=False),
        sa.Column("notice", sa.Text()),
        sa.ForeignKeyConstraint(
            ["operator_id"], ["operator.id"], name="login_operator_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="login_pkey"),
        sa.UniqueConstraint("token_hash", name="login_token_hash_key"),
    )
    op.create_table(
        "device_right",
        sa.Column("id", ID, nullable=False),
        sa.Column("device_id", ID, nullable=False),
        sa.Column("organisation_id", ID, nullable=False),
        sa.Column("function_group", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["device_id"], ["device.id"], name="device_right_device_id_fkey"),
        sa.ForeignKeyConstraint(
            ["organisation_id"], ["organisation.id"], name="device_right_organisation_id_fkey"
        ),
        sa.PrimaryKeyConstraint("id", name="device_right_pkey"),
    )
    op.create_index("device_right_by_organisation", "device_right", ["organisation_id", "device_id"])
    op.create_index(
        "device_right_once", "device_right", ["device_id", "organisation_id", "function_group"], unique=True
    )
    op.create_table(
        "event",
        sa.Column("id", ID, nullable=False),
        sa.Column("device_id", ID, nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("relay_index", sa.Integer(), nullable=False),
        sa.Column("fingerprint", sa.LargeBinary(), nullable=False),
        sa.Column("received_at", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["device_id"], ["device.id"], name="event_device_id_fkey"),
        sa.PrimaryKeyConstraint("id", name="event_pkey"),
    )
    op.create_index("event_by_age", "event", ["received_at"])
    op.create_index("event_by_device", "event", ["device_id", "at", "id"])
    op.create_index("event_by_time", "event", ["at", "id"])
    op.create_index("event_once", "event", ["device_id", "fingerprint"], unique=True)
    op.create_table(
        "notification",
        sa.Column("id", ID, nullable=False),
        sa.Column("organisation_id", ID, nullable=False),
        sa.Column("device_id", ID, nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("correlation_uid", sa.Text()),
        sa.Column("result", sa.Text()),
        sa.Column("message", sa.Text()),
        sa.Column("deliveries", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("due_at", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["device_id"], ["device.id"], name="notification_device_id_fkey"),
        sa.ForeignKeyConstraint(
            ["organisation_id"], ["organisation.id"], name="notification_organisation_id_fkey"
        ),
        sa.PrimaryKeyConstraint("id", name="notification_pkey"),
    )
    op.create_index("notification_due", "notification", ["organisation_id", "due_at"])
    op.create_table(
        "reading",
        sa.Column("device_id", ID, autoincrement=False, nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("result", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["device_id"], ["device.id"], name="reading_device_id_fkey"),
        sa.PrimaryKeyConstraint("device_id", name="reading_pkey"),
    )
    op.create_table(
        "registration",
        sa.Column("id", ID, nullable=False),
        sa.Column("device_id", ID, nullable=False),
        sa.Column("device_uid", sa.Text(), nullable=False),
        sa.Column("random_device", sa.BigInteger(), nullable=False),
        sa.Column("random_platform", sa.Integer(), nullable=False),
        sa.Column("sequence_number", sa.Integer(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("device_type", sa.Text(), nullable=False),
        sa.Column("offered_at", sa.BigInteger(), nullable=False),
        sa.Column("confirmed_at", sa.BigInteger()),
        sa.ForeignKeyConstraint(["device_id"], ["device.id"], name="registration_device_id_fkey"),
        sa.PrimaryKeyConstraint("id", name="registration_pkey"),
    )
    op.create_index("registration_by_age", "registration", ["confirmed_at", "offered_at"])
    op.create_index("registration_by_device", "registration", ["device_id", "random_device"])
    op.create_index("registration_by_uid", "registration", ["device_uid", "random_device"])
    op.create_table(
        "request",
        sa.Column("id", ID, nullable=False),
        sa.Column("correlation_uid", sa.Text(), nullable=False),
        sa.Column("organisation_id", ID, nullable=False),
        sa.Column("device_id", ID, nullable=False),
        sa.Column("protocol", sa.Text(), nullable=False),
        sa.Column("operation", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("is_head", sa.Boolean(), nullable=False),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("maybe_sent", sa.Boolean(), nullable=False),
        sa.Column("dispatcher", sa.Text()),
        sa.Column("stamp", sa.BigInteger(), nullable=False),
        sa.Column("accepted_at", sa.BigInteger(), nullable=False),
        sa.Column("scheduled_at", sa.BigInteger()),
        sa.Column("due_at", sa.BigInteger(), nullable=False),
        sa.Column("wake_at", sa.BigInteger()),
        sa.Column("expires_at", sa.BigInteger(), nullable=False),
        sa.Column("time_to_live", sa.BigInteger()),
        sa.Column("finished_at", sa.BigInteger()),
        sa.Column("collected_at", sa.BigInteger()),
        sa.Column("failure", sa.Text()),
        sa.Column("fault", sa.Text()),
        sa.Column("explanation", sa.Text()),
        sa.Column("idempotency_key", sa.Text()),
        sa.Column("retry_of", sa.Text()),
        sa.Column("user_name", sa.Text(), nullable=False),
        sa.Column("application", sa.Text(), nullable=False),
        sa.Column("result", sa.Text()),
        sa.Column("payload", sa.Text(), nullable=False),
        sa.CheckConstraint("state <> 'running' OR is_head", name="request_runs_at_head"),
        sa.ForeignKeyConstraint(["device_id"], ["device.id"], name="request_device_id_fkey"),
        sa.ForeignKeyConstraint(
            ["organisation_id"], ["organisation.id"], name="request_organisation_id_fkey"
        ),
        sa.PrimaryKeyConstraint("id", name="request_pkey"),
        sa.UniqueConstraint("correlation_uid", name="request_correlation_uid_key"),
    )
    op.create_index(
        "request_behind",
        "request",
        ["device_id", "due_at", "id"],
        **_where("NOT is_head AND finished_at IS NULL AND wake_at IS NULL"),
    )
    op.create_index("request_by_device", "request", ["device_id", "stamp"])
    op.create_index("request_by_operation", "request", ["operation", "accepted_at", "id", "organisation_id"])
    op.create_index("request_by_organisation", "request", ["organisation_id", "accepted_at", "id"])
    op.create_index(
        "request_by_state", "request", ["state", "accepted_at", "id", "operation", "organisation_id"]
    )
    op.create_index("request_by_time", "request", ["accepted_at", "id"])
    op.create_index(
        "request_expiring", "request", ["expires_at"], **_where("finished_at IS NULL AND dispatcher IS NULL")
    )
    op.create_index(
        "request_finished", "request", ["state", "finished_at"], **_where("finished_at IS NOT NULL")
    )
    op.create_index(
        "request_once",
        "request",
        ["organisation_id", "idempotency_key"],
        unique=True,
        **_where("idempotency_key IS NOT NULL"),
    )
    op.create_index("request_one_head", "request", ["device_id"], unique=True, **_where("is_head"))
    op.create_index(
        "request_ready",
        "request",
        ["protocol", sa.text("priority DESC"), "due_at"],
        **_where("is_head AND dispatcher IS NULL AND wake_at IS NULL"),
    )
    op.create_index("request_running", "request", ["dispatcher"], **_where("dispatcher IS NOT NULL"))
    op.create_index(
        "request_tasks",
        "request",
        ["organisation_id"],
        **_where("scheduled_at IS NOT NULL AND finished_at IS NULL"),
    )
    op.create_index("request_waking", "request", ["wake_at"], **_where("wake_at IS NOT NULL"))
    op.create_table(
        "step",
        sa.Column("id", ID, nullable=False),
        sa.Column("request_id", ID, nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("attempt", sa.Integer(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("traces", sa.Text()),
        sa.ForeignKeyConstraint(
            ["request_id"], ["request.id"], name="step_request_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="step_pkey"),
    )
    op.create_index("step_by_request", "step", ["request_id"])
