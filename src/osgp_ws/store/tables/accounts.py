"""Organisations, their certificates, and the record of who did what."""

from sqlalchemy import BigInteger, Boolean, Column, ForeignKey, Index, Integer, Table, Text

from osgp_ws.model.messages.devices import PlatformDomain
from osgp_ws.store.tables.columns import Id, key, metadata, required, texts
from osgp_ws.store.tables.json_columns import JsonList

organisation = Table(
    "organisation",
    metadata,
    key(),
    required("identification", Text, unique=True),
    required("name", Text),
    required("prefix", Text),
    required("function_group", Text),
    required("enabled", Boolean),
    Column("domains", JsonList(list[PlatformDomain])),
    *texts("notification_url", "notification_certificate", "notification_ca"),
    *texts("lighting_notification_url", "tariff_notification_url"),
    required("backlog", Integer, default=0),
)

certificate = Table(
    "certificate",
    metadata,
    Column("serial", Text, primary_key=True),
    Column("organisation", Text),
    Column("expires_at", BigInteger),
    Column("revoked_at", BigInteger),
)

activity = Table(
    "activity",
    metadata,
    key(),
    required("at", BigInteger),
    required("operator", Text),
    required("action", Text),
    required("subject", Text),
    # NULL in rows from before format 0007.
    Column("origin", Text),
    Index("activity_by_age", "at"),
)

# The organisations for which something was done. What has none is the platform's own.
activity_organisation = Table(
    "activity_organisation",
    metadata,
    Column("activity_id", Id, ForeignKey(activity.c.id, ondelete="CASCADE"), primary_key=True),
    Column("organisation", Text, primary_key=True),
    Index("activity_by_organisation", "organisation", "activity_id"),
)
