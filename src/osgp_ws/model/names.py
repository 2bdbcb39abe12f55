"""The names that people give to groups and schedules."""

import unicodedata

from osgp_ws.model.errors import Problem

LONGEST = 60


def checked(name: str) -> str:
    """Returns a name as it is stored, with single spaces. Raises Problem for one that cannot be shown or typed."""
    tidy = _tidy(name)
    if not (1 <= len(tidy) <= LONGEST and tidy.isprintable()):
        raise Problem(f"{name[: LONGEST + 20]!r} is no name: use 1 to {LONGEST} printable characters")
    return tidy


def folded(name: str) -> str:
    """Returns what two names share if they differ only in letter case or spacing, and so count as one."""
    return _tidy(name).casefold()


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())
