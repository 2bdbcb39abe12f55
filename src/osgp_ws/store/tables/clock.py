"""The platform's time."""

from sqlalchemy import BigInteger, Boolean, Column, Table, Text

from osgp_ws.store.tables.columns import metadata, required

# The platform's time, as a dispatcher last noted it. It has one row at most.
clock_mark = Table(
    "clock_mark",
    metadata,
    Column("singleton", Boolean, primary_key=True),
    required("at", BigInteger),
    # That dispatcher's machine, and how long it had been up.
    required("machine", Text),
    required("uptime", BigInteger),
    # Since when, by the platform's time, the system clock has said otherwise.
    Column("stepped_at", BigInteger),
    # The time that retention goes by. It follows `at`, but never leaps ahead.
    required("retention_at", BigInteger),
)
