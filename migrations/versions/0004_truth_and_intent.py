"""A request's intent, a relay's evidence, an alarm's notes and listeners, and whether a rollout may darken."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _add_intents()
    _add_evidence()
    _add_notes()
    _add_listeners()
    # A rollout that has started was let through, and whether by `--allow-dark` was not kept.
    op.add_column("rollout", sa.Column("allows_dark", sa.Boolean(), nullable=False, server_default=sa.true()))


def _add_intents() -> None:
    op.add_column("device", sa.Column("purposes", sa.Text()))
    op.add_column("request", sa.Column("intent_at", sa.BigInteger()))
    op.add_column("request", sa.Column("intent_rank", sa.BigInteger()))
    # Most requests need none: without one, a request's intent is its own due time and stamp.
    its_rollout = """FROM rollout WHERE request.application = 'rollout ' || CAST(rollout.id AS TEXT)
        AND request.user_name = rollout.created_by"""
    op.execute(
        f"""UPDATE request SET intent_at = (SELECT rollout.start_at {its_rollout}),
        intent_rank = (SELECT rollout.created_at {its_rollout}) WHERE application LIKE 'rollout %'"""
    )
    repeated = "FROM request AS repeated WHERE repeated.correlation_uid = request.retry_of"
    inherit = sa.text(
        f"""UPDATE request SET intent_at = (SELECT coalesce(repeated.intent_at, repeated.due_at) {repeated}),
        intent_rank = (SELECT coalesce(repeated.intent_rank, repeated.stamp) {repeated}) WHERE id = :id"""
    )
    # Oldest first, so that the retry of a retry gets the intent of the very first.
    retries = op.get_bind().scalars(sa.text("SELECT id FROM request WHERE retry_of IS NOT NULL ORDER BY id"))
    for request_id in retries.all():
        op.get_bind().execute(inherit, {"id": request_id})


def _add_evidence() -> None:
    op.add_column("event", sa.Column("placed_at", sa.BigInteger()))
    op.add_column("device", sa.Column("relay_evidence", sa.Text()))
    op.add_column("device", sa.Column("lights_asked_at", sa.BigInteger()))
    for index, column in (
        ("device_lights_questions", "lights_ask_at"),
        ("device_lights_away", "lights_away_since"),
    ):
        op.add_column("device", sa.Column(column, sa.BigInteger()))
        where = sa.text(f"{column} IS NOT NULL")
        op.create_index(index, "device", [column], sqlite_where=where, postgresql_where=where)
    # A loss of power counts whatever was done to its alarm. A later contact outdates either.
    troubles = sa.text(
        """SELECT device_id, max(CASE WHEN kind = 'power_lost' THEN last_at END),
        max(CASE WHEN kind = 'unreachable' AND ended_at IS NULL THEN opened_at END)
        FROM alarm WHERE kind = 'power_lost' OR kind = 'unreachable' AND ended_at IS NULL GROUP BY device_id"""
    )
    note = sa.text("UPDATE device SET relay_evidence = :evidence, lights_check_at = 0 WHERE id = :id")
    for device_id, gasp_at, silent_at in op.get_bind().execute(troubles).all():
        evidence = json.dumps({"gasp_at": gasp_at or 0, "silent_at": silent_at or 0})
        op.get_bind().execute(note, {"evidence": evidence, "id": device_id})


def _reference(table: str, name: str, other: str) -> sa.Column[int]:
    key = sa.ForeignKey(f"{other}.id", name=f"{table}_{name}_fkey", ondelete="CASCADE")
    return sa.Column(name, ID, key, nullable=False)


def _add_notes() -> None:
    op.create_table(
        "alarm_note",
        sa.Column("id", ID, nullable=False),
        _reference("alarm_note", "alarm_id", "alarm"),
        sa.Column("at", sa.BigInteger()),
        sa.Column("author", sa.Text()),
        sa.Column("text", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="alarm_note_pkey"),
    )
    op.create_index("alarm_note_by_alarm", "alarm_note", ["alarm_id"])
    # Who wrote these, and when, was not kept.
    op.execute("INSERT INTO alarm_note (alarm_id, text) SELECT id, note FROM alarm WHERE note IS NOT NULL")


def _add_listeners() -> None:
    op.create_table(
        "alarm_listener",
        _reference("alarm_listener", "alarm_id", "alarm"),
        _reference("alarm_listener", "subscription_id", "alarm_subscription"),
        sa.PrimaryKeyConstraint("alarm_id", "subscription_id", name="alarm_listener_pkey"),
    )
    # An open alarm without news has been told, to the subscriptions that cover its device.
    op.execute(
        """INSERT INTO alarm_listener (alarm_id, subscription_id)
        SELECT DISTINCT alarm.id, alarm_subscription.id FROM alarm
        JOIN device_right ON device_right.device_id = alarm.device_id
        JOIN alarm_subscription ON alarm_subscription.organisation_id = device_right.organisation_id
        WHERE alarm.closed_at IS NULL AND alarm.news_at IS NULL"""
    )
