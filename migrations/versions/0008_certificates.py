"""The certificates whose expiry is watched, and when each was seen."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "watched_certificate",
        sa.Column("id", _ID, nullable=False),
        sa.Column("organisation", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("serial", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("issuer", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.BigInteger(), nullable=False),
        sa.Column("reminded_at", sa.BigInteger()),
        sa.Column("dismissed_at", sa.BigInteger()),
        sa.PrimaryKeyConstraint("id", name="watched_certificate_pkey"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "watched_certificate_once",
        "watched_certificate",
        ["organisation", "fingerprint", "role"],
        unique=True,
    )
    op.create_table(
        "certificate_use",
        sa.Column("certificate_id", _ID, nullable=False),
        sa.Column("used_by", sa.Text(), nullable=False),
        sa.Column("first_seen_at", sa.BigInteger(), nullable=False),
        sa.Column("last_seen_at", sa.BigInteger(), nullable=False),
        sa.Column("longest_pause", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("certificate_id", "used_by", name="certificate_use_pkey"),
        sa.ForeignKeyConstraint(
            ["certificate_id"],
            ["watched_certificate.id"],
            name="certificate_use_certificate_id_fkey",
            ondelete="CASCADE",
        ),
    )
