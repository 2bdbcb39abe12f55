"""Each organisation's feed of finished requests, which starts with those that are kept."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "feed",
        sa.Column("organisation_id", _ID, nullable=False),
        sa.Column("length", sa.BigInteger(), nullable=False),
        sa.Column("last_purged", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("organisation_id", name="feed_pkey"),
        sa.ForeignKeyConstraint(["organisation_id"], ["organisation.id"], name="feed_organisation_id_fkey"),
    )
    op.create_table(
        "feed_entry",
        sa.Column("request_id", _ID, nullable=False),
        sa.Column("organisation_id", _ID, nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("written_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("request_id", name="feed_entry_pkey"),
        sa.ForeignKeyConstraint(
            ["request_id"], ["request.id"], name="feed_entry_request_id_fkey", ondelete="CASCADE"
        ),
    )
    op.execute(
        """INSERT INTO feed_entry (request_id, organisation_id, position, written_at)
        SELECT id, organisation_id, row_number() OVER (PARTITION BY organisation_id ORDER BY finished_at, id),
            finished_at
        FROM request WHERE finished_at IS NOT NULL"""
    )
    op.create_index("feed_entry_in_order", "feed_entry", ["organisation_id", "position"], unique=True)
    op.execute(
        """INSERT INTO feed (organisation_id, length, last_purged)
        SELECT organisation_id, max(position), 0 FROM feed_entry GROUP BY organisation_id"""
    )
