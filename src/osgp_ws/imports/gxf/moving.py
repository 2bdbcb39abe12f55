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
from osgp_ws.imports.gxf.report import REMARK, Report
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing import gxf_batches, merging, staged_imports
from osgp_ws.imports.storing.merging import Item, Merger
from osgp_ws.logs import log
from osgp_ws.model.batches import batched
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.store.database.connections import Database, Transaction

# Storing a batch holds up other writers, on SQLite all of them.
_ITEMS_AT_ONCE = 200
_EVENTS_AT_ONCE = 2000
# They only give names to the numbers in other tables.
_LOOKUPS = ("protocol_info", "firmware_module")

# Gets the stage, its rows so far, and how many it may come to.
Advance = Callable[[str, int, int], None]


@dataclass
class Move:
    database: Database
    report: Report
    advance: Advance
    largest_file: int
    firmware_folder: Path | None = None
    oslp_port: int | None = None
    _job_id: int | None = None
    _staged: int = 0

    def run(self, urls: Mapping[str, str], operator: str, *, dry_run: bool) -> None:
        """`urls` are by their options' names."""
        try:
            with ExitStack() as stack:
                sources = {one: stack.enter_context(closing(Snapshot(one, url))) for one, url in urls.items()}
                for source in sources.values():
                    source.begin()
                if not dry_run:
                    progress = staged_imports.Progress("GXF", "GXF", None, None)
                    staging = (jobs.JobKind.IMPORT, jobs.Phase.STAGING)
                    self._job_id = self.database.write(jobs.begin, *staging, operator, progress)
                self._read(sources)
            if self._job_id is not None:
                self.database.write(jobs.commit, self._job_id)
                last = staged_imports.finish(
                    self.database, self._job_id, lambda done: self.advance("storing", done, self._staged)
                )
                self.report.warnings += last.overtaken if last else []
        except (KeyboardInterrupt, Problem, OSError) as cause:
            raise Problem(f"{str(cause) or 'interrupted'}: {self._give_up()}") from None

    def _give_up(self) -> str:
        if self._job_id is None:
            return "nothing was imported"
        fate = staged_imports.fate(self.database, self._job_id)
        try:
            staged_imports.clear_away(self.database, self._job_id)
        except StoreUnavailable as outage:
            log.info("what was staged is left for a server to clear away", cause=str(outage))
        return fate

    def _read(self, sources: Mapping[str, Snapshot]) -> None:
        core = sources["core"]
        report = self.report
        for option, source in sources.items():
            for table in DATABASES[option][1]:
                if table not in _LOOKUPS:
                    shown = f"{table} ({option})" if table == NOTIFICATIONS else table
                    report.tables[shown].read = source.count(table)
        holders = organisations.read(sources, report)
        catalogue = Catalogue(core, report, self.firmware_folder, self.largest_file)
        self._merge([*holders.values(), *catalogue.read_models(), *catalogue.read_files(self._keep_file)])
        names = {key: item.name for key, item in holders.items()}
        fleet = Fleet(sources, report, names, catalogue, self.oslp_port)
        outcomes: dict[str, str] = {}
        for batch in batched(fleet.read(), _ITEMS_AT_ONCE):
            outcomes |= zip((item.name for item in batch), self._merge(batch), strict=True)
            self.advance("reading devices", len(outcomes), report.tables["device"].read)
        for name in self.database.read(merging.imported_devices):
            if name not in outcomes:
                report.note("device", name, REMARK, "GXF no longer has it: it stays until `device remove`")
        events.list_unfinished(core, report)
        self._read_events(core, outcomes)

    def _read_events(self, core: Snapshot, outcomes: Mapping[str, str]) -> None:
        taken = {name for name, outcome in outcomes.items() if outcome != merging.REMOVED}
        events.account_for(core, self.report, taken)
        if self._job_id is None:
            return
        new = [name for name, outcome in outcomes.items() if outcome in merging.FIRST_TIME]
        mark = self.database.read(gxf_batches.event_mark)
        before = self._staged
        for batch in batched(events.since(core, mark, taken, new), _EVENTS_AT_ONCE):
            self._stage("events", batch)
            self.advance("reading events", self._staged - before, self.report.tables["event"].read)
        self._stage("mark", events.newest(core))

    def _merge(self, items: list[Item]) -> list[str]:
        """Reports what storing them will do, and stages those that GXF has changed."""
        with self.database.reading() as connection:
            merger = Merger(Transaction(connection), only_checks=True)
            outcomes = merger.merge(items)
        for item, reason, detail in merger.remarks:
            self.report.note(item.kind, item.name, REMARK, reason, detail)
        changed = []
        for item, outcome in zip(items, outcomes, strict=True):
            if outcome == merging.REMOVED:
                self.report.leave_out(item.kind, item.name, "it has been removed here")
            else:
                self.report.changes[f"{item.kind} {outcome}"] += 1
                changed += [item] if outcome != merging.UNCHANGED else []
        for batch in batched(changed, _ITEMS_AT_ONCE):
            self._stage("items", batch)
        return outcomes

    def _keep_file(self, sha256: str, data: bytes) -> None:
        if self._job_id is not None and not self.database.read(content.is_whole, sha256, len(data)):
            content.write(self.database, sha256, data)

    def _stage(self, kind: str, rows: list[Any]) -> None:
        if self._job_id is not None:
            self.database.write(jobs.stage, self._job_id, json.dumps([kind, rows]))
            self._staged += len(rows)
