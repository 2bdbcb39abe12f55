"""A reader's place in a feed, and the text that stands for it."""

import re
import zlib
from typing import NamedTuple

from osgp_ws.model import errors
from osgp_ws.model.clock import Millis

_TEXT = re.compile(r"([0-9a-f]{1,15})-([0-9a-f]{1,15})-([0-9a-f]{1,15})-[0-9a-f]{8}")


class Cursor(NamedTuple):
    # Of the last entry that the reader has had, or 0.
    position: int = 0
    # That entry's time. After a restore, another entry can have its position.
    written_at: Millis = 0
    # How many later entries had been purged before the reader began. Those are no loss to it.
    gaps_ahead: int = 0


def as_text(cursor: Cursor, organisation: str) -> str:
    """Writes a cursor with a checksum, so that one that is damaged, or another organisation's, is noticed."""
    numbers = "-".join(f"{number:x}" for number in cursor)
    checksum = zlib.crc32(f"{organisation} {numbers}".encode())
    return f"{numbers}-{checksum:08x}"


def from_text(text: str, organisation: str) -> Cursor:
    """Reads a cursor that `as_text` wrote for this organisation, and refuses any other text."""
    match = _TEXT.fullmatch(text)
    if match:
        cursor = Cursor(*(int(number, 16) for number in match.groups()))
        if as_text(cursor, organisation) == text:
            return cursor
    raise errors.invalid(
        "After is not a cursor of this organisation. Give the Next of an earlier answer, or leave After out."
    )
