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
_DOS_END_OF_FILE = "\x1a"
PADDING = " \t\r\n\xa0\u200b\ufeff"
# What a spreadsheet would run as a formula, and the quote that guards against it.
_NEEDS_GUARD = re.compile(r"'*(?:\s*[=+@-]|[\t\r\n])")


def column_name(heading: str) -> str:
    """Returns a heading in snake case: Device Identification and deviceIdentification give the same name."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", "_", heading.strip(PADDING))
    return re.sub(r"[\s-]+", "_", spaced).lower()


class NoHeader(Problem):
    """No header row was found near the top of a table."""


class Sheet:
    """A sheet of rows under a header. It is read as a stream, so that its size does not matter."""

    def __init__(self, source: Source, is_header: Callable[[list[str]], bool]) -> None:
        """Finds the header among the first lines, and with it the delimiter. Raises NoHeader if there is none."""
        self.source = source
        for line_number, line in islice(_filled_lines(source), _HEADER_WITHIN):
            headings = {delimiter: _headings(line, delimiter) for delimiter in _DELIMITERS}
            fitting = [delimiter for delimiter in _DELIMITERS if is_header(headings[delimiter])]
            if fitting:
                self._delimiter = max(fitting, key=lambda delimiter: len(headings[delimiter]))
                self.columns = headings[self._delimiter]
                self._header_lines = line_number
                return
        raise NoHeader

    def rows(self, columns: Container[int], numeric: Container[int] = ()) -> Iterator[Row]:
        """Yields each row that is not blank. The caller will read `columns`; those in `numeric` hold numbers."""
        for row in visible_rows(self.source, self._parsed(), self._header_lines, columns, numeric):
            cells = [_read_cell(cell) for cell in row.cells]
            if any(cells) or row.problems:
                yield Row(row.line, cells, row.problems)

    def _parsed(self) -> Iterator[Row]:
        """Yields each row below the header, with the number of its first line."""
        below = (
            line for line in islice(self.source.lines(), self._header_lines, None) if line != _DOS_END_OF_FILE
        )
        reader = csv.reader(below, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        line = self._header_lines + 1
        try:
            for cells in reader:
                yield Row(line, cells, {})
                line = self._header_lines + reader.line_num + 1
        except csv.Error as error:
            raise Problem(f"{self.source.name}, line {line}: check its quotes ({error})") from None


def _filled_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Yields each line that has more than padding, delimiters and quotes, with its number."""
    for number, line in enumerate(source.lines(), 1):
        if line.strip(f'{PADDING}{_DELIMITERS}"'):
            yield number, line


def visible_rows(
    source: Source,
    rows: Iterable[Row],
    header_line: int,
    columns: Container[int],
    numeric: Container[int] = (),
) -> Iterable[Row]:
    """Returns the rows below a header, with what a workbook hides, merges and formats taken into account."""
    worksheet = source.worksheet
    if worksheet is None:
        return rows
    if source.hidden is None:
        worksheet.refuse_hidden(source.name, header_line, columns)
    noted = (worksheet.with_notes(row, header_line, columns, numeric) for row in rows)
    return worksheet.without_hidden(noted) if source.hidden == "skip" else noted


def find(candidates: list[Source], is_header: Callable[[list[str]], bool]) -> Sheet:
    """Returns the one sheet that has such a header. A workbook's sheets without one are passed over."""
    fitting = []
    for source in candidates:
        with suppress(NoHeader):
            fitting.append(Sheet(source, is_header))
    if not fitting:
        raise NoHeader("the file has no header row with device_identification or organisation_identification")
    sources.only_one([sheet.source for sheet in fitting])
    return fitting[0]


def _headings(line: str, delimiter: str) -> list[str]:
    """Returns the line's cells as column names, or nothing if it is no CSV with this delimiter."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [column_name(cell) for cell in cells]


def _read_cell(cell: str) -> str:
    """Returns a cell's text without padding, and without the quote that keeps a spreadsheet from running a formula.

    The words by which a database export says that there is no value, such as NULL, give an empty text.
    """
    text = cell.strip(PADDING).replace("\r\n", "\n")
    if text.startswith("'") and _NEEDS_GUARD.match(text, pos=1):
        return text[1:]
    return "" if text in _NULLS else text


def write(rows: Iterable[Iterable[object]]) -> str:
    """Returns the rows as CSV. Text that would be run as a formula gets a quote, which reading takes off again."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_written_cell, row) for row in rows)
    return text.getvalue()


def _written_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _NEEDS_GUARD.match(value) else value
