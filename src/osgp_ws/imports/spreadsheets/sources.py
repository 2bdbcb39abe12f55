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
        with io.TextIOWrapper(self.open(), self.encoding, "surrogateescape", newline="") as text:
            number = 1
            try:
                while line := text.readline(_LONGEST_LINE):
                    if re.search("[\udc80-\udcff]", line):
                        raise UnicodeError
                    yield line
                    number += 1
            except UnicodeError:
                raise NotInThisEncoding(
                    f"{self.name}, line {number}: this is not {self.encoding.removesuffix('-sig')}. Save the"
                    " file as CSV UTF-8 or as a workbook, or name its encoding, as in --encoding cp1251"
                ) from None


def of_file(file: Path, encoding: str | None = None) -> list[Source]:
    if file.is_file():
        return _of(Source(str(file), lambda: file.open("rb")), encoding)
    # A pipe can be read only once.
    return of_bytes(str(file), file.read_bytes(), encoding)


def of_bytes(name: str, content: bytes, encoding: str | None = None) -> list[Source]:
    return _of(Source(name, partial(io.BytesIO, content)), encoding)


def _of(whole: Source, stated: str | None) -> list[Source]:
    with whole.open() as data:
        start = data.read(4)
        if start in workbooks.MARKS:
            sheets = workbooks.sheets(whole.name, start + data.read(workbooks.MAX_BYTES))
            return [
                Source(whole.name, partial(io.BytesIO, one.text.encode()), sheet=name, worksheet=one)
                for name, one in sheets.items()
            ]
    encoding = evident_encoding(start) or stated
    if encoding:
        try:
            "a".encode(encoding)
        except (LookupError, UnicodeError):
            raise Problem(f"there is no encoding {stated!r}") from None
        return [replace(whole, encoding=encoding)]
    return [_unmarked(whole)]


def _unmarked(utf8: Source) -> Source:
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


def only_one(found: list[Source]) -> Source:
    """Taking the first of several sheets would pass over the others without a word."""
    if len(found) > 1:
        names = ", ".join(repr(one.sheet) for one in found)
        raise Problem(
            f"{found[0].name} has several sheets that fit ({names}): choose one with --sheet, or hide the others"
        )
    return found[0]


def with_hidden(found: list[Source], hidden: Hidden | None) -> list[Source]:
    return [replace(source, hidden=hidden) for source in found]


def on_sheet(found: list[Source], sheet: str | None) -> list[Source]:
    if sheet is None:
        return found
    chosen = [one for one in found if one.sheet == sheet]
    if chosen:
        return chosen
    names = ", ".join(repr(one.sheet) for one in found if one.sheet)
    raise Problem(f"there is no sheet {sheet!r}: the file has {names or 'none'}")
