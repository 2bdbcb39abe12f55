"""An import as a bulk job: its checked rows are staged, one commit decides, and then they are stored."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from sqlalchemy.exc import IntegrityError

from osgp_ws.bulk import jobs
from osgp_ws.imports.storing import gxf_batches
from osgp_ws.imports.storing.loading import Entry, Loader, Report, Table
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

_LISTS = {
    column.name: column.type.kind for column in (*device.c, *organisation.c) if isinstance(column.type, Json)
}


@dataclass
class Progress:
    file: str
    table: Table | Literal["GXF"]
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


def stage(transaction: Transaction, job_id: int, entries: list[Entry]) -> None:
    rows = [(line, name, _with_lists(stored.dump, values)) for line, name, values in entries]
    jobs.stage(transaction, job_id, json.dumps(rows))


def _entries(batch: str) -> list[Entry]:
    return [
        Entry(line, name, _with_lists(lambda text, kind: stored.load(kind, text), values))
        for line, name, values in json.loads(batch)
    ]


def _with_lists(convert: Callable[[Any, Any], Any], values: dict[str, Any]) -> dict[str, Any]:
    return values | {name: convert(values[name], _LISTS[name]) for name in values.keys() & _LISTS.keys()}


def step(transaction: Transaction, job_id: int) -> Progress | None:
    """Stores one batch of a committed import. None if another process has finished it."""
    job = jobs.lock(transaction, job_id)
    if job is None:
        return None
    progress = stored.load(Progress, job.progress)
    batch = jobs.take_batch(transaction, job)
    if batch is None:
        activity.record(transaction, job.operator, f"imported {progress.table}", str(progress))
        jobs.end(transaction, job)
        progress.is_finished = True
        return progress
    if not is_sqlite(transaction.connection):
        # A plan that was kept from when the table was small would read all of it for every batch.
        transaction.connection.exec_driver_sql("SET LOCAL plan_cache_mode = force_custom_plan")
    report = Report(Counter(progress.counts))
    if progress.table == "GXF":
        rows = gxf_batches.store(transaction, batch, report.counts)
    else:
        entries = _entries(batch)
        rows = len(entries)
        Loader(transaction, report, progress.owner, progress.protocol).load(progress.table, entries)
    overtaken = [f"Row {line}, {column}: {message}." for line, column, message in report.errors]
    progress.overtaken = (progress.overtaken + overtaken)[:20]
    progress.done = progress.done + rows
    progress.counts = dict(report.counts)
    jobs.save(transaction, job, progress)
    return progress


def finish(
    database: Database, job_id: int, advance: Callable[[int], None] = lambda _: None
) -> Progress | None:
    """Stores the rest of a committed import, and returns the last progress that it saw.

    After each batch, `advance` gets the number of rows that are stored so far.
    """
    progress = None
    for progress in pacing.steps(lambda: _store_next_batch(database, job_id)):
        if progress.is_finished:
            break
        advance(progress.done)
    return progress


def _store_next_batch(database: Database, job_id: int) -> Progress | None:
    try:
        return database.write(step, job_id)
    except IntegrityError as error:
        # A lost race for a name or a UID, which the batch sees when it is tried again.
        log.info("a batch of an import is repeated", cause=first_line(error))
        return database.write(step, job_id)


def fate(database: Database, job_id: int) -> str:
    """Asks the database, since the interruption may have come in the middle of the decisive commit."""
    finisher = "a running server, or else the next `osgp-ws device` command"
    try:
        is_dropped = database.write(jobs.drop, job_id)
    except StoreUnavailable as outage:
        log.info("an import's fate is not known", cause=str(outage))
        return f"either nothing was imported, or {finisher}, stores all of it. It is safe to repeat"
    return "nothing was imported" if is_dropped else f"the import is committed, and {finisher}, finishes it"


def clear_away(database: Database, job_id: int) -> None:
    """Deletes the staged batches of an import that was never committed."""
    for _ in pacing.steps(lambda: database.write(jobs.clear_away, job_id)):
        pass


def settle(database: Database, tell: Callable[[str], None]) -> None:
    """Leaves no import half stored, whether or not its own command is still running."""
    with database.reading() as connection:
        committed = jobs.under_way(connection)
        idle = jobs.abandoned(connection)
    for job in committed:
        if job.kind == jobs.JobKind.IMPORT:
            tell(f"Finishing the import of {stored.load(Progress, job.progress).file} first.")
            finish(database, job.id)
    for job in idle:
        if job.phase != jobs.Phase.COMMITTED:
            clear_away(database, job.id)
