"""Which bytes of a file a request asks for (RFC 9110, sections 13 and 14)."""

import re
from collections.abc import Callable
from http import HTTPStatus

_ONE_RANGE = re.compile(r"bytes=[ \t,]*([0-9]{0,100})-([0-9]{0,100})[ \t,]*", re.IGNORECASE)


def select(method: str, header: Callable[[str], str], tag: str, size: int) -> tuple[HTTPStatus, range]:
    """Returns the status to answer with, and the offsets of the bytes to send. `tag` is the file's ETag.

    We send no modification dates, so an If-Range with a date never matches.
    """
    if header("if-match") and not _lists_any(header("if-match"), "*", tag):
        return HTTPStatus.PRECONDITION_FAILED, range(0)
    if _lists_any(header("if-none-match"), "*", tag, f"W/{tag}"):
        return HTTPStatus.NOT_MODIFIED, range(0)
    range_applies = method == "GET" and header("if-range") in ("", tag)
    part = _parse_range(header("range"), size) if range_applies else None
    if part is None:
        return HTTPStatus.OK, range(size)
    if not part:
        return HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, range(0)
    return HTTPStatus.PARTIAL_CONTENT, part


def _lists_any(header_value: str, *tags: str) -> bool:
    return any(listed.strip() in tags for listed in header_value.split(","))


def _parse_range(header_value: str, size: int) -> range | None:
    """Returns the offsets within the file that a Range header asks for, which may be none.

    Returns None for several ranges, or for one that cannot be read. Those get the whole file.
    """
    match = _ONE_RANGE.fullmatch(header_value)
    if match is None:
        return None
    first, last = match.groups()
    if first and last:
        return range(int(first), min(int(last) + 1, size)) if int(first) <= int(last) else None
    if first:
        return range(int(first), size)
    if last:
        # "-500" means the last 500 bytes.
        return range(max(size - int(last), 0), size)
    return None
