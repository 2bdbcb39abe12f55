"""Imports one table, all or nothing: its rows are read, checked against the database, and only then stored."""

import pickle
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby
from pathlib import PurePath
from typing import Any

from osgp_ws.bulk import jobs
from osgp_ws.imports import identifications
from osgp_ws.imports.spreadsheets import dates, sheets
from osgp_ws.imports.spreadsheets.dates import DateOrder
from osgp_ws.imports.spreadsheets.sources import Source
from osgp_ws.imports.spreadsheets.worksheets import Row
from osgp_ws.imports.storing import staged_imports
from osgp_ws.imports.storing.loading import CheckedRow, ImportReport, Loader
from osgp_ws.imports.table_formats import (
    DEVICE_COLUMN,
    OUTPUT_SETTINGS,
    RELAY_ID_COLUMNS,
    column_names,
    formats_that_fit,
)
from osgp_ws.model import fields
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.batches import batched
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.model.fields import InvalidFields
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.store.database.connections import Database, Transaction
from osgp_ws.store.database.encoding import CharacterSet

# Storing a batch holds up other writers, on SQLite all of them.
_ROWS_PER_BATCH = 200
_WHOLE_NUMBER_COLUMNS = (
    "container_number",
    "batch_number",
    "sequence_number",
    "port",
    "sensor_digital_input",
)
_DATE_COLUMNS = ("technical_installation_date", "last_contact_at")
# Only GXF's own tables have these.
_GXF_COLUMNS = {"version", "creation_time", "modification_time"}
_ADAPTER_COLUMNS = {DEVICE_COLUMN, "device_type", "device_uid", "sequence_number", "public_key", "port"}
# What an empty cell gives a new organisation, which would otherwise get defaults that it never had.
_BLANK_ORGANISATION_VALUES = {"prefix": "", "domains": []}
_POSITION_COLUMNS = ("gps_latitude", "gps_longitude")
# These take a workbook's number as it is stored, so that a format's rounding or unit is not in the way.
_NUMERIC_COLUMNS = (*_WHOLE_NUMBER_COLUMNS, *_POSITION_COLUMNS, *RELAY_ID_COLUMNS)

# Such as 1.500 or 1 500, which may be one and a half or fifteen hundred.
_SEPARATED_NUMBER = re.compile(r"[0-9]{1,3}[.,' \xa0\u202f][0-9]{3}")

# Reports progress. It gets the name of a phase, and that phase's number of rows so far.
Advance = Callable[[str, int], None]


class Import:
    """The import of one file. After `run`, `report` has the outcome."""

    def __init__(
        self, sources: list[Source], date_order: DateOrder | None = None, skip_invalid: bool = False
    ) -> None:
        self._sheet = sheets.find(sources, lambda headings: bool(formats_that_fit(headings)))
        self._file_name = PurePath(self._sheet.source.name).name
        self._date_order = date_order
        self._columns = column_names(self._sheet.columns)
        self.table_format = formats_that_fit(self._columns)[0]
        self._known_columns = {self.table_format.key_column, *self.table_format.row_class.model_fields}
        self.skipped_columns = [name for name in self._columns if name and name not in self._known_columns]
        self._is_gxf_table = not _GXF_COLUMNS.isdisjoint(self._columns)
        self._skips_invalid = skip_invalid or self._is_gxf_table
        self.report = ImportReport()
        # Remarks on the rows that lost to a change made after they were checked.
        self.overtaken: list[str] = []
        repeated = {name for name in self._known_columns if self._columns.count(name) > 1}
        if repeated:
            raise Problem(f"{self._file_name} has the column {min(repeated)} twice")

    def run(
        self,
        database: Database,
        owner: str | None,
        protocol: str | None,
        actor: Actor,
        *,
        dry_run: bool,
        advance: Advance,
    ) -> None:
        """Reads and checks all rows, and stores them unless there is an error or this is a dry run."""
        characters = CharacterSet(database)
        # GXF's adapters keep the rows of removed devices, which must not come back.
        only_known_devices = self._is_adapter_dump() and not protocol
        # The spool is a temporary database on disk, so that the file's size does not matter.
        with closing(sqlite3.connect("")) as spool:
            self._read_into(spool, characters, advance, only_known_devices)
            with database.reading() as connection:
                checker = Loader(Transaction(connection), self.report, owner, protocol, only_checks=True)
                for batch in self._batches(spool, partial(advance, "checking")):
                    checker.load(self.table_format.name, batch)
            if dry_run or self.report.error_count:
                return
            progress = staged_imports.Progress(
                file=characters.storable(self._file_name),
                table=self.table_format.name,
                owner=owner,
                protocol=protocol,
            )
            job_id = database.write(jobs.begin, jobs.JobKind.IMPORT, jobs.Phase.STAGING, actor, progress)
            self._store(database, job_id, spool, advance)

    def _is_adapter_dump(self) -> bool:
        """Returns whether the file is a dump of the device table of one of GXF's protocol adapters."""
        has_only_adapter_columns = self._known_columns.intersection(self._columns) <= _ADAPTER_COLUMNS
        return has_only_adapter_columns and (self._is_gxf_table or "device_uid" in self._columns)

    def _read_into(
        self, spool: sqlite3.Connection, characters: CharacterSet, advance: Advance, only_known_devices: bool
    ) -> None:
        """Checks each row of the file by itself, and writes the usable ones to the spool."""
        spool.execute("CREATE TABLE entry (line INTEGER PRIMARY KEY, name TEXT, fields BLOB)")
        spool.execute("CREATE TABLE seen (key TEXT PRIMARY KEY, line INTEGER) WITHOUT ROWID")
        known_indexes = {index for index, name in enumerate(self._columns) if name in self._known_columns}
        numeric_indexes = {index for index in known_indexes if self._columns[index] in _NUMERIC_COLUMNS}
        for count, row in enumerate(self._sheet.rows(known_indexes, numeric_indexes), 1):
            _mark_unstorable_cells(row, known_indexes, characters)
            checked = self._check_row(row)
            if checked and self._check_unique(spool, checked):
                if only_known_devices:
                    checked.values["only_if_known"] = True
                spool.execute(
                    "INSERT INTO entry VALUES (?, ?, ?)",
                    (checked.line, checked.name, pickle.dumps(checked.values)),
                )
            advance("reading", count)

    def _batches(
        self, spool: sqlite3.Connection, advance: Callable[[int], None]
    ) -> Iterator[list[CheckedRow]]:
        """Yields the spool's rows in batches. After each, `advance` gets the number of rows so far."""
        rows = (
            _relays_by_device(spool)
            if self.table_format is OUTPUT_SETTINGS
            else _spooled_rows(spool, order_by="line")
        )
        count = 0
        for batch in batched(rows, _ROWS_PER_BATCH):
            yield batch
            count += len(batch)
            advance(count)

    def _store(self, database: Database, job_id: int, spool: sqlite3.Connection, advance: Advance) -> None:
        """Stages all rows in the job, commits it, and then stores them."""
        try:
            for batch in self._batches(spool, partial(advance, "staging")):
                database.write(staged_imports.stage, job_id, batch)
            database.write(jobs.commit, job_id)
            progress = staged_imports.finish(database, job_id, partial(advance, "storing"))
            if progress:
                self.overtaken = progress.overtaken
        except (KeyboardInterrupt, StoreUnavailable) as cause:
            outcome = staged_imports.drop_unless_committed(database, job_id)
            raise Problem(f"{str(cause) or 'interrupted'}: {outcome}") from None

    def _check_row(self, row: Row) -> CheckedRow | None:
        """Parses a row and reports its problems. Returns None if the row cannot be imported."""
        line = row.line
        surplus_cells = row.cells[len(self._columns) :]
        if any(surplus_cells):
            self.report.add_error(
                line, "", "it has more cells than the header: put quotes round a value with a separator in it"
            )
            return None
        name, values, problems = self._parse(row)
        # Without its name or a required value there is no row, and a protocol is never guessed.
        lacks_essentials = values is None or any(
            column in (self.table_format.key_column, "protocol") for column, _ in problems
        )
        for column, message in problems:
            if self._skips_invalid:
                left_out = "the row" if lacks_essentials else "the value"
                self.report.add_omission(line, column, f"left out {left_out}: {message}")
            else:
                self.report.add_error(line, column, message)
        if values is None or lacks_essentials or (problems and not self._skips_invalid):
            return None
        if self.table_format.name == "organisations":
            values["when_new"] = {
                column: blank
                for column, blank in _BLANK_ORGANISATION_VALUES.items()
                if column in self._columns
            }
        self._drop_zero_position(line, values)
        return CheckedRow(line, name, values)

    def _parse(self, row: Row) -> tuple[str, dict[str, Any] | None, list[tuple[str, str]]]:
        """Returns the row's identification, its valid values, and each problem as a column and a message.

        The values are None if a required one is missing or invalid.
        """
        unreadable = {self._columns[index]: problem for index, problem in row.problems.items()}
        cells: dict[str, Any] = {
            column: cell
            for column, cell in zip(self._columns, row.cells, strict=False)
            if cell and column in self._known_columns and column not in unreadable
        }
        name = cells.pop(self.table_format.key_column, "")
        problems = []
        try:
            identifications.checked(name)
        except Problem as problem:
            problems.append((self.table_format.key_column, str(problem)))
        problems += self._normalise(row.line, cells)
        try:
            values, value_problems = self.table_format.row_class.salvage(cells)
        except InvalidFields as invalid:
            values = None
            value_problems = invalid.problems
        # A cell that cannot be read is not also reported as empty.
        problems = [
            (column, message) for column, message in problems + value_problems if column not in unreadable
        ]
        return name, values, [*unreadable.items(), *problems]

    def _normalise(self, line: int, cells: dict[str, Any]) -> list[tuple[str, str]]:
        """Rewrites, in place, the numbers, dates and lists that spreadsheets spell in their own way.

        It removes the cells that are ambiguous, and returns a column and a message for each.
        """
        problems = []
        for column in cells.keys() & _WHOLE_NUMBER_COLUMNS:
            if _SEPARATED_NUMBER.fullmatch(cells[column]):
                text = cells.pop(column)
                problems.append((column, f"write {text!r} without a thousands separator or decimals"))
        for column in cells.keys() & _DATE_COLUMNS:
            try:
                cells[column] = dates.in_iso_form(cells[column], self._date_order)
            except dates.UnclearDate as error:
                text = cells.pop(column)
                problems.append((column, f"{text!r} {error}"))
        for column in cells.keys() & _POSITION_COLUMNS:
            cells[column] = cells[column].replace(",", ".").replace("\N{MINUS SIGN}", "-")
        if "domains" in cells:
            served, not_served = fields.split_domains(cells["domains"])
            cells["domains"] = served
            if not_served:
                self.report.add_omission(
                    line, "domains", f"left out {', '.join(not_served)}: not served here"
                )
        return problems

    def _drop_zero_position(self, line: int, values: dict[str, Any]) -> None:
        """Removes a position of which every given coordinate is 0, and reports that.

        Asset registers write zeros where they know no position. A 0 beside another number is the equator, or
        Greenwich.
        """
        given_columns = values.keys() & _POSITION_COLUMNS
        if given_columns and not any(values[column] for column in given_columns):
            for column in given_columns:
                del values[column]
            self.report.add_omission(line, "", "left out the position: 0, 0 stands for an unknown one")

    def _check_unique(self, spool: sqlite3.Connection, row: CheckedRow) -> bool:
        """Records the row's unique keys. Returns False, and reports it, if an earlier row has one of them."""
        values = row.values | {self.table_format.key_column: row.name}
        for columns in self.table_format.unique_keys:
            # Any column before the last is the device's identification, which every row has.
            last_column = columns[-1]
            if last_column not in values:
                continue
            key = repr([columns, *(values[column] for column in columns)])
            inserted = spool.execute("INSERT OR IGNORE INTO seen VALUES (?, ?)", (key, row.line))
            if inserted.rowcount:
                continue
            (first_line,) = spool.execute("SELECT line FROM seen WHERE key = ?", (key,)).fetchone()
            message = f"the same as in row {first_line}"
            # GXF lets two relays share an external index.
            if self._skips_invalid or last_column == "external_id":
                self.report.add_omission(row.line, last_column, f"left out the row: {message}")
            else:
                self.report.add_error(row.line, last_column, message)
            return False
        return True


def _mark_unstorable_cells(row: Row, indexes: set[int], characters: CharacterSet) -> None:
    """Adds a problem to the row for each cell at these indexes that the database's character set cannot hold.

    If that were found only while storing, it would leave a committed import that nobody can finish.
    """
    for index, cell in enumerate(row.cells):
        if index in indexes:
            objection = characters.objection(cell)
            if objection:
                row.problems.setdefault(index, objection)


def _spooled_rows(spool: sqlite3.Connection, order_by: str) -> Iterator[CheckedRow]:
    for line, name, pickled_values in spool.execute(f"SELECT * FROM entry ORDER BY {order_by}"):
        yield CheckedRow(line, name, pickle.loads(pickled_values))


def _relays_by_device(spool: sqlite3.Connection) -> Iterator[CheckedRow]:
    """Yields spooled output settings as one row for each device, which has all its relays."""
    for name, group in groupby(_spooled_rows(spool, order_by="name, line"), lambda row: row.name):
        rows = list(group)
        yield CheckedRow(rows[0].line, name, {"relays": [_as_relay(row.values) for row in rows]})


def _as_relay(values: dict[str, Any]) -> RelayMap:
    return RelayMap(
        index=values["external_id"],
        address=values["internal_id"],
        relay_type=values["output_type"],
        alias=values.get("alias"),
    )
