"""An import as a bulk job: its checked rows are staged, one commit decides, and then they are stored."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from sqlalchemy.exc import IntegrityError

from osgp_ws.bulk import jobs
from osgp_ws.imports.storing import gxf_batches
from osgp_ws.imports.storing.loading import CheckedRow, ImportReport, Loader, TableName
from osgp_ws.logs import log
from osgp_ws.model import stored
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import pacing
from osgp_ws.store.database.connections import Database, Transaction, is_sqlite
from osgp_ws.store.database.failures import first_line
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.json_columns import Json

# The Python type of each column that holds JSON.
_JSON_TYPES = {
    column.name: column.type.kind for column in (*device.c, *organisation.c) if isinstance(column.type, Json)
}
_MAX_LISTED_OVERTAKEN = 20


@dataclass
class Progress:
    """How far an import has come. It is stored with the job, so that any process can finish it."""

    file: str
    table: TableName | Literal["GXF"]
    owner: str | None
    protocol: str | None
    done: int = 0
    # Rows that lost to a change made after they were checked, such as the removal of their device.
    overtaken: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    is_finished: bool = False

    def __str__(self) -> str:
        counts = ", ".join(f"{number} {what}" for what, number in self.counts.items() if number)
        return " ".join([f"{self.file}: {counts or 'no rows'}.", *self.overtaken])


def stage(transaction: Transaction, job_id: int, rows: list[CheckedRow]) -> None:
    """Adds a batch of rows to the job. They are stored only after its commit."""
    encoded = [(line, name, _encode_json_columns(values)) for line, name, values in rows]
    jobs.stage(transaction, job_id, json.dumps(encoded))


def _staged_rows(batch: str) -> list[CheckedRow]:
    return [CheckedRow(line, name, _decode_json_columns(values)) for line, name, values in json.loads(batch)]


def _encode_json_columns(values: dict[str, Any]) -> dict[str, Any]:
    names = values.keys() & _JSON_TYPES.keys()
    return values | {name: stored.dump(values[name], _JSON_TYPES[name]) for name in names}


def _decode_json_columns(values: dict[str, Any]) -> dict[str, Any]:
    names = values.keys() & _JSON_TYPES.keys()
    return values | {name: stored.load(_JSON_TYPES[name], values[name]) for name in names}


def store_next_batch(transaction: Transaction, job_id: int) -> Progress | None:
    """Stores one batch of a committed import.

    Returns its progress, or None if another process has finished it.
    """
    job = jobs.lock(transaction, job_id)
    if job is None:
        return None
    progress = stored.load(Progress, job.progress)
    batch = jobs.take_batch(transaction, job)
    if batch is None:
        # The platform's own, whoever the owner is: a file may name other organisations' devices too.
        activity.record(transaction, job.actor, f"imported {progress.table}", str(progress))
        jobs.end(transaction, job)
        progress.is_finished = True
        return progress
    if not is_sqlite(transaction.connection):
        # A plan that was kept from when the table was small would read all of it for every batch.
        transaction.connection.exec_driver_sql("SET LOCAL plan_cache_mode = force_custom_plan")
    _store_batch(transaction, batch, progress)
    jobs.save(transaction, job, progress)
    return progress


def _store_batch(transaction: Transaction, batch: str, progress: Progress) -> None:
    """Stores a staged batch, and adds its counts and errors to `progress`."""
    report = ImportReport(Counter(progress.counts))
    if progress.table == "GXF":
        progress.done += gxf_batches.store(transaction, batch, report.counts)
    else:
        rows = _staged_rows(batch)
        Loader(transaction, report, progress.owner, progress.protocol).load(progress.table, rows)
        progress.done += len(rows)
    overtaken = [f"Row {line}, {column}: {message}." for line, column, message in report.errors]
    progress.overtaken = (progress.overtaken + overtaken)[:_MAX_LISTED_OVERTAKEN]
    progress.counts = dict(report.counts)


def finish(
    database: Database, job_id: int, advance: Callable[[int], None] = lambda _: None
) -> Progress | None:
    """Stores the rest of a committed import, and returns the last progress that it saw.

    After each batch, `advance` gets the number of rows that are stored so far.
    """
    progress = None
    for progress in pacing.steps(lambda: _store_with_one_retry(database, job_id)):
        if progress.is_finished:
            break
        advance(progress.done)
    return progress


def _store_with_one_retry(database: Database, job_id: int) -> Progress | None:
    try:
        return database.write(store_next_batch, job_id)
    except IntegrityError as error:
        # A lost race for a name or a UID, which the batch sees when it is tried again.
        log.info("a batch of an import is repeated", cause=first_line(error))
        return database.write(store_next_batch, job_id)


def drop_unless_committed(database: Database, job_id: int) -> str:
    """Drops an interrupted import unless it is committed, and returns words that tell the operator which.

    It asks the database, since the interruption may have come in the middle of the decisive commit.
    """
    finisher = "a running server, or else the next `osgp-ws device` command"
    try:
        is_dropped = database.write(jobs.drop, job_id)
    except StoreUnavailable as outage:
        log.info("an import's fate is not known", cause=str(outage))
        return f"either nothing was imported, or {finisher}, stores all of it. It is safe to repeat"
    return "nothing was imported" if is_dropped else f"the import is committed, and {finisher}, finishes it"


def clear_away(database: Database, job_id: int) -> None:
    """Deletes the staged batches of an import that was never committed."""
    for _ in pacing.steps(lambda: database.write(jobs.discard_next_batch, job_id)):
        pass


def finish_pending(database: Database, tell: Callable[[str], None]) -> None:
    """Finishes every committed import, and clears away the jobs that were abandoned before their commit.

    So no import is left half stored, whether or not its own command is still running.
    """
    with database.reading() as connection:
        committed = jobs.under_way(connection)
        abandoned = jobs.abandoned(connection)
    for job in committed:
        if job.kind == jobs.JobKind.IMPORT:
            tell(f"Finishing the import of {stored.load(Progress, job.progress).file} first.")
            finish(database, job.id)
    for job in abandoned:
        if job.phase != jobs.Phase.COMMITTED:
            clear_away(database, job.id)
