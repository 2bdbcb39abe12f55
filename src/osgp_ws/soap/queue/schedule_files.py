"""Reads a schedule out of a file or a pasted text: a SetSchedule envelope, or the words that we print."""

from pathlib import Path

from osgp_ws.logs import log
from osgp_ws.model.encodings import evident_encoding
from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.schedules import SetSchedule
from osgp_ws.schedules import reading_words
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import Year
from osgp_ws.soap.queue import request_files

# An envelope is kept as it is written, since a preview warns of what a device would make of its entries.
Written = SetSchedule | ScheduleContent


def read_file(file: Path) -> Written:
    try:
        return read(file.read_bytes())
    except Problem as problem:
        raise Problem(f"{file}: {problem}") from None


def read(data: bytes, charset: str | None = None) -> Written:
    text = _decoded(data, charset)
    if not text.lstrip("\ufeff").lstrip().startswith("<"):
        return reading_words.read(text)
    request = request_files.read(data, charset)
    if not isinstance(request, SetSchedule):
        raise Problem("expected a SetSchedule")
    return request


def _decoded(data: bytes, charset: str | None) -> str:
    try:
        return data.decode(charset or evident_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        log.debug("a schedule is read as Windows-1252", cause=str(error))
        return data.decode("cp1252", errors="replace")


def as_content(written: Written) -> ScheduleContent:
    """Returns a schedule as it is kept under a name. Raises Problem if no device could follow it."""
    if isinstance(written, ScheduleContent):
        return written
    content = ScheduleContent.of(written)
    return ScheduleContent.checked(content.kind, list(content.labelled("value")))


def year_of(written: Written, place: Place, number: int) -> Year:
    if isinstance(written, ScheduleContent):
        return Year.numbered(written.kind, written.timing(place), number)
    return Year.of(written, place, number)
