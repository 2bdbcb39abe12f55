"""Alarms, their notes, their subscriptions, the messages that wait to be sent, and watched certificates."""

from sqlalchemy import BigInteger, Column, ForeignKey, Index, Integer, Table, Text

from osgp_ws.alarms.model import AlarmKind, ReminderKind
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.columns import Id, key, metadata, partial_index, reference, required, texts
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.json_columns import Expendable, JsonList

IS_LIVE = "ended_at IS NULL"
IS_OPEN_ALARM = "closed_at IS NULL"
HAS_NEWS = "news_at IS NOT NULL"

alarm = Table(
    "alarm",
    metadata,
    key(),
    reference("device_id", device),
    required("kind", Text),
    required("detail", Text),
    # The times of its first and its latest sign, and when we learnt of it.
    *(required(name, BigInteger) for name in ("since", "last_at", "opened_at")),
    # It is closed when it leaves the list, and has ended when a new one can open. Mostly that is one moment.
    *(Column(name, BigInteger) for name in ("closed_at", "ended_at", "acknowledged_at")),
    # The note is the newest of its notes.
    *texts("closed_by", "acknowledged_by", "note"),
    # Set while its opening or closing has yet to be told.
    Column("news_at", BigInteger),
    # Of a kind that events close: by relay, when the fault that stands on it was last reported.
    Column("faults", Expendable(dict[int, int])),
    partial_index("alarm_once", "device_id", "kind", where=IS_LIVE, unique=True),
    partial_index("alarm_open", "kind", "id", where=IS_OPEN_ALARM),
    partial_index("alarm_open_by_device", "device_id", "kind", where=IS_OPEN_ALARM),
    partial_index("alarm_news", "news_at", where=HAS_NEWS),
    Index("alarm_by_device", "device_id", "kind", "ended_at"),
    Index("alarm_by_age", "ended_at"),
    sqlite_autoincrement=True,
)

alarm_note = Table(
    "alarm_note",
    metadata,
    key(),
    reference("alarm_id", alarm, ondelete="CASCADE"),
    # Both are NULL for a note from format 0003.
    Column("at", BigInteger),
    Column("author", Text),
    required("text", Text),
    Index("alarm_note_by_alarm", "alarm_id"),
)

subscription = Table(
    "alarm_subscription",
    metadata,
    key(),
    reference("organisation_id", organisation),
    Column("kinds", JsonList(list[AlarmKind | ReminderKind])),
    *texts("webhook", "email"),
    required("secret", Text),
    # Since when its messages have failed, and the last cause. A delivery clears both.
    Column("failing_since", BigInteger),
    Column("failure", Text),
    # When its webhook said that it is gone for good.
    Column("stopped_at", BigInteger),
    sqlite_autoincrement=True,
)

# Who has been told that an alarm opened, and is therefore owed its end.
alarm_listener = Table(
    "alarm_listener",
    metadata,
    Column("alarm_id", Id, ForeignKey("alarm.id", ondelete="CASCADE"), primary_key=True),
    Column("subscription_id", Id, ForeignKey("alarm_subscription.id", ondelete="CASCADE"), primary_key=True),
)

alarm_message = Table(
    "alarm_message",
    metadata,
    key(),
    reference("subscription_id", subscription),
    *(required(name, Text) for name in ("uid", "body")),
    required("attempts", Integer),
    *(required(name, BigInteger) for name in ("created_at", "due_at")),
    Index("alarm_message_in_order", "subscription_id", "id"),
)

watched_certificate = Table(
    "watched_certificate",
    metadata,
    key(),
    # The organisation is empty for the server's certificates and the CA's.
    *(
        required(name, Text)
        for name in ("organisation", "role", "fingerprint", "serial", "subject", "issuer")
    ),
    required("expires_at", BigInteger),
    *(Column(name, BigInteger) for name in ("reminded_at", "dismissed_at")),
    Index("watched_certificate_once", "organisation", "fingerprint", "role", unique=True),
    sqlite_autoincrement=True,
)

certificate_use = Table(
    "certificate_use",
    metadata,
    Column("certificate_id", Id, ForeignKey("watched_certificate.id", ondelete="CASCADE"), primary_key=True),
    # The worker that has it loaded, or the fingerprint of the client certificate that it came with.
    Column("used_by", Text, primary_key=True),
    *(required(name, BigInteger) for name in ("first_seen_at", "last_seen_at", "longest_pause")),
)
