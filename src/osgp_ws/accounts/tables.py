"""The console's operators and their logins."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Table, Text

from osgp_ws.store.tables.columns import key, metadata, reference, required

operator = Table(
    "operator",
    metadata,
    key(),
    required("name", Text, unique=True),
    required("role", Text),
    required("password_hash", Text),
    required("created_at", BigInteger),
)

login = Table(
    "login",
    metadata,
    key(),
    # Only the hash, so that a backup cannot be used to log in.
    required("token_hash", Text, unique=True),
    reference("operator_id", operator, ondelete="CASCADE"),
    required("is_link", Boolean),
    required("expires_at", BigInteger),
    Column("notice", Text),
)

login_attempt = Table(
    "login_attempt",
    metadata,
    key(),
    required("at", BigInteger),
    required("name", Text),
    required("client", Text),
    Index("login_attempt_by_age", "at"),
)
