"""One run of the import. All is read and staged before one commit decides, so a failure moves nothing."""

import json
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgp_ws.bulk import jobs
from osgp_ws.firmware.catalogue import content
from osgp_ws.imports.gxf import events, organisations
from osgp_ws.imports.gxf.catalogue import Catalogue
from osgp_ws.imports.gxf.fleet import Fleet
from osgp_ws.imports.gxf.layout import DATABASES, NOTIFICATIONS
from osgp_ws.imports.gxf.report import REMARK, GxfImportReport
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing import gxf_batches, last_import, merging, staged_imports
from osgp_ws.imports.storing.gxf_items import Item
from osgp_ws.imports.storing.merging import Merger
from osgp_ws.logs import log
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.batches import batched
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.store.database.connections import Database, Transaction

# Storing a batch holds up other writers, on SQLite all of them.
_ITEMS_AT_ONCE = 200
_EVENTS_AT_ONCE = 2000
# These tables are not counted in the report: they only give names to the numbers in other tables.
_LOOKUPS = ("protocol_info", "firmware_module")

# Reports progress. It gets the name of a phase, its number of rows so far, and how many it may come to.
Advance = Callable[[str, int, int], None]


@dataclass
class GxfImport:
    """One move of a fleet from GXF's databases to ours."""

    database: Database
    report: GxfImportReport
    advance: Advance
    largest_file: int
    firmware_folder: Path | None = None
    oslp_port: int | None = None
    # None in a dry run, which stages nothing.
    _job_id: int | None = None
    _staged_rows: int = 0

    def run(self, urls: Mapping[str, str], actor: Actor, *, dry_run: bool) -> None:
        """Reads GXF's databases, and stores what they hold unless this is a dry run. `urls` are by option name."""
        try:
            with ExitStack() as stack:
                sources = {
                    option: stack.enter_context(closing(Snapshot(option, url)))
                    for option, url in urls.items()
                }
                for source in sources.values():
                    source.begin()
                if not dry_run:
                    self._job_id = self._begin_job(actor)
                self._read(sources)
            if self._job_id is not None:
                self._commit_and_store(self._job_id)
        except (KeyboardInterrupt, Problem, OSError) as cause:
            outcome = self._give_up()
            raise Problem(f"{str(cause) or 'interrupted'}: {outcome}") from None

    def _begin_job(self, actor: Actor) -> int:
        progress = staged_imports.Progress(file="GXF", table="GXF", owner=None, protocol=None)
        return self.database.write(jobs.begin, jobs.JobKind.IMPORT, jobs.Phase.STAGING, actor, progress)

    def _commit_and_store(self, job_id: int) -> None:
        self.database.write(jobs.commit, job_id)
        progress = staged_imports.finish(
            self.database, job_id, lambda done: self.advance("storing", done, self._staged_rows)
        )
        if progress:
            self.report.warnings += progress.overtaken

    def _give_up(self) -> str:
        """Drops what was staged, unless it is committed. Returns words that tell the operator which."""
        if self._job_id is None:
            return "nothing was imported"
        outcome = staged_imports.drop_unless_committed(self.database, self._job_id)
        try:
            staged_imports.clear_away(self.database, self._job_id)
        except StoreUnavailable as outage:
            log.info("what was staged is left for a server to clear away", cause=str(outage))
        return outcome

    def _read(self, sources: Mapping[str, Snapshot]) -> None:
        """Reads and stages all of GXF's data, in an order in which nothing refers to what comes after it."""
        core = sources["core"]
        self._count_rows(sources)
        organisations_by_id = organisations.read(sources, self.report)
        catalogue = Catalogue(core, self.report, self.firmware_folder, self.largest_file)
        self._stage_changed(
            [
                *organisations_by_id.values(),
                *catalogue.read_models(),
                *catalogue.read_files(self._store_content),
            ]
        )
        organisation_names = {gxf_id: item.name for gxf_id, item in organisations_by_id.items()}
        outcomes = self._read_devices(
            Fleet(sources, self.report, organisation_names, catalogue, self.oslp_port)
        )
        events.report_unfinished_work(core, self.report)
        self._read_events(core, outcomes)

    def _count_rows(self, sources: Mapping[str, Snapshot]) -> None:
        """Enters the size of each of GXF's tables in the report."""
        for option, source in sources.items():
            for table in DATABASES[option].tables:
                if table not in _LOOKUPS:
                    shown_name = f"{table} ({option})" if table == NOTIFICATIONS else table
                    self.report.tables[shown_name].read = source.count(table)

    def _read_devices(self, fleet: Fleet) -> dict[str, str]:
        """Stages the devices, and notes those that GXF no longer has. Returns each device's outcome, by name."""
        outcomes: dict[str, str] = {}
        for batch in batched(fleet.read(), _ITEMS_AT_ONCE):
            names = [item.name for item in batch]
            outcomes.update(zip(names, self._stage_changed(batch), strict=True))
            self.advance("reading devices", len(outcomes), self.report.tables["device"].read)
        for name in self.database.read(last_import.imported_devices):
            if name not in outcomes:
                self.report.note(
                    "device", name, REMARK, "GXF no longer has it: it stays until `device remove`"
                )
        return outcomes

    def _read_events(self, core: Snapshot, outcomes: Mapping[str, str]) -> None:
        """Stages the imported devices' new events, and the mark from which the next import goes on."""
        imported_devices = {name for name, outcome in outcomes.items() if outcome != merging.REMOVED}
        events.account_for(core, self.report, imported_devices)
        if self._job_id is None:
            return
        new_devices = [name for name, outcome in outcomes.items() if outcome in merging.FIRST_TIME]
        mark = self.database.read(gxf_batches.event_mark)
        staged_before = self._staged_rows
        for batch in batched(events.read_since(core, mark, imported_devices, new_devices), _EVENTS_AT_ONCE):
            self._stage("events", batch)
            self.advance(
                "reading events", self._staged_rows - staged_before, self.report.tables["event"].read
            )
        self._stage("mark", events.newest_mark(core))

    def _stage_changed(self, items: list[Item]) -> list[str]:
        """Reports what storing the items will do, and stages those that GXF has changed.

        Returns their outcomes.
        """
        with self.database.reading() as connection:
            merger = Merger(Transaction(connection), only_checks=True)
            outcomes = merger.merge(items)
        for item, reason, detail in merger.remarks:
            self.report.note(item.kind, item.name, REMARK, reason, detail)
        changed = []
        for item, outcome in zip(items, outcomes, strict=True):
            if outcome == merging.REMOVED:
                self.report.leave_out(item.kind, item.name, "it has been removed here")
                continue
            self.report.changes[f"{item.kind} {outcome}"] += 1
            if outcome != merging.UNCHANGED:
                changed.append(item)
        for batch in batched(changed, _ITEMS_AT_ONCE):
            self._stage("items", batch)
        return outcomes

    def _store_content(self, sha256: str, data: bytes) -> None:
        """Stores a firmware file's bytes, unless we have them or this is a dry run."""
        if self._job_id is not None and not self.database.read(content.is_whole, sha256, len(data)):
            content.write(self.database, sha256, data)

    def _stage(self, kind: str, rows: list[Any]) -> None:
        """Adds a batch of "items", of "events" or the "mark" to the job, unless this is a dry run."""
        if self._job_id is not None:
            self.database.write(jobs.stage, self._job_id, json.dumps([kind, rows]))
            self._staged_rows += len(rows)
