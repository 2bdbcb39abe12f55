"""Wildcard patterns, as SQL that means the same on both databases."""

import fnmatch
import re
from functools import lru_cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
)

from osgp_ws.model import errors
from osgp_ws.store.database.connections import is_sqlite

MAX_PATTERN_LENGTH = 255


def matches(
    connection: Connection, column: ColumnElement[Any], pattern: str, *, ignore_case: bool = True
) -> ColumnElement[bool]:
    """Builds the condition that a column matches a pattern, in which `*` is any text and `?` one character."""
    characters = _checked(pattern)
    if is_sqlite(connection):
        glob = "".join(_in_glob(character, ignore_case) for character in characters)
        return column.bool_op("GLOB")(glob)
    expression = "".join(_in_regular_expression(character, ignore_case) for character in characters)
    return column.bool_op("~")(f"^{expression}$")


@lru_cache(maxsize=4096)
def compiled(pattern: str) -> re.Pattern[str]:
    """Returns an expression whose `match` passes the same texts as `matches` does in the database."""
    glob = "".join(_in_glob(character, ignore_case=True) for character in _checked(pattern))
    return re.compile(fnmatch.translate(glob))


def _checked(pattern: str) -> str:
    if len(pattern) > MAX_PATTERN_LENGTH:
        raise errors.invalid(f"A search pattern may have at most {MAX_PATTERN_LENGTH} characters.")
    return re.sub(r"\*+", "*", pattern)


def _in_glob(character: str, ignore_case: bool) -> str:
    return _as_class(character, ignore_case) or character


def _in_regular_expression(character: str, ignore_case: bool) -> str:
    if character in "*?":
        return ".*" if character == "*" else "."
    is_special = character.isascii() and not character.isalnum()
    literal = f"\\{character}" if is_special else character
    return _as_class(character, ignore_case) or literal


def _as_class(character: str, ignore_case: bool) -> str | None:
    """Returns a class such as [Aa] for a letter with several cases, and [[] for a bracket. Others need none.

    The cases are spelt out because neither database is sure to fold them beyond ASCII.
    """
    cases = {character, character.lower(), character.upper()} if ignore_case else {character}
    letters = "".join(sorted(case for case in cases if len(case) == 1))
    return f"[{letters}]" if len(letters) > 1 or character == "[" else None
