"""Work too large for one transaction. Each step commits with its progress, so any process can take the next."""

from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import Connection, case, delete, insert, select, update

from osgp_ws.bulk.tables import bulk_batch, bulk_job
from osgp_ws.model import clock, stored
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock

# Taking over too early does no harm, since steps take turns. Dropping does, so that waits far longer.
_IDLE_WHEN_ABANDONED = 2 * clock.SECOND
_IDLE_WHEN_DROPPED = 10 * clock.MINUTE


class JobKind(StrEnum):
    IMPORT = "import"
    MATCHES = "matches"


class Phase(StrEnum):
    # Nothing of it shows yet, and nothing will unless it is committed.
    STAGING = "staging"
    COMMITTED = "committed"
    DROPPED = "dropped"


@dataclass(slots=True)
class BulkJob:
    id: int
    kind: str
    phase: str
    actor: Actor
    # JSON, which only its kind can read.
    progress: str
    touched_at: Millis


def _job(row: AnyRow) -> BulkJob:
    actor = row.actor or Actor(row.operator, origin="", scope=WHOLE_PLATFORM)
    return BulkJob(row.id, row.kind, row.phase, actor, row.progress, row.touched_at)


def begin(transaction: Transaction, kind: JobKind, phase: Phase, actor: Actor, progress: object) -> int:
    """Adds a job with its first progress, and returns its id."""
    values = {"kind": kind, "phase": phase, "operator": actor.name, "progress": stored.dump(progress)}
    added = insert(bulk_job).values(actor=actor, touched_at=transaction.now).returning(bulk_job.c.id)
    return int(transaction.execute(added, values).scalar_one())


def stage(transaction: Transaction, job_id: int, batch: str) -> None:
    """Stores one more batch of a job that is staging. Raises Problem if the job has been dropped."""
    _touch_staging_job(transaction, job_id, Phase.STAGING)
    transaction.execute(insert(bulk_batch), {"job_id": job_id, "content": batch})


def commit(transaction: Transaction, job_id: int) -> None:
    """Ends the staging: from here on the job will be carried out. Raises Problem if it has been dropped."""
    _touch_staging_job(transaction, job_id, Phase.COMMITTED)


def drop(transaction: Transaction, job_id: int) -> bool:
    """Marks the job as dropped, and returns whether it could: a committed job cannot be dropped."""
    undecided = update(bulk_job).where(bulk_job.c.id == job_id, bulk_job.c.phase != Phase.COMMITTED)
    return bool(transaction.execute(undecided.values(phase=Phase.DROPPED)).rowcount)


def _touch_staging_job(transaction: Transaction, job_id: int, phase: Phase) -> None:
    """Sets the phase of a job that is still staging, and marks it as active. Raises Problem if it is not staging."""
    staging = update(bulk_job).where(bulk_job.c.id == job_id, bulk_job.c.phase == Phase.STAGING)
    if not transaction.execute(staging.values(phase=phase, touched_at=transaction.now)).rowcount:
        raise Problem("the command stood still for so long that its work was dropped: nothing was stored")


def lock(transaction: Transaction, job_id: int) -> BulkJob | None:
    """Locks the job until the transaction ends, and returns it. Returns None if it has ended."""
    row = transaction.execute(select(bulk_job).where(bulk_job.c.id == job_id).with_for_update()).first()
    return _job(row) if row else None


def take_batch(transaction: Transaction, job: BulkJob) -> str | None:
    """Removes the job's oldest staged batch and returns its content, or None if no batch is left."""
    first = select(bulk_batch.c.id).where(bulk_batch.c.job_id == job.id).order_by(bulk_batch.c.id).limit(1)
    taken = delete(bulk_batch).where(bulk_batch.c.id == first.scalar_subquery())
    batch: str | None = transaction.connection.scalar(taken.returning(bulk_batch.c.content))
    return batch


def save(transaction: Transaction, job: BulkJob, progress: object) -> None:
    """Stores the job's progress, and marks the job as active."""
    values = {"progress": stored.dump(progress), "touched_at": transaction.now}
    transaction.execute(update(bulk_job).where(bulk_job.c.id == job.id), values)


def end(transaction: Transaction, job: BulkJob) -> None:
    transaction.execute(delete(bulk_job).where(bulk_job.c.id == job.id))


def any_exist(connection: Connection) -> bool:
    """Returns whether there is any job, in any phase."""
    return connection.scalar(select(bulk_job.c.id).limit(1)) is not None


def under_way(connection: Connection) -> list[BulkJob]:
    """Returns the committed jobs, oldest first."""
    query = select(bulk_job).where(bulk_job.c.phase == Phase.COMMITTED).order_by(bulk_job.c.id)
    return [_job(row) for row in connection.execute(query)]


def abandoned(connection: Connection) -> list[BulkJob]:
    """Returns the jobs that no process has touched for too long, oldest first."""
    idle = case((bulk_job.c.phase == Phase.STAGING, _IDLE_WHEN_DROPPED), else_=_IDLE_WHEN_ABANDONED)
    query = select(bulk_job).where(bulk_job.c.touched_at + idle < read_clock(connection))
    return [_job(row) for row in connection.execute(query.order_by(bulk_job.c.id))]


def discard_next_batch(transaction: Transaction, job_id: int) -> bool:
    """Drops a job that was never committed, and deletes one batch of it, or the job itself if it has none left.

    Returns whether there is more to delete.
    """
    if not drop(transaction, job_id):
        return False
    job = lock(transaction, job_id)
    if job is None:
        return False
    if take_batch(transaction, job) is None:
        end(transaction, job)
        return False
    return True
