"""The console's operators, their second factors, and their logins."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    false,
)

from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.columns import Id, key, metadata, reference, required, texts

operator = Table(
    "operator",
    metadata,
    key(),
    required("name", Text, unique=True),
    required("role", Text),
    # Empty for an account of the OpenID provider.
    required("password_hash", Text),
    required("created_at", BigInteger),
    # Said outright, so that an account without organisations can never pass for the whole platform's.
    required("is_confined", Boolean, server_default=false()),
    # The issuer and subject by which the OpenID provider knows it.
    Column("provider_identity", Text),
    Column("totp_secret", LargeBinary),
    # The time step of the last code that was accepted. Only a later one will do.
    Column("totp_step", BigInteger),
    # Wrong codes in a row, and the time of the last.
    required("code_failures", Integer, server_default="0"),
    Column("code_failed_at", BigInteger),
    Index("operator_by_provider_identity", "provider_identity", unique=True),
)

operator_organisation = Table(
    "operator_organisation",
    metadata,
    Column("operator_id", Id, ForeignKey(operator.c.id, ondelete="CASCADE"), primary_key=True),
    Column("organisation_id", Id, ForeignKey(organisation.c.id), primary_key=True),
)

recovery_code = Table(
    "recovery_code",
    metadata,
    Column("operator_id", Id, ForeignKey(operator.c.id, ondelete="CASCADE"), primary_key=True),
    Column("code_hash", Text, primary_key=True),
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
    required("method", Text, server_default="password"),
    # The password was right, and the second factor is still to come.
    required("awaits_code", Boolean, server_default=false()),
    # Ended on purpose. A time would not do: the clock can step back.
    required("is_ended", Boolean, server_default=false()),
    # These three are NULL in a login from before format 0007.
    Column("created_at", BigInteger),
    *texts("client", "browser"),
    # The CSRF token that it took over from the person's earlier login in the same browser.
    Column("form_token", Text),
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

# A form that was sent after its login had ended, until the person has logged in again.
kept_form = Table(
    "kept_form",
    metadata,
    key(),
    reference("operator_id", operator, ondelete="CASCADE"),
    required("at", BigInteger),
    required("content", Text),
    # Its number is in an address, which must not lead to a later form.
    sqlite_autoincrement=True,
)
