"""Imports one table, all or nothing. Its columns tell which of four kinds it is."""

import pickle
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from osgp_ws.bulk import jobs
from osgp_ws.devices.device_fields import DeviceFields
from osgp_ws.imports import identifications
from osgp_ws.imports.spreadsheets import dates, sheets
from osgp_ws.imports.spreadsheets.dates import DateOrder
from osgp_ws.imports.spreadsheets.sources import Source
from osgp_ws.imports.spreadsheets.worksheets import Row
from osgp_ws.imports.storing import staged_imports
from osgp_ws.imports.storing.loading import Entry, Loader, Report, Table
from osgp_ws.model import fields
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.batches import batched
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.model.fields import Fields, ImportedOrganisation, InvalidFields, Text
from osgp_ws.model.fleet.devices import NO_PROTOCOL, NO_PROTOCOL_NAME
from osgp_ws.model.messages.configuration import RelayMap, RelayType
from osgp_ws.store.database.connections import Database, Transaction
from osgp_ws.store.database.encoding import CharacterSet

# Storing a batch holds up other writers, on SQLite all of them.
_BATCH = 200
_DEVICE = "device_identification"
_ORGANISATION = "organisation_identification"
_ALIASES = {"device": _DEVICE, "organisation": _ORGANISATION, "relay_type": "output_type"}
_WHOLE_NUMBERS = ("container_number", "batch_number", "sequence_number", "port", "sensor_digital_input")
_DATES = ("technical_installation_date", "last_contact_at")
# Only GXF's own tables have these.
_GXF_COLUMNS = {"version", "creation_time", "modification_time"}
_ADAPTER_COLUMNS = {_DEVICE, "device_type", "device_uid", "sequence_number", "public_key", "port"}
# What an empty cell gives a new organisation, which would otherwise get defaults that it never had.
_BLANKS = {"prefix": "", "domains": []}
_POSITION = ("gps_latitude", "gps_longitude")
_IDS = ("internal_id", "external_id")
# These take a workbook's number as it is stored, so that a format's rounding or unit is not in the way.
_NUMERIC = (*_WHOLE_NUMBERS, *_POSITION, *_IDS)

# Gets each stage's number of rows so far.
Advance = Callable[[str, int], None]


class DeviceRow(DeviceFields):
    owner: Text | None = None
    platform_key: Text | None = None

    @field_validator("protocol", mode="wrap")
    @classmethod
    def _or_none(cls, name: str, check: ValidatorFunctionWrapHandler) -> Any:
        return NO_PROTOCOL if name.lower() == NO_PROTOCOL_NAME else check(name)


class RightRow(Fields):
    organisation_identification: Text
    function_group: Annotated[Group, fields.member(Group)]


class OutputRow(Fields):
    internal_id: Annotated[int, Field(ge=0, lt=2**31)]
    external_id: Annotated[int, Field(ge=0, lt=2**31)]
    output_type: Annotated[RelayType, fields.member(RelayType)]
    alias: Text | None = None


@dataclass(frozen=True)
class TableFormat:
    name: Table
    key: str
    row: type[Fields]
    # The columns that mark a file as this kind, besides the key.
    marks: tuple[str, ...] = ()
    # No two rows may agree in any of these sets of columns.
    unique: tuple[tuple[str, ...], ...] = ()


_OUTPUTS = TableFormat("output settings", _DEVICE, OutputRow, _IDS, tuple((_DEVICE, name) for name in _IDS))
_KINDS = (
    _OUTPUTS,
    TableFormat("rights", _DEVICE, RightRow, marks=(_ORGANISATION, "function_group")),
    TableFormat("devices", _DEVICE, DeviceRow, unique=((_DEVICE,), ("device_uid",))),
    TableFormat("organisations", _ORGANISATION, ImportedOrganisation, unique=((_ORGANISATION,),)),
)


class Import:
    def __init__(
        self, found: list[Source], date_order: DateOrder | None = None, skip_invalid: bool = False
    ) -> None:
        self._sheet = sheets.find(found, lambda columns: len(_kinds(columns)) > 0)
        self._name = PurePath(self._sheet.source.name).name
        self._date_order = date_order
        self._columns = [_ALIASES.get(name, name) for name in self._sheet.columns]
        self.kind = _kinds(self._columns)[0]
        self._known = {self.kind.key, *self.kind.row.model_fields}
        self.skipped_columns = [name for name in self._columns if name and name not in self._known]
        self._skips_invalid = skip_invalid or not _GXF_COLUMNS.isdisjoint(self._columns)
        self.report = Report()
        self.overtaken: list[str] = []
        repeated = {name for name in self._columns if name in self._known and self._columns.count(name) > 1}
        if repeated:
            raise Problem(f"{self._name} has the column {min(repeated)} twice")

    def run(
        self,
        database: Database,
        owner: str | None,
        protocol: str | None,
        operator: str,
        *,
        dry_run: bool,
        advance: Advance,
    ) -> None:
        """The report has the outcome."""
        characters = CharacterSet(database)
        with closing(sqlite3.connect("")) as spool:
            # GXF's adapters keep the rows of removed devices, which must not come back.
            is_adapters = self._known.intersection(self._columns) <= _ADAPTER_COLUMNS
            is_dump = not _GXF_COLUMNS.isdisjoint(self._columns) or "device_uid" in self._columns
            only_known = is_adapters and is_dump and not protocol
            self._read(spool, characters, advance, {"only_if_known": True} if only_known else {})
            with database.reading() as connection:
                checker = Loader(Transaction(connection), self.report, owner, protocol, only_checks=True)
                for batch in self._batches(spool, partial(advance, "checking")):
                    checker.load(self.kind.name, batch)
            if not dry_run and not self.report.error_count:
                progress = staged_imports.Progress(
                    characters.storable(self._name), self.kind.name, owner, protocol
                )
                job_id = database.write(
                    jobs.begin, jobs.JobKind.IMPORT, jobs.Phase.STAGING, operator, progress
                )
                self._store(database, job_id, spool, advance)

    def _read(
        self, spool: sqlite3.Connection, characters: CharacterSet, advance: Advance, more: dict[str, Any]
    ) -> None:
        """Onto disk, so that the file's size does not matter."""
        spool.execute("CREATE TABLE entry (line INTEGER PRIMARY KEY, name TEXT, fields BLOB)")
        spool.execute("CREATE TABLE seen (key TEXT PRIMARY KEY, line INTEGER) WITHOUT ROWID")
        known = {place for place, name in enumerate(self._columns) if name in self._known}
        numeric = {place for place in known if self._columns[place] in _NUMERIC}
        for count, row in enumerate(self._sheet.rows(known, numeric), 1):
            # Found only while storing, it would leave a committed import that nobody can finish.
            for place, cell in enumerate(row.cells):
                if place in known and (objection := characters.objection(cell)):
                    row.problems.setdefault(place, objection)
            entry = self._check(row)
            if entry and self._is_first(spool, entry):
                spool.execute(
                    "INSERT INTO entry VALUES (?, ?, ?)",
                    (entry.line, entry.name, pickle.dumps(entry.values | more)),
                )
            advance("reading", count)

    def _batches(self, spool: sqlite3.Connection, advance: Callable[[int], None]) -> Iterator[list[Entry]]:
        count = 0
        for batch in batched(self._entries(spool), _BATCH):
            yield batch
            count = count + len(batch)
            advance(count)

    def _store(self, database: Database, job_id: int, spool: sqlite3.Connection, advance: Advance) -> None:
        try:
            for batch in self._batches(spool, partial(advance, "staging")):
                database.write(staged_imports.stage, job_id, batch)
            database.write(jobs.commit, job_id)
            last = staged_imports.finish(database, job_id, partial(advance, "storing"))
            if last:
                self.overtaken = last.overtaken
        except (KeyboardInterrupt, StoreUnavailable) as cause:
            raise Problem(f"{str(cause) or 'interrupted'}: {staged_imports.fate(database, job_id)}") from None

    def _check(self, row: Row) -> Entry | None:
        line = row.line
        if any(row.cells[len(self._columns) :]):
            self.report.error(
                line, "", "it has more cells than the header: put quotes round a value with a separator in it"
            )
            return None
        unreadable = {self._columns[place]: problem for place, problem in row.problems.items()}
        given: dict[str, Any] = {
            name: cell
            for name, cell in zip(self._columns, row.cells, strict=False)
            if cell and name in self._known and name not in unreadable
        }
        name = given.pop(self.kind.key, "")
        problems = []
        try:
            identifications.checked(name)
        except Problem as problem:
            problems.append((self.kind.key, str(problem)))
        problems += self._normalise(line, given)
        try:
            values, odd = self.kind.row.salvage(given)
        except InvalidFields as invalid:
            values = None
            odd = invalid.problems
        # A cell that cannot be read is not also reported as empty.
        problems = [*unreadable.items(), *(one for one in problems + odd if one[0] not in unreadable)]
        # Without its name or a required value there is no row, and a protocol is never guessed.
        is_whole = values is not None and not {self.kind.key, "protocol"} & dict(problems).keys()
        for column, message in problems:
            self._object(line, column, message, "the value" if is_whole else "the row", self._skips_invalid)
        if values is None or not is_whole or (problems and not self._skips_invalid):
            return None
        if self.kind.name == "organisations":
            values["when_new"] = {column: one for column, one in _BLANKS.items() if column in self._columns}
        self._drop_zero_position(line, values)
        return Entry(line, name, values)

    def _normalise(self, line: int, given: dict[str, Any]) -> list[tuple[str, str]]:
        """Rewrites what spreadsheets spell in their own way. Takes out and returns what is ambiguous."""
        problems = []
        for column in given.keys() & _WHOLE_NUMBERS:
            if re.fullmatch(r"[0-9]{1,3}[.,' \xa0\u202f][0-9]{3}", given[column]):
                problems.append(
                    (column, f"write {given.pop(column)!r} without a thousands separator or decimals")
                )
        for column in given.keys() & _DATES:
            try:
                given[column] = dates.in_iso_form(given[column], self._date_order)
            except dates.UnclearDate as error:
                problems.append((column, f"{given.pop(column)!r} {error}"))
        for column in given.keys() & _POSITION:
            given[column] = given[column].replace(",", ".").replace("\N{MINUS SIGN}", "-")
        if "domains" in given:
            given["domains"], others = fields.split_domains(given["domains"])
            if others:
                self.report.omissions.append(
                    (line, "domains", f"left out {', '.join(others)}: not served here")
                )
        return problems

    def _drop_zero_position(self, line: int, values: dict[str, Any]) -> None:
        """Registers write zeros where they know no position. A single 0 is the equator, or Greenwich."""
        given = values.keys() & _POSITION
        if given and not any(values[column] for column in given):
            for column in given:
                del values[column]
            self.report.omissions.append((line, "", "left out the position: 0, 0 stands for an unknown one"))

    def _object(self, line: int, column: str, message: str, what: str, goes_on: bool) -> None:
        if goes_on:
            self.report.omissions.append((line, column, f"left out {what}: {message}"))
        else:
            self.report.error(line, column, message)

    def _is_first(self, spool: sqlite3.Connection, entry: Entry) -> bool:
        values = entry.values | {self.kind.key: entry.name}
        for columns in self.kind.unique:
            if columns[-1] in values:
                key = repr([columns, *(values[column] for column in columns)])
                if not spool.execute("INSERT OR IGNORE INTO seen VALUES (?, ?)", (key, entry.line)).rowcount:
                    (first,) = spool.execute("SELECT line FROM seen WHERE key = ?", (key,)).fetchone()
                    # GXF lets two relays share an external index.
                    goes_on = self._skips_invalid or columns[-1] == "external_id"
                    self._object(entry.line, columns[-1], f"the same as in row {first}", "the row", goes_on)
                    return False
        return True

    def _entries(self, spool: sqlite3.Connection) -> Iterator[Entry]:
        rows = spool.execute(f"SELECT * FROM entry ORDER BY {'name, ' if self.kind is _OUTPUTS else ''}line")
        entries = (Entry(line, name, pickle.loads(values)) for line, name, values in rows)
        if self.kind is not _OUTPUTS:
            yield from entries
            return
        for name, group in groupby(entries, lambda entry: entry.name):
            same_device = list(group)
            yield Entry(
                same_device[0].line, name, {"relays": [_relay(entry.values) for entry in same_device]}
            )


def _kinds(headings: list[str]) -> list[TableFormat]:
    columns = {_ALIASES.get(name, name) for name in headings}
    return [kind for kind in _KINDS if {kind.key, *kind.marks} <= columns]


def _relay(values: dict[str, Any]) -> RelayMap:
    return RelayMap(
        index=values["external_id"],
        address=values["internal_id"],
        relay_type=values["output_type"],
        alias=values.get("alias"),
    )
