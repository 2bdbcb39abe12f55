"""Jobs that take many transactions, and the batches that they have staged."""

from sqlalchemy import BigInteger, Column, Index, Table, Text

from osgp_ws.model.accounts.actors import Actor
from osgp_ws.store.tables.columns import key, metadata, reference, required
from osgp_ws.store.tables.json_columns import Json

# Work that is too large for one transaction, until it has ended.
bulk_job = Table(
    "bulk_job",
    metadata,
    key(),
    *(required(name, Text) for name in ("kind", "phase", "operator", "progress")),
    required("touched_at", BigInteger),
    # The operator, with their origin and scope. NULL in a job from before format 0007.
    Column("actor", Json(Actor)),
    # A process that comes back for an ended job must not find another in its place.
    sqlite_autoincrement=True,
)

bulk_batch = Table(
    "bulk_batch",
    metadata,
    key(),
    reference("job_id", bulk_job),
    required("content", Text),
    Index("bulk_batch_in_order", "job_id", "id"),
)
