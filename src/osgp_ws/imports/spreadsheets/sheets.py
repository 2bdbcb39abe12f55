"""CSV as spreadsheets and databases really save it, and CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress
from itertools import islice

from osgp_ws.imports.spreadsheets import sources
from osgp_ws.imports.spreadsheets.sources import Source
from osgp_ws.imports.spreadsheets.worksheets import Row
from osgp_ws.model.errors import Problem

# Rows above the header, such as a title or Excel's "sep=;", are passed over.
_HEADER_WITHIN = 20
_DELIMITERS = ",;\t|"
_NULLS = ("NULL", "\\N")
PADDING = " \t\r\n\xa0\u200b\ufeff"
# What a spreadsheet would run as a formula, and the quote that guards against it.
_NEEDS_GUARD = re.compile(r"'*(?:\s*[=+@-]|[\t\r\n])")


def column_name(heading: str) -> str:
    """Device Identification and deviceIdentification are both device_identification."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", "_", heading.strip(PADDING))
    return re.sub(r"[\s-]+", "_", spaced).lower()


class NoHeader(Problem):
    pass


class Sheet:
    """Read as a stream, so that its size does not matter."""

    def __init__(self, source: Source, is_header: Callable[[list[str]], bool]) -> None:
        self.source = source
        filled = (
            (n, line) for n, line in enumerate(source.lines()) if line.strip(f'{PADDING}{_DELIMITERS}"')
        )
        for position, line in islice(filled, _HEADER_WITHIN):
            splits = {one: _headings(line, one) for one in _DELIMITERS}
            fitting = [one for one, columns in splits.items() if is_header(columns)]
            if fitting:
                self._delimiter = max(fitting, key=lambda one: len(splits[one]))
                self.columns = splits[self._delimiter]
                self._header_lines = position + 1
                return
        raise NoHeader

    def rows(self, columns: Container[int], numeric: Container[int] = ()) -> Iterator[Row]:
        """Each row that is not blank. `columns` will be read, and those in `numeric` hold numbers."""
        for row in as_seen(self.source, self._parsed(), self._header_lines, columns, numeric):
            cells = [_value(cell) for cell in row.cells]
            if any(cells) or row.problems:
                yield Row(row.line, cells, row.problems)

    def _parsed(self) -> Iterator[Row]:
        """Each row, with the number of its first line."""
        below = (line for line in islice(self.source.lines(), self._header_lines, None) if line != "\x1a")
        reader = csv.reader(below, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        line = self._header_lines + 1
        try:
            for cells in reader:
                yield Row(line, cells, {})
                line = self._header_lines + reader.line_num + 1
        except csv.Error as error:
            raise Problem(f"{self.source.name}, line {line}: check its quotes ({error})") from None


def as_seen(
    source: Source,
    rows: Iterable[Row],
    header_line: int,
    columns: Container[int],
    numeric: Container[int] = (),
) -> Iterable[Row]:
    """The rows below a header, with what a workbook hides, merges and formats taken into account."""
    worksheet = source.worksheet
    if worksheet is None:
        return rows
    if source.hidden is None:
        worksheet.refuse_hidden(source.name, header_line, columns)
    noted = (worksheet.with_notes(row, header_line, columns, numeric) for row in rows)
    return worksheet.without_hidden(noted) if source.hidden == "skip" else noted


def find(found: list[Source], is_header: Callable[[list[str]], bool]) -> Sheet:
    """A workbook's sheets without such a header are passed over."""
    fitting = []
    for source in found:
        with suppress(NoHeader):
            fitting.append(Sheet(source, is_header))
    if not fitting:
        raise NoHeader("the file has no header row with device_identification or organisation_identification")
    sources.only_one([sheet.source for sheet in fitting])
    return fitting[0]


def _headings(line: str, delimiter: str) -> list[str]:
    try:
        return [
            column_name(cell)
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return []


def _value(cell: str) -> str:
    text = cell.strip(PADDING).replace("\r\n", "\n")
    if text.startswith("'") and _NEEDS_GUARD.match(text, 1):
        return text[1:]
    return "" if text in _NULLS else text


def write(rows: Iterable[Iterable[object]]) -> str:
    """Text that would be run as a formula gets a quote before it, which reading takes off again."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _NEEDS_GUARD.match(value) else value
