"""The lines of a file or an upload, whatever its encoding, and whether it is text or a workbook."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from osgp_ws.imports.spreadsheets import windows_1252, workbooks
from osgp_ws.imports.spreadsheets.worksheets import Hidden, Worksheet
from osgp_ws.model.encodings import evident_encoding
from osgp_ws.model.errors import Problem

_LONGEST_LINE = 1 << 20
# What the "surrogateescape" handler puts in place of a byte that it cannot decode.
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")


class NotInThisEncoding(Problem):
    pass


@dataclass(frozen=True)
class Source:
    """A text file, or one sheet of a workbook as CSV."""

    name: str
    open: Callable[[], BinaryIO]
    encoding: str = "utf-8"
    sheet: str | None = None
    # What had to be assumed, which the user must be told.
    remark: str | None = None
    worksheet: Worksheet | None = None
    # None refuses a sheet in which something is hidden.
    hidden: Hidden | None = None

    def lines(self) -> Iterator[str]:
        """Yields the decoded lines. Raises NotInThisEncoding at the first that cannot be decoded."""
        with io.TextIOWrapper(self.open(), self.encoding, "surrogateescape", newline="") as text:
            number = 1
            try:
                while line := text.readline(_LONGEST_LINE):
                    if _UNDECODED_BYTE.search(line):
                        raise UnicodeError
                    yield line
                    number += 1
            except UnicodeError:
                raise NotInThisEncoding(
                    f"{self.name}, line {number}: this is not {self.encoding.removesuffix('-sig')}. Save the"
                    " file as CSV UTF-8 or as a workbook, or name its encoding, as in --encoding cp1251"
                ) from None


def of_file(file: Path, encoding: str | None = None) -> list[Source]:
    """Returns a file's sources: one for a text file, and one for each visible sheet of a workbook."""
    if file.is_file():
        return _sources_in(Source(str(file), lambda: file.open("rb")), encoding)
    # A pipe can be read only once.
    return of_bytes(str(file), file.read_bytes(), encoding)


def of_bytes(name: str, content: bytes, encoding: str | None = None) -> list[Source]:
    """Returns the sources of an upload, as `of_file` does for a file."""
    return _sources_in(Source(name, partial(io.BytesIO, content)), encoding)


def _sources_in(file: Source, stated_encoding: str | None) -> list[Source]:
    """Splits a workbook into its sheets, or settles the encoding of a text file.

    An encoding that the file's first bytes show wins over the stated one.
    """
    with file.open() as data:
        start = data.read(4)
        if start in workbooks.MARKS:
            sheets = workbooks.sheets(file.name, start + data.read(workbooks.MAX_BYTES))
            return [
                Source(
                    file.name, partial(io.BytesIO, worksheet.text.encode()), sheet=name, worksheet=worksheet
                )
                for name, worksheet in sheets.items()
            ]
    encoding = evident_encoding(start) or stated_encoding
    if encoding:
        try:
            # Only to see whether Python has a text encoding of this name.
            "a".encode(encoding)
        except (LookupError, UnicodeError):
            raise Problem(f"there is no encoding {stated_encoding!r}") from None
        return [replace(file, encoding=encoding)]
    return [_guess_encoding(file)]


def _guess_encoding(utf8: Source) -> Source:
    """Returns the source as it is if it is UTF-8, or else as Windows-1252 if it reads well as that.

    Otherwise it raises NotInThisEncoding.
    """
    try:
        for _ in utf8.lines():
            pass
    except NotInThisEncoding as refusal:
        guess = replace(utf8, encoding="cp1252")
        try:
            sample = windows_1252.sample(guess.lines())
        except NotInThisEncoding:
            sample = None
        if sample is None:
            raise refusal from None
        remark = f"{utf8.name} is not UTF-8, so it was read as Windows-1252, which gives {sample!r}."
        return replace(guess, remark=f"{remark} If that is wrong, save it as CSV UTF-8 or give --encoding.")
    return utf8


def only_one(sources: list[Source]) -> Source:
    """Returns the only source, or raises a Problem if there are several.

    Taking the first of several sheets would pass over the others without a word.
    """
    if len(sources) > 1:
        names = ", ".join(repr(source.sheet) for source in sources)
        raise Problem(
            f"{sources[0].name} has several sheets that fit ({names}): choose one with --sheet, or hide the others"
        )
    return sources[0]


def with_hidden(sources: list[Source], hidden: Hidden | None) -> list[Source]:
    """Returns the sources with the operator's choice of what to do with hidden rows and columns."""
    return [replace(source, hidden=hidden) for source in sources]


def on_sheet(sources: list[Source], sheet: str | None) -> list[Source]:
    """Keeps the sources that come from the sheet with this name, or all if no name is given."""
    if sheet is None:
        return sources
    chosen = [source for source in sources if source.sheet == sheet]
    if chosen:
        return chosen
    names = ", ".join(repr(source.sheet) for source in sources if source.sheet)
    raise Problem(f"there is no sheet {sheet!r}: the file has {names or 'none'}")
