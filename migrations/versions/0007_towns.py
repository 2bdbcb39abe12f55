"""Accounts that are confined to organisations, second factors, and an audit trail by organisation."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _extend_operators()
    _extend_logins()
    _extend_activity()
    _count_by_organisation()
    op.create_index(
        "request_by_organisation_and_state",
        "request",
        ["organisation_id", "state", "accepted_at", "id", "operation"],
    )
    is_open = sa.text("closed_at IS NULL")
    op.create_index(
        "alarm_open_by_device", "alarm", ["device_id", "kind"], sqlite_where=is_open, postgresql_where=is_open
    )


def _of_an_operator(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["operator_id"], ["operator.id"], name=f"{table}_operator_id_fkey", ondelete="CASCADE"
    )


def _extend_operators() -> None:
    for column in (
        sa.Column("is_confined", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column("provider_identity", sa.Text()),
        sa.Column("totp_secret", sa.LargeBinary()),
        sa.Column("totp_step", sa.BigInteger()),
        sa.Column("code_failures", sa.Integer(), nullable=False, server_default="0"),
        sa.Column("code_failed_at", sa.BigInteger()),
    ):
        op.add_column("operator", column)
    op.create_index("operator_by_provider_identity", "operator", ["provider_identity"], unique=True)
    op.create_table(
        "operator_organisation",
        sa.Column("operator_id", _ID, nullable=False),
        sa.Column("organisation_id", _ID, nullable=False),
        sa.PrimaryKeyConstraint("operator_id", "organisation_id", name="operator_organisation_pkey"),
        _of_an_operator("operator_organisation"),
        sa.ForeignKeyConstraint(
            ["organisation_id"], ["organisation.id"], name="operator_organisation_organisation_id_fkey"
        ),
    )
    op.create_table(
        "recovery_code",
        sa.Column("operator_id", _ID, nullable=False),
        sa.Column("code_hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("operator_id", "code_hash", name="recovery_code_pkey"),
        _of_an_operator("recovery_code"),
    )


def _extend_logins() -> None:
    for column in (
        sa.Column("method", sa.Text(), nullable=False, server_default="password"),
        sa.Column("awaits_code", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column("is_ended", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column("created_at", sa.BigInteger()),
        sa.Column("client", sa.Text()),
        sa.Column("browser", sa.Text()),
        sa.Column("form_token", sa.Text()),
    ):
        op.add_column("login", column)
    op.create_table(
        "kept_form",
        sa.Column("id", _ID, nullable=False),
        sa.Column("operator_id", _ID, nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="kept_form_pkey"),
        _of_an_operator("kept_form"),
        sqlite_autoincrement=True,
    )


def _extend_activity() -> None:
    op.add_column("activity", sa.Column("origin", sa.Text()))
    op.add_column("bulk_job", sa.Column("actor", sa.Text()))
    op.create_table(
        "activity_organisation",
        sa.Column("activity_id", _ID, nullable=False),
        sa.Column("organisation", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("activity_id", "organisation", name="activity_organisation_pkey"),
        sa.ForeignKeyConstraint(
            ["activity_id"],
            ["activity.id"],
            name="activity_organisation_activity_id_fkey",
            ondelete="CASCADE",
        ),
    )
    op.create_index("activity_by_organisation", "activity_organisation", ["organisation", "activity_id"])


def _count_by_organisation() -> None:
    """Adds the organisation to the key of the tallies. SQLite cannot change a key, so the table is made anew."""
    op.execute("CREATE TABLE earlier_tally AS SELECT * FROM tally")
    op.drop_table("tally")
    alike = ("operation", "state", "failure", "cause")
    op.create_table(
        "tally",
        sa.Column("minute", sa.BigInteger(), nullable=False),
        sa.Column("organisation_id", _ID, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in alike),
        sa.Column("bucket", sa.Integer(), nullable=False),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.Column("millis", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("minute", "organisation_id", *alike, "bucket", name="tally_pkey"),
    )
    op.execute(
        "INSERT INTO tally"
        " SELECT minute, 0, operation, state, failure, cause, bucket, count, millis FROM earlier_tally"
    )
    op.drop_table("earlier_tally")
