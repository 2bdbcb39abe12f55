"""Watches over bulk jobs of every kind, and finishes those whose process has died."""

import asyncio

from osgp_ws.bulk import jobs
from osgp_ws.imports.storing import staged_imports
from osgp_ws.logs import failures_logged, log
from osgp_ws.model import stored
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.requests import bulk_actions
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.store.database.connections import Connection, Transaction
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.database.pacing import PAUSE_SECONDS
from osgp_ws.store.queue.intake import Intake

_LOOK_EVERY_SECONDS = 1


async def finish_abandoned_jobs(store: Store, intake: Intake) -> None:
    async def finish_all() -> None:
        for job in await store.read(jobs.abandoned):
            log.info("taking over a job", kind=job.kind, phase=job.phase, operator=job.actor.name)
            with failures_logged("an abandoned job"):
                while await store.write(_step, job, intake):
                    await asyncio.sleep(PAUSE_SECONDS)

    await keep_polling("looking for abandoned jobs", finish_all, every=_LOOK_EVERY_SECONDS)


def so_far(connection: Connection, scope: Scope) -> list[tuple[str, str]]:
    """Lists the jobs under way that stay within the scope: whose each is, and what it has done."""
    kinds: dict[str, type] = {
        jobs.JobKind.IMPORT: staged_imports.Progress,
        jobs.JobKind.MATCHES: bulk_actions.Progress,
    }
    return [
        (job.actor.name, str(stored.load(kinds[job.kind], job.progress)))
        for job in jobs.under_way(connection)
        if scope.covers(job.actor.scope)
    ]


def _step(transaction: Transaction, job: jobs.BulkJob, intake: Intake) -> bool:
    """Returns whether there may be more."""
    if job.phase != jobs.Phase.COMMITTED:
        return jobs.discard_next_batch(transaction, job.id)
    if job.kind == jobs.JobKind.IMPORT:
        return staged_imports.store_next_batch(transaction, job.id) is not None
    return bulk_actions.step(transaction, job.id, intake) is not None
